"""Keys that were surely meant for some land, and miss it by their spelling."""

from __future__ import annotations

from ..errors import InputError, Problems
from ..land.timeline import Timeline
from ..methods.schema import Method
from ..names import loosely


def refuse_near_misses(method: Method, timeline: Timeline) -> None:
    """Such a key would leave its land to `*` or to the method's default. A key for other land is no error."""
    given = [
        (factor.source if name in method.activity else f"factor '{name}'", key, text)
        for name, factor in method.quantities.items()
        for row in factor.rows
        for key, text in zip(factor.by, row.keys)
    ]
    given += [
        (f"method {method.name}", key, text) for pool in method.pools for key in pool.only for text in pool.only[key]
    ]
    exact = {key: set(trait.words) for key, trait in timeline.changes.traits.items()}
    loose = {key: {loosely(word): word for word in words} for key, words in exact.items()}
    problems = Problems()
    for where, key, text in dict.fromkeys(given):
        if text and key in exact and text not in exact[key] and (meant := loose[key].get(loosely(text))):
            problems.add(
                InputError(where, f"it has the {key} '{text}', but the land has '{meant}'.", "spell both alike.")
            )
    problems.raise_any()

"""Names that people type by hand, such as those of zones."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from .errors import listing
from .notes import warn

ZONE = "zone"  # the layer and the column
# Punctuation counts inside a number, as in 1.11 and 11.1, and as its sign, as in E-500.
_MEANINGFUL = re.compile(r"[^\W_]|(?<=\d)\W(?=\d)|(?<![a-z]{2})-(?=\d)")
_TOTAL = re.compile(
    r"(grand )?(totals?|totaal|sum|summe|gesamt|all)(\W+(area|ha|zones|\d{4}))*\W*|sub\W?totals?\b.*", re.IGNORECASE
)


def is_total(name: str) -> bool:
    """Whether a row or column of this name sums the others."""
    return bool(_TOTAL.fullmatch(name.replace("_", " ")))


def loosely(name: str) -> str:
    """A name without its case, accents and punctuation, and a number without its leading zeros."""
    return "".join(_MEANINGFUL.findall(unicodedata.normalize("NFKD", code_text(name).casefold())))


def warn_of_lookalikes(names: Iterable[str], where: object) -> None:
    """Name those that differ only in case, accents or punctuation. They stay apart, as they may be meant to."""
    spellings = defaultdict(set)
    for name in set(names):
        spellings[loosely(name)].add(name)
    alike = sorted(" and ".join(map(repr, sorted(group))) for group in spellings.values() if len(group) > 1)
    if alike:
        warn(
            f"{where}: these names differ only in case, accents or punctuation, and are kept apart: "
            f"{listing(alike)}. If they mean the same, spell them alike."
        )


def code_text(cell: str) -> str:
    if match := re.fullmatch(r"([+-]?[0-9]+)([.,]0{1,2})?", cell):
        return str(int(match[1]))
    exponent = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)[eE]\+[0-9]+", cell) and float(cell)
    return str(int(exponent)) if exponent and exponent.is_integer() else cell


@lru_cache(4096)
def normal(name: str) -> str:
    """A header or label without its case and punctuation: 'Area (ha)' is area_ha."""
    if (code := code_text(name)).lstrip("-").isdecimal():
        return code
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")

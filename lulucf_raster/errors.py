"""Every error the package raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class LulucfError(Exception):
    """The root of the package's errors. The command line prints these without a traceback."""


class InputError(LulucfError):
    """Bad input: says where, what is wrong, and how to mend it."""

    def __init__(self, where: object, cause: str, fix: str) -> None:
        super().__init__(str(where), cause, fix)

    @property
    def problems(self) -> list[str]:
        """One message for each problem found."""
        where, cause, fix = self.args
        return [f"{where}: {cause}\n  Fix: {fix}"]

    def __str__(self) -> str:
        found = self.problems
        return found[0] if len(found) == 1 else "\n".join([f"{len(found)} problems:", *(f"- {p}" for p in found)])


class _Several(InputError):
    def __init__(self, messages: list[str]) -> None:
        LulucfError.__init__(self, messages)

    @property
    def problems(self) -> list[str]:
        return self.args[0]


class Problems:
    """Gathers input errors, so that a user hears of all of them at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, error: InputError) -> None:
        self.found += [message for message in error.problems if message not in self.found]

    @contextmanager
    def catch(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self.found:
            raise _Several(self.found) from None


def choose_from(given: object, options: Iterable[object]) -> str:
    """The fix for a word that is not among `options`: the nearest one, or else the list."""
    names = [str(option) for option in options]
    lower = {name.lower(): name for name in names}
    near = difflib.get_close_matches(str(given).lower(), lower, n=1)
    if near:
        return f"did you mean '{lower[near[0]]}'?"
    return f"choose from {listing(names, 30)}." if names else "remove it."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short after `most`."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")

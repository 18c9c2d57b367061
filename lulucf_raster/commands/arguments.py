"""The loose arguments of the API as plain values. One of the wrong type is refused, as `align="no"` would be true."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError


def _wrong(name: str, value: object, wanted: str) -> InputError:
    shown = repr(value) if isinstance(value, str | Real | None) else f"a {type(value).__name__}"
    return InputError(name, f"cannot be {shown}.", f"give {wanted}.")


def _plain(value: object) -> object:
    """Python's own value for one of NumPy's."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value


def _items(value: object) -> list[object] | None:
    value = _plain(value)
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else None


def flag(name: str, value: object) -> bool:
    value = _plain(value)
    if value is None or (isinstance(value, int) and value in (0, 1)):
        return bool(value)
    raise _wrong(name, value, "True or False")


def number(name: str, value: object) -> float:
    """Integers stay integers, as a float cannot hold every 64-bit code."""
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise _wrong(name, value, "a number")
    return int(value) if isinstance(value, Integral) else float(value)


def positive(name: str, value: object) -> float:
    if not 0 < (found := number(name, value)) < np.inf:
        raise _wrong(name, value, "a number above 0")
    return found


def whole(name: str, value: object) -> int:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        raise _wrong(name, value, "a whole number")
    return int(number(name, value))


def whole_or_none(name: str, value: object) -> int | None:
    return None if value is None else whole(name, value)


def min_years_or_none(value: object) -> int | None:
    if (years := whole_or_none("min_years", value)) is not None and years < 1:
        raise InputError("min_years", f"cannot be {years}.", "give 2 or more, or leave it out.")
    return years


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise _wrong(name, value, "text")
    return str(value)


def text_or_none(name: str, value: object) -> str | None:
    return None if value is None else text(name, value)


def path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise _wrong(name, value, "a path")
    return os.fsdecode(value)


def path_or_none(name: str, value: object) -> str | None:
    return None if value is None else path(name, value)


def project(value: object) -> str | Mapping[str, Any]:
    return value if isinstance(value, Mapping) else path("project", value)


def mapping(name: str, value: object, example: str) -> Mapping[Any, Any]:
    if isinstance(value, list | tuple) and not value:
        return {}
    if not isinstance(value, Mapping):
        raise _wrong(name, value, f"a dict, such as {example}")
    return value


def numbers(name: str, value: object) -> tuple[float, ...]:
    """None, one, or a list."""
    if value is None:
        return ()
    items = _items(value)
    return (number(name, value),) if items is None else tuple(each for item in items for each in numbers(name, item))


def years(name: str, value: object) -> list[int]:
    items = _items(value)
    if items is None:
        raise _wrong(name, value, "a list of years, such as [2011]")
    return [whole(name, item) for item in items]


def names(name: str, value: object) -> list[str]:
    """Class names or codes: one, or a list."""
    items = _items(value)
    given = [value] if items is None else items
    return [str(item) if isinstance(item, Real) else text(name, item) for item in given]


def point(name: str, value: object) -> tuple[float, float] | None:
    if value is None:
        return None
    items = _items(value)
    if items is None or len(items) != 2:
        raise _wrong(name, value, "two numbers, x then y")
    return number(name, items[0]), number(name, items[1])


def crs(name: str, value: object) -> str | None:
    """As text, which run.json can hold."""
    value = _plain(value)
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int) and not isinstance(value, bool):
        return f"EPSG:{value}"
    if hasattr(value, "to_wkt"):
        return str(value.to_wkt())
    if isinstance(value, Mapping):
        from rasterio.crs import CRS
        from rasterio.errors import CRSError

        try:
            return CRS.from_user_input(dict(value)).to_wkt()
        except CRSError:
            pass
    raise _wrong(name, value, "a code such as 'EPSG:28992', or WKT")


def scheduler(value: object) -> str | None:
    return text_or_none("scheduler", getattr(value, "scheduler_address", value))  # a dask cluster has one

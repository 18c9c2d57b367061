"""A layer that several others read, each tile being computed once."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from ..arrays import Array
from .grid import Tile
from .layer import Layer, Read, Wrapper

_THREAD = threading.local()  # not in the layer, which may be sent to another machine


class Shared(Wrapper):
    @contextmanager
    def open(self) -> Iterator[Read]:
        with self.inner.open() as read_inner:

            def read(tile: Tile, out: Array) -> None:
                last: WeakKeyDictionary[Layer, tuple[Tile, Array]]
                last = vars(_THREAD).setdefault("last", WeakKeyDictionary())
                if self in last and last[self][0] == tile:
                    out[...] = last[self][1]
                else:
                    read_inner(tile, out)
                    last[self] = tile, out.copy()

            yield read

"""A network as it was given: lines, and how each may be travelled."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from attrs import frozen

from locmodel.arrays import Floats, Ints


@frozen(kw_only=True, eq=False)
class Lines:
    """Line k runs through `xy[start[k]:start[k + 1]]`, at least two vertices."""

    xy: Floats
    start: Ints
    crs: Any
    forward: Floats
    """Travel for each unit of length in the direction that a line is drawn; infinite if not allowed."""
    backward: Floats
    length: Floats | None = None
    """Each line's length where the source states it; otherwise it is measured."""
    metres: float | None = 1.0
    """Metres in a unit of `length`, or None if that is no distance."""
    node: Ints | None = None
    """The source's own number for each vertex, or -1 for a mere bend. Without it lines join by position."""
    level: Ints | None = None
    """Lines on different levels join only where one of them ends."""
    drawn: bool = True
    """False for a graph without coordinates, whose `xy` is all zero."""

    def __len__(self) -> int:
        return len(self.forward)

    def content(self) -> tuple[Any, ...]:
        """Everything that travel depends on."""
        arrays = self.xy, self.start, self.forward, self.backward, self.length, self.node, self.level
        return *arrays, self.metres, self.drawn, self.crs and self.crs.srs


def linestrings(xy: Floats, start: Ints) -> Any:
    """An array of shapely lines, line k through `xy[start[k]:start[k + 1]]`."""
    if len(start) == 1:
        return np.empty(0, object)
    return shapely.linestrings(xy, indices=np.repeat(np.arange(len(start) - 1), np.diff(start)))

"""What a way of measuring travel needs to know of demand points or sites."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from locmodel.arrays import Floats


@frozen(kw_only=True, eq=False)
class Places:
    """Named points, with coordinates or graph nodes where they have them."""

    ids: NDArray[np.object_]
    """Text, unique."""
    xy: Floats | None = None
    """A row a place, x (or longitude) first. NaN for a place without a position, which is unreachable."""
    crs: Any = None
    """A pyproj CRS, or None for plain x and y."""
    nodes: NDArray[np.object_] | None = None
    """Each place's node in a graph, as text."""

    def __len__(self) -> int:
        return len(self.ids)

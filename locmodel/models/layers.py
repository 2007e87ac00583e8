"""The two sides of every model: who needs service, and where it could be given."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from locmodel.arrays import Bools, Floats
from locmodel.travel.places import Places


@frozen(kw_only=True, eq=False)
class Layer(Places):
    """Places with the user's own table behind them."""

    names: NDArray[np.object_] | None = None
    frame: Any = None
    """A copy of the user's (Geo)DataFrame in `crs`, a row a place, or None."""
    source: str = ""
    """The file or files that it was read from."""
    warnings: tuple[str, ...] = ()


@frozen(kw_only=True, eq=False)
class Demand(Layer):
    """The people to be served."""

    weight: Floats
    load: Floats
    group: NDArray[np.object_] | None = None


@frozen(kw_only=True, eq=False)
class Sites(Layer):
    """The places where a facility stands or could stand."""

    status: NDArray[np.object_]
    capacity: Floats | None = None
    """NaN for the sites of a layer that gives none, when another layer does."""
    fixed_cost: Floats | None = None
    """NaN for the sites of a layer that gives none, when another layer does."""

    @property
    def existing(self) -> Bools:
        return self.status == "existing"

    @property
    def excluded(self) -> Bools:
        return self.status == "excluded"

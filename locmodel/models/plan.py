"""A checked answer to a model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from attrs import field, frozen

from locmodel.arrays import Bools, Floats
from locmodel.models.assignment import Assignment

if TYPE_CHECKING:
    from locmodel.models.base import Model


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective - bound| / |objective|, or None where that is not known or not a number."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class Plan:
    """Which sites open, who goes where, and how far from the best that can be."""

    model: Model
    status: str
    """'optimal', 'feasible', 'unknown' (no plan was found) or, for a scored proposal, 'infeasible'."""
    objective: float | None
    bound: float | None
    is_open: Bools
    assignment: Assignment
    served: Floats
    """The share of each demand point that the model counts as served, covered or reached."""
    solver: str
    seed: int = 0
    seconds: dict[str, float] = field(factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def open(self) -> list[str]:
        """The ids of the open sites, in the order of their layer."""
        return list(self.model.sites.ids[self.is_open])

    @property
    def unit(self) -> str | None:
        return self.model.costs.unit

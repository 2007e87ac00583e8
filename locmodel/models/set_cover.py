"""Set cover: the cheapest sites that bring everyone, or a share of them, within a radius."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools
from locmodel.errors import figure
from locmodel.models import keys
from locmodel.models.assignment import Assignment
from locmodel.models.forms import TOLERANCE, CapacitatedMinSum, Cover, Problem
from locmodel.models.parts import Capacitated, Covering, WithinRadius


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class _LeastCost(WithinRadius):
    _goal = "cost of the new sites"
    _pays_fixed_cost = True
    _default_fixed_cost = 1.0

    def _objective(self, is_open: Bools, assignment: Assignment) -> float:
        return float(self._fixed[is_open].sum())


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class SetCover(_LeastCost, Covering):
    """Minimise fixed cost so that `share` of the weight has `times` open sites within `radius`."""

    key = "set-cover"
    form = Cover

    share: float = keys.key("The share of the weight that must be covered.", keys.fraction, 1.0)

    @property
    def _serves_all(self) -> bool:
        return self.share == 1

    @property
    def _total(self) -> float:
        return float(self.demand.weight[self._counted].sum())

    @property
    def _allowance(self) -> float:
        """The most weight that may stay uncovered."""
        return (1 - self.share + TOLERANCE) * self._total

    def _reduce(self) -> Problem:
        arrays = self._arrays()
        if self._serves_all:
            return Cover(**arrays, times=self.times, penalty=np.full(len(arrays["weight"]), np.inf))
        return Cover(
            **arrays, times=self.times, penalty=np.zeros(len(arrays["weight"])), allowance=self._allowance
        )

    def _obstacles(self) -> Iterator[str]:
        yield from super()._obstacles()
        weight = self.demand.weight * self._counted
        if self._serves_all or (lost := weight[self._out_of_reach].sum()) <= self._allowance:
            return
        yield (
            f"With every site open, {figure(100 * (1 - lost / self._total))}% of the weight is covered, "
            f"short of {figure(100 * self.share)}%. "
            f"Out of reach: {self._name(self._out_of_reach & self._counted)}."
        )
        farthest_first = np.argsort(-self._least_travel)
        enough = self._least_travel[farthest_first][np.cumsum(weight[farthest_first]) > self._allowance][0]
        if np.isfinite(enough):
            yield f"The smallest radius that would do is {self._far(np.ceil(enough * 100) / 100)}."

    def _faults(self, is_open: Bools, assignment: Assignment) -> Iterator[str]:
        yield from super()._faults(is_open, assignment)
        if not self._serves_all:
            lost = self.demand.weight[self._counted & (self._served(is_open, assignment) < 1)].sum()
            if lost > self._allowance:
                covered = figure(100 * (1 - lost / self._total))
                yield f"It covers {covered}% of the weight, short of {figure(100 * self.share)}%."


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class CapacitatedSetCover(_LeastCost, Capacitated):
    """Minimise fixed cost to serve everyone within `radius` and each site's capacity."""

    key = "capacitated-set-cover"
    form = CapacitatedMinSum

    def _reduce(self) -> Problem:
        arrays = self._arrays()
        points = len(arrays["weight"])
        return CapacitatedMinSum(**arrays, rate=np.zeros(points), penalty=np.full(points, np.inf))

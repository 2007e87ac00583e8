"""Maximal cover: a given number of sites, with as many people as can be within a radius."""

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools
from locmodel.models.assignment import Assignment
from locmodel.models.forms import CapacitatedMinSum, Cover, Feature, MinSum, Problem
from locmodel.models.parts import Capacitated, Covering, LimitedByP, WithinRadius


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class _MostWeight(LimitedByP, WithinRadius):
    maximise = True
    _always = frozenset({Feature.SITE_LIMIT, Feature.TRAVEL_LIMIT, Feature.UNSERVED})

    @property
    def _serves_all(self) -> bool:
        return False

    def _as_min_sum(self, form: type[MinSum]) -> Problem:
        """Travel within the radius is free, and a point left out costs its weight."""
        arrays = self._arrays()
        return form(**arrays, rate=np.zeros(len(arrays["weight"])), penalty=arrays["weight"])

    def _objective(self, is_open: Bools, assignment: Assignment) -> float:
        return float(np.sum(self.demand.weight * self._counted * self._served(is_open, assignment)))


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class MaxCover(_MostWeight, Covering):
    """Open at most `p` sites to maximise the weight with `times` open sites within `radius`."""

    key = "max-cover"
    _goal = "weight covered"
    form = MinSum

    @property
    def _form(self) -> type[Problem]:
        return MinSum if self.times == 1 else Cover

    def _reduce(self) -> Problem:
        if self._form is MinSum:
            return self._as_min_sum(MinSum)
        arrays = self._arrays()
        return Cover(**arrays, times=self.times, penalty=arrays["weight"])


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class CapacitatedMaxCover(_MostWeight, Capacitated):
    """Open at most `p` sites to maximise the weight served within `radius` and each site's capacity."""

    key = "capacitated-max-cover"
    _goal = "weight served"
    form = CapacitatedMinSum

    def _reduce(self) -> Problem:
        return self._as_min_sum(CapacitatedMinSum)

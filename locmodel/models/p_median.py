"""The p-median: a given number of sites, as near to people as can be on average."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools
from locmodel.models.assignment import Assignment
from locmodel.models.forms import CapacitatedMinSum, Feature, MinSum, Problem
from locmodel.models.parts import Capacitated, LimitedByP


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class _Median(LimitedByP):
    _goal = "total travel"
    _count_is_exact = True
    _always = frozenset({Feature.SITE_LIMIT})
    form: ClassVar[type[MinSum]]

    def _reduce(self) -> Problem:
        arrays = self._arrays()
        weight = arrays["weight"]
        return self.form(**arrays, rate=weight, penalty=np.full(len(weight), np.inf))

    def _objective(self, is_open: Bools, assignment: Assignment) -> float:
        return self._travel_total(assignment)


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class PMedian(_Median):
    """Open exactly `p` sites to minimise the sum of weight x travel."""

    key = "p-median"
    form = MinSum


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class CapacitatedPMedian(_Median, Capacitated):
    """`PMedian` with each site's load within its capacity."""

    key = "capacitated-p-median"
    form = CapacitatedMinSum

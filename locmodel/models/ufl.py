"""Facility location: as many sites as pay for themselves."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools
from locmodel.models import keys
from locmodel.models.assignment import Assignment
from locmodel.models.base import Model
from locmodel.models.forms import CapacitatedMinSum, MinSum, Problem
from locmodel.models.parts import Capacitated


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class _FacilityLocation(Model):
    _goal = "fixed cost plus travel cost"
    _pays_fixed_cost = True
    _default_fixed_cost = None
    form: ClassVar[type[MinSum]]

    cost_rate: float = keys.key("The cost of one unit of weight going one unit of travel.", keys.amount, 1.0)

    def _reduce(self) -> Problem:
        arrays = self._arrays()
        weight = arrays["weight"]
        return self.form(**arrays, rate=self.cost_rate * weight, penalty=np.full(len(weight), np.inf))

    def _objective(self, is_open: Bools, assignment: Assignment) -> float:
        return float(self._fixed[is_open].sum()) + self.cost_rate * self._travel_total(assignment)


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class UFL(_FacilityLocation):
    """Minimise fixed cost plus `cost_rate` x the sum of weight x travel."""

    key = "ufl"
    form = MinSum


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class CapacitatedFacilityLocation(_FacilityLocation, Capacitated):
    """`UFL` with each site's load within its capacity."""

    key = "capacitated-facility-location"
    form = CapacitatedMinSum

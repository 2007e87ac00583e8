"""The k-center: a given number of sites, with the longest trip as short as can be."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools, Ints
from locmodel.errors import InputError, some
from locmodel.models import keys
from locmodel.models.assignment import Assignment
from locmodel.models.forms import CapacitatedMinMax, MinMax, Problem, strays
from locmodel.models.parts import Capacitated, Limited


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class _Center(Limited):
    _goal = "longest trip"
    _count_key = "k"

    k: int | None = keys.key("The most open sites, existing ones included.", keys.whole_from(1), None)

    def _twins(self, points: Ints, sites: Ints) -> Ints:
        """For each of these sites, which of these points has its id, or -1."""
        place = {id_: at for at, id_ in enumerate(self.demand.ids[points])}
        return np.array([place.get(id_, -1) for id_ in self.sites.ids[sites]], np.int64)

    def _objective(self, is_open: Bools, assignment: Assignment) -> float:
        return float(assignment.travel[self._counted[assignment.demand]].max(initial=0.0))


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class KCenter(_Center):
    """Open at most `k` sites to minimise the longest travel."""

    key = "k-center"
    form = MinMax

    def _reduce(self) -> Problem:
        return MinMax(**self._arrays(), twin=self._twins(*self._kept))


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class CapacitatedKCenter(_Center, Capacitated):
    """`KCenter` with each site's load within its capacity."""

    key = "capacitated-k-center"
    form = CapacitatedMinMax

    self_served: bool = keys.key(
        "Whether an open site must serve the demand point with its id.", keys.flag, False
    )

    def _validate(self) -> None:
        super()._validate()
        if self.self_served and (alone := sorted(set(self.sites.ids[self._usable]) - set(self.demand.ids))):
            raise InputError(
                f"'self_served' pairs each site with the demand point of the same id, and there is none for "
                f"{some(alone)}. Use one layer and one id column for both, or leave 'self_served' out."
            )

    def _reduce(self) -> Problem:
        return CapacitatedMinMax(
            **self._arrays(), twin=self._twins(*self._kept), self_served=self.self_served
        )

    def _faults(self, is_open: Bools, assignment: Assignment) -> Iterator[str]:
        yield from super()._faults(is_open, assignment)
        if self.self_served:
            twin = self._twins(np.arange(len(self.demand)), np.arange(len(self.sites)))
            away = strays(np.where(self._counted[twin], twin, -1), is_open, assignment)
            if away.size:
                yield f"Sites do not serve themselves: {some(list(self.sites.ids[away]))}."

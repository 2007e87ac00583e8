"""Conditions that several models share: a number of sites, a radius, capacities."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools, Floats
from locmodel.errors import InputError, counted, figure, some
from locmodel.models import keys
from locmodel.models.assignment import Assignment
from locmodel.models.base import Model
from locmodel.models.forms import overloaded
from locmodel.travel.quantities import in_unit


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class Limited(Model):
    """A model that is told how many sites to open, in all or on top of the existing ones."""

    add: int | None = keys.key(
        "The number of new sites, on top of the existing ones.", keys.whole_from(0), None
    )

    _count_key: ClassVar[str] = "p"
    _count_is_exact: ClassVar[bool] = False
    _count_is_optional: ClassVar[bool] = False

    def _validate(self) -> None:
        super()._validate()
        name, total = self._count_key, getattr(self, self._count_key)
        existing, usable = int(self.sites.existing.sum()), int(self._usable.sum())
        if total is not None and self.add is not None:
            raise InputError(
                f"'add' and '{name}' are both given. Keep '{name}' (all sites) or 'add' (new sites)."
            )
        if total is None and self.add is None and not self._count_is_optional:
            raise InputError(f"'{name}' is missing. Give '{name}' (all open sites) or 'add' (new sites).")
        if total is not None and total > usable:
            raise InputError(
                f"'{name}' is {total}, but only {counted(usable, 'site')} can open. Lower it or add sites."
            )
        if total is not None and total < existing:
            raise InputError(
                f"'{name}' is {total}, but it counts the {counted(existing, 'existing site')} too. "
                f"For {total} new ones write 'add: {total}'."
            )
        if self.add is not None and self.add > usable - existing:
            left = counted(usable - existing, "candidate site")
            raise InputError(f"'add' is {self.add}, with only {left} to choose from. Lower it or add sites.")
        if self.add == 0 and not existing:
            raise InputError("'add' is 0 and there are no existing sites, so nothing would open.")

    @property
    def _count(self) -> tuple[int, int]:
        total = (
            getattr(self, self._count_key) if self.add is None else int(self.sites.existing.sum()) + self.add
        )
        if total is None:
            return super()._count
        return total if self._count_is_exact else 0, total


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class LimitedByP(Limited):
    p: int | None = keys.key("The number of open sites, existing ones included.", keys.whole_from(1), None)


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class WithinRadius(Model):
    """A model in which a site serves only the points within a radius."""

    radius: float | str = keys.key("A site covers the demand within this travel.", keys.quantity)

    @cached_property
    def _reach(self) -> float:
        return in_unit(self.radius, self.costs.unit, "radius")


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class Covering(WithinRadius):
    """A model in which a point is covered by enough open sites within the radius, however busy they are."""

    times: int = keys.key("The open sites within the radius that a point needs.", keys.whole_from(1), 1)

    @property
    def _sites_needed(self) -> int:
        return self.times

    def _served(self, is_open: Bools, assignment: Assignment) -> Floats:
        if is_open.sum() < self.times:
            return np.zeros(len(self.demand))
        near = self.costs.subset(sites=np.flatnonzero(is_open)).nearest(self.times, self._limit)
        return (near.lengths >= self.times).astype(float)


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class Capacitated(Model):
    """A model in which each site's load stays within its capacity."""

    split: bool = keys.key("Whether a demand point may be divided among several sites.", keys.flag, False)

    def _validate(self) -> None:
        super()._validate()
        missing = np.isnan(self._capacity)
        if missing.any():
            raise InputError(
                f"'sites' need a capacity in a {self.key} model, and there is none for "
                f"{some(list(self.sites.ids[missing]))}. Give capacity a column or a number."
            )

    @property
    def _capacity(self) -> Floats:
        return np.where(self._usable, np.nan if self.sites.capacity is None else self.sites.capacity, 0.0)

    def _arrays(self) -> dict[str, Any]:
        points, sites = self._kept
        load = self.demand.load[points]
        # No site can be asked for more than there is, and solvers are spared infinite capacities.
        capacity = np.minimum(self._capacity[sites], load.sum())
        return super()._arrays() | {"load": load, "capacity": capacity, "split": self.split}

    def _obstacles(self) -> Iterator[str]:
        yield from super()._obstacles()
        if not self._serves_all:
            return
        capacity, existing = self._capacity, self.sites.existing
        new = np.sort(capacity[self._usable & ~existing])[::-1][: self._count[1] - existing.sum()]
        places, load = capacity[existing].sum() + new.sum(), self.demand.load[self._counted].sum()
        if overloaded(load, places):
            yield (
                f"The load is {figure(load)}, but the {counted(len(new) + int(existing.sum()), 'site')} "
                f"that can open hold at most {figure(places)}: {figure(load - places)} places short. "
                "Open more sites or larger ones, or lower the load."
            )
            return
        largest = max(capacity[existing].max(initial=0), new.max(initial=0))
        if not self.split and (heavy := self._counted & overloaded(self.demand.load, largest)).any():
            yield (
                f"The largest site holds {figure(largest)}, which is less than the load (up to "
                f"{figure(self.demand.load[heavy].max())}) of {self._name(heavy)}. "
                "Set 'split: true' to divide them."
            )

    def _allocate(self, is_open: Bools, chosen: Assignment | None = None) -> Assignment:
        if chosen is None:
            raise ValueError("a plan for a model with capacities needs its assignment")
        nearest = super()._allocate(is_open)
        idle = self._idle[nearest.demand]
        measured = Assignment(
            chosen.demand, chosen.site, chosen.share, self.costs.between(chosen.demand, chosen.site)
        )
        return measured.plus(nearest.rows(idle))

    def _faults(self, is_open: Bools, assignment: Assignment) -> Iterator[str]:
        yield from super()._faults(is_open, assignment)
        over = overloaded(assignment.per_site(self.demand.load, len(self.sites)), self._capacity)
        if over.any():
            yield f"Sites are over their capacity: {some(list(self.sites.ids[over]))}."
        if not self.split and np.any(assignment.share != 1):
            yield "Demand points are divided, although 'split' is false."

"""Who goes where."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools, Floats, Ints


@frozen(eq=False)
class Assignment:
    """Row k sends `share[k]` of the point `demand[k]` to `site[k]`, `travel[k]` away. All are indices.

    A point that is split has several rows, and a point that is not served has none.
    """

    demand: Ints
    site: Ints
    share: Floats
    travel: Floats

    @classmethod
    def whole(cls, site: Ints, travel: Floats) -> Assignment:
        """Point i goes to site[i] undivided, or nowhere if that is negative."""
        served = np.flatnonzero(site >= 0)
        return cls(served, site[served], np.ones(len(served)), travel[served])

    @classmethod
    def _nobody(cls) -> Assignment:
        return cls.whole(np.zeros(0, np.int64), np.zeros(0))

    def served(self, n_demand: int) -> Floats:
        """The share of each point that goes to some site."""
        return np.bincount(self.demand, self.share, n_demand).astype(float)

    def per_site(self, amount: Floats, n_sites: int) -> Floats:
        """How much of an amount that the points carry, such as their load, arrives at each site."""
        return np.bincount(self.site, self.share * amount[self.demand], n_sites).astype(float)

    def rows(self, kept: Bools) -> Assignment:
        """Only these rows."""
        return Assignment(self.demand[kept], self.site[kept], self.share[kept], self.travel[kept])

    def plus(self, other: Assignment) -> Assignment:
        """The rows of both, by demand point."""
        demand = np.r_[self.demand, other.demand]
        order = np.argsort(demand, kind="stable")
        return Assignment(
            demand[order],
            np.r_[self.site, other.site][order],
            np.r_[self.share, other.share][order],
            np.r_[self.travel, other.travel][order],
        )

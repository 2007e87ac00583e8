"""A capacitated plan as the k-opt paper sees it: some medians, each with a cluster of whole customers."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from locmodel.arrays import Floats, Ints
from locmodel.models.assignment import Assignment
from locmodel.models.forms import TOLERANCE, CapacitatedMinSum, Feature, Solution

SUPPORTS = (
    Feature.EXISTING,
    Feature.SITE_LIMIT,
    Feature.TRAVEL_LIMIT,
    Feature.WEIGHTS,
    Feature.CAPACITIES,
    Feature.UNEQUAL_CAPACITIES,
    Feature.UNEQUAL_LOADS,
)
BECAUSE = "it keeps the number of sites as it is, and gives every point whole to one of them"
PAPER = (
    "Miyake, Katayama, Kanahara, Okano and Nishihara, k-opt Local Search for the Capacitated p-Median Problem"
)


def places(problem: CapacitatedMinSum) -> Floats:
    """The capacities, with part of the allowance for rounding."""
    return problem.capacity * (1 + TOLERANCE / 2)


@frozen(eq=False)
class Clusters:
    """Customer i goes to the site `medians[cluster[i]]`. Searches change both arrays in place."""

    medians: Ints
    cluster: Ints

    @classmethod
    def of(cls, plan: Solution) -> Clusters:
        assert plan.assignment is not None
        medians = np.flatnonzero(plan.open)
        cluster = np.empty(len(plan.assignment.demand), np.int64)
        cluster[plan.assignment.demand] = np.searchsorted(medians, plan.assignment.site)
        return cls(medians, cluster)

    @property
    def sites(self) -> Ints:
        """Each customer's site."""
        return self.medians[self.cluster]

    def plan(self, problem: CapacitatedMinSum) -> Solution:
        """As a plan, without those of the empty sites that the count can spare."""
        site = self.sites
        open = np.zeros(problem.n_sites, bool)
        open[self.medians] = True
        if spare := max(0, len(self.medians) - problem.least):
            open[np.setdiff1d(self.medians[~problem.existing[self.medians]], site)[:spare]] = False
        return problem.solution(
            open, Assignment.whole(site, problem.costs.between(np.arange(len(site)), site))
        )

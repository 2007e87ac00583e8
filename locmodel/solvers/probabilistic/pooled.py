"""A smaller problem that bounds one with too many pairs to hold.

Neighbouring points are pooled, each site reaching a pool with the weighted mean of its -log(1 - probability).
By Jensen's inequality a pool is missed no more than its points are, so no plan scores worse on the pools.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array

from locmodel.arrays import Floats
from locmodel.models.forms import Probabilistic
from locmodel.solvers.probabilistic.bound import strength
from locmodel.solvers.run import Run
from locmodel.solvers.shared.pools import pools_of
from locmodel.travel.tables import DenseCosts

_MOST_PAIRS = 25_000_000
_PAIRS_AT_ONCE = 1_000_000


def pooled(problem: Probabilistic, run: Run, most_pairs: int = _MOST_PAIRS) -> Probabilistic | None:
    """It reads every pair once, and gives None if the time does not suffice for that."""
    counted = np.flatnonzero(problem.weight > 0)
    costs, weight = problem.costs.subset(counted), problem.weight[counted]
    pool = pools_of(costs, max(1, most_pairs // problem.n_sites), run)
    total = np.bincount(pool, weight).astype(float)
    means = csr_array((weight / total[pool], (pool, np.arange(len(pool)))))
    table = np.empty((len(total), problem.n_sites))
    width = max(1, _PAIRS_AT_ONCE // len(pool))
    for first in range(0, problem.n_sites, width):
        if run.over:
            return None
        sites = np.arange(first, min(first + width, problem.n_sites))
        table[:, sites] = np.exp(-(means @ strength(problem.probability(costs.subset(sites=sites).dense()))))
    # The chance of missing stands in for travel: it too is least for the nearest site.
    return evolve(problem, costs=DenseCosts(table), weight=total, limit=np.inf, probability=_reached)


def _reached(missed: Floats) -> Floats:
    return np.maximum(1 - missed, 0.0)

"""For each site, the points that it may reach and the probability that it does."""

from __future__ import annotations

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array

from locmodel.arrays import Bools, Floats, Ints
from locmodel.compiled import kernel
from locmodel.models.forms import Probabilistic
from locmodel.solvers.shared.pairs import about_pairs

PAIRS = 40_000_000
"""Beyond this many pairs, each point keeps only its nearest sites."""
_BLOCK = 1 << 17  # Pairs whose probabilities are worked out at once, within the processor's cache.
_shared: WeakKeyDictionary[Probabilistic, Chances] = WeakKeyDictionary()


@frozen(eq=False)
class Chances:
    """Site s reaches `demand[start[s]:start[s + 1]]` (int32, ascending) with `probability[...]` > 0."""

    start: Ints
    demand: Ints
    probability: Floats
    tail: Floats
    """For each point, the most probability that a site which does not list it can have."""

    @classmethod
    def of(cls, problem: Probabilistic) -> Chances:
        """The problem's chances, worked out once."""
        if problem not in _shared:
            _shared[problem] = cls.measure(problem)
        return _shared[problem]

    @classmethod
    def measure(cls, problem: Probabilistic, pairs: int = PAIRS) -> Chances:
        """All pairs if there are at most so many, or if the decay may rise again; else the nearest."""
        if problem.limit == np.inf and problem.n_demand * problem.n_sites <= pairs:
            return _from_table(problem)
        if not problem.falling or about_pairs(problem.costs, problem.limit) <= pairs:
            return _from_lists(problem, problem.n_sites)
        return _from_lists(problem, min(max(1, pairs // problem.n_demand), problem.n_sites))

    @property
    def complete(self) -> bool:
        return not self.tail.any()

    @cached_property
    def floor(self) -> Floats:
        """For each site, the least probability with which it reaches any point."""
        listed, floor = np.diff(self.start), np.zeros(len(self.start) - 1)
        floor[listed > 0] = np.minimum.reduceat(self.probability, self.start[:-1][listed > 0])
        return np.where(listed == len(self.tail), floor, 0.0)

    def column(self, site: int) -> tuple[Ints, Floats]:
        """The points that a site may reach, and the probability of each."""
        span = slice(self.start[site], self.start[site + 1])
        return self.demand[span], self.probability[span]

    def reached(self, site: int, remainder: Floats) -> float:
        """How much of the weight not yet reached this site is expected to reach."""
        return _reached(self.start, self.demand, self.probability, site, remainder)

    def take(self, site: int, remainder: Floats) -> None:
        """Lower the weight not yet reached, in place, for the opening of this site."""
        demand, probability = self.column(site)
        remainder[demand] *= 1 - probability

    def remainder(self, weight: Floats, open: Bools) -> Floats:
        """Each point's weight that the listed pairs of these sites are expected to miss."""
        remainder = weight.astype(float)
        for site in np.flatnonzero(open).tolist():
            self.take(site, remainder)
        return remainder


def _from_table(problem: Probabilistic) -> Chances:
    """When every pair counts, sorting them by travel would be wasted."""
    table = problem.costs.dense()
    start = np.zeros(problem.n_sites + 1, np.int64)
    demand, probability = np.empty(table.size, np.int32), np.empty(table.size)
    width = max(1, _BLOCK // max(1, problem.n_demand))
    for first in range(0, problem.n_sites, width):
        block = problem.probability(np.ascontiguousarray(table[:, first : first + width]))
        _append(block, start[first:], demand, probability)
    return Chances(start, demand[: start[-1]], probability[: start[-1]], np.zeros(problem.n_demand))


def _from_lists(problem: Probabilistic, count: int) -> Chances:
    lists = problem.costs.nearest(count, problem.limit)
    shape = problem.n_demand, problem.n_sites
    columns = csr_array((problem.probability(lists.travel), lists.site, lists.start), shape=shape).tocsc()
    columns.eliminate_zeros()
    demand = columns.indices.astype(np.int32, copy=False)
    return Chances(columns.indptr.astype(np.int64), demand, columns.data, problem.probability(lists.beyond))


@kernel
def _append(block: Floats, start: Ints, demand: Ints, probability: Floats) -> None:
    at = start[0]
    for site in range(block.shape[1]):
        for point in range(block.shape[0]):
            if block[point, site] > 0:
                demand[at], probability[at] = point, block[point, site]
                at += 1
        start[site + 1] = at


@kernel
def _reached(start: Ints, demand: Ints, probability: Floats, site: int, remainder: Floats) -> float:
    total = 0.0
    for at in range(start[site], start[site + 1]):
        total += probability[at] * remainder[demand[at]]
    return total

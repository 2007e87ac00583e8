"""The Lagrangian bound with capacities: each site packs a knapsack with the points that pay it best."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from locmodel.arrays import Bools, Floats, Ints
from locmodel.compiled import kernel, lean
from locmodel.models.forms import TOLERANCE, CapacitatedMinSum, Solution
from locmodel.solvers.branching import branch_and_bound
from locmodel.solvers.capacitated.relocation import in_units
from locmodel.solvers.capacitated.search import plan_on, with_room
from locmodel.solvers.median import bound as uncapacitated
from locmodel.solvers.pairs import Table
from locmodel.solvers.prices import FREE, OPEN, raise_bound, rounded
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run
from locmodel.solvers.steps import step

_MOST_ITEMS = 100
_MOST_NODES = 3_000
"""Past either, a knapsack is given the value that it has with its last item cut to size."""


class Knapsacks(NamedTuple):
    load: Floats
    capacity: Floats
    fixed: Floats
    whole: bool
    margin: Floats
    """The profit for each unit of load of the last item that each site packed."""


class Priced(uncapacitated.Priced):
    """Each site earns the most that fits of what the points' prices exceed their costs by."""

    problem: CapacitatedMinSum

    def __init__(self, problem: CapacitatedMinSum, open: Bools) -> None:
        super().__init__(problem, open)
        load, capacity = in_units(problem)
        if not problem.rate.any():  # Then only room is scarce.
            self.stride = self.stride.mean() * (0.2 + load / (load.mean() or 1.0))
        margin = np.zeros(problem.n_sites)
        self._sacks = Knapsacks(load, capacity * (1 + TOLERANCE), problem.fixed, not problem.split, margin)
        self._taken = np.zeros(0)
        """For the pairs of the chosen sites, the share of the point that is packed."""

    def evaluate(self, price: Floats, decided: Ints) -> float:
        problem = self.problem
        if len(self._taken) != len(self._columns.other):
            self._taken = np.zeros(len(self._columns.other))
        counts = problem.least, problem.most
        total = _choose(
            self._columns, price, self._sacks, decided, *counts, self.worth, self.chosen, self._taken
        )
        return self.summed(_serve(self._columns, price, self.chosen, self._taken, self.unmet), total)

    def plan(self, usage: Floats, run: Run) -> Solution | None:
        open = with_room(self.problem, usage, rounded(self.problem, usage), run)
        return plan_on(self.problem, open, run, run.value)


@step(
    CapacitatedMinSum,
    role="improves",
    supports=ALL_FEATURES,
    guarantee="a bound up to that of the linear relaxation, or above it for undivided demand",
)
def lagrangian(problem: CapacitatedMinSum, start: Solution, run: Run) -> Solution | None:
    """A bound from prices on the demand, and the plans that those prices suggest."""
    raise_bound(Priced(problem, start.open), run)
    return run.best


@step(CapacitatedMinSum, role="improves", supports=ALL_FEATURES, open_ended=True)
def branch(problem: CapacitatedMinSum, start: Solution, run: Run) -> Solution | None:
    """Branch and bound on the sites, with the Lagrangian bound."""
    branch_and_bound(Priced(problem, start.open), run)
    return run.best


@lean
def _most_earned(columns: Table, price: Floats, sacks: Knapsacks, site: int) -> float:
    """At least what the site can earn, for any margin; and just that if its margin is still right."""
    margin = sacks.margin[site]
    earned = margin * sacks.capacity[site]
    for pair in range(np.uint64(columns.start[site]), np.uint64(columns.start[site + 1])):
        point = np.uint32(columns.other[pair])
        earned += max(price[point] - columns.cost[pair] - margin * sacks.load[point], 0.0)
    return earned


@lean
def _pack_whole(profit: Floats, size: Floats, count: int, room: float, trial: Bools, best: Bools) -> float:
    """Depth-first search over items in order of profit for their size. Returns -1 if it gives up."""
    most, earned, item = -1.0, 0.0, 0
    for _ in range(_MOST_NODES):
        hope, left, last = earned, room, item
        while last < count and size[last] <= left:
            hope, left, last = hope + profit[last], left - size[last], last + 1
        if hope + (profit[last] * left / size[last] if last < count else 0.0) > most:
            for packed in range(item, last):
                trial[packed] = True
            earned, room, item = hope, left, min(last + 1, count)
            if last < count:
                trial[last] = False
                continue
            most = earned
            for packed in range(count):
                best[packed] = trial[packed]
        item -= 1
        while item >= 0 and not trial[item]:
            item -= 1
        if item < 0:
            return most
        trial[item], earned, room, item = False, earned - profit[item], room + size[item], item + 1
    return -1.0


@kernel
def _pack(columns: Table, price: Floats, sacks: Knapsacks, site: int, taken: Floats) -> float:
    """What the site earns. It leaves the shares that it packs in `taken`."""
    first, last, room = columns.start[site], columns.start[site + 1], sacks.capacity[site]
    pairs, slack = np.empty(last - first, np.int64), np.empty(last - first)
    count, earned, wanted = 0, 0.0, 0.0
    for pair in range(first, last):
        profit, load = price[columns.other[pair]] - columns.cost[pair], sacks.load[columns.other[pair]]
        taken[pair] = profit > 0 and (load <= room or not sacks.whole)
        if taken[pair]:
            pairs[count], slack[count] = pair, load / profit
            count, earned, wanted = count + 1, earned + profit, wanted + load
    sacks.margin[site] = 0.0
    if wanted <= room:
        return earned
    pairs = pairs[np.argsort(slack[:count])]
    profits, sizes = np.empty(count), np.empty(count)
    earned, left = 0.0, room
    for item in range(count):
        point = columns.other[pairs[item]]
        profits[item], sizes[item] = price[point] - columns.cost[pairs[item]], sacks.load[point]
        share = 1.0 if sizes[item] <= left else max(left, 0.0) / sizes[item]
        if 0 <= left < sizes[item]:
            sacks.margin[site] = profits[item] / sizes[item]
        taken[pairs[item]], earned, left = share, earned + share * profits[item], left - sizes[item]
    if sacks.whole and count <= _MOST_ITEMS:
        best = np.empty(count, np.bool_)
        most = _pack_whole(profits, sizes, count, room, np.empty(count, np.bool_), best)
        if most >= 0:
            for item in range(count):
                taken[pairs[item]] = best[item]
            return most
    return earned


@kernel
def _choose(
    columns: Table,
    price: Floats,
    sacks: Knapsacks,
    decided: Ints,
    least: int,
    most: int,
    worth: Floats,
    chosen: Bools,
    taken: Floats,
) -> float:
    """A knapsack is packed only when its site would be chosen on an optimistic estimate."""
    queue, count, total = [(np.inf, False, -1)], 0, 0.0
    for site in range(len(worth)):
        chosen[site] = decided[site] == OPEN
        if chosen[site]:
            worth[site] = sacks.fixed[site] - _pack(columns, price, sacks, site, taken)
            count, total = count + 1, total + worth[site]
        elif decided[site] == FREE:
            worth[site] = sacks.fixed[site] - _most_earned(columns, price, sacks, site)
            queue.append((worth[site], True, site))
    heapq.heapify(queue)
    while count < most and queue[0][2] >= 0 and (count < least or queue[0][0] < 0):
        _, estimated, site = heapq.heappop(queue)
        if estimated:
            worth[site] = sacks.fixed[site] - _pack(columns, price, sacks, site, taken)
            heapq.heappush(queue, (worth[site], False, site))
        else:
            chosen[site], count, total = True, count + 1, total + worth[site]
    return total if least <= count <= most else np.inf


@lean
def _serve(columns: Table, price: Floats, chosen: Bools, taken: Floats, unmet: Floats) -> float:
    """Returns the sum of the prices."""
    total = 0.0
    for point in range(len(price)):
        unmet[point] = 1.0
        total += price[point]
    for site in range(len(chosen)):
        if chosen[site]:
            for pair in range(columns.start[site], columns.start[site + 1]):
                unmet[columns.other[pair]] -= taken[pair]
    return total

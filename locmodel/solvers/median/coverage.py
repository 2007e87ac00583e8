"""First prices for a large maximal cover, where the volume algorithm needs ten times as many passes.

They come from the primal-dual method of Chambolle and Pock on the linear relaxation. Any prices give a valid
bound, so nothing here has to be exact.
"""

from __future__ import annotations

import numpy as np

from locmodel.arrays import Floats
from locmodel.compiled import lean, summing
from locmodel.models.forms import MinSum
from locmodel.solvers.run import Run
from locmodel.solvers.shared.pairs import Pairs, Table

_STEPS = 300


def is_maximal_cover(problem: MinSum) -> bool:
    return not problem.rate.any() and not problem.fixed.any() and bool(np.isfinite(problem.penalty).all())


def coverage_prices(pairs: Pairs, run: Run) -> Floats:
    """Sites open as far as they earn, and a point's price rises as far as it is left uncovered."""
    problem, columns, weight = pairs.problem, pairs.columns, pairs.problem.penalty
    earned, cover = np.empty(problem.n_sites), np.empty(problem.n_demand)
    _earn(columns, weight, earned)
    site_pace = 1 / np.maximum(earned, 1e-9 * (weight.max() or 1.0))
    point_pace = weight / np.maximum(pairs.lists.lengths, 1)
    usage, price = problem.existing.astype(float), 0.3 * weight
    average = price.copy()
    for count in range(1, _STEPS):
        if run.over:
            break
        _earn(columns, price, earned)
        moved = _within_count(problem, usage + site_pace * earned, site_pace)
        _cover(columns, 2 * moved - usage, cover)
        usage, price = moved, np.clip(price + point_pace * (1 - cover), 0, weight)
        average += min(1.0, 8 / count) * (price - average)
    return average


def _within_count(problem: MinSum, wanted: Floats, pace: Floats) -> Floats:
    """The nearest usage that opens no more sites than allowed, by bisecting on a charge for opening."""
    low, high = 0.0, float((wanted / pace).max())
    for _ in range(30):
        charge = (low + high) / 2
        usage = np.clip(wanted - pace * charge, problem.existing, 1)
        low, high = (charge, high) if usage.sum() > problem.most else (low, charge)
    return usage


@summing
def _earn(columns: Table, price: Floats, earned: Floats) -> None:
    for site in range(len(earned)):
        total = 0.0
        for pair in range(np.uint64(columns.start[site]), np.uint64(columns.start[site + 1])):
            total += price[np.uint32(columns.other[pair])]
        earned[site] = total


@lean
def _cover(columns: Table, usage: Floats, cover: Floats) -> None:
    for point in range(len(cover)):
        cover[point] = 0.0
    for site in range(len(usage)):
        share = usage[site]
        if share != 0:
            for pair in range(np.uint64(columns.start[site]), np.uint64(columns.start[site + 1])):
                cover[np.uint32(columns.other[pair])] += share

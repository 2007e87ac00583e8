"""The k-center as a series of covering questions about a growing subset of the points."""

from __future__ import annotations

import numpy as np

from locmodel.arrays import Bools
from locmodel.models.forms import MinMax, Solution, nearest_among
from locmodel.solvers.center.radius import aim, bisect, bisect_bound, prove_nearest, refute
from locmodel.solvers.cover import exact
from locmodel.solvers.cover.bound import Priced
from locmodel.solvers.cover.reach import Reach, reach_everyone
from locmodel.solvers.highs import EXACT, PROVEN
from locmodel.solvers.prices import Volume, undecided
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run, better
from locmodel.solvers.steps import step

WITNESSES = "witnesses"
"""The note that marks the points which some plan has left out of reach."""


def spread(problem: MinMax, open: Bools) -> Bools:
    """These sites, or as many as may open, and then again and again the nearest to the farthest point."""
    open = open | problem.existing
    open[np.flatnonzero(open & ~problem.existing)[problem.most - problem.existing.sum() :]] = False
    nearest, least = problem.costs.nearest(1).first()
    site, travel = nearest_among(problem.costs, open)
    while (room := problem.most - open.sum()) > 0 and len(far := np.flatnonzero(travel > least)):
        # One point of each cluster at a time, so that many sites do not need as many passes.
        far = far[np.argsort(-travel[far], kind="stable")]
        far = far[np.sort(np.unique(site[far], return_index=True)[1])]
        open[nearest[far[: min(room, 1 + open.sum() // 8)]]] = True
        site, travel = nearest_among(problem.costs, open)
    return open


def plan_with(problem: MinMax, open: Bools, run: Run) -> Solution | None:
    found = problem.solution(spread(problem, open))
    if not found.feasible and (reaching := reach_everyone(problem, found.open, run)) is not None:
        found = problem.solution(spread(problem, reaching))
    return found if found.feasible else None


def _subset(problem: MinMax, run: Run) -> Reach:
    """A new subset, with the points that any other has found to matter."""
    reach = Reach(problem)
    reach.restart(problem.existing if run.best is None else run.best.open)
    reach.ask_farthest(reach.open, -1.0)
    _catch_up(reach, run)
    return reach


def _catch_up(reach: Reach, run: Run) -> None:
    known = run.notes.setdefault(WITNESSES, reach.asked.copy())
    known |= reach.asked
    if (known & ~reach.asked).any():
        reach.ask(np.flatnonzero(known & ~reach.asked))


@step(
    MinMax,
    role="searches",
    supports=ALL_FEATURES,
    open_ended=True,
    paper="Zhang, Lü, Su, Li, Fang and Ma (2020)",
)
def weighting(problem: MinMax, start: Solution | None, run: Run) -> Solution | None:
    """Row-weighting local search for a cover within an ever smaller radius."""
    best = start or run.offer(plan_with(problem, problem.existing, run))
    reach, stride = _subset(problem, run), 0.1
    work = min(2e7, 100.0 * problem.n_demand * problem.n_sites)
    for _ in run.rounds():
        while not run.over and (open := reach.search(aim(problem, run, stride), work, run)) is not None:
            best = better(best, run.offer(problem.solution(open)))
        stride /= 2
        run.notes[WITNESSES] |= reach.asked
    return best


def _too_few_by_prices(problem: MinMax, reach: Reach, radius: float, run: Run) -> bool:
    """Whether even fractions of sites cannot reach the subset, which takes in those left short."""
    price = np.full(problem.n_demand, np.nan)
    for _ in range(12):
        cover, points = reach.cover(radius), np.flatnonzero(reach.asked)
        relaxation = Priced(cover)
        if relaxation.evaluate(relaxation.price, undecided(cover)) < np.inf:
            begin = relaxation.price if np.isnan(price).all() else np.nan_to_num(price[points])
            volume = Volume(relaxation, begin, undecided(cover))
            if not volume.passes(problem.most + 1e-6, problem.most + 1, run):
                return False
            price[points] = volume.price
            if volume.bound <= problem.most + 1e-6:
                used = np.flatnonzero(volume.usage > 0.01)
                near = problem.costs.subset(sites=used).within(radius)
                cover_of = np.bincount(near.demand, volume.usage[used][near.site], problem.n_demand)
                short = np.flatnonzero((cover_of < 0.85) & ~reach.asked)
                if len(short) == 0 or run.over:
                    return False
                order = np.argsort(cover_of[short] + 0.5 * run.rng.random(len(short)))
                reach.ask(short[order[: 20 + len(points) // 3]])
                continue
        refute(problem, cover.costs, radius, run)
        return True
    return False


def _settle(problem: MinMax, reach: Reach, radius: float, run: Run, search: bool) -> None:
    """Find a plan within the radius or prove that there is none, unless time runs out."""
    work = min(1e7, 100.0 * problem.n_demand * problem.n_sites)
    while not run.over and (run.best is None or run.value > radius):
        if search and (open := reach.search(radius, work, run)) is not None:
            run.offer(problem.solution(open))
            return
        cover = reach.cover(radius)
        question = run.apart(cover, gap=0.0, until=lambda: run.value <= radius < np.inf).deciding(
            problem.most
        )
        exact.mip.apply(cover, None, question)
        if question.bound > problem.most:
            refute(problem, cover.costs, radius, run)
        if question.best is None or question.value > problem.most:
            return
        reach.restart(question.best.open)
        reach.ask_farthest(reach.open, radius)
        run.offer(problem.solution(reach.open))


@step(MinMax, role="searches", supports=ALL_FEATURES, open_ended=True, guarantee=EXACT)
def mip(problem: MinMax, start: Solution | None, run: Run) -> Solution | None:
    """Bisect on the radius, asking HiGHS for a cover of a growing subset of the points."""
    prove_nearest(problem, run)
    run.offer(start or plan_with(problem, problem.existing, run))
    reach = _subset(problem, run)
    bisect(problem, run, lambda radius: _settle(problem, reach, radius, run, search=False))
    return run.best


@step(MinMax, role="searches", supports=ALL_FEATURES, open_ended=True, guarantee=PROVEN)
def auto(problem: MinMax, start: Solution | None, run: Run) -> Solution | None:
    """Row weighting for plans, prices and then HiGHS to refute radii, all on the points that matter."""
    prove_nearest(problem, run)
    start = start or run.offer(plan_with(problem, problem.existing, run))
    start = weighting.apply(problem, start, run.share(0.2).limited(3))

    def prove(run: Run) -> None:
        reach = _subset(problem, run)
        bisect_bound(run, lambda radius: _too_few_by_prices(problem, reach, radius, run))
        reach = _subset(problem, run)
        bisect(problem, run, lambda radius: _settle(problem, reach, radius, run.share(0.5), search=True))

    if not run.over:
        run.together(prove, lambda run: weighting.apply(problem, start, run))
    return run.best

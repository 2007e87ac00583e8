"""Plans for the capacitated min-sum form."""

from __future__ import annotations

import numpy as np

from locmodel.arrays import Bools, Ints
from locmodel.compiled import clock
from locmodel.models.forms import CapacitatedMinSum, Problem, Solution
from locmodel.solvers.capacitated.relocation import Relocation, flows_whole
from locmodel.solvers.capacitated.shifts import Shifts
from locmodel.solvers.median.search import descended, filled, on_core
from locmodel.solvers.median.swaps import Swaps
from locmodel.solvers.pairs import Pairs
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run, better
from locmodel.solvers.steps import step

_LARGE_CLUSTER = 40
"""With more points than this to a site, dividing a few changes little, and flows judge sites best."""


def by_flow(problem: CapacitatedMinSum, open: Bools) -> bool:
    return problem.split or problem.n_demand > _LARGE_CLUSTER * open.sum()


def sites_of(problem: Problem, plan: Solution) -> Ints:
    """A site of each point, or -1."""
    assert plan.assignment is not None
    at = np.full(problem.n_demand, -1)
    at[plan.assignment.demand] = plan.assignment.site
    return at


def plan_with(problem: CapacitatedMinSum, open: Bools, run: Run) -> Solution | None:
    """A plan on these sites, or on others near them if they are too many, too few or too small."""
    pairs = Pairs.of(problem)
    open = filled(problem, open, run)
    if open.sum() > problem.most:
        swaps = Swaps(pairs, open)
        swaps.trim()
        open = swaps.open
    elif problem.least < problem.most and not (open & ~problem.existing).any():
        open = descended(pairs, open, run).open
    relocation = Relocation(pairs, with_room(problem, open, run), run)
    if relocation.score[0] > 0 and by_flow(problem, relocation.open):
        relocation.descend(run, 30, until_feasible=True)
    return undivided(relocation, run)


def with_room(problem: CapacitatedMinSum, open: Bools, run: Run) -> Bools:
    """These sites, with more or larger ones until there is room in all for those who must be served."""
    open, capacity = open.copy(), problem.capacity
    load = problem.load[np.isinf(problem.penalty)].sum()
    wanted = load if problem.split else 1.02 * load
    while capacity[open].sum() < wanted and open.sum() < problem.most:
        more = max(1, int((wanted - capacity[open].sum()) / (capacity.max() or 1.0)))
        open = filled(problem, open, run, min(problem.most, open.sum() + more))
    small, large = np.flatnonzero(open & ~problem.existing), run.rng.permutation(np.flatnonzero(~open))
    small, large = small[np.argsort(capacity[small])], large[np.argsort(-capacity[large], kind="stable")]
    for closing, opening in zip(small, large, strict=False):
        if capacity[open].sum() >= wanted or capacity[opening] <= capacity[closing]:
            break
        open[closing], open[opening] = False, True
    return open


def undivided(
    relocation: Relocation, run: Run, sweeps: float = 20, sites_stay: bool = False
) -> Solution | None:
    """The plan that a flow is, or one made from it by sending each divided point to one site."""
    problem = relocation.problem
    if flows_whole(problem) and (relocation.score[0] == 0 or problem.split):
        return relocation.solution()
    shifts = Shifts(relocation.pairs, relocation.open, relocation.at, relocation.flow.price)
    if sites_stay:
        shifts.site_moves = 0.0
    for attempt in range(3):
        heat = 0.002 if by_flow(problem, relocation.open) and attempt == 0 else 0.1
        shifts.anneal(sweeps * 4**attempt, heat, heat / 10, run)
        shifts.settle(200, heat / 10, run)
        if (found := shifts.best()) is not None or run.over:
            break
    return found


@step(CapacitatedMinSum, role="searches", supports=ALL_FEATURES, open_ended=True)
def anneal(problem: CapacitatedMinSum, start: Solution | None, run: Run) -> Solution | None:
    """Simulated annealing with fines on overload; with split demand or large clusters, a search by flows."""
    best = start or run.offer(plan_with(problem, problem.existing, run))
    sweeps = 200.0
    for count in run.rounds():
        best = better(best, run.best)
        began = clock()
        if best is None:
            found = _from_nothing(problem, sweeps, run)
        elif by_flow(problem, best.open):
            found = _relocated(problem, best, count, run)
        else:
            found = _annealed(problem, best, sweeps, run)
        best = better(run.offer(found), best)
        if DEBUG:
            print(
                "round",
                count,
                int(sweeps),
                found and found.value,
                run.value,
                run.bound,
                round(clock() - began, 2),
            )
        fits = np.inf if run.iterations is not None else run.seconds_left / SPLIT / (clock() - began + 1e-9)
        sweeps = float(np.clip(sweeps * min(GROW, fits), 50, MOST))
    return best


DEBUG = False
HOT = (0.15, 0.4)
COLD = 0.02
GROW = 2
SPLIT = 2.5
MOST = 200_000


def _from_nothing(problem: CapacitatedMinSum, sweeps: float, run: Run) -> Solution | None:
    pairs = Pairs.of(problem).grown(np.ones(problem.n_demand, bool))
    relocation = Relocation(
        pairs, with_room(problem, filled(problem, problem.existing, run, problem.most), run), run
    )
    relocation.descend(run, 30, until_feasible=True)
    return undivided(relocation, run, sweeps)


def _annealed(problem: CapacitatedMinSum, best: Solution, sweeps: float, run: Run) -> Solution | None:
    shifts = Shifts(on_core(Pairs.of(problem), best.open, run), best.open, sites_of(problem, best))
    shifts.anneal(sweeps, run.rng.uniform(*HOT), COLD, run)
    shifts.settle(200, COLD, run)
    return shifts.best()


def _relocated(problem: CapacitatedMinSum, best: Solution, count: int, run: Run) -> Solution | None:
    relocation = Relocation(on_core(Pairs.of(problem), best.open, run), best.open, run)
    before = relocation.score
    if count % 8:
        relocation.kick(run, int(run.rng.integers(1, 4)))
    relocation.descend(run.within(max(0.5 * run.seconds_left, 0)), 40 if count % 8 else 200)
    if relocation.score[0] > 0 or relocation.score[1] >= best.value or (count and relocation.score >= before):
        return None
    relocation.make_exact(run)
    return undivided(relocation, run, 100)

"""The capacitated k-center as a series of questions: can everyone be served within this radius?"""

from __future__ import annotations

import numpy as np

from locmodel.arrays import Bools, Ints
from locmodel.models.forms import CapacitatedMinMax, CapacitatedMinSum, MinMax, Solution
from locmodel.solvers.capacitated import exact, search
from locmodel.solvers.capacitated.bound import Priced
from locmodel.solvers.capacitated.relocation import Relocation, flows_whole
from locmodel.solvers.capacitated.shifts import Shifts
from locmodel.solvers.center import uncapacitated
from locmodel.solvers.center.radius import aim, bisect, bisect_bound, prove_nearest, refute
from locmodel.solvers.highs import EXACT, MOST_ENTRIES, PROVEN
from locmodel.solvers.pairs import Pairs
from locmodel.solvers.prices import Volume, undecided
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run, better
from locmodel.solvers.steps import step


def _serving(
    problem: CapacitatedMinMax, radius: float, rate: float = 0.0, optional: bool = False
) -> CapacitatedMinSum:
    """The question as a min-sum problem. If serving is optional, its value is about the points left out."""
    size = problem.load / (problem.load.mean() or 1.0)
    return CapacitatedMinSum(
        costs=problem.costs,
        weight=size,
        rate=np.full(problem.n_demand, rate),
        penalty=size + 0.1 if optional else np.full(problem.n_demand, np.inf),
        fixed=np.zeros(problem.n_sites),
        existing=problem.existing,
        most=problem.most,
        limit=radius,
        load=problem.load,
        capacity=problem.capacity,
        split=problem.split,
    )


def _as_center(
    problem: CapacitatedMinMax, serving: CapacitatedMinSum, plan: Solution | None, run: Run
) -> Solution | None:
    """An answer to the question as a plan; where centers serve themselves, assigned again with that."""
    if plan is None:
        return None
    found = problem.solution(plan.open, plan.assignment)
    if not found.feasible and problem.self_served:
        pairs = exact.pinned(Pairs.among(serving, plan.open, problem.n_sites), plan.open, problem.twin)
        again = search.undivided(Relocation(pairs, plan.open, run), run.apart(serving))
        found = found if again is None else problem.solution(again.open, again.assignment)
    return found if found.feasible else None


def plan_with(problem: CapacitatedMinMax, open: Bools, run: Run) -> Solution | None:
    """These sites and others spread out, with the least total travel."""
    serving = _serving(problem, problem.limit, rate=1.0)
    open = search.filled(serving, uncapacitated.spread(_without_capacities(problem), open), run, problem.most)
    question = run.apart(serving)
    return _as_center(problem, serving, search.plan_with(serving, open, question), run)


def _without_capacities(problem: CapacitatedMinMax) -> MinMax:
    names = "costs", "weight", "fixed", "existing", "most", "limit", "twin"
    return MinMax(**{name: getattr(problem, name) for name in names})


class Hunt:
    """The search for a plan within one radius, which can be taken up again."""

    def __init__(self, problem: CapacitatedMinMax, radius: float, open: Bools, at: Ints, run: Run) -> None:
        self.problem, self.radius, self.serving = problem, radius, _serving(problem, radius)
        self._run = run.apart(self.serving, until=lambda: run.value <= radius < np.inf)
        pairs = Pairs.among(self.serving, np.ones(problem.n_sites, bool), problem.n_sites)
        open = search.filled(self.serving, open, run, problem.most)
        by_flow = search.by_flow(self.serving, open)
        self._search = Relocation(pairs, open, self._run) if by_flow else Shifts(pairs, open, at)

    @property
    def open(self) -> Bools:
        return self._search.open

    @property
    def at(self) -> Ints:
        return self._search.at

    def go(self) -> Solution | None:
        run, state = self._run, self._search
        if isinstance(state, Shifts):
            state.anneal(300, 0.06, 0.03, run)
            found = state.best()
        else:
            state.descend(run, 20, until_feasible=True)
            found = search.undivided(state, run) if state.score[0] == 0 else None
            if found is None:
                state.kick(run, 1)
        plan = _as_center(self.problem, self.serving, found, run)
        if found is not None and plan is None:  # The centers could not serve themselves: begin elsewhere.
            open = search.filled(
                self.serving, state.open & (run.rng.random(len(state.open)) < 0.8), run, self.problem.most
            )
            self._search = (
                Relocation(state.pairs, open, run)
                if isinstance(state, Relocation)
                else Shifts(state.pairs, open, state.at)
            )
        return plan


@step(CapacitatedMinMax, role="searches", supports=ALL_FEATURES, open_ended=True)
def anneal(problem: CapacitatedMinMax, start: Solution | None, run: Run) -> Solution | None:
    """Look for a plan within an ever smaller radius, by annealing with fines on overload or by flows."""
    best = start or run.offer(plan_with(problem, problem.existing, run))
    stride, hunt, failures = 0.2, None, 0
    for _ in run.rounds():
        while not run.over:
            radius = aim(problem, run, stride)
            if hunt is None or hunt.radius != radius or failures % 50 == 49:
                lead = better(best, run.best)
                open = problem.existing if lead is None else lead.open
                at = np.full(problem.n_demand, -1) if lead is None else search.sites_of(problem, lead)
                hunt = Hunt(problem, radius, open, at, run)
            if (found := run.offer(hunt.go())) is None:
                break
            best, failures = better(best, found), 0
        stride, failures = stride / 2 if stride > 0.002 else 0.0, failures + 1
    return best


def _too_little_by_prices(problem: CapacitatedMinMax, radius: float, run: Run) -> bool:
    """Whether the knapsack bound shows that someone is left out. If not, its prices suggest a plan."""
    serving = _serving(problem, radius, optional=True)
    open = problem.existing if run.best is None else run.best.open
    relaxation = Priced(serving, open)
    volume = Volume(relaxation, 0.5 * serving.penalty, undecided(serving))
    margin = 1e-6 * problem.n_demand
    if volume.passes(margin, 0.01 * problem.n_demand, run) and volume.bound > margin:
        refute(problem, problem.costs, radius, run)
        return True
    return False


def _settle(problem: CapacitatedMinMax, radius: float, run: Run) -> None:
    serving = _serving(problem, radius)
    pairs = Pairs.among(serving, np.ones(problem.n_sites, bool), problem.n_sites)
    if 4 * len(pairs.lists.site) > MOST_ENTRIES:
        return
    question = run.apart(serving, until=lambda: run.value <= radius < np.inf)
    if problem.existing.sum() == problem.most and flows_whole(serving):  # Nothing to choose but the flow.
        pairs = exact.pinned(pairs, problem.existing, problem.twin) if problem.self_served else pairs
        relocation = Relocation(pairs, problem.existing, question)
        if question.offer(relocation.solution()) is None and relocation.falls_short:
            question.prove(np.inf)
    if not question.over:
        exact.solve_on(
            pairs, pairs.usable, problem.existing, question, problem.twin if problem.self_served else None
        )
    if question.best is not None:
        run.offer(problem.solution(question.best.open, question.best.assignment))
    elif question.bound == np.inf:
        refute(problem, problem.costs, radius, run)


@step(CapacitatedMinMax, role="searches", supports=ALL_FEATURES, open_ended=True, guarantee=EXACT)
def mip(problem: CapacitatedMinMax, start: Solution | None, run: Run) -> Solution | None:
    """Bisect on the radius, asking HiGHS whether everyone can be served within it."""
    prove_nearest(problem, run)
    run.offer(start or plan_with(problem, problem.existing, run))
    bisect(problem, run, lambda radius: _settle(problem, radius, run))
    return run.best


@step(CapacitatedMinMax, role="searches", supports=ALL_FEATURES, open_ended=True, guarantee=PROVEN)
def auto(problem: CapacitatedMinMax, start: Solution | None, run: Run) -> Solution | None:
    """Annealing or flows for plans; the plain k-center, knapsack prices and then HiGHS to refute radii."""
    prove_nearest(problem, run)
    plain = _without_capacities(problem)
    relaxed = run.share(0.15).apart(plain, gap=max(run.gap, 0.01))
    uncapacitated.auto.apply(plain, None, relaxed.limited(10) if run.iterations else relaxed)
    run.prove(relaxed.bound)
    if not run.over:
        run.offer(plan_with(problem, problem.existing if relaxed.best is None else relaxed.best.open, run))
        anneal.apply(problem, run.best, run.share(0.2).limited(3))

    def prove(run: Run) -> None:
        bisect_bound(run, lambda radius: _too_little_by_prices(problem, radius, run))
        bisect(problem, run, lambda radius: _settle(problem, radius, run.share(0.7)))

    if not run.over:
        run.together(prove, lambda run: anneal.apply(problem, run.best, run))
    return run.best

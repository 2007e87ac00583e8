"""The capacitated k-center as a series of questions: can everyone be served within this radius?"""

from __future__ import annotations

import numpy as np

from locmodel.arrays import Bools
from locmodel.models.forms import CapacitatedMinMax, MinMax, Solution
from locmodel.solvers.capacitated import exact, search
from locmodel.solvers.capacitated.bound import Priced
from locmodel.solvers.capacitated.relocation import Relocation, flows_whole
from locmodel.solvers.center import uncapacitated
from locmodel.solvers.center.hunt import Hunt, Sketch, as_center, serving
from locmodel.solvers.center.radius import aim, bisect, bisect_bound, prove_nearest, refute
from locmodel.solvers.highs import EXACT, MOST_ENTRIES, PROVEN
from locmodel.solvers.median.search import filled
from locmodel.solvers.pairs import Pairs
from locmodel.solvers.prices import Volume, undecided
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run, better
from locmodel.solvers.steps import step


def plan_with(problem: CapacitatedMinMax, open: Bools, run: Run) -> Solution | None:
    """These sites and others spread out, with the least total travel; or any that serve everyone."""
    question = serving(problem, problem.limit, rate=1.0)
    open = filled(question, uncapacitated.spread(_without_capacities(problem), open), run, problem.most)
    found = as_center(problem, question, search.plan_with(question, open, run.apart(question)), run)
    if found is None and problem.n_demand * problem.n_sites <= 100_000:
        hunt = Hunt(problem, Sketch(problem), problem.limit, open, np.full(problem.n_demand, -1), run)
        found = next(filter(None, (hunt.go() for _ in range(10))), None)
    return found


def _without_capacities(problem: CapacitatedMinMax) -> MinMax:
    names = "costs", "weight", "fixed", "existing", "most", "limit", "twin"
    return MinMax(**{name: getattr(problem, name) for name in names})


@step(CapacitatedMinMax, role="searches", supports=ALL_FEATURES, open_ended=True)
def anneal(problem: CapacitatedMinMax, start: Solution | None, run: Run) -> Solution | None:
    """Look for a plan within an ever smaller radius, by annealing with fines on overload."""
    best = start or run.offer(plan_with(problem, problem.existing, run))
    sketch, stride, hunt, failures = Sketch(problem), 0.5, None, 0
    sketch.reach.ask(np.flatnonzero(run.notes.get(uncapacitated.WITNESSES, False)))
    for _ in run.rounds():
        while not run.over:
            radius = aim(problem, run, stride)
            if hunt is None or hunt.radius != radius or failures % 50 == 49:
                lead = better(best, run.best)
                open = problem.existing if lead is None else lead.open
                at = np.full(problem.n_demand, -1) if lead is None else search.sites_of(problem, lead)
                hunt = Hunt(problem, sketch, radius, open, at, run)
            if (found := run.offer(hunt.go())) is None:
                break
            best, failures = better(best, found), 0
        stride, failures = stride / 2 if stride > 0.002 else 0.0, failures + 1
    return best


def _too_little_by_prices(problem: CapacitatedMinMax, radius: float, run: Run) -> bool:
    """Whether the knapsack bound shows that someone is left out."""
    question = serving(problem, radius, optional=True)
    relaxation = Priced(question, problem.existing if run.best is None else run.best.open)
    # Prices that refuted a smaller radius are the best start; those that failed have shrunk to nothing.
    volume = Volume(relaxation, run.notes.get("refuting", 0.5 * question.penalty), undecided(question))
    margin = 1e-6 * problem.n_demand
    if volume.passes(margin, 0.01 * problem.n_demand, run) and volume.bound > margin:
        run.notes["refuting"] = volume.price
        refute(problem, problem.costs, radius, run)
        return True
    return False


def _settle(problem: CapacitatedMinMax, radius: float, run: Run) -> None:
    """Find a plan within the radius or prove that there is none, unless time runs out."""
    question = serving(problem, radius)
    pairs, twin = Pairs.complete(question), problem.twin if problem.self_served else None
    asking = run.apart(question, until=lambda: run.value <= radius < np.inf)
    if problem.existing.all() and flows_whole(question):  # Nothing to choose but the flow.
        pairs = pairs if twin is None else exact.pinned(pairs, problem.existing, twin)
        relocation = Relocation(pairs, problem.existing, asking)
        if asking.offer(relocation.solution()) is None and relocation.falls_short:
            asking.prove(np.inf)
    if not asking.over and 4 * len(pairs.lists.site) <= MOST_ENTRIES:
        exact.solve_on(pairs, pairs.usable, problem.existing, asking, twin)
    if asking.best is not None:
        run.offer(problem.solution(asking.best.open, asking.best.assignment))
    elif asking.bound == np.inf:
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
    run.notes[uncapacitated.WITNESSES] = relaxed.notes.get(uncapacitated.WITNESSES, False)
    if not run.over:
        run.offer(plan_with(problem, problem.existing if relaxed.best is None else relaxed.best.open, run))
        anneal.apply(problem, run.best, run.share(0.2).limited(3))

    def prove(run: Run) -> None:
        # Where capacity does not tell even at the bound, the time is better spent searching.
        if _too_little_by_prices(problem, run.bound, run):
            bisect_bound(run, lambda radius: _too_little_by_prices(problem, radius, run))
        bisect(problem, run, lambda radius: _settle(problem, radius, run.share(0.7)))

    if not run.over:
        run.together(prove, lambda run: anneal.apply(problem, run.best, run))
    return run.best

"""`auto` for the capacitated min-sum form."""

from __future__ import annotations

import numpy as np

from locmodel.models.forms import CapacitatedMinSum, Solution
from locmodel.solvers.capacitated.bound import Priced
from locmodel.solvers.capacitated.exact import mip
from locmodel.solvers.capacitated.relocation import Relocation, flows_whole
from locmodel.solvers.capacitated.search import anneal, plan_with
from locmodel.solvers.highs import PROVEN
from locmodel.solvers.median.search import filled
from locmodel.solvers.pairs import Pairs
from locmodel.solvers.prices import raise_bound
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run
from locmodel.solvers.steps import step


@step(CapacitatedMinSum, role="searches", supports=ALL_FEATURES, open_ended=True, guarantee=PROVEN)
def auto(problem: CapacitatedMinSum, start: Solution | None, run: Run) -> Solution | None:
    """Annealing or flows for plans, knapsack prices for the bound, and HiGHS on what is left."""
    if problem.existing.sum() == problem.most and flows_whole(problem):  # Nothing to choose but the flow.
        relocation = Relocation(Pairs.of(problem), problem.existing, run)
        if relocation.make_exact(run) and (run.offer(relocation.solution()) or relocation.score[0] > 0):
            run.prove(run.value)
            return run.best
    start = start or run.offer(plan_with(problem, problem.existing, run))

    def prove(run: Run) -> None:
        if run.best is not None:
            raise_bound(Priced(problem, run.best.open), run)
        if run.best is None or problem.n_demand <= 1500:
            mip.apply(problem, run.best, run)

    if not run.over:
        run.together(prove, lambda run: anneal.apply(problem, start, run))
    return run.best

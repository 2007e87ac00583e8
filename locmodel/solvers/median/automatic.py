"""`auto` for the min-sum form."""

from __future__ import annotations

from locmodel.models.forms import MinSum, Solution
from locmodel.solvers.median.bound import Priced
from locmodel.solvers.median.exact import mip
from locmodel.solvers.median.search import anneal, plan_with
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run
from locmodel.solvers.shared.branching import branch_and_bound
from locmodel.solvers.shared.highs import PROVEN
from locmodel.solvers.shared.prices import raise_bound
from locmodel.solvers.steps import step

_SMALL = 1_000_000
"""Up to this many pairs the first bound is quicker than starting threads, and keeps the plan repeatable."""


@step(MinSum, role="searches", supports=ALL_FEATURES, open_ended=True, guarantee=PROVEN)
def auto(problem: MinSum, start: Solution | None, run: Run) -> Solution | None:
    """Swaps and annealing for plans, prices for the bound, and branching or HiGHS on what is left."""
    start = start or run.offer(plan_with(problem, problem.existing, run))
    if start is None:
        return mip.apply(problem, None, run)
    small = problem.n_demand * problem.n_sites <= _SMALL

    def bound(run: Run) -> Priced:
        relaxation = Priced(problem, (run.best or start).open)
        raise_bound(relaxation, run)
        return relaxation

    def prove(run: Run) -> None:
        relaxation = bound(run)
        if not run.over and (run.best or start).open.sum() <= 60:
            branch_and_bound(relaxation, run.share(0.7))
        mip.apply(problem, run.best, run)

    if small and not run.over:
        bound(run)
    if not run.over:
        run.together(prove, lambda run: anneal.apply(problem, start, run))
    return run.best

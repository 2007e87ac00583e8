"""`auto` for probabilistic coverage."""

from __future__ import annotations

from locmodel.models.forms import Probabilistic, Solution
from locmodel.solvers.branching import branch_and_bound
from locmodel.solvers.highs import PROVEN
from locmodel.solvers.prices import raise_bound
from locmodel.solvers.probabilistic.bound import Priced
from locmodel.solvers.probabilistic.exact import mip
from locmodel.solvers.probabilistic.greedy import open_greedily
from locmodel.solvers.probabilistic.search import anneal
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run
from locmodel.solvers.steps import step


@step(Probabilistic, role="searches", supports=ALL_FEATURES, open_ended=True, guarantee=PROVEN)
def auto(problem: Probabilistic, start: Solution | None, run: Run) -> Solution | None:
    """Lazy greedy and annealing for plans, tangents for the bound, and branching or HiGHS on what is left."""
    run.offer(open_greedily(problem, run, "ratio"))
    if problem.most < problem.n_sites and not run.over:  # With few to open, the gain matters more.
        run.offer(open_greedily(problem, run, "gain"))

    def prove(run: Run) -> None:
        if run.best is not None:
            relaxation = Priced(problem, run.best.open, run)
            raise_bound(relaxation, run)
            branch_and_bound(relaxation, run.share(0.7))
            mip.apply(problem, run.best, run)

    if not run.over:
        run.together(prove, lambda run: anneal.apply(problem, run.best, run))
    return run.best

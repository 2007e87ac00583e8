"""The greedy methods of Mutoh et al. for probabilistic coverage: SG, CG and their lazy forms."""

from itertools import islice

import numpy as np

from locmodel.models.forms import Feature, Probabilistic, Solution
from locmodel.solvers.best_first import Rule, best_first
from locmodel.solvers.probabilistic.chances import Chances
from locmodel.solvers.run import Run
from locmodel.solvers.steps import step


def greedy_order(problem: Probabilistic, run: Run, rule: Rule = "gain", lazy: bool = True) -> list[int]:
    """The new sites that the greedy method opens, in its order."""
    chances = Chances.of(problem, run)
    remainder = chances.remainder(problem.weight, problem.existing)
    closed = np.flatnonzero(~problem.existing)
    offers = best_first(closed, lambda site: chances.reached(site, remainder), problem.fixed, run, rule, lazy)
    order = []
    for site in islice(offers, problem.most - int(problem.existing.sum())):
        chances.take(site, remainder)
        order.append(site)
    return order


def open_greedily(problem: Probabilistic, run: Run, rule: Rule = "gain", lazy: bool = True) -> Solution:
    """The greedy plan. Where the paper's bound holds, the run is told of it."""
    order = greedy_order(problem, run, rule, lazy)
    open = problem.existing.copy()
    open[order] = True
    plan = problem.solution(open)
    # The proof needs only that no further site would pay, which a count limit or the clock leaves unknown.
    exhausted = (open.all() or open.sum() < problem.most) and not run.over
    if exhausted and plan.feasible and Chances.of(problem, run).complete:
        run.prove(max(0.0, plan.value - problem.fixed[order].sum()))
    return plan


@step(
    Probabilistic,
    role="builds",
    supports=(Feature.EXISTING, Feature.SITE_LIMIT, Feature.TRAVEL_LIMIT, Feature.WEIGHTS),
    guarantee="no plan beats its expected weight before costs, if no limit on the count stopped it",
    paper="Mutoh, Saito, Ikeda, Nagata and Fushimi, Speed-up of Greedy Method by Lazy Evaluation",
)
def greedy(
    problem: Probabilistic, start: Solution | None, run: Run, *, rule: Rule = "gain", lazy: bool = True
) -> Solution:
    """Open the site with the best gain, or gain / cost, while that is positive."""
    return open_greedily(problem, run, rule, lazy)

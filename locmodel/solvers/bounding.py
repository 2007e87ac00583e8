"""The priced bounds as steps, for each form that has one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from locmodel.arrays import Bools
from locmodel.models import forms
from locmodel.models.forms import Problem, Solution
from locmodel.solvers.capacitated import bound as capacitated
from locmodel.solvers.cover import bound as cover
from locmodel.solvers.median import bound as median
from locmodel.solvers.probabilistic import bound as probabilistic
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run
from locmodel.solvers.shared.branching import branch_and_bound
from locmodel.solvers.shared.prices import Relaxation, raise_bound
from locmodel.solvers.steps import step

RELAXATIONS: dict[type[Problem], Callable[[Any, Bools], Relaxation]] = {
    forms.MinSum: median.Priced,
    forms.CapacitatedMinSum: capacitated.Priced,
    forms.Cover: lambda problem, _: cover.Priced(problem),
    forms.Probabilistic: probabilistic.Priced,
}
"""Each is made from a problem and some open sites, which suggest its first prices."""


@step(
    *RELAXATIONS,
    role="improves",
    supports=ALL_FEATURES,
    guarantee="a bound, about that of the relaxation in which sites open in part",
    paper="Barahona and Anbil (2000)",
)
def lagrangian(problem: Problem, start: Solution, run: Run) -> Solution | None:
    """A bound from prices on the demand, and the plans that those prices suggest."""
    raise_bound(RELAXATIONS[type(problem)](problem, start.open), run)
    return run.best


@step(*RELAXATIONS, role="improves", supports=ALL_FEATURES, open_ended=True)
def branch(problem: Problem, start: Solution, run: Run) -> Solution | None:
    """Branch and bound on the sites, with the Lagrangian bound."""
    branch_and_bound(RELAXATIONS[type(problem)](problem, start.open), run)
    return run.best

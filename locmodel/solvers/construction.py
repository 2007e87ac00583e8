"""The default construction of every form, and the way from any set of sites to a plan."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from locmodel.arrays import Bools
from locmodel.models import forms
from locmodel.models.forms import Problem, Solution
from locmodel.solvers.capacitated import search as capacitated
from locmodel.solvers.center import search as center
from locmodel.solvers.cover import search as cover
from locmodel.solvers.median import search as median
from locmodel.solvers.probabilistic import search as probabilistic
from locmodel.solvers.probabilistic.paper.greedy import open_greedily
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run
from locmodel.solvers.steps import step

_BUILDERS: dict[type[Problem], Callable[[Any, Bools, Run], Solution | None]] = {
    forms.MinSum: median.plan_with,
    forms.CapacitatedMinSum: capacitated.plan_with,
    forms.MinMax: center.plan_with,
    forms.CapacitatedMinMax: center.capacitated_plan_with,
    forms.Cover: cover.plan_with,
    forms.Probabilistic: probabilistic.plan_with,
}


def plan_with(problem: Problem, open: Bools, run: Run) -> Solution | None:
    """A feasible plan made from these sites, however many they are; or None if none is quickly found."""
    return _BUILDERS[type(problem)](problem, open, run)


@step(*forms.FORMS, role="builds", supports=ALL_FEATURES)
def construct(problem: Problem, start: Solution | None, run: Run) -> Solution | None:
    """A quick first plan. An improving step that is given none starts from this."""
    if isinstance(problem, forms.Probabilistic):
        return open_greedily(problem, run, "ratio")
    return plan_with(problem, problem.existing, run)

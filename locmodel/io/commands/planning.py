"""The commands that fill a folder with results: solve, evaluate, sweep and closures."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from locmodel import studies
from locmodel.errors import InfeasibleError, InputError, Interrupted
from locmodel.io.commands.request import Ending, Request
from locmodel.io.commands.vary import variations
from locmodel.io.results.answers import ClosuresAnswer, PlanAnswer, SweepAnswer
from locmodel.io.results.writing import today_of
from locmodel.models import Model, Plan
from locmodel.solvers.options import Options
from locmodel.solvers.solve import solve_with
from locmodel.studies.sweeping import sweep_over

_SAVED_POINTS = "saved-points"
_NOT_FOUND = (
    "No plan was found in the time allowed, which does not prove that there is none. "
    "Raise --time-limit, or loosen the conditions."
)


def solve(file: Path, alternatives: int | None, **flags: Any) -> Ending:
    """Solve, compare with today, and write. After Ctrl-C with a plan in hand, write that one quickly."""
    request = Request(file, "plan", **flags)
    tables = PlanAnswer.table_names(request.model)
    request.expect(PlanAnswer, [*tables, "alternatives.csv"] if alternatives else tables)
    plan = None
    try:
        plan = solve_with(request.model, request.options)
        if not plan._found:
            return request.no_plan("unknown", _NOT_FOUND, plan)
        others = studies.alternatives(plan, alternatives, **request.limits) if alternatives else None
        return request.written(PlanAnswer(request.timed(plan), today_of(plan), others))
    except InfeasibleError as error:
        return request.no_plan("infeasible", str(error))
    except KeyboardInterrupt as stop:
        if plan is None and isinstance(stop, Interrupted):
            plan = stop.plan
        if plan is None or not plan._found:
            raise
        return request.hurried(plan)


def evaluate(file: Path, open: Sequence[str], close: Sequence[str], **flags: Any) -> Ending:
    """Score a proposal. One that breaks the model's conditions is written too: it shows who is left out."""
    request = Request(file, "evaluation", **flags)
    request.expect(PlanAnswer, PlanAnswer.table_names(request.model))
    plan = studies.evaluate(request.model, open, close=close, **request.limits)
    try:
        answer = PlanAnswer(request.timed(plan), today_of(plan))
        return request.written(answer, "done" if plan.status == "feasible" else plan.status)
    except KeyboardInterrupt:
        return request.hurried(plan)


def sweep(file: Path, vary: Sequence[str], scheduler: str | None, **flags: Any) -> Ending:
    """Any key of the file can be varied. Files are read once, however many points use them."""
    axes = variations(vary)
    request = Request(file, "sweep", varied={key: values[0] for key, values in axes.items()}, **flags)
    request.expect(SweepAnswer, SweepAnswer.TABLES)

    def build(values: dict[str, Any]) -> tuple[Model, Options]:
        try:
            point = request.file.with_settings(values)
        except InputError as error:
            message = str(error)
            for key in values:
                message = message.replace(f" with --set {key}:", ":")
            raise InputError(message) from None
        unvaried = {name: value for name, value in request.flags.items() if name not in values}
        return point.model, Options(**point.options | unvaried)

    store = request.folder.path / _SAVED_POINTS
    study = sweep_over(build, axes, threads=request.options.threads, executor=scheduler, store=store)
    return request.written(SweepAnswer(study))


def closures(
    file: Path, open: Sequence[str], close: Sequence[str], scheduler: str | None, **flags: Any
) -> Ending:
    """Of the best plan or, if sites are named, of that proposal."""
    request = Request(file, "closures", **flags)
    request.options.require_valid(request.model)
    request.expect(ClosuresAnswer, ClosuresAnswer.TABLES)
    subject: Model | Plan = request.model
    if open or close:
        subject = studies.evaluate(request.model, open, close=close, **request.limits)
    store = request.folder.path / _SAVED_POINTS
    try:
        study = studies.closures(
            subject, request.options.solver, executor=scheduler, store=store, **request.limits
        )
    except InfeasibleError as error:
        return request.no_plan("infeasible", str(error), listed=True)
    if not study.plan._found:
        return request.no_plan("unknown", _NOT_FOUND, study.plan, listed=True)
    return request.written(ClosuresAnswer(study))

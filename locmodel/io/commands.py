"""What each command does, from a model file to a folder of results. Nothing here prints."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from locmodel import studies
from locmodel.errors import InfeasibleError, InputError, Interrupted, suggest
from locmodel.io import studies as runners
from locmodel.io.model_file import ModelFile
from locmodel.io.model_file.settings import settings
from locmodel.io.report.basemap import tiles
from locmodel.io.results.answers import Answer, ClosuresAnswer, PlanAnswer, SweepAnswer
from locmodel.io.results.document import Document, without_plan
from locmodel.io.results.folder import ResultFolder
from locmodel.io.results.writing import Extras, save, today_of
from locmodel.models import MODELS, Plan
from locmodel.solvers import registry
from locmodel.solvers.registry import Method
from locmodel.solvers.solve import solve as solve_model

_SAVED_POINTS = "saved-points"


@frozen
class Outcome:
    """How a command ended."""

    status: str
    """'done', 'infeasible', 'unknown', 'interrupted' or 'unwritten'."""
    document: Document | list[Document]
    folder: ResultFolder
    answer: Answer | None = None
    """None if there is no plan."""
    trouble: str = ""


class Job:
    """A model file that has been read, with the options and the folder for its results."""

    def __init__(
        self,
        file: Path,
        kind: str,
        *,
        format: str | None,
        set: Sequence[str],
        out: Path | None,
        no_map: bool,
        basemap: str | None,
        gpkg: bool = False,
        **options: Any,
    ) -> None:
        self.extras = Extras(map=not no_map, gpkg=gpkg, basemap=None if basemap is None else tiles(basemap))
        out = out or Path(f"{file.stem}-{kind}")
        ResultFolder(out).check([])  # Reading a city can take a while.
        began = time.perf_counter()
        self.file = read(file, format, set)
        self.model = self.file.model
        self.seconds = time.perf_counter() - began
        self.flags = {name: value for name, value in options.items() if value is not None}
        self.options = {**self.file.options, **self.flags}
        self.asked = str(self.options.get("solver", "auto")), self.options.get("seed", 0)
        self.folder = ResultFolder(out, self.file.inputs)

    def expect(self, kind: type[Answer], tables: Sequence[str]) -> None:
        """Refuse a folder that could not take the results, before any solving."""
        self.folder.check([f"{kind.name}.json", *tables, *self.extras.names(self.model, kind)])

    def timed(self, plan: Plan) -> Plan:
        return evolve(plan, seconds={"read": self.seconds, **plan.seconds})

    def written(self, answer: Answer, status: str = "done") -> Outcome:
        """Save an answer. If that fails it is still handed on, since it may have taken long to find."""
        try:
            save(answer, self.folder, Extras(map=False) if status == "interrupted" else self.extras)
        except InputError as error:
            return Outcome("unwritten", answer.document, self.folder, answer, str(error))
        return Outcome(status, answer.document, self.folder, answer)

    def no_plan(self, status: str, reason: str, plan: Plan | None = None, listed: bool = False) -> Outcome:
        document = without_plan(self.model, status, *self.asked, reason)
        if plan is not None:
            document = PlanAnswer(self.timed(plan)).document | {"reason": reason}
        return Outcome(status, [document] if listed else document, self.folder, trouble=reason)


_NOT_FOUND = (
    "No plan was found in the time allowed, which does not prove that there is none. "
    "Raise --time-limit, or loosen the conditions."
)


def read(file: Path, format: str | None, set: Sequence[str]) -> ModelFile:
    return ModelFile.read(file, format, settings(set))


def solve(file: Path, alternatives: int | None, **flags: Any) -> Outcome:
    """Solve, compare with today, and write. After Ctrl-C with a plan in hand, write that one quickly."""
    job = Job(file, "plan", **flags)
    job.expect(PlanAnswer, [*PlanAnswer.table_names(job.model), *["alternatives.csv"] * bool(alternatives)])
    plan = None
    try:
        plan = solve_model(job.model, **job.options)
        if plan.status == "unknown":
            return job.no_plan("unknown", _NOT_FOUND, plan)
        others = None
        if alternatives:
            limits = {name: value for name, value in job.options.items() if name != "solver"}
            others = studies.alternatives(plan, alternatives, **limits)
            plan = others.best
        return job.written(PlanAnswer(job.timed(plan), today_of(plan), others))
    except InfeasibleError as error:
        return job.no_plan("infeasible", str(error))
    except KeyboardInterrupt as stop:
        if plan is None and isinstance(stop, Interrupted):
            plan = stop.plan
        if plan is None or plan.status == "unknown":
            raise
        return job.written(PlanAnswer(job.timed(plan), interrupted=True), "interrupted")


def evaluate(file: Path, open: Sequence[str], close: Sequence[str], **flags: Any) -> Outcome:
    """Score a proposal. One that breaks the model's conditions is written too: it shows who is left out."""
    job = Job(file, "evaluation", **flags)
    job.expect(PlanAnswer, PlanAnswer.table_names(job.model))
    plan = runners.evaluate_file(job.file, open, close, **job.flags)
    answer = PlanAnswer(job.timed(plan), today_of(plan))
    return job.written(answer, "infeasible" if plan.status == "infeasible" else "done")


def sweep(file: Path, vary: Sequence[str], scheduler: str | None, **flags: Any) -> Outcome:
    job = Job(file, "sweep", **flags)
    job.expect(SweepAnswer, SweepAnswer.TABLES)
    store = job.folder.path / _SAVED_POINTS
    study = runners.sweep_file(job.file, vary, store=store, scheduler=scheduler, **job.flags)
    return job.written(SweepAnswer(study, *job.asked))


def closures(file: Path, open: Sequence[str], scheduler: str | None, **flags: Any) -> Outcome:
    job = Job(file, "closures", **flags)
    job.expect(ClosuresAnswer, ClosuresAnswer.TABLES)
    store = job.folder.path / _SAVED_POINTS
    try:
        study = runners.closures_file(job.file, store=store, scheduler=scheduler, open=open, **job.flags)
    except InfeasibleError as error:
        return job.no_plan("infeasible", str(error), listed=True)
    if study.plan.status == "unknown":
        return job.no_plan("unknown", _NOT_FOUND, study.plan, listed=True)
    return job.written(ClosuresAnswer(study))


def methods(
    model: str | None, format: str | None, set: Sequence[str]
) -> tuple[list[Method], tuple[str, ...]]:
    """The methods that fit a model's name or a file, or all; and the plug-ins that failed to load."""
    if model is None or (model in MODELS and format is None):
        return registry.methods(model), registry.load_plugins()
    if not Path(model).suffix and not Path(model).exists():
        known = f"{suggest(model, list(MODELS))} Models: {', '.join(MODELS)}."
        raise InputError(f"'{model}' is neither a model nor a file.{known}")
    return registry.methods(read(Path(model), format, set).model), registry.load_plugins()


def init(
    demand: Path, sites: Sequence[Path], streets: Path | None, model: str | None, out: Path | None
) -> str:
    """A model file to start from, saved as `out` if that is given."""
    from locmodel.io.model_file.starter import starter

    text = starter(
        demand, list(sites), streets=streets, model=model, folder=out.parent if out else Path.cwd()
    )
    if out:
        try:
            with out.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise InputError(
                f"{out} exists already, and is left as it is. Give --out another name."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot write {out}: {error.strerror}. Give --out another place.") from None
    return text

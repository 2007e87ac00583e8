"""What the loss of each open site would cost."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from locmodel.arrays import Bools
from locmodel.errors import counted
from locmodel.models import Model, Plan
from locmodel.models.wording import labels
from locmodel.solvers.steps import Solver
from locmodel.studies import tables
from locmodel.studies.narrowing import worse_by
from locmodel.studies.options import Options
from locmodel.studies.outcome import Outcome
from locmodel.studies.scoring import score
from locmodel.studies.store import Folder, Store
from locmodel.studies.tables import Row
from locmodel.studies.workers import Job, solving, working


@frozen(kw_only=True, eq=False)
class Closure:
    """A plan with one of its sites lost, nothing opened in its place, and its people reassigned."""

    site: str
    name: str
    existing: bool
    status: str
    """'infeasible' if the sites that remain do not meet the model's conditions."""
    objective: float | None
    extra: float | None
    """How much worse the objective gets; None if either plan is infeasible."""
    displaced: float
    """The weight that went to the site."""
    stranded: float
    """How much more weight is unserved than before."""
    resumed: bool
    metrics: dict[str, Any] = field(repr=False)
    _model: Model = field(repr=False)
    _outcome: Outcome = field(repr=False)

    @property
    def plan(self) -> Plan:
        """The scored plan. It is made anew each time, as one for every site could fill the memory."""
        return self._outcome.plan(self._model)


@frozen(eq=False, repr=False)
class Closures:
    """A plan and the loss of each of its sites, the worst first."""

    plan: Plan
    losses: tuple[Closure, ...]
    warnings: tuple[str, ...]

    @property
    def rows(self) -> list[Row]:
        """For each site the cost of its loss, and the main metrics without it."""
        names = ("name", "existing", "status", "objective", "extra", "displaced", "stranded")
        return [
            {
                "site_id": loss.site,
                **{name: getattr(loss, name) for name in names},
                **tables.service(loss.metrics),
            }
            for loss in self.losses
        ]

    @property
    def table(self) -> Any:
        """`rows` as a DataFrame."""
        return tables.frame(self.rows)

    def __repr__(self) -> str:
        worst = f", the worst to lose is {self.losses[0].name}" if self.losses else ""
        return f"<Closures of {counted(len(self.losses), 'site')}{worst}>"


def closures(
    model: Model | Plan,
    solver: Solver | str = "auto",
    *,
    time_limit: float = 30,
    iterations: int | None = None,
    gap: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | str | None = None,
    store: Folder | None = None,
) -> Closures:
    """For each open site of a plan, score the plan without it.

    A model stands for its existing sites if it can open no others, and otherwise for the plan that `solver`
    finds. The other arguments are those of `sweep`.
    """
    plan, model = (model, model.model) if isinstance(model, Plan) else (None, model)
    options = Options(solver, time_limit, iterations, gap, seed, threads).checked(model)
    scoring, saved = evolve(options, solver="auto", threads=1), Store(store)
    with working(executor, threads, saved) as workers:
        if plan is None:
            existing = model.sites.existing
            only_today = model._count[1] == existing.sum() or not (model._usable & ~existing).any()
            # The plan is saved too: a solve that is cut short by the clock may not find the same one again.
            job = Job(_scored, model, (existing, scoring)) if only_today else solving(model, options)
            plan = workers.run([job], "Scoring the sites" if only_today else "Solving")[0].plan(model)
        sites, names = np.flatnonzero(plan.is_open).tolist(), labels(model.sites)
        numbers = np.arange(len(model.sites))
        jobs = [Job(_scored, model, (plan.is_open & (numbers != site), scoring)) for site in sites]
        outcomes = workers.run(jobs, "Closing sites")
    losses = [
        _closure(plan, site, names[site], outcome) for site, outcome in zip(sites, outcomes, strict=True)
    ]
    return Closures(
        plan,
        tuple(sorted(losses, key=_harm, reverse=True)),
        tables.distinct([*plan.warnings, *saved.warnings]),
    )


def _scored(model: Model, is_open: Bools, options: Options) -> Outcome:
    return Outcome.of(score(model, is_open, options))


def _closure(plan: Plan, site: int, name: str, outcome: Outcome) -> Closure:
    model, before = plan.model, plan.metrics
    id_, after = model.sites.ids[site], outcome.plan(model).metrics
    stranded = after["unserved"] - before["unserved"]
    extra = None
    if outcome.objective is not None and plan.objective is not None:
        extra = worse_by(model, outcome.objective, plan.objective)
    return Closure(
        site=id_,
        name=name,
        existing=bool(model.sites.existing[site]),
        status=outcome.status,
        objective=outcome.objective,
        extra=extra,
        displaced=before["sites"][id_]["weight"],
        stranded=stranded if abs(stranded) > 1e-9 * before["weight"] else 0.0,
        resumed=outcome.resumed,
        metrics=after,
        model=model,
        outcome=outcome,
    )


def _harm(loss: Closure) -> tuple[float, ...]:
    """People left out weigh more than any change in the objective."""
    return loss.stranded, loss.status == "infeasible", loss.extra or 0.0, loss.metrics["mean_travel"] or 0.0

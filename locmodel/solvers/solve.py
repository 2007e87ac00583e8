"""From a model to a checked plan."""

from __future__ import annotations

import atexit
import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from locmodel.compiled import clock
from locmodel.errors import InfeasibleError, InputError, Interrupted, SolverError, figure, suggest
from locmodel.models import MODELS, Model, Plan
from locmodel.models.assignment import Assignment
from locmodel.models.forms import Problem, Solution
from locmodel.models.plan import relative_gap
from locmodel.progress import listener
from locmodel.solvers import registry
from locmodel.solvers.capacitated.shorten import shorten_trips
from locmodel.solvers.diagnosis import why_infeasible
from locmodel.solvers.options import GAP, SEED, TIME_LIMIT, Options
from locmodel.solvers.pairs import measure_ahead
from locmodel.solvers.run import ROUNDING, Run, Worker, rounding
from locmodel.solvers.steps import Solver, Step, bare

Start = Callable[[Problem, Run], Solution | None]

_DIAGNOSIS_SECONDS = 3.0
_AGREEMENT = 1e-6
"""A solver's value and bound may differ from the model's own objective by this fraction."""


def solve(
    model: Model,
    solver: Solver | str = "auto",
    *,
    time_limit: float = TIME_LIMIT,
    iterations: int | None = None,
    gap: float = GAP,
    seed: int = SEED,
    threads: int | None = None,
) -> Plan:
    """Find a plan, check it against the model, and say how far from the best it can be.

    solver: a step or a chain of steps, or the same as text.
    time_limit: seconds for the solver, apart from measuring travel and compiling.
    iterations: rounds for each open-ended step. With it, a seed always gives the same plan.
    gap: stop once the plan is proven to be within this fraction of the best.
    threads: by default one a core, up to 8.

    Raises InfeasibleError if it is proven that there is no plan; if none is found in time, the plan's
    status is 'unknown'. On Ctrl-C it raises Interrupted, which holds the best plan so far.
    """
    return solve_with(model, Options(solver, time_limit, iterations, gap, seed, threads))


def solve_with(
    model: Model, options: Options, problem: Problem | None = None, start: Start | None = None
) -> Plan:
    """`solve`, on a narrowed copy of the model's array form if one is given, and from a warm start."""
    options.require_valid(model)
    chain, time_limit, gap, seed = options.chain, options.time_limit, options.gap, options.seed
    began = time.perf_counter()
    narrowed = problem is not None
    problem = problem or model._reduce()
    chain._require_fit(problem, model.key)
    if reasons := list(model._obstacles()):
        raise InfeasibleError(" ".join(reasons))
    measure_ahead(problem)
    seconds = {"travel": time.perf_counter() - began}

    def work(run: Run) -> None:
        if problem.n_demand == 0:
            _open_fewest(problem, run)
        else:
            chain.apply(problem, run.offer(start(problem, run)) if start else None, run)

    listener().stage("Solving")
    began = clock()
    run = Run.begin(problem, time_limit, options.iterations, gap, seed, options.threads or min(8, _cores()))
    interrupted = _supervise(work, run, problem, time_limit)
    best, bound = run.best, run.bound
    if best is None and bound == math.inf:
        raise InfeasibleError("No plan is left." if narrowed else why_infeasible(model, problem, _briefly))

    def finished(best: Solution | None) -> Plan:
        seconds["solve"] = clock() - began
        return _checked(model, problem, best, bound, gap, solver=str(chain), seed=seed, seconds=seconds)

    if not interrupted:
        with suppress(KeyboardInterrupt):  # Even this late, Ctrl-C must not lose the plan.
            return finished(None if best is None else shorten_trips(problem, best))
    raise Interrupted(None if best is None else finished(best))


def solvers_for(model: Model | type[Model] | str) -> list[Step]:
    """The steps that fit a model; for a class or a name such as 'ufl', those that fit its plainest case."""
    if isinstance(model, str) and model not in MODELS:
        raise InputError(
            f"There is no model '{model}'.{suggest(model, list(MODELS))} Models: {', '.join(MODELS)}."
        )
    return [bare(method.name) for method in registry.methods(model)]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _briefly(problem: Problem) -> Run:
    run = Run.begin(problem, _DIAGNOSIS_SECONDS, threads=min(2, _cores()))
    if _supervise(lambda run: bare("auto").apply(problem, None, run), run, None, _DIAGNOSIS_SECONDS):
        raise Interrupted
    return run


def _open_fewest(problem: Problem, run: Run) -> None:
    """With nobody to serve, the existing sites and the cheapest others that the count demands are best."""
    open = problem.existing.copy()
    open[np.lexsort((problem.fixed, ~open))[: problem.least]] = True
    run.offer(problem.solution(open, _nobody()))
    run.prove(run.value)


def _nobody() -> Assignment:
    return Assignment.whole(np.zeros(0, np.int64), np.zeros(0))


def _supervise(work: Callable[[Run], object], run: Run, problem: Problem | None, time_limit: float) -> bool:
    """Let the solver work on its own thread while this one keeps time. Returns whether Ctrl-C came.

    HiGHS and kernels can be deaf for a while, so a solver that has had its notice is left to end alone.
    """
    began = clock()
    last_moment = began + 1.04 * time_limit + 0.5
    try:
        worker = Worker(work, run)
        while not worker.done.wait(min(0.1, 0.002 + (clock() - began) / 20)) and clock() < last_moment:
            if run.closed:
                last_moment = min(last_moment, clock() + 0.05)
            value, bound = (
                problem.stated(x) if problem and math.isfinite(x) else None for x in (run.value, run.bound)
            )
            listener().solving(value, bound, clock() - began)
        if worker.done.is_set():
            worker.finish()
    except KeyboardInterrupt:
        return True
    finally:
        run.halt()
    return False


@atexit.register
def wait_for_stragglers() -> None:
    """Python aborts if it shuts down around a thread that is still inside HiGHS."""
    for thread in threading.enumerate():
        if isinstance(thread, Worker):
            thread.done.wait(60)


def _checked(
    model: Model,
    problem: Problem,
    best: Solution | None,
    bound: float,
    gap: float,
    *,
    solver: str,
    seed: int,
    seconds: dict[str, float],
) -> Plan:
    """The plan in the model's terms. The model checks it and works out the objective for itself."""
    is_open = np.zeros(len(model.sites), bool)
    stated = problem.stated(bound) if bound > -math.inf else None
    status, objective, assignment = "unknown", None, _nobody()
    if best is not None:
        points, sites = model._kept
        is_open[sites[best.open]] = True
        chosen = best.assignment
        if chosen is not None:
            chosen = Assignment(points[chosen.demand], sites[chosen.site], chosen.share, chosen.travel)
        assignment = model._allocate(is_open, chosen)
        faults = list(model._faults(is_open, assignment))
        objective = model._objective(is_open, assignment)
        size = abs(objective) + 1e-4 * (problem.top or 0.0)
        if not abs(problem.stated(best.value) - objective) <= _AGREEMENT * size:
            faults.append(f"It claims {figure(problem.stated(best.value))}, but scores {figure(objective)}.")
        if stated is not None:
            room = stated - objective if model.maximise else objective - stated
            if room < -_AGREEMENT * size:
                faults.append(
                    f"Its bound of {figure(stated)} is on the wrong side of its {figure(objective)}."
                )
            stated = objective if room <= 1.01 * rounding(problem, best.value) else stated
        if faults:
            raise SolverError(
                f"The plan from '{solver}' failed its check, and is withheld. {' '.join(faults)}"
            )
        proven = relative_gap(objective, stated)
        status = "optimal" if proven is not None and proven <= gap * (1 + ROUNDING) else "feasible"
    return Plan(
        model=model,
        status=status,
        objective=objective,
        bound=stated,
        is_open=is_open,
        assignment=assignment,
        served=model._served(is_open, assignment),
        solver=solver,
        seed=int(seed),
        seconds=seconds,
        warnings=model._warnings(),
    )

"""How each peer is called."""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist


@dataclass
class Answer:
    objective: float | None
    proven: bool
    seconds: float


def load() -> None:
    """Import the peers before any clock starts."""
    import highspy  # noqa: F401
    import spopt.locate  # noqa: F401


def spopt(seconds: float, kind: str, place, count: int, radius: float = 0) -> Answer:
    """`place` is a city, or a matrix with its weights and existing sites. Modelling counts in the time."""
    import pulp
    from spopt import locate

    began = time.perf_counter()
    if isinstance(place, tuple):
        travel, people, existing = place
        more = {"predefined_facilities_arr": existing.astype(int)}
    else:
        travel, people, more = cdist(place.homes, place.lots), place.people, {}
    model = {
        "p-median": lambda: locate.PMedian.from_cost_matrix(travel, people, count, **more),
        "k-center": lambda: locate.PCenter.from_cost_matrix(travel, count),
        "max-cover": lambda: locate.MCLP.from_cost_matrix(travel, people, radius, count),
        "set-cover": lambda: locate.LSCP.from_cost_matrix(travel, radius),
    }[kind]()
    left = max(1.0, seconds - (time.perf_counter() - began))
    try:
        model.solve(pulp.HiGHS(msg=False, timeLimit=left), results=False)
    except RuntimeError:  # spopt's word for having no plan.
        return Answer(None, False, time.perf_counter() - began)
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    return Answer(model.problem.objective.value(), proven, time.perf_counter() - began)


def textbook_capacitated_median(seconds: float, travel, load, capacity, count: int) -> Answer:
    """A binary variable for each pair and each site, with a pair allowed only if its site is open."""
    import highspy

    began = time.perf_counter()
    points, sites = travel.shape
    each = sparse.eye(sites)
    matrix = sparse.bmat(
        [
            [sparse.kron(sparse.eye(points), np.ones((1, sites))), None],
            [sparse.kron(load[None], each), -sparse.diags(capacity)],
            [sparse.eye(points * sites), -sparse.kron(np.ones((points, 1)), each)],
            [None, np.ones((1, sites))],
        ],
        format="csr",
    )
    rows, columns = matrix.shape
    limits = rows - points - 1
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", float(seconds))
    highs.addVars(columns, np.zeros(columns), np.ones(columns))
    highs.changeColsCost(columns, np.arange(columns), np.r_[travel.ravel(), np.zeros(sites)])
    highs.changeColsIntegrality(columns, np.arange(columns), np.ones(columns, np.uint8))
    lower, upper = (
        np.r_[np.ones(points), np.full(limits, -np.inf), count],
        np.r_[np.ones(points), np.zeros(limits), count],
    )
    highs.addRows(rows, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    objective = highs.getInfo().objective_function_value
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer(objective if np.isfinite(objective) else None, proven, time.perf_counter() - began)


def pycft(model) -> Answer:
    """With its default settings, to its own end. Handing it the sets is not timed."""
    from pycft import SetCoverSolver

    lists = model.costs.within(0)
    columns = sparse.csr_array(
        (np.ones(len(lists.site)), lists.site, lists.start), shape=(len(model.demand), len(model.sites))
    ).tocsc()
    solver = SetCoverSolver()
    for site, cost in enumerate(model.sites.fixed_cost):
        solver.add_set(
            columns.indices[columns.indptr[site] : columns.indptr[site + 1]].tolist(), cost=float(cost)
        )
    began = time.perf_counter()
    solver.solve(verbose=0)
    return Answer(solver.get_cost(), False, time.perf_counter() - began)

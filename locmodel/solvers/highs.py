"""Mixed-integer programs, built from arrays and solved by HiGHS in this process."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from locmodel.arrays import Bools, Floats, Ints
from locmodel.errors import SolverError
from locmodel.models.forms import Problem
from locmodel.solvers.run import Run

EXACT = "optimal, given the time"
PROVEN = f"a proven gap; {EXACT}"
MOST_ENTRIES = 6_000_000
"""HiGHS needs gigabytes for a larger program, and minutes before it looks at the clock."""
_TYPICAL_VALUE = 1e6
"""HiGHS's tolerances are absolute, so costs are scaled to make the objective about this."""
_LARGEST_COST = 1e13
"""HiGHS takes 1e20 for infinite. Lowering a cost keeps a bound valid."""


class Program:
    """A minimisation whose first columns say which sites are open, within the problem's count."""

    def __init__(
        self, problem: Problem, may_open: Bools | None = None, must_open: Bools | None = None
    ) -> None:
        self.offset = 0.0
        self._problem = problem
        self._columns: list[tuple[Floats, ...]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Floats, ...]] = []
        self.n_columns = self._n_rows = 0
        forced = problem.existing if must_open is None else problem.existing | must_open
        self.sites = self.columns(
            problem.fixed, forced, 1 if may_open is None else may_open | forced, whole=True
        )
        self.put(self.rows(1, problem.least, problem.most), self.sites, 1)

    def columns(self, cost: Floats, lower: ArrayLike = 0, upper: ArrayLike = 1, whole: bool = False) -> Ints:
        """Add variables, and return their indices."""
        self._columns.append(
            tuple(np.broadcast_to(part, len(cost)).astype(float) for part in (cost, lower, upper, whole))
        )
        self.n_columns += len(cost)
        return np.arange(self.n_columns - len(cost), self.n_columns)

    def rows(self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Add empty constraints, and return their indices."""
        self._rows.append(tuple(np.broadcast_to(part, count).astype(float) for part in (lower, upper)))
        self._n_rows += count
        return np.arange(self._n_rows - count, self._n_rows)

    def put(self, row: ArrayLike, column: ArrayLike, value: ArrayLike) -> None:
        """Add to the coefficients."""
        self._entries.append(tuple(np.broadcast_arrays(row, column, value)))

    def open_in(self, values: Floats) -> Bools:
        return values[self.sites] > 0.5

    def solve(
        self,
        run: Run,
        found: Callable[[Floats], object],
        start: Floats | None = None,
        proves: bool = True,
        options: dict[str, Any] | None = None,
    ) -> float:
        """Hand each better solution to `found`, and return a bound: infinity if there is no solution.

        With `proves`, the program holds every plan that is better than the run's best, so that its bound
        is passed on to the run as it rises.
        """
        if run.over or sum(len(row) for row, _, _ in self._entries) > MOST_ENTRIES:
            return -np.inf
        import highspy

        highs, scale = self._loaded(highspy, run, start)
        for name, value in (options or {}).items():
            highs.setOptionValue(name, value)
        failures: list[BaseException] = []

        def unscaled(bound: float) -> float:
            bound = bound / scale * (1 - 1e-10 * np.sign(bound))
            if proves and bound > -np.inf:
                run.prove(min(bound, run.value))
            return bound

        def improved(event: Any) -> None:
            try:
                found(np.array(event.data_out.mip_solution))
            except BaseException as error:  # It must not unwind through HiGHS.
                failures.append(error)

        def look_up(event: Any) -> None:
            if event.data_out.mip_dual_bound < np.inf:
                unscaled(event.data_out.mip_dual_bound)
            event.interrupt(run.over or bool(failures))

        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(look_up)
        highs.setOptionValue("time_limit", max(run.seconds_left, 1e-3))
        highs.run()
        if failures:
            raise failures[0]
        status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            found(np.array(highs.getSolution().col_value))
        # Every variable is bounded, so "unbounded or infeasible" is infeasible.
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
            return unscaled(np.inf) if start is None else -np.inf
        stopped = (known.kOptimal, known.kTimeLimit, known.kInterrupt, known.kSolutionLimit)
        return (
            unscaled(info.mip_dual_bound) if status in stopped and info.mip_dual_bound < np.inf else -np.inf
        )

    def _loaded(self, highspy: Any, run: Run, start: Floats | None) -> tuple[Any, float]:
        cost, lower, upper, whole = map(np.concatenate, zip(*self._columns, strict=True))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_array((value.astype(float), (row, column)), shape=(self._n_rows, self.n_columns)).tocsc()
        matrix.eliminate_zeros()
        typical = 0.0 if start is None else float(cost @ start) + self.offset
        if typical <= 0:
            typical = 100 * float(np.median(cost[cost > 0])) if (cost > 0).any() else _TYPICAL_VALUE
        # Small whole costs are left alone: HiGHS prunes by their being whole.
        plain = np.all(cost == np.floor(cost)) and typical < 1e3 * _TYPICAL_VALUE
        scale = 1.0 if plain else 2.0 ** np.round(np.log2(_TYPICAL_VALUE / typical))

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("parallel", "off")
        problem = self._problem
        if problem.top is None:
            highs.setOptionValue("mip_rel_gap", 0.99 * run.gap)
        else:  # The gap is a fraction of what is gained, not of what is lost.
            highs.setOptionValue("mip_rel_gap", 0.0)
            highs.setOptionValue("mip_abs_gap", 0.99 * run.gap * scale * max(0.0, problem.stated(run.value)))
        status = highs.passModel(
            self.n_columns,
            self._n_rows,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            self.offset * scale,
            np.minimum(cost * scale, _LARGEST_COST),
            lower,
            upper,
            *map(np.concatenate, zip(*self._rows, strict=True)),
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            whole.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the program.")
        if start is not None:
            highs.setSolution(self.n_columns, np.arange(self.n_columns, dtype=np.int32), start)
        return highs, scale

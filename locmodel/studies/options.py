"""The options of `solve`, as one value that a study can hand on, compare and save."""

from __future__ import annotations

from collections.abc import Callable

from attrs import asdict, evolve, frozen

from locmodel.models import Model, Plan
from locmodel.models.forms import Problem, Solution
from locmodel.solvers.dsl import parse
from locmodel.solvers.run import Run
from locmodel.solvers.solve import _require_options, solve_problem
from locmodel.solvers.steps import Solver

Start = Callable[[Problem, Run], Solution | None]


@frozen
class Options:
    solver: Solver | str = "auto"
    time_limit: float = 30
    iterations: int | None = None
    gap: float = 1e-4
    seed: int = 0
    threads: int | None = None

    def checked(self, model: Model) -> Options:
        """These options in one spelling, with the solver as text. Raises InputError as `solve` would."""
        _require_options(
            model, self.solver, self.time_limit, self.iterations, self.gap, self.seed, self.threads
        )
        return evolve(
            self,
            solver=str(parse(self.solver) if isinstance(self.solver, str) else self.solver),
            time_limit=float(self.time_limit),
            iterations=None if self.iterations is None else int(self.iterations),
            gap=float(self.gap),
            seed=int(self.seed),
        )

    def share(self, fraction: float) -> Options:
        """These options with a part of the time."""
        return evolve(self, time_limit=fraction * self.time_limit)

    def solve(self, model: Model, start: Start | None = None, *, explain: bool = True) -> Plan:
        """Solve the model. Without `explain`, no time goes into saying why it is infeasible."""
        return solve_problem(
            model, None if explain else model._reduce(), start=start, **asdict(self, recurse=False)
        )

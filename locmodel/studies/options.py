"""The options of `solve`, as one value that a study can hand on, compare and save."""

from __future__ import annotations

from attrs import frozen

from locmodel.models import Model, Plan
from locmodel.solvers import options
from locmodel.solvers.solve import Start, solve_with

__all__ = ["Options", "Start"]


@frozen
class Options(options.Options):
    def solve(self, model: Model, start: Start | None = None, *, explain: bool = True) -> Plan:
        """Solve the model. Without `explain`, no time goes into saying why it is infeasible."""
        return solve_with(model, self, None if explain else model._reduce(), start)

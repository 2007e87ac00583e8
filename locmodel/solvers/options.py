"""The options of `solve`, as one value that can be checked, handed on, compared and saved."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Self

from attrs import evolve, frozen

from locmodel.errors import InputError
from locmodel.models import Model
from locmodel.solvers.dsl import parse
from locmodel.solvers.run import GAP
from locmodel.solvers.steps import Solver

__all__ = ["GAP", "SEED", "TIME_LIMIT", "Options"]

TIME_LIMIT = 30
SEED = 0


@frozen
class Options:
    """Each is described at `solve`."""

    solver: Solver | str = "auto"
    time_limit: float = TIME_LIMIT
    iterations: int | None = None
    gap: float = GAP
    seed: int = SEED
    threads: int | None = None

    @property
    def chain(self) -> Solver:
        return parse(self.solver) if isinstance(self.solver, str) else self.solver

    def require_valid(self, model: Model) -> None:
        """As far as that can be told before any travel is measured."""
        _require("model", model, isinstance(model, Model), "a model, such as PMedian(...) or load(FILE)")
        solver, seconds, gap = self.solver, self.time_limit, self.gap
        _require("solver", solver, isinstance(solver, Solver | str), "a step, a chain of steps or its text")
        _require(
            "time_limit", seconds, isinstance(seconds, Real) and seconds > 0, "a number of seconds above 0"
        )
        _require("gap", gap, isinstance(gap, Real) and 0 <= gap < 1, "from 0 to below 1 (0.01 for 1%)")
        _require_count("seed", self.seed, 0)
        if self.iterations is not None:
            _require_count("iterations", self.iterations, 1)
        if self.threads is not None:
            _require_count("threads", self.threads, 1, 256)
        self.chain._require_fit(model)

    def checked(self, model: Model) -> Self:
        """These options in one spelling, with the solver as text. Raises InputError as `solve` would."""
        self.require_valid(model)
        return evolve(
            self,
            solver=str(self.chain),
            time_limit=float(self.time_limit),
            iterations=None if self.iterations is None else int(self.iterations),
            gap=float(self.gap),
            seed=int(self.seed),
        )

    def share(self, fraction: float) -> Self:
        """These options with a part of the time."""
        return evolve(self, time_limit=fraction * self.time_limit)


def _require(name: str, value: object, good: bool, wanted: str) -> None:
    if not good or isinstance(value, bool):
        raise InputError(f"'{name}' must be {wanted}, but it is {value!r}.")


def _require_count(name: str, value: object, least: int, most: int | None = None) -> None:
    good = isinstance(value, Integral) and least <= int(value) and (most is None or int(value) <= most)
    span = f", {least} or more" if most is None else f" from {least} to {most}"
    _require(name, value, good, f"a whole number{span}")

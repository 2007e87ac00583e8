"""Which steps there are, and which problems each of them can take."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Literal

from attrs import frozen

from locmodel.models import MODELS, Model
from locmodel.models.forms import Feature, Problem, Solution
from locmodel.solvers.parameters import Parameter

Role = Literal["builds", "improves", "searches", "combines"]
ALL_FEATURES = frozenset(Feature)


@frozen(kw_only=True, eq=False)
class Method:
    """What one step does on one array form."""

    name: str
    form: type[Problem]
    function: Callable[..., Solution | None]
    parameters: tuple[Parameter, ...]
    role: Role
    supports: frozenset[Feature]
    needs: frozenset[Feature]
    because: str
    open_ended: bool
    guarantee: str
    paper: str

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def usage(self) -> str:
        """The step as it is written, with its defaults."""
        arguments = ", ".join(parameter.usage for parameter in self.parameters)
        return f"{self.name}({arguments})" if arguments else self.name

    def objection(self, features: frozenset[Feature]) -> str | None:
        """Why it cannot take a problem of its form with these features, or None if it can."""
        if unmet := features - self.supports - self.needs:
            reason = f"it cannot honour {_words(unmet)}"
        elif unmet := self.needs - features:
            reason = f"it needs {_words(unmet)}"
        else:
            return None
        return f"{reason} ({self.because})" if self.because else reason


def _words(features: frozenset[Feature]) -> str:
    return " or ".join(feature.value for feature in Feature if feature in features)


_methods: dict[str, dict[type[Problem], Method]] = {}


def register(method: Method) -> None:
    """One name may have a method for each form, all with the same parameters."""
    known = _methods.setdefault(method.name, {})
    for other in known.values():
        again = (other.function.__module__, other.function.__qualname__) == (
            method.function.__module__,
            method.function.__qualname__,
        )  # As when a notebook cell is run twice.
        if not again and (other.form is method.form or other.parameters != method.parameters):
            raise ValueError(f"the step '{method.name}' is already defined in {other.function.__module__}")
    known[method.form] = method


@cache
def load_plugins() -> tuple[str, ...]:
    """Import the packages that add steps. Returns a sentence for each one that failed to load."""
    failures = []
    for entry in entry_points(group="locmodel.solvers"):
        try:
            entry.load()
        except Exception as error:  # One broken package must not take the other steps with it.
            failures.append(f"The solver plug-in '{entry.name}' could not be loaded: {error!r}.")
    return tuple(failures)


def named(name: str) -> dict[type[Problem], Method]:
    """The methods of one step, by form; none if there is no such step."""
    if name not in _methods:
        load_plugins()
    return _methods.get(name, {})


def methods(model: Model | type[Model] | str | Problem | None = None) -> list[Method]:
    """Every method; or those that fit a model or problem; or, for a kind of model, those of its form."""
    load_plugins()
    every = [method for name in sorted(_methods) for method in _methods[name].values()]
    if model is None:
        return every
    if isinstance(model, Model | Problem):
        problem = model._reduce() if isinstance(model, Model) else model
        features = problem.features
        return [method for method in every if method.form is type(problem) and not method.objection(features)]
    kind = MODELS[model] if isinstance(model, str) else model
    return [
        method
        for method in every
        if method.form is kind.form and not kind._always - method.supports - method.needs
    ]

"""Location models over GIS files, solved with a proven gap.

The names in `__all__` here and in `locmodel.solvers` are the public interface; the rest may change.
They are imported on first use, so that `import locmodel` loads nothing heavy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": "InfeasibleError InputError Interrupted LocmodelError SolverError",
    "travel": "Matrix Network StraightLine",
    "models": (
        "CapacitatedFacilityLocation CapacitatedKCenter CapacitatedMaxCover CapacitatedPMedian "
        "CapacitatedSetCover Demand KCenter MaxCover PMedian Plan ProbabilisticCoverage SetCover Sites UFL"
    ),
    "solvers": "solve solvers_for",
    "studies": "alternatives closures evaluate sweep",
    "io.model_file": "load",
    "io.results": "read_plan write",
    "io.map": "plot",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in _HOME_OF:
        return getattr(import_module(f"locmodel.{_HOME_OF[name]}"), name)
    if name == "solvers":
        return import_module("locmodel.solvers")
    raise AttributeError(f"module 'locmodel' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__

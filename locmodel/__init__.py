"""Location models over GIS files, solved with a proven gap.

The names in `__all__` here and in `locmodel.solvers` are the public interface; the rest may change.
They are imported on first use, so that `import locmodel` loads nothing heavy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "UFL",
    "Alternative",
    "Alternatives",
    "CapacitatedFacilityLocation",
    "CapacitatedKCenter",
    "CapacitatedMaxCover",
    "CapacitatedPMedian",
    "CapacitatedSetCover",
    "Closure",
    "Closures",
    "Demand",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "KCenter",
    "LocmodelError",
    "Matrix",
    "MaxCover",
    "Model",
    "Network",
    "PMedian",
    "Plan",
    "ProbabilisticCoverage",
    "SavedPlan",
    "SetCover",
    "Sites",
    "SolverError",
    "StraightLine",
    "Sweep",
    "SweepPoint",
    "Travel",
    "alternatives",
    "closures",
    "evaluate",
    "load",
    "plot",
    "read_plan",
    "solve",
    "solvers_for",
    "sweep",
    "write",
]

if TYPE_CHECKING:
    from locmodel import solvers as solvers
    from locmodel.errors import InfeasibleError, InputError, Interrupted, LocmodelError, SolverError
    from locmodel.io.maps.paper import plot
    from locmodel.io.model_file import load
    from locmodel.io.results.saved import SavedPlan, read_plan
    from locmodel.io.results.writing import write
    from locmodel.models import (
        UFL,
        CapacitatedFacilityLocation,
        CapacitatedKCenter,
        CapacitatedMaxCover,
        CapacitatedPMedian,
        CapacitatedSetCover,
        Demand,
        KCenter,
        MaxCover,
        Model,
        Plan,
        PMedian,
        ProbabilisticCoverage,
        SetCover,
        Sites,
    )
    from locmodel.solvers import solve, solvers_for
    from locmodel.studies import (
        Alternative,
        Alternatives,
        Closure,
        Closures,
        Sweep,
        SweepPoint,
        alternatives,
        closures,
        evaluate,
        sweep,
    )
    from locmodel.travel import Matrix, Network, StraightLine, Travel
else:
    _HOMES = {
        "errors": "InfeasibleError InputError Interrupted LocmodelError SolverError",
        "travel": "Matrix Network StraightLine Travel",
        "models": (
            "CapacitatedFacilityLocation CapacitatedKCenter CapacitatedMaxCover CapacitatedPMedian "
            "CapacitatedSetCover Demand KCenter MaxCover Model PMedian Plan ProbabilisticCoverage SetCover "
            "Sites UFL"
        ),
        "solvers": "solve solvers_for",
        "studies": (
            "Alternative Alternatives Closure Closures Sweep SweepPoint alternatives closures evaluate sweep"
        ),
        "io.model_file": "load",
        "io.results.writing": "write",
        "io.results.saved": "SavedPlan read_plan",
        "io.maps.paper": "plot",
    }
    _HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

    def __getattr__(name: str) -> Any:
        if name in _HOME_OF:
            return getattr(import_module(f"locmodel.{_HOME_OF[name]}"), name)
        if name == "solvers":
            return import_module("locmodel.solvers")
        raise AttributeError(f"module 'locmodel' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__

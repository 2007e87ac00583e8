"""Questions that take many solves, or none: today's score, sweeps, closures and the next best plans."""

from locmodel.studies.losses import Closure, Closures, closures
from locmodel.studies.ranking import Alternative, Alternatives, alternatives
from locmodel.studies.scoring import evaluate, today
from locmodel.studies.sweeping import Sweep, SweepPoint, sweep

__all__ = [
    "Alternative",
    "Alternatives",
    "Closure",
    "Closures",
    "Sweep",
    "SweepPoint",
    "alternatives",
    "closures",
    "evaluate",
    "sweep",
    "today",
]

"""Moving each center to the middle of its cluster."""

import numpy as np
from attrs import evolve

from locmodel.arrays import Bools, Floats, Ints
from locmodel.models.assignment import Assignment
from locmodel.models.forms import CapacitatedMinMax, Feature, MinMax, Solution, overloaded
from locmodel.solvers.center.paper.bottleneck import PAPER, assigned
from locmodel.solvers.registry import ALL_FEATURES
from locmodel.solvers.run import Run, better
from locmodel.solvers.shared.draws import travel_from
from locmodel.solvers.steps import step
from locmodel.travel.ranking import check_room


@step(MinMax, CapacitatedMinMax, role="improves", supports=ALL_FEATURES, paper=f"method 3 of {PAPER}")
def recenter(problem: MinMax, start: Solution, run: Run) -> Solution:
    """Move each center to where its cluster's radius is least, and reassign, until nothing changes."""
    plan, seen = start, set()
    while True:
        moved = _moved(problem, plan)
        if moved.open.tobytes() in seen:
            return better(plan, moved) or plan
        seen.add(moved.open.tobytes())
        plan = better(assigned(problem, moved.open, run), moved) or moved
        if run.over:
            return plan


def _moved(problem: MinMax, plan: Solution) -> Solution:
    """The same clusters, each around its best center. Existing sites stay."""
    trips = plan.assignment or Assignment.whole(*problem.nearest_open(plan.open))
    open, site, travel = plan.open.copy(), trips.site.copy(), trips.travel.copy()
    anywhere = Feature.SEPARATE_SITES in problem.features
    for center in np.unique(trips.site[~problem.existing[trips.site]]):
        rows = np.flatnonzero(trips.site == center)
        members, radius = trips.demand[rows], travel[rows].max()
        allowed = ~open & _could_take(problem, members, trips.share[rows], anywhere)
        # A better center must first of all be nearer to the member that is farthest now.
        sites = np.flatnonzero(allowed & (travel_from(problem, members[travel[rows].argmax()]) < radius))
        if len(sites) == 0:
            continue
        check_room(len(members) * len(sites))
        table = problem.costs.subset(members, sites).dense()
        best = table.max(axis=0).argmin()
        if table[:, best].max() < radius:
            open[center], open[sites[best]] = False, True
            site[rows], travel[rows] = sites[best], table[:, best]
    return problem.solution(open, plan.assignment and evolve(trips, site=site, travel=travel))


def _could_take(problem: MinMax, members: Ints, share: Floats, anywhere: bool) -> Bools:
    """The sites that could serve a cluster: those of its members, unless sites are a layer of their own."""
    allowed = np.isin(problem.twin, members) | anywhere
    if isinstance(problem, CapacitatedMinMax):
        allowed &= ~overloaded(np.asarray(problem.load[members] @ share), problem.capacity)
        if problem.self_served:
            allowed &= np.isin(problem.twin, members[share == 1]) | (problem.twin < 0)
    return allowed

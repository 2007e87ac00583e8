"""Random medians with a feasible assignment."""

import numpy as np

from locmodel.models.forms import CapacitatedMinSum, Feature, Solution
from locmodel.solvers.capacitated.clusters import BECAUSE, PAPER, SUPPORTS, Clusters, places
from locmodel.solvers.capacitated.unload import unload
from locmodel.solvers.draws import first_feasible, random_sites
from locmodel.solvers.run import Run
from locmodel.solvers.steps import step
from locmodel.solvers.table import cost_table


@step(
    CapacitatedMinSum,
    role="builds",
    supports=SUPPORTS,
    needs=(Feature.SITE_LIMIT,),
    because=BECAUSE,
    paper=PAPER,
)
def random_start(problem: CapacitatedMinSum, start: Solution | None, run: Run) -> Solution | None:
    """Open random sites, send everyone to the nearest, and move customers off those that are overloaded."""

    def attempt(number: int) -> Solution | None:
        medians = np.flatnonzero(random_sites(problem, run, careful=number > 0))
        cost = cost_table(problem, run)[:, medians]
        cluster = cost.argmin(axis=1)
        fits = unload(cost, cluster, problem.load, places(problem)[medians], run)
        return Clusters(medians, cluster).plan(problem) if fits else None

    return first_feasible(problem, run, attempt)

"""A step for locmodel: the rule of thumb that sites belong where the most people live."""

from typing import Annotated

import numpy as np

from locmodel.solvers import Feature, MinSum, Range, Run, Solution, step


@step(
    MinSum,
    role="builds",
    supports=(Feature.EXISTING, Feature.WEIGHTS),
    needs=(Feature.SITE_LIMIT,),
    because="it opens a given number of sites without looking at how far people go",
)
def busiest(
    problem: MinSum, start: Solution | None, run: Run, *, among: Annotated[int, Range(1)] = 1
) -> Solution:
    """Open the sites that are among the nearest for the most weight."""
    nearest = problem.costs.nearest(among)
    crowd = np.bincount(nearest.site, problem.weight[nearest.demand], problem.n_sites)
    best_first = np.lexsort((-crowd, ~problem.existing))
    open = np.zeros(problem.n_sites, bool)
    open[best_first[: problem.most]] = True
    return problem.solution(open)

"""Small seeded instances, and ways to run a step on them without `solve`."""

from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import shortest_path

import locmodel as lm
from locmodel.solvers import parse
from locmodel.solvers.run import Run


def metric(rng, n):
    """Distances among n points: in the plane, or with many ties along a sparse graph."""
    if rng.random() < 0.5:
        points = rng.uniform(0, 100, (n, 2)) ** rng.choice([1, 2])
        return np.linalg.norm(points[:, None] - points, axis=2)
    edges = np.triu(rng.integers(1, 30, (n, n)) * (rng.random((n, n)) < rng.choice([0, 0.1, 0.5])), 1)
    for node in range(1, n):
        edges[rng.integers(node), node] = rng.integers(1, 4)
    return shortest_path(edges, directed=False)


def model(kind, travel, weight=None, load=None, sites=None, **keys):
    n, m = travel.shape
    demand = lm.Demand.from_arrays(weight, load=load, count=n)
    return kind(
        demand=demand, sites=lm.Sites.from_arrays(m, **(sites or {})), travel=lm.Matrix(travel), **keys
    )


def status(existing):
    return np.where(existing, "existing", "candidate")


def applied(solver, problem, start=None, seed=0, iterations=3):
    return parse(solver).apply(problem, start, Run.begin(problem, iterations=iterations, seed=seed, gap=0))


def subsets(m, sizes=None):
    for size in range(1, m + 1) if sizes is None else sizes:
        for chosen in combinations(range(m), size):
            yield np.isin(np.arange(m), chosen)

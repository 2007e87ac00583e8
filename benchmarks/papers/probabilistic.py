"""Mutoh et al.: greedy by gain and by ratio on the power grid, and lazy against eager evaluation."""

import argparse

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path

import locmodel as lm
from benchmarks.common import data, table
from locmodel.arrays import Floats
from locmodel.solvers import greedy

REFERENCE = {  # Recomputed apart from this package, with the same draw of costs: the paper has only charts.
    1: ("4844.582 (81)", "4844.582 (81)", "4925.58"),
    100: ("4686.211 (78)", "4754.493 (79)", "4895.20"),
    1000: ("4349.274 (54)", "4402.524 (54)", "4741.74"),
}
RULES = ("gain", "ratio")


def power_grid() -> Floats:
    """The hops between all nodes."""
    graph = nx.read_gml(data("graphs/power.gml"), label="id")
    return shortest_path(nx.to_scipy_sparse_array(graph), unweighted=True)


def model_at(travel: lm.Matrix, nodes: int, fmax: float) -> lm.ProbabilisticCoverage:
    return lm.ProbabilisticCoverage(
        demand=lm.Demand.from_arrays(count=nodes),
        sites=lm.Sites.from_arrays(nodes, fixed_cost=np.random.default_rng(0).uniform(1, fmax, nodes)),
        travel=travel,
        decay={"kind": "inverse", "scale": 1},
    )


def values(travel: lm.Matrix, nodes: int) -> None:
    rows = []
    for fmax in (1, 10, 100, 1000, 9000):
        plans = [lm.solve(model_at(travel, nodes, fmax), greedy(rule=rule), time_limit=600) for rule in RULES]
        bound = min(plan.bound for plan in plans)
        ours = [f"{plan.objective:.3f} ({len(plan.open)})" for plan in plans] + [f"{bound:.2f}"]
        reference = ", ".join(REFERENCE.get(fmax, ()))
        rows.append([fmax, *ours, f"{plans[1].objective / bound:.1%}", reference])
    header = ["fmax", "Gain (sites)", "Ratio (sites)", "Bound", "Ratio / bound", "Reference"]
    table("Objective on the power grid:", header, rows)


def times(travel: lm.Matrix, nodes: int) -> None:
    rows = []
    for fmax in REFERENCE:
        for rule in RULES:
            model = model_at(travel, nodes, fmax)
            eager, lazy = (
                lm.solve(model, greedy(rule=rule, lazy=lazy), time_limit=600) for lazy in (False, True)
            )
            slow, quick = eager.seconds["solve"], lazy.seconds["solve"]
            same = "yes" if list(eager.open) == list(lazy.open) else "NO"
            rows.append([fmax, rule, f"{slow:.2f}", f"{quick:.2f}", f"{slow / quick:.1f}", same])
    table(
        "Seconds in the solver, on one thread:",
        ["fmax", "Rule", "Eager", "Lazy", "Eager / lazy", "Same sites"],
        rows,
    )


def main() -> None:
    parts = {"values": values, "times": times}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts))
    only = parser.parse_args().only
    hops = power_grid()
    travel = lm.Matrix(hops)
    for name in [only] if only else parts:
        parts[name](travel, len(hops))


if __name__ == "__main__":
    main()

"""Kotani, Yamaguchi and Masuda: four starts for the capacitated k-center, with and without recentering."""

import math

import numpy as np

import locmodel as lm
from benchmarks.common import options, run_all, table

INPUTS = [(n, math.ceil(math.sqrt(room * n))) for room in (1, 2) for n in (50, 100, 150, 200)]
PAPER = {  # Its tables 1 and 2, on graphs that it does not publish.
    "khuller_sussmann": (10, 20, 27, 28, 10, 8, 15, 28),
    "khuller_sussmann | reassign": (10, 13, 12, 18, 10, 8, 15, 18),
    "random_start": (14, 13, 17, 17, 8, 10, 16, 18),
    "farthest_first": (8, 11, 12, 15, 6, 6, 9, 14),
    "reverse_greedy": (7, 9, 9, 14, 6, 5, 8, 13),
    "khuller_sussmann | recenter": (6, 7, 10, 16, 7, 6, 9, 15),
    "random_start | recenter": (9, 9, 10, 17, 5, 8, 10, 14),
    "farthest_first | recenter": (8, 7, 9, 15, 6, 6, 9, 14),
    "reverse_greedy | recenter": (6, 8, 9, 14, 6, 5, 8, 13),
}
PAPER_SECONDS = {
    "khuller_sussmann": (6903, 5816),
    "farthest_first | recenter": (80, 136),
    "reverse_greedy": (38585, 46634),
}


def instance(n: int, k: int, seed: int, self_served: bool) -> lm.CapacitatedKCenter:
    """Points in a square, their distances rounded up to 1..30, and k centers of capacity k."""
    points = np.random.default_rng([n, seed]).uniform(0, 30 / math.sqrt(2), (n, 2))
    return lm.CapacitatedKCenter(
        demand=lm.Demand.from_arrays(count=n),
        sites=lm.Sites.from_arrays(n, capacity=k),
        travel=lm.Matrix(np.ceil(np.linalg.norm(points[:, None] - points, axis=2))),
        k=k,
        self_served=self_served,
    )


def outcome(solver: str, n: int, k: int, seed: int) -> tuple[float, float]:
    """The radius and the seconds. Centers serve themselves except in the paper's baseline."""
    model = instance(n, k, seed, self_served=solver != "khuller_sussmann")
    plan = lm.solve(model, solver, time_limit=600, seed=seed, threads=1)
    return plan.objective, plan.seconds["solve"]


def radii(seeds: range, jobs: int) -> None:
    found = run_all(
        outcome, [(solver, *size, seed) for solver in PAPER for size in INPUTS for seed in seeds], jobs
    )
    ours = np.reshape([radius for radius, _ in found.values()], (len(PAPER), len(INPUTS), -1)).mean(axis=2)
    table(
        f"Longest trip by n and k, mean of {len(seeds)} synthetic instances; the paper's in brackets:",
        ["Solver", *(f"{n}, {k}" for n, k in INPUTS), "Mean"],
        [
            [
                f"`{solver}`",
                *(f"{x:.1f} ({y})" for x, y in zip(row, paper, strict=True)),
                f"{row.mean():.1f} ({np.mean(paper):.1f})",
            ]
            for (solver, paper), row in zip(PAPER.items(), ours, strict=True)
        ],
    )


def times(seeds: range, jobs: int) -> None:
    sizes = [size for size in INPUTS if size[0] == 200]
    found = run_all(
        outcome, [(solver, *size, seed) for solver in PAPER_SECONDS for size in sizes for seed in seeds], jobs
    )
    slowest = np.reshape(
        [seconds for _, seconds in found.values()], (len(PAPER_SECONDS), len(sizes), -1)
    ).max(axis=2)
    table(
        f"Seconds at n = 200, the slowest of {len(seeds)} instances; the paper's, at 450 MHz, in brackets:",
        ["Solver", *(f"k = {k}" for _, k in sizes)],
        [
            [f"`{solver}`", *(f"{x:.2f} ({y:,})" for x, y in zip(row, paper, strict=True))]
            for (solver, paper), row in zip(PAPER_SECONDS.items(), slowest, strict=True)
        ],
    )


def main() -> None:
    parts = {"radii": radii, "times": times}
    parser = options(__doc__)
    parser.add_argument("--only", choices=list(parts))
    parser.add_argument("--runs", type=int, default=10, help="instances of each size")
    given = parser.parse_args()
    for name in [given.only] if given.only else parts:
        parts[name](range(given.runs), given.jobs)


if __name__ == "__main__":
    main()

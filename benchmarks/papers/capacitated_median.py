"""Miyake et al.: k-opt local search for the capacitated p-median, on the six SJC instances."""

import numpy as np

from benchmarks.common import options, percent_above, run_all, table

MEDIANS = {"SJC1": 10, "SJC2": 15, "SJC3a": 25, "SJC3b": 30, "SJC4a": 30, "SJC4b": 40}
PAPER = {  # The mean run on each instance; then over all six the best run and the mean run.
    "genetic(kopt)": (0.00, 0.17, 0.33, 0.28, 1.33, 0.92, 0.14, 0.51),
    "multistart(random_start | kopt)": (0.40, 0.92, 2.87, 3.65, 4.80, 4.76, 1.85, 2.90),
    "genetic(best_shift)": (0.00, 0.09, 0.54, 0.68, 1.08, 0.87, 0.18, 0.54),
    "multistart(random_start | best_shift)": (1.06, 1.17, 3.20, 3.44, 5.20, 4.63, 2.34, 3.12),
}


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--search", nargs="+", choices=["kopt", "best_shift"], default=["kopt", "best_shift"])
    parser.add_argument("--seeds", type=int, default=3, help="runs an instance (the paper: 10)")
    parser.add_argument(
        "--time", type=float, default=1.0, help="seconds a run, as a multiple of p (the paper: 1)"
    )
    given = parser.parse_args()
    solvers = [solver for solver in PAPER if any(search in solver for search in given.search)]
    cases = [
        (f"lorena/{name}.dat", "lorena", solver, given.time * p, seed)
        for solver in solvers
        for name, p in MEDIANS.items()
        for seed in range(given.seeds)
    ]
    found = np.reshape(
        list(run_all(percent_above, cases, given.jobs).values()), (len(solvers), len(MEDIANS), -1)
    )
    rows = []
    for solver, runs in zip(solvers, found, strict=True):
        ours = [*runs.mean(axis=1), runs.min(axis=1).mean(), runs.mean()]
        rows.append(
            [f"`{solver}`", *(f"{x:.2f} ({y:.2f})" for x, y in zip(ours, PAPER[solver], strict=True))]
        )
    table(
        f"% above the optimum, the paper's in brackets. Runs an instance: {given.seeds}, each of "
        f"{given.time:g} x p seconds on one thread, or until it reaches the optimum:",
        ["Solver", *MEDIANS, "Best run", "Mean run"],
        rows,
    )


if __name__ == "__main__":
    main()

"""Kishida, Yagiura and Ibaraki: local search with 1, 2 and 3 flips on OR-Library's set cover classes."""

import numpy as np

from benchmarks.common import options, percent_above, run_all, table

CLASSES = {"4": 10, "5": 10, "6": 5, "a": 5, "b": 5, "c": 5, "d": 5}
PAPER = {
    ("grasp", 1): (2.212, 2.571, 1.446, 3.731, 1.519, 5.590, 4.685),
    ("grasp", 2): (0.240, 0.537, 0.290, 1.117, 0.263, 2.567, 1.898),
    ("grasp", 3): (0.047, 0.100, 0.0, 0.336, 0.0, 0.811, 0.274),
    ("row_greedy", 1): (5.035, 5.477, 4.386, 4.351, 2.339, 5.201, 5.265),
    ("row_greedy", 2): (2.353, 2.847, 2.721, 2.326, 1.569, 3.433, 3.735),
    ("row_greedy", 3): (np.nan, 0.909, 0.780, 1.232, 0.250, 1.653, 1.589),  # The first is illegible.
}


def main() -> None:
    parser = options(__doc__)
    parser.add_argument(
        "--start", nargs="+", choices=["grasp", "row_greedy"], default=["grasp", "row_greedy"]
    )
    parser.add_argument("--flips", nargs="+", type=int, choices=[1, 2, 3], default=[1, 2, 3])
    parser.add_argument("--seconds", type=float, default=10.0, help="for each instance")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rows = []
    for (start, h), paper in PAPER.items():
        if start not in given.start or h not in given.flips:
            continue
        solver = f"multistart({start} | flip({h}))"
        cases = [
            (f"orlib-scp/scp{name}{number + 1}.txt", "orlib-scp", solver, given.seconds, given.seed)
            for name, size in CLASSES.items()
            for number in range(size)
        ]
        found = np.array(list(run_all(percent_above, cases, given.jobs).values()))
        ours = [part.mean() for part in np.split(found, np.cumsum(list(CLASSES.values()))[:-1])]
        rows.append(
            [
                f"`{start} | flip({h})`",
                *(f"{x:.3f} ({y:.3f})".replace("nan", "?") for x, y in zip(ours, paper, strict=True)),
            ]
        )
    table(
        f"Mean % above the optimum, the paper's in brackets. One run an instance, of {given.seconds:g} s "
        "on one thread, or until it reaches the optimum:",
        ["In `multistart`", *(name.upper() for name in CLASSES)],
        rows,
    )


if __name__ == "__main__":
    main()

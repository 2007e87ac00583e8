"""How long the command takes to end after Ctrl-C, on the synthetic cities of `benchmarks.scale`.

Each row is one run, which gets SIGINT some seconds after a line of its progress. Windows cannot send that.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import table
from benchmarks.scale import works, write_city


class Moment(NamedTuple):
    name: str
    cue: str
    """The start of a line of progress, or nothing for the start of the process."""
    after: float
    words: str = "solve"
    compiled: bool = True


SOLVING = Moment("solving", "Solving: best", 5)
QUICK = "solve --solver construct"
MORE = {
    "p-median": [
        Moment("importing", "", 0.5),
        Moment("reading a table", "Reading homes", 0.2),
        Moment("starting to solve", "Solving", 0.3),
        Moment("compiling", "Compiling", 2, compiled=False),
        Moment("writing", "Writing demand", 0.3, QUICK),
        Moment("drawing", "Drawing", 1.5, QUICK),
        Moment("making the report", "Writing report", 0.5, QUICK),
        Moment("a sweep", "Solving points", 4, "sweep --vary add=10..13"),
        Moment("closures", "Closing sites", 2, "closures --solver construct"),
    ],
    "p-median, streets": [
        Moment("reading a GeoPackage", "Reading streets", 0.3),
        Moment("joining the streets", "Joining", 0.5),
        Moment("measuring travel", "Measuring", 1),
    ],
    "probabilistic-coverage": [Moment("checking", "Solving", 4.8, "solve --time-limit 4")],
    "capacitated-k-center": [Moment("checking", "Solving", 4.8, "solve --time-limit 4")],
}


def press(file: Path, moment: Moment, scratch: Path) -> list[object]:
    """The seconds from SIGINT to the end, the exit code, and whether a plan was written."""
    out = scratch / "out"
    command = [sys.executable, "-m", "locmodel", *moment.words.split(), str(file), "--out", str(out)]
    caches = {"LOCMODEL_CACHE": str(scratch / "cache")}
    caches |= {} if moment.compiled else {"NUMBA_CACHE_DIR": str(scratch / "numba")}
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=os.environ | caches, text=True
    ) as process:
        assert process.stderr is not None
        if moment.cue:
            next((line for line in process.stderr if line.startswith(moment.cue)), None)
        time.sleep(moment.after)
        if process.poll() is not None:
            return ["ended before", process.returncode, ""]
        process.send_signal(signal.SIGINT)
        pressed = time.perf_counter()
        process.communicate()
    written = "yes" if (out / "solution.json").exists() else "no"
    return [f"{time.perf_counter() - pressed:.1f}", process.returncode, written]


def measure(name: str, scale: float, only: list[str] | None) -> Iterator[list[object]]:
    points, sites, _, keys = works(scale)[name]
    with tempfile.TemporaryDirectory() as folder:
        file = write_city(Path(folder), name, points, sites, keys, scale)
        for moment in (SOLVING, *MORE.get(name, ())):
            if only is None or moment.name in only:
                with tempfile.TemporaryDirectory() as scratch:
                    row = [name, moment.name, *press(file, moment, Path(scratch))]
                print(*row, sep=", ", file=sys.stderr)
                yield row


def main() -> None:
    names = list(works(1))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="0.1 for a tenth of the points and sites")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--moments", nargs="+", help="such as solving, or drawing")
    given = parser.parse_args()
    rows = [row for name in given.only for row in measure(name, given.scale, given.moments)]
    table("After Ctrl-C:", ["Model", "Pressed while", "Seconds", "Exit code", "Plan written"], rows)


if __name__ == "__main__":
    main()

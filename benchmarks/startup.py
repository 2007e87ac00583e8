"""The whole command, map and report included: the first run ever, which compiles, and a later one."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.common import data, table

EXAMPLES = Path(__file__).parent.parent / "examples"


def seconds(file: Path, folder: str) -> float:
    command = [sys.executable, "-m", "locmodel", "solve", str(file), "--out", f"{folder}/plan"]
    caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/fonts"}
    began = time.perf_counter()
    subprocess.run(command, env=os.environ | caches, capture_output=True, check=True)
    return time.perf_counter() - began


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as cambridge:
        for source in data("best_known.csv").parent.parent / "places" / "cambridge", EXAMPLES / "cambridge":
            for file in source.iterdir():
                shutil.copyfile(file, Path(cambridge, file.name))
        files = {
            "Cambridge, `p-median` on streets": Path(cambridge, "fire-stations.yaml"),
            "The town, `capacitated-k-center`, which needs the most kernels": EXAMPLES
            / "town"
            / "capacitated-k-center.yaml",
        }
        for name, file in files.items():
            with tempfile.TemporaryDirectory() as folder:
                first, *later = (seconds(file, folder) for _ in range(6))
                spread = f"{median(later):.1f} s ({min(later):.1f} to {max(later):.1f})"
                rows.append([name, f"{first:.1f} s", spread])
    table("The whole command:", ["Model", "First run ever", "Median of 5 later runs"], rows)


if __name__ == "__main__":
    main()

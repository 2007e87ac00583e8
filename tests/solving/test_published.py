"""Published optima, through the default solver."""

import csv
import re

import pytest

import locmodel as lm
from locmodel.io.model_file.settings import settings


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        (r"/cap([7-9]\d|1\d\d)\.txt ufl", 28),
        (r"/cap\d+\.txt capacitated-facility-location", 37),
        (r"/scp4\d+\.txt", 10),
        (r"/pmed(\d|10)\.txt p-median", 10),
        (r"/pmed(\d|10)\.txt k-center", 10),
        (r"/pmedcap1-0[1-5]\.txt", 5),
        (r"/p550-1\.txt", 1),
    ],
)
def test_the_published_optimum_is_found_and_proven(data, pattern, count):
    with (data / "benchmarks" / "best_known.csv").open(encoding="utf-8", newline="") as lines:
        rows = [row for row in csv.DictReader(lines) if re.search(pattern, "{file} {model}".format(**row))]
    assert len(rows) == count
    for row in rows:
        keys = {"model": row["model"], **settings(row["settings"].split())}
        model = lm.load(data / "benchmarks" / row["file"], format=row["format"], set=keys)
        plan = lm.solve(model, gap=1e-7, time_limit=60)
        expected = row["file"], "optimal", pytest.approx(float(row["value"]), abs=0.006)
        assert (row["file"], plan.status, plan.objective) == expected

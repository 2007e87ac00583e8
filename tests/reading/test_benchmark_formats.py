"""The benchmark formats, on files small enough to work out by eye."""

import csv

import numpy as np
import pytest

import locmodel as lm
from locmodel.io.model_file.settings import settings
from locmodel.io.readers.benchmarks import FORMATS
from tests.reading.samples import BENCHMARKS
from tests.reading.town import refusal, says, write

INF = np.inf


@pytest.fixture
def load(tmp_path):
    def read(format, text=None, **changes):
        text = BENCHMARKS[format] if text is None else text
        changes = {"p": 1} | changes if format == "tsplib" else changes
        return lm.load(write(tmp_path / "b.txt", text), format=format, set=changes)

    return read


@pytest.mark.parametrize(
    ("format", "model", "travel", "load_", "capacity", "cost"),
    [
        ("orlib-scp", "set-cover", [[0, INF, 0], [INF, 0, INF]], [1, 1], None, [4, 5, 6]),
        ("orlib-rail", "set-cover", [[0, INF, 0], [INF, 0, 0]], [1, 1], None, [4, 5, 6]),
        ("orlib-cap", "ufl", [[1, 2], [3, 4], [5, 6.5]], [7, 8, 9], [20, 30], [100, 0]),
        ("orlib-pmed", "p-median", [[0, 9, 9], [9, 0, 0], [9, 0, 0]], [1, 1, 1], None, None),
        ("orlib-pmedcap", "capacitated-p-median", [[0, 1], [1, 0]], [3, 4], [9, 9], None),
        ("lorena", "capacitated-p-median", [[0, 2**0.5], [2**0.5, 0]], [3, 4], [8, 9], None),
        ("ufllib", "ufl", [[1, 4], [2, 5], [3, 6]], [1, 1, 1], None, [10, 20]),
        ("tsplib", "p-median", [[0, 2**0.5], [2**0.5, 0]], [1, 1], None, None),
        ("cpcenter", "capacitated-k-center", [[0, 5], [5, 0]], [3, 4], [8, 9], None),
    ],
)
def test_layouts(load, format, model, travel, load_, capacity, cost):
    found = load(format, BENCHMARKS[format].replace("\n", " \r"))
    assert found.key == model and set(found.demand.weight) == {1} and found.sites.ids[0] == "1"
    np.testing.assert_allclose(found.costs.dense(), travel)
    np.testing.assert_equal(
        [found.demand.load, found.sites.capacity, found.sites.fixed_cost], [load_, capacity, cost]
    )


@pytest.mark.parametrize("format", FORMATS)
def test_every_cut_is_refused(load, format):
    text = BENCHMARKS[format].removesuffix("EOF\n").rstrip()
    for end in [at for at, letter in enumerate(text) if letter.isspace()]:
        says(refusal(load, format, text[:end]), "b.txt")
    says(refusal(load, format, text[: text.rindex(" ")]), "cut off")
    says(refusal(load, format, text + " 1"), "b.txt")


@pytest.mark.parametrize(
    ("format", "text", "part"),
    [
        ("orlib-scp", "4000000 4000000 1", "cut off"),
        ("orlib-scp", "1 1 5 1 2", "column 2"),
        ("orlib-rail", "4000000 1 1 1 1", "far more"),
        ("orlib-cap", "1e12 1e12", "limit of 5,000,000"),
        ("orlib-pmed", "1000000 0 1", "limit of 10,000"),
        ("lorena", "2 3", "number of medians"),
        ("cpcenter", "1 1\n0\nnan 1", "line 3, has 'nan'"),
        ("cpcenter", "1 1\n-1 1 1", "line 2, has a negative"),
        ("tsplib", BENCHMARKS["tsplib"].replace("EUC_2D", "GEO"), "only EUC_2D"),
        ("orlib-spc", "", "Did you mean 'orlib-scp'"),
    ],
)
def test_bad_files(load, format, text, part):
    says(refusal(load, format, text), part)


def test_the_count_follows_the_model(load):
    assert load("orlib-pmed", model="k-center").k == 2
    assert load("cpcenter", model="p-median").p == 1
    assert load("orlib-pmed", add=1).p is None
    assert load("orlib-pmed", model="set-cover", radius=3).radius == 3
    says(refusal(load, "orlib-pmed", model="set-cover", radius=3, p=1), "'p' is not a key")


def test_instance_options(load):
    assert load("tsplib", **{"instance.rounding": "floor"}).costs.dense()[0, 1] == 1
    says(refusal(load, "lorena", **{"instance.rounding": "floor"}), "does not apply")
    open_ended, model = "1 1 capacity 5. 2 3", "capacitated-facility-location"
    says(refusal(load, "orlib-cap", open_ended, model=model), "instance.capacity")
    assert load("orlib-cap", open_ended, model=model, **{"instance.capacity": 8}).sites.capacity[0] == 8
    several = "2\n" + BENCHMARKS["orlib-pmedcap"] + "2 0\n1 1 6\n1 0 0 5\n"
    says(refusal(load, "orlib-pmedcap", several), "2 problems", "instance.problem")
    assert list(load("orlib-pmedcap", several, **{"instance.problem": 2}).demand.load) == [5]


def test_a_benchmark_without_its_format(tmp_path):
    says(refusal(lm.load, write(tmp_path / "b.txt", BENCHMARKS["lorena"])), "--format", "lorena")


def test_a_published_file_of_each_family_loads(data):
    with (data / "benchmarks" / "best_known.csv").open(encoding="utf-8") as file:
        cases = {(case["format"], case["file"].split("/")[-1][:3]): case for case in csv.DictReader(file)}
    for case in cases.values():
        changes = {"model": case["model"]} | settings(case["settings"].split())
        assert (
            lm.load(data / "benchmarks" / case["file"], format=case["format"], set=changes).key
            == case["model"]
        )

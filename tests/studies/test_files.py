import json
import os
import shutil
from pathlib import Path

import pytest

import locmodel as lm
from locmodel.io.model_file import ModelFile
from locmodel.io.studies import closures_file, evaluate_file, sweep_file, variations
from locmodel.travel.paths import costs
from locmodel.travel.paths.routes import Routes

TOWN = Path(__file__).parents[2] / "examples" / "town"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..4", [1, 2, 3, 4]),
        ("3..1", [3, 2, 1]),
        ("1..2, 5,10..20:10", [1, 2, 5, 10, 20]),
        ("0.1..0.3:0.1", [0.1, 0.2, 0.3]),
        ("400..900:200 m", ["400 m", "600 m", "800 m"]),
        ("4 min..5 min", ["4 min", "5 min"]),
        ("800 m,0.5 mi", ["800 m", "0.5 mi"]),
        ("true,false,null", [True, False, None]),
        ("best_of(a, b) | c,mip", ["best_of(a, b) | c", "mip"]),
        ("{column: POP, times: 2},'a,b'", [{"column": "POP", "times": 2}, "a,b"]),
        ("../a.csv,St John's,St Anne's", ["../a.csv", "St John's", "St Anne's"]),
    ],
)
def test_values_are_read(text, values):
    assert repr(variations([f"key={text}"])) == repr({"key": values})


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([], "needs --vary"),
        (["p"], "takes KEY=VALUES"),
        (["p=1,,2"], "takes KEY=VALUES"),
        (["p=1.."], "not a range"),
        (["p=1...4"], "not a range"),
        (["share=0.5..0.9"], "needs a step"),
        (["p=1..4:0"], "needs a step"),
        (["radius=500 m..2 km"], "mixes units"),
        (["radius=1..999999999"], "larger step"),
        (["p=1", "p=2"], "twice"),
        (["p=1", "add=2"], "Keep one"),
    ],
)
def test_bad_values_are_refused(texts, message):
    with pytest.raises(lm.InputError, match=message):
        variations(texts)


def test_any_key_is_varied_and_the_streets_are_searched_once(monkeypatch):
    monkeypatch.setenv("LOCMODEL_CACHE", "off")
    searches, table = [], Routes.table
    monkeypatch.setattr(Routes, "table", lambda *arguments: searches.append(1) or table(*arguments))
    path = TOWN / "capacitated-p-median.yaml"
    study = sweep_file(ModelFile.read(path), ["demand.load.times=0.05,0.9", "add=1..2"])
    assert len(searches) == 1
    assert [point.status for point in study.points] == ["optimal", "optimal", "infeasible", "infeasible"]
    alone = lm.solve(lm.load(path, set={"demand.load.times": 0.05, "add": 1}))
    assert study.rows[0]["objective"] == pytest.approx(alone.objective, rel=1e-4)


def test_a_varied_option_beats_a_flag_which_beats_the_file():
    file = ModelFile.read(TOWN / "fire-stations.yaml", set={"seed": 1})
    assert sweep_file(file, ["add=1"], seed=None).points[0].plan.seed == 1
    assert sweep_file(file, ["add=1"], seed=2).points[0].plan.seed == 2
    assert sweep_file(file, ["seed=3"], seed=2).points[0].plan.seed == 3


@pytest.mark.parametrize("table_pairs", [costs.TABLE_PAIRS, 0])
def test_streets_changed_under_the_same_name_and_date_are_noticed(tmp_path, monkeypatch, table_pairs):
    monkeypatch.setattr(costs, "TABLE_PAIRS", table_pairs)
    town = shutil.copytree(TOWN, tmp_path / "town")

    def point():
        return sweep_file(
            ModelFile.read(town / "fire-stations.yaml"), ["add=1"], store=tmp_path / "saved"
        ).points[0]

    first = point()
    assert point().resumed
    streets = town / "streets.geojson"
    data, stat = json.loads(streets.read_text("utf-8")), streets.stat()
    for street in data["features"]:
        street["properties"]["SPEED"] *= 2
    streets.write_text(json.dumps(data))
    os.utime(streets, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    faster = point()
    assert not faster.resumed
    assert faster.plan.objective < 0.6 * first.plan.objective


def test_a_solved_plan_scores_its_own_objective():
    file = ModelFile.read(TOWN / "capacitated-p-median.yaml")
    plan = lm.solve(file.model, gap=0)
    assert evaluate_file(file, plan.open).objective == pytest.approx(plan.objective)
    assert sorted(loss.site for loss in closures_file(file, open=plan.open).losses) == sorted(plan.open)

"""Real places give their reference values, from the command line and from Python alike."""

import json
import shutil
from pathlib import Path

import geopandas
import pandas as pd
import pytest

import locmodel as lm
from tests.cli.running import answer
from tests.outputs.plans import TOWN


@pytest.fixture
def cambridge(data):
    """The example's model files, with the city's files beside them."""
    for file in [
        *(data / "places" / "cambridge").glob("*.geojson"),
        *(TOWN.parent / "cambridge").glob("*.yaml"),
    ]:
        shutil.copyfile(file, file.name)


def test_cambridge_fire_stations(cambridge):
    printed = answer("solve", "fire-stations.yaml")
    assert printed["status"] == "optimal"
    assert printed["today"]["metrics"]["mean_travel"] == pytest.approx(940, rel=0.02)
    assert printed["metrics"]["mean_travel"] == pytest.approx(891, rel=0.02)

    read = geopandas.read_file
    model = lm.PMedian(
        demand=lm.Demand.from_layer(read("DEMOGRAPHICS_Blocks2000.geojson"), id="BLOCK_ID", weight="POP_LAB"),
        sites=[
            lm.Sites.from_layer(read("PUBLICSAFETY_FireStations.geojson"), status="existing"),
            lm.Sites.from_layer(read("LANDMARK_MunicipalBuildings.geojson")),
        ],
        travel=lm.Network.from_layer(
            read("TRANS_Centerlines.geojson"), oneway="Direction", direction="from-site"
        ),
        add=2,
    )
    assert lm.solve(model).objective == pytest.approx(printed["objective"])


def test_cambridge_shelters(cambridge):
    nearest = answer("evaluate", "shelters.yaml", "--set", "demand.load=0", "--no-map")
    assert nearest["metrics"]["mean_travel"] == pytest.approx(810, rel=0.02)
    plan = answer("solve", "shelters.yaml", "--no-map")
    assert plan["objective"] < plan["today"]["objective"]
    assert all(site["load"] <= site["capacity"] + 1e-6 for site in plan["metrics"]["sites"].values())


@pytest.mark.parametrize(
    ("kind", "keys", "objective"),
    [
        (lm.PMedian, {"p": 4}, 2_848_268_129.71),
        (lm.KCenter, {"k": 4}, 7403.064),
        (lm.MaxCover, {"p": 4, "radius": 5000}, 875_247),
        (lm.SetCover, {"radius": 5000}, 8),
    ],
)
def test_san_francisco(kind, keys, objective, data):
    tracts, table, stores = sorted((data / "places" / "san_francisco").glob("*.csv"))
    layers = {
        "demand": {"path": str(tracts), "id": "NAME", "weight": "POP2000"},
        "sites": {"path": str(stores), "id": "NAME"},
        "travel": {"matrix": str(table), "demand": "DestinationName", "site": "name", "value": "distance"},
    }
    Path("model.yaml").write_text(json.dumps({"model": kind.key, **keys, **layers}))
    printed = answer("solve", "model.yaml", "--no-map")
    assert (printed["status"], printed["objective"]) == ("optimal", pytest.approx(objective, rel=1e-7))
    assert "060750479.01," in Path("model-plan/allocation.csv").read_text()

    wide = pd.read_csv(table).pivot(index="DestinationName", columns="name", values="distance")
    people = pd.read_csv(tracts).set_index("NAME")["POP2000"][wide.index]
    sides = {"demand": lm.Demand.from_arrays(people), "sites": lm.Sites.from_arrays(ids=wide.columns)}
    assert lm.solve(kind(**sides, travel=lm.Matrix(wide.to_numpy()), **keys)).objective == pytest.approx(
        objective
    )

"""The example town, and model files about it, for tests that write it in other forms."""

import json
from functools import cache
from pathlib import Path

import geopandas
import pandas as pd
import pytest

import locmodel as lm

EXAMPLES = Path(__file__).parents[2] / "examples"
TOWN = EXAMPLES / "town"
METRES, FEET = "EPSG:26915", "EPSG:3417"


def layer(name):
    return geopandas.read_file(TOWN / f"{name}.geojson")


@cache
def clean():
    blocks = lm.Demand.from_layer(layer("blocks"), id="BLOCK_ID", weight="POP")
    return lm.PMedian(demand=blocks, sites=lm.Sites.from_layer(layer("sites"), id="SITE_ID"), p=4)


def block_table():
    """The blocks as a table, with the points that stand for them."""
    demand = clean().demand
    columns = {"BLOCK_ID": demand.ids, "POP": demand.weight.astype(int), "DISTRICT": demand.frame["DISTRICT"]}
    return pd.DataFrame(columns | {"lon": demand.xy[:, 0], "lat": demand.xy[:, 1]})


def model_file(folder, **keys):
    """A p-median of the town, with these keys in place of its own."""
    usual = {
        "model": "p-median",
        "p": 4,
        "demand": {"path": str(TOWN / "blocks.geojson"), "id": "BLOCK_ID", "weight": "POP"},
        "sites": {"path": str(TOWN / "sites.geojson"), "id": "SITE_ID"},
    }
    lines = [f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in (usual | keys).items()]
    return write(folder / "model.yaml", "\n".join(lines))


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def refusal(action, *arguments, **keys):
    """The message with which the input is refused."""
    with pytest.raises(lm.InputError) as caught:
        action(*arguments, **keys)
    return str(caught.value)


def says(message, *parts):
    assert [part for part in parts if part not in message] == [], message

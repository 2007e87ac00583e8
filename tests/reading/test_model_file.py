"""The model file: its keys, --set, joins, and bad input traced to a line."""

import pickle
import shutil

import pytest

import locmodel as lm
from locmodel.io.model_file import ModelFile
from locmodel.io.model_file.settings import settings
from tests.reading.town import TOWN, block_table, layer, model_file, refusal, says, write

pytestmark = pytest.mark.filterwarnings("error")

GOOD = """\
model: p-median
p: 2
demand:
  path: blocks.geojson
  id: BLOCK_ID
  weight: POP
sites:
  - {path: stations.geojson, id: SITE_ID}
  - path: sites.geojson
    capacity: CAPACITY
seed: 3
"""


@pytest.fixture
def town(tmp_path):
    shutil.copytree(TOWN, tmp_path, dirs_exist_ok=True)
    return lambda text=GOOD, **keys: ModelFile.read(write(tmp_path / "m.yaml", text), **keys)


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("p-median", "p-medain", ["line 1:", "Did you mean 'p-median'"]),
        ("p: 2", "p: 999", ["line 2:", "'p' is 999"]),
        ("p: 2", "p: 2\nmax_travel: 3 furlongs", ["line 3:", "not a known unit"]),
        ("p-median", "max-cover\nradius: 4 min", ["line 2:", "is a time"]),
        ("seed: 3", "travel: {network: streets.geojson, speed: 5}\nmax_travel: 1 km", ["line 12:", "a time"]),
        ("p-median", "probabilistic-coverage\ndecay:\n  kind: step\n  scale: 4 min", ["line 4:", "a time"]),
        ("p: 2", "p: two", ["line 2:", "whole number"]),
        ("p: 2", "radius: 5", ["line 2:", "not a key of the model p-median"]),
        ("p: 2", "p: 2\np: 3", ["line 3:", "line 2 too"]),
        ("p: 2", "p:2", ["not valid YAML", "space follows each colon"]),
        ("p: 2\n", "", ["'p' is missing"]),
        ("p-median\np: 2", "set-cover", ["'radius' is missing"]),
        ("p-median", "probabilistic-coverage\ndecay:\n  scale: 1\n  knd: step", ["line 4:", "'kind'"]),
        ("blocks.geojson", "block.geojson", ["line 4:", "no file block.geojson", "'blocks.geojson'"]),
        ("BLOCK_ID", "DISTRICT", ["line 5:", "blocks.geojson, row", "duplicate id"]),
        ("weight: POP", "wieght: POP", ["line 6:", "'wieght'", "Did you mean 'weight'"]),
        ("  weight: POP", "weight: POP", ["line 6:", "belongs under demand"]),
        ("POP", "POPS", ["line 6:", "no column 'POPS'", "BLOCK_ID, POP, DISTRICT"]),
        ("POP", "", ["line 6:", "no value"]),
        ("POP", "-1", ["line 6:", "negative"]),
        ("POP", "\n    column: POP\n    time: 2", ["line 8:", "Did you mean 'times'"]),
        ("POP", "POP\n  join:\n    path: sites.geojson\n    kee: X", ["line 9:", "Did you mean 'key'"]),
        ("CAPACITY", "NAME", ["line 10:", "sites.geojson, row 1, column 'NAME'"]),
        ("seed: 3", "sead: 3", ["line 11:", "Did you mean 'seed'"]),
        ("seed: 3", "seed: 1.5", ["line 11:", "whole number"]),
        ("seed: 3", "format: 2\nnovelty: 1", ["line 11:", "up to format 1", "later version"]),
        ("seed: 3", "travel:\n  network: streets.geojson\n  onway: X", ["line 13:", "Did you mean 'oneway'"]),
        ("seed: 3", "instance: {path: a, format: lorena}", ["line 3:", "beside 'instance'"]),
        ("seed: 3", "---\nseed: 3", ["line 12:", "second document"]),
    ],
)
def test_bad_input_names_the_line(town, old, new, parts):
    says(refusal(town, GOOD.replace(old, new)), "m.yaml", *parts)


def test_options_and_inputs(town, tmp_path):
    layer("blocks").to_file(tmp_path / "b.shp")
    file = town("format: 1\n" + GOOD.replace("blocks.geojson", "b.shp"))
    assert file.options == {"seed": 3}
    parts = {f"b.{suffix}" for suffix in ("shp", "shx", "dbf", "prj", "cpg")}
    assert {path.name for path in file.inputs} == {"m.yaml", "sites.geojson", "stations.geojson", *parts}
    assert set(file.with_settings({"p": 3}).inputs) == set(file.inputs)


def test_settings(town):
    texts = [
        "model=k-center",
        "demand.weight.times=2",
        "sites.1.status=excluded",
        "sites.capacity=7",
        "seed=null",
    ]
    file = town(set=settings(texts))
    assert (file.model.k, file.options) == (2, {})
    assert file.model.demand.weight.sum() == 2 * layer("blocks")["POP"].sum()
    assert set(file.model.sites.capacity) == {7} and file.model.sites.excluded.sum() == len(layer("sites"))
    assert town(set={"add": 1}).model.p is None
    says(refusal(town, set={"p": 999}), "--set p")
    says(refusal(town, set={"sites.5.id": "X"}), "2 items")
    says(refusal(settings, ["p"]), "KEY=VALUE")
    assert settings(["a=800 m", "b={c: [1, NO]}", "z=02139"]) == {
        "a": "800 m",
        "b": {"c": [1, "NO"]},
        "z": "02139",
    }


def test_only_what_changed_is_read_again(town, tmp_path):
    file = town(GOOD + "travel: {network: streets.geojson}")
    for name in ("blocks", "streets"):
        write(tmp_path / f"{name}.geojson", "no longer readable")
    other = file.with_settings({"p": 3, "demand.weight.times": 3})
    assert other.model.travel is file.model.travel
    assert other.model.demand.weight.sum() == 3 * file.model.demand.weight.sum()
    assert file.with_settings({"p": 3}).model.demand is file.model.demand
    assert pickle.loads(pickle.dumps(other)).model.p == 3


def test_anchors_and_merges(town):
    text = GOOD.replace("- {", "- &usual {").replace("capacity: CAPACITY", "<<: *usual")
    assert town(text).model.sites.ids[-1] == layer("sites")["SITE_ID"].iloc[-1]


def test_graph_nodes_as_layers(tmp_path):
    write(tmp_path / "g.csv", "source,target\na,b\nb,c\n")
    sides = {"demand": {"nodes": "all", "weight": 2}, "sites": {"nodes": "all"}}
    plan = lm.solve(lm.load(model_file(tmp_path, **sides, travel={"graph": "g.csv"}, p=1)))
    assert (plan.open, plan.objective) == (["b"], 4)
    says(refusal(lm.load, model_file(tmp_path, **sides)), "needs a graph")


def test_demand_without_geometry(tmp_path):
    table = block_table()
    table.loc[:1, "lon"] = None
    table.loc[0, "POP"] = 0
    table.to_csv(tmp_path / "b.csv", index=False)
    path = model_file(tmp_path, demand={"path": "b.csv", "id": "BLOCK_ID", "weight": "POP"})
    says(refusal(lm.load, path), "b.csv has 1 row", "B002", "unreachable: skip")
    says(" ".join(lm.solve(lm.load(path, set={"unreachable": "skip"})).warnings), "B002")
    table[["POP", "BLOCK_ID"]].to_csv(tmp_path / "b.csv", index=False)
    says(refusal(lm.load, path), "no coordinates", "'x' and 'y'")


def test_layers_far_apart(tmp_path):
    def sites(lon, lat):
        block_table().assign(lon=lon, lat=lat).to_csv(tmp_path / "s.csv", index=False)
        return lm.load(tmp_path / "model.yaml").sites

    here = block_table()
    here["lon"] += 30
    here.to_csv(tmp_path / "b.csv", index=False)
    model_file(tmp_path, demand={"path": "b.csv", "crs": 4326}, sites={"path": "s.csv", "crs": 4326})
    assert sites(here["lon"], here["lat"]).warnings == ()
    says(refusal(sites, here["lat"], here["lon"]), "far apart", "swapped in s.csv")
    says(sites(-here["lon"], here["lat"]).warnings[0], "far apart", "'crs'")
    says(sites(here["lon"].mask(here.index == 4, 0), here["lat"]).warnings[0], "s.csv, 1 place (5)")


@pytest.fixture
def join(tmp_path):
    def read(table, weight="n"):
        write(tmp_path / "b.csv", "code,lon,lat,m\n01,-93.2,42.3,1\n02,-93.21,42.3,2\n")
        write(tmp_path / "t.csv", table)
        section = {"path": "b.csv", "crs": 4326, "weight": weight, "join": {"path": "t.csv", "key": "code"}}
        return lm.load(model_file(tmp_path, demand=section)).demand

    return read


def test_join_reports_rows_without_a_partner(join):
    says(refusal(join, "code,n\n02,5\n03,6\n"), "b.csv, row 2", "no partner in t.csv")
    demand = join("code,n\n02,5\n03,6\n", {"column": "n", "missing": 0})
    assert list(demand.weight) == [0, 5]
    says(" ".join(demand.warnings), "no partner in t.csv: '01'", "no partner in b.csv: '03'")


def test_join_refuses_what_is_unclear(join):
    says(refusal(join, "code,n\n1,5\n2,6\n"), "leading zeros")
    says(refusal(join, "code,n\nx,5\n"), "no row of b.csv finds a partner")
    says(refusal(join, "code,n\n01,5\n01,6\n"), "t.csv, row 3", "duplicate key")
    says(refusal(join, "code,n\n02,5\n01,many\n"), "t.csv, row 3, column 'n'")
    says(refusal(join, "code;n\n01;1.234\n02;5\n"), "could be 1.234 or 1234")
    says(refusal(join, "code,m\n01,5\n02,6\n", "m"), "b.csv:m, t.csv:m")
    assert list(join("code,m\n01,5\n02,6\n", "t.csv:m").weight) == [5, 6]


@pytest.mark.parametrize("line", ["radius: far", "radius: -3 km", "radius: 1,500 m", "max_travel: 4 5 min"])
def test_a_malformed_quantity_is_refused_with_its_line(line, tmp_path):
    (tmp_path / "p.csv").write_text("x,y\n0,0\n")
    layer = "{path: p.csv, x: x, y: y, crs: planar}"
    other = "" if line.startswith("radius") else "radius: 1"
    (tmp_path / "m.yaml").write_text(f"model: set-cover\ndemand: {layer}\nsites: {layer}\n{line}\n{other}")
    with pytest.raises(lm.InputError, match=rf"m\.yaml, line 4: '{line.partition(':')[0]}'"):
        lm.load(tmp_path / "m.yaml")


def test_a_layer_in_place_of_a_model_file_is_pointed_to_init():
    with pytest.raises(lm.InputError, match=r"is a layer, not a model file\. 'locmodel init"):
        lm.load(TOWN / "sites.geojson")

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
from shapely import LineString, Point

from locmodel.errors import InputError
from locmodel.io.model_file.travel import read_travel
from locmodel.travel import Network
from locmodel.travel.streets import osm
from tests.travel.extracts import WRITERS, block, message, tags
from tests.travel.helpers import at, layer

BOTH, ALONG, AGAINST, NEITHER = (True, True), (True, False), (False, True), (False, False)
SIDE = 111.0  # Metres in a thousandth of a degree at the equator, to within 0.4%.
CORNERS = {1: (0, 0), 2: (0.001, 0), 3: (0.001, 0.001), 4: (0, 0.001)}


@pytest.mark.parametrize(
    ("text", "drive", "walk"),
    [
        ("", BOTH, BOTH),
        ("oneway=yes", ALONG, BOTH),
        ("oneway=true", ALONG, BOTH),
        ("oneway=1", ALONG, BOTH),
        ("oneway=-1", AGAINST, BOTH),
        ("oneway=reverse", AGAINST, BOTH),
        ("oneway=reversible", NEITHER, BOTH),
        ("oneway=alternating", BOTH, BOTH),
        ("oneway:foot=yes", BOTH, ALONG),
        ("junction=roundabout", ALONG, BOTH),
        ("junction=roundabout&oneway=no", BOTH, BOTH),
        ("highway=motorway", ALONG, NEITHER),
        ("highway=trunk&motorroad=yes", BOTH, NEITHER),
        ("highway=footway", NEITHER, BOTH),
        ("highway=footway&access=yes", NEITHER, BOTH),
        ("highway=pedestrian&motor_vehicle=destination", BOTH, BOTH),
        ("highway=construction", NEITHER, NEITHER),
        ("highway=['service', 'pedestrian']", NEITHER, BOTH),
        ("access=private", NEITHER, NEITHER),
        ("access=no&foot=yes", NEITHER, BOTH),
        ("access=no&motorcar=yes", BOTH, NEITHER),
        ("access=['destination', 'no']", NEITHER, NEITHER),
        ("motor_vehicle=agricultural;destination", BOTH, BOTH),
        ("vehicle=no", NEITHER, BOTH),
        ("foot=no", BOTH, NEITHER),
    ],
)
def test_access_and_direction(text, drive, walk):
    assert (osm.directions(tags(text), "drive"), osm.directions(tags(text), "walk")) == (drive, walk)


@pytest.mark.parametrize(
    ("text", "along", "against"),
    [
        ("maxspeed=50", 50, 50),
        ("maxspeed=25 mph", 40.2336, 40.2336),
        ("maxspeed=30;60", 40, 40),
        ("maxspeed=['30', '60']", 40, 40),
        ("maxspeed=de:rural", 100, 100),
        ("maxspeed=ru:urban", 60, 60),
        ("maxspeed=it:trunk", 110, 110),
        ("maxspeed=ca-on:rural", 80, 80),
        ("maxspeed=de:zone:30", 30, 30),
        ("maxspeed=gb:nsl_single", 96.56064, 96.56064),
        ("maxspeed:type=fi:urban", 50, 50),
        ("maxspeed=50&maxspeed:backward=30", 50, 30),
        ("maxspeed=signals", np.nan, np.nan),
        ("maxspeed=0", np.nan, np.nan),
    ],
)
def test_speed_limits(text, along, against):
    assert osm.speeds(tags(text)) == pytest.approx((along, against), nan_ok=True)


def from_2_to_1(section, folder, **terms):
    return read_travel(section | terms, folder)._costs(at(CORNERS[2], 4326), at(CORNERS[1], 4326))


@pytest.mark.parametrize("write", WRITERS)
def test_an_extract_is_walked_or_driven(tmp_path, write):
    ways = (
        ([1, 2], "oneway=yes"),
        ([2, 3, 4, 1], "maxspeed:forward=60&maxspeed=9"),
        ([2, 4], "highway=footway"),
    )
    section = write(tmp_path, CORNERS, *ways)
    for terms, sides in (
        ({"mode": "walk"}, 1),
        ({"mode": "drive"}, 3),
        ({"mode": "drive", "oneway": False}, 1),
    ):
        assert from_2_to_1(section, tmp_path, **terms).dense()[0, 0] == pytest.approx(sides * SIDE, rel=0.005)
    timed = from_2_to_1(section, tmp_path, speed="maxspeed")
    assert timed.dense()[0, 0] == pytest.approx(3 * SIDE / 1000, rel=0.005)
    assert "read for driving" in timed.warnings[0]
    assert timed.warnings[1] == "1 of 2 streets had no maxspeed and used a default for the road class."


@pytest.mark.parametrize("write", WRITERS)
def test_a_bridge_does_not_join_the_road_below_even_at_one_position(tmp_path, write):
    nodes = CORNERS | {5: (0.0005, 0.0005), 6: (0.0005, 0.0005)}
    section = write(tmp_path, nodes, ([1, 5, 3], ""), ([2, 6, 4], ""), ([3, 4], ""))
    round_about = pytest.approx((1 + 2 * 2**0.5) * SIDE, rel=0.005)
    assert from_2_to_1(section, tmp_path).dense()[0, 0] == round_about
    lines = ([nodes[node] for node in route] for route in ([1, 5, 3], [2, 6, 4], [3, 4]))
    ways = layer(*lines, crs=4326, highway=["primary"] * 3, bridge=["yes", None, None])
    assert (
        Network.from_layer(ways, mode="drive")._costs(at(nodes[2], 4326), at(nodes[1], 4326)).dense()[0, 0]
        == round_about
    )


@pytest.mark.parametrize("write", WRITERS)
def test_a_roundabout_is_a_street_and_goes_one_way(tmp_path, write):
    section = write(tmp_path, CORNERS, ([1, 2, 3, 4, 1], "junction=roundabout&tourism=attraction"))
    assert from_2_to_1(section, tmp_path).dense()[0, 0] == pytest.approx(3 * SIDE, rel=0.005)


def test_a_layer_with_tags_needs_a_mode_to_apply_them():
    ring = [CORNERS[1], CORNERS[2]], [CORNERS[node] for node in (2, 3, 4, 1)]
    ends = at(CORNERS[2], 4326), at(CORNERS[1], 4326)
    plain = Network.from_layer(layer(*ring, crs=4326, highway=["primary"] * 2, oneway=["yes", None]))
    assert plain.describe() == "along 2 streets in both directions"
    assert "mode: drive" in plain._costs(*ends).warnings[0]
    geofabrik = layer(*ring, crs=4326, fclass=["primary"] * 2, oneway=["F", "B"], maxspeed=[0, 60])
    costs = Network.from_layer(geofabrik, mode="drive", speed="maxspeed")._costs(*ends)
    assert costs.dense()[0, 0] == pytest.approx(3 * SIDE / 1000, rel=0.005)


@pytest.mark.parametrize("write", WRITERS)
def test_a_way_that_leaves_the_extract_is_no_short_cut(tmp_path, write):
    costs = from_2_to_1(write(tmp_path, CORNERS, ([1, 99, 2], ""), ([2, 3, 4, 1], "")), tmp_path, mode="walk")
    assert costs.dense()[0, 0] == pytest.approx(3 * SIDE, rel=0.005)
    assert "lacks some nodes of 1 way" in costs.warnings[0]


@pytest.mark.parametrize("name", ["city.graphml", "city.gpkg"])
def test_osmnx_exports(tmp_path, name):
    bend = [CORNERS[node] for node in (2, 3, 4, 1)]
    edges = [
        (1, 2, True, 110.0, "nan", LineString([CORNERS[1], CORNERS[2]])),
        (2, 1, False, 330.0, "['30', '60']", LineString(bend)),
        (1, 2, False, 330.0, "['30', '60']", LineString(bend[::-1])),
    ]
    frame = gpd.GeoDataFrame(edges, columns=["u", "v", "oneway", "length", "maxspeed", "geometry"], crs=4326)
    frame = frame.assign(osmid=7, highway="residential")
    if name.endswith(".gpkg"):
        frame.to_file(tmp_path / name, layer="edges")
        gpd.GeoDataFrame(geometry=[Point(0, 0)], crs=4326).to_file(tmp_path / name, layer="nodes")
    else:
        graph = nx.MultiDiGraph(crs="epsg:4326")
        graph.add_nodes_from((node, {"x": str(CORNERS[node][0]), "y": "0"}) for node in (1, 2))
        for row in frame.to_dict("records"):
            graph.add_edge(row.pop("u"), row.pop("v"), **{key: str(value) for key, value in row.items()})
        nx.write_graphml(graph, tmp_path / name)
    section = {"network": name}
    assert from_2_to_1(section, tmp_path).dense()[0, 0] == 330
    assert from_2_to_1(section, tmp_path, mode="walk").dense()[0, 0] == 110
    assert from_2_to_1(section, tmp_path, speed="maxspeed").dense()[0, 0] == pytest.approx(0.495)
    halfway = read_travel(section, tmp_path)._costs(
        at([0.0005, 0.001], 4326), at([CORNERS[1], CORNERS[2]], 4326)
    )
    assert halfway.dense()[0] == pytest.approx([165, 165])


@pytest.mark.parametrize(
    ("name", "content", "part"),
    [
        ("map.osm", b"<osm><node id='1' lon='0' lat='0'/>", "cut off"),
        ("map.osm", b"<osm></osm>", "no streets"),
        ("map.osm", b"<!DOCTYPE osm [<!ENTITY a 'b'>]><osm/>", "entities"),
        ("map.osm.pbf", b"<html>Not found</html>", "does not begin as one"),
        ("map.osm.pbf", block(b"OSMHeader", message((4, b"HistoricalInformation"))), "plain extract"),
        ("map.osm.pbf", block(b"OSMHeader", b"") + block(b"OSMData", b"\x12\x7f"), "malformed"),
        ("map.osm.pbf", block(b"OSMHeader", b""), "no streets"),
        ("map.osm.pbf", b"\0\0\0\x0d\n\tOSMHeader\x18\x50abc", "middle of a block"),
        ("map.osm.bz2", b"", "Unpack"),
    ],
)
def test_faulty_extracts_are_refused(tmp_path, name, content, part):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=part):
        read_travel({"network": name}, tmp_path)

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
from shapely import LineString, Point

from locmodel.errors import InputError
from locmodel.io.model_file.travel import read_travel
from locmodel.travel import Network
from locmodel.travel.streets import osm
from tests.travel.helpers import at, layer

BOTH, ALONG, AGAINST, NEITHER = (True, True), (True, False), (False, True), (False, False)
SIDE = 111.0  # Metres in a thousandth of a degree at the equator, to within 0.4%.
CORNERS = {1: (0, 0), 2: (0.001, 0), 3: (0.001, 0.001), 4: (0, 0.001)}


def tags(text):
    return (
        dict.fromkeys(osm.TAGS, "")
        | {"highway": "residential"}
        | dict(tag.split("=") for tag in text.split("&") if tag)
    )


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


def extract(folder, nodes, *ways):
    """Ways come before their nodes and ids are negative, as Overpass and JOSM may have it."""
    xml = "".join(
        f'<way id="-{k}">'
        + "".join(f'<nd ref="-{node}"/>' for node in route)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags(text).items() if value)
        + "</way>"
        for k, (route, text) in enumerate(ways, 1)
    )
    xml += "".join(f'<node id="-{node}" lon="{x}" lat="{y}"/>' for node, (x, y) in nodes.items())
    (folder / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{xml}</osm>')
    return {"network": "map.osm"}


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def message(*fields):
    """Protocol Buffers, from pairs of a field's number and its integer or bytes."""
    return b"".join(
        varint(key << 3) + varint(value)
        if isinstance(value, int)
        else varint(key << 3 | 2) + varint(len(value)) + value
        for key, value in fields
    )


def signed(number):
    return 2 * number if number >= 0 else -2 * number - 1


def pbf_extract(folder, nodes, *ways):
    words = ["", *{word for _, text in ways for tag in tags(text).items() for word in tag if word}]

    def way(number, route, text):
        columns = zip(*(tag for tag in tags(text).items() if tag[1]), strict=True)
        keys, values = (bytes(map(words.index, column)) for column in columns)
        steps = b"".join(varint(signed(int(step))) for step in np.diff(route, prepend=0))
        return message((1, number), (2, keys), (3, values), (8, steps))

    def block(kind, content):
        blob = message((1, content))
        header = message((1, kind), (3, len(blob)))
        return len(header).to_bytes(4, "big") + header + blob

    points = (
        message((1, signed(k)), (8, signed(round(y * 1e7))), (9, signed(round(x * 1e7))))
        for k, (x, y) in nodes.items()
    )
    groups = [(1, point) for point in points], [(3, way(k, *given)) for k, given in enumerate(ways, 1)]
    strings = message(*((1, word.encode()) for word in words))
    data = b"".join(block(b"OSMData", message((1, strings), (2, message(*group)))) for group in groups)
    (folder / "map.osm.pbf").write_bytes(block(b"OSMHeader", message((4, b"OsmSchema-V0.6"))) + data)
    return {"network": "map.osm.pbf"}


def from_2_to_1(section, folder, **terms):
    return read_travel(section | terms, folder)._costs(at(CORNERS[2], 4326), at(CORNERS[1], 4326))


@pytest.mark.parametrize("write", [extract, pbf_extract])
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


def test_a_bridge_does_not_join_the_road_below_even_at_one_position(tmp_path):
    nodes = CORNERS | {5: (0.0005, 0.0005), 6: (0.0005, 0.0005)}
    section = extract(tmp_path, nodes, ([1, 5, 3], ""), ([2, 6, 4], ""), ([3, 4], ""))
    round_about = pytest.approx((1 + 2 * 2**0.5) * SIDE, rel=0.005)
    assert from_2_to_1(section, tmp_path).dense()[0, 0] == round_about
    lines = ([nodes[node] for node in route] for route in ([1, 5, 3], [2, 6, 4], [3, 4]))
    ways = layer(*lines, crs=4326, highway=["primary"] * 3, bridge=["yes", None, None])
    assert (
        Network.from_layer(ways, mode="drive")._costs(at(nodes[2], 4326), at(nodes[1], 4326)).dense()[0, 0]
        == round_about
    )


@pytest.mark.parametrize("write", [extract, pbf_extract])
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


def test_a_way_that_leaves_the_extract_is_no_short_cut(tmp_path):
    costs = from_2_to_1(
        extract(tmp_path, CORNERS, ([1, 99, 2], ""), ([2, 3, 4, 1], "")), tmp_path, mode="walk"
    )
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
    ("name", "content", "message"),
    [
        ("map.osm", b"<osm><node id='1' lon='0' lat='0'/>", "cut off"),
        ("map.osm", b"<osm></osm>", "no streets"),
        ("map.osm", b"<!DOCTYPE osm [<!ENTITY a 'b'>]><osm/>", "entities"),
        ("map.osm.pbf", b"<html>Not found</html>", "not an OpenStreetMap extract"),
        ("map.osm.pbf", b"\0\0\0\x0d\n\tOSMHeader\x18\x50abc", "middle of a block"),
        ("map.osm.bz2", b"", "Unpack"),
    ],
)
def test_faulty_extracts_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_travel({"network": name}, tmp_path)

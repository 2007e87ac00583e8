import pickle

import geopandas as gpd
import numpy as np
import pytest
from shapely import MultiLineString, Point, box

from locmodel.errors import InputError
from locmodel.travel import Network, StraightLine
from tests.travel.helpers import at, by_networkx, grid_lines, layer, random_streets

INF = np.inf
RING = [(0, 0), (100, 0)], [(100, 0), (100, 100), (0, 100), (0, 0)]


def travel(streets, demand, sites, **terms):
    return Network.from_layer(streets, **terms)._costs(at(demand), at(sites)).dense().tolist()


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_match_networkx(seed):
    rng = np.random.default_rng(seed)
    streets = random_streets(rng)
    demand, sites = at(rng.uniform(0, 500, (60, 2))), at(rng.uniform(0, 500, (25, 2)))
    there = Network.from_layer(streets, oneway="way")._costs(demand, sites)
    back = Network.from_layer(streets, oneway="way", direction="from-site")._costs(demand, sites)
    assert there.dense() == pytest.approx(by_networkx(streets, demand, sites), rel=1e-7)
    assert back.dense() == pytest.approx(by_networkx(streets, sites, demand).T, rel=1e-7)


def test_minutes_match_networkx():
    rng = np.random.default_rng(0)
    streets = random_streets(rng)
    # Near the middles of streets, since a place nearest to a corner could take any of its streets' speeds.
    spots = streets.interpolate(0.4, normalized=True).get_coordinates().to_numpy() + 1
    demand, sites = at(spots[::2]), at(spots[1::2])
    streets["way"] = 0
    costs = Network.from_layer(streets, speed="KMH", delay="90 s")._costs(demand, sites)
    assert costs.unit == "min"
    assert costs.dense() == pytest.approx(by_networkx(streets, demand, sites, timed=True) + 1.5, rel=1e-7)


def test_two_points_on_a_one_way_street():
    ring = layer(*RING, way=["yes", ""])
    assert travel(ring, [(20, -3), (80, -3), (50, 5)], [(50, -4)], oneway="way") == [[37], [377], [9]]
    assert travel(ring, [(20, -3), (80, -3)], [(50, -4)]) == [[37], [37]]


def test_a_street_drawn_once_for_each_direction_is_one_street():
    twice = layer([(0, 0), (50, 0), (100, 0)], [(100, 0), (50, 0), (0, 0)], way=[1, 1])
    assert travel(twice, [(10, 0), (40, 0)], [(20, 0)], oneway="way") == [[10], [20]]


def test_lines_join_at_shared_vertices_only():
    across, link = [(0, -500), (0, 500)], [(500, 0), (500, 500), (0, 500)]
    assert travel(layer([(-500, 0), (500, 0)], across, link), [(-100, 0)], [(0, -100)]) == [[2200]]
    shared = layer([(-500, 0), (0, 0), (0, 0), (500, 0)], [(0, -500), (0, 0), (0, 500)], link)
    assert travel(shared, [(-100, 0)], [(0, -100)]) == [[200]]


def test_multi_lines_are_split_and_rows_without_lines_reported():
    streets = gpd.GeoDataFrame(geometry=[None, MultiLineString(RING), Point(1, 1)])
    costs = Network.from_layer(streets)._costs(at([10, 0]), at([0, 10]))
    assert costs.dense().tolist() == [[20]]
    assert "2 rows (1, 3)" in costs.warnings[0]


def test_scraps_and_one_way_traps_are_skipped():
    town = grid_lines(5)
    scrap, way_in, yard = [(30, 40), (70, 40)], [(100, 100), (140, 140)], [(140, 140), (160, 140)]
    streets = layer(*town, scrap, way_in, yard, way=[0] * len(town) + [0, 1, 0])
    assert travel(streets, [(50, 39), (150, 139)], [(0, 0)], oneway="way") == [[89], [289]]
    facts = Network.from_layer(streets, oneway="way").survey(at([50, 39]), at([0, 0]))
    assert "1 separate piece" in facts[0]
    assert "3 streets in scraps" in facts[0]


@pytest.mark.parametrize(("size", "x"), [(3, 1000), (2, 1200)])
def test_an_island_keeps_its_people(size, x):
    streets = layer(*grid_lines(10), *grid_lines(size, origin=(x, 0)))
    assert travel(streets, [(x + 10, 0), (10, 0)], [(x + 90, 0), (0, 0)]) == [[80, INF], [INF, 10]]


def test_a_layer_that_was_never_joined_up_is_doubted():
    streets = layer([(0, 0), (0, 400)], *([(-50, y), (50, y)] for y in range(10, 400, 50)))
    assert "share a vertex" in Network.from_layer(streets)._costs(at([0, 0]), at([0, 9])).warnings[0]


def test_long_snaps_are_reported_and_longer_ones_unreachable():
    demand = at([(50, -10), (50, -300), (50, -500), (50, -501), (np.nan, np.nan)])
    costs = Network.from_layer(layer(*RING), max_snap="0.5 km")._costs(demand, at([50, 0]))
    assert costs.dense().ravel().tolist() == [10, 300, 500, INF, INF]
    assert "1 demand point: p3 (501)" in costs.warnings[0]
    assert "2 demand points: p2 (500), p1 (300)" in costs.warnings[1]


def test_closed_streets_are_avoided_and_what_they_cut_off_stays_cut_off():
    assert travel(layer(*RING), [(0, 10)], [(100, 10)], closed=box(40, -5, 60, 0)) == [[280]]
    lane = layer(*grid_lines(5), [(0, 0), (-50, 0)], [(-50, 0), (-90, 0)])
    flood = gpd.GeoDataFrame(geometry=[box(-30, -5, -20, 5)])
    assert travel(lane, [(-70, 0), (10, 0)], [(0, 0)], closed=flood) == [[INF], [10]]
    dry = Network.from_layer(lane, closed=box(10, 10, 20, 20))._costs(at([0, 0]), at([0, 0]))
    assert "none is closed" in dry.warnings[0]


@pytest.mark.parametrize("longitude", [24.9, 179.999])
def test_lengths_and_legs_are_metres_on_the_ground(longitude):
    house, spot, end = (longitude + 0.004, 60.001), (longitude + 0.004, 60), (longitude + 0.01, 60)
    streets = layer([(longitude, 60), end], crs=4326).to_crs(3857)
    crow = StraightLine()._costs(at([house, end], 4326), at([spot], 4326)).dense().sum()
    costs = Network.from_layer(streets)._costs(at(house, 4326), at(end, 4326))
    assert (costs.dense()[0, 0], costs.unit) == (pytest.approx(crow, rel=1e-4), "m")


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (["1", None], {}),
        ([1.0, np.nan], {}),
        ([True, False], {}),
        (["FT", " "], {}),
        (["F", "B"], {}),
        (["Y", "N"], {}),
        (["with", "two"], {"forward": "With", "both": ["two"]}),
    ],
)
def test_spellings_of_one_way(values, keys):
    oneway = {"column": "way", **keys}
    assert travel(layer(*RING, way=values), [(80, 0), (0, 50)], [(50, 0)], oneway=oneway) == [[370], [100]]


def test_speed_columns_take_units_and_a_stand_in():
    streets = layer(*RING, v=["10 m/s", None], LIMIT_MPH=[30, 30])
    network = Network.from_layer(streets, speed={"column": "v", "missing": 6})
    costs = network._costs(at([(10, 0), (100, 50)]), at([100, 0]))
    assert costs.dense().ravel() == pytest.approx([0.15, 0.5])
    assert costs.warnings == ("1 of 2 streets had no v and used 6 km/h.",)
    assert travel(streets, [(0, 0)], [(100, 0)], speed="limit_mph")[0][0] == pytest.approx(100 / 804.672)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"oneway": "wey"}, "Did you mean 'way'"),
        ({"oneway": "way"}, "meaning of 'N' in column 'way'.*row 2"),
        ({"oneway": {"column": "way", "forwards": 1}}, "no key 'forwards'"),
        ({"oneway": {"column": "way", "both": {}}}, "meaning of 'N'"),
        ({"speed": "kmh"}, "empty or zero for 1 street.*missing"),
        ({"speed": "way"}, "column 'way'"),
        ({"speed": "-3 km/h"}, "negative"),
        ({"delay": "1 min"}, "Give a speed"),
        ({"speed": 30, "max_snap": "2 min"}, "a distance"),
        ({"direction": "from_site"}, "to-site or from-site"),
        ({"mode": "walk"}, "OpenStreetMap"),
        ({"closed": "flood.shp"}, "GeoDataFrame"),
        ({"closed": box(-1, -1, 200, 200)}, "every usable street"),
    ],
)
def test_faulty_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        travel(layer(*RING, way=["FT", "N"], kmh=[30, 0]), [(0, 0)], [(1, 0)], **terms)


def test_layers_that_are_not_streets_or_not_here_are_refused():
    with pytest.raises(InputError, match="holds Polygon"):
        Network.from_layer(gpd.GeoDataFrame(geometry=[box(0, 0, 1, 1)]))
    with pytest.raises(InputError, match="km from the streets"):
        Network.from_layer(layer([(24, 60), (24.1, 60)], crs=4326))._costs(
            at([60, 24], 4326), at([24, 60], 4326)
        )


def test_a_network_pickles_draws_itself_and_leaves_its_layer_alone():
    streets = layer(*RING, way=[1, 0])
    before = streets.copy()
    network = Network.from_layer(streets, oneway="way", speed="6 km/h")
    network._costs(at([0, 0]), at([100, 0]))
    copy = pickle.loads(pickle.dumps(network))
    assert copy._costs(at([0, 0]), at([50, 0])).dense().tolist() == [[0.5]]
    assert copy._streets().geom_equals(streets.geometry).all()
    assert copy.describe() == "along 2 streets, one-way streets obeyed to the site, at 6 km/h"
    assert streets.equals(before)

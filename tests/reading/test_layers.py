"""Demand and sites from arrays and frames."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from locmodel import Demand, Sites
from tests.reading.town import FEET, layer, refusal, says

pytestmark = pytest.mark.filterwarnings("error")


def shapes(*geometries, crs=FEET, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(geometries), crs=crs)


def test_arrays_are_broadcast_and_copied():
    weight = np.array([1.0, 2.0])
    demand = Demand.from_arrays(weight, nodes=[7.0, "a"], group="north")
    weight[0] = 9
    assert (list(demand.ids), list(demand.load), list(demand.nodes)) == (["1", "2"], [1, 2], ["7", "a"])
    assert list(Sites.from_arrays(3, capacity=5).capacity) == [5, 5, 5]


@pytest.mark.parametrize(
    ("keys", "part"),
    [
        ({}, "'count' is needed"),
        ({"count": [1, 2]}, "whole number"),
        ({"capacity": []}, "no rows"),
        ({"count": 2, "capacity": [1]}, "'capacity' has 1"),
        ({"capacity": [1, -1]}, "negative (-1) in row 2"),
        ({"capacity": [None]}, "empty"),
        ({"count": 1, "capacity": "beds"}, "from_layer"),
        ({"ids": [1, "1"]}, "duplicate id '1'"),
        ({"status": ["exist"]}, "Did you mean 'existing'"),
        ({"xy": [1, 2]}, "shape"),
        ({"xy": [[35, 139]], "crs": 4326}, "longitude and latitude"),
        ({"xy": [[0, 0]], "crs": "EPSG:1"}, "not a known coordinate system"),
    ],
)
def test_bad_arrays(keys, part):
    says(refusal(Sites.from_arrays, **keys), part)


def test_the_callers_frame_is_neither_changed_nor_shared():
    frame = layer("sites").rename_geometry("shape").set_index("SITE_ID")
    before = frame.copy()
    sites = Sites.from_layer(frame, id="SITE_ID", capacity={"column": "capacity", "times": 2})
    pd.testing.assert_frame_equal(frame, before)
    frame.loc[:, "CAPACITY"] = 0
    assert list(sites.ids) == list(before.index)
    assert list(sites.capacity / 2) == list(sites.frame["CAPACITY"]) == list(before["CAPACITY"])


def test_the_point_that_stands_for_a_shape():
    ring = shapely.box(0, 0, 10, 10) - shapely.box(2, 2, 8, 8)
    bow_tie = shapely.Polygon([(0, 0), (4, 4), (4, 0), (0, 4)])
    pair = shapely.MultiPoint([(0, 0), (9, 9)])
    bend = shapely.LineString([(0, 0), (6, 0), (6, 2)])
    demand = Demand.from_layer(
        shapes(shapely.box(0, 0, 4, 2), bend, shapely.Point(1, 2, 3), ring, pair, bow_tie)
    )
    assert demand.xy[:3].tolist() == [[2, 1], [4, 0], [1, 2]]
    assert shapely.intersects([ring, pair, shapely.make_valid(bow_tie)], shapely.points(demand.xy[3:])).all()
    says(demand.warnings[0], "1 invalid shape (row 6)")


def test_rows_without_geometry():
    frame = shapes(None, shapely.Point(1, 1), shapely.Point(), beds=[None, 4, None])
    sites = Sites.from_layer(frame, capacity="beds")
    assert list(sites.ids) == ["2"]
    says(sites.warnings[0], "2 sites without a position", "1, 3")
    assert len(Sites.from_layer(frame, require_position=False)) == 3
    assert np.isnan(Demand.from_layer(frame).xy[:, 0]).tolist() == [True, False, True]


def test_a_missing_crs():
    table = pd.DataFrame({"x": [500_000, 500_100], "y": [4_000_000, 4_000_100]})
    says(refusal(Sites.from_layer, table), "row 1", "Set 'crs'", "planar")
    assert Sites.from_layer(table, crs="planar").crs is None
    assert Sites.from_layer(table, require_position=False).xy is None
    says(refusal(Sites.from_layer, pd.DataFrame({"lon": [35.1], "lat": [139.1]})), "swapped")


def test_crs_outranks_the_files_with_a_warning():
    sites = Sites.from_layer(shapes(shapely.Point(1, 2)), crs=4326)
    assert sites.crs.to_epsg() == 4326 and sites.xy.tolist() == [[1, 2]]
    says(sites.warnings[0], "does not convert")


def test_the_order_of_a_pair_is_not_guessed():
    says(refusal(Sites.from_layer, pd.DataFrame({"Location": ["42.3, -71.1"]})), "latlon: Location")
    assert Sites.from_layer(pd.DataFrame({"Location": ["37.7, -122.4"]})).xy.tolist() == [[-122.4, 37.7]]


def test_where_keeps_row_numbers_and_comes_before_the_checks():
    table = pd.DataFrame(
        {"kind": ["NO", "YES", "NO ", None], "zip": ["1", "2", "2.0", "2"], "n": [1, -1, 3, 4]}
    )
    assert list(Demand.from_layer(table, weight="n", where={"kind": "NO"}).ids) == ["1", "3"]
    assert list(Demand.from_layer(table, where={"kind": ["NO", None], "zip": 2}).ids) == ["3", "4"]
    says(refusal(Demand.from_layer, table, where={"kind": "no"}), "no row", "'NO', 'YES'")
    says(Demand.from_layer(table, where={"kind": ["NO", "YSE"]}).warnings[0], "YSE")


def test_where_overlooks_what_cannot_be_seen():
    table = pd.DataFrame({"kind": ["E\u0301cole\xa0A", "Other"]})
    assert list(Demand.from_layer(table, where={"kind": "École A"}).ids) == ["1"]


def test_status_from_a_column_and_amounts_that_do_not_matter():
    table = pd.DataFrame({"s": ["Existing", "", "excluded"], "cost": [None, 5, None], "beds": [1, 2, None]})
    says(refusal(Sites.from_layer, table, status={"column": "s"}), "row 2", "missing: candidate")
    sites = Sites.from_layer(
        table, status={"column": "s", "missing": "candidate"}, fixed_cost="cost", capacity="beds"
    )
    assert list(sites.status) == ["existing", "candidate", "excluded"]
    assert list(sites.fixed_cost) == [0, 5, 0]


def test_exclude_across_systems():
    sites, flood = layer("sites"), layer("flood")
    expected = sites.intersects(flood.union_all())
    assert 0 < expected.sum() < len(sites)
    assert list(Sites.from_layer(sites, exclude=flood.to_crs(FEET)).excluded) == list(expected)
    says(refusal(Sites.from_layer, sites, exclude=sites), "no polygons")


def test_concat():
    one, two = (
        Sites.from_arrays(capacity=[4]),
        Sites.from_layer(pd.DataFrame({"n": ["Ash"], "zip": [7]}), name="n"),
    )
    both = Sites.concat([one, two])
    assert (list(both.ids), list(both.names)) == (["1:1", "2:1"], ["1:1", "Ash"])
    np.testing.assert_array_equal(both.capacity, [4, np.nan])
    assert str(both.frame["zip"][1]) == "7"
    named = Sites.from_arrays(ids=["a"], xy=[[0, 0]])
    says(refusal(Sites.concat, [named, named]), "duplicate id 'a'")
    says(refusal(Sites.concat, [named, Sites.from_arrays(xy=[[0, 0]], crs=4326)]), "planar")


def test_numbers_too_long_for_a_float_are_no_ids():
    says(refusal(Sites.from_layer, pd.DataFrame({"code": [1.0, 2.0**60]}), id="code"), "row 2", "digits")


def test_a_whole_number_too_large_for_a_float_is_refused():
    table = pd.DataFrame({"n": pd.Series([2, 10**400], dtype=object)})
    says(refusal(Demand.from_layer, table, weight="n"), "row 2", "infinite")

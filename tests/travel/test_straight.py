import numpy as np
import pytest
from pyproj import Geod, Transformer

from locmodel.errors import InputError
from locmodel.travel import StraightLine
from tests.travel.helpers import at, named


def geodesics(a, b):
    return Geod(ellps="WGS84").inv(*np.repeat(a, len(b), axis=0).T, *np.tile(b, (len(a), 1)).T)[2]


def in_crs(lonlat, crs):
    return at(np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(*lonlat.T)), crs)


@pytest.mark.parametrize(
    ("centre", "degrees", "demand_crs", "site_crs"),
    [
        ((-71.1, 42.4), 0.1, 2249, 4326),  # US survey feet
        ((25, 60), 3, 3857, 3067),  # Web Mercator doubles lengths here
        ((180, -17), 0.5, 4326, 3460),  # across the date line
        ((0, 89), 1, 3413, 4326),
        ((139, 36), 0.5, 6677, 4612),  # northing comes first in the CRS's own definition
        ((2, 47), 1, 4807, 2154),  # grads from Paris
        ((0, 0), 89, 4326, 4326),
    ],
)
def test_metres_on_the_ground_in_any_crs(centre, degrees, demand_crs, site_crs):
    a, b = centre + np.random.default_rng(0).uniform(-degrees, degrees, (2, 40, 2))
    costs = StraightLine()._costs(in_crs(a, demand_crs), in_crs(b, site_crs))
    assert costs.unit == "m"
    assert costs.dense().ravel() == pytest.approx(geodesics(a, b), rel=1e-4)


def test_the_far_side_of_the_earth_is_within_a_thousandth():
    a = np.array([(0.0, latitude) for latitude in (0, 0.3, 20, 45, 89)])
    offsets = np.random.default_rng(1).normal(0, 0.4, (2000, 2)).clip(-1, 1)
    b = np.vstack([(180, 0) - a, (180, 0) - a[np.arange(2000) % 5] + offsets])
    assert StraightLine()._costs(at(a, 4326), at(b, 4326)).dense().ravel() == pytest.approx(
        geodesics(a, b), rel=1e-3
    )


def test_plain_coordinates_are_euclidean_and_may_be_rounded_down():
    demand, sites = at([0, 0]), at([(3, 4), (1, 1)])
    exact, rounded = (StraightLine(rounding)._costs(demand, sites) for rounding in (None, "floor"))
    assert (exact.dense().tolist(), exact.unit) == ([[5, 2**0.5]], None)
    assert rounded.dense().tolist() == [[5, 1]]


def test_sites_on_one_spot_and_far_outliers_keep_their_order():
    sites = at([(1e9, 0), *[(5, 5)] * 300, (4, 4)])
    lists = StraightLine()._costs(at([(5, 5), (-1e7, 0)]), sites).nearest(np.array([301, 3]))
    assert lists.site.tolist() == [*range(1, 302), 301, 1, 2]


@pytest.mark.parametrize(
    ("demand", "sites", "message"),
    [
        (named("a"), at([0, 0]), "no coordinates"),
        (at([0, 0], 4326), at([0, 0]), "plain x and y"),
        (at([35, 139], 4326), at([139, 35], 4326), "impossible in WGS 84: p0.*swapped"),
    ],
)
def test_places_that_cannot_be_measured_are_refused(demand, sites, message):
    with pytest.raises(InputError, match=message):
        StraightLine()._costs(demand, sites)

import geopandas as gpd
import pytest
from shapely import box

from locmodel.errors import InputError
from locmodel.io.model_file.travel import read_travel
from locmodel.travel import StraightLine
from tests.travel.helpers import at, grid_lines, layer

X, Y = 500_000, 5_000_000


def test_no_section_means_straight_lines(tmp_path):
    assert read_travel(None, tmp_path) == StraightLine()


def test_a_line_layer_with_all_its_terms(tmp_path):
    layer(*grid_lines(2, origin=(X, Y)), crs=32633, KMH=[6] * 4).to_file(tmp_path / "streets.shp")
    flood = gpd.GeoDataFrame(geometry=[box(X + 40, Y - 5, X + 60, Y + 5)], crs=32633)
    flood.to_crs(4326).to_file(tmp_path / "flood.geojson")
    section = {
        "network": {"path": "streets.shp"},
        "speed": "kmh",
        "delay": "1 min",
        "closed": {"path": "flood.geojson"},
    }
    costs = read_travel(section, tmp_path)._costs(at([X, Y], 32633), at([X + 100, Y], 32633))
    assert costs.dense()[0, 0] == pytest.approx(1 + 3 / 0.9996)  # UTM's scale on its meridian.


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("streets.shp", "must be {network"),
        ({"netwrok": "streets.shp"}, "Did you mean 'network'"),
        ({"speed": 30}, "names no file"),
        ({"network": "a", "matrix": "b"}, "Keep one"),
        ({"network": "a", "one_way": "b"}, "Did you mean 'oneway'"),
        ({"matrix": "a", "speed": 30}, "goes with network or graph"),
        ({"network": "absent.shp"}, "no file absent.shp"),
        ({"network": 5}, "path"),
    ],
)
def test_faulty_sections_are_refused(tmp_path, section, message):
    with pytest.raises(InputError, match=message):
        read_travel(section, tmp_path)

"""The public files that planners really have."""

import numpy as np
import pytest

import locmodel as lm
from locmodel.io.model_file import ModelFile
from locmodel.io.model_file.check import check
from locmodel.io.readers.layers import read_file
from tests.reading.town import model_file, refusal, says

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("path", "layer", "rows", "column", "first", "near"),
    [
        (
            "messy/ishikawa/170003_evacuation_space.csv",
            None,
            1528,
            "名称",
            "旧金沢市立野町小学校",
            (136.7, 36.6),
        ),
        ("messy/utsunomiya/tmp_park.csv", None, 5, "名称", "錦中央公園（一時避難場所）", (139.9, 36.56)),
        ("messy/utsunomiya/wide_park.csv", None, 5, "住所", "元今泉5丁目6-18　他", (139.9, 36.56)),
        (
            "messy/echizen/echizen.zip",
            "refuge_first",
            413,
            "SAFIELD004",
            "越前市生涯学習センター",
            (136.2, 35.9),
        ),
        ("messy/echizen/echizen.zip", "flood_assumed_area", 4, "SAFIELD001", "0.5-1.0", (136.2, 35.95)),
        ("messy/echizen/refuge.kml", None, 413, "SAFIELD004", "越前市生涯学習センター", (136.2, 35.9)),
        ("messy/nrw/station-location.csv", None, 24, "Station (Lanuv)", "AABU T AM1H [°C]", (7, 51.3)),
        ("messy/albuquerque/10740.shp", None, 195, "TRT2000", "000107", (-106.6, 35.1)),
        ("places/helsinki/helsinki_population_grid_2020.gpkg", None, 92, "fid", "1", (24.93, 60.17)),
        ("places/san_francisco/SF_store_site_16_longlat.csv", None, 16, "NAME", "Store_1", (-122.4, 37.7)),
        (
            "places/cambridge/blockgroup_population_2020.csv",
            None,
            87,
            "GEOID20",
            "250173521011",
            (-71.1, 42.4),
        ),
    ],
)
def test_rows_text_and_position(data, path, layer, rows, column, first, near):
    frame = read_file(data / path, layer=layer)
    sites = lm.Sites.from_layer(frame, name=column)
    assert (len(frame), sites.names[0]) == (rows, first)
    np.testing.assert_allclose(np.median(sites.xy, axis=0), near, atol=0.2)


def test_cambridge_layers_match_gdal(data):
    import geopandas

    for path in (data / "places" / "cambridge").glob("*.geojson"):
        ours, theirs = read_file(path), geopandas.read_file(path)
        assert set(theirs.columns) <= set(ours.columns)
        assert list(ours.geometry.to_wkb()) == list(theirs.geometry.force_2d().to_wkb()), path.name


def test_files_with_several_layers_list_them(data):
    says(refusal(read_file, data / "messy/echizen/echizen.zip"), "flood_assumed_area, refuge_first", "layer:")
    says(refusal(read_file, data / "places/helsinki/OSM_Kamppi.gpkg"), "streets, route, nodes")
    says(refusal(read_file, data / "places/helsinki/Helsinki.osm.pbf"), "network:")


def test_echizens_two_copies_agree(data):
    zipped = read_file(data / "messy/echizen/echizen.zip", layer="refuge_first")
    kml = read_file(data / "messy/echizen/refuge.kml")
    assert list(zipped["SAFIELD004"].fillna("")) == list(kml["SAFIELD004"].fillna(""))
    np.testing.assert_allclose(zipped.get_coordinates(), kml.get_coordinates(), atol=1e-6)


def test_ishikawas_capacities(data):
    frame, column = read_file(data / "messy/ishikawa/170003_evacuation_space.csv"), "想定収容人数"
    says(refusal(lm.Sites.from_layer, frame, capacity=column), ".csv, row", column, "text: first-number")
    rule = {"column": column, "text": "first-number"}
    says(refusal(lm.Sites.from_layer, frame, capacity=rule), "is empty", "missing: 0")
    sites = lm.Sites.from_layer(frame, id="ID", capacity=rule | {"missing": 0})
    read = dict(zip(sites.frame[column], sites.capacity, strict=True))
    assert (len(sites), read["16,066"], read["100人2.0㎡あたり1人"]) == (1525, 16066, 100)


def test_cambridge_totals(data, tmp_path):
    folder = data / "places" / "cambridge"
    join = {"path": str(folder / "blockgroup_population_2020.csv"), "key": "GEOID20"}
    demand = {
        "path": str(folder / "DEMOGRAPHICS_BlockGroups2020.geojson"),
        "join": join,
        "weight": "POPULATION",
    }
    sites = {"path": str(folder / "PUBLICSAFETY_EmergencyShelters.geojson"), "capacity": "Capacity"}
    path = model_file(tmp_path, demand=demand, sites=sites)
    says(refusal(lm.load, path), "is empty", "missing: 0")
    model = lm.load(path, set={"sites.capacity.missing": 0})
    assert (model.demand.weight.sum(), model.sites.capacity.sum()) == (118_403, 10_457)


def test_san_francisco_ids_match_the_matrix(data, tmp_path):
    folder = data / "places" / "san_francisco"
    demand, network, stores = (
        str(next(folder.glob(f"SF_{kind}*"))) for kind in ("demand", "network", "store")
    )
    path = model_file(
        tmp_path,
        demand={"path": demand, "id": "NAME", "weight": "POP2000"},
        sites={"path": stores, "id": "NAME"},
        travel={"matrix": network, "demand": "DestinationName", "site": "name", "value": "distance"},
    )
    assert lm.solve(lm.load(path)).objective == pytest.approx(2_848_268_129.71, abs=0.01)


def test_check_names_helsinkis_cells_beyond_the_streets(data, tmp_path):
    folder = data / "places" / "helsinki"
    grid = {"path": str(folder / "helsinki_population_grid_2020.gpkg")}
    travel = {"network": str(folder / "Helsinki.osm.pbf"), "mode": "walk", "max_snap": "300 m"}
    report = check(ModelFile.read(model_file(tmp_path, demand=grid, sites=grid, travel=travel)))
    assert 0 < len(report.out_of_reach["ids"]) < 92
    says(report.text(), "No plan can exist", "unreachable: skip")

"""GIS files that are odd or damaged, where GDAL by itself would give part of the data without a word."""

import signal
import sqlite3
import struct
from contextlib import closing, suppress

import geopandas
import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely

import locmodel as lm
from locmodel.io.readers.layers import read_file
from tests.reading.town import FEET, layer, model_file, refusal, says, write

pytestmark = pytest.mark.filterwarnings("error")

LONG = [2**60 + 1, None, 2**60 + 3]


def saved(path, crs=4326, options=(), **columns):
    """Three points, with a column `n` of 1, 2 and 3."""
    points = shapely.points([8.0, 8.5, 9.0], 50)
    frame = geopandas.GeoDataFrame({"n": np.int32([1, 2, 3]), **columns}, geometry=points, crs=crs)
    frame.to_file(path, **dict(options))
    return path


def package(folder, *changes):
    """Those points in a GeoPackage, changed by pairs of SQL and its parameters."""
    path = saved(folder / "s.gpkg", options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path)) as database, database:
        for change in changes:
            database.execute(*change)
    return path


def shape_in_row(row, wkb):
    return "UPDATE s SET geom = ? WHERE fid = ?", (b"GP\0\1" + struct.pack("<i", 4326) + wkb, row)


def overwrite(path, at, new):
    data = path.read_bytes()
    path.write_bytes(data[:at] + new + data[at + len(new) :])


@pytest.mark.parametrize(
    "name", ["s.shp", "s.dbf", "s.shx", "s.gpkg", "s.fgb", "s.kml", "s.geojson", "s.kmz"]
)
@pytest.mark.parametrize("kept", [0, 0.5, 0.9])
def test_cut_off_files_never_load_in_part(tmp_path, name, kept):
    main = tmp_path / name.replace("dbf", "shp").replace("shx", "shp")
    layer("sites").to_file(main, driver="LIBKML" if "km" in name else None)
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: int(len(whole) * kept)])
    says(refusal(read_file, main), "s.")


def test_shapefile_parts_must_belong_together(tmp_path):
    layer("sites").to_file(tmp_path / "s.shp")
    layer("sites")[:3].to_file(tmp_path / "other.shp")
    (tmp_path / "other.dbf").replace(tmp_path / "s.dbf")
    says(refusal(read_file, tmp_path / "s.shp"), "s.dbf has 3 rows")
    says(refusal(read_file, tmp_path / "other.shp"), "lacks other.dbf")


def test_flatgeobuf_cut_between_two_rows(tmp_path):
    whole = saved(tmp_path / "s.fgb").read_bytes()
    for size in range(len(whole) - 100, len(whole), 4):
        (tmp_path / "s.fgb").write_bytes(whole[:size])
        says(refusal(read_file, tmp_path / "s.fgb"), "cut off")


@pytest.mark.parametrize("count", [1, 9])
def test_a_geopackages_stale_count_is_not_believed(tmp_path, count):
    path = package(tmp_path, ("UPDATE gpkg_ogr_contents SET feature_count = ?", [count]))
    assert list(read_file(path)["n"]) == [1, 2, 3]


def test_a_geodatabase_without_an_index(tmp_path):
    path = saved(tmp_path / "s.gdb", options={"driver": "OpenFileGDB"})
    (index := max(path.glob("*.gdbtablx"))).unlink()
    says(refusal(read_file, path), f"lacks {index.name}")


def test_curves_and_measures_are_read_and_damaged_shapes_refused(tmp_path):
    circle = struct.pack("<BIIBII10d", 1, 10, 1, 1, 8, 5, 0, 0, 1, 1, 2, 0, 1, -1, 0, 0)
    measured = struct.pack("<BI4d", 1, 3001, 8, 50, 1, 2)
    path = package(tmp_path, shape_in_row(1, circle), shape_in_row(2, measured))
    np.testing.assert_allclose(lm.Sites.from_layer(read_file(path)).xy, [[1, 0], [8, 50], [9, 50]], atol=1e-6)
    path.unlink()
    says(refusal(read_file, package(tmp_path, shape_in_row(2, b"junk"))), "s.gpkg", "damaged")


def test_a_damaged_shapefile_record_is_not_taken_for_an_empty_one(tmp_path):
    sites = layer("sites")
    sites.loc[0, "geometry"] = None
    sites.to_file(tmp_path / "s.shp")
    assert read_file(tmp_path / "s.shp").geometry.isna().sum() == 1
    overwrite(tmp_path / "s.shp", (tmp_path / "s.shp").stat().st_size - 28, bytes(28))
    says(refusal(read_file, tmp_path / "s.shp"), f"row {len(sites)}, is damaged")


def test_deleted_rows_are_left_out_with_their_shapes(tmp_path):
    path = saved(tmp_path / "s.shp")
    header, row = struct.unpack_from("<HH", (tmp_path / "s.dbf").read_bytes(), 8)
    overwrite(tmp_path / "s.dbf", header + row, b"*")
    frame = read_file(path)
    assert (list(frame["n"]), list(frame.geometry.x)) == ([1, 3], [8, 9])


@pytest.mark.parametrize(("name", "column"), [(b"n\0", "n (2)"), (b"geometry", "geometry_1")])
def test_no_column_hides_another(tmp_path, name, column):
    path = saved(tmp_path / "s.shp", m=list("xyz"))
    overwrite(tmp_path / "s.dbf", 64, name)
    assert list(read_file(path)[column]) == list("xyz")


@pytest.mark.parametrize("name", ["s.gpkg", "s.fgb", "s.parquet"])
def test_long_whole_numbers_beside_empty_cells_keep_their_digits(tmp_path, name):
    if name == "s.parquet":
        parquet = pytest.importorskip("pyarrow.parquet")
        parquet.write_table(
            pytest.importorskip("pyarrow").table({"n": [1, 2, 3], "code": LONG}), tmp_path / name
        )
    else:
        saved(tmp_path / name, code=pd.array(LONG, "Int64"))
    sites = lm.Sites.from_layer(read_file(tmp_path / name), id="code", where={"n": [1, 3]})
    assert sorted(sites.ids) == [str(LONG[0]), str(LONG[2])]


def test_short_floats_read_as_a_gis_shows_them(tmp_path):
    frame = read_file(saved(tmp_path / "s.gpkg", code=np.float32([0.1, 0.2, 479.01])))
    assert list(lm.Sites.from_layer(frame, id="code").ids) == ["0.1", "0.2", "479.01"]


@pytest.mark.parametrize(
    ("cpg", "codec"),
    [("88592", "iso8859-2"), ("28592", "iso8859-2"), ("ANSI 1250", "cp1250"), ("OEM 852", "cp852")],
)
def test_code_pages_as_a_cpg_spells_them(tmp_path, cpg, codec):
    path = saved(tmp_path / "s.shp", options={"encoding": codec}, name=["Łódź", "b", "c"])
    write(tmp_path / "s.cpg", cpg)
    frame = read_file(path)
    assert (frame["name"][1], frame.attrs["warnings"]) == ("Łódź", ())


def test_the_language_byte_counts_only_if_it_is_known(tmp_path):
    path = saved(tmp_path / "s.shp", options={"encoding": "cp1250"}, name=["Łódź", "b", "c"])
    (tmp_path / "s.cpg").unlink()
    overwrite(tmp_path / "s.dbf", 29, bytes([200]))
    assert read_file(path)["name"][1] == "Łódź"
    overwrite(tmp_path / "s.dbf", 29, bytes([250]))
    says(read_file(path).attrs["warnings"][0], "does not name its encoding")


@pytest.mark.parametrize(
    ("version", "encoding"), [("WKT2_2019", "utf-8"), ("WKT1_ESRI", "utf-16"), ("WKT1_ESRI", "cp1252")]
)
def test_a_prj_that_gdal_cannot_read(tmp_path, version, encoding):
    layer("sites").to_crs(FEET).to_file(tmp_path / "s.shp")
    text = pyproj.CRS(FEET).to_wkt(version).replace('["', '["Réseau ', 1)
    write(tmp_path / "s.prj", text, encoding)
    assert (
        read_file(tmp_path / "s.shp")
        .to_crs(4326)
        .geometry.array.geom_equals_exact(layer("sites").geometry.array, 1e-6)
        .all()
    )
    write(tmp_path / "s.prj", text[:99], encoding)
    says(read_file(tmp_path / "s.shp").attrs["warnings"][0], "s.prj", "ignored")


def test_a_zone_without_a_shape_is_reported(tmp_path):
    flood = layer("flood")
    flood.reindex([*flood.index, -1]).to_file(tmp_path / "flood.gpkg")
    layer("sites").to_file(tmp_path / "s.gpkg")
    model = lm.load(model_file(tmp_path, sites={"path": "s.gpkg", "exclude": "flood.gpkg"}))
    says(" ".join(model.sites.warnings), f"no shape that can be read in row {len(flood) + 1}")


def test_ctrl_c_during_a_read_is_not_lost(tmp_path, monkeypatch):
    def swallowing(*arguments, read=pyogrio.raw.read, **options):
        with suppress(KeyboardInterrupt):  # As pyogrio does at the end of a layer.
            signal.raise_signal(signal.SIGINT)
        return read(*arguments, **options)

    monkeypatch.setattr(pyogrio.raw, "read", swallowing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            read_file(saved(tmp_path / "s.gpkg"))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)

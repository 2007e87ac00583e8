"""The example town, written in each form that planners have, gives the clean files' plan."""

import csv
import json
import shutil
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely

import locmodel as lm
from tests.reading.town import FEET, METRES, TOWN, block_table, clean, layer, model_file, write

pytestmark = pytest.mark.filterwarnings("error")
WIDE = str.maketrans("0123456789.-", "０１２３４５６７８９．－")


@cache
def clean_plan():
    return lm.solve(clean())


def assert_same_plan(folder, path, scale=1, **keys):
    model = lm.load(model_file(folder, demand={"path": path, "id": "BLOCK_ID", "weight": "POP"} | keys))
    weights = dict(zip(model.demand.ids, model.demand.weight / scale, strict=True))
    assert weights == pytest.approx(dict(zip(clean().demand.ids, clean().demand.weight, strict=True)))
    plan = lm.solve(model)
    assert plan.open == clean_plan().open
    assert plan.objective == pytest.approx(clean_plan().objective * scale, rel=1e-4)
    return model


@pytest.mark.parametrize(
    ("name", "driver", "crs"),
    [
        ("b.geojson", "GeoJSON", METRES),
        ("b.json", "GeoJSON", "EPSG:3857"),
        ("b.shp", "ESRI Shapefile", FEET),
        ("b.gpkg", "GPKG", FEET),
        ("b.fgb", "FlatGeobuf", METRES),
        ("b.gdb", "OpenFileGDB", METRES),
        ("b.kml", "LIBKML", "EPSG:4326"),
        ("b.kml", "KML", "EPSG:4326"),
        ("b.kmz", "LIBKML", "EPSG:4326"),
    ],
)
def test_gis_formats(tmp_path, name, driver, crs):
    layer("blocks").astype({"POP": "int32"}).to_crs(crs).to_file(tmp_path / name, driver=driver)
    assert_same_plan(tmp_path, name)


def test_geoparquet(tmp_path):
    pytest.importorskip("pyarrow")
    layer("blocks").to_crs(FEET).set_index("BLOCK_ID").to_parquet(tmp_path / "b.parquet")
    assert_same_plan(tmp_path, "b.parquet")


@pytest.mark.parametrize(("name", "driver"), [("b.shp", None), ("b.gdb", "OpenFileGDB"), ("b.gpkg", None)])
def test_zipped_in_a_subfolder(tmp_path, name, driver):
    inner = tmp_path / "pack" / "年度 2020"
    inner.mkdir(parents=True)
    layer("blocks").astype({"POP": "int32"}).to_crs(METRES).to_file(inner / name, driver=driver)
    write(inner / "readme.txt", "About these data")
    shutil.make_archive(tmp_path / "b", "zip", tmp_path / "pack")
    with zipfile.ZipFile(tmp_path / "b.zip", "a") as archive:
        archive.writestr("__MACOSX/._b.shp", "resource fork")
    assert_same_plan(tmp_path, "b.zip")


def test_shapefile_without_prj_or_cpg_in_capitals(tmp_path):
    layer("blocks").to_file(tmp_path / "b.shp")
    for part in list(tmp_path.iterdir()):
        part.unlink() if part.suffix in (".prj", ".cpg") else part.rename(tmp_path / part.name.upper())
    model = assert_same_plan(tmp_path, "b.shp")
    assert "longitude and latitude" in model.demand.warnings[0]


def test_projected_shapefile_without_prj_once_crs_is_given(tmp_path):
    layer("blocks").to_crs(FEET).to_file(tmp_path / "b.shp")
    (tmp_path / "b.prj").unlink()
    with pytest.raises(lm.InputError, match="Set 'crs'"):
        assert_same_plan(tmp_path, "b.shp")
    assert_same_plan(tmp_path, "b.shp", crs=3417)


@pytest.mark.parametrize("name", ["b.shp", "b.gpkg"])
def test_marks_in_the_path_that_urls_use(tmp_path, name):
    (tmp_path / "plain").mkdir()
    layer("blocks").to_file(tmp_path / "plain" / name)
    (tmp_path / "plain").rename(tmp_path / "new! #1; 100%")
    assert_same_plan(tmp_path, f"new! #1; 100%/{name}")


def test_multi_parts_with_heights(tmp_path):
    blocks = layer("blocks")
    blocks.geometry = shapely.force_3d([shapely.MultiPolygon([shape]) for shape in blocks.geometry], 30)
    write(tmp_path / "b.geojson", blocks.to_json(), "utf-16")
    assert_same_plan(tmp_path, "b.geojson")


def test_a_layer_among_several(tmp_path):
    for name in ("sites", "blocks"):
        layer(name).to_file(tmp_path / "town.gpkg", layer=name)
    with pytest.raises(lm.InputError, match="2 layers: sites, blocks"):
        assert_same_plan(tmp_path, "town.gpkg")
    assert_same_plan(tmp_path, "town.gpkg", layer="Blocks")


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("utf-8", "Łódź 避難所"),
        ("utf-8-sig", "Łódź 避難所"),
        ("utf-16", "Łódź 避難所"),
        ("utf-16-be", "Zürich"),
        ("cp932", "髙橋①番地の公園"),
        ("cp1252", "St Mary’s Café"),
    ],
)
@pytest.mark.parametrize(
    ("name", "sep", "decimal"), [("b.csv", ",", "."), ("b.csv", ";", ","), ("b.tsv", "\t", ".")]
)
def test_encodings_and_delimiters(tmp_path, encoding, word, name, sep, decimal):
    text = (
        block_table()
        .assign(DISTRICT=word)
        .to_csv(index=False, sep=sep, decimal=decimal, lineterminator="\r\n")
    )
    write(tmp_path / name, text, encoding)
    assert set(assert_same_plan(tmp_path, name, group="DISTRICT").demand.group) == {word}


@pytest.mark.parametrize(
    ("sep", "decimal", "group"), [(",", ".", ","), (";", ",", "."), (";", ",", "\u202f")]
)
def test_thousands_separators(tmp_path, sep, decimal, group):
    table = block_table()
    table["POP"] = [f"{people * 101:,}".replace(",", group) for people in table["POP"]]
    write(tmp_path / "b.csv", table.to_csv(index=False, sep=sep, decimal=decimal))
    assert_same_plan(tmp_path, "b.csv", scale=101)


def test_full_width_digits_under_japanese_headers(tmp_path):
    table = block_table().rename(columns={"lon": "経度", "lat": "緯度"})
    for column in ("POP", "経度", "緯度"):
        table[column] = [str(value).translate(WIDE) for value in table[column]]
    write(tmp_path / "b.csv", table.to_csv(index=False), "cp932")
    assert_same_plan(tmp_path, "b.csv")


def dressed_rows():
    table = block_table()
    rows = table.to_numpy().tolist()
    titles = [["Population by block, 2020"], ["Printed:", "2021-03-01"], []]
    header = [" Block id", "pop ", "District", "LONGITUDE", "Latitude (WGS 84)"]
    notes = [["Total", int(table["POP"].sum())], [], ["Source: synthetic, for tests"], ["* rounded"]]
    return [*titles, header, *rows[:9], [], *rows[9:], *notes]


@pytest.mark.parametrize("padded", [False, True])
def test_titles_notes_and_blank_rows(tmp_path, padded):
    with (tmp_path / "b.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(row + [""] * (7 - len(row)) * padded for row in dressed_rows())
    assert "'Total" in " ".join(assert_same_plan(tmp_path, "b.csv").demand.warnings)


def test_spreadsheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        pd.DataFrame([row + [None] * (5 - len(row)) for row in dressed_rows()]).to_excel(
            book, sheet_name="Data", header=False, index=False, startcol=1
        )
    assert_same_plan(tmp_path, "b.xlsx")


@pytest.mark.parametrize(
    ("cell", "key"), [("({lat}, {lon})", "latlon"), ("{lon}:{lat}", "lonlat"), ("POINT ({lon} {lat})", "wkt")]
)
def test_coordinates_in_one_column(tmp_path, cell, key):
    table = block_table()
    table["at"] = [cell.format(**row) for row in table.to_dict("records")]
    table.drop(columns=["lon", "lat"]).to_csv(tmp_path / "b.csv", index=False)
    assert_same_plan(tmp_path, "b.csv", **{key: "at"})


def test_population_joined_from_a_table(tmp_path):
    layer("blocks").drop(columns="POP").to_file(tmp_path / "b.gpkg")
    block_table().rename(columns={"BLOCK_ID": "code"})[::-1].to_excel(tmp_path / "people.xlsx", index=False)
    assert_same_plan(tmp_path, "b.gpkg", join={"path": "people.xlsx", "key": "BLOCK_ID", "table_key": "code"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_model_file_from_notepad(tmp_path, encoding):
    (tmp_path / "données").mkdir()
    shutil.copy(TOWN / "blocks.geojson", tmp_path / "données")
    shutil.copy(TOWN / "sites.geojson", tmp_path / "données" / "new.geojson")
    text = (
        "model: p-median\r\np: 4\r\ndemand:\r\n\tpath: .\\Données\\Blocks.geojson\r\n\tweight: POP\r\n"
        'sites: {path: "données\\new.geojson", id: SITE_ID}\r\n'
    )
    assert lm.solve(lm.load(write(tmp_path / "model.yaml", text, encoding))).open == clean_plan().open


IDS = [
    "060750479.01",
    "060750479.10",
    "007",
    "1e5",
    "NA",
    "None",
    "TRUE",
    "2020-01-02",
    "避難所 Ａ１",
    "مدرسة",
]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson", "gpkg", "shp", "fgb", "kml"])
def test_ids_come_out_as_they_went_in(tmp_path, suffix):
    sites = layer("sites")[: len(IDS)].assign(SITE_ID=IDS)
    path = tmp_path / f"s.{suffix}"
    if suffix in ("csv", "xlsx"):
        table = pd.DataFrame({"SITE_ID": IDS, "x": sites.geometry.x, "y": sites.geometry.y})
        (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    else:
        sites.to_file(path, driver="LIBKML" if suffix == "kml" else None)
    plan = lm.solve(lm.load(model_file(tmp_path, sites={"path": path.name, "id": "SITE_ID"}, p=len(IDS))))
    assert sorted(plan.open) == sorted(IDS)
    lm.write(plan, tmp_path / "out", map=False)
    assert sorted(json.loads((tmp_path / "out" / "solution.json").read_bytes())["open"]) == sorted(IDS)
    with (tmp_path / "out" / "allocation.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["site_id"] for row in csv.DictReader(file)} == set(IDS)


def test_site_layers_in_different_systems(tmp_path):
    sites = layer("sites")
    sites[:10].to_crs(FEET).to_file(tmp_path / "one.gpkg")
    sites[10:].to_crs(METRES).to_file(tmp_path / "two.shp")
    model = lm.load(model_file(tmp_path, sites=[{"path": "one.gpkg"}, {"path": "two.shp"}]))
    assert list(model.sites.ids[9:11]) == ["one:10", "two:1"]
    np.testing.assert_allclose(model.costs.dense(), clean().costs.dense(), atol=0.01)
    np.testing.assert_allclose(model.sites.frame.get_coordinates(), model.sites.xy)

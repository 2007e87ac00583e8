"""A model file reads local data of a bearable size, and nothing else."""

import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

import locmodel as lm
from locmodel.io import limits
from locmodel.io.readers.layers import read_file
from tests.reading.town import TOWN, layer, model_file, refusal, says, write


@pytest.mark.parametrize(
    "path", ["file:{}", "zip:{}", "GeoJSON:{}", "/vsigzip/{}", "/vsizip/{}/a.shp", "/{}"]
)
@pytest.mark.parametrize("where", ["sites", "join", "exclude"])
def test_only_plain_local_paths(tmp_path, path, where):
    real = (TOWN / "sites.geojson").as_posix()
    inner = {"path": path.format("/" + real.lstrip("/"))}
    sites = {
        "sites": inner,
        "join": {"path": real, "join": inner | {"key": "NAME"}},
        "exclude": {"path": real, "exclude": inner},
    }
    says(refusal(lm.load, model_file(tmp_path, sites=sites[where])), "line 4", "not a local file")


@pytest.mark.parametrize("suffix", ["vrt", "geojson", "shp", "gpkg", "fgb", "kml", "xlsx", "zip", "gdb"])
def test_a_file_cannot_point_at_another(tmp_path, suffix):
    source = f"<SrcDataSource>{TOWN / 'sites.geojson'}</SrcDataSource>"
    text = f'<OGRVRTDataSource><OGRVRTLayer name="sites">{source}</OGRVRTLayer></OGRVRTDataSource>'
    for part in {suffix, "dbf", "shx"}:
        write(tmp_path / f"s.{part}", text)
    says(refusal(read_file, tmp_path / f"s.{suffix}"), "s.dbf" if suffix == "shp" else f"s.{suffix}")


def test_a_linked_crs_is_not_followed(tmp_path):
    document = json.loads(layer("sites").to_crs(3417).to_json())
    link = write(tmp_path / "crs.wkt", layer("sites").to_crs(3417).crs.to_wkt())
    document["crs"] = {"type": "link", "properties": {"href": str(link), "type": "ogcwkt"}}
    write(tmp_path / "s.geojson", json.dumps(document))
    says(refusal(lm.load, model_file(tmp_path, sites={"path": "s.geojson"})), "Set 'crs'")
    says(
        refusal(lm.load, model_file(tmp_path, sites={"path": "s.geojson", "crs": f"+init={link}:1"})),
        "other files",
    )


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "s.csv")
    says(refusal(read_file, tmp_path / "s.csv"), "not an ordinary file")


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("model: !!python/name:builtins.len ''", "only data"),
        (ALIASES, "limit of 50,000 values"),
        ("a: &a [*a]", "alias"),
        ("a: " + "[" * 100_000, "limit of 20 levels"),
        ("a: " + "[ " * 100_000, "limit of 20 levels"),
        ("a: " + "{b: " * 50_000, "limit of 20 levels"),
        ("- " * 50_000, "limit of 20 levels"),
        ("#" * (limits.MODEL_FILE_BYTES + 1), "too large"),
    ],
    ids=["tag", "aliases", "cycle", "lists", "spaced", "sections", "items", "size"],
)
def test_yaml_limits(tmp_path, text, part):
    says(refusal(lm.load, write(tmp_path / "m.yaml", text)), "m.yaml", part)


def test_file_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2048)
    says(refusal(read_file, write(tmp_path / "s.csv", "a\n" * 2048)), "too large: 4 KiB", "2 KiB")


@pytest.mark.parametrize("name", ["s.zip", "s.kmz", "s.xlsx"])
def test_unpacked_size(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "UNPACKED_FREELY", limits.MIB)
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("s.csv", "0" * 12 * limits.MIB)
    says(refusal(read_file, tmp_path / name), "unpacks to 12 MiB", "limit")


def test_members_stay_inside_the_scratch_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        archive.writestr("../" * 20 + (tmp_path / "out.csv").as_posix(), "a,b\n1,2\n")
    assert len(read_file(tmp_path / "s.zip")) == 1
    assert not (tmp_path / "out.csv").exists()


def test_one_far_off_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ100000"] = "x"
    book.save(tmp_path / "s.xlsx")
    says(refusal(read_file, tmp_path / "s.xlsx"), "limit of 50,000,000 cells")
    says(
        refusal(read_file, write(tmp_path / "s.csv", "," * 100_000 + "\na" * 1000)),
        "limit of 50,000,000 cells",
    )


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


def test_half_a_character(tmp_path):
    text = '{"type": "Feature", "properties": {"a": "%s"}}'
    assert read_file(write(tmp_path / "s.json", text % r"\ud842\udfb7"))["a"][1] == "𠮷"
    says(refusal(read_file, write(tmp_path / "s.json", text % r"\ud842")), "half of a character")


CAPPED = """
import resource, sys, geopandas, python_calamine
from pathlib import Path
import locmodel as lm
load = lm.load
held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 2**28, held + 2**28))
for path in sys.argv[1:]:
    try:
        load(path)
    except lm.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set the Linux way")
def test_refusals_at_full_size_need_little_memory(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("s.csv", bytes(limits.UNPACKED_FREELY + limits.MIB))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "corners.xlsx")
    features = [{"properties": {f"c{number}": 1}} for number in range(20_000)]
    write(tmp_path / "wide.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    texts = [f"model: ufl\ndemand: {path.name}\nsites: {path.name}" for path in tmp_path.iterdir()]
    write(tmp_path / "counts.txt", "999999999 1")
    texts += [ALIASES, "instance: {path: counts.txt, format: cpcenter}"]
    files = [write(tmp_path / f"{number}.yaml", text) for number, text in enumerate(texts)]
    run = subprocess.run([sys.executable, "-c", CAPPED, *files], capture_output=True, text=True, timeout=120)
    assert ["limit" in line for line in run.stdout.splitlines()] == [True] * 6, run.stdout + run.stderr

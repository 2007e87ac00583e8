"""Results are whole or not there, and nobody else's files are harmed."""

import errno
import json
import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

import locmodel as lm
from locmodel.io.results.folder import ResultFolder
from tests.outputs.plans import LEFT_BEHIND, TOWN, contents, in_a_row, odd_plan

WRITER = """
import os, pathlib, sys, time
from locmodel.io.results.folder import ResultFolder
folder, text, dies_at, rounds = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
steps, rename = iter(range(10**9)), pathlib.Path.rename
def step():
    if next(steps) == dies_at:
        os._exit(9)
pathlib.Path.rename = lambda *paths: (step(), rename(*paths), step())
for _ in range(rounds):
    with ResultFolder(folder).writing() as stage:
        for name in ("solution.json", "a.csv", text + ".csv"):
            (stage / name).write_text(text)
            step()
            time.sleep(0.002)
"""


def writer(folder, text, dies_at=-1, rounds=1):
    return subprocess.Popen([sys.executable, "-c", WRITER, str(folder), text, str(dies_at), str(rounds)])


def visible(folder):
    return {file.name: file.read_text() for file in folder.glob("[!.]*")}


@pytest.fixture
def earlier(tmp_path):
    """A folder with an earlier run's results and a file of the planner's."""
    folder = lm.write(in_a_row(), tmp_path / "out", map=False, gpkg=True)
    (folder / "notes.txt").write_text("mine")
    return folder


def test_an_earlier_runs_files_go_and_the_planners_stay(earlier):
    assert {"plan.gpkg", "unserved.csv"} <= set(contents(earlier))
    (earlier / "map.png").write_text("mine too")
    lm.write(odd_plan(), earlier, map=False)
    assert not {"plan.gpkg", "unserved.csv"} & set(contents(earlier))
    assert [(earlier / name).read_text() for name in ("notes.txt", "map.png")] == ["mine", "mine too"]
    assert {file.name for file in earlier.glob(".*")} - LEFT_BEHIND == {".locmodel.json"}


@pytest.mark.parametrize("name", ["sites.geojson", "solution.json"])
def test_a_file_that_is_not_ours_is_never_overwritten(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(lm.InputError, match=f"{name}.*did not write"):
        lm.write(in_a_row(), tmp_path, map=False)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_result_that_was_edited_is_kept_aside(earlier):
    for text in ("first", "second"):
        (earlier / "sites.csv").write_text(text)
        lm.write(odd_plan(), earlier, map=False)
    assert [(earlier / f"sites.{mark}.csv").read_text() for mark in ("edited", "edited1")] == [
        "first",
        "second",
    ]
    assert lm.read_plan(earlier).model == "p-median"


def test_an_earlier_result_that_is_now_an_input_is_left_alone(earlier):
    before = contents(earlier)
    with pytest.raises(lm.InputError, match="which the model reads"):
        lm.write(odd_plan(), earlier, map=False, inputs=[earlier / ".." / "out" / "sites.geojson"])
    assert contents(earlier) == before
    lm.write(odd_plan(), earlier, map=False, inputs=[earlier / "plan.gpkg"])
    assert contents(earlier)["plan.gpkg"] == before["plan.gpkg"]


def test_a_full_disk_leaves_the_earlier_results(earlier, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(earlier)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(lm.InputError, match=r"disk is full.*earlier results are intact"):
        lm.write(odd_plan(), earlier, map=False)
    assert contents(earlier) == before


@pytest.mark.parametrize("room", [500, 20_000])  # Too little for the JSON, and for GDAL's GeoPackage.
def test_a_write_that_the_system_cuts_short_leaves_the_earlier_results(room, earlier):
    resource = pytest.importorskip("resource")
    plan, before, limits = odd_plan(), contents(earlier), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(lm.InputError, match="Cannot write"):
            lm.write(plan, earlier, map=False, gpkg=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(earlier) == before


def test_a_file_that_windows_has_locked_leaves_the_earlier_results(earlier, monkeypatch):
    before, rename = contents(earlier), Path.rename

    def as_on_windows(source, target):
        if source == earlier / "allocation.csv":
            raise PermissionError(errno.EACCES, "It is being used by another process", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(lm.InputError, match=r"allocation\.csv is open in another program"):
        lm.write(odd_plan(), earlier, map=False)
    assert contents(earlier) == before


def test_a_geopackage_that_is_open_in_a_gis_is_not_replaced(earlier):
    (earlier / "plan.gpkg-wal").touch()
    with pytest.raises(lm.InputError, match=r"plan\.gpkg is open in another program"):
        ResultFolder(earlier).check([])


def test_a_kill_at_any_step_leaves_the_earlier_results(tmp_path):
    assert writer(tmp_path, "old").wait() == 0
    before = contents(tmp_path)
    for step in count():
        if writer(tmp_path, "new", dies_at=step).wait() == 0:
            break
        seen = visible(tmp_path)
        assert len(set(seen.values())) <= 1, "files of two runs stand side by side"
        assert "solution.json" not in seen or len(seen) == 3, "a part passes for a whole result"
        ResultFolder(tmp_path).recover()
        assert contents(tmp_path) == before
    assert step > 10
    assert visible(tmp_path) == dict.fromkeys(("solution.json", "a.csv", "new.csv"), "new")


def test_runs_at_once_take_turns(tmp_path):
    runs = [writer(tmp_path / "out", text, rounds=15) for text in "xyz"]
    assert [run.wait() for run in runs] == [0, 0, 0]
    last = (tmp_path / "out" / "a.csv").read_text()
    assert visible(tmp_path / "out") == dict.fromkeys(("solution.json", "a.csv", f"{last}.csv"), last)


def test_checking_a_folder_leaves_nothing_behind(tmp_path):
    ResultFolder(tmp_path / "a" / "b").check(["solution.json"])
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_is_refused(tmp_path, monkeypatch):
    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "write_bytes", read_only)
    with pytest.raises(lm.InputError, match="Read-only file system"):
        ResultFolder(tmp_path / "out").check([])


def test_records_cannot_lead_outside_their_folder(earlier):
    outside = earlier.parent / "outside.txt"
    outside.write_text("mine")
    record = json.loads((earlier / ".locmodel.json").read_text())
    (earlier / ".locmodel.json").write_text(json.dumps(record | {"../outside.txt": "0"}))
    (earlier / ".locmodel-writing").mkdir()
    (earlier / ".locmodel-writing" / "renames.json").write_text('[["taken.txt", "../outside.txt"]]')
    lm.write(odd_plan(), earlier, map=False)
    assert outside.read_text() == "mine"


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": {"path": "out/demand.geojson", "id": "demand_id"}},
        {"sites.1": {"path": "out/sites.geojson", "id": "site_id", "where": {"site_status": "candidate"}}},
        {"travel": {"network": "out/allocation.geojson"}},
        {
            "travel": {
                "matrix": "out/allocation.csv",
                "demand": "demand_id",
                "site": "site_id",
                "value": "travel",
            }
        },
    ],
    ids=["demand", "sites", "network", "matrix"],
)
def test_a_loaded_models_inputs_are_protected_unasked(changes, tmp_path):
    file = shutil.copytree(TOWN, tmp_path / "town") / "fire-stations.yaml"
    out = lm.write(lm.evaluate(lm.load(file)), file.with_name("out"), map=False)
    before = contents(out)
    plan = lm.evaluate(lm.load(file, set={"travel": None, **changes}))
    with pytest.raises(lm.InputError, match="which the model reads"):
        lm.write(plan, out, map=False)
    assert contents(out) == before

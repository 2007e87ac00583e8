"""Work on a network is kept, in memory and on disk, and never trusted once it is damaged or stale."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from locmodel.progress import Listener, listening
from locmodel.travel import Network, cache
from locmodel.travel.paths.dijkstra import Search
from tests.travel.helpers import at, random_streets

RNG = np.random.default_rng(0)
STREETS, DEMAND, SITES = random_streets(RNG), RNG.uniform(0, 500, (200, 2)), RNG.uniform(0, 500, (30, 2))

pytestmark = pytest.mark.usefixtures("searched")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LOCMODEL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("locmodel.travel.streets.town.CACHED_FROM", 0)
    return tmp_path / "cache"


@pytest.fixture
def searches(monkeypatch):
    """Gets an entry for every search."""
    made, run = [], Search.run
    monkeypatch.setattr(Search, "run", lambda *given: made.append(1) or run(*given))
    return made


def ask(streets=STREETS, demand=DEMAND, **terms):
    return Network.from_layer(streets, **terms)._costs(at(demand), at(SITES)).nearest(5).travel.tolist()


def test_equal_places_repeat_no_search_and_a_few_longer_lists_need_few(searches):
    network = Network.from_layer(STREETS)
    network._costs(at(DEMAND), at(SITES)).nearest(12)
    searches.clear()
    again = network._costs(at(DEMAND.copy()), at(SITES.copy()))
    again.nearest(12), again.subset(sites=np.arange(1, 30)).nearest(4)
    assert not searches
    again.nearest(np.where(np.arange(200) < 3, 25, 12))
    assert len(searches) == 3


def test_a_second_run_searches_nothing(folder, searches):
    first = ask()
    searches.clear()
    assert (ask(), searches) == (first, [])


def test_a_changed_input_is_never_answered_from_the_cache(folder, monkeypatch):
    changes = [
        {},
        {"oneway": "way"},
        {"oneway": "way", "direction": "from-site"},
        {"max_snap": 20},
        {"speed": 30},
    ]
    changes += [{"speed": 30, "delay": 1}, {"streets": STREETS.iloc[5:]}, {"demand": DEMAND + 1}]
    changes += [{"closed": STREETS.geometry[k]} for k in (8, 20)]
    cached = [ask(**change) for change in changes]
    monkeypatch.setenv("LOCMODEL_CACHE", "off")
    assert cached == [ask(**change) for change in changes]
    assert len(set(map(tuple, cached))) == len(changes)


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def altered(path):
    with np.load(path) as file:
        arrays = {name: array * 2 if name in ("cost", "travel") else array for name, array in file.items()}
    np.savez(path, **arrays)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:2000]),
        lambda path: path.write_bytes(path.read_bytes()[:3000] + b"\1" * 99 + path.read_bytes()[3099:]),
        lambda path: np.savez(path, seal=np.array([Tripwire(str(path.parent / "unpickled"))])),
        altered,
    ],
)
def test_damaged_files_are_rebuilt(folder, searches, damage):
    expected = ask()
    for path in list(folder.iterdir()):
        damage(path)
    searches.clear()
    assert ask() == expected
    assert searches
    assert not (folder / "unpickled").exists()
    searches.clear()
    assert (ask(), searches) == (expected, [])


def test_files_of_other_code_are_stale(folder, searches, monkeypatch):
    expected = ask()
    monkeypatch.setattr(cache, "_code", lambda: "a later version")
    searches.clear()
    assert ask() == expected
    assert searches


def test_runs_at_once_and_a_folder_that_cannot_be_written(folder, monkeypatch):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: ask(), range(4)))
    assert [path.suffix for path in folder.iterdir()] == [".npz", ".npz"]
    monkeypatch.setenv("LOCMODEL_CACHE", str(next(folder.iterdir()) / "under a file"))
    assert answers == [ask()] * 4


def test_the_oldest_files_make_room_and_others_are_left_alone(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 30_000)
    folder.mkdir()
    (folder / "travel-notes.npz").write_bytes(b"x" * 50_000)
    for age, name in enumerate("abcde"):
        cache.save(name * 64, {"values": np.zeros(1000)})
        os.utime(folder / f"travel-{name * 64}.npz", (age, age))
    assert [cache.load(name * 64) is not None for name in "abcde"] == [False, False, True, True, True]
    assert (folder / "travel-notes.npz").exists()


def test_small_networks_write_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("LOCMODEL_CACHE", str(tmp_path))
    ask()
    assert not list(tmp_path.iterdir())


def test_long_work_reports_progress_and_survives_an_interruption(monkeypatch):
    class Impatient(Listener):
        def stage(self, doing, done=0, total=None):
            if (doing, done, total) == ("Measuring travel", 10, 30):
                raise KeyboardInterrupt

    monkeypatch.setattr("locmodel.travel.paths.routes._LONG_WORK", 0)
    costs = Network.from_layer(STREETS)._costs(at(DEMAND), at(SITES))
    with listening(Impatient()), pytest.raises(KeyboardInterrupt):
        costs.nearest(5)
    assert costs.nearest(5).travel.tolist() == ask()

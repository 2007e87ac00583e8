"""Compiled kernels are found again, and a cache that is stale, damaged or full changes no answer."""

import errno
import importlib
import pkgutil
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

import locmodel

KERNELS = """
from locmodel.compiled import kernel
from {home} import STEP, Pair

@kernel
def stepped(pair: Pair) -> int:
    return pair.left + STEP
"""
SHARED = """
from typing import NamedTuple

STEP = {step}
Pair = NamedTuple("Pair", [(name, int) for name in {fields!r}])
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the kernel as a new process would, and gives its answer and whether it was found on disk."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def run(step=1, fields=("left", "right"), home="first_home"):
        for earlier in tmp_path.glob("*.py"):
            earlier.unlink()
        (tmp_path / f"{home}.py").write_text(SHARED.format(step=step, fields=fields), encoding="utf-8")
        (tmp_path / "some_kernels.py").write_text(KERNELS.format(home=home), encoding="utf-8")
        importlib.invalidate_caches()
        try:
            kernels = importlib.import_module("some_kernels")
            return kernels.stepped(kernels.Pair(left=10, right=20)), bool(kernels.stepped.stats.cache_hits)
        finally:
            del sys.modules["some_kernels"], sys.modules[home]

    return run


def test_a_kernel_is_compiled_once(fresh):
    assert [fresh(), fresh()] == [(11, False), (11, True)]


@pytest.mark.parametrize(
    ("change", "answer"), [({"step": 2}, 12), ({"fields": ("right", "left")}, 11), ({"home": "new_home"}, 11)]
)
def test_a_change_in_another_file_is_noticed(fresh, change, answer):
    fresh()
    assert [fresh(**change), fresh(**change)] == [(answer, False), (answer, True)]


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_made_again(fresh, tmp_path, kept):
    fresh()
    (file,) = tmp_path.glob("cache/*/*")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [fresh(), fresh()] == [(11, False), (11, True)]


def test_a_full_disk_leaves_nothing_behind(fresh, tmp_path, monkeypatch):
    def full(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert fresh() == (11, False)
    assert not list(tmp_path.glob("cache/*/*"))


def test_no_kernel_calls_one_of_another_file():
    names = (found.name for found in pkgutil.walk_packages(locmodel.__path__, "locmodel."))
    modules = [importlib.import_module(name) for name in names if "travel" in name or "solvers" in name]
    kernels = [each.py_func for module in modules for each in vars(module).values() if is_jitted(each)]
    calls = {
        (kernel.__module__, callee.__module__)
        for kernel in kernels
        for name in kernel.__code__.co_names
        if is_jitted(callee := kernel.__globals__.get(name))
    }
    assert calls
    assert not [(caller, callee) for caller, callee in calls if caller != callee]

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

PLUGIN = Path(__file__).parents[2] / "examples" / "plugin"


def locmodel(*arguments, path=None):
    paths = [str(folder) for folder in (path, os.environ.get("PYTHONPATH")) if folder]
    command = [sys.executable, "-c", "from locmodel.cli import main; main()", *map(str, arguments)]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    return subprocess.run(command, capture_output=True, text=True, env=env, check=False)


def test_an_installed_plugin_is_used_by_name_in_a_chain(tmp_path):
    pytest.importorskip("hatchling")
    solve = [
        "solve",
        PLUGIN / "busiest.yaml",
        "--json",
        "--no-map",
        "--iterations",
        2,
        "--out",
        tmp_path / "plan",
    ]
    target = tmp_path / "packages"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", target, PLUGIN], check=True
    )

    def planned(*more):
        done = locmodel(*solve, *more, path=target)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    chained, alone = planned(), planned("--solver", "busiest(among=2)")
    assert chained["solver"].startswith("busiest(among=2) | swap")
    assert len(chained["open"]) == len(alone["open"]) == 4
    assert chained["objective"] < alone["objective"]

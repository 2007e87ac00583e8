"""A plan read back from its folder."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from attrs import frozen
from pyproj.exceptions import CRSError

from locmodel.errors import InputError
from locmodel.io.results import export
from locmodel.io.results.document import FORMAT
from locmodel.io.results.folder import ResultFolder
from locmodel.models.frames import groups_frame
from locmodel.models.plan import outline

_NUMBERS = {
    "sites": ("site_capacity", "load", "utilisation", "mean_travel", "max_travel"),
    "demand": ("travel", "served"),
    "allocation": ("share", "travel"),
    "unserved": ("weight", "unserved"),
}


@frozen(kw_only=True, eq=False, repr=False)
class SavedPlan:
    """A Plan's attributes, as far as its files hold them. `model` is only the model's name.

    A table is None if the run was interrupted and had no time to write it.
    """

    model: str
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    open: list[str]
    solver: str
    seed: int
    unit: str | None
    metrics: dict[str, Any]
    seconds: dict[str, float]
    warnings: tuple[str, ...]
    sites: Any
    demand: Any
    allocation: Any
    unserved: Any
    groups: Any

    def __repr__(self) -> str:
        return f"<SavedPlan {outline(self.model, self.status, len(self.open), self.objective, self.gap)}>"


def read_plan(folder: str | os.PathLike[str]) -> SavedPlan:
    """Open the plan that `write` or `locmodel solve` saved, given its folder or its solution.json.

    A folder that is not whole, or whose files were changed, is refused.
    """
    path = Path(folder)
    path = path.parent if path.name == "solution.json" else path
    with ResultFolder(path).reading() as record:
        files = {file.name: file for file in path.glob("*") if file.name in record or not record}
        if "solution.json" not in files:
            raise InputError(
                f"There is no saved plan in {path}: it has no solution.json. Name a result folder."
            )
        try:
            return _read(files)
        except InputError:
            raise
        except (
            OSError,
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            CRSError,
            shapely.errors.ShapelyError,
        ) as error:
            raise InputError(
                f"The result in {path} is damaged ({error!r}). Solve again to replace it."
            ) from error


def _read(files: dict[str, Path]) -> SavedPlan:
    saved = json.loads(files["solution.json"].read_bytes())
    if saved["format"] != FORMAT:
        raise InputError(
            f"{files['solution.json']} is in format {saved['format']!r}, and this locmodel reads "
            f"format {FORMAT}. Install a newer locmodel."
        )
    tables = {name: _table(name, files) for name in _NUMBERS}
    if tables["allocation"] is None:
        raise FileNotFoundError("allocation.csv is missing")
    if tables["unserved"] is None:
        tables["unserved"] = pd.DataFrame(columns=["demand_id", *_NUMBERS["unserved"]])
    plain = (
        "model",
        "status",
        "objective",
        "bound",
        "gap",
        "open",
        "solver",
        "seed",
        "unit",
        "metrics",
        "seconds",
    )
    return SavedPlan(
        **{name: saved[name] for name in plain},
        **tables,
        warnings=tuple(saved["warnings"]),
        groups=groups_frame(saved["metrics"]["groups"]),
    )


def _table(name: str, files: dict[str, Path]) -> Any:
    if f"{name}.geojson" in files and len(table := export.read_geojson(files[f"{name}.geojson"])):
        return table.astype({column: float for column in _NUMBERS[name] if column in table})
    if f"{name}.csv" not in files:
        return None
    table = export.read_csv(files[f"{name}.csv"], _NUMBERS[name])
    if name == "sites":
        table["open"] = table["open"] == "True"
    if name == "demand":
        table["site_id"] = table["site_id"].where(table["site_id"] != "")
    return table

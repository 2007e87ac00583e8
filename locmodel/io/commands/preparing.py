"""The commands that come before solving: init, check and solvers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from locmodel.errors import InputError, suggest
from locmodel.io.commands.request import read
from locmodel.io.model_file import check as checking
from locmodel.io.model_file.starter import starter
from locmodel.models import MODELS
from locmodel.solvers import registry
from locmodel.solvers.options import Options
from locmodel.solvers.registry import Method


def init(
    demand: Path, sites: Sequence[Path], streets: Path | None, model: str | None, out: Path | None
) -> str:
    """A model file to start from, saved as `out` if that is given."""
    text = starter(
        demand, list(sites), streets=streets, model=model, folder=out.parent if out else Path.cwd()
    )
    if out:
        try:
            with out.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise InputError(
                f"{out} exists already, and is left as it is. Give --out another name."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot write {out}: {error.strerror}. Give --out another place.") from None
    return text


def check(file: Path, format: str | None, set: Sequence[str]) -> checking.Report:
    """What a file holds. A solver or an option that `solve` would refuse is refused here too."""
    given = read(file, format, set)
    options = Options(**given.options).checked(given.model)
    report = checking.check(given)
    options.chain._require_fit(given.model, given.model._reduce())
    return report


def methods(
    model: str | None, format: str | None, set: Sequence[str]
) -> tuple[list[Method], tuple[str, ...]]:
    """The methods that fit a model's name or a file, or all; and the plug-ins that failed to load."""
    if model is None or (model in MODELS and format is None):
        return registry.methods(model), registry.load_plugins()
    if not Path(model).suffix and not Path(model).exists():
        known = f"{suggest(model, list(MODELS))} Models: {', '.join(MODELS)}."
        raise InputError(f"'{model}' is neither a model nor a file.{known}")
    return registry.methods(read(Path(model), format, set).model), registry.load_plugins()

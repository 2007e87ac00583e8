"""The command line: arguments in, one library call, text out.

The library is imported inside the commands, so that `--help` is instant and Ctrl-C is heard while it loads.
"""

import gc
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from locmodel import __version__
from locmodel.errors import InfeasibleError, InputError, LocmodelError
from locmodel.io.printable import printable
from locmodel.io.terminal import interrupt

EXIT_CODES = {"done": 0, "unwritten": 2, "infeasible": 3, "unknown": 4, "interrupted": interrupt.EXIT_CODE}
_IF_INTERRUPTED = "locmodel.if_interrupted"


class _Path(click.Path):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value == "":  # As from a shell variable that is not set. It would pass for the current folder.
            self.fail("it is empty. Give a path.", param, ctx)
        return super().convert(value, param, ctx)


PATH = _Path(path_type=Path, readable=False)  # The library says better what is wrong with a path.


class _Program(click.Group):
    """Turns every ending into one message and an exit code."""

    def main(self, args: Any = None, *more: Any, **options: Any) -> Any:
        if args is not None:  # Called from Python, whose process is not ours to end.
            return super().main(args, *more, **options)
        gc.set_threshold(50_000)  # At its usual pace the collector spends a second on what imports make.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().main(args, *more, **options)
        except SystemExit as end:
            interrupt.leave(int(end.code or 0))

    def invoke(self, context: click.Context) -> None:
        with interrupt.guarded() as heard:
            try:
                code = super().invoke(context) or 0
            except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
                raise
            except (Exception, KeyboardInterrupt) as error:
                # Ctrl-C in the middle of an import or of compiled code can surface as any error.
                code = _explain(KeyboardInterrupt() if heard.is_set() else error, context)
        context.exit(interrupt.EXIT_CODE if heard.is_set() else code)


def _explain(error: BaseException, context: click.Context) -> int:
    if isinstance(error, KeyboardInterrupt):
        click.echo(f"Interrupted. {context.meta.get(_IF_INTERRUPTED, '')}".strip(), err=True)
        return interrupt.EXIT_CODE
    if isinstance(error, LocmodelError):
        message = f"{'Infeasible' if isinstance(error, InfeasibleError) else 'Error'}: {error}"
    elif os.environ.get("LOCMODEL_DEBUG"):
        raise error
    elif isinstance(error, MemoryError):
        message = (
            "Error: the computer ran out of memory. Use fewer demand points or sites, or set max_travel."
        )
    else:
        message = (
            f"Error: a fault in locmodel itself: {error!r}. Set LOCMODEL_DEBUG=1 for the details to report."
        )
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)
    return 2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 1


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_reading = _together(
    click.option(
        "--format", metavar="F", help="Read FILE as a benchmark file, such as orlib-pmed or tsplib."
    ),
    click.option(
        "--set", metavar="KEY=VALUE", multiple=True, help="Change a key, such as add=3 or demand.weight=POP."
    ),
)
_limits = _together(
    click.option("--time-limit", type=float, metavar="SECONDS", help="Time for each solve.  [default: 30]"),
    click.option("--iterations", type=int, metavar="N", help="Rounds for each step, for a repeatable plan."),
    click.option(
        "--gap", type=float, metavar="G", help="Stop once proven this near the best.  [default: 0.0001]"
    ),
    click.option("--seed", type=int, metavar="N", help="Seed of the random choices.  [default: 0]"),
    click.option("--threads", type=int, metavar="N", help="Cores to use.  [default: all, up to 8]"),
)
_solving = _together(
    click.option("--solver", metavar="S", help="A step or a chain of steps.  [default: auto]"),
    _limits,
)
_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document in place of the text.")
_gpkg = click.option(
    "--gpkg", is_flag=True, help="Also write plan.gpkg, with catchments, for QGIS and ArcGIS."
)
_proposal = _together(
    click.option("--open", metavar="ID", multiple=True, help="A site to open besides the existing ones."),
    click.option("--close", metavar="ID", multiple=True, help="An existing site to do without."),
)
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler.")
_file = click.argument("file", type=PATH)


def _writing(kind: str) -> Callable[[Any], Any]:
    return _together(
        click.option(
            "--out", type=PATH, metavar="DIR", help=f"Folder for the results.  [default: <stem>-{kind}]"
        ),
        click.option("--no-map", is_flag=True, help="Leave out the pictures and report.html."),
        click.option("--basemap", metavar="osm|URL", help="Draw an online map under the report's own."),
        _json,
    )


def _run(command: str, as_json: bool, **arguments: Any) -> int:
    notes = click.get_current_context().meta
    resumes = "Run the same command again to go on from here."
    notes[_IF_INTERRUPTED] = resumes if command in ("sweep", "closures") else "No results were written."
    from locmodel.io.commands import planning
    from locmodel.io.terminal import live, summary

    with live.showing_progress():
        ending = getattr(planning, command)(**arguments)
    del notes[_IF_INTERRUPTED]
    summary.show(ending, as_json)
    return EXIT_CODES[ending.status]


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="locmodel")
def main() -> None:
    """Decide where shelters, fire stations and other facilities should go.

    FILE is a model file, or a benchmark file with --format. 'locmodel init' writes one to start from.

    \b
    Exit codes: 0 a plan, 2 bad input, 3 proven infeasible, 4 no plan found in time,
    130 interrupted (the best plan so far is still written).
    """


@main.command()
@_together(_file, _reading, _solving)
@click.option(
    "--alternatives", type=click.IntRange(min=0), metavar="N", help="Also find the N next best plans."
)
@_together(_writing("plan"), _gpkg)
def solve(**arguments: Any) -> int:
    """Find the best plan, and write it with a map and a report."""
    return _run("solve", **arguments)


@main.command()
@_together(_file, _proposal, _reading, _limits, _writing("evaluation"), _gpkg)
def evaluate(**arguments: Any) -> int:
    """Score the existing sites, plus those named.

    If they do not meet the model's conditions, the exit code is 3 and the results show who is left out.
    """
    return _run("evaluate", **arguments)


@main.command()
@_file
@click.option(
    "--vary", metavar="KEY=VALUES", multiple=True, required=True, help="Such as add=1..8 or p=2,4,8."
)
@_together(_reading, _solving, _scheduler, _writing("sweep"))
def sweep(**arguments: Any) -> int:
    """Solve for each value of a key, and show the trade-off.

    Several --vary multiply. A sweep that was interrupted goes on from where it was.
    """
    return _run("sweep", **arguments)


@main.command()
@_together(_file, _proposal, _reading, _solving, _scheduler, _writing("closures"))
def closures(**arguments: Any) -> int:
    """Show what the loss of each open site would cost.

    The sites are those of the best plan or, with --open or --close, the existing ones so changed.
    """
    return _run("closures", **arguments)


@main.command()
@_together(_file, _reading, _json)
def check(file: Path, format: str | None, set: tuple[str, ...], as_json: bool) -> int:
    """Show what was read and what is doubtful, without solving.

    The exit code is 3 if that already shows that no plan can exist.
    """
    from locmodel.io.commands import preparing
    from locmodel.io.terminal import live, summary

    with live.showing_progress():
        report = preparing.check(file, format, set)
    if as_json:
        summary.print_json(report.data())
    else:
        summary.say(report.text())
    summary.warn(report.warnings)
    return EXIT_CODES["infeasible" if report.obstacles else "done"]


@main.command()
@click.argument("model", metavar="[MODEL|FILE]", required=False)
@_together(_reading, _json)
def solvers(model: str | None, format: str | None, set: tuple[str, ...], as_json: bool) -> None:
    """List the solvers that fit, each with its guarantee and paper."""
    from locmodel.io.commands import preparing
    from locmodel.io.terminal import summary

    methods, warnings = preparing.methods(model, format, set)
    summary.warn(warnings)
    summary.show_methods(methods, as_json)


@main.command()
@click.argument("demand", type=PATH)
@click.argument("sites", type=PATH, nargs=-1, required=True)
@click.option("--streets", type=PATH, metavar="FILE", help="A street layer to travel along.")
@click.option("--model", metavar="MODEL", help="The model to ask for, such as p-median or max-cover.")
@click.option("--out", type=PATH, metavar="FILE", help="Save it as this new file, and do not print it.")
def init(
    demand: Path, sites: tuple[Path, ...], streets: Path | None, model: str | None, out: Path | None
) -> None:
    """Write a commented model file to start from."""
    from locmodel.io.commands import preparing

    text = preparing.init(demand, sites, streets, model, out)
    if out:
        click.echo(f"Wrote {out}. Look it over, then run: locmodel check {out}")
    else:
        click.echo(text.encode(), nl=False)

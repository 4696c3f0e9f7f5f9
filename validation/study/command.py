"""The commands ``study`` and ``summary``."""

from __future__ import annotations

import argparse
import io
import sys
import warnings
from dataclasses import fields
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bilevel_pyomo.cli.reading import problem_options
from bilevel_pyomo.errors import DataError
from bilevel_pyomo.formats.atomic import write_atomically
from bilevel_pyomo.formats.text import DataWarning, printable
from bilevel_pyomo.options import CHOICES

from ..generators import AGREEMENTS, KINDS
from .grid import USUAL_SIZES, Grid
from .instances import read_instances
from .results import USUAL_LINES, Study
from .row import require_columns
from .run import run_study
from .storage import read_study

_SHOWN = "default: %(default)s"


def add_commands(commands: argparse._SubParsersAction) -> None:
    study = commands.add_parser("study", help="measure the solver's methods and your own against the optimum")
    study.set_defaults(run=_study, **{field.name: field.default for field in fields(Grid)})
    _add_instances(study)
    _add_methods(study)
    study.add_argument("--seeds", type=int, metavar="N", help=f"of instances, and of random heuristics; {_SHOWN}")
    study.add_argument("--tie-break", choices=CHOICES["tie_break"], help=_SHOWN)
    study.add_argument("--time-limit", type=float, metavar="S", help=f"seconds for each reference value; {_SHOWN}")
    study.add_argument("--jobs", type=int, default=1, metavar="N", help=f"processes; {_SHOWN}")
    study.add_argument("--csv", type=Path, metavar="FILE", help="write the rows here as they come, and resume from it")
    study.add_argument("--redo", nargs="+", default=(), metavar="NAME", help="heuristics or instances to measure anew")

    summary = commands.add_parser("summary", help="show a saved study without measuring anything")
    summary.set_defaults(run=lambda arguments: _show(read_study(arguments.file), arguments))
    summary.add_argument("file", type=Path)
    for command in (study, summary):
        group = command.add_argument_group("results")
        group.add_argument("--by", nargs="*", default=USUAL_LINES, metavar="COLUMN", help=f"a table's lines; {_SHOWN}")
        group.add_argument("--plots", type=Path, metavar="FOLDER", help="draw the plots into this folder")
        group.add_argument("--judge-only", action="store_true", help="let no gap rest on the solver's own bound")
        group.add_argument(
            "--compare", action="store_true", help="add intervals and profiles, as your own instances or heuristics do"
        )


def _add_instances(study: argparse.ArgumentParser) -> None:
    group = study.add_argument_group("instances")
    group.add_argument("--instances", nargs="+", metavar="PATH", help="your problem files or tables, or their folders")
    usual = " ".join(USUAL_SIZES)
    group.add_argument("--sizes", nargs="+", metavar="SIZE", help=f"regions x measures x resources; default: {usual}")
    group.add_argument("--kinds", nargs="+", choices=KINDS, help=f"of counts; {_SHOWN}")
    group.add_argument("--agreements", nargs="+", choices=AGREEMENTS, help="of the two levels' values; default: all")
    group = study.add_argument_group("reading your tables, as in 'bilevel-pyomo solve'")
    group.add_argument("--budget", action="append", default=[], metavar="[NAME=]AMOUNT")
    group.add_argument("--column", action="append", default=[], metavar="NAME=HEADER", type=_name_and_header)
    group.add_argument("--ignore-column", action="append", default=[], metavar="NAME")
    for flag in ("--max-count", "--encoding", "--decimal", "--totals"):
        group.add_argument(flag)
    group.add_argument("--percent-of-budget", action="store_true")


def _name_and_header(text: str) -> list[str]:
    if "=" not in text:
        raise argparse.ArgumentTypeError("write it as in region=District")
    return text.split("=", 1)


def _add_methods(study: argparse.ArgumentParser) -> None:
    group = study.add_argument_group("methods, beside the default")
    group.add_argument(
        "--heuristics", nargs="+", metavar="[NAME=]FILE.py:FUNCTION", help="functions from a problem to transfers"
    )
    group.add_argument("--heuristic-time-limit", type=float, metavar="S", help=f"seconds for each call; {_SHOWN}")
    group.add_argument("--radii", nargs="+", type=int, metavar="R", help=f"of the published method; {_SHOWN}")
    group.add_argument("--metrics", nargs="+", choices=CHOICES["metric"], help=_SHOWN)
    group.add_argument("--no-paper", dest="paper", action="store_false", help="leave the published method out")


def _study(arguments: argparse.Namespace) -> None:
    require_columns(arguments.by)  # A misspelled column or a bad folder should not wait for the whole run.
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", DataWarning)
        arguments.instances = read_instances(arguments.instances or (), **problem_options(arguments))
    grid = Grid(**{field.name: getattr(arguments, field.name) for field in fields(Grid)})
    for note in notes:
        _note(str(note.message))
    if arguments.plots:
        _make_folder(arguments.plots)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Without a thread that redraws it, the bar holds no lock when a heuristic's process forks.
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False, disable=not sys.stderr.isatty()
    )
    with bar:
        task = bar.add_task("Rows", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, refresh=True)

        study = run_study(grid, arguments.csv, arguments.jobs, advance, redo=arguments.redo)
    _show(study, arguments)


def _show(study: Study, arguments: argparse.Namespace) -> None:
    if arguments.judge_only:
        study = study.without_solver_bounds()
    print(study.table(arguments.by))
    if arguments.compare and not study.has_own_parts:
        print(f"\n{study.comparison(arguments.by)}")
    if arguments.plots:
        _draw(study, arguments.plots, arguments.compare or study.has_own_parts)


def _draw(study: Study, folder: Path, with_profiles: bool) -> None:
    from matplotlib.figure import Figure

    from . import plots

    _make_folder(folder)
    usual = study.where(radius=3, metric="l1")
    pictures = {"time-against-size": partial(plots.plot_time_against_size, study)}
    if any(row.radius for row in study.rows):
        pictures["gap-by-cause"] = partial(plots.plot_gap_by_cause, usual if usual.rows else study)
        pictures["gap-against-radius"] = partial(plots.plot_gap_against_radius, study)
    if with_profiles:
        pictures["gap-profile"] = partial(plots.plot_gap_profile, study)
        pictures["time-profile"] = partial(plots.plot_time_profile, study)
        pictures["gap-by-method"] = partial(plots.plot_gap_by_method, study)
    for name, plot in pictures.items():
        figure, picture = Figure(figsize=(8, 4), layout="constrained"), io.BytesIO()
        try:
            plot(figure.subplots())
        except DataError as error:  # The other plots still have something to show.
            _note(f"{name}.png is not drawn: {error}")
            continue
        figure.savefig(picture, format="png", dpi=110)
        write_atomically(folder / f"{name}.png", picture.getvalue())


def _note(message: str) -> None:
    print(f"note: {printable(message)}", file=sys.stderr)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(f"cannot make the folder {folder}: {error.strerror}; choose another place") from None

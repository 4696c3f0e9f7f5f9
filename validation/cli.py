"""``python -m validation``: studies, benchmarks, and the check of a saved solution."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bilevel_pyomo.errors import BilevelError, DataError, OptionError, SolverError
from bilevel_pyomo.formats.atomic import write_atomically
from bilevel_pyomo.formats.files import read_solution
from bilevel_pyomo.formats.text import printable
from bilevel_pyomo.options import CHOICES

from .benchmarks import BENCHMARKS, Settings
from .benchmarks.harness import NeedsReference, machine, plain
from .check import WrongSolution, check_against, check_solution
from .generators import AGREEMENTS, KINDS
from .optimum import bilevel_optimum
from .study import Grid, Study, read_study, run_study


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, or 1 for a wrong answer, 2 for bad input and 130 after Ctrl-C."""
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help")):
        words.insert(0, "study")
    arguments = _parser().parse_args(words)
    try:
        return arguments.run(arguments) or 0
    except BilevelError as error:
        return _fail(error)
    except KeyboardInterrupt:
        saved = getattr(arguments, "csv", None)
        print(f"Stopped. The same command resumes from {saved}." if saved else "Stopped.", file=sys.stderr)
        return 130


def _fail(error: BilevelError) -> int:
    print(f"{'wrong' if isinstance(error, WrongSolution) else 'error'}: {printable(str(error))}", file=sys.stderr)
    return 1 if isinstance(error, WrongSolution | SolverError) else 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m validation", description="Without a command, runs a small study.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    study = commands.add_parser("study", help="measure the published method and the default against the optimum")
    study.set_defaults(run=_study, **{field.name: field.default for field in fields(Grid)})
    shown = "default: %(default)s"
    study.add_argument("--sizes", nargs="+", metavar="SIZE", help=f"regions x measures x resources; {shown}")
    study.add_argument("--kinds", nargs="+", choices=KINDS, help=f"of counts; {shown}")
    study.add_argument("--agreements", nargs="+", choices=AGREEMENTS, help="of the two levels' values; default: all")
    study.add_argument("--radii", nargs="+", type=int, metavar="R", help=shown)
    study.add_argument("--metrics", nargs="+", choices=CHOICES["metric"], help=shown)
    study.add_argument("--seeds", type=int, metavar="N", help=f"instances of each combination; {shown}")
    study.add_argument("--tie-break", choices=CHOICES["tie_break"], help=shown)
    study.add_argument("--time-limit", type=float, metavar="S", help=f"seconds for each reference value; {shown}")
    study.add_argument("--jobs", type=int, default=1, metavar="N", help=f"processes; {shown}")
    study.add_argument("--csv", type=Path, metavar="FILE", help="write the rows here as they come, and resume from it")

    summary = commands.add_parser("summary", help="show a saved study without measuring anything")
    summary.set_defaults(run=lambda arguments: _show(read_study(arguments.file), arguments))
    summary.add_argument("file", type=Path)
    for command in (study, summary):
        by = ("resources", "metric", "radius")
        command.add_argument("--by", nargs="+", default=by, metavar="COLUMN", help=f"the table's lines; {shown}")
        command.add_argument("--plots", type=Path, metavar="FOLDER", help="draw the three plots into this folder")

    listing = "\n".join(f"  {name:<13} {(run.__doc__ or '').splitlines()[0]}" for name, run in BENCHMARKS.items())
    benchmark = commands.add_parser(
        "benchmark",
        help="measure the figures of docs/benchmarks.md",
        epilog=f"benchmarks:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    benchmark.set_defaults(run=_benchmark)
    benchmark.add_argument("names", nargs="+", choices=[*BENCHMARKS, "all"], metavar="NAME", help="see below, or all")
    benchmark.add_argument("--reference", type=Path, metavar="FOLDER", help="instances with known values")
    benchmark.add_argument("--mibs", type=Path, metavar="BINARY", help="a MibS 1.2 executable")
    benchmark.add_argument("--quick", action="store_true", help="a smoke run, on few instances with short limits")

    check = commands.add_parser("check", help="judge a solution file")
    check.set_defaults(run=_check)
    check.add_argument("file", type=Path)
    check.add_argument("--optimum", type=float, metavar="S", help="also seek the optimum, for this many seconds")
    return parser


def _study(arguments: argparse.Namespace) -> None:
    grid = Grid(**{field.name: getattr(arguments, field.name) for field in fields(Grid)})
    Study(()).groups(*arguments.by)  # A misspelled column or a bad folder should not wait for the whole run.
    if arguments.plots:
        _make_folder(arguments.plots)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Rows", total=None)
        study = run_study(
            grid, arguments.csv, arguments.jobs, lambda done, total: bar.update(task, completed=done, total=total)
        )
    _show(study, arguments)


def _show(study: Study, arguments: argparse.Namespace) -> None:
    print(study.table(arguments.by))
    if arguments.plots:
        _draw(study, arguments.plots)


def _draw(study: Study, folder: Path) -> None:
    from matplotlib.figure import Figure

    from .study.plots import plot_gap_against_radius, plot_gap_by_cause, plot_time_against_size

    _make_folder(folder)
    usual = study.where(radius=3, metric="l1")
    for plot, rows in (
        (plot_time_against_size, study),
        (plot_gap_by_cause, usual if usual.rows else study),
        (plot_gap_against_radius, study),
    ):
        figure, picture = Figure(figsize=(8, 4), layout="constrained"), io.BytesIO()
        plot(rows, figure.subplots())
        figure.savefig(picture, format="png", dpi=110)
        write_atomically(folder / f"{plot.__name__.removeprefix('plot_').replace('_', '-')}.png", picture.getvalue())


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(f"cannot make the folder {folder}: {error.strerror}; choose another place") from None


def _benchmark(arguments: argparse.Namespace) -> int:
    settings = Settings(arguments.reference, arguments.mibs, arguments.quick)
    print(machine() + ("\n\nA quick run: these figures prove nothing." if settings.quick else ""))
    failures = set()
    for name in BENCHMARKS if "all" in arguments.names else arguments.names:
        print(f"\n## {name}\n\n{BENCHMARKS[name].__doc__}\n", flush=True)
        try:
            print(BENCHMARKS[name](settings), flush=True)
        except BilevelError as error:  # The other benchmarks still have something to say.
            if isinstance(error, NeedsReference) and name not in arguments.names:
                print(f"Skipped: {error}.")
            else:
                failures.add(_fail(error))
    return min(failures, default=0)


def _check(arguments: argparse.Namespace) -> None:
    if arguments.optimum is not None and not arguments.optimum >= 0:
        raise OptionError(f"--optimum is {arguments.optimum}; give a number of seconds, 0 or more")
    solution = read_solution(arguments.file)
    check_solution(solution.problem, solution)
    if solution.regions:
        print(f"The transfers are allowed, and the regions' answers to them are worth {plain(solution.objective)}.")
    else:
        print("The problem is infeasible." if solution.status == "infeasible" else "The file holds no answer to check.")
    if arguments.optimum is not None:
        optimum = bilevel_optimum(solution.problem, solution.tie_break, arguments.optimum)
        check_against(optimum, solution)
        if optimum.bound is not None:
            print(f"The optimum is {'' if optimum.proved else 'not proved, and at most '}{plain(optimum.bound)}.")

"""``python -m validation``: studies, benchmarks, and the check of a saved solution."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from bilevel_pyomo.errors import BilevelError, OptionError, SolverError
from bilevel_pyomo.formats.files import read_solution
from bilevel_pyomo.formats.text import printable

from .benchmarks import BENCHMARKS, Settings
from .benchmarks.harness import NeedsReference, machine, plain
from .check import WrongSolution, check_against, check_solution
from .optimum import bilevel_optimum
from .study.command import add_commands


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

    add_commands(commands)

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

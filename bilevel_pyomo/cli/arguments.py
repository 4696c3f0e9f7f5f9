"""The commands' arguments. The solver's own are passed on as text, and checked where all options are."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NoReturn

from ..errors import OptionError
from ..options import CHOICES
from ..version import __version__

PROGRAM = "bilevel-pyomo"

# The name of each option of `solve`, its placeholder and its help.
SOLVER_OPTIONS = {
    "method": (None, "auto (default), the published method, or go on until the optimum is proved"),
    "tie_break": (None, "how a region's ties fall for the center (default: optimistic)"),
    "time_limit": ("SECONDS", "stop after this time with the best verified answer"),
    "rel_gap": ("SHARE", "stop within this share of the bound, such as 0.01"),
    "abs_gap": ("VALUE", "stop within this distance of the bound"),
    "threads": ("N", "default: all cores"),
    "seed": ("N", "default: 0"),
    "memory_limit": ("MB", "memory for menus and search (default: 1000)"),
    "radius": ("N", "radius of the directing neighborhood (default: 3)"),
    "metric": (None, "metric of the directing neighborhood (default: l1)"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message}; see '{self.prog} --help'")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM,
        description="Split a budget among regions that each choose their own measures.",
        epilog=f"To begin: '{PROGRAM} template plan.xlsx', then '{PROGRAM} solve plan.xlsx -o report.html'.",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
        )

    demo = command("demo", "solve a made-up example with 24 regions and 3 resources")
    solve = command("solve", "find the best split, or solve a general bilevel model")
    what_if = command("what-if", "solve, and compare with other splits, budgets and rules")
    template = command("template", "write a small, filled-in example to edit")
    template.add_argument("path", metavar="PATH", help="an .xlsx or .json file, or a folder for CSV tables")
    example = template.add_mutually_exclusive_group()
    example.add_argument("--demo", action="store_true", help="write the demo's data in place of the small example")
    example.add_argument("--rules", action="store_true", help="fill in steps, either-or, prerequisites and groups too")
    _add_input(solve, "a workbook, a folder of CSV tables, one table of measures, a .json problem file or an .mps file")
    _add_input(what_if, "a workbook, a folder of CSV tables, one table of measures or a .json problem file")
    _add_questions(what_if)
    for solving in (demo, solve, what_if):
        _add_output(solving)
        _add_solver(solving)
    return parser


def _add_input(parser: argparse.ArgumentParser, forms: str) -> None:
    parser.add_argument("path", metavar="PATH", type=_input_path, help=forms)
    parser.add_argument(
        "--step",
        metavar="[NAME=]AMOUNT",
        action="append",
        default=[],
        help="give a resource only in whole multiples, such as money=100000; repeatable",
    )
    group = parser.add_argument_group("reading, for files that are ambiguous")
    group.add_argument("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as cp1250")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark in numbers such as 1,234")
    group.add_argument("--ignore-column", metavar="NAME", action="append", default=[], help="skip a column; repeatable")
    group.add_argument("--totals", choices=("skip", "keep"), help="what to do with rows that may or may not be totals")
    group.add_argument("--percent-of-budget", action="store_true", help="a limit or a split in %% is a share of it")
    group = parser.add_argument_group("reading your own table of measures")
    group.add_argument(
        "--column",
        metavar="NAME=HEADER",
        type=_own_header,
        action="append",
        default=[],
        help="your header for a column, such as region=District; repeatable",
    )
    group.add_argument(
        "--budget",
        metavar="[NAME=]AMOUNT",
        action="append",
        default=[],
        help="the amount of a resource, such as money=400000; repeatable",
    )
    group.add_argument("--max-count", metavar="N", help="the most units where a row does not say; 1 for yes/no")


def _add_questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("questions (default: an equal split, --budgets, --ties and --delegation)")
    group.add_argument(
        "--split",
        metavar="TABLE",
        action="append",
        default=[],
        help="evaluate a table with the column 'region' and one for each resource, or 'equal'; repeatable",
    )
    group.add_argument(
        "--budgets",
        metavar="PERCENT",
        nargs="*",
        help="the value at these levels of today's budget (default: 50 75 90 100 110 125 150)",
    )
    group.add_argument(
        "--resource", metavar="NAME", help="let --budgets change only this resource, and --reasons spare it first"
    )
    group.add_argument("--ties", action="store_true", help="the spread between optimistic and pessimistic")
    group.add_argument("--delegation", action="store_true", help="what the center loses by not choosing the measures")
    group.add_argument(
        "--perturb",
        metavar="PERCENT",
        nargs="?",
        const="10%",
        help="what the plan delivers if the regions' values are off by up to this (default: 10); see --seed",
    )
    group.add_argument("--draws", metavar="N", type=int, help="the number of draws for --perturb (default: 50)")
    group.add_argument(
        "--reasons", action="store_true", help="each region's unfunded measures, and what a larger transfer would buy"
    )
    group.add_argument(
        "--fairness",
        metavar="RESOURCE",
        nargs="?",
        const=True,
        help="the center's total against the worst-off region's own value per head, or its transfer of this resource",
    )
    group.add_argument("--points", metavar="N", type=int, help="the number of levels for --fairness (default: 10)")


def _add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        default=[],
        help="also write an .html, .xlsx, .json or .csv file, or a folder of CSV files; repeatable",
    )
    group.add_argument("--json", action="store_true", help="print one JSON object in place of the tables")
    group.add_argument("--all", action="store_true", help="print every row and every table")
    group.add_argument("--title", metavar="TEXT", help="the heading of the report")
    group.add_argument("--tee", action="store_true", help="print the solver's progress table on standard error")


def _add_solver(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver")
    for name, (placeholder, purpose) in SOLVER_OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), metavar=placeholder or "|".join(CHOICES[name]), help=purpose)
    group.add_argument("--no-verify", action="store_true", help="with --method paper, keep its own local maxima")


def _input_path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text)


def _own_header(text: str) -> tuple[str, str]:
    name, _, header = (part.strip() for part in text.partition("="))
    if not (name and header):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=HEADER, such as region=District")
    return name, header

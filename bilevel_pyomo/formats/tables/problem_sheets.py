"""A problem as the rows of the tables ``budget``, ``measures``, ``regions`` and ``groups``."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

from ...errors import DataError
from ...problem import Problem, Region, stated
from ..text import DataWarning, note
from .options import TableOptions
from .problem_tables import problem_from_tables
from .sources import HEADERS, LIMIT_COLUMNS, PER_HEAD_COLUMNS, RULE_COLUMNS
from .table import Table
from .units import short_names
from .written_numbers import NO_LIMIT

Sheets = dict[str, list[list[Any]]]
# A table's fixed columns and those of its rules, each with its header first.
Columns = tuple[list[list[Any]], list[list[Any]]]

NOTES: list[list[Any]] = [
    ["table", "column", "meaning"],
    ["measures", "region, measure", "One row for each measure (project) that a region could carry out."],
    ["measures", "region_value", "What one unit is worth to the region, which chooses by this."],
    ["measures", "center_value", "What one unit is worth to the center, which splits the budget by this."],
    ["measures", "max_count", "The most units: 1 for a yes/no measure, empty for no limit."],
    ["measures", "(each resource)", "How much of it one unit uses."],
    ["measures", "one_of", "Of a region's measures with the same label here, at most one is funded."],
    ["measures", "requires", "The name of a measure that the region must fund too, if it funds this one."],
    ["regions", "own_(resource)", "What the region has by itself. Empty is 0."],
    ["regions", "min_(resource)", "The least transfer. Empty is 0."],
    ["regions", "max_(resource)", "The largest transfer. Empty is no limit."],
    ["regions", "population", "For figures and limits per head."],
    ["regions", "min_(resource)_per_head", "The least transfer, divided by the population."],
    ["regions", "max_(resource)_per_head", "The largest transfer, divided by the population."],
    ["regions", "group", "The name of the region's group. Empty is none."],
    ["budget", "resource, amount", "One row for each resource that the center splits."],
    ["budget", "step", "Transfers are whole multiples of this, such as 100000. Empty is any amount."],
    ["groups", "group, max_(resource)", "The most that the regions of a group get together. Empty is no limit."],
]


def problem_sheets(problem: Problem, place: object, unused_rules: bool = False) -> Sheets:
    """The tables of ``problem``. Raises `DataError` unless reading them gives the same problem.

    A rule that the problem does not use gets no column, so that earlier releases read the tables, unless
    ``unused_rules`` asks for it.
    """
    _check_features(problem, place)
    sheets: Sheets = {}
    for name, columns in (("measures", _measures), ("regions", _regions), ("budget", _budget), ("groups", _groups)):
        always, rules = columns(problem)
        shown = always + [rule for rule in rules if unused_rules or any(cell is not None for cell in rule[1:])]
        sheets[name] = [list(row) for row in zip(*shown, strict=True)]
    if not (problem.group_caps or unused_rules):
        del sheets["groups"]
    _check_round_trip(problem, sheets, place)
    if problem.name:
        note(f"{place}: tables do not keep the problem's name, {problem.name!r}")
    return sheets


def _measures(problem: Problem) -> Columns:
    def numbers(field: str) -> list[Any]:
        return [field, *(_cell(number) for region in problem.regions for number in getattr(region, field))]

    regions = problem.regions
    counts = ["min_count"] * any(region.min_count.any() for region in regions) + ["max_count"]
    columns: list[list[Any]] = [
        ["region", *(region.name for region in regions for _ in region.measures)],
        ["measure", *(name for region in regions for name in region.measures)],
        *map(numbers, ["region_value", "center_value", *counts]),
    ]
    for k, name in enumerate(problem.resources):
        columns.append([name, *(_cell(use) for region in regions for use in region.uses[k])])
    rules = [[rule, *(text or None for region in regions for text in getattr(region, rule))] for rule in RULE_COLUMNS]
    return columns, rules


def _regions(problem: Problem) -> Columns:
    def column(header: str, cell: Callable[[Region], Any]) -> list[Any]:
        return [header, *map(cell, problem.regions)]

    def limits(header: str, field: str, k: int, empty: float | None = None) -> list[Any]:
        return column(header, lambda region: None if (amount := stated(region, field)[k]) == empty else _cell(amount))

    columns = [column("region", lambda region: region.name)]
    rules = [
        column("group", lambda region: region.group or None),
        column("population", lambda region: region.population),
    ]
    for k, (name, short) in enumerate(zip(problem.resources, short_names(problem.resources), strict=True)):
        unit = name.removeprefix(short)  # It stays at the end of the header.
        columns += [limits(f"{prefix}_{name}", field, k) for prefix, field, _ in LIMIT_COLUMNS]
        rules += [
            limits(f"{prefix}_{short}_per_head{unit}", field, k, empty) for prefix, field, empty in PER_HEAD_COLUMNS
        ]
    return columns, rules


def _budget(problem: Problem) -> Columns:
    amounts = [amount if amount < math.inf else NO_LIMIT for amount in problem.budget.tolist()]
    steps = [step or None for step in problem.step.tolist()]
    return [["resource", *problem.resources], ["amount", *amounts]], [["step", *steps]]


def _groups(problem: Problem) -> Columns:
    caps = problem.group_caps.values()
    by_resource = [[f"max_{name}", *(_cell(cap[k]) for cap in caps)] for k, name in enumerate(problem.resources)]
    return [["group", *problem.group_caps], *by_resource], []


def _cell(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _check_features(problem: Problem, place: object) -> None:
    features = {
        "shared budgets": stated(problem, "shared_budgets"),
        "the center's rows": problem.center_rows,
        "a constant": problem.constant,
        "private rows": any(region.private_rows for region in problem.regions),
        "transfer costs": any(region.transfer_cost.any() for region in problem.regions),
        "integer transfers": any(region.integer_transfer.any() for region in problem.regions),
        "counts without a lower bound": any((region.min_count == -math.inf).any() for region in problem.regions),
    }
    if lost := [name for name, present in features.items() if present]:
        raise DataError(f"cannot write {place}: tables cannot hold {' or '.join(lost)}; write a .json file instead")


def _check_round_trip(problem: Problem, sheets: Sheets, place: object) -> None:
    if not _difference(problem, sheets, totals=None):
        return
    if reason := _difference(problem, sheets, totals="keep"):
        raise DataError(f"cannot write {place}: it would not read back the same ({reason}); write a .json file instead")
    note(f"{place}: some rows resemble totals; read it with --totals keep (totals= in Python)")


def _difference(problem: Problem, sheets: Sheets, totals: str | None) -> str:
    """Why reading the tables does not give ``problem``; empty if it does."""
    try:
        tables = {name: Table(name, rows, HEADERS[name]) for name, rows in sheets.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            is_same = problem_from_tables(tables, TableOptions(totals=totals)) == problem.replace(name="")
    except DataError as error:
        return str(error)
    return "" if is_same else "a name has stray spaces, a line break or a loose accent, or is that of a total"

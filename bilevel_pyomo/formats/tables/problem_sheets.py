"""A problem as the rows of the tables ``budget``, ``measures`` and ``regions``."""

from __future__ import annotations

import math
import warnings
from typing import Any

from ...errors import DataError
from ...problem import Problem
from ..text import DataWarning, note
from .options import TableOptions
from .problem_tables import problem_from_tables
from .sources import HEADERS, LIMIT_COLUMNS
from .table import Table
from .written_numbers import NO_LIMIT

Sheets = dict[str, list[list[Any]]]

NOTES: list[list[Any]] = [
    ["table", "column", "meaning"],
    ["measures", "region, measure", "One row for each measure (project) that a region could carry out."],
    ["measures", "region_value", "What one unit is worth to the region, which chooses by this."],
    ["measures", "center_value", "What one unit is worth to the center, which splits the budget by this."],
    ["measures", "max_count", "The most units: 1 for a yes/no measure, empty for no limit."],
    ["measures", "(each resource)", "How much of it one unit uses."],
    ["regions", "own_(resource)", "What the region has by itself. Empty is 0."],
    ["regions", "min_(resource)", "The least transfer. Empty is 0."],
    ["regions", "max_(resource)", "The largest transfer. Empty is no limit."],
    ["budget", "resource, amount", "One row for each resource that the center splits."],
]


def problem_sheets(problem: Problem, place: object) -> Sheets:
    """The tables of ``problem``. Raises `DataError` unless reading them gives the same problem."""
    _check_features(problem, place)
    counts = ["min_count"] * any(region.min_count.any() for region in problem.regions) + ["max_count"]
    measures: list[list[Any]] = [[*HEADERS["measures"], *counts, *problem.resources]]
    limits: list[list[Any]] = [
        ["region", *(f"{prefix}_{name}" for name in problem.resources for prefix, _, _ in LIMIT_COLUMNS)]
    ]
    for region in problem.regions:
        columns = [region.region_value, region.center_value, *(getattr(region, name) for name in counts), *region.uses]
        for name, *numbers in zip(region.measures, *columns, strict=True):
            measures.append([region.name, name, *map(_cell, numbers)])
        by_resource = zip(*(getattr(region, field) for _, field, _ in LIMIT_COLUMNS), strict=True)
        limits.append([region.name, *(_cell(number) for numbers in by_resource for number in numbers)])
    amounts = zip(problem.resources, problem.budget.tolist(), strict=True)
    budget = [list(HEADERS["budget"]), *([name, amount if amount < math.inf else NO_LIMIT] for name, amount in amounts)]
    sheets: Sheets = {"measures": measures, "regions": limits, "budget": budget}
    _check_round_trip(problem, sheets, place)
    if problem.name:
        note(f"{place}: tables do not keep the problem's name, {problem.name!r}")
    return sheets


def _cell(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _check_features(problem: Problem, place: object) -> None:
    features = {
        "shared budgets": problem.shared_budgets,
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

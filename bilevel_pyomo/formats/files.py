"""Read and write problems, and read splits and solutions. The form of a file follows from its name."""

from __future__ import annotations

import codecs
import os
from collections.abc import Collection, Mapping
from pathlib import Path

from ..errors import DataError, OptionError
from ..problem import Floats, Problem
from ..solution import Solution
from .atomic import check_writable, write_atomically
from .json_values import Value, json_bytes
from .problem_json import problem_from_json, problem_to_json
from .solution_json import FORMAT as SOLUTION_FORMAT
from .solution_json import solution_from_json
from .tables.cells import Rows
from .tables.options import Budget, Columns, TableOptions
from .tables.problem_sheets import NOTES, problem_sheets
from .tables.problem_tables import problem_from_tables
from .tables.sheets import csv_bytes, workbook_bytes
from .tables.sources import TEXT_SUFFIXES, open_table, open_tables
from .tables.split import split_from_table
from .tables.workbooks import WORKBOOK_SUFFIXES
from .text import DataWarning, check_size, decode, read_bytes

__all__ = ["DataWarning", "read_problem", "read_solution", "read_split", "write_problem"]

PathLike = str | os.PathLike[str]
FOLDER = ""


def read_problem(
    path: PathLike,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore_columns: Collection[str] = (),
    columns: Columns | None = None,
    budget: Budget | None = None,
    max_count: float | str | None = None,
    totals: str | None = None,
    percent_of_budget: bool = False,
) -> Problem:
    """Read a problem file (``.json``), a workbook, a folder of CSV tables, or one table of measures with a ``budget``.

    Parameters
    ----------
    encoding
        The code page of text that is not Unicode, such as ``"cp1250"``. Default: detect it.
    decimal
        ``"point"`` or ``"comma"``, where a number such as ``1,234`` can be read two ways.
    ignore_columns
        The headers of columns that hold numbers but are no part of the problem.
    columns
        Your own headers, such as ``{"region": "District", "money": "Cost"}``; a list where tables differ.
    budget
        The amount of each resource, such as ``{"money": 400}``, or one number for the only resource.
        It goes before the table ``budget``.
    max_count
        The most units of a measure whose row does not say; 1 for yes/no measures. Default: no limit.
    totals
        ``"skip"`` or ``"keep"``, for rows that may or may not be totals. Default: refuse them.
    percent_of_budget
        Read a percentage in the table ``regions`` as that share of the budget. Default: refuse it.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    options = TableOptions(
        decimal=decimal,
        ignore_columns=ignore_columns,
        columns=columns,
        budget=budget,
        max_count=max_count,
        totals=totals,
        percent_of_budget=percent_of_budget,
    )
    if not os.path.exists(path):
        raise DataError(f"{path} does not exist; check the path")
    if path.is_dir() or suffix in WORKBOOK_SUFFIXES or (suffix in TEXT_SUFFIXES and options.budget):
        return problem_from_tables(open_tables(path, encoding, options), options)
    if suffix in (".xlsb", ".numbers"):
        raise DataError(f"{path}: a {suffix} workbook cannot be read; save it as .xlsx")
    if suffix in TEXT_SUFFIXES[:2]:
        raise DataError(
            f"{path} is one table, and a problem has several; give their folder, {path.parent}, "
            "or the budget as in --budget money=400 (budget= in Python)"
        )
    if suffix in (".mps", ".aux"):
        raise DataError(f"{path} is a general model, not a problem file; solve its .mps file, or read it with read_mps")
    if options.budget or options.max_count is not None:
        raise OptionError(f"{path} holds its own budget and counts; --budget and --max-count are for tables")
    document = _read_json(path, encoding)
    return problem_from_json(document["problem"] if document["format"].raw == SOLUTION_FORMAT else document)


def read_split(
    path: PathLike,
    problem: Problem,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore_columns: Collection[str] = (),
    columns: Columns | None = None,
    percent_of_budget: bool = False,
) -> Floats:
    """Read transfers (regions by resources) from a table with the column ``region`` and one for each resource.

    The options are those of `read_problem`.
    """
    options = TableOptions(
        decimal=decimal, ignore_columns=ignore_columns, columns=columns, percent_of_budget=percent_of_budget
    )
    table = open_table(Path(path), ("split", "allocation"), ("region",), encoding, options)
    return split_from_table(table, problem, options)


def read_solution(path: PathLike) -> Solution:
    """Read a ``.json`` file that `write_solution` wrote."""
    return solution_from_json(_read_json(Path(path), None))


def write_problem(problem: Problem, path: PathLike) -> None:
    """Write a ``.json`` file, an ``.xlsx`` workbook or, for a name without a suffix, a folder of CSV tables.

    Tables cannot hold every problem; one that would not read back the same raises `DataError`.
    """
    _write_problem(problem, path, unused_rules=False)


def write_template(problem: Problem, path: PathLike) -> None:
    """`write_problem`, with an empty column for each rule that the problem does not use."""
    _write_problem(problem, path, unused_rules=True)


def _write_problem(problem: Problem, path: PathLike, unused_rules: bool) -> None:
    form = output_form(path, (".json", ".xlsx", FOLDER))
    if form == ".json":
        write_json(problem_to_json(problem), path)
    elif form == ".xlsx":
        write_atomically(path, workbook_bytes(problem_sheets(problem, path, unused_rules) | {"notes": NOTES}))
    else:
        sheets = problem_sheets(problem, path, unused_rules)
        groups = Path(path, "groups.csv")
        if groups.is_file() and read_bytes(groups).removeprefix(codecs.BOM_UTF8).startswith(b"group,max_"):
            sheets.setdefault("groups", [["group"]])  # The former problem's ceilings must not stay.
        write_folder(sheets, path)


def write_json(document: dict, path: PathLike) -> None:
    data = json_bytes(document)
    check_size(len(data), f"{path} could not be read again: it")
    write_atomically(path, data)


def write_folder(sheets: Mapping[str, Rows], path: PathLike) -> None:
    files = {Path(path, f"{name}.csv"): csv_bytes(rows) for name, rows in sheets.items()}
    try:
        Path(path).mkdir(exist_ok=True)
    except OSError as error:
        raise DataError(f"cannot create the folder {path}: {error.strerror}; choose another place") from None
    for file in files:
        check_writable(file)
    for file, data in files.items():
        write_atomically(file, data)


def output_form(path: PathLike, forms: Collection[str]) -> str:
    """Which of ``forms`` a path asks for, once it is known that it can be written."""
    is_folder = os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep))
    form = FOLDER if is_folder else Path(path).suffix.lower()
    if form not in forms:
        endings = ", ".join(form for form in forms if form)
        raise DataError(f"cannot write {path}: end the name in {endings}, or in / for a folder of CSV files")
    if form == FOLDER and os.path.exists(path) and not os.path.isdir(path):
        raise DataError(f"cannot create the folder {path}: a file has that name; choose another")
    check_writable(Path(path, "any.csv") if os.path.isdir(path) else path)
    return form


def _read_json(path: Path, encoding: str | None) -> Value:
    return Value.parse(decode(read_bytes(path), path, encoding), str(path))

"""Write a report in the form that the name of its file asks for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..errors import DataError
from ..formats.atomic import write_atomically
from ..formats.files import FOLDER, PathLike, output_form, write_folder, write_json
from ..formats.solution_json import solution_to_json
from ..formats.tables.sheets import csv_bytes, workbook_bytes
from ..formats.text import note
from ..linear import LinearSolution
from ..solution import Solution
from .answers import Answer, with_answers
from .content import Column, Listing, Report
from .summary import linear_report, solution_report

FORMS = (".html", ".xlsx", ".json", ".csv", FOLDER)


def write_solution(solution: Any, path: PathLike) -> None:
    """Write a ``.json`` file that reads back exactly, or a report: ``.html``, ``.xlsx``, ``.csv`` or a folder."""
    write_report(solution, path)


def write_report(solution: Any, path: PathLike, what_ifs: Sequence[Answer] = (), title: str | None = None) -> None:
    """Write a solution and the answers to ``what_ifs``: ``.html``, ``.xlsx``, ``.json``, ``.csv`` or a folder.

    Without ``what_ifs``, a ``.json`` file is the solution file that `read_solution` reads. Pyomo's results
    and the answer to a general model are taken too; the latter's ``.json`` file is only a report.
    """
    solution = getattr(solution, "answer", solution)
    if isinstance(solution, LinearSolution) and not what_ifs:
        export(linear_report(solution, getattr(solution, "variables", {}), title or "Bilevel model"), path)
        return
    if not isinstance(solution, Solution):
        raise DataError(
            f"cannot write a {type(solution).__name__} to {path}; give what a transfer problem's solve returns"
        )
    solution = solution.maximized or solution
    if report_form(path, bool(what_ifs)) == ".json" and not what_ifs:
        write_json(solution_to_json(solution), path)
    else:
        export(with_answers(solution_report(solution, title), what_ifs), path)


def report_form(path: PathLike, has_what_ifs: bool = False) -> str:
    form = output_form(path, FORMS)
    if form == ".csv" and has_what_ifs:
        raise DataError(f"cannot write {path}: one CSV file cannot hold what-ifs too; give a folder or an .xlsx name")
    return form


def export(report: Report, path: PathLike) -> None:
    form = report_form(path)
    sheets = {listing.name: listing.sheet() for listing in report.listings()}
    if form == ".html":
        from .html import report_page

        write_atomically(path, report_page(report).encode())
    elif form == ".json":
        write_json(report.data, path)
    elif form == ".xlsx":
        formats = {listing.name: listing.cell_formats() for listing in report.listings()}
        write_atomically(path, workbook_bytes(sheets, formats))
    elif form == FOLDER:
        write_folder(sheets, path)
    else:
        listing = _main_listing(report)
        write_atomically(path, csv_bytes(listing.sheet()))
        if left_out := [name for name in sheets if name != listing.name]:
            note(f"{path} holds the {listing.name} only; for {', '.join(left_out)} too, give a folder or an .xlsx name")


def _main_listing(report: Report) -> Listing:
    """The first table, with each region's funded measures in a last column."""
    listing = report.sections[0].listing if report.sections else report.summary
    if report.programs is None:
        return listing
    funded: dict[str, list[str]] = {row[0]: [] for row in listing.rows}
    for region, measure, count, *_ in report.programs.rows:
        funded[region].append(measure if count == 1 else f"{measure} x {count}")
    rows = [[*row, "; ".join(funded[row[0]])] for row in listing.rows]
    return replace(listing, columns=[*listing.columns, Column("measures", "Measures", "text")], rows=rows)

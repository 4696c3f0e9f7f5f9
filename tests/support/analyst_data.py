"""Problems, solutions and saved forms of tables for the tests of files, reports and the command line."""

import csv
import io
import re
from fractions import Fraction

import openpyxl

from bilevel_pyomo import PrivateRow, Problem, Record, Region, RegionResult, SharedBudget, Solution

TABLES = {
    "measures": [
        ["region", "measure", "region_value", "center_value", "max_count", "money"],
        ["Białołęka", "Żłobek", "2059", "20.5", "1", "180000.5"],
        ["Białołęka", "Most, północ", "1855", "0", "", "1113400"],
        ["Śródmieście", "Szkoła", "1720", "1720", "1", "379625"],
    ],
    "regions": [
        ["region", "own_money", "min_money", "max_money"],
        ["Białołęka", "0", "1000", "1200000"],
        ["Śródmieście", "10.5", "2000", ""],
    ],
    "budget": [["resource", "amount"], ["money", "1500000"]],
}
TABLES_PROBLEM = Problem(
    [1500000],
    [
        Region(
            [[180000.5, 1113400]], [2059, 1855], [20.5, 0], max_count=[1, None], floor=1000, cap=1200000,
            name="Białołęka", measures=["Żłobek", "Most, północ"],
        ),
        Region([[379625]], [1720], [1720], max_count=1, own=10.5, floor=2000, name="Śródmieście", measures=["Szkoła"]),
    ],
    resources=["money"],
)  # fmt: skip

EVERY_FIELD = Problem(
    [10.5, float("inf")],
    [
        Region(
            [[0.1 + 0.2, 3], [1 / 3, -2]], [4, 5.5], [1, -1], own=[1, 0], min_count=[1, -float("inf")],
            max_count=[3, None], floor=[0.5, 0], cap=[None, 7], transfer_cost=[0.25, 0], integer_transfer=[False, True],
            private_rows=[PrivateRow([1, 1], upper=3, name="either"), PrivateRow([0, 1], lower=-2)],
            name="Łódź", measures=["Київ", '"quoted"'],
        ),
        Region([[], []], [], [], name="idle"),
    ],
    resources=["money", "crews"], shared_budgets=[SharedBudget([[1, 0.5], [0, 1]], 9, "north")], constant=-2.5,
    name="Every field",
)  # fmt: skip
EVERY_RULE = Problem(
    [1000.5, 30],
    [
        Region(
            [[100, 250, 40], [1, 2, 0]],
            [4, 5, 1],
            [1, 7, 2],
            max_count=[2, 3, None],
            floor=[10, 0],
            cap=[900, None],
            one_of=["site", "site", None],
            requires=[None, None, "Żłobek"],
            population=1200,
            floor_per_head=[0.07, None],
            cap_per_head=[None, 0.01],
            group="Wybrzeże",
            name="Gdańsk",
            measures=["Żłobek", "Most", "Park"],
        ),
        Region([[300], [4]], [1], [9], max_count=1, name="Łódź", measures=["Szkoła"]),
    ],
    resources=["money", "crews"],
    step=[12.5, None],
    group_caps={"Wybrzeże": [600, None]},
)
_SWEEP = (Record((1, 0), Fraction(0), Fraction(1, 3), 4.0, 1.0), Record((1, 1), Fraction(1, 3), None, 9.5, 0.0))
EVERY_FIELD_SOLUTION = Solution(
    EVERY_FIELD,
    "feasible",
    -3.075,
    float("inf"),
    (RegionResult("Łódź", (2.3, 0.0), (1, 1), 9.5, 0.0, _SWEEP, 1), RegionResult("idle", (0.0, 0.0), (), 0.0, 0.0)),
    "paper",
    "pessimistic",
    claimed=0.1 + 0.2,
    stopped_by="time_limit",
    message="A sentence.",
    timings={"sweep": 0.125},
)


def save_folder(folder, tables=TABLES, encoding="utf-8", separator=",", change=lambda rows: rows, **dialect):
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        text = io.StringIO()
        csv.writer(text, delimiter=separator, **dialect).writerows(change(rows))
        (folder / f"{name}.csv").write_bytes(text.getvalue().encode(encoding))
    return folder


def save_workbook(path, tables=TABLES, change=lambda rows: rows):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name.title())
        for row in change(rows):
            sheet.append(row)
    book.save(path)
    return path


def with_numbers(write):
    """A change that rewrites each number, except in the columns of names."""

    def change(rows):
        numeric = [header not in ("region", "measure", "resource") for header in rows[0]]
        body = [[write(float(x)) if x and yes else x for x, yes in zip(row, numeric, strict=True)] for row in rows[1:]]
        return [rows[0], *body]

    return change


def styled(group, mark, after=""):
    return with_numbers(lambda x: re.sub("[,.]", lambda m: {",": group, ".": mark}[m[0]], f"{x:,.2f}") + after)


def _titled(rows):
    return [["Plan for next year; draft"], ["Exported", "Monday"], [], *rows]


def _gaps(rows):
    return [rows[0], [], rows[1], [""] * len(rows[0]), ["  "], *rows[2:], [], []]


def _headers(rows):
    return [[f" {header.upper().replace('_', ' ')} " for header in rows[0]], *rows[1:]]


SAVED_FORMS = {
    "clean": {},
    "bom": {"encoding": "utf-8-sig"},
    "utf-16 with tabs": {"encoding": "utf-16", "separator": "\t"},
    "utf-16 without a mark": {"encoding": "utf-16-be"},
    "cp1250": {"encoding": "cp1250"},
    "semicolons": {"separator": ";"},
    "all quoted, old line ends": {"quoting": csv.QUOTE_ALL, "lineterminator": "\r"},
    "decimal commas": {"separator": ";", "change": styled("", ",")},
    "quoted decimal commas": {"change": styled("", ",")},
    "spaces between thousands": {"separator": ";", "change": styled(" ", ",")},
    "Polish Excel": {"separator": ";", "encoding": "cp1250", "change": styled("\xa0", ",", " zł")},
    "points between thousands": {"separator": ";", "change": styled(".", ",")},
    "commas between thousands": {"change": styled(",", ".")},
    "untidy headers": {"change": _headers},
    "title": {"change": _titled},
    "empty rows": {"change": _gaps},
    "columns reversed and moved": {"change": lambda rows: [["", *reversed(row), ""] for row in rows]},
}
WORKBOOK_FORMS = {
    "numbers": with_numbers(float),
    "numbers as text": styled(" ", ","),
    "untidy": lambda rows: _titled(_gaps(_headers(with_numbers(float)(rows)))),
}

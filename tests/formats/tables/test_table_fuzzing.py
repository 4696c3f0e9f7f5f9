"""Whatever happens to a table, only a result or a typed error comes out. BILEVEL_FUZZ multiplies the rounds."""

import contextlib
import os
import random
import re

import pytest
from analyst_data import save_folder, save_workbook
from office_data import plan, rewrite_parts, save_ods, save_xls, sums, with_subtotals

from bilevel_pyomo import BilevelError, read_problem
from bilevel_pyomo.formats.files import read_split

pytestmark = pytest.mark.filterwarnings("error", "ignore::bilevel_pyomo.formats.text.DataWarning")
SEEDS = range(120 * int(os.environ.get("BILEVEL_FUZZ", 1)))
CELLS = [
    *(None, "", " ", "-", "*", "Total", "Espoo", "#N/A", "=1+1", "5%", "%", "1,234", "1.5 zł", "no limit", "(", "a:"),
    *("region", "money", "money (mln)", "money (%)", "max_count", "unit", "9" * 400, "1e999", "1e999%", "²", "-//-"),
    *(0, 1, -3, 1e-320, 1e15, 1e300, 0.1, True),
]
PIECES = [b'"', b",", b";", b"\n", b"\0", b"\xff", b"<", b"/>", b"-", b"99999999999", b"XFD", b' t="e"', b"<f/>", b"e9"]


def office_plan(rng):
    tables = plan(rng.randrange(5), rng.choice([(1,), (2, 1), (3, 4, 2)]))
    if rng.random() < 0.5:
        tables["measures"] = with_subtotals(
            tables["measures"], lambda region, s: [region, "Jami", *s], rng.random() < 0.5
        )
        tables["regions"].append(["Suomi", *sums(tables["regions"][1:], 1)])
    return tables


def mutate_cells(tables, rng):
    for _ in range(rng.randint(1, 4)):
        rows = rng.choice(list(tables.values()))
        row, kind = rng.choice(rows), rng.randrange(7)
        column, cell = rng.randrange(len(row) + 1), rng.choice(CELLS)
        if kind == 0:
            rows.insert(rng.randint(0, len(rows)), list(row))
        elif kind == 1 and len(rows) > 1:
            rows.remove(row)
        elif kind == 2:
            del row[column:]
        else:
            for changed in rows[1:] if kind == 3 else [row]:
                changed[column : column + 1] = [cell]
    return tables


def mutate_bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, kind = rng.randrange(len(data) + 1), rng.randrange(4)
        if kind == 0 and (numbers := list(re.finditer(rb"\d+", bytes(data)))):
            data[slice(*rng.choice(numbers).span())] = rng.choice([b"0", b"-1", b"1048576", b"4000000000", b"9" * 30])
        elif kind == 1:
            data[at : at + rng.randrange(9)] = rng.choice([b"", *PIECES])
        else:
            data[at : at + 1] = rng.randbytes(1)
    return bytes(data)


def read(path, rng):
    choices = {"totals": "skip", "percent_of_budget": True, "budget": 5, "max_count": 1, "decimal": "comma"}
    with contextlib.suppress(BilevelError):
        return read_problem(path, **{name: value for name, value in choices.items() if rng.random() < 0.15})


@pytest.mark.parametrize("save", [save_folder, save_workbook, save_ods])
def test_mutated_cells(tmp_path, save):
    path = tmp_path / ("plan" if save is save_folder else "plan.xlsx")
    results = [read(save(path, mutate_cells(office_plan(rng), rng)), rng) for rng in map(random.Random, SEEDS)]
    assert any(results) and not all(results)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "ods", "xls"])
def test_mutated_bytes(tmp_path, kind):
    if kind == "xls":
        pytest.importorskip("xlwt")
    save = {"csv": save_folder, "xlsx": save_workbook, "ods": save_ods, "xls": save_xls}[kind]
    results = []
    for rng in map(random.Random, SEEDS):
        path = save(tmp_path / f"plan.{kind}", office_plan(rng))
        if kind in ("xlsx", "ods") and rng.random() < 0.9:
            share = 1 if kind == "ods" else 0.2
            rewrite_parts(path, lambda _, data, r=rng, s=share: mutate_bytes(data, r) if r.random() < s else data)
        else:
            file = rng.choice(sorted(path.iterdir())) if path.is_dir() else path
            file.write_bytes(mutate_bytes(file.read_bytes(), rng))
        results.append(read(path, rng))
    assert any(results) and not all(results)


def test_mutated_splits(tmp_path):
    problem = read_problem(save_folder(tmp_path, plan()))
    shapes = set()
    for rng in map(random.Random, SEEDS):
        rows = [["region", "money", "crews"], ["Espoo", 5, 1], ["Turku", 7, 2], ["Oulu", 9, 3], ["Kaikki", 21, 6]]
        save_folder(tmp_path, mutate_cells({"split": rows}, rng))
        with contextlib.suppress(BilevelError):
            shapes.add(read_split(tmp_path / "split.csv", problem, percent_of_budget=rng.random() < 0.3).shape)
    assert shapes == {(3, 2)}

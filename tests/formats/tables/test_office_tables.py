"""Tables laid out for people read like clean ones, or are refused by cause."""

import re

import openpyxl
import pytest
from analyst_data import save_folder, save_workbook
from office_data import HEADER, noted, plan, read_workbook, sums
from reference_data import REFERENCE, needs_reference

from bilevel_pyomo import DataError, OptionError, read_problem
from bilevel_pyomo.formats.files import read_split
from bilevel_pyomo.formats.tables.units import split_unit, unit_of_title

pytestmark = pytest.mark.filterwarnings("ignore::bilevel_pyomo.formats.text.DataWarning")


@pytest.fixture
def clean(tmp_path):
    problem, notes = read_workbook(tmp_path, plan())
    assert not notes
    return problem


def _under_header(*rows):
    return lambda table: [table[0], *rows, *table[1:]]


def _first_row_only(blank):
    return lambda table: [[blank, *row[1:]] if k % 4 != 1 and k else row for k, row in enumerate(table)]


def _headings(table):
    return [table[0], *(row for k in (1, 5, 9) for row in ([table[k][0]], *([None, *r[1:]] for r in table[k : k + 4])))]


def _for_zero(cell):
    return lambda table: [[*row[:6], row[6] or cell] for row in table]


LAYOUTS = {
    "column numbers": _under_header([1, 2, 3, 4, 5, 6, 7]),
    "lettered columns": _under_header(["А", "Б", "1", "2", "3", "4", "5"]),
    "bracketed numbers with a gap": _under_header(["(1)", "(2)", "(3)", "(4)", "(6)", "(7)", "(8)"]),
    "units and numbers": _under_header([None, None, "points", "points", None, "EUR", "crews"], list(range(1, 8))),
    "dashes for units": _under_header([None, None, "-", "-", "-", "EUR", "-"]),
    "letters": _under_header(list("ABCDEFG")),
    "Roman numerals": _under_header(["I", "II", "III", "IV", "V", "VI", "VII"]),
    "repeated header": lambda table: [*table[:5], table[0], *table[5:]],
    "region on its first row": _first_row_only(None),
    "ditto marks": _first_row_only("-//-"),
    "regions as headings": _headings,
    "kinds as headings": lambda table: [*table[:3], ["Schools"], [None, "of which:"], *table[3:]],
    "footnotes": lambda table: [*table, ["* estimated"], ["Source:", "city hall"], [], ["Treasurer", "signed", "date"]],
    "blank use": _for_zero(None),
    "dash for a use": _for_zero("—"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_reads_like_the_clean_table(tmp_path, clean, layout):
    tables = plan() | {"measures": LAYOUTS[layout](plan()["measures"])}
    problem, notes = read_workbook(tmp_path, tables)
    assert problem == clean == read_problem(save_folder(tmp_path / "csv", tables))
    assert notes or layout == "ditto marks"


def test_column_numbers_and_footnotes_in_every_table(tmp_path, clean):
    tables = {
        name: [rows[0], list(range(1, len(rows[0]) + 1)), *rows[1:], ["Source: city hall"]]
        for name, rows in plan().items()
    }
    assert read_workbook(tmp_path, tables)[0] == clean


@pytest.mark.parametrize(
    ("row", "cells", "cause"),
    [
        (4, {0: None}, "name is missing"),  # between two regions that are otherwise written out
        (2, {0: "#Н/Д"}, "the error"),
        (2, {5: "-", 6: None}, "uses nothing"),
        (2, {4: "-"}, "0 or no limit"),
        (2, {5: "15%"}, "percentage"),
        (2, {3: "15%"}, "percentage"),
        (2, dict.fromkeys(range(2, 7)), "empty"),
        (2, {1: None}, "name is missing"),
    ],
)
def test_what_stays_suspect(tmp_path, row, cells, cause):
    tables = plan()
    for column, value in cells.items():
        tables["measures"][row][column] = value
    with pytest.raises(DataError, match=f"row {row + 1}, column .*{cause}"):
        read_workbook(tmp_path, tables)


def test_all_bad_cells_come_in_one_run(tmp_path):
    tables = plan()
    for name, row, column in (("measures", 2, 2), ("measures", 7, 5), ("regions", 1, 1), ("budget", 2, 1)):
        tables[name][row][column] = "tbd"
    tables["measures"][4][1] = tables["measures"][3][1]
    with pytest.raises(DataError, match=r"^5 things") as error:
        read_workbook(tmp_path, tables)
    places = re.findall(r"'(\w+)', row (\d+), column (\d)", str(error.value))
    assert sorted(map(" ".join, places)) == [
        "Budget 3 2",
        "Measures 3 3",
        "Measures 5 2",
        "Measures 8 6",
        "Regions 2 2",
    ]


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("Val-d'Oise", "Val–d’Oise"),
        ("Val-d'Oise", "VAL - D´OISE"),
        ("Кам'янка", "Камʼянка"),
        ("Чернівці", "Чернiвцi"),
        ("Iași", "Iaşi"),
        ("Орёл", "Орел*"),
        ("Ward 7", "Ｗard ７"),
    ],
)
def test_spellings_that_look_alike_are_one_region(tmp_path, name, twin):
    tables = plan(sizes=(4,))
    del tables["regions"]
    for row, spelling in zip(tables["measures"][1:], (twin, name, name, name), strict=True):
        row[0] = spelling
    assert [(region.name, len(region.measures)) for region in read_workbook(tmp_path, tables)[0].regions] == [(name, 4)]


def test_a_name_without_its_accents_is_refused_however_often_it_occurs(tmp_path):
    tables = plan(sizes=(4,))
    del tables["regions"]
    for row, spelling in zip(tables["measures"][1:], ("Łódź", "Łódź", "Lodz", "Lodz"), strict=True):
        row[0] = spelling
    with pytest.raises(DataError, match="misspelling of 'Łódź'"):
        read_workbook(tmp_path, tables)


@pytest.mark.parametrize(
    ("header", "power", "currency"),
    [
        ("money (млн грн)", 6, "UAH"),
        ("money, tys. zł", 3, "PLN"),
        ("money [k€]", 3, "EUR"),
        ("money (€m)", 6, "EUR"),
        ("money in Mio. EUR", 6, "EUR"),
        ("money (£'000)", 3, "GBP"),
        ("money (1 000 Kč)", 3, "CZK"),
        ("money（万元）", 4, "CNY"),
        ("money*", 0, ""),
    ],
)
def test_units(header, power, currency):
    name, unit = split_unit(header)
    assert (name, unit.power, unit.currency, unit.other_words) == ("money", power, currency, frozenset())


def _with_units(measures, budget, scale=1):
    tables = plan()
    tables["measures"][0][5] += measures
    tables["budget"][1] = ["money" + budget, tables["budget"][1][1] * scale]
    return tables


def test_stated_units_are_converted(tmp_path, clean):
    tables = _with_units(" (thousand EUR)", " (mln EUR)", 1 / 1000)
    tables["budget"][1][1] = round(tables["budget"][1][1], 3)
    tables["regions"] = [
        ["region", "min_money", "max_money, EUR"],
        *([name, least, most * 1000] for name, least, most in tables["regions"][1:]),
    ]
    problem, notes = read_workbook(tmp_path, tables)
    assert problem == clean and notes.count("converted") == 2


@pytest.mark.parametrize(
    ("measures", "budget", "scale", "cause"),
    [
        (" (EUR)", " (PLN)", 1, "same unit"),
        (" (t)", " (kg)", 1, "same unit"),
        (" (thousand EUR)", "", 1000, "out of scale"),
        (" (elfu TZS)", "", 1000, "out of scale"),
        ("", " (mln EUR)", 1e-6, "out of scale"),
    ],
)
def test_units_that_differ_in_an_unknown_way_are_refused(tmp_path, measures, budget, scale, cause):
    with pytest.raises(DataError, match=f"'Budget', row 2.*{cause}"):
        read_workbook(tmp_path, _with_units(measures, budget, scale))


def test_limits_may_leave_out_the_unit_in_the_name_of_a_resource(tmp_path, clean):
    tables = _with_units(" (k€)", " (k€)")
    tables["regions"].insert(0, ["Region, limits", "2027"])
    assert read_workbook(tmp_path, tables)[0] == clean.replace(resources=["money (k€)", "crews"])


def test_units_in_titles_must_agree(tmp_path):
    tables = plan()
    tables["measures"].insert(0, ["Projects for 2027, thousand EUR"])
    tables["budget"].insert(0, ["(mln EUR)"])
    with pytest.raises(DataError, match="same unit"):
        read_workbook(tmp_path, tables)


def test_percent_limits_need_the_option(tmp_path, clean):
    book = openpyxl.load_workbook(save_workbook(tmp_path / "plan.xlsx", plan()))
    book["Regions"]["B2"], book["Regions"]["B2"].number_format = 0.1, "0.0%"
    book["Regions"]["C2"], book["Regions"]["C3"].number_format = "50 %", '0"%"'
    book.save(tmp_path / "plan.xlsx")
    with pytest.raises(DataError, match=r"^2 things.*\n.*'10%' is a percentage.*--percent-of-budget"):
        read_problem(tmp_path / "plan.xlsx")
    region = read_problem(tmp_path / "plan.xlsx", percent_of_budget=True).regions[0]
    assert (region.floor[0], region.cap[0]) == (clean.budget[0] / 10, clean.budget[0] / 2)


def test_one_sheet_with_its_own_headers_is_enough(tmp_path):
    tables = plan()
    expected = read_workbook(tmp_path, {"measures": tables["measures"], "budget": tables["budget"]})[0]
    own = ["Dzielnica", "Projekt", "Głosy", "Ocena", "Koszt (zł)", "crews"]
    sheet = {"Arkusz1": [own, *([*row[:4], *row[5:]] for row in tables["measures"][1:])]}
    columns = dict(zip([*HEADER[:4], "money"], [*own[:4], "koszt"], strict=True))
    budget = dict(tables["budget"][1:])
    for path in (save_workbook(tmp_path / "a.xlsx", sheet), save_folder(tmp_path, sheet) / "Arkusz1.csv"):
        assert read_problem(path, columns=columns, budget=budget, max_count=1) == expected
        assert "any number of times" in noted(read_problem, path, columns=columns, budget=budget)[1]
        alone = read_problem(
            path, columns=columns | {"center_value": "Głosy"}, budget=70, ignore_columns=["crews", "ocena"]
        )
        assert (alone.resources, alone.budget[0]) == (("money",), 70)
        assert (alone.regions[0].center_value == expected.regions[0].region_value).all()
        with pytest.raises(DataError, match="--column"):
            read_problem(path, budget=budget)
        with pytest.raises(OptionError, match="NAME=AMOUNT"):
            read_problem(path, columns=columns, budget=70)


@pytest.mark.parametrize("budget", [{"money": -1}, {"money": "1,500"}, {"money": True}, {"gold": 1}, [1], float("nan")])
def test_a_bad_budget_option(tmp_path, budget):
    with pytest.raises(OptionError, match="budget"):
        read_workbook(tmp_path, plan(), budget=budget)


def test_the_budget_option_goes_before_the_table(tmp_path):
    assert read_workbook(tmp_path, plan(), budget={"Money": "1 500"})[0].budget.tolist() == [1500, 20]


def test_a_negative_use_is_noted(tmp_path):
    tables = plan()
    tables["measures"][2][5] = -40
    assert "row 3: the use of 'money' is negative" in read_workbook(tmp_path, tables)[1]


def test_a_split_as_an_office_keeps_it(tmp_path, clean):
    rows = [["Espoo", 700, 4], ["Turku*", 650, None], ["OULU", 810, 6]]
    table = [["Alue", "Money (EUR)", "crews"], [1, 2, 3], *rows, ["Kaikki", *sums(rows, 1)], ["* estimated"]]
    path = save_workbook(tmp_path / "a.xlsx", {"a": table})
    assert read_split(path, clean, columns={"region": "Alue"}).tolist() == [[700, 4], [650, 0], [810, 6]]
    shares = [["region", "money (%)", "crews"], ["Espoo", 50, "10%"], ["Turku", 25, "-"], ["Oulu", 25, 3]]
    path = save_folder(tmp_path, {"a": shares}) / "a.csv"
    with pytest.raises(DataError, match="--percent-of-budget"):
        read_split(path, clean)
    money = clean.budget[0]
    assert read_split(path, clean, percent_of_budget=True).tolist() == [[money / 2, 2], [money / 4, 0], [money / 4, 3]]


@needs_reference
def test_the_reference_workbooks():
    folder = REFERENCE / "sheets"
    refused = {"percent-limits": "percentage", "uncomputed-formulas": "no saved result", "error-as-region": "#N/A"}
    paths = [path for path in folder.iterdir() if not path.name.startswith("clean")]
    assert len(paths) >= 16
    for path in paths:
        if cause := refused.get(path.stem.partition("-")[2]):
            with pytest.raises(DataError, match=cause):
                read_problem(path)
        else:
            like = "clean-without-limits.xlsx" if "apostrophes" in path.name else "clean.xlsx"
            assert read_problem(path) == read_problem(folder / like), path.name
    shares = read_problem(folder / "either-percent-limits.xlsx", percent_of_budget=True)
    assert shares == read_problem(folder / "clean.xlsx")


@pytest.mark.parametrize(
    ("title", "power", "currency"),
    [
        ("(тис. грн)", 3, "UAH"),
        ("Plan for 2027, in EUR million", 6, "EUR"),
        ("（単位：千円）", 3, "JPY"),
        ("单位：万元", 4, "CNY"),
        ("(단위: 백만원)", 6, "KRW"),
        ("Plan 2027 (Beträge in TEUR), Stand Mai", 3, "EUR"),
        ("Importes en miles de euros", 3, "EUR"),
        ("Table 3 in 1 000 EUR", 3, "EUR"),
        ("Total budget: 5 million EUR", 0, ""),
        ("Budget (2,5 Mio. €)", 0, ""),
        ("Projects of 2027", 0, ""),
    ],
)
def test_units_in_titles(title, power, currency):
    unit = unit_of_title(title)
    assert (unit.power, unit.currency) == (power, currency)


def test_a_split_in_ones_beside_measures_in_thousands_is_refused(tmp_path, clean):
    lines = [f"{region.name},{1000 * clean.budget[0] / 3:.0f},1" for region in clean.regions]
    (tmp_path / "split.csv").write_text("\n".join([f"region,money (€),{clean.resources[1]}", *lines]), encoding="utf-8")
    with pytest.raises(DataError, match="state the split in the unit of the measures"):
        read_split(tmp_path / "split.csv", clean)


@pytest.mark.parametrize(("cost", "is_noted"), [("48.000", True), ("48.125", False), ("0.250", False)])
def test_points_between_commas_that_look_like_thousands_get_a_note(tmp_path, cost, is_noted):
    (tmp_path / "a.csv").write_text(f"region,measure,money,region_value,center_value\nA,x,{cost},3,4\nA,y,730,1,9\n")
    problem, notes = noted(read_problem, tmp_path / "a.csv", budget=900, max_count=1)
    assert (problem.regions[0].uses[0, 0], "--decimal comma" in str(notes)) == (float(cost), is_noted)

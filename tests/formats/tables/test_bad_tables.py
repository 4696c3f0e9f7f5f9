"""Whatever is wrong in a table is reported with its place; nothing is dropped in silence."""

import copy
import datetime
import zipfile

import pytest
from analyst_data import TABLES, TABLES_PROBLEM, save_folder, save_workbook

from bilevel_pyomo import DataError, LimitError, read_problem
from bilevel_pyomo.formats import text
from bilevel_pyomo.formats.files import DataWarning, read_split
from bilevel_pyomo.formats.tables import cells
from bilevel_pyomo.formats.tables.spelling import Lookalikes

pytestmark = pytest.mark.filterwarnings("ignore::bilevel_pyomo.formats.text.DataWarning")


def changed(table, row, column, value):
    tables = copy.deepcopy(TABLES)
    tables[table][row - 1][column - 1] = value
    return tables


def with_column(header, value):
    head, *rows = TABLES["measures"]
    return TABLES | {"measures": [[*head, header], *([*row, value] for row in rows)]}


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "cause"),
    [
        ("measures", 3, 6, "about 5", "not a number"),
        ("measures", 3, 3, "NaN", "not a number"),
        ("measures", 3, 6, "", "empty"),
        ("measures", 4, 4, "17,5", "decimal point"),
        ("measures", 3, 2, "żłobek", "duplicate of row 2"),
        ("measures", 3, 1, "Bialoleka", "misspelling of 'Białołęka'"),
        ("measures", 2, 1, "", "name is missing"),
        ("measures", 3, 1, "#N/A", "the error #N/A"),
        ("measures", 2, 5, "-1", "below the least"),
        ("measures", 1, 5, "max_cuont", "did you mean 'max_count'"),
        ("measures", 1, 6, "Center value", "twice"),
        ("regions", 3, 1, "Śródmiescie", "no measures"),
        ("regions", 3, 1, "Białołęka", "duplicate"),
        ("regions", 2, 4, "999", "below the least"),
        ("regions", 1, 4, "max_mony", "did you mean 'max_money'"),
        ("budget", 2, 2, "-5", "negative"),
        ("budget", 2, 1, "mony", "is it 'money'"),
    ],
)
def test_a_bad_cell_is_located(tmp_path, table, row, column, value, cause):
    tables = changed(table, row, column, value)
    with pytest.raises(DataError, match=rf"{table}.csv, row {row}, column {column} .*{cause}"):
        read_problem(save_folder(tmp_path, tables))
    with pytest.raises(DataError, match=rf"plan.xlsx, sheet '{table.title()}', row {row}, column {column} .*{cause}"):
        read_problem(save_workbook(tmp_path / "plan.xlsx", tables))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("A,x,1,1,1,12,5", "row 2, column 7.*needs quotes"),
        ('A,"x,1,1,1,12\nA,y,1,1,1,3', "row 2: a quotation mark"),
        ("A,x,1,1,1,$3\nA,y,1,1,1,3 zł", r"row 3.*not in \$"),
        ("Bemowo,x,1,1,1,3\nBemowo,y,1,1,1,3\nBemwo,z,1,1,1,3", "row 4, column 1.*misspelling of 'Bemowo'"),
        ("", "no rows"),
    ],
)
def test_a_bad_line(tmp_path, line, cause):
    save_folder(tmp_path, {"budget": TABLES["budget"]})
    (tmp_path / "measures.csv").write_text(",".join(TABLES["measures"][0]) + "\n" + line, encoding="utf-8")
    with pytest.raises(DataError, match=cause):
        read_problem(tmp_path)


def test_rows_are_numbered_as_in_a_spreadsheet(tmp_path):
    save_folder(tmp_path, changed("measures", 2, 6, "x"), change=lambda rows: [["Title"], [], *rows])
    with pytest.raises(DataError, match="row 4, column 6"):
        read_problem(tmp_path)


def test_data_above_the_header_is_no_title(tmp_path):
    head, first, *rest = TABLES["measures"]
    with pytest.raises(DataError, match=r"row 1.*above the header"):
        read_problem(save_folder(tmp_path, TABLES | {"measures": [first, head, *rest]}))


def test_a_region_in_one_table_only_is_kept_and_noted(tmp_path):
    with pytest.warns(DataWarning, match="no measures for 'Wola'"):
        problem = read_problem(
            save_folder(tmp_path, TABLES | {"regions": [*TABLES["regions"], ["Wola", "0", "5", ""]]})
        )
    assert (problem.regions[2].measures, problem.regions[2].floor[0]) == ((), 5)
    with pytest.warns(DataWarning, match="no limits apply.*'Śródmieście'"):
        assert read_problem(save_folder(tmp_path, TABLES | {"regions": TABLES["regions"][:2]})).regions[1].floor[0] == 0


def test_names_that_differ_on_purpose_are_no_slips():
    names = ["Ward 7", "Ward 8", "Zone II", "Zone III", "RegionA", "RegionB", "North", "South", "Area B", "Area C"]
    index = Lookalikes(names)
    assert [index.of(name) for name in names] == [[]] * len(names)
    assert index.of("Wrad 7") == ["Ward 7"]


def test_an_unknown_column_of_numbers_must_be_waved_through(tmp_path):
    save_folder(tmp_path, with_column("crews", "3"))
    with pytest.raises(DataError, match=r"column 7 \(crews\).*--ignore-column"):
        read_problem(tmp_path)
    assert read_problem(tmp_path, ignore_columns=["Crews"]) == TABLES_PROBLEM


def test_a_column_of_text_is_noted(tmp_path):
    with pytest.warns(DataWarning, match="'author' is not used"):
        assert read_problem(save_folder(tmp_path, with_column("author", "the council"))) == TABLES_PROBLEM


@pytest.mark.parametrize(
    ("name", "to", "cause"), [("regions", "region", "rename 'region.csv'"), ("budget", "x", "no file")]
)
def test_a_misnamed_table(tmp_path, name, to, cause):
    (save_folder(tmp_path) / f"{name}.csv").rename(tmp_path / f"{to}.csv")
    with pytest.raises(DataError, match=cause):
        read_problem(tmp_path)


@pytest.mark.parametrize(
    ("value", "cause"),
    [("=1+1", "no saved result"), (datetime.date(2024, 5, 1), "not a number"), (True, "not a number")],
)
def test_a_workbook_cell_that_is_no_number_is_not_read_as_no_limit(tmp_path, value, cause):
    with pytest.raises(DataError, match=f"row 2, column 5.*{cause}"):
        read_problem(save_workbook(tmp_path / "plan.xlsx", changed("measures", 2, 5, value)))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.xlsx", "cannot be opened"),
        ("a.xls", "save it as .xlsx"),
        ("a.csv", "give their folder"),
        ("a.json", "not valid"),
    ],
)
def test_a_file_of_the_wrong_kind(tmp_path, name, cause):
    (tmp_path / name).write_text("plain words")
    with pytest.raises(DataError, match=cause):
        read_problem(tmp_path / name)


def test_size_limits(tmp_path, monkeypatch):
    save_folder(tmp_path)
    monkeypatch.setattr(cells, "MOST_ROWS", 2)
    with pytest.raises(LimitError, match="rows"):
        read_problem(tmp_path)
    monkeypatch.setattr(text, "LARGEST_FILE", 1000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 5000)
    with pytest.raises(LimitError, match="once unpacked"):
        read_problem(tmp_path / "big.xlsx")
    (tmp_path / "big.json").write_text(" " * 5000)
    with pytest.raises(LimitError, match="size limit"):
        read_problem(tmp_path / "big.json")


def test_a_split_is_matched_by_name(tmp_path):
    rows = [["Money", "Region"], ["2 000,5", "śródmieście"], ["1000", "Białołęka"]]
    for path in (save_folder(tmp_path, {"split": rows}) / "split.csv", save_workbook(tmp_path / "a.xlsx", {"a": rows})):
        assert read_split(path, TABLES_PROBLEM).tolist() == [[1000], [2000.5]]


@pytest.mark.parametrize(
    ("rows", "cause"), [([], "no row for the region"), ([["Białołeka", "1"]], "row 2.*did you mean")]
)
def test_a_split_must_name_each_region(tmp_path, rows, cause):
    save_folder(tmp_path, {"split": [["region", "money"], *rows, ["Śródmieście", "1"]]})
    with pytest.raises(DataError, match=cause):
        read_split(tmp_path / "split.csv", TABLES_PROBLEM)

"""Each kind of workbook tells errors, percentages, merges and uncomputed formulas from plain cells."""

import re

import openpyxl
import pytest
from analyst_data import save_workbook
from office_data import plan, read_workbook, rewrite_parts, save_ods, save_xls

from bilevel_pyomo import DataError, LimitError, read_problem
from bilevel_pyomo.formats.tables import cells, table
from bilevel_pyomo.formats.tables.workbooks import xlsx

pytestmark = pytest.mark.filterwarnings("ignore::bilevel_pyomo.formats.text.DataWarning")


@pytest.fixture
def clean(tmp_path):
    return read_workbook(tmp_path, plan())[0]


def with_cell(folder, xml, address="E2"):
    """The plan with one cell of the measures replaced; E2 is a max_count, where a blank would be no limit."""
    pattern = f'<c r="{address}".*?</c>'.encode()
    path = save_workbook(folder / "plan.xlsx", plan())
    return rewrite_parts(path, lambda name, data: re.sub(pattern, xml, data) if "sheet2" in name else data)


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (b'<c r="E2" t="e"><f>1/0</f><v>#DIV/0!</v></c>', "the error #DIV/0!"),
        (b"<c t='e' r='E2'><v>#SPILL!</v></c>", "the error #SPILL!"),
        (b'<c r="E2"><f>1*1</f></c>', "no saved result"),
        (b'<c r="E2" t="str"><f>1*1</f></c>', "no saved result"),
        (b'<c r="E2"><f t="shared" si="0"/><v/></c>', "no saved result"),
        (b'<c r="E2"><f>1*1</f><v>0</v></c>', "no saved result"),
    ],
)
def test_a_cell_without_a_value(tmp_path, xml, cause):
    with pytest.raises(DataError, match=f"row 2, column 5.*{cause}"):
        read_problem(with_cell(tmp_path, xml))


def test_saved_results_are_read(tmp_path, clean):
    assert read_problem(with_cell(tmp_path, b'<c r="E2"><f>1*1</f><v>1</v></c>')) == clean
    assert read_problem(with_cell(tmp_path, b'<c r="G2" t="str"><f>""</f><v></v></c>', "G2")) == clean
    path = with_cell(tmp_path, b'<c r="G2"><f>1-1</f><v>0</v></c>', "G2")
    assert read_problem(rewrite_parts(path, lambda _, data: data.replace(b'fullCalcOnLoad="1"', b""))) == clean


def test_cells_with_a_prefix_and_without_addresses(tmp_path):
    def change(name, data):
        if "worksheets/" not in name:
            return data
        return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", re.sub(rb' r="\w+"', b"", data)).replace(b"xmlns=", b"xmlns:x=")

    with pytest.raises(DataError, match=r"row 2, column 5.*#REF!"):
        read_problem(rewrite_parts(with_cell(tmp_path, b'<c t="e"><v>#REF!</v></c>'), change))


def test_merged_names_are_shared_and_merged_amounts_are_refused(tmp_path, clean):
    book = openpyxl.load_workbook(save_workbook(tmp_path / "plan.xlsx", plan()))
    book["Measures"].merge_cells("A2:A5")
    book.save(tmp_path / "plan.xlsx")
    assert read_problem(tmp_path / "plan.xlsx") == clean
    book["Measures"].merge_cells("F2:F3")
    book.save(tmp_path / "plan.xlsx")
    with pytest.raises(DataError, match=r"row 3, column 6.*merged"):
        read_problem(tmp_path / "plan.xlsx")


def test_ods(tmp_path, clean):
    tables = plan()
    measures = tables["measures"]
    measures[1][0] = b'<t:table-cell t:number-rows-spanned="4"><x:p>Es<x:span>poo</x:span></x:p></t:table-cell>'
    measures[2][0] = measures[3][0] = measures[4][0] = b"<t:covered-table-cell/>"
    assert read_problem(save_ods(tmp_path / "plan.ods", tables)) == clean
    measures[1][4] = b'<t:table-cell o:value-type="percentage" o:value="0.5"/>'
    measures[2][4] = b'<t:table-cell t:formula="of:=NA()" o:value-type="string"><x:p>#N/A</x:p></t:table-cell>'
    measures[3][4] = b'<t:table-cell t:formula="of:=1*1"/>'
    with pytest.raises(DataError, match=r"(?s)row 2,.*percentage.*row 3,.*#N/A.*row 4,.*no saved result"):
        read_problem(save_ods(tmp_path / "plan.ods", tables))


def test_xls(tmp_path, clean):
    xlwt = pytest.importorskip("xlwt")

    def spoil(sheets):
        sheets["measures"].write(1, 4, 0.5, xlwt.easyxf(num_format_str="0%"))
        sheets["measures"].row(2).set_cell_error(4, "#REF!")
        sheets["measures"].write(3, 4, xlwt.Formula("1*1"))

    path = save_xls(tmp_path / "plan.xls", plan(), lambda sheets: sheets["measures"].write_merge(1, 4, 0, 0, "Espoo"))
    assert read_problem(path) == clean == read_problem(path.rename(tmp_path / "renamed.xlsx"))
    with pytest.raises(DataError, match=r"(?s)row 2,.*percentage.*row 3,.*#REF!.*row 4,.*no saved result"):
        read_problem(save_xls(tmp_path / "plan.xls", plan(), spoil))


@pytest.mark.parametrize("address", ["XFD1048576", "A4000000000"])
def test_a_cell_far_away_is_refused_before_memory_is_taken(tmp_path, address):
    with pytest.raises(LimitError, match="cells"):
        read_problem(with_cell(tmp_path, f'<c r="{address}"><v>1</v></c>'.encode()))


def test_too_many_rows_are_refused_before_any_is_kept(tmp_path, monkeypatch):
    path = save_workbook(tmp_path / "plan.xlsx", plan())
    (tmp_path / "plan.csv").write_text("\n".join(",".join(map(str, row)) for row in plan()["measures"]))
    for module in (cells, table, xlsx):
        monkeypatch.setattr(module, "MOST_ROWS", 10)
    monkeypatch.setattr(table.Table, "__init__", lambda *_, **__: pytest.fail("rows were kept"))
    for file in (path, tmp_path / "plan.csv"):
        with pytest.raises(LimitError, match="rows"):
            read_problem(file, budget=1)

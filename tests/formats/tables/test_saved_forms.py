"""Tables as people save them give the same problem as clean ones."""

import csv
import unicodedata

import pytest
from analyst_data import SAVED_FORMS, TABLES, TABLES_PROBLEM, WORKBOOK_FORMS, save_folder, save_workbook
from reference_data import REFERENCE, needs_reference

from bilevel_pyomo import DataError, OptionError, read_problem
from bilevel_pyomo.formats.files import DataWarning
from bilevel_pyomo.formats.tables.written_numbers import readings
from bilevel_pyomo.formats.text import decode

pytestmark = pytest.mark.filterwarnings("ignore::bilevel_pyomo.formats.text.DataWarning")
WARSAW = REFERENCE / "cities" / "warsaw-2023"


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_form(tmp_path, form):
    assert read_problem(save_folder(tmp_path, **SAVED_FORMS[form])) == TABLES_PROBLEM


@pytest.mark.parametrize("form", WORKBOOK_FORMS)
def test_workbook_form(tmp_path, form):
    assert read_problem(save_workbook(tmp_path / "plan.XLSX", change=WORKBOOK_FORMS[form])) == TABLES_PROBLEM


@needs_reference
def test_every_saved_form_of_warsaw(tmp_path):
    clean = read_problem(WARSAW)
    tables = {name: list(csv.reader((WARSAW / f"{name}.csv").read_text("utf-8").splitlines())) for name in TABLES}
    for form, settings in SAVED_FORMS.items():
        assert read_problem(save_folder(tmp_path, tables, **settings)) == clean, form
    assert read_problem(save_workbook(tmp_path / "plan.xlsx", tables, WORKBOOK_FORMS["untidy"])) == clean


def test_a_name_matches_in_any_case_and_with_loose_accents(tmp_path):
    measures = [*TABLES["measures"][:3], [unicodedata.normalize("NFD", " ŚRÓDMIEŚCIE"), *TABLES["measures"][3][1:]]]
    assert read_problem(save_folder(tmp_path, TABLES | {"measures": measures})) == TABLES_PROBLEM


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Gdańsk;Łódź", "cp1250"),
        ("Częstochowa", "cp1250"),
        ("Plzeň;Třebíč;Děčín", "cp1250"),
        ("Київ;Львів", "cp1251"),
        ("Север;Юг;Школа №5", "cp1251"),
        ("Orléans;Besançon;Crèche;Forêt", "cp1252"),
        ("München;12 €", "cp1252"),
    ],
)
def test_a_clear_code_page_is_detected_and_noted(text, page):
    with pytest.warns(DataWarning, match="--encoding"):
        assert decode(text.encode(page), "names.csv") == text


@pytest.mark.parametrize(
    ("text", "page"),
    [("Crèche", "cp1252"), ("Αθήνα;Θεσσαλονίκη", "cp1253"), ("Москва;Тверь", "koi8_r"), ("北京;上海", "gbk")],
)
def test_an_unclear_code_page_is_refused_until_it_is_named(text, page):
    with pytest.raises(DataError, match=r"names.csv.*code page is unclear.*--encoding"):
        decode(text.encode(page), "names.csv")
    assert decode(text.encode(page), "names.csv", page) == text


def test_a_named_code_page_leaves_utf8_files_alone():
    assert decode("Łódź".encode(), "names.csv", "cp1250") == "Łódź"


def test_a_stray_byte_in_utf8_is_located():
    with pytest.raises(DataError, match="line 2: the byte 0xEB"):
        decode("Łódź\nNo".encode() + b"\xebl", "names.csv")


@pytest.mark.parametrize("encoding", ["latin-99", "hex"])
def test_unknown_encoding(encoding):
    with pytest.raises(OptionError, match="unknown"):
        decode(b"a", "names.csv", encoding)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 234 567,00", {",": 1234567}),
        ("1,234,567", {".": 1234567}),
        ("1'234.5", {".": 1234.5}),
        ("0,125", {",": 0.125}),
        ("1,234", {".": 1234, ",": 1.234}),
        ("−1,5E+3", {",": -1500}),
        ("-$1,200.50", {".": -1200.5}),
        *((text, {}) for text in ("12 34", "1,2,3", "1_000", "10²", "nan", "5%", "1.234,567.8", "-", "2024-01")),
    ],
)
def test_readings(text, expected):
    assert readings(text) == expected


@pytest.mark.parametrize(
    ("separator", "cell", "point", "comma"), [(";", "1.500", 1.5, 1500), (",", "1,500", 1500, 1.5)]
)
def test_an_ambiguous_number_is_refused_until_the_mark_is_named(tmp_path, separator, cell, point, comma):
    tables = {
        "measures": [["region", "measure", "region_value", "center_value", "money"], ["A", "x", "1", "1", "1"]],
        "budget": [["resource", "amount"], ["money", cell]],
    }
    save_folder(tmp_path, tables, separator=separator)
    with pytest.raises(DataError, match=r"budget.csv, row 2, column 2 \(amount\).*ambiguous.*--decimal"):
        read_problem(tmp_path)
    assert read_problem(tmp_path, decimal="point").budget[0] == point
    assert read_problem(tmp_path, decimal="comma").budget[0] == comma


def test_the_other_tables_settle_an_ambiguous_number(tmp_path):
    save_folder(tmp_path, **SAVED_FORMS["decimal commas"])
    (tmp_path / "budget.csv").write_text("resource;amount\nmoney;900.000\n")
    assert read_problem(tmp_path).budget[0] == 900000

"""No total is funded, and no measure is dropped because its numbers happen to be a sum."""

import copy
import csv
import itertools

import numpy as np
import pytest
from analyst_data import save_folder
from office_data import noted, plan, read_workbook, sums, with_subtotals
from reference_data import REFERENCE, needs_reference

from bilevel_pyomo import DataError, Problem, Region, read_problem, solve, write_problem
from validation.check import check_solution
from validation.optimum import bilevel_optimum

pytestmark = pytest.mark.filterwarnings("ignore::bilevel_pyomo.formats.text.DataWarning")

# The labels are in no list of the package.
SUBTOTALS = {
    "named": lambda region, s: [region, "Jami", *s],
    "named after the region": lambda region, s: [region, f"Guztira {region}", *s],
    "nameless": lambda region, s: [region, None, *s],
    "label for a region": lambda region, s: ["Jami", None, *s],
    "label alone": lambda region, s: [None, "Jami", *s],
    "bare": lambda region, s: [None, None, *s],
    "no count": lambda region, s: [region, "Jami", *s[:2], None, *s[3:]],
    "money only": lambda region, s: [region, None, None, None, None, s[3], None],
    "rounded": lambda region, s: [region, "Jami", s[0] + 1, s[1] - 1, s[2], round(s[3], -3), s[4]],
    "known label": lambda region, s: [region, "Total", *s],
}


def read_csv(folder, tables, **options):
    return noted(read_problem, save_folder(folder, tables), **options)


@pytest.mark.parametrize("form", SUBTOTALS)
def test_subtotals_and_a_national_total_in_any_place(tmp_path, form):
    for seed, (above, national) in enumerate(itertools.product((False, True), ("none", "first", "last"))):
        clean = plan(seed, (5, 3, 8, 4), money=10**6)
        header, *rows = with_subtotals(clean["measures"], SUBTOTALS[form], above)
        country = ["Suomi", "2027", *sums(clean["measures"][1:])]
        rows = [country] * (national == "first") + rows + [country] * (national == "last")
        problem, notes = read_csv(tmp_path, clean | {"measures": [header, *rows]})
        assert problem == read_csv(tmp_path, clean)[0], (above, national)
        assert "skipped as totals" in notes


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize("form", ["named", "named after the region", "nameless", "known label"])
def test_subtotals_of_one_and_two_measures(tmp_path, form, above):
    clean = plan(1, (5, 1, 2, 4))
    tables = clean | {"measures": with_subtotals(clean["measures"], SUBTOTALS[form], above)}
    assert read_csv(tmp_path, tables)[0] == read_csv(tmp_path, clean)[0]


def test_totals_of_totals_and_a_block_of_totals_at_the_end(tmp_path):
    clean = plan(2, (6, 6, 6))
    header, *rows = clean["measures"]
    nested, block = [], []
    for own in (rows[:6], rows[6:12], rows[12:]):
        block.append([own[0][0], "Jami", *sums(own)])
        for kind, part in (("Koulut", own[:3]), ("Tiet", own[3:])):
            nested += [*part, [own[0][0], kind, *sums(part)]]
        nested.append(block[-1])
    for body in (nested, rows + block, sorted(rows + block, key=lambda row: row[5])):
        problem = read_csv(tmp_path, clean | {"measures": [header, *body, ["Suomi", "kaikki", *sums(rows)]]})[0]
        assert sorted(name for region in problem.regions for name in region.measures) == [row[1] for row in rows]


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize("form", ["nameless", "label alone", "label for a region"])
def test_subtotals_with_the_region_on_its_first_row_only(tmp_path, form, above):
    clean = plan(3)
    header, *rows = with_subtotals(clean["measures"], SUBTOTALS[form], above)
    seen = set()
    for row in (rows := [list(row) for row in rows]):
        row[0], _ = None if row[0] in seen - {"Jami"} else row[0], seen.add(row[0])
    assert read_csv(tmp_path, clean | {"measures": [header, *rows]})[0] == read_csv(tmp_path, clean)[0]


@pytest.mark.parametrize("size", [2, 4])
def test_a_package_of_measures_is_kept_with_a_note(tmp_path, size):
    tables = plan(4, (size, 4, 4))
    package = ["Espoo", "Both", *sums(tables["measures"][1 : size + 1])]
    package[4] = 1
    tables["measures"].insert(size + 1, package)
    problem, notes = read_csv(tmp_path, tables)
    assert problem.regions[0].measures[-1] == "Both" and f"row {size + 2}: read as measures" in notes
    subtotaled = tables | {"measures": with_subtotals(tables["measures"], SUBTOTALS["known label"])}
    assert read_csv(tmp_path, subtotaled)[0] == problem


def test_a_doubt_is_refused_until_the_option_settles_it(tmp_path):
    clean = plan(5)
    tables = clean | {"measures": with_subtotals(clean["measures"], lambda r, s: [r, "Kaikki", *s[:2], 1, *s[3:]])}
    with pytest.raises(DataError, match=r"row 6, .*totals of 4 rows from 2 to 5.*--totals skip"):
        read_csv(tmp_path, tables)
    assert read_csv(tmp_path, tables, totals="skip")[0] == read_csv(tmp_path, clean)[0]
    assert [len(region.measures) for region in read_csv(tmp_path, tables, totals="keep")[0].regions] == [5, 5, 5]


@pytest.mark.parametrize("score", [lambda total: total / 4, lambda total: 0])
def test_subtotals_that_sum_the_costs_alone_are_not_funded(tmp_path, score):
    clean = plan(11)
    table = with_subtotals(clean["measures"], lambda r, s: [r, "Jami", *map(score, s[:2]), None, s[3], 0])
    with pytest.raises(DataError, match="--totals skip"):
        read_csv(tmp_path, clean | {"measures": table})
    assert read_csv(tmp_path, clean | {"measures": table}, totals="skip")[0] == read_csv(tmp_path, clean)[0]


@pytest.mark.parametrize("name", ["Total", "Jami"])
def test_a_stale_total_is_not_funded(tmp_path, name):
    tables = plan(6)
    tables["measures"] = with_subtotals(tables["measures"], lambda region, s: [region, name, *s])
    tables["measures"][5][2:] = [900, 900, 3, 9000, 50]
    with pytest.raises(DataError, match=r"row 6, .*does not add up"):
        read_csv(tmp_path, tables)


def test_a_measure_may_have_the_word_total_in_its_name(tmp_path):
    tables = plan(7)
    tables["measures"][2][1] = "Total renovation"
    problem, notes = read_csv(tmp_path, tables)
    assert problem.regions[0].measures[1] == "Total renovation" and not notes


def test_a_country_summed_by_kind_of_measure_is_no_region(tmp_path):
    tables = plan(8)
    for k, row in enumerate(tables["measures"][1:]):
        row[1] = f"Kind {k % 4}"
    rows = tables["measures"][1:]
    summed = tables | {"measures": tables["measures"] + [["Suomi", f"Kind {k}", *sums(rows[k::4])] for k in range(4)]}
    with pytest.raises(DataError, match="--totals skip"):
        read_csv(tmp_path, summed)
    assert read_csv(tmp_path, summed, totals="skip")[0] == read_csv(tmp_path, tables)[0]


@pytest.mark.parametrize("name", ["Total", "Suomi", ""])
def test_totals_in_the_other_tables(tmp_path, name):
    clean = plan(9)
    tables = {
        "measures": clean["measures"],
        "regions": [clean["regions"][0], [name, *sums(clean["regions"][1:], 1)], *clean["regions"][1:]],
        "budget": [*clean["budget"], [name, *sums(clean["budget"][1:], 1)]],
    }
    problem, notes = read_csv(tmp_path, tables)
    assert problem == read_csv(tmp_path, clean)[0] and notes.count("skipped as totals") == 2


def test_a_total_of_limits_that_does_not_add_up_may_be_meant_as_a_rule(tmp_path):
    tables = plan()
    tables["regions"].append(["Total", 0, 5000])
    with pytest.raises(DataError, match=r"row 5, .*--totals skip"):
        read_csv(tmp_path, tables)


def test_sums_by_chance_lose_no_measure(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(150):
        top, most = rng.choice([3, 6, 12]), [None, 1, 3][rng.integers(3)]
        regions = [
            Region(rng.integers(1, top, (1, n)), *rng.integers(0, top, (2, n)), max_count=most)
            for n in rng.integers(1, 6, rng.integers(1, 6))
        ]
        write_problem(problem := Problem([10], regions), tmp_path)
        assert read_problem(tmp_path) == problem


def in_cents(tables):
    """The costs get odd cents, since a common factor of 100 would cancel out."""
    cents = copy.deepcopy(tables)
    cents["budget"][1][1] *= 100
    for k, row in enumerate(cents["measures"][1:]):
        row[5] = row[5] * 100 - k % 7
    for row in cents["regions"][1:]:
        row[1:] = [amount * 100 for amount in row[1:]]
    return cents


def solved_from_an_office_workbook(folder, tables):
    """The problem in cents, and its optimum."""
    cents = in_cents(tables)
    measures = with_subtotals(cents["measures"], lambda region, s: [region, f"Podsumowanie {region}", *s])
    measures.append(["Miasto", "2023", *sums(cents["measures"][1:])])
    limits = [*cents["regions"], ["Miasto", *sums(cents["regions"][1:], 1)]]
    problem = read_workbook(folder, cents | {"measures": measures, "regions": limits})[0]
    assert problem == read_csv(folder / "clean", cents)[0]
    best, paper = solve(problem), solve(problem, method="paper")
    for solution in (best, paper):
        check_solution(problem, solution)
    assert best.status == "optimal" and 0 < paper.objective <= best.objective
    return problem, best.objective


def test_a_workbook_in_cents_with_subtotals_is_solved_by_both_methods(tmp_path):
    tables = plan(10, (7, 6, 8, 7), money=9_000_000)
    for row in tables["measures"]:
        del row[6]
    del tables["budget"][2]
    problem, objective = solved_from_an_office_workbook(tmp_path, tables)
    assert objective == bilevel_optimum(problem).objective


@needs_reference
def test_warsaw_in_cents_with_subtotals_is_solved_by_both_methods(tmp_path):
    folder = REFERENCE / "cities" / "warsaw-2023"
    tables = {}
    for name in ("measures", "regions", "budget"):
        header, *rows = csv.reader((folder / f"{name}.csv").read_text("utf-8").splitlines())
        tables[name] = [header, *([int(cell) if cell.isdecimal() else cell for cell in row] for row in rows)]
    totaled = tables | {"measures": with_subtotals(tables["measures"], SUBTOTALS["named"])}
    assert read_workbook(tmp_path, totaled)[0] == read_problem(folder)
    assert solved_from_an_office_workbook(tmp_path, tables)[1] == 345753


@pytest.mark.parametrize(
    ("name", "is_total"),
    [*((name, True) for name in ("計", "総計", "北海道計", "Gesamtkosten", "Загалом", "Σ")), ("設計", False)],
)
def test_a_label_settles_a_sum_of_round_numbers(tmp_path, name, is_total):
    rows = ["A;x;1000;30;40", "A;y;2000;50;20", f"A;{name};3000;80;60", "B;z;770;13;19"]
    (tmp_path / "a.csv").write_text("\n".join(["region;measure;money;region_value;center_value", *rows]), "utf-8")
    assert len(read_problem(tmp_path / "a.csv", budget=7000).regions[0].measures) == 3 - is_total

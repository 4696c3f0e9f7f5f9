"""The columns of the rules, as people fill them in."""

import math

import pytest

from bilevel_pyomo import DataError, Problem, Region, read_problem, write_problem
from bilevel_pyomo.formats.files import DataWarning

TABLES = {
    "budget": "resource,amount,Step\nmoney,900,50\n",
    "measures": "region,measure,region_value,center_value,max_count,money,One of,Requires\n"
    "North,Clinic,6,9,1,400,Site,\nNorth,Stadium,11,1,1,700,site,-\nNorth,Lab,3,4,1,130,,clinic\n"
    "South,Wall,5,12,1,550,,\n",
    "regions": "region,Population,Group,min_money_per_head,max_money per head\n"
    "North,1000,Coast,0.1,\nSouth,300,coast,,2\n",
    "groups": "group,max_money\nCOAST,800\n",
}


def read(folder, *changes, **options):
    for name, text in TABLES.items():
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            text = text.replace(old, new)
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return read_problem(folder, **options)


@pytest.mark.filterwarnings("error")
def test_the_rules_are_read(tmp_path):
    problem = read(tmp_path)
    north, south = problem.regions
    assert (north.one_of, north.requires) == (("Site", "Site", ""), ("", "", "Clinic"))
    assert (north.floor[0], north.cap[0], south.cap[0], south.population) == (100, math.inf, 600, 300)
    assert (problem.step[0], problem.group_caps) == (50, {"Coast": (800,)})
    assert problem.shared_budgets[0].weights == ((1,), (1,))


@pytest.mark.filterwarnings("ignore::bilevel_pyomo.formats.files.DataWarning")
def test_totals_units_and_options(tmp_path):
    clean = read(tmp_path)
    assert read(tmp_path, "coast,,2\n", "coast,,2\nTotal,1300,,,\n", "800\n", "800\nTotal,800\n") == clean
    assert read(tmp_path, "Population", "Population (thousands)", "1000,C", "1,C", "300,c", "0.3,c") == clean
    assert read(tmp_path, "Requires", "After", columns={"requires": "After"}) == clean
    assert read(tmp_path, budget={"money": 5}).step[0] == 50
    assert not any(read(tmp_path, ",clinic", ",a permit", ignore_columns=["Requires"]).regions[0].requires)
    units = ("money,One", "money (thousand EUR),One", "money,900,50", "money (mln EUR),0.9,0.05")
    per_head = ("per_head,", "per_head (EUR),", "per head", "per head (EUR)", "0.1,", "100,", ",,2", ",,2000")
    assert read(tmp_path, *units, *per_head) == clean
    with pytest.raises(DataError, match="write a unit in both headers"):
        read(tmp_path, *units)


@pytest.mark.parametrize("filler", ["none", "No", "N/A", "NaN", "FALSE"])
def test_a_word_for_nothing_is_no_rule(tmp_path, filler):
    with pytest.warns(DataWarning, match="rows 2, 3: 'one_of' is taken to be empty"):
        north, _ = read(tmp_path, "Site,\n", f"{filler},{filler}\n", "site,", f"{filler},").regions
    assert (north.one_of, north.requires) == (("", "", ""), ("", "", "Clinic"))


def test_a_label_of_zero_and_a_misspelled_rule_get_a_note(tmp_path):
    with pytest.warns(DataWarning, match="0 in 'one_of' is a label"):
        assert read(tmp_path, "Site,", "0,", "site,", "0,").regions[0].one_of == ("0", "0", "")
    with pytest.warns(DataWarning, match="'Require' is not used; did you mean 'requires'"):
        read(tmp_path, "Requires", "Require")


@pytest.mark.parametrize("total", ["Coast,300,", "Coast total,300,", "Total,300,coast"])
def test_the_total_of_a_group_is_no_region(tmp_path, total):
    changes = ("1000,Coast", "1000,", "coast,,2\n", f"coast,,2\n{total},,\n")
    with pytest.warns(DataWarning, match="row 4: skipped as totals of groups"):
        assert read(tmp_path, *changes) == read(tmp_path, *changes[:2])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("COAST,800", "COAST,-800", "groups.csv, row 2.*negative"),
        ("900,50", "900,-5", r"budget.csv, row 2, column 3 \(Step\): the step is negative"),
        (",clinic", ",Clinik", r"measures.csv, row 4, column 8.*did you mean 'Clinic'"),
        (",clinic", ",Wall", "this region has no measure 'Wall'"),
        (",clinic", ",Lab", "requires itself"),
        ("South,300", "South,", r"regions.csv, row 3, column 5.*needs the region's population"),
        ("South,300", "South,-3", "population is negative"),
        ("coast,,2", "coast,3,2", "makes 600, below the least, 900"),
        ("COAST", "Cost", r"groups.csv, row 2.*did you mean 'Coast'"),
        ("800\n", "800\ncoast,3\n", "duplicate"),
        ("group,max_money", "group,max_mony", "did you mean 'max_money'"),
        ("group,max_money", "name,max_money", "groups.csv has no header row"),
    ],
)
def test_a_bad_rule_names_its_cell(tmp_path, old, new, cause):
    with pytest.raises(DataError, match=cause):
        read(tmp_path, old, new)


def test_a_label_that_excludes_nothing_gets_a_note(tmp_path):
    with pytest.warns(DataWarning, match="excludes nothing"):
        read(tmp_path, ",site,", ",sight,")


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
def test_a_resource_may_be_named_like_a_rule(tmp_path, name):
    resources = ["step", "one_of", "Requires", "population", "group", "money", "money_per_head"]
    regions = [Region([[k + 1.5, 2] for k in range(7)], [1, 2], 3, floor=1, cap=9)]
    write_problem(problem := Problem([40] * 7, regions, resources=resources), tmp_path / name)
    assert read_problem(tmp_path / name) == problem
    with pytest.raises(DataError, match="would not read back"):
        write_problem(problem.replace(regions=[regions[0].replace(one_of=["a", "a"])]), tmp_path / name)


@pytest.mark.parametrize("text", ["team,members\nA,3\n", "group,members\nA,3\n"])
def test_a_table_of_other_groups_is_left_alone(tmp_path, text):
    write_problem(problem := Problem([4], [Region([[1]], 1, 1)]), tmp_path)
    (tmp_path / "groups.csv").write_text(text)
    write_problem(problem, tmp_path)
    with pytest.warns(DataWarning, match="not used"):
        assert read_problem(tmp_path) == problem
    assert (tmp_path / "groups.csv").read_text() == text


def test_limits_per_head_round_trip_under_a_resource_with_a_unit(tmp_path):
    region = Region([[3]], 1, 1, population=10, cap_per_head=0.3)
    write_problem(problem := Problem([4], [region], resources=["money (mln EUR)"], step=0.5), tmp_path)
    assert read_problem(tmp_path) == problem


@pytest.mark.parametrize("word", ["nein", "Keine", "k.A.", "ні", "ninguno", "なし", "ー"])
def test_no_in_another_language_is_no_rule(tmp_path, word):
    with pytest.warns(DataWarning, match="taken to be empty"):
        assert not any(read(tmp_path, "Site", word, "site", word).regions[0].one_of)


def test_a_label_that_fills_the_column_gets_a_note(tmp_path):
    with pytest.warns(DataWarning, match="'ez' is a label, so at most one"):
        read(tmp_path, "Site", "ez", "site", "ez", ",,clinic", ",ez,")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", ["EUR per head", "€/hab.", "€ je Einwohner", "EUR per capita"])
def test_a_unit_per_head_may_say_so(tmp_path, unit):
    assert read(tmp_path, "money,One", "money (EUR),One", "per_head,", f"per_head ({unit}),") == read(tmp_path)
    with pytest.raises(DataError, match="the same unit"):
        read(tmp_path, "money,One", "money (EUR),One", "per_head,", "per_head (EUR per 1000 hab.),")

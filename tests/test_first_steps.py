"""What a newcomer does in the first hour, mistakes included."""

import json

import pyomo.environ as pyo
import pytest

from bilevel_pyomo import DataError, Follower, ModelError, read_problem, read_solution, write_problem, write_solution
from bilevel_pyomo.cli import main
from bilevel_pyomo.demo import template_problem
from validation.check import check_solution


def town(domain=pyo.Integers, inside=True):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    m.town = Follower()
    home = m.town if inside else m
    home.y = y = pyo.Var(domain=domain, bounds=(0, 9))
    m.town.limit = pyo.Constraint(expr=y <= m.x)
    m.town.goal = pyo.Objective(expr=5 - y)
    m.goal = pyo.Objective(expr=100 - 7 * y)
    return m


@pytest.fixture
def tables(tmp_path):
    write_problem(template_problem(), tmp_path / "plan")
    return tmp_path / "plan"


def add_measure(tables, region, measure):
    path = tables / "measures.csv"
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    path.write_text("\n".join([*lines, ",".join([region, measure, *lines[-1].split(",")[2:]])]), encoding="utf-8")


def test_variables_left_outside_the_follower_are_refused():
    with pytest.raises(ModelError, match=r"'town' has no variable of its own.*'y'.*inside its block"):
        pyo.SolverFactory("dirnbhd").solve(town(inside=False))


def test_a_minimizing_models_saved_answer_passes_the_judge(tmp_path):
    results = pyo.SolverFactory("dirnbhd").solve(town())
    write_solution(results, tmp_path / "answer.json")
    saved = read_solution(tmp_path / "answer.json")
    assert (results.answer.objective, saved.objective) == (79, -79)
    assert "negated" in saved.message
    check_solution(saved.problem, saved)
    check_solution(results.answer.problem, results.answer)


@pytest.mark.parametrize("name", ["a.html", "a.json"])
def test_a_general_models_answer_can_be_written(tmp_path, name):
    write_solution(pyo.SolverFactory("dirnbhd").solve(town(pyo.Reals)).answer, tmp_path / name)
    assert "town.y" in (tmp_path / name).read_text(encoding="utf-8")
    with pytest.raises(DataError, match="cannot write a Problem"):
        write_solution(template_problem(), tmp_path / name)


@pytest.mark.parametrize(("region", "measure"), [("Lakeside", "Total"), ("Lakeside", "Subtotal:"), ("Razem", "all")])
def test_a_row_of_totals_is_not_funded(tables, region, measure):
    add_measure(tables, region, measure)
    with pytest.raises(DataError, match="named like a row of totals"):
        read_problem(tables)


def test_notes_on_the_input_reach_the_report(tables, capsys):
    add_measure(tables, "Elsewhere", "Pier")
    report = tables.parent / "report.html"
    assert main(["solve", str(tables), "--json", "-o", str(report)]) == 0
    printed = capsys.readouterr()
    (note,) = json.loads(printed.out)["notes"]
    assert "no limits apply" in note and note in printed.err
    assert "no limits apply" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize("level", ["+10%", "1500000"])
def test_budget_levels_that_are_no_percentages_are_refused(tables, level, capsys):
    assert main(["what-if", str(tables), "--budgets", level]) == 2
    assert "percentages of today's budget" in capsys.readouterr().err

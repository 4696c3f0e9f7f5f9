"""The center's rows outside the solver: as data, in Pyomo and files, before the judge, in questions and reports."""

import json
import math
import pickle
import unicodedata
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest
from policy_problems import optimum_with_rows, tiny_with_rows

from bilevel_pyomo import (
    CenterRow,
    DataError,
    MethodError,
    ModelError,
    Problem,
    Region,
    evaluate,
    read_problem,
    solve,
    to_pyomo,
    whatif,
    write_problem,
    write_solution,
)
from bilevel_pyomo.demo import template_problem
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.scaled import scale
from bilevel_pyomo.transfer.high_point import high_point
from validation import center_rows as judge
from validation.check import WrongSolution, check_solution
from validation.optimum import bilevel_optimum, relaxation_only

LIBRARY = CenterRow({"*": {"Library": 1, "Stadium": 1}}, lower=2, name="culture")


def near(value):
    return None if value is None else pytest.approx(value, abs=1e-9)


@pytest.fixture
def with_target():
    return template_problem().replace(center_rows=[LIBRARY])


@pytest.mark.parametrize("seed", range(100, 120))
def test_the_rows_reach_pyomo_and_files(seed, tmp_path):
    problem = tiny_with_rows(seed)
    write_problem(problem, tmp_path / "a.json")
    assert read_problem(tmp_path / "a.json") == problem == pickle.loads(pickle.dumps(problem)) == problem.replace()
    model = to_pyomo(problem)
    answer = pyo.SolverFactory("dirnbhd").solve(model).answer
    assert answer.objective == near(solve(problem).objective)
    if answer.objective is not None:
        assert "transfer problem" in answer.message
        assert all(min(row.lslack(), row.uslack()) > -1e-9 for row in model.center_row.values())


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
@pytest.mark.parametrize("seed", range(120, 132))
def test_the_judge_agrees_with_brute_force(seed, tie_break, monkeypatch):
    problem = tiny_with_rows(seed)
    if seed % 3 == 0:
        monkeypatch.setattr(judge, "affordable_programs", lambda *_: None)  # as for a region too large to enumerate
    optimum = optimum_with_rows(problem, tie_break)
    assert bilevel_optimum(problem, tie_break).objective == near(optimum)
    assert optimum is None or relaxation_only(scale(problem)).bound >= optimum - 1e-6


def test_the_judge_finds_a_missed_row_and_a_tie_that_may_miss_one(with_target):
    with pytest.raises(WrongSolution, match=r"'culture' comes to .* lower limit"):
        check_solution(with_target, solve(template_problem()))
    problem = Problem([4], [Region([[4, 4]], [5, 5], [9, 1], max_count=1)], center_rows=[CenterRow({"*": [0, 1]}, 1)])
    hopeful = solve(problem)
    check_solution(problem, hopeful)
    with pytest.raises(WrongSolution, match=r"comes to 0\.0 under pessimistic"):
        check_solution(problem, replace(hopeful, tie_break="pessimistic"))


def test_a_leaders_row_on_one_count_binds_no_follower():
    model = to_pyomo(
        Problem([7], [Region([[3, 4]], [5, 3], [2, 6], max_count=1, name="a", measures=["road", "school"])])
    )
    model.no_road = pyo.Constraint(expr=model.region["a"].program["road"] <= 0)
    assert pyo.SolverFactory("dirnbhd").solve(model).answer.objective == 0  # As a bound, it would get the school built.


def test_a_model_may_tie_a_transfer_to_the_spending_only_from_above():
    problem = Problem([20], [Region([[6, 8]], 1, [1, 2], own=3, max_count=1, name="a")], resources=["money"])
    model = to_pyomo(problem)
    program, transfer = list(model.region["a"].program.values()), model.transfer["a", "money"]
    model.share = pyo.Constraint(expr=transfer <= 0.7 * (6 * program[0] + 8 * program[1]))
    assert pyo.SolverFactory("dirnbhd").solve(model).answer.objective == 2  # Both would take 11 of 14.
    model.share.set_value(transfer >= 0.7 * (6 * program[0] + 8 * program[1]))
    with pytest.raises(ModelError, match=r"'share' holds followers' variables and .*more helps"):
        pyo.SolverFactory("dirnbhd").solve(model)


def test_a_row_finds_names_whose_accents_are_encoded_the_other_way(tmp_path):
    data = json.loads((Path(__file__).parent / "formats/version-2/center-rows.json").read_text(encoding="utf-8"))
    (tmp_path / "plain.json").write_text(json.dumps(data))
    for region in data["regions"]:
        region["name"] = unicodedata.normalize("NFD", region["name"])
    (tmp_path / "other.json").write_text(json.dumps(data))
    plain, other = (read_problem(tmp_path / name).center_rows[0].coefficients for name in ("plain.json", "other.json"))
    assert other == {unicodedata.normalize("NFD", name): entry for name, entry in plain.items()} != plain


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (CenterRow({"West": [1]}, lower=1), "'West', which is no region"),
        (CenterRow({"*": {"Schol": 1}}, lower=1), "the measure 'Schol'"),
        (CenterRow({"North": {"Library": 1}}, lower=1), "which 'North' does not have"),
        (CenterRow({"North": [1, 2]}, lower=1), "one for each measure"),
        (CenterRow({"North": None}, lower=1), "must be a list of numbers"),
        (CenterRow({"North": math.nan}, lower=1), "finite number"),
        (CenterRow([[1, 0, 0, 0]] * 3, lower=1), "must be given by region"),
        (CenterRow({"*": 1}), "demands nothing"),
        (CenterRow({"*": 1}, 2, 1), "lower is above upper"),
        (CenterRow({"*": 1}, [1, 2]), "one number"),
        (CenterRow({"*": 1}, lower=1, transfers={"*": {"money": 1}}), "would help to meet it"),
        ({"*": 1}, "must be a list"),
    ],
)
def test_a_bad_row_is_explained(row, cause):
    with pytest.raises(DataError, match=cause):
        template_problem().replace(center_rows=[row])


def test_a_file_may_name_measures_and_tables_refuse_the_rows(with_target, tmp_path):
    write_problem(with_target, path := tmp_path / "a.json")
    document = json.loads(path.read_text())
    assert document["version"] == 2
    document["center_rows"][0]["coefficients"] = LIBRARY.coefficients
    path.write_text(json.dumps(document))
    assert read_problem(path) == with_target
    with pytest.raises(DataError, match="tables cannot hold the center's rows"):
        write_problem(with_target, tmp_path / "a.xlsx")


def test_a_saved_file_with_rows_keeps_its_meaning():
    problem = read_problem(Path(__file__).parent / "formats" / "version-2" / "center-rows.json")
    assert problem.center_rows == (
        CenterRow({"Łódź": (0, 1), "Gdańsk": (0, 1)}, lower=1, name="szkoły"),
        CenterRow({"Łódź": (-0.5, -2)}, upper=0, transfers={"Łódź": (0.25,)}),
    )
    assert solve(problem).objective == 13


@pytest.mark.parametrize("seed", range(132, 140))
def test_budget_levels_and_the_centers_own_choice_keep_the_rows(seed):
    problem = tiny_with_rows(seed)
    for solution in whatif.budget_curve(problem, [0.7, 1.3]).solutions:
        assert solution.objective == near(solve(solution.problem).objective)
    indifferent = problem.replace(regions=[region.replace(region_value=0) for region in problem.regions])
    ordered = near(optimum_with_rows(indifferent))
    assert whatif.delegation_loss(problem).better.value == ordered
    assert high_point(scale(problem), Options(), Clock()).value == ordered


def test_the_other_questions_heed_the_rows_or_refuse_them(with_target):
    free = solve(template_problem())
    split = [result.transfer for result in free.regions]
    assert evaluate(with_target, split).status == "infeasible"
    comparison = whatif.compare_split(with_target, split)
    assert comparison.breaches == ("leads to answers that miss center row 'culture'",)
    assert comparison.worse.value == free.objective > comparison.better.value
    assert whatif.perturb_values(with_target, 0, draws=2).missed == 0
    risk = whatif.perturb_values(with_target, 0.9, draws=10)
    assert risk.missed > 0 and len(risk.values) == 10
    with pytest.raises(MethodError, match="without its center_rows"):
        whatif.explain(with_target)


def test_the_report_shows_each_row(with_target, tmp_path):
    write_solution(solve(with_target), f"{tmp_path}/out/")
    lines = (tmp_path / "out" / "center_rows.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines == ["name,lower,upper,reached,spare", "culture,2,,2,0"]

"""Steps, either-or, prerequisites, groups and limits per head, against brute force."""

import dataclasses
import math
import pickle

import pyomo.environ as pyo
import pytest
from brute_force import brute_force_optimum
from rule_problems import tiny_with_rules

from bilevel_pyomo import (
    DataError,
    MethodError,
    Problem,
    Region,
    evaluate,
    read_mps,
    read_problem,
    solve,
    to_pyomo,
    whatif,
    write_mps,
    write_problem,
)
from bilevel_pyomo.demo import template_problem, template_with_rules
from validation.check import WrongSolution, check_solution


def near(value):
    return None if value is None else pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
@pytest.mark.parametrize("seed", range(80))
def test_the_optimum_keeps_the_rules(seed, tie_break):
    problem = tiny_with_rules(seed)
    solution = solve(problem, tie_break=tie_break)
    assert solution.objective == near(brute_force_optimum(problem, tie_break))
    check_solution(problem, solution)
    if solution.regions:
        transfers = [region.transfer for region in solution.regions]
        assert evaluate(problem, transfers, tie_break=tie_break).objective == near(solution.objective)


@pytest.mark.parametrize("seed", range(30))
def test_the_rules_reach_pyomo_and_files(seed, tmp_path):
    problem = tiny_with_rules(seed)
    write_problem(problem, tmp_path / "a.json")
    assert read_problem(tmp_path / "a.json") == problem == pickle.loads(pickle.dumps(problem)) == problem.replace()
    if (expected := brute_force_optimum(problem)) is not None:
        model = to_pyomo(problem)
        pyo.SolverFactory("dirnbhd").solve(model)
        assert pyo.value(model.welfare) == near(expected)


@pytest.mark.parametrize("seed", range(20))
def test_budget_levels_and_the_centers_own_choice_keep_the_rules(seed):
    problem = tiny_with_rules(seed)
    for solution in whatif.budget_curve(problem, [0.7, 2]).solutions:
        assert solution.objective == near(brute_force_optimum(solution.problem))
    obedient = problem.replace(regions=[region.replace(region_value=region.center_value) for region in problem.regions])
    assert whatif.delegation_loss(problem).better.value == near(brute_force_optimum(obedient))


def test_a_model_with_steps_stays_a_transfer_problem(tmp_path):
    problem = template_with_rules()
    best, model = solve(problem), to_pyomo(problem)
    assert "transfer problem" in pyo.SolverFactory("dirnbhd").solve(model).answer.message
    assert all(pyo.value(model.transfer[name, "money"]) % 50_000 == 0 for name in model.regions)
    write_mps(problem, tmp_path / "a.mps")
    assert pyo.SolverFactory("dirnbhd").solve(read_mps(tmp_path / "a.mps")).answer.objective == -best.objective


def test_alternatives_that_can_be_repeated_are_not_mixed():
    region = Region([[2, 3, 1]], [2, 3.1, 0], [2, 3, 0], one_of=["site", "site", None], max_count=[None, None, 1])
    problem = Problem([5], [region])
    assert evaluate(problem, [[5]]).regions[0].program[:2] == (2, 0)
    with pytest.raises(MethodError, match="one_of"):
        solve(problem, method="paper")
    mixed = solve(problem.replace(regions=[region.replace(one_of=None)]))
    with pytest.raises(WrongSolution, match="private row"):
        check_solution(problem, dataclasses.replace(mixed, problem=problem))
    with pytest.raises(DataError, match="give it a max_count"):
        solve(problem.replace(budget=[math.inf]))


def test_everything_refuses_a_transfer_between_steps():
    free = template_problem()
    stepped, best = free.replace(step=[100_000, None]), solve(free)
    with pytest.raises(DataError, match="no multiple of the step of 100000"):
        evaluate(stepped, [region.transfer for region in best.regions])
    with pytest.raises(WrongSolution, match="step"):
        check_solution(stepped, best)
    with pytest.raises(MethodError, match="step"):
        solve(stepped, method="paper")


def test_a_step_holds_beside_uses_that_fit_no_grid():
    region = Region([[math.pi, math.e, 2**0.5]], [3, 2, 1], 1, max_count=2, one_of=["a", "a", None])
    problem = Problem([7], [region], step=0.25)
    solution = solve(problem)
    assert solution.objective == brute_force_optimum(problem) and solution.regions[0].transfer[0] % 0.25 == 0
    check_solution(problem, solution)


def test_limits_per_head_follow_the_population():
    region = Region([[1]], 1, 1, floor=5, cap=100, population=100, floor_per_head=0.07, cap_per_head=0.29)
    assert (region.floor[0], region.cap[0]) == (7, 29)
    assert (region.replace(population=50).floor[0], region.replace(population=1000).cap[0]) == (5, 100)


@pytest.mark.parametrize(
    ("region", "problem", "cause"),
    [
        ({"requires": ["measure 1", None]}, {}, "name another"),
        ({"requires": ["bridge", None]}, {}, "requires 'bridge'"),
        ({"one_of": "ab"}, {}, "for each measure"),
        ({"one_of": ["a", "a"], "min_count": -1}, {}, "min_count 0 or more"),
        ({"cap_per_head": 2}, {}, "no population"),
        ({"population": 0}, {}, "above 0"),
        ({"population": 10, "floor_per_head": 2, "cap": 5}, {}, "floor is above cap"),
        ({}, {"step": -1}, "step of 'resource 1'"),
        ({"group": "coast"}, {"group_caps": {"cost": 1}}, "no region is in that group"),
    ],
)
def test_a_bad_rule_is_explained(region, problem, cause):
    with pytest.raises(DataError, match=cause):
        Problem([1], [Region([[1, 1]], 1, 1, **region)], **problem)


def test_a_group_spelled_in_two_ways_does_not_escape_its_ceiling():
    regions = [Region([[1]], 1, 1, group=group) for group in ("South", "south ")]
    with pytest.raises(DataError, match="spell them alike"):
        Problem([5], regions, group_caps={"South": [1]})

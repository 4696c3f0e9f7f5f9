"""The center's rows on programs, on each path of the solver, against brute force and the judge."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

import numpy as np
import pytest
from policy_problems import optimum_with_rows, tied, tiny_with_rows

from bilevel_pyomo import CenterRow, LimitError, MethodError, Problem, Region, evaluate, solve
from bilevel_pyomo.demo import demo_problem
from bilevel_pyomo.transfer import menus
from validation.check import check_against, check_solution
from validation.generators import generate
from validation.optimum import bilevel_optimum

each_tie_break = pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])


@cache
def known(seed, tie_break):
    problem = tiny_with_rows(seed)
    return problem, optimum_with_rows(problem, tie_break)


def near(value):
    return None if value is None else pytest.approx(value, abs=1e-9)


def with_policy(problem, seed):
    """A national target above what the best plan gives, and a higher value for its worst-off region."""
    plan, random = solve(problem).regions, np.random.default_rng(seed)
    marks = {region.name: random.integers(0, 2, len(region.measures)) for region in problem.regions}
    target = CenterRow(marks, lower=sum(marks[result.name] @ result.program for result in plan) + 1)
    least = min(result.region_value for result in plan) + 1
    floors = [CenterRow({region.name: region.region_value}, lower=least) for region in problem.regions]
    return problem.replace(center_rows=[target, *floors])


@each_tie_break
@pytest.mark.parametrize("seed", range(9, 33))
def test_the_optimum_is_that_of_brute_force(seed, tie_break, each_path):
    problem, optimum = known(seed, tie_break)
    solution = solve(problem, tie_break=tie_break)
    assert (solution.status, solution.objective) == ("infeasible" if optimum is None else "optimal", near(optimum))
    if solution.regions:
        check_solution(problem, solution)


@each_tie_break
@pytest.mark.parametrize("seed", [2, 3, 6, 7, 10])
def test_large_magnitudes_change_nothing(seed, tie_break, each_path):
    problem = tiny_with_rows(seed)
    money, worth, weight = 70_000_000_001, 999_999_937, 12_345_679
    regions = [
        region.replace(
            uses=region.uses * money,
            own=1,
            region_value=region.region_value * worth,
            center_value=region.center_value * worth + (np.arange(4) == 3) * (region.name == "region 1"),
        )
        for region in problem.regions
    ]
    rows = [
        CenterRow(
            {name: np.rint(np.multiply(row, 10)) * weight + 1 for name, row in given.coefficients.items()},
            np.rint(given.lower * 10) * weight,
            np.rint(given.upper * 10) * weight + 30,
        )
        for given in problem.center_rows
    ]
    large = Problem(problem.budget * money - 1, regions, center_rows=rows)
    solution = solve(large, tie_break=tie_break, method="exact")
    assert solution.status in ("optimal", "infeasible")
    assert solution.objective == optimum_with_rows(large, tie_break)


@each_tie_break
@pytest.mark.parametrize("seed", range(4))
def test_larger_regions_agree_with_the_judge(seed, tie_break, each_path):
    problem, optimum = judged(seed, tie_break)
    solution = solve(problem, tie_break=tie_break, method="exact")
    assert solution.objective == optimum


@cache
def judged(seed, tie_break):
    problem = with_policy(generate(4, 9, 1 + seed % 2, ties=True, seed=seed), seed)
    return problem, bilevel_optimum(problem, tie_break).objective


@each_tie_break
@pytest.mark.parametrize("seed", range(16))
def test_a_given_split_is_judged_by_the_rows(seed, tie_break):
    problem, random = tiny_with_rows(4 * seed + 2), np.random.default_rng(seed)
    plan = solve(problem).regions
    split = np.array([result.transfer for result in plan]) if plan else np.ones((3, len(problem.budget)))
    split = split + random.choice([0, 0, 0, 0.25, 1], split.shape)
    problem = problem.replace(budget=problem.budget + 3)
    solution = evaluate(problem, split, tie_break=tie_break)
    assert solution.objective == near(optimum_with_rows(problem, tie_break, split))
    if solution.regions:
        check_solution(problem, solution)
    else:
        assert "answers miss" in solution.message


def test_a_tie_of_less_value_to_the_center_can_meet_a_target(each_path):
    north = Region([[4, 4]], [5, 5], [9, 1], max_count=1, name="North", measures=["clinic", "school"])
    problem = Problem([4], [north, north.replace(name="South")], center_rows=[CenterRow({"*": {"school": 1}}, lower=1)])
    assert solve(problem).objective == 1
    refusal = solve(problem, tie_break="pessimistic")  # No transfer makes sure of a school.
    assert refusal.status == "infeasible" and "center's rows" in refusal.message
    assert solve(problem.replace(budget=[8]), tie_break="pessimistic").objective == 10


def test_a_measure_that_nobody_values_can_meet_a_target(each_path):
    region = Region([[1, 2]], [0, 3], [0, 5], max_count=[4, 1])
    problem = Problem([5], [region], center_rows=[CenterRow({"*": [1, 0]}, lower=3, name="trees")])
    assert solve(problem).regions[0].program == (3, 1)
    assert "'region 1' to meet center row 'trees'" in solve(problem, tie_break="pessimistic").message


def test_a_pessimist_counts_a_measure_that_a_region_might_take(each_path):
    region = Region([[1]], 0, 5, max_count=2, floor=1)
    for most, status in ((2, "optimal"), (1, "infeasible")):
        problem = Problem([2], [region, region], center_rows=[CenterRow({"*": 1}, upper=most)])
        assert solve(problem, tie_break="pessimistic").status == status


def test_one_short_of_a_large_target_does_not_meet_it(each_path):
    regions = [Region([[1, 1]], [1, 1], [5, 1], max_count=1)] * 2
    rows = [CenterRow({"*": [35_000_000_000.00, 35_000_000_000.01]}, lower=70_000_000_000.01)]
    assert solve(Problem([2], regions, center_rows=rows)).objective == 6


def test_regions_too_large_to_list_get_a_plan_and_a_valid_bound(monkeypatch):
    problem = with_policy(generate(5, 24, 2, seed=1), 1)
    exact = solve(problem, method="exact")
    monkeypatch.setattr(menus, "LISTING_WORK_EACH", (0, 0))
    rough = solve(problem, rel_gap=0.05)
    assert exact.status == "optimal" and rough.objective <= exact.objective <= rough.bound
    check_solution(problem, rough)
    assert solve(problem, method="exact").objective == exact.objective


def test_the_demo_with_a_policy_is_proved():
    problem = with_policy(demo_problem(), 0)
    solution = solve(problem)
    assert solution.status == "optimal" and solution.objective < solve(demo_problem()).objective
    check_solution(problem, solution)


def test_other_processes_give_the_same_plan(search_only):
    problem = with_policy(tied(5, measures=6), 5)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert solve(problem, executor=executor) == solve(problem, threads=1)


def test_random_floats_get_a_plan_that_the_judge_accepts(each_path):
    random, problem = np.random.default_rng(0), generate(3, 6, 2, seed=0)
    emissions = {region.name: random.random(6) for region in problem.regions}
    free = sum(emissions[result.name] @ result.program for result in solve(problem).regions)
    problem = problem.replace(center_rows=[CenterRow(emissions, upper=0.8 * free)])
    solution = solve(problem)
    assert sum(emissions[result.name] @ result.program for result in solution.regions) <= 0.8 * free
    assert solution.status == "optimal"
    check_against(bilevel_optimum(problem), solution)


def test_what_cannot_be_done_is_refused():
    problem = Problem([10**6], [Region([[1, 1]], 1, 1)], center_rows=[CenterRow({"*": [1e15, 1]}, upper=5)])
    with pytest.raises(MethodError, match="rows of the center"):
        solve(problem, method="paper")
    with pytest.raises(LimitError, match="fewer digits"):
        solve(problem)
    with pytest.raises(LimitError, match="holds transfers"):
        solve(problem.replace(center_rows=[CenterRow({"*": [np.pi, np.e]}, upper=5, transfers={"*": 1})]))

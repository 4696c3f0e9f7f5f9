"""The judge's references against brute force, and against each other."""

from fractions import Fraction
from itertools import pairwise

import highspy
import numpy as np
import pytest
from brute_force import all_programs, brute_force_optimum, dot, exact

from bilevel_pyomo.errors import DataError, MethodError, OptionError
from bilevel_pyomo.problem import Problem, Region
from bilevel_pyomo.scaled import scale
from validation.answers import answer, rank, region_answer
from validation.generators import generate, ray_loses_half, tiny_with_features
from validation.menus import menu_by_boxes, menu_by_enumeration, undominated
from validation.optimum import best_of_menus, bilevel_optimum
from validation.ray import best_selection, exact_staircases, ray_optimum
from validation.selection import exact_selection

TIE_BREAKS = ("optimistic", "pessimistic")


@pytest.mark.parametrize("seed", range(120))
def test_both_ways_to_the_optimum_match_brute_force(seed):
    problem, tie_break = tiny_with_features(seed), TIE_BREAKS[seed % 2]
    expected, scaled = brute_force_optimum(problem, tie_break), scale(problem)
    by_highs = best_of_menus(scaled, [menu_by_boxes(region, tie_break) for region in scaled.regions])
    for found in (bilevel_optimum(problem, tie_break), by_highs):
        assert found.proved
        assert found.objective == found.bound == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(40))
def test_a_timed_out_optimum_is_unproved_and_its_bound_holds(seed):
    problem = tiny_with_features(seed)
    expected, found = brute_force_optimum(problem), bilevel_optimum(problem, time_limit=0)
    if found.proved:
        assert found.objective == pytest.approx(expected)
    else:
        assert expected is None or found.bound >= expected - 1e-9


def test_a_large_problem_stops_at_its_time_limit():
    found = bilevel_optimum(generate(5, 60, 3), time_limit=0.05)
    assert not found.proved
    assert 0 < found.bound < np.inf


@pytest.mark.parametrize("tie_break", TIE_BREAKS)
def test_regions_that_agree_with_the_center_still_compete_for_the_budget(tie_break):
    region = Region([[2, 3]], [3, 4], [3, 4], max_count=1)
    assert bilevel_optimum(Problem([5], [region]), tie_break).objective == 7
    assert bilevel_optimum(Problem([6], [region, region]), tie_break).objective == 8


@pytest.mark.parametrize(("seed", "size"), [(58, 10**5), (114, 7 * 10**7), (32, 10**11), (98, 10**11)])
def test_answers_are_exact_where_long_numbers_nearly_tie(seed, size):
    random = np.random.default_rng(seed)
    uses, values = (size * random.integers(1, 3, shape) + random.integers(-2, 3, shape) for shape in ((2, 7), 7))
    problem = Problem([4 * size] * 2, [Region(uses, values, size + random.integers(0, 9, 7), max_count=1)])
    (region,) = scale(problem).regions
    menu = menu_by_enumeration(region, "optimistic")
    for transfer in np.maximum([*menu.transfers[:6], *menu.transfers[:6] - 1], 0):
        found = answer(region, transfer, "optimistic")
        assert rank(region, found, "optimistic") == rank(region, menu.answer(transfer), "optimistic")


def test_decimals_fit_and_one_short_does_not():
    assert region_answer(Problem([0.3], [Region([[0.1, 0.2]], [1, 1], [1, 1], max_count=1)]), 0, [0.3]) == (1, 1)
    dear = Problem([7e7], [Region([[7e7, 1]], [5, 1], [1, 1], max_count=1)])
    assert region_answer(dear, 0, [7e7]) == (1, 0)
    assert region_answer(dear, 0, [7e7 - 1]) == (0, 1)


def test_a_tie_falls_by_the_tie_break():
    problem = Problem([1], [Region([[1, 1]], [2, 2], [9, 4], max_count=1)])
    assert [region_answer(problem, 0, [1], tie_break) for tie_break in TIE_BREAKS] == [(1, 0), (0, 1)]
    with pytest.raises(OptionError, match="hopeful"):
        bilevel_optimum(problem, "hopeful")


def test_an_unbounded_region_is_named():
    with pytest.raises(DataError, match=r"'Free'.*max_count"):
        bilevel_optimum(Problem([3], [Region([[0, 1]], [1, 1], [2, 1], name="Free")]))


def test_a_region_that_affords_nothing_has_no_answer():
    problem = Problem([5], [Region([[4]], [1], [1], min_count=1)])
    assert region_answer(problem, 0, [3]) is None


def test_the_sieve_drops_only_dominated_rows():
    needs = np.random.default_rng(0).integers(-500, 500, (1500, 3))
    expected = [k for k in range(len(needs)) if not (needs[:k] <= needs[k]).all(axis=1).any()]
    assert undominated(needs).tolist() == expected


@pytest.mark.parametrize(("seed", "size"), [*((seed, 1) for seed in range(7)), (7, 10**9), (8, 10**9), (9, 10**9)])
def test_selection_matches_enumeration_beyond_the_first_core(seed, size):
    random = np.random.default_rng(seed)
    uses = random.integers(0, 1000, (3, 40, 3))
    values, budgets = size * uses.sum(axis=2) + random.integers(0, 200 * size, (3, 40)), random.integers(300, 1500, 3)
    fits = (uses[0][:, None, None] + uses[1][:, None] + uses[2] <= budgets).all(axis=3)
    totals = (values[0][:, None, None] + values[1][:, None] + values[2])[fits]
    found = exact_selection(values, uses, budgets)
    assert found.proved
    assert found.value == (totals.max() if totals.size else None)


def test_selection_tells_a_hair_over_the_budget_from_an_exact_fit():
    third, hair = Fraction(1, 3), Fraction(1, 10**18)
    assert exact_selection([[0, 1]] * 3, [[[0], [third]]] * 3, [1]).value == 3
    assert exact_selection([[0, 1]] * 3, [[[0], [third + hair]]] * 3, [1]).value == 2


def test_the_ray_loses_half():
    assert bilevel_optimum(ray_loses_half()).objective == brute_force_optimum(ray_loses_half()) == 2
    assert ray_optimum(ray_loses_half()).objective == 1


@pytest.mark.parametrize("seed", range(150))
def test_staircases_hold_the_answer_at_each_step_and_just_before_the_next(seed):
    problem, sign = tiny_with_features(seed), (1, -1)[seed % 2]
    optimum = bilevel_optimum(problem, TIE_BREAKS[seed % 2]).objective
    try:
        staircases, on_ray = exact_staircases(problem, TIE_BREAKS[seed % 2]), ray_optimum(problem, TIE_BREAKS[seed % 2])
    except MethodError:
        restricted = (r.integer_transfer.any() or r.floor.any() or (r.cap < np.inf).any() for r in problem.regions)
        assert problem.shared_budgets or any(restricted)
        return
    for region, steps in zip(problem.regions, staircases, strict=True):

        def key(program, region=region):
            return dot(exact(region.region_value), program), sign * dot(exact(region.center_value), program)

        ends = [(step, after.t_low - Fraction(1, 10**9)) for step, after in pairwise(steps)]
        for step, t in [*((step, step.t_low) for step in steps), *ends]:
            programs = [program for program, _ in all_programs(region, [t * b for b in exact(problem.budget)])]
            assert step.program in programs
            assert key(step.program) == max(map(key, programs))
    assert best_selection(problem, staircases).objective == pytest.approx(on_ray.objective)
    if len(problem.budget) == 1 and not any((region.floor < 0).any() for region in problem.regions):
        assert on_ray.objective == pytest.approx(optimum)
    else:
        assert on_ray.objective is None or on_ray.objective <= optimum + 1e-9


def test_the_judge_works_after_highs_ran_with_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    users = highspy.Highs()
    users.silent()
    users.setOptionValue("threads", 2)
    users.maximize(users.addIntegral(ub=1))
    try:
        assert bilevel_optimum(ray_loses_half()).objective == 2
    finally:
        highspy.Highs.resetGlobalScheduler(True)

"""Decimals, fractions and sizes that a tolerance would get wrong, and the odd but ordinary problems."""

from fractions import Fraction

import numpy as np
import pytest

from bilevel_pyomo import DataError, LimitError, PrivateRow, Problem, Region, SolverError, solve
from bilevel_pyomo.decimals import find_grid
from validation.check import check_solution
from validation.generators import generate

METHODS = ["auto", "paper"]


def one_region(uses, budget, **more):
    return Problem([budget], [Region([uses], 1, 1, **{"max_count": 1, **more})])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("uses", "budget", "funded"),
    [
        ([0.1, 0.2], 0.3, 2),
        ([0.1 + 0.2], 0.3, 1),
        ([70_000_000], 69_999_999, 0),
        ([123_456_789_012.34], 123_456_789_012.33, 0),
        ([1 / 3, 1 / 3, 1 / 3], 1, 3),
        ([2**0.5, 3**0.5], 2**0.5 + 3**0.5, 2),
        ([1e-9, 2e-9], 2.9e-9, 1),
    ],
)
def test_what_fits(method, uses, budget, funded):
    assert solve(one_region(uses, budget), method=method).objective == funded


@pytest.mark.parametrize(
    ("values", "scale"), [([0.25, 1.5], 4), ([1 / 3, 0.5], 6), ([200, 300], Fraction(1, 100)), ([0, np.inf], 1)]
)
def test_the_grid_is_the_coarsest(values, scale):
    assert find_grid(values).scale == scale


def test_a_common_factor_keeps_ties():
    values = np.array([1, 2, 3, 117]) * np.pi
    assert find_grid(values).nearest(values).tolist() == [1, 2, 3, 117]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_random_floats_get_transfers_that_afford_their_programs(method, seed):
    random = np.random.default_rng(seed)
    regions = [Region(random.random((2, 6)), *random.random((2, 6)), own=random.random(2), max_count=1) for _ in "abc"]
    problem = Problem(1 + random.random(2), regions)
    solution = solve(problem, method=method)
    assert solution.status == "optimal" or method == "paper"
    for region, result in zip(regions, solution.regions, strict=True):
        assert (region.uses @ result.program <= region.own + result.transfer).all()
    check_solution(problem, solution)


def test_units_do_not_matter():
    problem = generate(5, 10, 2, seed=1, limits=True)
    fields = ("uses", "own", "floor", "cap")
    regions = [region.replace(**{name: getattr(region, name) / 100 for name in fields}) for region in problem.regions]
    assert solve(Problem(problem.budget / 100, regions)).objective == solve(problem).objective


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (one_region([1, 2], 0, own=1), 1),
        (Problem([5], [Region([[1, 2]], 0, 0)]), 0),
        (Problem([5], [Region([[]], [], []), Region([[2]], 1, 3)]), 6),
        (Problem([5], [Region([[]], [], [])]), 0),
        (Problem([], [Region(np.zeros((0, 2)), [1, -1], [4, 9], max_count=2)]), 8),
        (Problem([5], [Region([[0, 1]], [0, 1], [0, 1])]), 5),
        (Problem([5], [Region([[2]], 1, 1, min_count=2)], constant=0.5), 2.5),
        (Problem([5], [Region([[2]], -1, 1, private_rows=[PrivateRow([1], lower=2)])]), 2),
    ],
)
def test_ordinary_corners(each_path, method, problem, optimum):
    assert solve(problem, method=method).objective == optimum


@pytest.mark.parametrize(
    ("region", "optimum"),
    [
        # The second measure buys the resource: 3 of value for 2 units, or 1 for 2 units where the first is capped.
        (Region([[2, -2]], [2, -3], [1, 0]), 2),
        (Region([[2, -2]], [2, -1], [1, 0], max_count=[7, None]), 7),
        (Region([[1, 1]], [1, 2], [5, 1], min_count=[-np.inf, 0], private_rows=[PrivateRow([-1, 1], upper=9)]), -3),
    ],
)
def test_counts_that_no_single_row_bounds(each_path, region, optimum):
    solution = solve(Problem([5], [region]))
    assert (solution.status, solution.objective) == ("optimal", optimum)


def test_large_counts_need_no_list():
    solution = solve(Problem([10**9 + 2], [Region([[3, 5]], [4, 6], [4, 1]), Region([[7]], 1, 9)]))
    assert (solution.status, solution.objective) == ("optimal", 4 * 333_333_334)


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_region_is_named(method):
    region = Region([[1, 0]], 1, 1, name="North", measures=["road", "slogan"])
    with pytest.raises(DataError, match=r"'North' is unbounded.*'slogan'.*max_count"):
        solve(Problem([5], [region]), method=method)


@pytest.mark.parametrize(
    ("regions", "reason"),
    [
        ([Region([[1]], 1, 1, floor=3)] * 2, "at least 6 of 'resource 1', which has only 5"),
        ([Region([[6]], 1, 1, min_count=1)], "'region 1' has no program"),
        ([Region([[1, 1]], 1, 1, private_rows=[PrivateRow([2, 2], 3, 3)])], "'region 1' has no program"),
        ([Region([[3]], 1, 1, min_count=1)] * 2, "cannot cover"),
    ],
)
def test_infeasible_problems_say_why(each_path, regions, reason):
    solution = solve(Problem([5], regions))
    assert (solution.status, solution.objective, solution.bound) == ("infeasible", None, None)
    assert reason in solution.message


def test_sums_past_64_bits_are_refused():
    with pytest.raises(LimitError, match="pass 1e18"):
        solve(Problem([1e15], [Region([[1, 3]], [999_999_999, 7], 1)]))


@pytest.mark.parametrize("unit", [2**0.5, np.pi])
def test_rounding_keeps_the_ties_of_a_region_with_a_price_index(unit):
    """Two of the first measure cost exactly one of the second, which the region prefers."""
    problem = Problem([round(2.5 * unit, 1)], [Region([[unit, 2 * unit]], [1, 3], [1, 0], max_count=[2, 1])])
    assert solve(problem).objective == 1


def test_a_tie_that_rounding_splits_is_never_passed_off_as_an_answer():
    refused = 0
    for seed in range(10):
        a, b = np.random.default_rng(seed).uniform(1, 1.2, 2)
        problem = Problem([2.5], [Region([[a, b, a + b]], [1, 1, 3], [1, 1, 0], max_count=1)])
        try:
            assert solve(problem).objective == 1
        except SolverError as error:
            refused += "round them" in str(error)
    assert refused


def test_uses_that_a_huge_budget_would_blur_are_refused():
    with pytest.raises(LimitError, match="too many digits"):
        solve(one_region([0.25], 1e15, max_count=100, cap=1))
    assert solve(one_region([0.25], np.inf, max_count=100, cap=1)).objective == 4


def test_rounded_values_leave_room_for_their_sums():
    values = np.random.default_rng(0).uniform(5, 9, 20)
    many = Problem([2e6], [Region([[1]], 1, value, max_count=1e5) for value in values])
    assert solve(many).objective == pytest.approx(values.sum() * 1e5)
    costly = Problem([1e9], [Region([[3e7, 4e7]], 1, values[:2], max_count=1, floor=2e8, transfer_cost=0.1)])
    assert solve(costly).objective == pytest.approx(values[:2].sum() - 2e7, abs=0.01)
    with pytest.raises(LimitError, match="add up to more than 1e18"):
        solve(Problem([4e6], [Region([[1, 1]], 1, [10**12 + 1, 1], max_count=[1e6, 0])] * 4))


def test_random_float_values_are_proved_by_the_search_too(search_only):
    random = np.random.default_rng(0)
    regions = [Region(random.integers(1, 99, (2, 6)), *random.uniform(1, 99, (2, 6)), max_count=1) for _ in "abc"]
    assert solve(Problem([360, 360], regions)).status == "optimal"


def test_a_region_too_hard_to_answer_still_gets_a_smaller_transfer():
    uses = np.random.default_rng(0).uniform(1, 100, 60)
    solution = solve(Problem([1500], [Region([uses], uses, 1, max_count=1)]), rel_gap=100)
    assert solution.status == "feasible"
    assert solution.objective > 0

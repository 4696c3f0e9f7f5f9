"""Decimals, fractions and sizes that a tolerance would get wrong, and the odd but ordinary problems."""

from fractions import Fraction

import numpy as np
import pytest

from bilevel_pyomo import DataError, LimitError, PrivateRow, Problem, Region, solve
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
def test_ordinary_corners(either_path, method, problem, optimum):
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
def test_counts_that_no_single_row_bounds(either_path, region, optimum):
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
        ([Region([[1]], 1, 1, floor=3)] * 2, "floors"),
        ([Region([[6]], 1, 1, min_count=1)], "'region 1' has no program"),
        ([Region([[1, 1]], 1, 1, private_rows=[PrivateRow([2, 2], 3, 3)])], "'region 1' has no program"),
        ([Region([[3]], 1, 1, min_count=1)] * 2, "cannot cover"),
    ],
)
def test_infeasible_problems_say_why(either_path, regions, reason):
    solution = solve(Problem([5], regions))
    assert (solution.status, solution.objective, solution.bound) == ("infeasible", None, None)
    assert reason in solution.message


def test_sums_past_64_bits_are_refused():
    with pytest.raises(LimitError, match="pass 1e18"):
        solve(Problem([1e15], [Region([[1, 3]], [999_999_999, 7], 1)]))

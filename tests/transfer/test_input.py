"""Bad data and bad options get a typed error that names the place."""

import pickle

import numpy as np
import pytest

from bilevel_pyomo import (
    DataError,
    LimitError,
    MethodError,
    OptionError,
    PrivateRow,
    Problem,
    Region,
    SharedBudget,
    evaluate,
    solve,
)
from validation.generators import generate

REGION = Region([[1, 2]], [1, 1], [1, 1], name="North")
PROBLEM = Problem([4], [REGION])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"uses": [[1, np.nan]]}, "'North': uses holds nan at position 1, 2"),
        ({"uses": [1, 2]}, "one row for each resource"),
        ({"uses": [[1, 2], [3]]}, "rows of equal length"),
        ({"region_value": [1]}, r"region_value has 1 entries; give one for each measure \(2\)"),
        ({"center_value": [1, np.inf]}, "center_value holds inf at position 2"),
        ({"own": "much"}, "own must hold only numbers"),
        ({"floor": 3, "cap": 2}, "floor is above cap"),
        ({"transfer_cost": -1}, "not rewarded"),
        ({"measures": ["a", "a"]}, "measure 'a' twice"),
        ({"private_rows": [PrivateRow([1], upper=1)]}, "private row 1 has 1 entries"),
    ],
)
def test_bad_regions(changes, message):
    with pytest.raises(DataError, match=message):
        REGION.replace(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": [-1]}, "must be 0 or more"),
        ({"budget": [1, 2]}, "'North': uses has 1 rows"),
        ({"regions": []}, "no regions"),
        ({"regions": [REGION, REGION]}, "region 'North' twice"),
        ({"shared_budgets": [SharedBudget([[-1]], 1)]}, "weight is negative"),
    ],
)
def test_bad_problems(changes, message):
    with pytest.raises(DataError, match=message):
        PROBLEM.replace(**changes)


def test_problems_are_values():
    assert pickle.loads(pickle.dumps(PROBLEM)) == PROBLEM != PROBLEM.replace(budget=[5])
    with pytest.raises(AttributeError, match="replace"):
        PROBLEM.budget = [5]
    with pytest.raises(LimitError, match="larger units"):
        PROBLEM.replace(budget=[1e16])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiebreak": "optimistic"}, "did you mean 'tie_break'"),
        ({"method": "best"}, "choose one of"),
        ({"radius": 1}, "2 or more"),
        ({"threads": 1.5}, "whole number"),
        ({"time_limit": float("nan")}, "0 or more"),
        ({"verify": False}, "needs method='paper'"),
        ({"executor": 4}, "concurrent.futures.Executor"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(OptionError, match=message):
        solve(PROBLEM, **options)


@pytest.mark.parametrize(
    ("split", "message"), [([[5]], "budget is 4"), ([[-1]], "below its floor"), ([[1, 1]], "1 rows")]
)
def test_bad_splits(split, message):
    with pytest.raises(DataError, match=message):
        evaluate(PROBLEM, split)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem([4], [REGION.replace(integer_transfer=True)]), "integer transfers"),
        (PROBLEM.replace(shared_budgets=[SharedBudget([[2]], 3)]), "further budget rows"),
        (Problem([4, 4], [Region([[1], [1]], 1, 1, floor=[3, 0], cap=[4, 1])]), "between the floors and caps"),
    ],
)
def test_the_published_method_says_where_it_does_not_apply(problem, message):
    with pytest.raises(MethodError, match=message):
        solve(problem, method="paper")
    assert solve(problem).status == "optimal"


def test_the_published_method_refuses_work_past_its_limits():
    with pytest.raises(LimitError, match="directions"):
        solve(generate(2, 40, 1), method="paper", metric="linf")
    with pytest.raises(LimitError, match="100,000 steps"):
        solve(PROBLEM.replace(budget=[1e9]), method="paper")

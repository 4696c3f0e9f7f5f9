"""Each kind of fault in a solution is caught, and named."""

from dataclasses import replace

import pytest

from bilevel_pyomo.problem import PrivateRow, Problem, Region, SharedBudget
from bilevel_pyomo.solution import RegionResult, Solution
from validation.check import WrongSolution, check_against, check_solution
from validation.optimum import Optimum

NORTH = Region([[0.1, 0.2, 0.2]], [1, 3, 3], [2, 5, 4], max_count=1, transfer_cost=1, name="North")
SOUTH = Region([[7e7]], [1], [6], max_count=1, name="South")
PROBLEM = Problem([70_000_000.3], [NORTH, SOUTH], resources=["money"], constant=1)
RESULTS = (RegionResult("North", (0.1 + 0.2,), (1, 1, 0), 4, 7), RegionResult("South", (7e7,), (1,), 1, 6))
SOLUTION = Solution(PROBLEM, "optimal", 13.7, 13.7, RESULTS)


def with_result(position, **changes):
    return {"regions": tuple(replace(r, **changes) if k == position else r for k, r in enumerate(RESULTS))}


def test_a_true_solution_passes():
    assert check_solution(PROBLEM, SOLUTION) is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (with_result(1, transfer=(7e7 - 1,)), "'South': the program needs more 'money'"),
        (with_result(1, transfer=(7e7 + 0.001,)), "over the budget"),
        (with_result(1, transfer=(float("nan"),)), "finite amount"),
        (with_result(1, transfer=(7e7, 0)), "finite amount"),
        (with_result(0, program=(0, 1, 0)), r"answer to .* prefers \(1, 1, 0\)"),
        (with_result(0, program=(1, 0, 1)), "optimistic answer"),
        (with_result(0, program=(3, 0, 0)), "bound on a count"),
        (with_result(0, program=(1, 0.5, 0)), "whole count"),
        (with_result(0, region_value=5), "region_value is reported as 5"),
        (with_result(0, center_value=8), "center_value is reported as 8"),
        ({"tie_break": "pessimistic"}, r"pessimistic answer .* prefers \(1, 0, 1\)"),
        ({"objective": 14, "bound": 14}, "objective is reported as 14"),
        ({"objective": None}, "no objective"),
        ({"bound": 13, "status": "feasible"}, "below the objective"),
        ({"bound": 15}, "status is optimal"),
        ({"regions": RESULTS[:1]}, "1 regions"),
        ({"status": "no_solution"}, "holds an answer"),
        ({"status": "infeasible", "regions": (), "objective": None}, "has a feasible point"),
    ],
)
def test_a_fault_in_the_solution_is_named(changes, message):
    with pytest.raises(WrongSolution, match=message):
        check_solution(PROBLEM, replace(SOLUTION, **changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"regions": [NORTH.replace(floor=0.4), SOUTH]}, "below the floor"),
        ({"regions": [NORTH.replace(cap=0.29), SOUTH]}, "above the cap"),
        ({"regions": [NORTH.replace(integer_transfer=True), SOUTH]}, "whole units"),
        ({"regions": [NORTH.replace(private_rows=[PrivateRow([1, 1, 0], upper=1)]), SOUTH]}, "private row"),
        ({"shared_budgets": [SharedBudget([[2], [0]], 0.59, "coast")]}, "shared budget coast"),
    ],
)
def test_a_broken_limit_of_the_problem_is_named(changes, message):
    with pytest.raises(WrongSolution, match=message):
        check_solution(PROBLEM.replace(**changes), SOLUTION)


def test_a_true_claim_of_infeasibility_passes():
    problem = Problem([1], [Region([[2]], [1], [1], min_count=1)])
    assert check_solution(problem, Solution(problem, "infeasible")) is None


@pytest.mark.parametrize("reference", [Optimum(13, 13, True), Optimum(14, 20, False), Optimum(None, None, True)])
def test_a_contradicted_reference_value_is_a_fault(reference):
    check_against(Optimum(13, 14, False), SOLUTION)
    with pytest.raises(WrongSolution):
        check_against(reference, SOLUTION)

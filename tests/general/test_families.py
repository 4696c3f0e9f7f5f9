"""Seeded families of ordinary models, each proved at the value that enumeration finds.

``BILEVEL_MODELS=5000`` runs that many in place of the quick sample.
"""

import itertools
import os

import highspy
import numpy as np
import pytest
from general.families import NETWORKS, SMALL, draw
from general_models import LEADER, enumerated_optimum, solve

SEEDS = range(int(os.environ.get("BILEVEL_MODELS", 80)) // len(NETWORKS + SMALL))


def check_small(family, seed):
    linear, pessimistic = draw(family, seed)
    solution = solve(linear, tie_break="pessimistic" if pessimistic else "optimistic")
    optimum = enumerated_optimum(linear, pessimistic)
    assert solution.status == ("infeasible" if optimum is None else "optimal"), seed
    assert optimum is None or solution.objective == pytest.approx(optimum, rel=1e-9, abs=1e-9), seed


def check_network(family, seed):
    """Every whole move is tried. A continuous leader must do as well as those, and get the value that it claims."""
    linear, pessimistic = draw(family, seed)
    solution = solve(linear, tie_break="pessimistic" if pessimistic else "optimistic")
    leader = np.flatnonzero(linear.column_owner == LEADER)
    moves = itertools.product(*(range(int(linear.upper[column]) + 1) for column in leader))
    best = min(value_of_move(linear, move, pessimistic) for move in moves)
    assert solution.status == ("infeasible" if best == np.inf else "optimal"), seed
    if best < np.inf:
        delivered = value_of_move(linear, np.array(solution.values)[leader], pessimistic)
        assert solution.objective == pytest.approx(delivered, rel=1e-8, abs=1e-6), seed
        assert solution.objective <= best + 1e-8 * abs(best) + 1e-6, seed


def value_of_move(linear, move, pessimistic):
    """By plain HiGHS: solve a continuous follower, hold what has a price, and break the ties. Both levels minimize."""
    width, height = len(linear.column_names), len(linear.row_names)
    lower, upper = linear.lower.copy(), linear.upper.copy()
    lower[linear.column_owner == LEADER] = upper[linear.column_owner == LEADER] = move
    own_cost, leader_cost = (
        np.bincount(objective.columns, objective.coefficients, width)
        for objective in (*linear.follower_objectives, linear.objective)
    )
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(width, lower, upper)
    matrix = len(linear.columns), linear.starts[:-1], linear.columns, linear.coefficients
    highs.addRows(height, linear.row_lower, linear.row_upper, *matrix)
    highs.changeColsCost(width, np.arange(width), own_cost)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return np.inf
    first = highs.getSolution()
    for hold, values, duals in (
        (highs.changeColBounds, first.col_value, first.col_dual),
        (highs.changeRowBounds, first.row_value, first.row_dual),
    ):
        for index in np.flatnonzero(np.abs(duals) > 1e-7).tolist():
            hold(index, values[index], values[index])
    highs.changeColsCost(width, np.arange(width), -leader_cost if pessimistic else leader_cost)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return leader_cost @ highs.getSolution().col_value


@pytest.mark.parametrize("family", SMALL)
def test_small_models_against_exact_enumeration(family):
    for seed in SEEDS:
        check_small(family, seed)


@pytest.mark.parametrize("family", NETWORKS)
def test_networks_against_trying_every_move(family):
    for seed in SEEDS:
        check_network(family, seed)

"""Seeded families of ordinary models, each proved at the value that enumeration finds.

``BILEVEL_MODELS=5000`` runs that many in place of the quick sample.
"""

import itertools
import os
import runpy

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from general_families import NETWORKS, SMALL, dispatch, draw, indifferent_buyer
from general_models import LEADER, enumerated_optimum, rescaled, solve
from reference_data import REFERENCE, needs_reference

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


def test_a_long_factor_on_a_big_m_row_hides_no_tie():
    for seed in range(10):
        linear, pessimistic = draw(indifferent_buyer, seed)
        solution = solve(rescaled(linear, seed), tie_break="pessimistic" if pessimistic else "optimistic")
        assert solution.objective == pytest.approx(enumerated_optimum(linear, pessimistic), rel=1e-9), seed


@pytest.mark.parametrize("seed", [2, 9])
def test_roundoff_among_angles_without_a_reference_is_no_gain(monkeypatch, seed):
    monkeypatch.setattr("bilevel_pyomo.general.form._MOST_FACTORED_ROWS", 0)
    linear, pessimistic = draw(dispatch, seed)
    tie_break = "pessimistic" if pessimistic else "optimistic"
    solution = solve(rescaled(linear, seed), tie_break=tie_break)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(solve(linear, tie_break=tie_break).objective)


@needs_reference
@pytest.mark.parametrize(
    "name",
    [
        "dispatch-free-angles",
        "equality-on-answer",
        "indifferent-buyer",
        "integer-big-m",
        "large-penalty",
        "link-without-lower-bound",
        "one-cent-short",
    ],
)
def test_reference_models(name):
    folder = REFERENCE / "models"
    model, facts = runpy.run_path(str(folder / "load.py"))["load"](folder / f"small-{name}.json")
    answer = pyo.SolverFactory("dirnbhd").solve(model, tie_break=facts.get("tie_break", "optimistic")).answer
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(facts["optimum"], rel=1e-12))

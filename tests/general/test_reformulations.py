"""Each reformulation against enumeration, and against the plain optimality conditions.

``BILEVEL_SEEDS=200`` runs that many models of each family in place of the quick sample.
"""

import math
import os
import threading
from dataclasses import replace

import general_products as products
import numpy as np
import pytest
from general_products import FAMILIES, LINEAR_AT_A_MOVE, draw, enumerated_optimum, to_model, value_of_move

from bilevel_pyomo import ModelError
from bilevel_pyomo.general.quadratic import solver
from bilevel_pyomo.general.reformulation import builder
from bilevel_pyomo.general.reformulation.on_scip import solve_on_scip
from bilevel_pyomo.general.reformulation.one_level import OneLevel
from bilevel_pyomo.general.reformulation.outcome import Request
from bilevel_pyomo.modeling.reader import read_model
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock
from validation.benchmarks.model_families import FAMILIES as BENCHMARK_FAMILIES

SEEDS = range(int(os.environ.get("BILEVEL_SEEDS", 3)))
pytestmark = pytest.mark.filterwarnings("ignore::bilevel_pyomo.modeling.reader.ModelWarning")


def solve(game, scale=1, **options):
    """Linear models take this path too, as they do once the tree hands them over."""
    return solver.solve_quadratic(read_model(to_model(game, scale)).problem, Options(**options), Clock(60))


def proved_value(solution):
    """``None`` without a proof."""
    return {"optimal": solution.objective, "infeasible": math.inf, "unbounded": -math.inf}.get(solution.status)


def close_to(value, game):
    # The reference finds a quadratic follower's choice only to the root of its tolerance.
    return pytest.approx(value, rel=1e-5, abs=2e-2 if game.is_curved else 1e-4)


def without_enumeration(patch):
    patch.setattr(solver._Search, "_few_moves", lambda *_: None)


def without_structure(patch):
    def plain(self, part, as_stated):
        self._multipliers(part).require_complementarity()

    without_enumeration(patch)
    patch.setattr(builder.Reformulation, "_add_linear", plain)
    patch.setattr(solver.scope, "why_not_linear_at_a_move", lambda _: "only the engine's own point counts")


@pytest.mark.parametrize("family", FAMILIES)
def test_whole_moves_against_enumeration(family, monkeypatch):
    for seed in SEEDS:
        game = draw(family, seed)
        optimum = close_to(enumerated_optimum(game), game)
        assert proved_value(solve(game)) == optimum, seed
        with monkeypatch.context() as patch:
            without_enumeration(patch)
            assert proved_value(solve(game, scale=(1, 0.003, 700)[seed % 3])) == optimum, seed
            if family is not products.integer_follower:
                without_structure(patch)
                assert proved_value(solve(game)) == optimum, seed


@pytest.mark.parametrize("family", LINEAR_AT_A_MOVE)
def test_pessimistic_ties_against_enumeration(family, monkeypatch):
    for seed in SEEDS:
        game = replace(draw(family, seed), leader_rows=lambda x, y: [])
        game = replace(game, choices=[(max(lower, -4), min(upper, 9), whole) for lower, upper, whole in game.choices])
        optimum = close_to(enumerated_optimum(game, pessimistic=True), game)
        assert proved_value(solve(game, tie_break="pessimistic")) == optimum, seed
        with monkeypatch.context() as patch:
            without_enumeration(patch)
            assert proved_value(solve(game, tie_break="pessimistic")) == optimum, seed


@pytest.mark.parametrize(
    "family",
    [family for family in FAMILIES if family not in (products.integer_follower, products.integer_quadratic_follower)],
)
def test_a_continuous_leader_gets_what_it_claims_and_beats_whole_moves(family, monkeypatch):
    for seed in SEEDS:
        game = replace(draw(family, seed), whole_moves=False)
        if family in (products.anything, products.quadratic_follower):  # Near a singular matrix, no optimum exists.
            game = replace(game, choices=[(max(lower, -4), min(upper, 9), False) for lower, upper, _ in game.choices])
        if game.price_bounds:
            game = replace(game, price_bounds=(max(game.price_bounds[0], -30), min(game.price_bounds[1], 30)))
        solution = solve(game)
        value, on_the_grid = proved_value(solution), enumerated_optimum(game)
        assert value < on_the_grid or value == close_to(on_the_grid, game), seed
        if solution.values and not game.price_bounds:
            assert value_of_move(game, solution.values[: len(game.moves)]) == close_to(value, game), seed
        with monkeypatch.context() as patch:
            without_structure(patch)
            assert proved_value(solve(game)) == pytest.approx(value, rel=1e-5, abs=1e-5), seed


@pytest.mark.parametrize(
    ("family", "whole_moves", "method"),
    [
        (products.flow_interdiction, True, "the follower's dual on HiGHS"),
        (products.flow_interdiction, False, "the follower's dual on HiGHS"),
        (products.path_interdiction, True, "the follower's dual on HiGHS"),
        (products.tolls, False, "strong duality on HiGHS"),
        (products.taxed_integer_follower, False, "value-function cuts"),
        (products.quadratic_follower, False, "optimality conditions on SCIP"),
        (products.bidding, False, "merit order and linear revenue on SCIP"),
    ],
)
def test_the_structure_picks_the_method(family, whole_moves, method, monkeypatch):
    without_enumeration(monkeypatch)
    assert any(method in solve(replace(draw(family, seed), whole_moves=whole_moves)).method for seed in range(6))


@pytest.mark.parametrize("family", [products.flow_interdiction, products.path_interdiction, products.tolls])
def test_whole_flows_against_enumeration(family, monkeypatch):
    """Where a limit is not whole, the linear program would promise the follower too much."""
    without_enumeration(monkeypatch)
    methods = set()
    for seed in range(max(8, len(SEEDS))):
        game = draw(family, seed)
        game = replace(game, choices=[(lower, np.floor(upper), True) for lower, upper, _ in game.choices])
        solution = solve(game)
        assert proved_value(solution) == close_to(enumerated_optimum(game), game), seed
        methods.add("value-function cuts" in solution.method)
    assert False in methods


@pytest.mark.parametrize("far", [1e6, 1e9, 1e20])
@pytest.mark.parametrize("family", [products.flow_interdiction, products.tolls, products.bidding])
def test_a_huge_bound_that_never_binds_changes_nothing(family, far, monkeypatch):
    without_enumeration(monkeypatch)
    for seed in (1, 3):
        game = replace(draw(family, seed), whole_moves=False)
        bounded = replace(game, choices=[(lower, min(upper, far), whole) for lower, upper, whole in game.choices])
        assert proved_value(solve(bounded)) == close_to(proved_value(solve(game)), game), seed


@pytest.mark.parametrize("family", [products.flow_interdiction, products.tolls, products.bidding])
def test_the_unit_of_the_followers_quantities_changes_nothing(family):
    for seed in SEEDS:
        game = replace(draw(family, seed), whole_moves=False)
        assert proved_value(solve(products.in_small_units(game, 10**6))) == close_to(proved_value(solve(game)), game)


def test_scip_survives_calls_from_seventy_threads():
    """Each solve has a thread of its own. Called from that many, SCIP itself would crash the process."""
    disk, bounds = OneLevel(), []
    x, y = disk.add_column("x", upper=9), disk.add_column("y", upper=9)
    disk.at_most_zero("disk", x * x + y * y - 2)
    disk.cost = -x - y
    for _ in range(70):
        bounds.append(Clock().run(lambda: solve_on_scip(disk, Clock(), Request(rel_gap=0.01))).bound)
    assert bounds == pytest.approx([-2] * 70, rel=0.02)


def test_moves_that_leave_an_integer_follower_unbounded_are_ruled_out():
    game = draw(products.integer_quadratic_follower, 10)  # It has an answer only if the leader does nothing.
    assert proved_value(solve(game)) == close_to(enumerated_optimum(game), game)


def test_a_huge_bound_that_binds_counts():
    game = products.Game([1], [(0, 1e9, False)], lambda x, y: [], lambda x, y: (x[0] - 2) * y[0], lambda x, y, _: y[0])
    assert proved_value(solve(replace(game, whole_moves=False))) == 1e9


@pytest.mark.parametrize(
    ("name", "engine", "how"),
    [("path interdiction, 240 arcs", "HiGHS", "time_limit"), ("grants, quadratic", "SCIP", "interrupt")],
)
def test_a_stopped_engine_leaves_a_true_answer_and_a_valid_bound(name, engine, how):
    model, by_hand = BENCHMARK_FAMILIES[name](np.random.default_rng(0))
    clock = Clock(60)

    def stop_once_there_is_an_answer(progress):
        if progress.objective is not None:
            threading.Timer(0.05, clock.stop, [how]).start()

    solution = solver.solve_quadratic(read_model(model).problem, Options(progress=stop_once_there_is_an_answer), clock)
    assert (solution.status, solution.stopped_by) == ("feasible", how) and engine in solution.method
    by_hand.setParams({"limits/nodes": 1, "separating/maxroundsroot": 0, "branching/leastinf/priority": 10**6})
    by_hand.optimize()  # Both models are maximized.
    assert solution.objective <= by_hand.getDualbound() + 1e-6
    assert solution.bound is None or solution.bound >= max(solution.objective, by_hand.getPrimalbound()) - 1e-6


def test_an_integer_follower_under_continuous_limits_is_refused():
    with pytest.raises(ModelError, match=r"answer then jumps.*make x\[\d\] integer"):
        solve(replace(draw(products.integer_follower, 0), whole_moves=False))

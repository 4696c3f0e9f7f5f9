"""Seeded random models against enumeration in exact arithmetic, and against the transfer path."""

import numpy as np
import pytest
from general_models import KINDS, enumerated_optimum, random_interdiction, random_model, rescaled, solve

import bilevel_pyomo
from bilevel_pyomo import Problem, Region, to_pyomo
from bilevel_pyomo.general import complementarity, follower, handover, highs, lazy_rows, matrix, solver
from bilevel_pyomo.modeling.reader import read_model

INTEGER_LEADER = [kind for kind, (leader, _) in KINDS.items() if all(leader)]
CASES = [(kind, "optimistic") for kind in KINDS] + [(kind, "pessimistic") for kind in INTEGER_LEADER]


def check(linear, tie_break, seed, twin=None):
    """``twin`` is the same problem, written so that enumeration reads it exactly."""
    expected = enumerated_optimum(twin or linear, tie_break == "pessimistic")
    solution = solve(linear, tie_break=tie_break)
    assert solution.status == ("infeasible" if expected is None else "optimal"), seed
    assert solution.objective == (expected if linear.integer.all() else pytest.approx(expected, abs=1e-7)), seed


@pytest.mark.parametrize(("kind", "tie_break"), CASES)
def test_random_models(kind, tie_break):
    for seed in range(25):
        check(random_model(seed, kind, coupled=tie_break == "optimistic"), tie_break, seed)


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_interdictions(tie_break):
    for seed in range(20):
        check(random_interdiction(seed), tie_break, seed)


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
@pytest.mark.parametrize("magnify", [70_000_000, 10**11])
def test_one_step_decides_among_huge_coefficients(magnify, tie_break):
    for seed in range(25):
        check(random_model(seed, "integer", tie_break == "optimistic", magnify), tie_break, seed)


@pytest.mark.parametrize("kind", ["mixed follower", "mixed leader"])
def test_nothing_leaks_through_a_big_m_of_the_user(kind):
    for seed in range(15):
        check(random_model(seed, kind, big_m=10**9), "optimistic", seed)


@pytest.mark.parametrize("kind", KINDS)
def test_scaling_rows_and_objectives_changes_nothing(kind):
    for seed in range(8):
        linear = random_model(seed, kind)
        check(rescaled(linear, seed), "optimistic", seed, twin=linear)


def test_followers_handed_to_the_mip_solver(monkeypatch):
    monkeypatch.setattr(follower, "_STEPS_BEFORE_MIP", 0)
    for seed in range(10):
        check(random_model(seed, "mixed follower", coupled=False), "pessimistic", seed)
        check(random_model(seed, "integer", magnify=70_000_000), "optimistic", seed)


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_complementarity_on_mixed_followers(monkeypatch, tie_break):
    monkeypatch.setattr(complementarity, "_DELAY", 0)
    monkeypatch.setattr(complementarity, "_DELAY_BY_SIDE", 0)
    for seed in range(25, 45):
        check(random_model(seed, "mixed follower", tie_break == "optimistic"), tie_break, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_models_handed_to_highs(monkeypatch, kind):
    monkeypatch.setattr(handover, "_SOLVES_IF_OPPOSED", 0)
    monkeypatch.setattr(handover, "_SOLVES_IF_CONTINUOUS", 0)
    monkeypatch.setattr(handover, "_SOLVES_IF_INTEGER", 0)
    monkeypatch.setattr(solver, "_FEW_MOVES", 0)
    for seed in range(10):
        check(random_model(seed, kind), "optimistic", seed)


@pytest.mark.parametrize(("kind", "tie_break"), CASES)
def test_rows_that_join_when_they_are_broken_and_a_leader_with_many_moves(monkeypatch, kind, tie_break):
    monkeypatch.setattr(matrix, "_MANY_ENTRIES", 0)
    monkeypatch.setattr(lazy_rows, "_ROWS_AT_ONCE", 1)
    monkeypatch.setattr(lazy_rows, "_IDLE_ROWS", 0)
    monkeypatch.setattr(solver, "_FEW_MOVES", 0)
    for seed in range(12):
        check(random_model(seed, kind, coupled=tie_break == "optimistic"), tie_break, seed)
    check(random_interdiction(len(kind)), tie_break, kind)


def test_a_highs_object_that_fails_is_replaced(monkeypatch):
    run, broken = highs.HighsLp.run, []

    def fail_in_the_first_object(lp):
        broken[:] = broken or [lp._engine]
        return highs.Verdict.UNKNOWN if lp._engine is broken[0] else run(lp)

    monkeypatch.setattr(highs.HighsLp, "run", fail_in_the_first_object)
    check(random_model(0, "integer"), "optimistic", 0)


def test_roundoff_does_not_hide_a_single_tie():
    linear = random_model(4, "mixed follower", coupled=False, magnify=1000)
    assert solve(linear, tie_break="pessimistic").objective == pytest.approx(enumerated_optimum(linear, True))


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_agreement_with_the_transfer_path(tie_break):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        regions = [
            Region(
                rng.integers(1, 9, (2, 4)),
                rng.integers(1, 5, 4),
                rng.integers(-3, 20, 4),
                own=rng.integers(0, 3, 2),
                max_count=2,
                floor=rng.integers(0, 2, 2),
                transfer_cost=0.25 * (seed % 2),
                integer_transfer=True,
            )
            for _ in range(3)
        ]
        problem = Problem(rng.integers(12, 30, 2), regions)
        general = solve(read_model(to_pyomo(problem)).linear, tie_break=tie_break)
        transfer = bilevel_pyomo.solve(problem, method="exact", tie_break=tie_break)
        assert (general.status, general.objective) == ("optimal", transfer.objective), seed

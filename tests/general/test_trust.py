"""No false proof and no false answer: nearly parallel rows, failed subproblems, and a stop at any moment."""

import math
from dataclasses import replace

import numpy as np
import pytest
from general_models import (
    INF,
    KINDS,
    LEADER,
    bilevel,
    enumerated_optimum,
    model_b,
    nearly_parallel_model,
    random_interdiction,
    random_model,
    rescaled,
    solve,
)

from bilevel_pyomo import SolverError
from bilevel_pyomo.general import complementarity, follower, highs, verification
from bilevel_pyomo.general.bilevel_verification import BilevelVerifier
from bilevel_pyomo.general.solver import solve_general
from bilevel_pyomo.general.tree import Tree
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock

N = 100_000


def result(linear, **options):
    solution = solve(linear, **options)
    return solution.status, solution.objective


@pytest.mark.parametrize(
    ("seed", "kind", "size", "tie_break"),
    [
        (1, "continuous follower", N, "pessimistic"),
        (3, "mixed follower", N, "pessimistic"),
        (306, "mixed follower", N, "optimistic"),
        (22, "continuous", N, "optimistic"),
        (303, "continuous", 100 * N, "optimistic"),
        (307, "mixed leader", 100 * N, "optimistic"),
        (348, "mixed follower", 100 * N, "optimistic"),
    ],
)
def test_nearly_parallel_rows_give_the_optimum(seed, kind, size, tie_break):
    linear = nearly_parallel_model(seed, kind, size, coupled=tie_break == "optimistic")
    optimum = enumerated_optimum(linear, tie_break == "pessimistic")
    assert result(linear, tie_break=tie_break) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("kind", ["continuous", "continuous follower"])
def test_rows_at_a_small_but_clear_angle_are_solved(kind):
    for seed in range(10):
        linear = nearly_parallel_model(seed, kind, 1000)
        assert solve(linear).objective == pytest.approx(enumerated_optimum(linear), abs=1e-6), seed


def test_an_objective_nearly_parallel_to_a_row_is_no_tie():
    columns = {"x": (LEADER, 0, 1, False), "a": (0, 0, 1, False), "b": (0, 0, 1, False)}
    rows = [(0, -INF, {"a": N, "b": N + 1, "x": -N}, 0)]
    linear = bilevel(columns, rows, [("max", {"b": 1}), ("max", {"a": N - 1, "b": N})])
    assert result(linear) == ("optimal", pytest.approx(enumerated_optimum(linear), rel=1e-12))


def test_nearly_parallel_rows_with_roundoff_in_their_data_get_no_proof():
    columns = {"x": (LEADER, 0, 1, False), "a": (0, 0, 1, False), "b": (0, 0, 1, False)}
    size = 1e6 * math.sqrt(2)
    rows = [(0, -INF, {"a": size, "b": size + 1, "x": -size}, 0), (LEADER, 0.5, {"b": 1}, INF)]
    solution = solve(bilevel(columns, rows, [("max", {"b": 1}), ("max", {"a": size + 1, "b": size + 2})]))
    assert solution.stopped_by == "precision"
    assert "constraint row0 and the objective of follower f0 are nearly parallel" in solution.message


@pytest.mark.parametrize("size", [10**6, 10**7, 10**8, 10**10])
@pytest.mark.parametrize("has_long_numbers", [False, True])
def test_floats_alone_prove_nothing_between_nearly_parallel_rows(monkeypatch, size, has_long_numbers):
    if not has_long_numbers:
        monkeypatch.setattr(verification, "_WORK_TO_VERIFY", 0)
    for seed, kind in [
        (14, "mixed follower"),
        (15, "mixed leader"),
        (17, "continuous follower"),
        (22, "mixed follower"),
    ]:
        linear = nearly_parallel_model(seed, kind, size)
        solution = solve(rescaled(linear, seed) if has_long_numbers else linear)
        if solution.stopped_by != "precision":
            assert solution.objective == pytest.approx(enumerated_optimum(linear)), seed


@pytest.mark.parametrize("big_m", [1e3, 1e7])
@pytest.mark.parametrize(("tie_break", "steps"), [("optimistic", 3), ("pessimistic", 2)])
def test_a_tie_between_long_numbers_is_a_tie(big_m, tie_break, steps):
    columns = {"price": (LEADER, 0, 6, True), "buys": (0, 0, 1, True), "pays": (0, 0, INF, False)}
    for step in np.random.default_rng(0).uniform(0.01, 30, 5):
        rows = [
            (0, -INF, {"price": step, "buys": big_m, "pays": -1}, big_m),
            (0, -INF, {"pays": 1, "buys": -big_m}, 0),
            (0, -INF, {"pays": 1, "price": -np.nextafter(step, 0)}, 0),
        ]
        linear = bilevel(columns, rows, [("max", {"pays": 1}), ("max", {"buys": 3 * step, "pays": -1})])
        assert result(linear, tie_break=tie_break) == ("optimal", pytest.approx(steps * step, rel=1e-9))


def test_a_limit_that_is_barely_missed_is_not_met():
    columns = {"x": (LEADER, 0, 1, True), "y": (0, 0, 1 - 1e-10, False)}
    rows = [(0, 0, {"y": 1, "x": -1}, INF)]
    assert result(bilevel(columns, rows, [("max", {"x": 1}), ("min", {"y": 1})])) == ("optimal", 0)
    assert solve(bilevel(columns, rows, [("min", {"x": 1}), ("min", {"y": 1})])).objective == 0


def test_a_faint_preference_between_mixed_choices_is_no_tie():
    columns = {"x": (LEADER, 0, 1, True), "a": (0, 0, 1, True), "y": (0, 0, 1, False)}
    rows = [(0, -INF, {"a": 1, "y": 1, "x": -1}, 0)]
    linear = bilevel(columns, rows, [("max", {"a": 9, "y": 1}), ("max", {"a": 1e10, "y": 1e10 + 1})])
    assert result(linear) == ("optimal", 1)


@pytest.mark.parametrize("owner", [LEADER, 0])
def test_a_wedge_that_closes_far_away_is_not_unbounded(owner):
    columns = {"x": (LEADER, 0, 1, False), "a": (owner, 0, INF, False), "b": (owner, 0, INF, False)}
    rows = [(owner, -INF, {"a": N + 1, "b": -N}, 1), (owner, 0, {"a": N + 2, "b": -N - 1}, INF)]
    linear = bilevel(columns, rows, [("max", {"a": 1})] * (2 + owner))
    assert result(linear) == ("optimal", pytest.approx(N + 1))


def test_a_faint_endless_slope_is_not_optimal():
    columns = {"a": (LEADER, 0, INF, False), "b": (LEADER, 0, INF, False)}
    rows = [(LEADER, -INF, {"a": N + 2, "b": -N - 1}, 0)]
    assert result(bilevel(columns, rows, [("max", {"a": N + 1, "b": -N})])) == ("unbounded", None)


def test_roundoff_in_large_terms_of_the_leader_does_not_leave_the_follower_without_a_choice():
    linear = random_model(1, "continuous", magnify=10**7)
    assert solve(linear).objective == pytest.approx(enumerated_optimum(linear))


@pytest.fixture
def doubt_at_the_optimum(monkeypatch):
    verify = BilevelVerifier.verify

    def fail_at_the_optimum(verifier, point):
        if point.tolist() == [2, 2]:
            raise SolverError("no verdict here")
        return verify(verifier, point)

    monkeypatch.setattr(BilevelVerifier, "verify", fail_at_the_optimum)


def test_a_doubt_is_settled_in_exact_arithmetic(doubt_at_the_optimum):
    assert result(model_b()) == ("optimal", -22)


def test_a_doubt_that_remains_costs_the_proof_but_not_the_answer(doubt_at_the_optimum, monkeypatch):
    monkeypatch.setattr(verification, "_WORK_TO_SEARCH", 0)
    solution = solve(model_b())
    assert (solution.status, solution.stopped_by) == ("feasible", "precision")
    assert solution.bound <= -22 < solution.objective
    assert "no verdict here" in solution.message


@pytest.mark.parametrize("kind", KINDS)
def test_exact_arithmetic_stands_in_where_highs_gives_no_verdict(monkeypatch, kind):
    monkeypatch.setattr(highs.HighsLp, "run", lambda _: highs.Verdict.UNKNOWN)
    for seed in range(4):
        linear = random_model(seed, kind)
        assert solve(linear).objective == pytest.approx(enumerated_optimum(linear)), seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_exact_search_alone_finds_the_optimum(monkeypatch, kind):
    def doubt(*_):
        raise SolverError("no verdict anywhere")

    monkeypatch.setattr(Tree, "_children", doubt)
    for seed in range(8):
        tie_break = "pessimistic" if seed % 2 and all(KINDS[kind][0]) else "optimistic"
        linear = random_model(seed, kind, coupled=tie_break == "optimistic")
        optimum = enumerated_optimum(linear, tie_break == "pessimistic")
        assert solve(linear, tie_break=tie_break).objective == pytest.approx(optimum), seed


@pytest.mark.parametrize("kind", ["mixed follower", "continuous", "both kinds"])
def test_floats_verify_what_is_too_large_for_exact_arithmetic(monkeypatch, kind):
    monkeypatch.setattr(verification, "_WORK_TO_VERIFY", 0)
    for seed in range(8):
        linear = random_model(seed, kind)
        assert solve(linear).objective == pytest.approx(enumerated_optimum(linear)), seed


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
@pytest.mark.parametrize("factor", [1, 0.1, 1 / 3, math.pi])
def test_an_equality_budget_is_spent_even_where_that_hurts(factor, tie_break):
    columns = {"p": (LEADER, 0, INF, True), "q": (LEADER, 0, INF, True), "a": (0, 0, 2, True), "b": (1, 0, 2, True)}
    followers = [(0, -INF, {"a": 2, "p": -1}, 0), (1, -INF, {"b": 3, "q": -1}, 0)]
    wishes = [("min", {"a": 5, "b": 3}), ("max", {"a": 1}), ("max", {"b": 1})]
    for budget, optimum in [(3, 0), (4, 3), (7, 6), (7.5, None), (3000, 6)]:
        rows = [*followers, (LEADER, factor * budget, {"p": factor, "q": factor}, factor * budget)]
        assert solve(bilevel(columns, rows, wishes), tie_break=tie_break).objective == optimum, budget


@pytest.mark.parametrize("most", [1000, INF])
def test_wide_integers_do_not_magnify_the_rounding_of_an_equality(most):
    columns = {name: (LEADER, 0, most, True) for name in "xzw"}
    terms = {"x": 2**0.5, "z": -7 * 2**0.5, "w": 3**0.5}
    rows = [(LEADER, 0, terms, 0), (LEADER, 0, {"w": 1}, 0), (LEADER, -INF, {"x": 1}, 1000)]
    assert solve(bilevel(columns, rows, [("max", {"x": 1})])).objective == 994


def test_a_follower_with_a_faint_endless_gain_has_no_answer():
    columns = {"x": (LEADER, 0, 1, True), "a": (0, 0, 1, False), "c": (0, 0, INF, False)}
    linear = bilevel(columns, [], [("min", {"c": 1}), ("max", {"a": 1, "c": 1e-19})])
    assert "f0 is unbounded" in solve(linear).message


class Fuse(Clock):
    """Stops at the given look at the clock, wherever in the search that falls."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def expired(self):
        self.looks -= 1
        if self.looks < 0:
            self.stop("interrupt")
        return self.stopped_by is not None

    def run(self, work, best_so_far=None):
        return work()


@pytest.mark.parametrize(
    ("linear", "tie_break"),
    [
        (model_b(), "optimistic"),
        (model_b(integer_y=False), "pessimistic"),
        (random_interdiction(3), "optimistic"),
        (random_model(4, "mixed follower", coupled=False), "pessimistic"),
        (random_model(2, "both kinds"), "optimistic"),
    ],
)
def test_a_stop_at_any_moment_claims_nothing_false(monkeypatch, linear, tie_break):
    monkeypatch.setattr(follower, "_STEPS_BEFORE_MIP", 1)
    monkeypatch.setattr(complementarity, "_DELAY", 0)
    options, sign, whole_run = Options(tie_break=tie_break), -1 if linear.objective.maximize else 1, Fuse(10**9)
    optimum, statuses = solve_general(linear, options, whole_run).objective, set()
    total, answers = 10**9 - whole_run.looks, set()
    for looks in [*range(0, total, 1 + total // 60), total]:
        solution = solve_general(linear, options, Fuse(looks))
        statuses.add(solution.status)
        assert solution.status != "optimal" or solution.objective == pytest.approx(optimum), looks
        assert solution.bound is None or sign * solution.bound <= sign * optimum + 1e-9, looks
        answers.add((solution.values, solution.objective))
    assert {"no_solution", "optimal"} <= statuses <= {"no_solution", "feasible", "optimal"}
    leader = linear.column_owner == LEADER
    for values, objective in answers - {(None, None)}:
        lower, upper = (np.where(leader, values, bounds) for bounds in (linear.lower, linear.upper))
        assert solve(replace(linear, lower=lower, upper=upper), tie_break=tie_break).objective == pytest.approx(
            objective
        )

"""Refusals, infeasible and unbounded models, exact numbers, limits and progress."""

import io
from dataclasses import replace

import highspy
import numpy as np
import pytest
from general_models import INF, LEADER, bilevel, model_a, model_b, random_interdiction, random_model, solve

from bilevel_pyomo import DataError, ModelError, SolverError
from bilevel_pyomo.general.solver import solve_general
from bilevel_pyomo.general.value_function import ValueFunctionRule
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock

both_kinds = pytest.mark.parametrize("integer", [False, True])


def pair(rows, leader, follower, integer, x=(0, 5), y=(0, INF)):
    return bilevel({"x": (LEADER, *x, integer), "y": (0, *y, integer)}, rows, [("min", leader), ("min", follower)])


@both_kinds
def test_an_unbounded_relaxation_proves_nothing(integer):
    rows = [(0, 0, {"y": 1, "x": -1}, INF)]
    assert solve(pair(rows, {"y": -1}, {"y": 1}, integer)).objective == -5
    assert solve(pair([*rows, (LEADER, 6, {"y": 1}, INF)], {"y": -1}, {"y": 1}, integer)).status == "infeasible"


def test_unbounded_along_the_follower_answers():
    solution = solve(pair([(0, 0, {"y": 1, "x": -1}, INF)], {"y": -1}, {"y": 1}, False, x=(0, INF)))
    assert (solution.status, solution.objective, solution.bound, solution.values) == ("unbounded", None, None, None)


@both_kinds
@pytest.mark.parametrize(("most", "status"), [(2, "unbounded"), (1, "infeasible")])
def test_a_free_leader_column_is_unbounded_only_if_some_answer_fits(integer, most, status):
    columns = {"x": (LEADER, 2, 5, True), "z": (LEADER, 0, INF, integer), "y": (0, 0, 9, integer)}
    rows = [(0, -INF, {"y": 1, "x": -1}, 0), (LEADER, -INF, {"y": 1}, most)]
    assert solve(bilevel(columns, rows, [("max", {"z": 1}), ("max", {"y": 1})])).status == status


def test_a_ray_through_fractional_points_is_not_followed_forever():
    linear = random_model(108, "continuous follower")
    free = replace(
        linear, lower=np.append([-INF, -INF], linear.lower[2:]), upper=np.append(linear.upper[:2], [INF, INF])
    )
    assert solve(free, time_limit=30).status == "unbounded"


@both_kinds
def test_an_unbounded_follower_has_no_answer(integer):
    solution = solve(pair([(0, 0, {"y": 1, "x": -1}, INF)], {"y": 1}, {"y": -1}, integer))
    assert solution.status == "infeasible"
    assert "f0 is unbounded" in solution.message


@both_kinds
def test_contradictions_are_infeasible(integer):
    assert solve(pair([], {"x": 1}, {"y": 1}, integer, x=(3, 2))).status == "infeasible"
    assert solve(pair([(0, 1, {}, INF)], {"x": 1}, {"y": 1}, integer)).status == "infeasible"


@both_kinds
def test_a_follower_without_a_wish_is_only_a_tie(integer):
    linear = pair([(0, -INF, {"y": 1, "x": -1}, 0)], {"y": -2, "x": 1}, {}, integer)
    assert solve(linear).objective == -5
    if integer:
        assert solve(linear, tie_break="pessimistic").objective == 0


def test_a_model_without_followers_or_rows():
    assert solve(bilevel({"x": (LEADER, 0.5, 3.5, True)}, [], [("max", {"x": 2})], constant=1)).objective == 7


def test_a_fixed_continuous_column_links_nothing():
    linear = model_a(False, True)
    assert solve(replace(linear, lower=np.array([3.5, 0]), upper=np.array([3.5, INF]))).values == (3.5, 4)


@pytest.mark.parametrize(
    ("uses", "amount", "taken"),
    [
        ((0.1, 0.2), 0.3, 2),
        ((0.1, 0.2), 0.29999999, 1),
        ((30_000_001, 39_999_999), 69_999_999, 1),
        ((1 / 3, 2 / 3), 1, 2),
    ],
)
def test_what_fits_is_decided_exactly(uses, amount, taken):
    columns = {"x": (LEADER, 0, 1, True), "a": (0, 0, 1, True), "b": (0, 0, 1, True)}
    row = (0, -INF, {"a": uses[0], "b": uses[1], "x": -amount}, 0)
    both = {"a": 1, "b": 1}
    assert solve(bilevel(columns, [row], [("max", both), ("max", both)])).objective == taken


def test_a_tiny_preference_is_no_tie():
    columns = {"x": (LEADER, 0, 1, True), "a": (0, 0, 1, True), "b": (0, 0, 1, True)}
    rows = [(0, -INF, {"a": 1, "b": 1, "x": -1}, 0)]
    assert (
        solve(bilevel(columns, rows, [("max", {"a": 9, "b": 1}), ("max", {"a": 1e10, "b": 1e10 + 1})])).objective == 1
    )


def test_refusals_name_the_cause():
    above = [(0, 0, {"y": 1, "x": -1}, INF)]
    with pytest.raises(ModelError, match=r"variable x .* follower f0 .* an upper bound"):
        solve(pair(above, {"y": -1}, {"y": 1}, True, x=(0, INF)))
    with pytest.raises(ModelError, match=r"pessimistic.* constraint row1 .* follower f0"):
        solve(pair([*above, (LEADER, 1, {"y": 1}, INF)], {"y": 1}, {"y": 1}, True), tie_break="pessimistic")
    with pytest.raises(ModelError, match=r"pessimistic.* continuous variable x"):
        solve(pair(above, {"y": 1}, {}, False, y=(0, 9)), tie_break="pessimistic")
    with pytest.raises(ModelError, match="ties of follower f0 can cost the leader any amount"):
        solve(pair(above, {"y": 1}, {}, True), tie_break="pessimistic")
    with pytest.raises(ModelError, match="row0 of follower f0 uses z, a variable of another follower"):
        columns = {"y": (0, 0, 1, True), "z": (1, 0, 1, True)}
        solve(bilevel(columns, [(0, 1, {"y": 1, "z": 1}, INF)], [("min", {"y": 1})] * 3))
    with pytest.raises(DataError, match="row0 has the coefficient nan"):
        solve(pair([(0, 0, {"y": np.nan}, INF)], {"y": 1}, {"y": 1}, True))


def test_a_link_needs_no_bound_where_the_leader_s_cost_rises():
    rows = [(LEADER, -3, 2, 12), (LEADER, 1, 2, 20), (LEADER, 1, 0, 10), (0, 2, -1, 7), (0, -2, 4, 16), (0, 0, 1, 5)]
    rows = [(owner, -INF, {"x": x, "y": y}, upper) for owner, x, y, upper in rows]
    solution = solve(pair(rows, {"x": -3, "y": -7}, {"y": 1}, True, x=(-INF, INF), y=(-INF, INF)))
    assert (solution.status, solution.objective) == ("optimal", -53)


@pytest.mark.parametrize("kind", ["integer", "mixed follower"])
def test_links_without_an_upper_bound_agree_with_a_wide_one(kind):
    for seed in range(15):
        linear = random_model(seed, kind, coupled=False)
        leader, costs = linear.column_owner == LEADER, linear.objective.coefficients
        objective = replace(linear.objective, coefficients=np.where(leader, 1 + abs(costs), costs), maximize=False)
        wide, endless = (
            solve(replace(linear, objective=objective, upper=np.where(leader, most, linear.upper)))
            for most in (1000, INF)
        )
        assert (endless.status, endless.objective) == (wide.status, wide.objective), seed


def test_a_search_that_finds_no_answer_asks_for_the_missing_bound(monkeypatch):
    monkeypatch.setattr("bilevel_pyomo.general.solver._STEPS_WITHOUT_BOUND", 20)
    columns = {name: (LEADER, 0, INF, True) for name in "xz"} | {"y": (0, 0, INF, True)}
    rows = [(0, 0, {"y": 1, "x": -2}, INF), (LEADER, 1, {"y": 1, "z": -2}, 1)]  # even for one, odd for the other
    with pytest.raises(ModelError, match=r"variable x .* an upper bound"):
        solve(bilevel(columns, rows, [("min", {"x": 1}), ("min", {"y": 1})]))


def test_the_recheck_catches_a_false_answer(monkeypatch):
    monkeypatch.setattr(ValueFunctionRule, "enforce", lambda *_: None)
    monkeypatch.setattr(ValueFunctionRule, "branch_early", lambda *_: None)
    with pytest.raises(SolverError, match="follower f0 has a better answer"):
        solve(model_b())


@pytest.fixture(scope="module")
def hard():
    linear = random_interdiction(1, items=16)
    return linear, solve(linear).objective


@pytest.mark.parametrize("reason", ["time_limit", "interrupt"])
def test_a_stop_keeps_a_true_answer_and_a_valid_bound(hard, reason):
    (linear, optimum), clock = hard, Clock()

    def stop_at_first_answer(step):
        if step.objective is not None:
            clock.stop(reason)

    solution = solve_general(linear, Options(progress=stop_at_first_answer), clock)
    assert (solution.status, solution.stopped_by) == ("feasible", reason)
    assert solution.bound <= optimum <= solution.objective
    leader = linear.column_owner == LEADER
    lower, upper = (np.where(leader, solution.values, bounds) for bounds in (linear.lower, linear.upper))
    assert solve(replace(linear, lower=lower, upper=upper)).objective == solution.objective


def test_no_time_gives_no_answer():
    solution = solve(model_b(), time_limit=0)
    assert (solution.status, solution.stopped_by, solution.values) == ("no_solution", "time_limit", None)


@pytest.mark.parametrize("gap", [{"rel_gap": 0.9}, {"abs_gap": 1000}])
def test_a_gap_stops_early_without_claiming_a_proof(hard, gap):
    linear, optimum = hard
    solution = solve(linear, **gap)
    assert (solution.status, solution.stopped_by) == ("feasible", "gap")
    assert solution.bound <= optimum <= solution.objective
    assert Options(**gap).gap_is_met(solution.objective, solution.bound)


def test_a_full_memory_only_changes_the_order(hard):
    linear, optimum = hard
    assert solve_general(linear, Options(memory_limit=1e-3), Clock()).objective == optimum


def test_progress_is_valid_all_along(hard):
    (linear, optimum), steps, table = hard, [], io.StringIO()
    solution = solve(linear, progress=steps.append, tee=table)
    assert all(step.bound <= optimum <= (step.objective or INF) for step in steps)
    assert (steps[-1].objective, steps[-1].bound) == (optimum, optimum)
    assert "objective" in table.getvalue() and "0.000%" in table.getvalue()
    assert set(solution.timings) == {"prepare", "search", "recheck"}


def test_an_earlier_run_of_highs_with_other_threads_does_no_harm():
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 3)
        highs.minimize(highs.addIntegral(1, 2))
        assert solve(model_b()).objective == -22
    finally:
        highspy.Highs.resetGlobalScheduler(True)

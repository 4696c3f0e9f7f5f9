"""Models with known answers, on which other tools have gone wrong."""

import pytest
from general_models import INF, LEADER, bilevel, model_a, model_b, solve
from reference_data import REFERENCE, known_values

from bilevel_pyomo import ModelError
from bilevel_pyomo.formats.mps import read_linear


def answer(linear, **options):
    solution = solve(linear, **options)
    assert (solution.status, solution.bound, solution.stopped_by) == ("optimal", solution.objective, None)
    return solution.values, solution.objective


@pytest.mark.parametrize(("integer_x", "integer_y"), [(False, False), (True, False), (True, True)])
def test_model_a(integer_x, integer_y):
    assert answer(model_a(integer_x, integer_y)) == ((4, 4), -12)


def test_model_a_with_only_y_integer_has_no_optimum():
    with pytest.raises(ModelError, match=r"f0 .* integer variable y.* continuous variable x.* may not exist.* steps"):
        solve(model_a(False, True))


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_moore_and_bard(tie_break):
    assert answer(model_b(), tie_break=tie_break) == ((2, 2), -22)
    assert answer(model_b(integer_y=False), tie_break=tie_break) == ((8, 1), -18)


@pytest.mark.parametrize("integer", [False, True])
def test_a_leader_row_never_binds_the_follower(integer):
    linear = bilevel(
        {"x": (LEADER, 0, 5, True), "y": (0, 0, 2, integer)},
        [(LEADER, -INF, {"y": 1}, 0)],
        [("min", {"x": -1}), ("max", {"y": 1})],
    )
    solution = solve(linear)
    assert (solution.status, solution.objective, solution.bound, solution.values) == ("infeasible", None, None, None)


def test_two_followers_under_an_equality():
    columns = {
        "x1": (LEADER, 2, 6, False),
        "x2": (LEADER, 2, 8, False),
        "z1": (0, 0, 20, False),
        "z2": (1, 0, 20, False),
    }
    rows = [(LEADER, 10, {"x1": 1, "x2": 1}, 10)]
    for owner, (x, z) in enumerate([("x1", "z1"), ("x2", "z2")]):
        rows += [(owner, -INF, {x: 1, z: 1}, 8), (owner, 8, {x: 1, z: 4}, INF), (owner, -INF, {x: 1, z: 2}, 13)]
    objectives = [("min", {"x1": 1, "z1": 3, "z2": 3}), ("max", {"z1": 1}), ("max", {"z2": 1})]
    assert answer(bilevel(columns, rows, objectives)) == ((2, 8, 5.5, 0), 18.5)


@pytest.mark.parametrize("known", known_values("general"), ids=lambda known: known["instance"])
def test_published_optima(known):
    _, objective = answer(read_linear(REFERENCE / "general" / f"{known['instance']}.mps"))
    assert objective == pytest.approx(float(known["optimum"]), abs=1e-6)

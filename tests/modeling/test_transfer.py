import math

import numpy as np
import pyomo.environ as pyo
import pytest
from brute_force import brute_force_optimum
from pyomo_models import Rewriter, classify, two_regions

from bilevel_pyomo import Follower, PrivateRow, Problem, Region, SharedBudget, to_pyomo
from bilevel_pyomo.modeling import transfer
from validation.generators import generate, tiny_with_features

FIELDS = "uses region_value center_value own min_count max_count floor cap transfer_cost integer_transfer".split()  # noqa: SIM905


def numbers(problem):
    return [problem.budget.tolist(), *({f: getattr(r, f).tolist() for f in FIELDS} for r in problem.regions)]


def in_hundredths(problem):
    amounts = ("uses", "own", "floor", "cap")
    regions = [region.replace(**{f: getattr(region, f) / 100 for f in amounts}) for region in problem.regions]
    return problem.replace(budget=problem.budget / 100, regions=regions)


@pytest.mark.parametrize("seed", range(40))
def test_a_rewritten_model_gives_the_same_numbers(seed):
    problem = generate(2 + seed % 3, 4, 1 + seed % 3, kind="bounded", seed=seed, limits=seed % 4 < 2)
    problem = in_hundredths(problem) if seed % 2 else problem
    assert numbers(classify(Rewriter(problem, seed).model).problem) == numbers(problem)


@pytest.mark.parametrize("seed", range(100))
def test_every_feature_of_the_class_keeps_its_optimum(seed):
    problem = tiny_with_features(seed)
    tie_break = ("optimistic", "pessimistic")[seed % 2]
    expected = brute_force_optimum(problem, tie_break)
    for model in (to_pyomo(problem), Rewriter(problem, seed).model):
        found = classify(model)
        if isinstance(found, transfer.NotTransfer):
            assert (found.infeasible, expected) == (True, None), found.reason
        else:
            assert brute_force_optimum(found.problem, tie_break) == pytest.approx(expected)


def test_the_builder_and_the_reader_are_inverse():
    north = Region(
        [[1.5, 2], [0, 0]], [1, 2], [3, -1], own=[1, -2], min_count=[-1, 0], max_count=[1, None], cap=[4, None],
        floor=[0.5, 0], transfer_cost=[0, 0.25], integer_transfer=[False, True],
        private_rows=[PrivateRow([1, 1], 1, 1), PrivateRow([1, -1], upper=0)],
    )  # fmt: skip
    shared = SharedBudget([[1, 2], [0, 3]], 9)
    problem = Problem([5, math.inf], [north, Region([[], []], [], [])], shared_budgets=[shared], constant=-2.5)
    found = classify(to_pyomo(problem)).problem
    assert numbers(found) == numbers(problem)
    assert found.constant == -2.5
    assert found.shared_budgets == (SharedBudget(((1, 2), (0, 3)), 9, "shared_budget[1]"),)
    assert found.regions[0].private_rows == (
        PrivateRow((1, 1), 1, 1, "private[1]"), PrivateRow((1, -1), -math.inf, 0, "private[2]"),
    )  # fmt: skip


@pytest.mark.parametrize("factor", [math.pi, -math.e, 1 / 7, 3e8])
def test_any_factor_divides_out(factor):
    m = two_regions()
    f = m.region["north"]
    left, right = factor * (0.3 * f.y[0] + 0.7 * f.y[1] + 5000), factor * (m.x["north"] + 5000.1)
    f.limit.set_value(left <= right if factor > 0 else left >= right)
    north = classify(m).problem.regions[0]
    assert (north.uses.tolist(), north.own.tolist()) == ([[0.3, 0.7]], [0.1])


def test_names_are_the_model_s():
    problem = classify(two_regions()).problem
    assert problem.resources == ("budget",)
    assert [(region.name, region.measures) for region in problem.regions][1] == ("region[south]", ("y[0]", "y[1]"))


def test_a_lone_region_s_rows_are_budgets_and_caps():
    m = to_pyomo(Problem([9, 4], [Region([[1], [2]], [1], [1])]))
    m.cap = pyo.Constraint(expr=-2 * m.transfer["region 1", "resource 1"] >= -6)
    problem = classify(m).problem
    assert (problem.budget.tolist(), problem.regions[0].cap.tolist()) == ([9, 4], [3, math.inf])


@pytest.mark.parametrize("total", [True, False])
def test_group_budgets_add_no_resources(total):
    m = to_pyomo(generate(40, 2, 2))
    names = list(m.regions)
    m.group = pyo.Constraint(
        range(20), m.resources, rule=lambda m, g, k: m.transfer[names[2 * g], k] + m.transfer[names[2 * g + 1], k] <= 9
    )
    if not total:
        m.budget.deactivate()
    problem = classify(m).problem
    assert len(problem.budget) == 2
    assert np.isfinite(problem.budget).tolist() == [total, total]
    assert len(problem.shared_budgets) == 40


def test_redundant_rows_leave_a_plain_budget():
    m = two_regions()
    m.looser = pyo.Constraint(expr=(0, 2 * m.x["south"] + 2 * m.x["north"], 100))
    m.trivial = pyo.Constraint(expr=m.money >= 1)
    m.fine = pyo.Constraint(rule=lambda m: pyo.Constraint.Feasible)
    assert classify(m).problem == classify(two_regions()).problem


def test_a_fixed_transfer_leaves_a_private_row():
    m = two_regions(budget=1000000.1)
    m.x["north"].fix(1000000)
    problem = classify(m).problem
    north = problem.regions[0]
    assert (problem.budget.tolist(), north.uses.tolist(), north.cap.tolist()) == ([0.1], [[0, 0]], [0])
    assert north.private_rows == (PrivateRow((3, 4), upper=1000000, name="limit"),)


def test_idle_variables_rest_where_they_cost_least():
    m = two_regions()
    m.reserve = pyo.Var(bounds=(1.5, 9), domain=pyo.Integers)
    m.unused = pyo.Var(bounds=(None, -3))
    m.region["north"].unused = pyo.Var()
    m.budget.set_value(m.budget.body + m.reserve <= 7)
    m.welfare.set_value(m.welfare.expr - 3 * m.reserve)
    found = classify(m)
    assert (found.problem.budget.tolist(), found.problem.constant) == ([5], -6)
    resting = dict(zip(found.linear.column_names, found.resting.tolist(), strict=True))
    assert (resting["reserve"], resting["unused"], resting["region[north].unused"]) == (2, -3, 0)


def test_a_follower_may_be_empty():
    m = two_regions()
    m.idle = Follower()
    assert classify(m).problem.regions[2].measures == ()


def row(block, expression):
    block.bad = pyo.Constraint(expr=expression)


OUTSIDE = [
    (lambda m, f: m.budget.set_value(m.budget.body == 7), ["'budget' is an equality", "<=", "integer"]),
    (lambda m, f: m.budget.set_value((2, m.budget.body, 7)), ["'budget' has a lower limit"]),
    (lambda m, f: row(m, m.x["north"] <= m.x["south"]), ["'bad' sets the leader's variables against"]),
    (lambda m, f: row(m, f.y[0] <= m.x["south"]), ["leader's row 'bad' holds", "'x[south]', of which more"]),
    (lambda m, f: setattr(f.y[1], "domain", pyo.UnitInterval), ["'region[north].y[1]' is continuous"]),
    (lambda m, f: row(f, f.y[0] <= m.x["north"]), ["'x[north]' loosens two rows", "limit", "bad"]),
    (lambda m, f: f.limit.set_value(f.y[0] <= m.budget.body), ["limit' holds two", "x[north]", "x[south]"]),
    (lambda m, f: f.limit.set_value(f.y[0] + m.x["north"] <= 3), ["'x[north]' tightens"]),
    (lambda m, f: f.limit.set_value(f.y[0] == m.x["north"]), ["limit'", "equality"]),
    (lambda m, f: m.welfare.set_value(m.x["south"]), ["'welfare' rewards", "'x[south]'"]),
    (lambda m, f: setattr(m.x["north"], "domain", pyo.Reals), ["'x[north]' has no floor"]),
]
CONTRADICTIONS = [
    (lambda m, f: m.money.set_value(-1), ["budget 'budget' is below"]),
    (lambda m, f: row(m, m.money <= 6.999), ["'bad' has no free variable"]),
    (lambda m, f: row(f, pyo.Constraint.Infeasible), ["bad' has no free variable"]),
    (lambda m, f: row(m, m.x["north"] <= -1), ["no value of 'x[north]'", "'bad'"]),
    (lambda m, f: row(f, (1, 5 * f.y[0], 4)), ["no value of 'region[north].y[0]'"]),
]


@pytest.mark.parametrize(("spoil", "words"), OUTSIDE + CONTRADICTIONS)
def test_the_reason_names_the_component(spoil, words):
    model = two_regions()
    spoil(model, model.region["north"])
    found = classify(model)
    assert [word for word in words if word not in found.reason] == []
    assert found.infeasible == ((spoil, words) in CONTRADICTIONS)


def test_bounds_that_touch_within_noise_do_not_cross():
    m = two_regions()
    m.x["north"].bounds = 0.1 + 0.2, 0.3
    assert classify(m).problem.regions[0].floor.tolist() == [0.3]


def test_a_model_too_large_for_dense_tables_is_not_built(monkeypatch):
    monkeypatch.setattr(transfer, "MOST_CELLS", 3)
    assert "past the limit of 3" in classify(two_regions()).reason

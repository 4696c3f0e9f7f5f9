import math
import re

import pyomo.environ as pyo
import pytest
from brute_force import brute_force_optimum
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo_models import Rewriter, two_regions, values_of
from reference_data import needs_reference, reference_problem

import bilevel_pyomo
from bilevel_pyomo import DataError, Follower, MethodError, ModelError, Problem, Region, to_pyomo
from bilevel_pyomo.modeling.reader import read_model
from bilevel_pyomo.modeling.route import solve_linear
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock
from validation.generators import generate, tiny_with_features

REAL, WHOLE = pyo.NonNegativeReals, pyo.NonNegativeIntegers


def solve(model, **options):
    return pyo.SolverFactory("dirnbhd").solve(model, **options)


@pytest.mark.parametrize("seed", range(60))
def test_a_rewritten_model_is_solved_in_its_own_terms(seed):
    problem, tie_break = tiny_with_features(1000 + seed), ("optimistic", "pessimistic")[seed % 2]
    written, expected = Rewriter(problem, seed), brute_force_optimum(problem, tie_break)
    model = written.model
    results = solve(model, method="exact", tie_break=tie_break)
    if expected is None:
        assert results.solver.termination_condition == "infeasible"
        return
    pyo.assert_optimal_termination(results)
    reported = [pyo.value(model.goal), results.answer.objective, results.problem.lower_bound]
    assert [*reported, results.problem.upper_bound] == pytest.approx([written.sign * expected] * 4)
    own_values = [pyo.value(follower.inner.goal) for follower in model.region.values()]
    assert [region.region_value for region in results.answer.regions] == pytest.approx(own_values)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint, active=True)) > -1e-6


def test_a_transfer_s_coefficient_need_not_be_one():
    model = two_regions(budget=3.5)
    north = model.region["north"]
    north.limit.set_value(3 * north.y[0] + 4 * north.y[1] <= 2 * model.x["north"])
    assert solve(model).answer.objective == 9
    assert model.x["north"].value == 1.5


@pytest.mark.parametrize(("tie_break", "expected"), [("optimistic", 5), ("pessimistic", 1)])
def test_ties_fall_as_told(tie_break, expected):
    model = to_pyomo(Problem([1], [Region([[1, 1]], [1, 1], [1, 5])]))
    assert solve(model, tie_break=tie_break).answer.objective == pyo.value(model.welfare) == expected


@pytest.mark.parametrize("factor", [math.pi, math.sqrt(2), 1e-7 / 3, 0.7310585786300049])
@pytest.mark.parametrize(("tie_break", "expected"), [("optimistic", 5), ("pessimistic", 2)])
def test_ties_survive_a_scaled_objective(factor, tie_break, expected):
    model = to_pyomo(Problem([0], [Region([[1, 2, 3]], [1, 2, 3], [1, 1, 5], own=3, max_count=1)]))
    benefit = model.region["region 1"].benefit
    benefit.set_value(factor * benefit.expr)
    answer = solve(model, tie_break=tie_break).answer
    assert (answer.objective, answer.regions[0].region_value) == (expected, pytest.approx(3 * factor))


def test_a_model_with_every_transfer_fixed_gives_the_regions_answers():
    model = two_regions()
    model.x["north"].fix(4.5)
    model.x["south"].fix(2.5)
    assert solve(model).answer.objective == pyo.value(model.welfare) == 1 + 3


def test_an_unbounded_region_is_named():
    model = two_regions()
    north = model.region["north"]
    north.free = pyo.Var(domain=WHOLE)
    north.benefit.set_value(north.benefit.expr + north.free)
    with pytest.raises(DataError, match=r"region\[north\].*unbounded.*free"):
        solve(model)
    assert set(values_of(model).values()) == {None}


def turned_around(problem):
    """The problem with every objective minimized and shifted by 100."""
    model = to_pyomo(problem)
    for objective in model.component_data_objects(pyo.Objective):
        objective.set_value(100 - objective.expr)
        objective.sense = pyo.minimize
    return model


def test_the_published_method_reports_in_the_model_s_terms():
    problem = generate(4, 8, 2, seed=1)
    plain, model = bilevel_pyomo.solve(problem, method="paper"), turned_around(problem)
    results = solve(model, method="paper")
    assert (results.solver.termination_condition, results.solver.status) == ("feasible", "ok")
    assert not pyo.check_optimal_termination(results)
    assert results.problem.upper_bound == pyo.value(model.welfare) == 100 - plain.objective
    assert (results.problem.lower_bound, results.answer.claimed) == (100 - plain.bound, 100 - plain.claimed)
    records = [(r.t_low, r.t_high, 100 - r.region_value, -r.center_value) for r in results.answer.regions[0].sweep]
    assert records == [(r.t_low, r.t_high, r.region_value, r.center_value) for r in plain.regions[0].sweep]
    assert NewFactory("dirnbhd").solve(model, method="paper").solution_status == SolutionStatus.feasible


def test_an_unverified_value_is_no_bound():
    model = to_pyomo(generate(4, 8, 2, seed=1))
    results = solve(model, method="paper", verify=False)
    assert (results.answer.status, results.answer.claimed) == ("unverified", pyo.value(model.welfare))
    assert (results.solver.termination_condition, results.problem.lower_bound) == ("feasible", -math.inf)
    assert results.problem.upper_bound >= solve(model, method="exact").answer.objective
    results = NewFactory("dirnbhd").solve(model, method="paper", verify=False)
    assert (results.solution_status, results.incumbent_objective) == (SolutionStatus.unknown, None)


def test_the_ray_reaches_a_region_that_lacks_a_resource():
    model = two_regions(budget=14)
    model.staff = pyo.Var(domain=REAL)
    model.staff_budget = pyo.Constraint(expr=model.staff <= 1)
    model.region["north"].staffing = pyo.Constraint(expr=model.region["north"].y[0] <= 2 * model.staff)
    answer = solve(model, method="paper").answer
    assert answer.objective == pyo.value(model.welfare) == 15
    assert answer.region("region[south]").transfer == (7, 0)


@needs_reference
def test_warsaw():
    model = to_pyomo(reference_problem("cities/warsaw-2023/problem.json"))
    pyo.assert_optimal_termination(solve(model))
    assert pyo.value(model.welfare) == 345753


def textbook(x, y, leader, rows):
    m = pyo.ConcreteModel()
    m.x, m.f = x, Follower()
    m.f.y = y
    m.goal, m.f.goal = pyo.Objective(expr=leader(x, y)), pyo.Objective(expr=y)
    m.f.rows = pyo.Constraint(range(len(rows(x, y))), rule=dict(enumerate(rows(x, y))))
    return m


def model_a(x_domain, y_domain):
    return textbook(
        pyo.Var(domain=x_domain), pyo.Var(domain=y_domain), lambda x, y: x - 4 * y,
        lambda x, y: [x + y >= 3, y <= 2 * x, 2 * x + y <= 12, 3 * x - 2 * y <= 4],
    )  # fmt: skip


def moore_and_bard(y_domain):
    return textbook(
        pyo.Var(domain=WHOLE, bounds=(0, 10)), pyo.Var(domain=y_domain, bounds=(0, 5)), lambda x, y: -x - 10 * y,
        lambda x, y: [-25 * x + 20 * y <= 30, x + 2 * y <= 10, 2 * x - y <= 15, 2 * x + 10 * y >= 15],
    )  # fmt: skip


@pytest.mark.parametrize(
    ("model", "x", "y", "value"),
    [
        (model_a(REAL, REAL), 4, 4, -12),
        (model_a(WHOLE, REAL), 4, 4, -12),
        (model_a(WHOLE, WHOLE), 4, 4, -12),
        (moore_and_bard(WHOLE), 2, 2, -22),
        (moore_and_bard(REAL), 8, 1, -18),
    ],
)
def test_textbook_models(model, x, y, value):
    results = solve(model)
    pyo.assert_optimal_termination(results)
    assert values_of(model) == results.answer.variables == pytest.approx({"x": x, "f.y": y})
    assert [results.problem.lower_bound, results.problem.upper_bound] == pytest.approx([value, value])
    assert results.answer.followers == pytest.approx({"f": y})
    assert re.match(r"[^.]* proved the optimum\. .*not a transfer problem, because", results.solver.message)
    assert results.solver.method.lower() in results.solver.message.lower()


def test_a_time_limit_opens_the_message():
    linear = read_model(moore_and_bard(WHOLE)).linear
    answer = solve_linear(linear, Options(), Clock(0))
    assert "reached the time limit" in answer.message.split(". ")[0]


def test_a_model_without_an_optimum_is_refused():
    model = model_a(REAL, WHOLE)
    with pytest.raises(ModelError, match=r"^follower f has the integer variable.*transfer problems does not apply"):
        solve(model)
    assert set(values_of(model).values()) == {None}


def test_a_leader_s_row_never_binds_the_follower():
    model = textbook(pyo.Var(domain=WHOLE, bounds=(0, 5)), pyo.Var(bounds=(0, 2)), lambda x, y: -x, lambda x, y: [])
    model.f.goal.sense = pyo.maximize
    model.wish = pyo.Constraint(expr=model.f.y <= 0)
    assert solve(model).solver.termination_condition == "infeasible"
    assert model.x.value is None


def test_an_unbounded_leader():
    model = textbook(pyo.Var(domain=REAL), pyo.Var(domain=REAL), lambda x, y: -y, lambda x, y: [y >= x])
    assert solve(model).solver.termination_condition == "unbounded"
    assert model.x.value is None


def test_two_continuous_followers():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds={1: (2, 6), 2: (2, 8)})
    m.split = pyo.Constraint(expr=m.x[1] + m.x[2] == 10)

    @m.Follower([1, 2])
    def f(block, i):
        block.z = z = pyo.Var(bounds=(0, 20))
        rows = [m.x[i] + z <= 8, m.x[i] + 4 * z >= 8, m.x[i] + 2 * z <= 13]
        block.rows = pyo.Constraint(range(3), rule=dict(enumerate(rows)))
        block.goal = pyo.Objective(expr=z, sense=pyo.maximize)

    m.goal = pyo.Objective(expr=m.x[1] + 3 * m.f[1].z + 3 * m.f[2].z)
    assert NewFactory("dirnbhd").solve(m).incumbent_objective == pytest.approx(18.5)
    assert values_of(m) == pytest.approx({"x[1]": 2, "x[2]": 8, "f[1].z": 5.5, "f[2].z": 0})


def test_an_equality_budget_needs_integer_transfers():
    model = two_regions()
    model.budget.set_value(model.budget.body == 8)
    with pytest.raises(ModelError, match=r"integer.*'budget' is an equality.*<="):
        solve(model)
    with pytest.raises(MethodError, match=r"method='paper' does not apply.*'budget' is an equality"):
        solve(model, method="paper")
    model.x.domain = WHOLE
    pyo.assert_optimal_termination(solve(model))
    assert (model.x["north"].value, model.x["south"].value, pyo.value(model.welfare)) == (3, 5, 11)


@pytest.mark.parametrize("new_factory", [False, True])
@pytest.mark.parametrize("follower_domain", [pyo.Integers, pyo.Reals], ids=["transfer", "general"])
def test_results_display_as_a_table_in_jupyter(follower_domain, new_factory):
    from pyomo.contrib.solver.common.factory import SolverFactory

    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    m.town = Follower()
    m.town.y = pyo.Var(domain=follower_domain, bounds=(0, 9))
    m.town.limit = pyo.Constraint(expr=m.town.y <= m.x)
    m.town.goal = pyo.Objective(expr=-m.town.y)
    m.goal = pyo.Objective(expr=-7 * m.town.y)
    html = (SolverFactory if new_factory else pyo.SolverFactory)("dirnbhd").solve(m)._repr_html_()
    assert "<table" in html and "town" in html and "21" in html

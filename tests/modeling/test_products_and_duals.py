"""Models with products, quadratic followers and duals, as users write, copy, save and stop them."""

import json
import math
import pickle
import random
import runpy
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from reference_data import REFERENCE, needs_reference

import bilevel_pyomo
from bilevel_pyomo import Follower, MethodError, ModelError, dual_of, high_point_relaxation, one_level_reformulation
from bilevel_pyomo.modeling.reader import ModelWarning


def solve(model, **options):
    return pyo.SolverFactory("dirnbhd").solve(model, **options)


def proved(model, **options):
    answer = solve(model, **options).answer
    assert answer.status == "optimal", answer.message
    assert answer.bound == answer.objective
    return pytest.approx(answer.objective, rel=1e-7, abs=1e-7)


def market(**price_options):
    """Offering 50 keeps the price at 80, for a profit of 3000."""
    m = pyo.ConcreteModel()
    m.offer = pyo.Var(bounds=(0, 100))
    m.f = f = Follower()
    f.sold = pyo.Var(domain=pyo.NonNegativeReals)
    f.rival = pyo.Var([10, 35, 80], bounds={10: (0, 50), 35: (0, 60), 80: (0, 200)})
    f.offered = pyo.Constraint(expr=f.sold <= m.offer)
    f.balance = pyo.Constraint(expr=f.sold + sum(f.rival.values()) == 160)
    f.cost = pyo.Objective(expr=sum(price * amount for price, amount in f.rival.items()))
    m.price = dual_of(f.balance, **price_options)
    m.profit = pyo.Objective(expr=(m.price - 20) * f.sold, sense=pyo.maximize)
    return m


def shop(domain=pyo.Reals, most=10):
    """The buyer takes one unit at any price up to 4, where it is indifferent."""
    m = pyo.ConcreteModel()
    m.price = pyo.Var(domain=domain, bounds=(0, most))
    m.f = f = Follower()
    f.bought = pyo.Var(bounds=(0, 1))
    f.gain = pyo.Objective(expr=(4 - m.price) * f.bought, sense=pyo.maximize)
    m.revenue = pyo.Objective(expr=m.price * f.bought, sense=pyo.maximize)
    return m


def duopoly(slope=1):
    """Stackelberg's: the leader makes 6 / slope, and the follower half of that."""
    m = pyo.ConcreteModel()
    m.q = pyo.Var(domain=pyo.NonNegativeReals)
    m.f = f = Follower()
    f.q = pyo.Var(domain=pyo.NonNegativeReals)
    f.profit = pyo.Objective(expr=(12 - slope * (m.q + f.q)) * f.q, sense=pyo.maximize)
    m.profit = pyo.Objective(expr=(12 - slope * (m.q + f.q)) * m.q, sense=pyo.maximize)
    return m


def tariff(money=1, energy=1, hours=6, homes=3):
    """A retailer sets hourly prices under a cap on their mean, and homes shift their use at a quadratic discomfort."""
    rng, m = random.Random(1), pyo.ConcreteModel()
    m.price = pyo.Var(range(hours), bounds=(0, 0.5 * money))
    m.cap = pyo.Constraint(expr=sum(m.price.values()) <= 0.25 * money * hours)
    m.home = Follower(range(homes))
    for f in m.home.values():
        habit = [rng.uniform(0.5, 3) * energy for _ in m.price]
        weight = rng.uniform(0.02, 0.1) * money / energy
        f.use = pyo.Var(range(hours), bounds=(0, 5 * energy))
        f.need = pyo.Constraint(expr=sum(f.use.values()) >= 0.9 * sum(habit))
        f.cost = pyo.Objective(expr=sum(m.price[h] * f.use[h] + weight * (f.use[h] - habit[h]) ** 2 for h in m.price))
    margins = [m.price[h] - rng.uniform(0.05, 0.3) * money for h in m.price]
    profit = sum(margins[h] * f.use[h] for h in m.price for f in m.home.values())
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def test_a_quadratic_follower_gets_its_answer_and_its_value():
    m = duopoly()
    answer = solve(m).answer
    assert (answer.objective, m.q.value, m.f.q.value) == pytest.approx((18, 6, 3), abs=1e-3)
    assert answer.followers == {"f": pytest.approx(9, abs=1e-2)}
    assert answer.method in answer.message.replace("Optimality", "optimality")
    assert proved(duopoly(), tie_break="pessimistic") == 18  # Its answer is unique.


@pytest.mark.parametrize("copy", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_dual_follows_its_constraint_into_copies(copy):
    m = copy(market())
    assert proved(m) == 3000
    assert (m.price.value, m.f.sold.value) == (80, 50)


@pytest.mark.parametrize("unit", [1e3, 1e6, 1e9])
def test_quantities_may_be_counted_in_small_units(unit):
    m = market()
    for variable in (m.offer, *m.f.rival.values()):
        variable.setub(variable.ub * unit)
    m.f.balance.set_value(m.f.sold + sum(m.f.rival.values()) == 160 * unit)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert proved(m, time_limit=20) == 3000 * unit
    assert (m.price.value, m.dual[m.f.balance], m.f.sold.value) == pytest.approx((80, 80, 50 * unit))


@pytest.mark.parametrize("slope", [1e-3, 1e-6])
def test_quantities_that_only_a_square_limits_may_be_large(slope):
    assert proved(duopoly(slope)) == 18 / slope


@pytest.mark.parametrize(("money", "energy"), [(1e4, 1), (1e6, 1), (1, 1e4)])
def test_the_units_of_a_tariff_change_nothing(money, energy):
    assert proved(tariff(money, energy), time_limit=20) == solve(tariff()).answer.objective * money * energy


def test_the_first_answer_for_a_tariff_already_makes_a_profit():
    reports = []
    solve(tariff(), progress=reports.append)
    assert next(report.objective for report in reports if report.objective is not None) > 0


def test_a_large_tariff_does_not_crash_the_process():
    """With its default ordering, the Ipopt inside SCIP corrupts memory at this size."""
    script = (
        f"import runpy, sys; sys.path[:0] = {sys.path!r}; names = runpy.run_path({__file__!r}); "
        "print(names['solve'](names['tariff'](hours=24, homes=100), time_limit=20).answer.status)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() in ("feasible", "optimal")


@pytest.mark.parametrize("cap", [3 * 0.7, 234.1 / 100])
def test_a_price_stays_within_a_cap_that_is_just_below_a_short_decimal(cap):
    m = shop(most=cap)
    assert proved(m) == cap
    assert m.price.value <= cap


def test_bounds_on_a_dual_restrict_the_leader():
    assert proved(market(bounds=(0, 70))) == 2500  # At 50, every price from 35 to 80 clears the market.
    assert solve(market(bounds=(90, None))).answer.status == "infeasible"


def test_an_unbounded_dual_is_an_unbounded_leader_unless_it_has_a_bound():
    for most, status, objective in [(None, "unbounded", None), (500, "optimal", 48000)]:
        m = market(bounds=(None, most))
        m.f.rival[80].setub(0)
        m.f.rival[35].setub(10)
        answer = solve(m).answer
        assert (answer.status, answer.objective) == (status, objective)


ROWS = [
    lambda y, p: y[0] + 2 * y[1] >= 3,
    lambda y, p: p <= y[0] + 2 * y[1],
    lambda y, p: p == y[0] + 2 * y[1],
    lambda y, p: y[0] + 2 * y[1] == p,
    lambda y, p: y[0] >= 3 - 2 * y[1],
    lambda y, p: 3000 - 2000 * y[1] == 1000 * y[0],
    lambda y, p: (3, y[0] + 2 * y[1], 7),
    lambda y, p: (-7, -y[0] - 2 * y[1], -3),
]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("row", ROWS)
def test_duals_have_the_signs_of_pyomos_suffix(row, sense):
    def fill(block):
        block.y, block.p = pyo.Var([0, 1], bounds=(0, 9)), pyo.Param(initialize=3, mutable=True)
        block.row = pyo.Constraint(expr=row(block.y, block.p))
        block.goal = pyo.Objective(expr=int(sense) * (50 * block.y[0] + 70 * block.y[1]), sense=sense)

    alone, m = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.f = Follower()
    fill(alone), fill(m.f)
    alone.dual, m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("highs").solve(alone)
    expected = pytest.approx(alone.dual[alone.row])
    m.goal = pyo.Objective(expr=m.f.y[0])
    solve(m)
    assert m.dual[m.f.row] == expected
    m.price = dual_of(m.f.row)
    solve(m)
    assert (m.price.value, m.dual[m.f.row]) == (expected, expected)


def test_the_suffix_agrees_with_the_dual_that_the_leader_chose_on_every_way_of_loading():
    m = market(bounds=(0, 70))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solve(m, load_solutions=False)
    assert not m.dual
    m.solutions.load_from(results)
    assert (m.dual[m.f.balance], m.dual[m.f.offered]) == pytest.approx((70, -70))
    m.dual.clear()
    results = SolverFactory("dirnbhd").solve(m)
    assert m.dual[m.f.balance] == results.solution_loader.get_duals([m.f.balance])[m.f.balance] == pytest.approx(70)


def test_an_integer_follower_leaves_the_suffix_empty_and_says_so():
    m = shop()
    m.f.bought.domain, m.dual = pyo.Binary, pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.f.row = pyo.Constraint(expr=m.f.bought <= 1)
    with pytest.warns(ModelWarning, match="follower f has integer variables"):
        assert proved(m) == 4
    assert not m.dual


def test_duals_of_a_list_of_an_abstract_model_and_of_skipped_rows():
    m = pyo.AbstractModel()
    m.hours, m.f = pyo.RangeSet(3), Follower()
    m.f.y = pyo.Var(m.hours, bounds=(0, 9))
    m.f.need = pyo.Constraint(m.hours, rule=lambda f, t: f.y[t] >= t if t < 3 else pyo.Constraint.Skip)
    m.f.goal = pyo.Objective(rule=lambda f: sum(5 * t * f.y[t] for t in f.y))
    m.price = dual_of(m.f.need)
    m.goal = pyo.Objective(rule=lambda m: m.price[1] + m.price[2])
    m = m.create_instance()
    assert proved(m) == 15
    m.f.more = pyo.ConstraintList()
    m.f.more.add(m.f.y[3] >= 1)
    m.more = dual_of(m.f.more)
    m.goal.expr += m.more[1]
    assert proved(m) == 30
    m.goal.expr += m.price[3]
    with pytest.raises(ModelError, match=r"'price\[3\]' is in use, but its constraint is skipped"):
        solve(m)


def add(block, component):
    block.add_component("extra", component)
    return component


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.f.cost.set_value(-(m.f.sold**2)), "objective of follower f is not convex.*f.sold"),
        (lambda m: m.f.cost.set_value(m.f.sold * m.f.rival[10]), "objective of follower f is not convex"),
        (lambda m: add(m.f, pyo.Constraint(expr=m.f.sold**2 >= 1)), "constraint f.extra of follower f is not convex"),
        (lambda m: add(m.f, pyo.Constraint(expr=m.f.sold**2 == 1)), "constraint f.extra of follower f is not convex"),
        (lambda m: m.profit.set_value(m.price * m.offer * m.f.sold), "'profit' has the nonlinear term"),
        (lambda m: setattr(m.f.sold, "domain", pyo.Integers), "'price' is a dual.*integer variable f.sold"),
        (lambda m: add(m.f, pyo.Constraint(expr=m.f.sold <= m.price)), "a follower uses the dual 'price'"),
        (lambda m: add(m.f, dual_of(m.f.offered)), "'f.extra' is declared in a follower"),
        (
            lambda m: m.add_component("d", dual_of(add(m, pyo.Constraint(expr=m.offer <= 9)))),
            "constraint of the leader",
        ),
        (lambda m: m.price.fix(3), "'price' is fixed"),
        (lambda m: m.f.balance.deactivate(), "'price' is in use, but its constraint"),
        (lambda m: dual_of(m.f.sold), "takes a Constraint"),
        (lambda m: pyo.TransformationFactory("core.scale_model").apply_to(m), "would change what the dual 'price'"),
        (lambda m: solve(m, tie_break="pessimistic"), "pessimistic.*the leader uses the dual price"),
    ],
)
def test_refusals_name_the_place(spoil, message):
    m = market()
    with pytest.raises(ModelError, match=message):
        spoil(m)
        solve(m)
    assert m.offer.value is None


def test_a_product_with_another_followers_variable_is_refused():
    m = duopoly()
    m.g = Follower()
    m.g.q = pyo.Var(bounds=(0, 1))
    m.g.goal = pyo.Objective(expr=m.g.q * m.f.q)
    with pytest.raises(ModelError, match="a variable of the other follower 'f'"):
        solve(m)


def test_pessimistic_prices_need_steps():
    assert (proved(shop(pyo.Integers)), proved(shop(pyo.Integers), tie_break="pessimistic")) == (4, 3)
    assert proved(shop(most=None)) == 4
    with pytest.raises(ModelError, match=r"pessimistic.*continuous variable price"):
        solve(shop(), tie_break="pessimistic")


@pytest.mark.parametrize("satiety", [0, 0.05])
def test_a_captive_buyer_makes_the_revenue_unbounded(satiety):
    m = shop(most=None)
    m.f.bought.setlb(0.5)
    m.f.gain.set_value(m.f.gain.expr - satiety * m.f.bought**2)
    assert solve(m).answer.status == "unbounded"


def test_rows_that_only_touch_get_no_wrong_proof():
    """At x = 0 the disk is one point, and no multiplier exists."""
    m = pyo.ConcreteModel()
    m.x, m.f = pyo.Var(bounds=(0, 1)), Follower()
    m.f.y = pyo.Var(bounds=(-5, 5))
    m.f.disk, m.f.goal = pyo.Constraint(expr=m.f.y**2 <= m.x), pyo.Objective(expr=m.f.y)
    m.goal = pyo.Objective(expr=m.x - m.f.y)
    answer = solve(m).answer
    assert answer.stopped_by == "precision" or answer.objective == pytest.approx(0, abs=1e-6)
    assert answer.bound is None or answer.bound <= 1e-6
    m.x.setlb(0.25)
    assert solve(m).answer.objective == pytest.approx(0.75, abs=1e-6)


def test_numbers_beyond_the_engines_get_no_proof():
    m = market()
    m.f.rival[80].setub(None)
    m.f.cost.set_value(m.f.cost.expr + 1e12 * m.f.rival[80])
    answer = solve(m).answer
    assert (answer.stopped_by, answer.bound) == ("precision", None)
    assert "span more than nine orders" in answer.message
    assert answer.message.endswith("there is no bound.")


def test_what_takes_only_linear_models_says_so(tmp_path):
    with pytest.raises(ModelError, match=r"'revenue' has the nonlinear term price\*f.bought, but only a linear"):
        bilevel_pyomo.write_mps(shop(), tmp_path / "shop.mps")
    assert not list(tmp_path.iterdir())
    with pytest.raises(MethodError, match="does not apply"):
        solve(shop(), method="paper")


def test_the_high_point_relaxation_frees_a_dual():
    m = market(bounds=(0, 90))
    m.profit.set_value(m.price + m.f.sold)
    relaxed = high_point_relaxation(m)
    pyo.SolverFactory("highs").solve(relaxed)
    assert (pyo.value(relaxed.profit), proved(m)) == (190, 135)


def test_results_are_pickled_shown_and_saved(tmp_path):
    for results in (solve(market()), SolverFactory("dirnbhd").solve(market())):
        copy = pickle.loads(pickle.dumps(results))
        assert copy.answer.variables["price"] == 80
        assert "price" in copy._repr_html_()
        for name in ("result.json", "result.html", "result.xlsx"):
            bilevel_pyomo.write_solution(results, tmp_path / name)
        assert json.loads((tmp_path / "result.json").read_text())["variables"]["price"] == 80


@pytest.mark.parametrize(("build", "optimum"), [(market, 3000), (shop, 4), (duopoly, 18)])
def test_the_one_level_reformulation_is_an_ordinary_model(build, optimum, tmp_path):
    import pyscipopt

    m = build()
    single = pickle.loads(pickle.dumps(one_level_reformulation(m).clone()))
    single.write(str(tmp_path / "single.nl"))
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "single.nl"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(optimum, rel=1e-5)
    assert set(single.variable) == {variable.name for variable in m.component_data_objects(pyo.Var)}


def test_an_integer_follower_has_a_one_level_reformulation_only_on_a_network():
    m = shop()
    m.f.bought.domain = pyo.Binary
    single = one_level_reformulation(m)
    pyo.SolverFactory("highs").solve(single)
    assert pyo.value(single.objective) == pytest.approx(4)
    m.f.other = pyo.Var(domain=pyo.Binary)
    m.f.purse = pyo.Constraint(expr=2 * m.f.bought + 3 * m.f.other <= 4)
    with pytest.raises(ModelError, match="follower f has integer variables"):
        one_level_reformulation(m)


def test_the_pyomo_command_writes_duals(tmp_path):
    (tmp_path / "model.py").write_text(f"import runpy\nmodel = runpy.run_path({__file__!r})['market']()\n")
    arguments = ["solve", "--solver=dirnbhd", "--solver-suffix=dual", "--summary", "--results-format=json", "model.py"]
    script = f"import sys, bilevel_pyomo; sys.path += {sys.path!r}; import pyomo.scripting.pyomo_main as m; m.main()"
    subprocess.run([sys.executable, "-c", script, *arguments], cwd=tmp_path, check=True, capture_output=True)
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Variable"]["price"]["Value"] == solution["Constraint"]["f.balance"]["Dual"] == 80


@needs_reference
def test_reference_models():
    folder = REFERENCE / "models"
    load = runpy.run_path(str(folder / "load.py"))["load"]
    for path in sorted([*folder.glob("basblib-*.json"), *folder.glob("small-*.json")]):
        model, facts = load(path)
        try:
            answer = solve(model, tie_break=facts.get("tie_break", "optimistic"), time_limit=60).answer
        except ModelError:
            assert "may_refuse" in facts, path.name
            continue
        if "may_refuse" not in facts or answer.status == "optimal":
            assert answer.status == "optimal", path.name
            assert math.isclose(answer.objective, facts["optimum"], rel_tol=1e-7, abs_tol=1e-6), path.name

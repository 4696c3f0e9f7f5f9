import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo_models import classify, two_regions, values_of

from bilevel_pyomo import DataError, Follower, ModelError, to_pyomo
from bilevel_pyomo.modeling.reader import read_model


def row_of(model, name):
    linear = read_model(model).linear
    r = linear.row_names.index(name)
    part = slice(linear.starts[r], linear.starts[r + 1])
    terms = {linear.column_names[j]: c for j, c in zip(linear.columns[part], linear.coefficients[part], strict=True)}
    return linear.row_lower[r], terms, linear.row_upper[r]


@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (lambda m: m.a + 1000000 <= m.b + 1000000.1, (-math.inf, {"a": 1, "b": -1}, 0.1)),
        (lambda m: m.a <= m.big - m.million, (-math.inf, {"a": 1}, 0.1)),
        (lambda m: (m.big - m.million) * m.a >= 2, (2, {"a": 0.1}, math.inf)),
        (lambda m: m.big * m.a + m.b <= m.million * m.a, (-math.inf, {"a": 0.1, "b": 1}, 0)),
        (lambda m: 0.1 * m.a + 0.2 * m.a + m.b == 0.3 * m.a + 1, (1, {"b": 1}, 1)),
        (lambda m: m.a + 1000 + 1 / 3 <= 1000, (-math.inf, {"a": 1}, -1 / 3)),
        (lambda m: m.a + 70_000_000 <= 69_999_999, (-math.inf, {"a": 1}, -1)),
        (lambda m: (1000000, m.a + m.big, 1000001), (-0.1, {"a": 1}, 0.9)),
        (lambda m: (None, m.a, 3), (-math.inf, {"a": 1}, 3)),
        (lambda m: -(m.a - 2 * (m.b + 1)) / m.two <= 0, (-math.inf, {"a": -0.5, "b": 1}, -1)),
        (lambda m: m.two**2 * m.a + m.b ** (m.two - 1) <= pyo.sqrt(m.two + 2), (-math.inf, {"a": 4, "b": 1}, 2)),
        (lambda m: pyo.Expr_if(m.two >= 1, m.a, m.b**2) <= 1, (-math.inf, {"a": 1}, 1)),
        (lambda m: (m.two - 2) * (m.a * m.b) + m.a <= 1, (-math.inf, {"a": 1}, 1)),
        (lambda m: np.float32(2) * m.a + np.int64(3) * m.b <= np.float64(1), (-math.inf, {"a": 2, "b": 3}, 1)),
        (lambda m: (1e9 + 0.35 - 1e9) * m.a <= 1000000.1 - 1000000, (-math.inf, {"a": 0.35}, 0.1)),
        (lambda m: (1 + 2**-30) * m.a <= 5 - 1e-9, (-math.inf, {"a": 1 + 2**-30}, 5 - 1e-9)),
        (lambda m: m.a <= 1e30, (-math.inf, {"a": 1}, math.inf)),
        (lambda m: m.a <= m.b + math.inf, (-math.inf, {"a": 1, "b": -1}, math.inf)),
    ],
)
def test_a_row_is_read_as_meant(write, expected):
    m = two_regions()
    m.a, m.b, m.two = pyo.Var(), pyo.Var(), pyo.Var()
    m.two.fix(2)
    m.big, m.million = pyo.Param(initialize=1000000.1, mutable=True), pyo.Param(initialize=1e6, mutable=True)
    m.row = pyo.Constraint(expr=write(m))
    assert row_of(m, "row") == expected


def test_a_range_with_a_variable_end_becomes_two_rows():
    m = two_regions()
    m.row = pyo.Constraint(expr=pyo.inequality(1, m.x["north"], m.x["south"] + 2))
    assert row_of(m, "row.lower") == (1, {"x[north]": 1}, math.inf)
    assert row_of(m, "row.upper") == (-math.inf, {"x[north]": 1, "x[south]": -1}, 2)


def test_a_recurrence_of_named_expressions():
    m = two_regions()
    m.stock = pyo.Expression(range(41))
    m.stock[0] = m.x["north"] + 1
    for year in range(40):
        m.stock[year + 1] = m.stock[year] + m.stock[year]
    m.row = pyo.Constraint(expr=m.stock[40] <= 0)
    assert row_of(m, "row") == (-math.inf, {"x[north]": 2**40}, -(2**40))


def test_an_abstract_follower_takes_its_own_data():
    m = pyo.AbstractModel()
    m.x = pyo.Var(domain=pyo.NonNegativeReals)
    m.land = pyo.Block()
    m.land.f = f = Follower()
    f.cost, f.y = pyo.Param(), pyo.Var(domain=pyo.Binary)
    f.limit = pyo.Constraint(rule=lambda f: f.cost * f.y <= f.model().x)
    f.goal = pyo.Objective(rule=lambda f: -f.y)
    m.goal = pyo.Objective(rule=lambda m: -m.land.f.y)
    instance = m.create_instance({None: {"land": {None: {"f": {None: {"cost": {None: 2.5}}}}}}})
    (region,) = classify(instance).problem.regions
    assert (region.name, region.uses.tolist(), region.center_value.tolist()) == ("land.f", [[2.5]], [1])


def test_a_disjunction_is_read_once_it_is_transformed():
    m = two_regions()
    f = m.region["north"]
    f.either = Disjunction(expr=[[f.y[0] <= 0], [f.y[1] <= 0]])
    pyo.TransformationFactory("gdp.bigm").apply_to(f)
    m.money = 14
    assert pyo.SolverFactory("dirnbhd").solve(m).answer.objective == pyo.value(m.welfare) == 14
    assert [disjunct.binary_indicator_var.value for disjunct in f.either.disjuncts] == [0, 1]


def test_names_are_pyomo_s_own():
    m = two_regions()
    m.odd = pyo.Block([("Łódź", 1), ("a,b", 2.5)])
    for block in m.odd.values():
        block.add_component("two words", pyo.Var(["1", 1, "it's"]))
    reading = read_model(m)
    assert reading.linear.column_names == [variable.name for variable in reading.variables]
    assert len(set(reading.linear.column_names)) == 12


def test_ownership_goes_by_declaration():
    m = two_regions()
    north = m.region["north"]
    north.alias = pyo.Reference(m.x[:])
    m.alias = pyo.Reference(m.region[:].y[0])
    m.all_regions = pyo.Reference(m.region[:])
    north.off = pyo.Block()
    north.off.used, north.off.unused = pyo.Var(), pyo.Var()
    north.off.deactivate()
    north.uses_it = pyo.Constraint(expr=north.off.used <= 1)
    linear = read_model(m).linear
    owners = dict(zip(linear.column_names, linear.column_owner.tolist(), strict=True))
    assert owners == {
        "x[north]": -1, "x[south]": -1, "region[north].y[0]": 0, "region[north].y[1]": 0,
        "region[south].y[0]": 1, "region[south].y[1]": 1, "region[north].off.used": 0,
    }  # fmt: skip


def test_clone_and_pickle_give_the_same_problem():
    model = two_regions()
    assert classify(pickle.loads(pickle.dumps(model.clone()))).problem == classify(model).problem


def test_a_general_problem_survives_the_way_to_pyomo_and_back():
    m = two_regions()
    m.z = pyo.Var(bounds=(-1.5, None))
    m.equal = pyo.Constraint(expr=m.z + m.region["north"].y[0] == 1)
    m.region["south"].band = pyo.Constraint(expr=(0, m.z - m.region["south"].y[1], 2))
    m.welfare.set_value(4 - m.z)
    m.welfare.sense = pyo.minimize
    first = read_model(m).linear
    rebuilt = to_pyomo(first)
    assert row_of(rebuilt, "rows[equal]") == (
        1, {"x[z]": 1, "follower['region[north]'].y['region[north].y[0]']": 1}, 1,
    )  # fmt: skip
    second = read_model(rebuilt).linear
    for fields in (("column_owner", "lower", "upper", "integer"), ("row_owner", "row_lower", "row_upper")):
        tables = [sorted(zip(*(getattr(linear, f) for f in fields), strict=True)) for linear in (first, second)]
        assert tables[0] == tables[1]
    assert (second.objective.constant, second.objective.maximize) == (4, False)
    assert [objective.maximize for objective in second.follower_objectives] == [True, True]


def add(block, name, component):
    block.add_component(name, component)
    return component


def row(block, expression):
    add(block, "bad", pyo.Constraint(expr=expression))


OTHER_MODEL = two_regions()
REFUSALS = [
    (
        lambda m, f: row(f, f.y[0] * m.x["north"] ** 2 <= 1),
        ModelError,
        r"north\].bad' has the nonlinear term .*y\[0\]\*x",
    ),
    (lambda m, f: m.welfare.set_value(pyo.log(f.y[0] + 1)), ModelError, "'welfare' has the nonlinear term log"),
    (lambda m, f: row(m, 1 / m.x["north"] <= 1), ModelError, "'bad' has the nonlinear"),
    (lambda m, f: add(f, "deep", Follower()), ModelError, r"'region\[north\].deep' is nested in .*'region\[north\]'"),
    (lambda m, f: row(f, f.y[0] <= m.region["south"].y[0]), ModelError, r"bad' uses 'region\[south\].y\[0\]'"),
    (lambda m, f: f.benefit.set_value(m.region["south"].y[0]), ModelError, "benefit' uses .* must be independent"),
    (lambda m, f: m.welfare.deactivate(), ModelError, "the leader has no active objective"),
    (lambda m, f: f.benefit.deactivate(), ModelError, r"'region\[north\]' has no active objective"),
    (lambda m, f: add(f, "more", pyo.Objective(expr=f.y[0])), ModelError, r"2 active objectives.*north\].more"),
    (lambda m, f: m.region.deactivate(), ModelError, "no active Follower"),
    (lambda m, f: f.deactivate(), ModelError, r"'welfare' uses .* 'region\[north\]' is not active"),
    (lambda m, f: row(m, OTHER_MODEL.x["north"] <= 1), ModelError, "'bad' uses .* not part of this model"),
    (lambda m, f: add(f, "z", pyo.Var(domain=pyo.RangeSet(0, 6, 2))), ModelError, "domain of .*z'"),
    (lambda m, f: add(f, "one", pyo.SOSConstraint(var=f.y, sos=1)), ModelError, "one' is of type SOSConstraint"),
    (lambda m, f: add(m, "either", Disjunction(expr=[[f.y[0] <= 0], [f.y[1] <= 0]])), ModelError, "'either.*Disjunct"),
    (lambda m, f: m.money.set_value(math.nan), DataError, "'budget' .*NaN"),
    (lambda m, f: m.money.set_value(-math.inf), DataError, "'budget' .*infinite"),
    (lambda m, f: row(f, math.nan * f.y[0] <= 1), DataError, r"bad' the coefficient of .*y\[0\]' is nan"),
    (lambda m, f: m.welfare.set_value(math.inf * f.y[0]), DataError, "'welfare' the coefficient .* is inf"),
    (lambda m, f: m.welfare.set_value(f.y[0] + math.nan), DataError, "'welfare' .*NaN"),
    (lambda m, f: f.y[0].setub(math.nan), DataError, r"bound of 'region\[north\].y\[0\]'"),
    (lambda m, f: f.y[0].fix(), DataError, r"y\[0\]' has no value"),
    (lambda m, f: row(m, f.y[0] <= add(m, "p", pyo.Param(mutable=True))), DataError, "'bad' .*'p' has no value"),
    (lambda m, f: row(m, f.y[0] / (m.money - 7) <= 1), DataError, "'bad' .*division by zero"),
    (lambda m, f: row(m, f.y[0] <= add(m, "e", pyo.Expression())), DataError, "'bad' .*empty"),
]


@pytest.mark.parametrize(("spoil", "error", "message"), REFUSALS)
def test_a_bad_model_is_refused_by_name_and_left_alone(spoil, error, message):
    model = two_regions()
    model.x["north"].value = 1.5
    spoil(model, model.region["north"])
    before = values_of(model)
    with pytest.raises(error, match=message):
        pyo.SolverFactory("dirnbhd").solve(model)
    assert values_of(model) == before


@pytest.mark.parametrize(
    ("thing", "message"),
    [(pyo.AbstractModel(), "create_instance"), (OTHER_MODEL.region["north"], "is a follower"), ("x.py", "not str")],
)
def test_only_a_concrete_model_is_read(thing, message):
    with pytest.raises(ModelError, match=message):
        read_model(thing)

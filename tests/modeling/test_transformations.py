"""After any of Pyomo's transformations, a model has its right value or is refused."""

import itertools
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp, mpec, network
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.repn.beta.matrix import compile_block_linear_constraints
from pyomo_models import greedy_follower, optimum

from bilevel_pyomo import Follower, ModelError
from bilevel_pyomo.modeling.reader import read_model

LOGIC = ["core.logical_to_linear", "contrib.logical_to_disjunctive gdp.bigm", "gdp.bigm", "gdp.hull"]


def transformed(model, names, **options):
    for name in names.split():
        pyo.TransformationFactory(name).apply_to(model, **options)
    return model


def random_rule(random):
    """A rule on four Booleans, as a function that suits both Pyomo's and Python's."""
    picks, flips = random.permutation(4)[:3], random.random(3) < 0.5
    kind = random.integers(3)

    def for_pyomo(booleans):
        a, b, c = (~booleans[k] if flip else booleans[k] for k, flip in zip(picks, flips, strict=True))
        return [pyo.implies(a, b), pyo.lor(a, pyo.land(b, c)), pyo.equivalent(a, pyo.lor(b, c))][kind]

    def holds(values):
        a, b, c = (values[k] != flip for k, flip in zip(picks, flips, strict=True))
        return [not a or b, a or (b and c), a == (b or c)][kind]

    return for_pyomo, holds


@pytest.mark.parametrize("names", LOGIC)
@pytest.mark.parametrize("seed", range(6))
def test_logical_rules_across_levels_against_enumeration(names, seed):
    random = np.random.default_rng(seed)
    (leader_rule, leader_holds), (follower_rule, follower_holds) = random_rule(random), random_rule(random)
    worth, taste = random.integers(-9, 10, 4), random.permutation([1, -2, 4])[:2]
    best = None
    for move in itertools.product([0, 1], repeat=2):
        options = [move + own for own in itertools.product([0, 1], repeat=2) if follower_holds(move + own)]
        answer = max(options, key=lambda values: taste @ values[2:], default=None)
        if answer and leader_holds(answer) and (best is None or worth @ answer > best):
            best = worth @ answer

    m = pyo.ConcreteModel()
    m.permit, m.f = pyo.BooleanVar([0, 1]), Follower()
    m.f.build = pyo.BooleanVar([0, 1])
    booleans = [*m.permit.values(), *m.f.build.values()]
    m.law = pyo.LogicalConstraint(expr=leader_rule(booleans))
    m.f.law = pyo.LogicalConstraint(expr=follower_rule(booleans))
    m.f.mention_all = pyo.LogicalConstraint(expr=pyo.atleast(0, *booleans))
    m = pickle.loads(pickle.dumps(transformed(m, names).clone()))
    binaries = [boolean.get_associated_binary() for boolean in (*m.permit.values(), *m.f.build.values())]
    m.goal = pyo.Objective(expr=pyo.sum_product(worth.tolist(), binaries, index=range(4)), sense=pyo.maximize)
    m.f.goal = pyo.Objective(expr=pyo.sum_product(taste.tolist(), binaries[2:], index=range(2)), sense=pyo.maximize)
    assert optimum(m) == best


@pytest.mark.parametrize("names", LOGIC)
def test_the_negation_of_the_leader_s_boolean_serves_several_followers(names):
    m = pyo.ConcreteModel()
    m.ban, m.f = pyo.BooleanVar(), Follower([0, 1])
    for f in m.f.values():
        f.y, f.build = pyo.Var(domain=pyo.Binary), pyo.BooleanVar()
        f.build.associate_binary_var(f.y)
        f.law = pyo.LogicalConstraint(expr=f.build.implies(~m.ban))
        f.goal = pyo.Objective(expr=f.y, sense=pyo.maximize)
    m.harm = pyo.Objective(expr=10 * m.f[0].y - 3 * m.f[1].y)
    assert optimum(transformed(m, names)) == 0


def test_a_binary_that_the_user_declared_keeps_its_level():
    m = greedy_follower()
    m.wish, m.f.flag = pyo.BooleanVar(), pyo.Var(domain=pyo.Binary)
    m.wish.associate_binary_var(m.f.flag)
    m.law = pyo.LogicalConstraint(expr=~m.wish)
    linear = read_model(transformed(m, "gdp.bigm")).linear
    assert linear.column_owner[linear.column_names.index("f.flag")] == 0


@pytest.mark.parametrize("names", ["gdp.bigm", "gdp.hull", "gdp.mbigm", "gdp.bound_pretransformation gdp.bigm"])
@pytest.mark.parametrize(("level", "expected"), [("f", 4), ("", 1)])
def test_a_disjunction_binds_the_level_that_declares_it(names, level, expected):
    m = greedy_follower()
    m.x.setub(4)
    m.goal.set_value(m.x)
    (m.component(level) or m).either = gdp.Disjunction(expr=[[m.f.y <= 1], [m.f.y >= 5]])
    options = {"solver": pyo.SolverFactory("highs")} if names == "gdp.mbigm" else {}
    assert optimum(transformed(m, names, **options)) == expected


def test_the_leader_s_row_does_not_slip_into_the_follower_s_disjunction():
    m = greedy_follower()
    m.goal.set_value(m.x)
    m.cap = pyo.Constraint(expr=m.f.y <= 3)
    m.f.either = gdp.Disjunction(expr=[[m.f.y <= 1], [m.f.y >= 2]])
    for names in ("gdp.bound_pretransformation gdp.bigm", "contrib.compute_disj_var_bounds gdp.bigm"):
        assert optimum(transformed(m.clone(), names)) == 3, names


def test_fixed_disjuncts():
    m = greedy_follower()
    m.f.either = gdp.Disjunction(expr=[[m.f.y <= 1], [m.f.y >= 4]])
    for disjunct, chosen in zip(m.f.either.disjuncts, (True, False), strict=True):
        disjunct.indicator_var.value = chosen
    assert optimum(transformed(m, "gdp.fix_disjuncts")) == 2


@pytest.mark.parametrize("names", ["gdp.bigm", "gdp.hull"])
def test_disjuncts_and_their_disjunction_must_share_a_level(names):
    m = greedy_follower()
    m.f.side = gdp.Disjunct([0, 1])
    m.f.side[0].low, m.f.side[1].high = pyo.Constraint(expr=m.f.y <= 1), pyo.Constraint(expr=m.f.y >= 4)
    m.either = gdp.Disjunction(expr=list(m.f.side.values()))
    with pytest.raises(ModelError, match=r"'f.side\[0\]' belongs to the follower 'f', but its disjunction to the lead"):
        optimum(transformed(m, names))


PRESOLVE = [
    "contrib.aggregate_vars",
    "contrib.constraints_to_var_bounds",
    "contrib.deactivate_trivial_constraints",
    "contrib.detect_fixed_vars",
    "contrib.integer_to_binary",
    "contrib.propagate_eq_var_bounds",
    "contrib.propagate_fixed_vars",
    "contrib.propagate_zero_sum",
    "contrib.remove_zero_terms",
    "core.scale_model",
    "core.tighten_constraints_from_vars",
]
ROWS = {
    "the leader caps": (lambda m: (m, m.f.y <= 2), 2),
    "the leader pins": (lambda m: (m, m.f.y == 2), 2),
    "the leader pins through a fixed variable": (lambda m: (m, m.f.y == m.two), 2),
    "the leader ties two answers": (lambda m: (m, m.f.y == m.f.w), 3),
    "the leader ties an answer to a move": (lambda m: (m, m.f.y == m.v), 1),
    "the leader wants a zero sum": (lambda m: (m, m.f.y + m.v == 0), 0),
    "the follower caps": (lambda m: (m.f, m.f.y <= 2), 5),
    "the follower ties two answers": (lambda m: (m.f, m.f.y == m.f.w), 5),
    "the follower is tied to a move": (lambda m: (m.f, m.f.y == m.v), 5),
}


@pytest.mark.parametrize("name", PRESOLVE)
@pytest.mark.parametrize("row", ROWS)
def test_presolving_keeps_the_optimum(name, row):
    m = greedy_follower()
    m.v, m.two = pyo.Var(domain=pyo.Integers, bounds=(0, 1)), pyo.Var(domain=pyo.Integers)
    m.f.w = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.two.fix(2)
    m.goal.set_value(m.x)
    m.f.goal.set_value(m.f.y + m.f.w)
    place, expected = ROWS[row]
    block, relation = place(m)
    block.row = pyo.Constraint(expr=relation)
    options = {"relax_integrality": False} if name == "contrib.integer_to_binary" else {}
    assert optimum(pyo.TransformationFactory(name).create_using(m, **options)) == expected


def test_presolving_one_of_the_leader_s_blocks():
    m = greedy_follower()
    m.goal.set_value(m.x)
    m.rules = pyo.Block()
    m.rules.cap, m.rules.floor = pyo.Constraint(expr=m.f.y <= 2), pyo.Constraint(expr=m.x >= 1)
    transformed(m.rules, "contrib.constraints_to_var_bounds")
    assert (m.x.lb, m.f.y.ub, optimum(m)) == (1, 5, 2)


def test_aggregates_and_digits_are_the_follower_s():
    m = greedy_follower()
    m.f.w = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.f.same, m.cap = pyo.Constraint(expr=m.f.w == m.f.y), pyo.Constraint(expr=m.f.w <= 4)
    m.goal.set_value(2 * m.x - m.f.y)
    assert optimum(transformed(m.clone(), "contrib.aggregate_vars")) == 4
    m.f.limit.set_value(2 * m.f.y <= m.x)
    transformed(m, "contrib.integer_to_binary", relax_integrality=True)
    m.x.domain = pyo.Integers
    assert optimum(m) == 8


def test_scaling_and_relaxing():
    m = greedy_follower()
    m.f.limit.set_value(2 * m.f.y <= m.x)
    assert optimum(transformed(m, "core.relax_integer_vars")) == 2.5
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.x, 10), (m.f.y, 0.5), (m.f.limit, -4), (m.f.goal, 7)])
    assert optimum(pyo.TransformationFactory("core.scale_model").create_using(m)) == 2.5


def test_slacks_stay_on_their_level():
    m = greedy_follower()
    m.cap = pyo.Constraint(expr=m.x <= 1)
    for targets in (None, m.f.limit, [m.cap, m.f.limit]):
        with pytest.raises(ModelError, match="one Follower block at a time"):
            transformed(m, "core.add_slack_variables", targets=targets)
    assert optimum(transformed(m, "core.add_slack_variables", targets=[m.cap], add_slack_objective=False)) == 10
    transformed(m.f, "core.add_slack_variables", add_slack_objective=False)
    assert optimum(m) == 15


@pytest.mark.parametrize(
    "name", ["contrib.fourier_motzkin_elimination", "contrib.induced_linearity", "core.nonnegative_vars"]
)
def test_what_gathers_all_rows_in_one_block_is_refused(name):
    with pytest.raises(ModelError, match=f"'{name}' would hand"):
        pyo.TransformationFactory(name).create_using(greedy_follower())


def test_matrices_of_rows():
    m = greedy_follower()
    m.f.matrix = MatrixConstraint([1, -2], [0, 1], [0, 2], [None], [-3], [m.f.y, m.x])
    m.goal.set_value(-m.x)
    assert optimum(m) == -2
    m = greedy_follower()
    compile_block_linear_constraints(m, "matrix")
    with pytest.raises(ModelError, match="'matrix' is a compiled matrix"):
        optimum(m)


PEAK_AT_TWO = {0: 0, 2: 4, 5: 1}


@pytest.mark.parametrize("representation", ["INC", "CC", "DCC", "MC"])
def test_piecewise(representation):
    m = greedy_follower()
    m.f.joy = pyo.Var()
    m.f.goal.set_value(m.f.joy)
    shape = {"pw_pts": list(PEAK_AT_TWO), "f_rule": list(PEAK_AT_TWO.values()), "pw_constr_type": "EQ"}
    m.f.curve = pyo.Piecewise(m.f.joy, m.f.y, pw_repn=representation, **shape)
    assert optimum(m) == 4
    m.f.default = pyo.Piecewise(m.f.joy, m.f.y, **shape)
    with pytest.raises(ModelError, match=r"f\.default.*pw_repn"):
        optimum(m)


@pytest.mark.parametrize("names", ["convex_combination", "multiple_choice", "inner_repn_gdp gdp.bigm", "incremental"])
def test_piecewise_functions(names):
    def with_function_in(level):
        m = greedy_follower()
        curve = (m.component(level) or m).curve = PiecewiseLinearFunction(tabular_data=PEAK_AT_TWO)
        m.f.goal.set_value(curve(m.f.y))
        return m

    assert optimum(transformed(with_function_in("f"), f"contrib.piecewise.{names}")) == 4
    with pytest.raises(ModelError, match="declare the function inside 'f'"):
        transformed(with_function_in(""), f"contrib.piecewise.{names}")


def with_complementarity():
    m = greedy_follower()
    m.f.w = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.f.goal.set_value(m.f.y + m.f.w)
    m.f.one = mpec.Complementarity(expr=mpec.complements(m.f.y >= 0, m.f.w >= 0))
    m.goal.set_value(m.f.y + m.f.w - m.x)
    m.x.setlb(1)
    return m


def test_complementarity_as_a_disjunction():
    assert optimum(transformed(with_complementarity(), "mpec.simple_disjunction gdp.bigm")) == 2


@pytest.mark.parametrize("names", ["", "mpec.standard_form", "mpec.nl"])
def test_complementarity_is_never_dropped(names):
    with pytest.raises(ModelError, match=r"'f\.one' is of type Complementarity"):
        optimum(transformed(with_complementarity(), names))


@pytest.mark.parametrize("name", ["mpec.simple_nonlinear", "mpec.simple_disjunction gdp.binary_multiplication"])
def test_nonconvex_forms_are_refused(name):
    with pytest.raises(ModelError, match="follower f is not convex"):
        optimum(transformed(with_complementarity(), name))


def filling_tank():
    """The follower pumps as fast as the leader allows, for 2 hours."""
    m = pyo.ConcreteModel()
    m.time, m.x, m.f = dae.ContinuousSet(bounds=(0, 2)), pyo.Var(bounds=(0, 3)), Follower()
    m.f.stock, m.f.pump = pyo.Var(m.time, bounds=(0, 99)), pyo.Var(m.time, bounds=(0, 9))
    m.f.stock[0].fix(0)
    m.f.rate = dae.DerivativeVar(m.f.stock, bounds=(-99, 99))
    m.f.flow = pyo.Constraint(m.time, rule=lambda f, t: f.rate[t] == f.pump[t])
    m.f.limit = pyo.Constraint(m.time, rule=lambda f, t: f.pump[t] <= m.x * t / 2)
    m.f.goal = pyo.Objective(expr=m.f.stock[2], sense=pyo.maximize)
    m.goal = pyo.Objective(expr=m.f.stock[2], sense=pyo.maximize)
    return m


def test_differential_equations():
    with pytest.raises(ModelError, match=r"uses 'f\.rate\[0\]'.*discretize"):
        optimum(filling_tank())
    assert optimum(transformed(filling_tank(), "dae.finite_difference", nfe=2)) == pytest.approx(4.5)
    m, collocation = filling_tank(), pyo.TransformationFactory("dae.collocation")
    collocation.apply_to(m, nfe=1, ncp=2)
    assert optimum(m) == pytest.approx(3)
    collocation.reduce_collocation_points(m, var=m.f.pump, ncp=1, contset=m.time)
    assert optimum(m) == pytest.approx(2)


@pytest.mark.parametrize(("level", "expected"), [("f", 5), ("", 3)])
def test_an_arc_binds_the_level_that_declares_it(level, expected):
    m = greedy_follower()
    m.f.w = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.f.goal.set_value(m.f.y + m.f.w)
    m.goal.set_value(m.x)
    m.f.outlet, m.f.inlet = network.Port(initialize={"flow": m.f.y}), network.Port(initialize={"flow": m.f.w})
    (m.component(level) or m).pipe = network.Arc(source=m.f.outlet, destination=m.f.inlet)
    with pytest.raises(ModelError, match=r"network\.expand_arcs"):
        optimum(m)
    assert optimum(transformed(m, "network.expand_arcs")) == expected


def test_the_leader_s_arcs_split_what_the_follower_sends_but_do_not_dictate_it():
    m = greedy_follower()
    m.f.outlet = network.Port(initialize={"flow": (m.f.y, network.Port.Extensive)})
    m.taken = pyo.Var([0, 1], bounds=(0, 5))
    m.inlet = network.Port([0, 1], rule=lambda m, i: {"flow": (m.taken[i], network.Port.Extensive)})
    m.pipe = network.Arc([0, 1], rule=lambda m, i: {"source": m.f.outlet, "destination": m.inlet[i]})
    m.goal.set_value(m.x - 2 * m.f.y)
    assert optimum(transformed(m, "network.expand_arcs")) == 0


def test_an_sos_constraint_in_suffixes_is_refused():
    m = greedy_follower()
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno.update([(m.x, 1), (m.f.y, 1)])
    with pytest.raises(ModelError, match="'sosno' is of type SOSConstraint"):
        optimum(m)

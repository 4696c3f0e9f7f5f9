"""Seeded models with products or duals, and their optimum by trying every whole move on plain HiGHS or SCIP."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt

from bilevel_pyomo import Follower, dual_of

INF = math.inf
_NUDGE = 1e-3  # The data are small whole numbers, so the follower's value has no kink this near to another.


@dataclass(frozen=True)
class Game:
    """Both levels minimize. The functions take numbers, or the variables of Pyomo or of an engine.

    ``rows`` gives ``(left, sense, right)``. ``price`` is the dual of the first row, if ``price_bounds`` are given.
    """

    moves: list  # the largest value of each x
    choices: list  # lower bound, upper bound and integrality of each y
    rows: Callable
    follower_cost: Callable
    leader_cost: Callable
    budget: float = INF
    leader_rows: Callable = lambda x, y: []
    price_bounds: tuple | None = None
    whole_moves: bool = True
    is_curved: bool = False


def dot(numbers, values):
    return sum(number * value for number, value in zip(numbers, values, strict=True))


def relation(left, sense, right):
    return left <= right if sense == "<=" else left >= right if sense == ">=" else left == right


def to_model(game, scale=1):
    """``scale`` multiplies the follower's rows but the first, which may be priced."""
    m = pyo.ConcreteModel()
    domain = pyo.Integers if game.whole_moves else pyo.Reals
    m.x = pyo.Var(range(len(game.moves)), domain=domain, bounds={k: (0, most) for k, most in enumerate(game.moves)})
    m.f = f = Follower()
    f.y = pyo.Var(range(len(game.choices)))
    x, y = list(m.x.values()), list(f.y.values())
    for variable, (lower, upper, is_whole) in zip(y, game.choices, strict=True):
        variable.bounds, variable.domain = (lower, upper), pyo.Integers if is_whole else pyo.Reals
    f.rows, m.rows = pyo.ConstraintList(), pyo.ConstraintList()
    for k, (left, sense, right) in enumerate(game.rows(x, y)):
        f.rows.add(relation((left - right + 0 * y[0]) * (scale if k else 1), sense, 0))
    f.goal = pyo.Objective(expr=game.follower_cost(x, y))
    for row in [(sum(x), "<=", game.budget), *game.leader_rows(x, y)]:
        m.rows.add(relation(*row))
    if game.price_bounds:
        m.price = dual_of(f.rows[1], bounds=game.price_bounds)
    m.goal = pyo.Objective(expr=game.leader_cost(x, y, m.price if game.price_bounds else 0))
    return m


def in_small_units(game, count):
    """The same game, with ``count`` units of each y for one."""

    def back(y):
        return [value / count for value in y]

    return replace(
        game,
        choices=[(lower * count, upper * count, whole) for lower, upper, whole in game.choices],
        rows=lambda x, y: [(left * count, sense, right * count) for left, sense, right in game.rows(x, back(y))],
        follower_cost=lambda x, y: game.follower_cost(x, back(y)) * count,
        leader_cost=lambda x, y, price: game.leader_cost(x, back(y), price),
    )


def enumerated_optimum(game, pessimistic=False):
    """Infinite if no move is feasible, and minus infinity if the leader is unbounded."""
    moves = itertools.product(*(range(most + 1) for most in game.moves))
    return min(value_of_move(game, x, pessimistic) for x in moves if sum(x) <= game.budget)


def value_of_move(game, x, pessimistic=False):
    best = _minimum(game, x, lambda y: game.follower_cost(x, y))
    if math.isinf(best):
        return INF
    prices = [0]
    if game.price_bounds:
        least, most = ((_nudged_value(game, x, step) - best) / step for step in (-_NUDGE, _NUDGE))
        prices = [max(least, game.price_bounds[0]), min(most, game.price_bounds[1])]
        if prices[0] > prices[1] + 1e-5:
            return INF
    sign = -1 if pessimistic else 1

    def ties(y):
        return [(game.follower_cost(x, y), "<=", best + (1e-6 if game.is_curved else 1e-9)), *game.leader_rows(x, y)]

    def value(price):
        return sign * _minimum(game, x, lambda y: sign * game.leader_cost(x, y, price), ties)

    values = [value(round(float(np.clip(price, -1e5, 1e5)), 7)) for price in prices]
    return -INF if min(values) < -1e4 else min(values)


def _nudged_value(game, x, step):
    def rows(x, y):
        (left, sense, right), *others = game.rows(x, y)
        return [(left, sense, right + step), *others]

    return _minimum(replace(game, rows=rows), x, lambda y: game.follower_cost(x, y))


def _minimum(game, x, cost, more_rows=lambda y: []):
    if game.is_curved:
        engine = pyscipopt.Model()
        engine.hideOutput()
        engine.setParams({"misc/usesymmetry": 0, "constraints/nonlinear/tightenlpfeastol": False})
        engine.setParams({"numerics/feastol": 1e-7, "limits/absgap": 1e-7, "limits/nodes": 1000})
        kinds, add_variable, add_row = "CI", engine.addVar, engine.addCons
        y = [add_variable(lb=lower, ub=upper, vtype=kinds[bool(whole)]) for lower, upper, whole in game.choices]
    else:
        engine = highspy.Highs()
        for name, setting in {"output_flag": False, "mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-9}.items():
            engine.setOptionValue(name, setting)
        engine.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        add_variable, add_row = engine.addVariable, engine.addConstr
        y = [(engine.addIntegral if whole else add_variable)(lower, upper) for lower, upper, whole in game.choices]
    value = add_variable(lb=-1e7, obj=1)
    for left, sense, right in [*game.rows(x, y), *more_rows(y), (cost(y), "<=", value)]:
        add_row(relation(left - right + 0 * value, sense, 0))
    engine.optimize()
    if game.is_curved:
        least = engine.getObjVal() if engine.getNSols() else INF
    else:
        least = engine.getObjectiveValue() if engine.getModelStatus() == highspy.HighsModelStatus.kOptimal else INF
    return least if least > -1e6 else -INF


def _whole(rng, lowest, highest, *shape):
    return (
        rng.integers(lowest, highest + 1, shape or None).tolist() if shape else int(rng.integers(lowest, highest + 1))
    )


def _graph(rng, nodes):
    """A path from the first node to the last, and some more arcs, which may run backward."""
    more = [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(nodes + 1)]
    return [*more, *((k, k + 1) for k in range(nodes - 1))]


def _inflow(arcs, node, y):
    return dot([(head == node) - (tail == node) for tail, head in arcs], y)


def flow_interdiction(rng):
    """The leader counts the flow at the sink or at the source, and cuts whole arcs or parts of them."""
    arcs, most = _graph(rng, 5), _whole(rng, 1, 2)
    sizes, costs, counted = _whole(rng, 2, 9, len(arcs)), _whole(rng, 0, 2, 3), _whole(rng, 0, 1)
    worth, share = [_whole(rng, 0, 1) * (rng.random() < 0.2) for _ in arcs], _whole(rng, 1, 3)

    def rows(x, y):
        limits = [(y[k], "<=", size * (1 - x[k] / most) if k < 3 else size) for k, size in enumerate(sizes)]
        return [*((_inflow(arcs, node, y), "==", 0) for node in (1, 2, 3)), *limits]

    def leader_cost(x, y, price):
        return share * ((_inflow(arcs, 4, y) if counted else -_inflow(arcs, 0, y)) + dot(worth, y)) + dot(costs, x)

    def follower_cost(x, y):
        return -_inflow(arcs, 4, y) - dot(worth, y)

    return Game([most] * 3, [(0, INF, False)] * len(arcs), rows, follower_cost, leader_cost, budget=2)


def _routing(rng, leader_cost):
    arcs, amount = _graph(rng, 5), rng.choice([1, 1, 3, 0.5]).item()
    costs, rates = _whole(rng, 0 if rng.random() < 0.3 else 1, 6, len(arcs)), _whole(rng, 1, 3, 3)
    choices = [(0, amount * _whole(rng, 1, 2) / 2 if rng.random() < 0.2 else INF, False) for _ in arcs]

    def rows(x, y):
        return [(_inflow(arcs, node, y), "==", amount * ((node == 4) - (node == 0))) for node in range(5)]

    def fees(x, y):
        return sum(rates[k] * x[k] * y[k] for k in range(3))

    def cost(x, y):
        return dot(costs, y) + fees(x, y)

    return Game([2] * 3, choices, rows, cost, lambda x, y, price: leader_cost(cost(x, y), fees(x, y)), budget=4)


def path_interdiction(rng):
    return _routing(rng, lambda cost, fees: -cost)


def tolls(rng):
    return _routing(rng, lambda cost, fees: -fees)


def packing_interdiction(rng):
    """Divisible items under two budgets, of which the leader switches some off."""
    uses, worth, costs = _whole(rng, 0, 5, 2, 4), _whole(rng, 1, 9, 4), _whole(rng, 0, 3, 4)
    side_row = _whole(rng, -2, 2, 4) if rng.random() < 0.5 else [0] * 4

    def rows(x, y):
        return [*((dot(use, y), "<=", 6) for use in (*uses, side_row)), *((y[k], "<=", 2 - 2 * x[k]) for k in range(4))]

    return Game(
        [1] * 4, [(0, INF, False)] * 4, rows, lambda x, y: -dot(worth, y), lambda x, y, _: dot(worth, y) + dot(costs, x)
    )


def anything(rng, whole=(False, False, False), curves=(0, 0, 0), links=True):
    """Products in both objectives and in rows of every sense, over variables that may lack bounds."""
    choices = [
        (_whole(rng, -1, 0), 3, True) if is_whole else (rng.choice([0, 0, -2, -INF]), rng.choice([3, 3, INF]), False)
        for is_whole in whole
    ]
    own, theirs, slopes = _whole(rng, -3, 3, 3, 3), _whole(rng, -2, 2, 3, 2), _whole(rng, -2, 2, 2, 3, 2)
    senses, limits = rng.choice(["<=", "<=", ">=", "=="], 3), _whole(rng, 0, 5, 3)
    costs, twist, is_coupled = _whole(rng, -4, 4, 2, 3), _whole(rng, -1, 1) * links, rng.random() < 0.25

    def rows(x, y):
        return [
            (dot(own[k], y) + int(links) * dot(theirs[k], x) + int(k == 1) * twist * x[0] * y[0], sense, limit)
            for k, (sense, limit) in enumerate(zip(senses, limits, strict=True))
            for limit in [-limit if sense == ">=" else limit]
        ]

    def cost(level, x, y):
        return dot([costs[level][j] + dot(slopes[level][j], x) for j in range(3)], y)

    return Game(
        [2, 2],
        choices,
        rows,
        lambda x, y: (
            cost(0, x, y) + sum(curve * value * value for curve, value in zip(curves, y, strict=True) if curve)
        ),
        lambda x, y, price: cost(1, x, y) + x[0] - x[1],
        leader_rows=lambda x, y: [(y[0] + y[1] + x[0], "<=", 3.5)] * is_coupled,
        is_curved=any(curves),
    )


def integer_follower(rng):
    return anything(rng, whole=(True, True, rng.random() < 0.5))


def taxed_integer_follower(rng):
    game = anything(rng, whole=(True, True, rng.random() < 0.5), links=False)
    return replace(game, choices=[(max(lower, -2), min(upper, 3), whole) for lower, upper, whole in game.choices])


def quadratic_follower(rng):
    return anything(rng, curves=(1, _whole(rng, 0, 2), _whole(rng, 0, 1)))


def integer_quadratic_follower(rng):
    return anything(rng, whole=(True, True, rng.random() < 0.5), curves=(1, 0, _whole(rng, 0, 1)))


def _price_bounds(rng):
    return rng.choice([-INF, -INF, 0, -3]).item(), rng.choice([INF, INF, 4, 20]).item()


def priced(rng):
    """The leader values a dual, which is often not unique and sometimes unbounded."""
    game, weight, volume = anything(rng), _whole(rng, -2, 2), _whole(rng, -1, 1)
    game = replace(game, choices=[(max(lower, -2), min(upper, 3), False) for lower, upper, _ in game.choices])

    def leader_cost(x, y, price):
        return game.leader_cost(x, y, 0) + price * (weight + volume * x[0])

    def rows(x, y):
        (left, sense, right), *others = game.rows(x, y)
        return [(left + 7 * y[0], sense, right), *others]  # so that the priced row is never empty

    return replace(game, rows=rows, leader_cost=leader_cost, price_bounds=_price_bounds(rng))


def bidding(rng):
    """A producer offers a quantity and a price, and is paid the clearing price. Offers tie, and supply may just do."""
    sizes, offers, load, cost = _whole(rng, 1, 3, 4), _whole(rng, 1, 9, 4), _whole(rng, 2, 9), _whole(rng, 0, 4)
    sense, markup, by_rows = rng.choice(["==", ">="]), _whole(rng, 0, 1) * 3, rng.random() < 0.3

    def rows(x, y):
        limits = [(value, "<=", size) for value, size in zip(y[1:], sizes, strict=True)]
        return [(sum(y), sense, load), (y[0], "<=", x[0]), *limits * by_rows]

    return Game(
        [4, 2],
        [(0, INF, False), *((0, INF if by_rows else size, False) for size in sizes)],
        rows,
        lambda x, y: dot([markup * x[1], *offers], y),
        lambda x, y, price: (cost - price) * y[0],
        price_bounds=_price_bounds(rng),
    )


LINEAR_AT_A_MOVE = [flow_interdiction, path_interdiction, packing_interdiction, tolls, anything, integer_follower]
FAMILIES = [*LINEAR_AT_A_MOVE, taxed_integer_follower, quadratic_follower, integer_quadratic_follower, priced, bidding]


def draw(family, seed):
    return family(np.random.default_rng(seed))

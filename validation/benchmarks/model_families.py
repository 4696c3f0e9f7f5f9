"""Seeded bilevel models of the kinds that people publish, each beside an expert's one-level model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
import pyscipopt

from bilevel_pyomo import Follower, dual_of

Arc = tuple[int, int]


class Pair(NamedTuple):
    """A Pyomo model with followers, and a SCIP model with the same optimum."""

    bilevel: Any
    by_hand: Any


def flow_interdiction(rng: np.random.Generator, side: int, cuts: int) -> Pair:
    """By hand: a minimum cut in which interdicted arcs are free."""
    arcs, sink = _terminal_grid(side), side * side + 1
    size = dict(zip(arcs, rng.integers(5, 40, len(arcs)).tolist(), strict=True))
    m = pyo.ConcreteModel()
    m.cut = pyo.Var(arcs, domain=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.cut.values()) <= cuts)
    m.f = f = Follower()
    f.flow = pyo.Var(arcs, domain=pyo.NonNegativeReals)
    f.limit = pyo.Constraint(arcs, rule=lambda f, *arc: f.flow[arc] <= size[arc] * (1 - m.cut[arc]))
    f.balance = pyo.Constraint(range(1, sink), rule=lambda f, node: _inflow(f.flow, node) == 0)
    f.value = pyo.Objective(expr=_inflow(f.flow, sink), sense=pyo.maximize)
    m.value = pyo.Objective(expr=f.value.expr)

    hand = _scip()
    beyond = [hand.addVar(lb=node == sink, ub=node > 0) for node in range(sink + 1)]
    cut = {arc: hand.addVar(vtype="B") for arc in arcs}
    for tail, head in arcs:
        hand.addCons(hand.addVar(obj=size[tail, head]) + cut[tail, head] >= beyond[head] - beyond[tail])
    hand.addCons(pyscipopt.quicksum(cut.values()) <= cuts)
    return Pair(m, hand)


def path_interdiction(rng: np.random.Generator, side: int, delays: int) -> Pair:
    """By hand: the potentials of the shortest path."""
    arcs, sink = _terminal_grid(side), side * side + 1
    length, delay = (dict(zip(arcs, rng.integers(1, top, len(arcs)).tolist(), strict=True)) for top in (15, 30))
    m = pyo.ConcreteModel()
    m.hit = pyo.Var(arcs, domain=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.hit.values()) <= delays)
    m.f = f = Follower()
    _add_route(f, arcs, 0, sink)
    f.time = pyo.Objective(expr=sum((length[arc] + delay[arc] * m.hit[arc]) * f.use[arc] for arc in arcs))
    m.time = pyo.Objective(expr=f.time.expr, sense=pyo.maximize)

    hand = _scip()
    distance = [hand.addVar(ub=None if node else 0) for node in range(sink + 1)]
    hit = {arc: hand.addVar(vtype="B") for arc in arcs}
    for arc in arcs:
        hand.addCons(distance[arc[1]] - distance[arc[0]] <= length[arc] + delay[arc] * hit[arc])
    hand.addCons(pyscipopt.quicksum(hit.values()) <= delays)
    hand.setObjective(distance[sink], "maximize")
    return Pair(m, hand)


def tolls(rng: np.random.Generator, side: int, trips: int) -> Pair:
    """Two-way streets under a legal ceiling on tolls. By hand: binary routes and strong duality."""
    arcs, ceiling = _grid(side), 25
    cost = dict(zip(arcs, rng.integers(2, 15, len(arcs)).tolist(), strict=True))
    tolled = [arc for arc in arcs if rng.random() < 0.25]
    m, hand, revenue = pyo.ConcreteModel(), _scip(), []
    m.toll, m.trip = pyo.Var(tolled, bounds=(0, ceiling)), Follower(range(trips))
    toll = {arc: hand.addVar(ub=ceiling) for arc in tolled}
    for f in m.trip.values():
        start, end = (1 + rng.choice(side * side, 2, replace=False)).tolist()
        travelers = int(rng.integers(10, 100))
        _add_route(f, arcs, start, end)
        paid = sum(m.toll[arc] * f.use[arc] for arc in tolled)
        f.expense = pyo.Objective(expr=sum(cost[arc] * f.use[arc] for arc in arcs) + paid)
        revenue.append(travelers * paid)

        use = {arc: hand.addVar(vtype="B" if arc in toll else "C") for arc in arcs}
        distance = {node: hand.addVar(ub=0 if node == start else None) for node in range(1, side * side + 1)}
        fees = {arc: hand.addVar(obj=travelers) for arc in tolled}
        for node in distance:
            hand.addCons(_inflow(use, node) == (node == end) - (node == start))
        for arc in arcs:
            hand.addCons(distance[arc[1]] - distance[arc[0]] <= cost[arc] + toll.get(arc, 0))
        for arc, fee in fees.items():
            hand.addConss([fee <= toll[arc], fee <= ceiling * use[arc], toll[arc] - fee <= ceiling * (1 - use[arc])])
        hand.addCons(sum(cost[arc] * use[arc] for arc in arcs) + sum(fees.values()) <= distance[end])
    m.revenue = pyo.Objective(expr=sum(revenue), sense=pyo.maximize)
    hand.setMaximize()
    return Pair(m, hand)


def bidding(rng: np.random.Generator, hours: int, rivals: int) -> Pair:
    """A reservoir with limited water sells at the clearing prices. By hand: a binary for each hour's marginal rival."""
    sizes = [*rng.integers(30, 90, rivals).tolist(), 2000]
    offers = [*np.cumsum(rng.integers(4, 25, rivals)).tolist(), 400]
    loads, turbine = (sum(sizes[:-1]) * rng.uniform(0.5, 0.95, hours)).round().tolist(), 150
    water, times, steps = 50 * hours, range(hours), range(len(sizes))
    m = pyo.ConcreteModel()
    m.offer = pyo.Var(times, bounds=(0, turbine))
    m.market = f = Follower()
    f.sold = pyo.Var(times, domain=pyo.NonNegativeReals)
    f.rival = pyo.Var(times, steps, bounds=lambda f, t, k: (0, sizes[k]))
    f.offered = pyo.Constraint(times, rule=lambda f, t: f.sold[t] <= m.offer[t])
    f.balance = pyo.Constraint(times, rule=lambda f, t: f.sold[t] + sum(f.rival[t, :]) == loads[t])
    f.cost = pyo.Objective(expr=sum(offers[k] * f.rival[t, k] for t, k in f.rival))
    m.water = pyo.Constraint(expr=sum(f.sold.values()) <= water)
    m.price = dual_of(f.balance)
    m.income = pyo.Objective(expr=sum(m.price[t] * f.sold[t] for t in times), sense=pyo.maximize)

    hand, amounts = _scip(), []
    for load in loads:
        marginal = [hand.addVar(vtype="B") for _ in steps]
        hand.addCons(pyscipopt.quicksum(marginal) == 1)
        for k, is_marginal in enumerate(marginal):
            amounts.append(amount := hand.addVar(obj=offers[k]))
            hand.addCons(amount <= min(turbine, load - sum(sizes[:k])) * is_marginal)
            hand.addCons(amount >= (load - sum(sizes[: k + 1])) * is_marginal)
    hand.addCons(pyscipopt.quicksum(amounts) <= water)
    hand.setMaximize()
    return Pair(m, hand)


def grants(rng: np.random.Generator, regions: int, projects: int, curvature: float) -> Pair:
    """Regions spend grants on divisible projects, with falling returns if curved. By hand: SOS1 pairs."""
    m, hand, welfare = pyo.ConcreteModel(), _scip(), []
    m.grant, m.region = pyo.Var(range(regions), domain=pyo.NonNegativeReals), Follower(range(regions))
    given = [hand.addVar() for _ in range(regions)]
    for i, f in m.region.items():
        costs, liked, needed = rng.integers(10, 60, (3, projects)).tolist()
        f.share = pyo.Var(range(projects), bounds=(0, 1))
        f.budget = pyo.Constraint(expr=sum(costs[j] * y for j, y in f.share.items()) <= m.grant[i])
        benefit = sum(liked[j] * (y - curvature * y * y) for j, y in f.share.items())
        f.benefit = pyo.Objective(expr=benefit, sense=pyo.maximize)
        welfare += [needed[j] * y for j, y in f.share.items()]

        shares, price = [hand.addVar(ub=1, obj=value) for value in needed], hand.addVar()
        _add_pair(hand, price, given[i] - sum(cost * y for cost, y in zip(costs, shares, strict=True)))
        for j, share in enumerate(shares):
            _add_pair(hand, surplus := hand.addVar(), 1 - share)
            _add_pair(hand, share, costs[j] * price + surplus - liked[j] * (1 - 2 * curvature * share))
    total = 14 * regions * projects
    m.total = pyo.Constraint(expr=sum(m.grant.values()) <= total)
    m.welfare = pyo.Objective(expr=sum(welfare), sense=pyo.maximize)
    hand.addCons(pyscipopt.quicksum(given) <= total)
    hand.setMaximize()
    return Pair(m, hand)


def knockout(rng: np.random.Generator, reactions: int = 100, switches: int = 73, most: int = 1) -> Any:
    """A cell grows as fast as it can, and the leader turns reactions off so that it makes more of a product."""
    metabolites = 2 * reactions // 3
    m = pyo.ConcreteModel()
    m.off = pyo.Var(range(switches), domain=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.off.values()) <= most)
    m.cell = f = Follower()
    f.flux = pyo.Var(range(reactions), bounds=lambda f, j: (-100 * (j % 4 == 0), 100))
    # Each balance is set to hold at one flux in which every reaction runs, so that none is blocked.
    known, f.rows = rng.integers(1, 5, reactions), pyo.ConstraintList()
    for _ in range(metabolites):
        *others, last = rng.choice(reactions, 4, replace=False).tolist()
        factors = dict(zip(others, rng.choice([-2, -1, 1, 2], 3).tolist(), strict=True))
        factors[last] = -sum(factor * known[j] for j, factor in factors.items()) / known[last]
        f.rows.add(sum(float(factor) * f.flux[j] for j, factor in factors.items()) == 0)
    for j, off in m.off.items():
        f.rows.add(f.flux[j] <= f.flux[j].ub * (1 - off))
        f.rows.add(f.flux[j] >= f.flux[j].lb * (1 - off))
    weights = rng.integers(1, 9, (2, reactions)).tolist()
    f.growth = pyo.Objective(expr=sum(weights[0][j] * f.flux[j] for j in range(1, reactions, 5)), sense=pyo.maximize)
    product = sum((-1) ** j * weights[1][j] * f.flux[j] for j in range(0, reactions, 3))
    m.product = pyo.Objective(expr=product, sense=pyo.maximize)
    return m


FAMILIES: dict[str, Callable[[np.random.Generator], Pair]] = {
    "flow interdiction, 90 arcs": lambda rng: flow_interdiction(rng, 5, 3),
    "flow interdiction, 552 arcs": lambda rng: flow_interdiction(rng, 12, 6),
    "path interdiction, 132 arcs": lambda rng: path_interdiction(rng, 6, 4),
    "path interdiction, 240 arcs": lambda rng: path_interdiction(rng, 8, 6),
    "tolls, 4 trips": lambda rng: tolls(rng, 4, 4),
    "tolls, 12 trips": lambda rng: tolls(rng, 5, 12),
    "bidding, 4 hours": lambda rng: bidding(rng, 4, 6),
    "bidding, 24 hours": lambda rng: bidding(rng, 24, 10),
    "grants, linear": lambda rng: grants(rng, 6, 8, 0.0),
    "grants, quadratic": lambda rng: grants(rng, 4, 8, 0.3),
}


def _scip() -> Any:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("misc/usesymmetry", 0)  # SCIP 10.0 can crash there.
    return model


def _add_pair(model: Any, variable: Any, slack: Any) -> None:
    model.addCons((other := model.addVar()) == slack)
    model.addConsSOS1([variable, other])


def _grid(side: int) -> list[Arc]:
    """Two-way arcs among the nodes 1 to ``side ** 2``, row by row."""
    nodes = range(1, side * side + 1)
    edges = [(n, n + 1) for n in nodes if n % side] + [(n, n + side) for n in nodes if n + side in nodes]
    return [*edges, *((head, tail) for tail, head in edges)]


def _terminal_grid(side: int) -> list[Arc]:
    """With the source 0 before the first row, and a sink after the last."""
    sink = side * side + 1
    return [*_grid(side), *((0, 1 + k) for k in range(side)), *((sink - 1 - k, sink) for k in range(side))]


def _inflow(flows: Any, node: int) -> Any:
    return sum(flow if arc[1] == node else -flow for arc, flow in flows.items() if node in arc)


def _add_route(block: Any, arcs: list[Arc], start: int, end: int) -> None:
    block.use = pyo.Var(arcs, domain=pyo.NonNegativeReals)
    nodes = sorted({node for arc in arcs for node in arc})
    block.balance = pyo.Constraint(nodes, rule=lambda f, node: _inflow(f.use, node) == (node == end) - (node == start))

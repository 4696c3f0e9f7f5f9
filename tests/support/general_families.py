"""Seeded models of the kinds that people write. Each function takes a generator and whether ties are pessimistic."""

import numpy as np
from general_models import INF, KINDS, LEADER, bilevel, nearly_parallel_model, random_model


def dispatch(rng, pessimistic):
    """A planner builds plants or takes lines out, and the market dispatches a DC network with free angles."""
    buses = int(rng.integers(3, 11))
    lines = sorted({*_ring(buses), *(tuple(sorted(rng.choice(buses, 2, replace=False).tolist())) for _ in range(3))})
    has_reference, has_short_numbers = rng.random(2) < 0.7
    columns = {f"angle{b}": (0, -INF, INF, False) for b in range(buses)}
    columns["angle0"] = (0, 0, 0, False) if has_reference else columns["angle0"]
    columns |= {f"output{b}": (0, 0, 10 * _whole(rng, 5, 30), False) for b in range(buses)}
    columns |= {f"shed{b}": (0, 0, INF, False) for b in range(buses)}
    balances, rows = [{f"output{b}": 1, f"shed{b}": 1} for b in range(buses)], []
    outages = rng.choice(len(lines), 2, replace=False).tolist() if rng.random() < 0.3 else []
    for k, (start, end) in enumerate(lines):
        susceptance = 100 * _whole(rng, 10, 40) if has_short_numbers else 100 / rng.uniform(0.02, 0.3)
        flow, rating = {f"angle{start}": susceptance, f"angle{end}": -susceptance}, 10 * _whole(rng, 2, 15)
        if k in outages:
            columns |= {f"out{k}": (LEADER, 0, 1, True), f"flow{k}": (0, -INF, INF, False)}
            for sign in (1, -1):
                ohm = {name: sign * value for name, value in (flow | {f"flow{k}": -1}).items()}
                rows += [
                    (0, -INF, ohm | {f"out{k}": -1e5}, 0),
                    (0, -INF, {f"flow{k}": sign, f"out{k}": rating}, rating),
                ]
            flow = {f"flow{k}": 1}
        else:
            rows.append((0, -rating, flow, rating))
        for bus, sign in ((start, -1), (end, 1)):
            for name, value in flow.items():
                balances[bus][name] = balances[bus].get(name, 0) + sign * value
    for balance in balances:
        demand = 10 * _whole(rng, 0, 12)
        rows.append((0, demand, balance, demand))
    in_steps = pessimistic or rng.random() < 0.4
    for b in range(1 if outages else 2):
        columns[f"built{b}"] = (LEADER, 0, 3, in_steps)
        rows.append((0, -INF, {f"output{b}": 1, f"built{b}": -50}, 0))
    offers = {f"output{b}": _whole(rng, 10, 14 if rng.random() < 0.5 else 40) for b in range(buses)}
    offers |= {f"shed{b}": 1000 for b in range(buses)}
    wishes = {name: _whole(rng, -30, 30) for name in offers}
    wishes |= {name: _whole(rng, 0, 500) for name, column in columns.items() if column[0] == LEADER}
    return bilevel(columns, rows, [("min", wishes), ("min", offers)])


def flow(rng, pessimistic):
    """The leader closes arcs, and the follower ships at least cost. One balance is redundant, and many routes tie."""
    nodes = int(rng.integers(4, 9))
    arcs = sorted({*_ring(nodes), *(tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(2 * nodes))})
    amounts = rng.uniform(1, 9, nodes - 1) if rng.random() < 0.3 else rng.integers(0, 90, nodes - 1) / 10
    columns = {f"arc{k}": (0, 0, _whole(rng, 10, 70), False) for k in range(len(arcs))}
    rows = []
    for node, supply in enumerate([sum(amounts.tolist()), *(-amounts).tolist()]):
        balance = {f"arc{k}": 1 if start == node else -1 for k, (start, end) in enumerate(arcs) if node in (start, end)}
        rows.append((0, supply, balance, supply))
    costs = {name: _whole(rng, 1, 4) / 10 for name in columns}
    wishes, big_m = {name: _whole(rng, -5, 9) for name in columns}, 10.0 ** rng.integers(2, 8)
    for k in rng.choice(len(arcs), 3, replace=False).tolist():
        columns[f"closed{k}"], wishes[f"closed{k}"] = (LEADER, 0, 1, True), _whole(rng, -3, 9)
        rows.append((0, -INF, {f"arc{k}": 1, f"closed{k}": big_m}, big_m))
    return bilevel(columns, rows, [("min", wishes), ("min", costs)])


def equality_on_answer(rng, pessimistic):
    """The leader must steer a free variable of the follower, its worst excess, to a target. Always optimistic."""
    scale = 10 ** _whole(rng, 0, 5)
    columns = {"x": (LEADER, 0, 1000 * scale, False), "y": (0, 0, 500 * scale, False), "excess": (0, -INF, INF, False)}
    x, y, target = scale * _whole(rng, 0, 1000), scale * _whole(rng, 0, 500), _whole(rng, 0, 1) * _whole(rng, -9, 9)
    rows = [(LEADER, target, {"excess": 1}, target)]
    for k in range(_whole(rng, 2, 3)):
        a, b = _whole(rng, -9, 9), (-1) ** k * _whole(rng, 1, 7)
        rows.append((0, -INF, {"x": a, "y": b, "excess": -1}, a * x + b * y - target + _whole(rng, 0, 3)))
    return bilevel(columns, rows, [("min", {"x": _whole(rng, -3, 3), "y": _whole(rng, -1, 1)}), ("min", {"excess": 1})])


def indifferent_buyer(rng, pessimistic):
    """A price in steps times a purchase, written with a big-M. At some price, each buyer gains exactly nothing."""
    step, big_m = int(rng.choice([1, 5, 10, 35, 1999])), 10 ** _whole(rng, 3, 7)
    columns, rows, objectives = {"price": (LEADER, 0, 6, True)}, [], []
    for k in range(_whole(rng, 1, 2)):
        buys, pays = f"buys{k}", f"pays{k}"
        columns |= {buys: (k, 0, 1, True), pays: (k, 0, INF, False)}
        rows.append((k, -INF, {"price": step / 100, buys: big_m, pays: -1}, big_m))
        rows += [(k, -INF, {pays: 1, buys: -big_m}, 0), (k, -INF, {pays: 1, "price": -step / 100}, 0)]
        objectives.append(("max", {buys: step * _whole(rng, 1, 6) / 100, pays: -1}))
    return bilevel(columns, rows, [("max", {name: 1 for name in columns if "pays" in name}), *objectives])


def integer_big_m(rng, pessimistic):
    """Rows in cents that a follower's binary switches on, beside penalties as large as the big-M."""
    big_m = 10 ** _whole(rng, 5, 8)
    columns = {"x0": (LEADER, 0, 1, True), "x1": (LEADER, 0, 3, True)}
    columns |= {f"on{k}": (0, 0, 1, True) for k in range(2)} | {f"y{k}": (0, 0, 3, True) for k in range(2)}
    rows = [(0, _cents(rng, 0, 2), {"y0": _cents(rng, 1, 5), "y1": _cents(rng, 1, 5), "x0": 1}, INF)]
    for k in range(2):
        uses = {name: _cents(rng, 0, 4) for name in ("y0", "y1", f"x{k}")}
        rows.append((0, -INF, {f"y{k}": 1, f"on{k}": -big_m}, 0))
        rows.append((0, -INF, uses | {f"on{k}": big_m}, round(big_m + _cents(rng, 2, 9), 2)))
    costs = {name: rng.choice([big_m, 1, _cents(rng, -9, 9)]) for name in ("on0", "on1", "y0", "y1")}
    wishes = {name: _cents(rng, -50, 50) * int(rng.choice([1, 100])) // 1 for name in columns}
    return bilevel(columns, rows, [("min", wishes), ("min", costs)])


def large_penalty(rng, pessimistic):
    """Plants with fixed costs meet a demand, and a shortfall costs a million or more for each unit."""
    big_m = 10 ** _whole(rng, 5, 8)
    columns = {"x0": (LEADER, 0, 1, True), "x1": (LEADER, 0, 1, True), "short": (0, 0, INF, False)}
    demand, emissions, rows = {"short": 1, "x0": _whole(rng, 20, 90)}, {"x1": _whole(rng, 50, 200)}, []
    costs, wishes = {"short": big_m}, {name: _cents(rng, 20, 900) for name in columns}
    for k in range(2):
        on, output = f"on{k}", f"output{k}"
        columns |= {on: (0, 0, 1, True), output: (0, 0, _whole(rng, 400, 700), False)}
        rows.append((0, -INF, {output: 1, on: -big_m}, 0))
        demand[output], emissions[output] = _cents(rng, 0.9, 1), _cents(rng, 0.2, 0.9)
        costs |= {on: _cents(rng, 1000, 2000), output: _cents(rng, 10, 13)}
        wishes[output] = _cents(rng, -9, 15)
    needed = _whole(rng, 500, 1100)
    rows += [(0, needed, demand, needed), (0, -INF, emissions, _whole(rng, 400, 900))]
    return bilevel(columns, rows, [("min", wishes), ("min", costs)])


def cents_short(rng, pessimistic):
    """Projects that cost millions to billions, one of them divisible, under a budget within a cent of some of them."""
    largest = 10 ** _whole(rng, 6, 10)
    prices = [_cents(rng, largest / 5, largest) for _ in range(3)]
    columns = {f"veto{k}": (LEADER, 0, 1, True) for k in range(3)} | {f"y{k}": (0, 0, 1, k != 1) for k in range(3)}
    budget = round(sum(rng.choice(prices, 2, replace=False).tolist()) + _whole(rng, -1, 1) / 100, 2)
    rows = [(0, -INF, {f"y{k}": 1, f"veto{k}": 1}, 1) for k in range(3)]
    rows.append((0, -INF, {f"y{k}": prices[k] for k in range(3)}, budget))
    rows.append((LEADER, -INF, {f"veto{k}": 1 for k in range(3)}, _whole(rng, 1, 2)))
    worth = {f"y{k}": prices[k] if rng.random() < 0.7 else _cents(rng, 0, largest) for k in range(3)}
    return bilevel(columns, rows, [("min", {name: _cents(rng, -largest, largest) for name in worth}), ("max", worth)])


def extreme_numbers(rng, pessimistic):
    """Random models with huge coefficients that nearly tie, with a big-M, or with nearly parallel rows."""
    kinds = [kind for kind, (leader, _) in KINDS.items() if all(leader) or not pessimistic]
    seed, kind, size = _whole(rng, 0, 10**9), kinds[rng.integers(len(kinds))], 10 ** _whole(rng, 3, 7)
    if rng.random() < 0.3:
        return nearly_parallel_model(seed, kind, size, not pessimistic)
    return random_model(seed, kind, not pessimistic, **{rng.choice(["magnify", "big_m"]): size})


NETWORKS = [dispatch, flow]
SMALL = [equality_on_answer, indifferent_buyer, integer_big_m, large_penalty, cents_short, extreme_numbers]


def draw(family, seed):
    """The model, and whether its ties are pessimistic."""
    pessimistic = bool(seed % 2) and family is not equality_on_answer
    return family(np.random.default_rng(seed), pessimistic), pessimistic


def _whole(rng, lowest, highest):
    return int(rng.integers(lowest, highest + 1))


def _cents(rng, lowest, highest):
    return _whole(rng, round(100 * lowest), round(100 * highest)) / 100


def _ring(nodes):
    return [(k, k + 1) for k in range(nodes - 1)] + [(0, nodes - 1)]

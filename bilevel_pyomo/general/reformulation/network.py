"""What is known of a linear follower whose rows are the balances of a network: its vertices, and its duals' size."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ...runtime.clock import Clock
from ..rational import read_number
from .conditions import Multipliers
from .levels import Follower
from .on_highs import HighsProblem
from .one_level import OneLevel, Row
from .polynomial import Polynomial

_ROOT = -1  # the node at which an arc ends that has no row there


class Network:
    """``factors`` scale the rows that are nodes, so that each column enters at most one with 1 and leaves one with -1.

    A row with a single column is only a bound on that arc. ``model`` gives the ranges of the leader's columns.
    """

    def __init__(self, follower: Follower, factors: dict[int, float], model: OneLevel, clock: Clock) -> None:
        self._follower, self._factors, self._model, self._clock = follower, factors, model, clock
        self._ends = {column: [_ROOT, _ROOT] for column in follower.columns}  # tail and head
        for number, factor in factors.items():
            for (column,), entry in follower.rows[number].body.holding(follower.own).terms.items():
                self._ends[column][entry * factor > 0] = number
        slopes = follower.cost.gradient(follower.own)
        self._costs = {column: model.span(slopes.get(column, Polynomial())) for column in follower.columns}

    @classmethod
    def find(cls, follower: Follower, model: OneLevel, clock: Clock) -> Network | None:
        nodes: dict[int, dict[int, float]] = {}
        rows_of: dict[int, list[int]] = {}
        for number, row in follower.rows.items():
            own = row.body.holding(follower.own)
            if own.degree > 1 or len(set(own.magnitudes.tolist())) > 1:
                return None
            if len(own.terms) > 1:
                nodes[number] = {column: entry for (column,), entry in own.terms.items()}
                for column in nodes[number]:
                    rows_of.setdefault(column, []).append(number)
        if any(len(rows) > 2 for rows in rows_of.values()):
            return None
        factors: dict[int, float] = {}
        for start, entries in nodes.items():
            pending = [] if start in factors else [(start, 1 / next(iter(entries.values())))]
            while pending:
                number, factor = pending.pop()
                if number not in factors:
                    factors[number] = factor
                    for column, entry in nodes[number].items():
                        sign = -math.copysign(1.0, entry * factor)
                        pending += [
                            (other, sign / nodes[other][column]) for other in rows_of[column] if other != number
                        ]
                elif factors[number] * factor < 0:
                    return None
        return cls(follower, factors, model, clock)

    def bound_multipliers(self, multipliers: Multipliers) -> None:
        """In a basic dual solution, each multiplier is the cost of a simple cycle or path, whatever the limits are."""
        most = self._dearest_cycle()
        for column, normal in zip(multipliers.columns, multipliers.normals, strict=True):
            entry = abs(next(iter(normal.values())).constant)
            self._model.restrict(column, -most / entry, most / entry)

    def fix_a_potential(self, multipliers: Multipliers) -> None:
        """If all flow stays among the nodes, only differences of their potentials count."""
        sides = zip(multipliers.columns, multipliers.sides, strict=True)
        nodes = {column: side for column, side in sides if side.row in self._factors}
        is_closed = all(_ROOT not in ends for ends in self._ends.values())
        if nodes and is_closed and all(side.is_equality for side in nodes.values()):
            self._model.restrict(max(nodes, key=lambda column: nodes[column].excess.constant), 0.0, 0.0)

    def vertex_step(self) -> float | None:
        """If the leader moves no limit, a step of which every flow at a vertex is a multiple."""
        if self._follower.row_links:
            return None
        return _common_step(side.excess.constant / side.excess.magnitudes[0] for side in self._follower.sides)

    def has_whole_vertices(self) -> bool:
        """Whether all flows at a vertex are whole, whatever the leader does."""
        follower = self._follower
        for side in follower.sides:
            (size,) = set(side.excess.holding(follower.own).magnitudes.tolist())
            limit = side.excess.without(follower.own)
            is_stepped = all(follower.base.integer[column] for column in limit.columns)
            if not is_stepped or any(number % size for number in limit.terms.values()):
                return False
        return True

    def cost_step(self) -> float | None:
        """If the leader moves no cost, a step of which the cost of every cycle is a multiple."""
        cost, scale = self._follower.cost, abs(self._follower.scale)
        step = _common_step(cost.magnitudes * scale) if cost.degree == 1 else None
        return step and step / scale

    def largest_flow(self) -> float:
        """If every cycle costs something, an optimal flow has none, and no arc carries more than the whole supply."""
        follower = self._follower
        cycles = OneLevel()
        arcs = {column: cycles.add_column("arc", upper=1.0) for column in follower.columns}
        bounds = [side for side in follower.sides if side.row not in self._factors]
        forces_flow = any(side.excess.constant > 0 or (side.is_equality and side.excess.constant) for side in bounds)
        if forces_flow or any(follower.base.lower[j] != 0 or math.isinf(self._costs[j][0]) for j in arcs):
            return math.inf
        supply = demand = 0.0
        for number, factor in self._factors.items():
            name, body, lower, upper = follower.rows[number]
            limits = [limit * factor for limit in (lower, upper) if math.isfinite(limit)]
            supply, demand = supply - min([0.0, *limits]), demand + max([0.0, *limits])
            balance = Polynomial.total(arcs[column] * entry for (column,), entry in body.terms.items())
            cycles.rows.append(Row(name, balance, *(end if math.isinf(end) else 0.0 for end in (lower, upper))))
        cycles.at_most_zero("cost", Polynomial.total(arc * self._costs[column][0] for column, arc in arcs.items()))
        free_cycle = HighsProblem(cycles, self._clock).minimize(-Polynomial.total(arcs.values()))
        return max(supply, demand) if free_cycle.bound > -0.5 else math.inf

    def _dearest_cycle(self) -> float:
        """A bound from the dearest set of disjoint cycles. Arcs run either way, and free ones close each path."""
        arcs = [(_ROOT, node, 0.0) for node in self._factors] + [(node, _ROOT, 0.0) for node in self._factors]
        for column, (tail, head) in self._ends.items():
            least, most = self._costs[column]
            arcs += [(tail, head, most), (head, tail, -least)]
        if any(math.isinf(cost) for _, _, cost in arcs):
            return math.inf
        cover, gains = OneLevel(), []
        entering: dict[int, list[Polynomial]] = {node: [] for node in (_ROOT, *self._factors)}
        leaving: dict[int, list[Polynomial]] = {node: [] for node in entering}
        for tail, head, cost in arcs:
            used = cover.add_column("arc", upper=1.0)
            leaving[tail].append(used)
            entering[head].append(used)
            gains.append(used * cost)
        for node, arrivals in entering.items():
            cover.equal_to_zero("balance", Polynomial.total(arrivals) - Polynomial.total(leaving[node]))
            cover.at_most_zero("one visit", Polynomial.total(arrivals) - 1.0)
        return abs(HighsProblem(cover, self._clock).minimize(-Polynomial.total(gains)).bound)


def _common_step(numbers: Iterable[float]) -> float | None:
    readings = [read_number(float(number)) for number in numbers]
    if not all(is_short for _, is_short in readings):
        return None
    return math.gcd(*(n.numerator for n, _ in readings)) / math.lcm(*(n.denominator for n, _ in readings)) or None

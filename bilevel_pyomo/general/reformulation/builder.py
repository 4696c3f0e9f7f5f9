"""Choose, for each independent part of each follower, the conditions that replace it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...runtime.clock import Clock, Stopped
from ...runtime.highs import Verdict
from .bounds import bounded_high_point, optimize_bounds
from .conditions import Multipliers
from .engines import engine_name, minimize
from .far_limits import far_sides, without_idle_limits
from .interest import shared_interest
from .levels import Follower, Levels
from .linearization import Linearizer
from .merit_order import add_merit_orders
from .network import Network
from .polynomial import Polynomial
from .revenue import with_fewer_products

_PATIENCE = 25
_MOST_STEPS = 64
_MOST_FLOW_STEPS = 3  # With more, their digits are slower than optimality conditions.


class Reformulation:
    """The optimistic problem on one level, in ``model``, whose first columns are those of the bilevel problem.

    Attributes
    ----------
    replaced
        The parts whose columns mean nothing in ``model``. With ``keeps_answers``, there are none.
    unsettled
        The parts whose choice in ``model`` need not be optimal, so that it is only a relaxation.
    """

    def __init__(self, levels: Levels, clock: Clock, keeps_answers: bool = False) -> None:
        self.levels, self._clock, self._keeps_answers = levels, clock, keeps_answers
        self.model = model = bounded_high_point(levels, clock)
        self.linearizer = Linearizer(model)
        self.replaced: list[Follower] = []
        self.unsettled: list[Follower] = []
        self._methods: dict[str, None] = {}
        self._identities: list[Polynomial] = []
        self._duals: dict[int, Polynomial] = {}  # by row

        for part in levels.parts:
            if clock.expired:
                raise Stopped
            self._add(part)
        self._tie_duals()
        optimize_bounds(model, model.factors(*(part.cost for part in self.unsettled)), clock, _PATIENCE)
        self.linearizer.linearize()

    @property
    def conditions(self) -> str:
        first, *others = list(self._methods) or ["the high-point relaxation"]
        return f"{first} with {' and '.join(others)}" if others else first

    @property
    def method(self) -> str:
        return f"{self.conditions} on {engine_name(self.model)}"

    def _add(self, part: Follower) -> None:
        if not (part.cost or self.levels.is_priced(part)):
            return  # Every feasible choice is its answer.
        if part.integers and not self._has_whole_vertices(part):
            self._methods["value-function cuts"] = None
            self.unsettled.append(part)
            curved = part.only(part.own.difference(part.integers), part.rows)
            if curved.is_curved:  # Cuts alone would only approach its continuous columns.
                self._add_optimality_conditions(curved)
        elif part.has_curved_rows:
            self._add_optimality_conditions(part)
        elif far_sides(opened := without_idle_limits(part, self.model, self._clock)):
            self._methods["optimality conditions"] = None
            self._multipliers(opened).require_complementarity()
        elif part.is_curved:
            self._add_optimality_conditions(opened)
        else:
            self._add_linear(opened, part)

    def _has_whole_vertices(self, part: Follower) -> bool:
        """Whether its linear program does no better than the part itself, as with binary flows on a path."""
        network = None if part.is_curved else Network.find(part, self.model, self._clock)
        return network is not None and network.has_whole_vertices()

    def _add_optimality_conditions(self, part: Follower) -> None:
        may_degenerate = part.has_curved_rows and not self.levels.is_priced(part)
        multipliers = self._multipliers(part, may_degenerate)
        if may_degenerate:
            self._methods["Fritz John conditions"] = None
            self.unsettled.append(part)
            multipliers.require_complementarity()
        else:
            self._add_complementarity(multipliers)

    def _add_linear(self, part: Follower, as_stated: Follower) -> None:
        model, multipliers = self.model, self._multipliers(part)
        network = Network.find(part, model, self._clock)
        dual_value = multipliers.dual_value()
        if dual_value.products and not self.levels.is_priced(part):
            multipliers.drop_loose_bounds()
            multipliers.bound_by_reduced_costs()
            if network:
                network.bound_multipliers(multipliers)
        if network and not self.levels.is_priced(part):
            network.fix_a_potential(multipliers)
        interest = None if self._keeps_answers else shared_interest(self.levels, part)
        if interest and interest.weight < 0:
            if network and not self._is_easy(dual_value):
                dual_value = self._value_of_basic_duals(multipliers, network)
            if self._is_easy(dual_value):
                self._replace_by_dual(as_stated, dual_value * interest.weight + interest.rest)
                return
        if network:
            self._keep_to_vertices(part, network)
        if self._is_easy(gap := part.cost - dual_value):
            self._methods["strong duality"] = None
            model.at_most_zero(f"strong duality of {part.name}", gap)
            self._identities += multipliers.identities()
        else:
            self._add_complementarity(multipliers)

    def _multipliers(self, part: Follower, may_degenerate: bool = False) -> Multipliers:
        multipliers = Multipliers(part, self.model, may_degenerate)
        multipliers.require_stationarity()
        if self.levels.is_priced(part):
            self._duals |= {row: multipliers.dual(row) for row in part.rows}
        return multipliers

    def _is_easy(self, body: Polynomial) -> bool:
        return all(map(self.linearizer.is_easy, body.products))

    def _replace_by_dual(self, part: Follower, value: Polynomial) -> None:
        """In a conflict, the leader wants what the follower's dual problem wants, so the two merge."""
        self._methods["the follower's dual"] = None
        self.replaced.append(part)
        model = self.model
        model.cost = model.cost.without(part.own) + value
        for column in part.integers:
            model.integer[column] = False  # Its rows have a whole point if they have any.
        if self._is_always_feasible(part):
            own = set(map(id, part.rows.values()))
            model.rows = [row for row in model.rows if id(row) not in own]

    def _is_always_feasible(self, part: Follower) -> bool:
        """Whether its rows rule out no move of the leader."""
        base = part.base
        if not part.row_links:
            problem = replace(part.problem_at(np.zeros(base.width)), cost=Polynomial())
            return minimize(problem, self._clock).verdict is Verdict.OPTIMAL
        idle = {j: float(np.clip(0.0, base.lower[j], base.upper[j])) for j in part.columns}
        spans = [(row, base.span(row.body.given(idle))) for row in part.rows.values()]
        return all(row.lower <= least and most <= row.upper for row, (least, most) in spans)

    def _value_of_basic_duals(self, multipliers: Multipliers, network: Network) -> Polynomial:
        """Under constant costs, those of a network are whole multiples of one step: for a maximum flow, a cut."""
        model, step = self.model, network.cost_step()
        entries = [abs(next(iter(normal.values())).constant) for normal in multipliers.normals]
        ranges = [(model.upper[j] - model.lower[j]) * e for j, e in zip(multipliers.columns, entries, strict=True)]
        if step is None or max(ranges) > _MOST_STEPS * step:
            return multipliers.dual_value()
        terms, first_limit = [], model.width
        for side, column, entry in zip(multipliers.sides, multipliers.columns, entries, strict=True):
            offset = multipliers.offset(side)
            if model.lower[column] == model.upper[column] == 0:
                continue
            if offset.degree:
                self.linearizer.keep_in_steps(column, step / entry)
                # One column for the whole limit has tighter bounds than its terms have together.
                limit = model.add_column(f"limit of {side.name}", -math.inf)
                model.equal_to_zero(f"limit of {side.name}", offset - limit)
                offset = limit
            elif step == entry and side.is_equality:
                model.integer[column] = True  # Branching on a node's side of the cut settles many arcs.
            terms.append(Polynomial.column(column) * offset)
        optimize_bounds(model, range(first_limit, model.width), self._clock)
        return Polynomial.total(terms)

    def _keep_to_vertices(self, part: Follower, network: Network) -> None:
        """A leader who only adds up the flows does best at a vertex, where they are whole multiples of one step."""
        model, cost = self.model, self.levels.leader.cost
        priced = {j for product in part.cost.products if not self.linearizer.is_easy(product) for j in product}
        if not priced or self.levels.is_constrained(part) or cost.curved_columns(part.own):
            return
        if (step := network.vertex_step()) is None:
            return
        largest = network.largest_flow()
        ranges = {j: (part.base.lower[j], min(part.base.upper[j], largest)) for j in part.columns}
        if any(math.isinf(upper - lower) for lower, upper in ranges.values()):
            return  # The optimal flows may then go on forever, past every vertex.
        if all(ranges[j][1] - ranges[j][0] <= _MOST_FLOW_STEPS * step for j in priced & part.own):
            for column in sorted(priced & part.own):
                model.lower[column], model.upper[column] = ranges[column]
                self.linearizer.keep_in_steps(column, step)

    def _add_complementarity(self, multipliers: Multipliers) -> None:
        self._methods["optimality conditions"] = None
        settled = add_merit_orders(multipliers, self.model) if self.levels.is_priced(multipliers.follower) else set()
        if settled:
            self._methods["merit order"] = None
        multipliers.require_complementarity(settled)
        self._identities += multipliers.identities()
        self._add_duality_cut(multipliers)

    def _add_duality_cut(self, multipliers: Multipliers) -> None:
        """Strong duality, with the leader's part of each side at its worst (Kleinert et al., 2021)."""
        part, terms = multipliers.follower, []
        if part.cost.degree > 1 or part.is_curved:
            return
        for side, value in zip(multipliers.sides, multipliers.values, strict=True):
            least, most = self.model.span(multipliers.offset(side))
            if math.isinf(most) or (side.is_equality and least != most):
                return
            terms.append(value * most)
        self.model.at_most_zero(f"weak duality of {part.name}", part.cost - Polynomial.total(terms))

    def _tie_duals(self) -> None:
        """Write the leader's cost and rows in the multipliers, where products of prices and quantities may cancel."""
        model, duals = self.model, {}
        for column, rows in self.levels.problem.duals.items():
            duals[column] = Polynomial.total(self._duals.get(row, Polynomial()) for row in rows)
            model.equal_to_zero(model.names[column], duals[column] - Polynomial.column(column))
        identities = [identity for identity in self._identities if identity.degree == 2]

        def rewritten(body: Polynomial) -> Polynomial:
            in_multipliers = body.replacing(duals)
            better = with_fewer_products(in_multipliers, identities, self.linearizer.is_easy, self._clock)
            if better is in_multipliers:
                return body
            self._methods["linear revenue"] = None
            return better

        model.cost = rewritten(model.cost)
        for number, row in enumerate(self.levels.leader.rows):
            if row.body.products:
                sign = 1.0 if math.isfinite(row.upper) else -1.0
                model.rows[number] = row.with_body(rewritten(row.body * sign) * sign)

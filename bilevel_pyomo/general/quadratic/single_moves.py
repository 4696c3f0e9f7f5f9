"""Take the leader's integer moves one at a time. Each leaves a linear bilevel problem, which the exact tree solves."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...linear import LinearBilevel, LinearObjective
from ...options import Options
from ...runtime.clock import Clock, Stopped
from ..matrix import Floats, Indices
from ..reformulation.conditioning import is_well_scaled
from ..reformulation.incumbent import Incumbent
from ..reformulation.levels import Levels
from ..reformulation.polynomial import Polynomial
from ..solver import solve_in_this_thread
from .screen import Screen


class SingleMoves:
    """Reports to ``incumbent``. A move is a point, of which only the columns that followers see count."""

    def __init__(self, levels: Levels, incumbent: Incumbent, options: Options, clock: Clock) -> None:
        self._levels, self._incumbent, self._clock = levels, incumbent, clock
        self._options = Options(tie_break=options.tie_break, memory_limit=options.memory_limit)

    def try_all(self, moves: Floats) -> None:
        """``moves`` has the values of the linking columns in each row."""
        levels, incumbent = self._levels, self._incumbent
        screen = Screen(levels, self._clock) if is_well_scaled(levels) else None
        # In a random order, few moves beat all earlier ones, and only those need the exact search.
        for move in np.random.default_rng(0).permutation(moves):
            point = np.zeros(levels.leader.width)
            point[levels.links] = move
            if not (screen and screen.rules_out(point, incumbent)):
                self.settle(point)
            if incumbent.is_unbounded:
                return
        incumbent.raise_bound(math.inf)

    def settle(self, point: Floats) -> None:
        incumbent = self._incumbent
        solution = solve_in_this_thread(self._linear_at(point), self._options, self._clock)
        if solution.values is not None:
            incumbent.keep(np.array(solution.values))
        incumbent.is_unbounded |= solution.status == "unbounded"
        if solution.stopped_by == "precision":
            bound = -math.inf if solution.bound is None else solution.bound
            incumbent.doubted_bound, incumbent.doubt = min(incumbent.doubted_bound, bound), solution.message
        elif solution.stopped_by:
            raise Stopped

    def _linear_at(self, point: Floats) -> LinearBilevel:
        """Everyone minimizes there. The move stays in fixed columns, so that no sum of decimals is rounded."""
        levels, linear = self._levels, self._levels.problem.linear
        move = {column: float(point[column]) for column in levels.links}

        def folded(body: Polynomial) -> Polynomial:
            products = Polynomial((pair, body.terms[pair]) for pair in body.products)
            return body - products + products.given(move) if products else body

        def objective(name: str, cost: Polynomial) -> LinearObjective:
            return LinearObjective(name, *_entries([cost]), cost.constant)

        rows = [row.with_body(folded(row.body)) for row in levels.rows]
        columns, coefficients = _entries([row.body for row in rows])
        lower, upper = linear.lower.copy(), linear.upper.copy()
        lower[levels.links] = upper[levels.links] = point[levels.links]
        costs = {follower.name: folded(follower.cost) * abs(follower.scale) for follower in levels.followers}
        return replace(
            linear,
            lower=lower,
            upper=upper,
            row_lower=np.array([row.lower for row in rows]),
            row_upper=np.array([row.upper for row in rows]),
            starts=np.cumsum([0, *(len(row.body.terms) for row in rows)]),
            columns=columns,
            coefficients=coefficients,
            objective=objective(linear.objective.name, folded(levels.leader.cost)),
            follower_objectives=[objective(name, costs.get(name, Polynomial())) for name in linear.follower_names],
        )


def _entries(bodies: list[Polynomial]) -> tuple[Indices, Floats]:
    terms = [(monomial[0], entry) for body in bodies for monomial, entry in body.terms.items() if monomial]
    return np.array([column for column, _ in terms], dtype=np.int64), np.array([entry for _, entry in terms])

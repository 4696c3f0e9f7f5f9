"""A quick look at one move of the leader in floats, so that few moves need the exact search."""

from __future__ import annotations

from dataclasses import replace

from ...runtime.clock import Clock
from ...runtime.highs import Verdict
from ..matrix import Floats
from ..reformulation.incumbent import Incumbent
from ..reformulation.interest import shared_interest
from ..reformulation.levels import Levels
from ..reformulation.parametric import ParametricProblem

_ROOM = 1e-9  # relative; so that roundoff in a follower's value loses none of its ties


class Screen:
    """Solves the followers, and then the leader's problem among their ties."""

    def __init__(self, levels: Levels, clock: Clock) -> None:
        self._levels, move = levels, dict.fromkeys(levels.links, 0.0)
        self._followers = []
        among_ties = levels.high_point()
        for follower in levels.followers:
            own = replace(levels.leader.copy(), rows=[*follower.rows.values()], cost=follower.cost)
            own.integer = [is_integer and j in follower.own for j, is_integer in enumerate(own.integer)]
            self._followers.append(ParametricProblem(own, move, clock))
            among_ties.at_most_zero("as good", follower.cost - among_ties.add_column("its value"))
        self._values = range(levels.leader.width, among_ties.width)
        self._among_ties = ParametricProblem(among_ties, move | dict.fromkeys(self._values, 0.0), clock)
        # The leader's cost is then known from any answer of the followers.
        free = levels.leader.cost.columns.difference(move, *(follower.own for follower in levels.followers))
        interests = [shared_interest(levels, follower) for follower in levels.followers]
        self._ignores_ties = not free and all(i and i.rest.columns <= move.keys() for i in interests)

    def rules_out(self, point: Floats, incumbent: Incumbent) -> bool:
        """Whether the move is no better than the incumbent, even if the followers' ties fall the leader's way."""
        levels, chosen, values = self._levels, point.copy(), []
        move = {column: float(point[column]) for column in levels.links}
        for follower, problem in zip(levels.followers, self._followers, strict=True):
            best = problem.minimize(move)
            if best.verdict is not Verdict.OPTIMAL or best.point is None:
                return best.verdict is Verdict.INFEASIBLE
            chosen[follower.columns] = best.point[follower.columns]
            values.append(follower.cost.at(chosen) + _ROOM * (1 + follower.cost.size_at(chosen)))
        if self._ignores_ties:
            return incumbent.is_within(levels.leader.cost.at(chosen))
        return incumbent.is_within(self._among_ties.minimize(move | dict(zip(self._values, values, strict=True))).bound)

"""The refusals for models with products or duals."""

from __future__ import annotations

import math

from ...errors import ModelError
from ..reformulation.interest import shared_interest
from ..reformulation.levels import Follower, Levels
from ..reformulation.one_level import OneLevel


def check_followers(levels: Levels) -> None:
    """Refuse a follower that is not convex, that jumps under a continuous move, or that has no duals to give."""
    names, problem = levels.leader.names, levels.problem
    for column, (row, *_) in problem.duals.items():
        owner = problem.linear.row_owner[row]
        for integer in (problem.linear.integer & (problem.linear.column_owner == owner)).nonzero()[0][:1]:
            raise ModelError(
                f"{names[column]!r} is a dual of follower {problem.linear.follower_names[owner]}, which has the "
                f"integer variable {names[integer]} and so has no duals; make its variables continuous, or let "
                "the leader choose the integer ones"
            )
    for part in levels.parts:
        _check_convex(part)
        for column in part.row_links if part.integers else ():
            if not levels.leader.integer[column]:
                raise ModelError(
                    f"follower {part.name} has the integer variable {names[part.integers[0]]}, and its constraints "
                    f"hold the leader's continuous variable {names[column]}. The follower's answer then jumps, and an "
                    f"optimum may not exist; make {names[column]} integer, or write 0.01 * k in its place, with k an "
                    "integer variable. In the follower's objective alone, a continuous variable is fine"
                )


def check_links_are_bounded(levels: Levels, model: OneLevel, is_pessimistic: bool) -> None:
    for part in levels.parts:
        for column in part.links if is_pessimistic else part.row_links if part.integers else ():
            if not model.is_bounded(column):
                side = "a lower" if math.isinf(model.lower[column]) else "an upper"
                raise ModelError(
                    f"the leader's variable {model.names[column]} is in the problem of follower {part.name} and needs "
                    f"{side} bound, which the constraints do not imply; give it one"
                )


def ties_matter(levels: Levels, part: Follower) -> bool:
    """Whether the leader can care which of its best choices, or of its duals, the part takes."""
    if levels.is_priced(part):
        return True
    is_unique = part.cost.curved_columns(part.own) == part.own and part.cost.is_convex_in(part.own, strictly=True)
    return shared_interest(levels, part) is None and not (is_unique and not part.integers)


def why_not_linear_at_a_move(levels: Levels) -> str | None:
    """``None`` if the followers see only integer columns of the leader, and fixing those leaves a linear problem."""
    names, links = levels.leader.names, set(levels.links)
    for column in levels.problem.duals:
        return f"the leader uses the dual {names[column]}"
    for column in levels.links:
        if not levels.leader.integer[column]:
            return f"a follower's choice depends on the leader's continuous variable {names[column]}"
    for body in (levels.leader.cost, *(part.cost for part in levels.parts), *(row.body for row in levels.rows)):
        for first, second in body.without(links).products:
            return f"the product {names[first]}*{names[second]} remains once the leader has moved"
    return None


def check_pessimistic(levels: Levels, part: Follower) -> None:
    """``part`` is one whose ties matter."""
    reason = why_not_linear_at_a_move(levels)
    if levels.is_constrained(part):
        reason = "a constraint of the leader holds its variables, so a tie could break it"
    if reason:
        raise ModelError(
            f"tie_break='pessimistic' is not supported here: the ties of follower {part.name} matter to the leader, "
            f"and {reason}; use tie_break='optimistic'. Pessimistic ties work under a leader who moves in integer "
            "steps, in zero-sum models, and for strictly convex followers"
        )


def _check_convex(part: Follower) -> None:
    def refuse(place: str, curved: set[int]) -> ModelError:
        return ModelError(
            f"{place} of follower {part.name} is not convex in its own variables, such as "
            f"{part.base.names[min(curved)]}, so its optimality conditions would prove nothing; a follower may "
            "minimize a convex quadratic or maximize a concave one, under linear rows and convex quadratic "
            "inequalities. Write the term with binary variables and linear rows, as a Piecewise does"
        )

    if not part.cost.is_convex_in(part.own):
        raise refuse("the objective", part.cost.curved_columns(part.own))
    for side in part.sides:
        if (curved := side.excess.curved_columns(part.own)) and (
            side.is_equality or not side.excess.is_convex_in(part.own)
        ):
            raise refuse(f"constraint {part.rows[side.row or 0].name}", curved)

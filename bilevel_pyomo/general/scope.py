"""Which method each follower gets, and the refusal where none is exact."""

from __future__ import annotations

import numpy as np

from ..errors import ModelError
from .follower import FollowerSolver
from .form import FollowerForm, StandardForm
from .matrix import Floats
from .program import TOLERANCE
from .relaxation import Relaxation


def ties_matter(follower: FollowerForm) -> bool:
    """Whether the leader can care which of its best choices the follower takes."""
    cost, leader_cost = follower.program.cost, follower.leader_cost
    if follower.constrained_by is not None:
        return True
    pivot = np.abs(cost).argmax()
    return (
        not np.array_equal(leader_cost * cost[pivot], cost * leader_cost[pivot])
        if cost[pivot]
        else bool(leader_cost.any())
    )


def is_opponent(follower: FollowerForm) -> bool:
    """Whether the leader loses what the follower gains, and cares for nothing else of it."""
    return not ties_matter(follower) and bool(follower.program.cost @ follower.leader_cost < 0)


def check_pessimistic(follower: FollowerForm) -> None:
    if follower.constrained_by is not None:
        raise ModelError(
            f"tie_break='pessimistic' is not supported here: the leader's constraint {follower.constrained_by} holds "
            f"variables of follower {follower.name}, so a tie could break it; use tie_break='optimistic', or "
            "replace the constraint by a cost in the leader's objective"
        )


def check_worst_answer(solver: FollowerSolver) -> None:
    if solver.pessimistic and solver.has_no_worst_answer():
        raise ModelError(
            f"under tie_break='pessimistic', the ties of follower {solver.follower.name} can cost the leader "
            "any amount; bound its variables"
        )


def check_integer_links(form: StandardForm, follower: FollowerForm) -> None:
    linear = form.linear
    for column in follower.linking_columns[~form.relaxation.whole[follower.linking_columns]]:
        name = linear.column_names[column]
        if follower.program.integers.size:
            integer = linear.column_names[follower.columns[follower.program.integers[0]]]
            raise ModelError(
                f"follower {follower.name} has the integer variable {integer}, and its constraints hold the leader's "
                f"continuous variable {name}. The follower's answer then jumps, and an optimum may not exist; "
                f"make {name} integer, or use integer steps: write 0.01 * k in its place, with k an integer variable"
            )
        raise ModelError(
            f"tie_break='pessimistic' is not supported here: the constraints of follower {follower.name} hold the "
            f"leader's continuous variable {name}; use tie_break='optimistic', or let {name} move in integer steps"
        )


def bound_links(
    form: StandardForm, follower: FollowerForm, relaxation: Relaxation, limits: Floats
) -> ModelError | None:
    """Fill in the missing bounds of the follower's linking columns from the rows.

    A column may stay without a bound that way in which the leader's cost rises forever, since any answer then
    bounds it. In that case, this returns the refusal for a search that finds no answer.
    """
    program, columns, refusal = form.relaxation, follower.linking_columns, None
    sides = np.concatenate((columns, program.size + columns))
    for side in sides[np.isinf(limits[sides])].tolist():
        column, is_upper = side % program.size, side < program.size
        outward = np.zeros(program.width)
        outward[column] = 1.0 if is_upper else -1.0
        vertex = relaxation.minimize(-outward, limits)
        if vertex is None:
            return None
        if vertex.ray is None:
            limits[side] = np.floor(-vertex.bound + 1e-3 + TOLERANCE * abs(vertex.bound))
            continue
        refusal = ModelError(
            f"the leader's variable {form.linear.column_names[column]} is in the constraints of follower "
            f"{follower.name} and needs {'an upper' if is_upper else 'a lower'} bound, which the constraints "
            "do not imply; give it one"
        )
        if not _cost_rises(relaxation, limits, side):
            raise refusal
    return refusal


def _cost_rises(relaxation: Relaxation, limits: Floats, side: int) -> bool:
    """Whether the cost rises along every ray that raises this side."""
    program = relaxation.program
    directions = np.where(np.isfinite(limits), 0.0, np.inf)
    directions[side], directions[(side + program.size) % (2 * program.size)] = 1.0, -1.0
    cheapest = relaxation.solve(directions)
    return cheapest is None or cheapest.bound > TOLERANCE * np.abs(program.cost * cheapest.point).sum()

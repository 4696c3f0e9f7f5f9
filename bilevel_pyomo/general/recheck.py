"""The last check of an answer: the user's own rows, and each follower solved again by other means."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ..errors import SolverError
from ..linear import LinearBilevel
from ..runtime.clock import Clock
from .follower import FollowerSolver
from .highs import solve_mip
from .matrix import Floats
from .rational import dot, read_vector
from .simplex import ExactLp, TooMuchWork, WorkLimit
from .verification import Verified

_ALARM = 1e-6  # relative; wider than the search's tolerance, so that roundoff alone never raises it
_WORK_TO_REFUTE = 10**7
_CURE = "so no answer is given; rescale the model so that its numbers are closer in size"


def check_rows(linear: LinearBilevel, point: Floats) -> None:
    height = len(linear.row_names)
    rows = np.repeat(np.arange(height), np.diff(linear.starts))
    terms = linear.coefficients * point[linear.columns]
    activities = np.bincount(rows, terms, height)
    smallest = np.full(height, 1.0)
    np.minimum.at(smallest, rows, np.where(linear.coefficients != 0, np.abs(linear.coefficients), 1.0))
    allowed = _ALARM * (smallest + np.bincount(rows, np.abs(terms), height))
    allowed += 1e-11 * np.bincount(rows, np.abs(linear.coefficients), height)
    for row in np.flatnonzero((activities < linear.row_lower - allowed) | (activities > linear.row_upper + allowed)):
        raise SolverError(f"the best point found breaks constraint {linear.row_names[row]}, {_CURE}")


def check_follower(solver: FollowerSolver, best: Verified, clock: Clock) -> None:
    follower, point = solver.follower, best.point
    program, choice, limits = follower.program, point[follower.columns], follower.limits_at(point)
    for cost in (program.cost, -follower.leader_cost)[: 1 + solver.pessimistic]:
        rival = solve_mip(program, cost, limits, clock)
        allowed = 0.0 if program.whole.all() and cost is program.cost else _ALARM * np.abs(cost) @ (1 + np.abs(choice))
        enough = cost @ choice - allowed - 1e-12 * abs(cost @ choice)
        if rival is not None and cost @ rival < enough and _exact_value(solver, best, cost, rival, clock) < enough:
            raise SolverError(f"solved again, follower {follower.name} has a better answer than the one found, {_CURE}")
        limits[program.size - 1] = program.cost @ choice


def _exact_value(solver: FollowerSolver, best: Verified, cost: Floats, rival: Floats, clock: Clock) -> float:
    """The least cost with the rival's integer columns. HiGHS may owe a better one to its tolerance."""
    follower, program = solver.follower, solver.follower.program
    values = best.values or [Fraction(value) for value in best.point.tolist()]
    limits = solver.exact_limits({column: values[column] for column in follower.linking_columns.tolist()})
    if cost is not program.cost:
        limits[program.size - 1] = dot(read_vector(program.cost), [values[column] for column in follower.columns])
    for column in program.integers.tolist():
        limits[column], limits[program.size + column] = int(rival[column]), -int(rival[column])
    exact_cost = read_vector(cost)
    try:
        vertex = ExactLp(program, clock).minimize(exact_cost, limits, WorkLimit(_WORK_TO_REFUTE, clock))
    except TooMuchWork:
        return float(cost @ rival)
    return np.inf if vertex is None else float(dot(exact_cost, vertex.values))

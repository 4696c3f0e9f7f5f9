"""List the programs that fit some capacities and come close to the bound of a linear relaxation.

Under any nonnegative prices of the rows, a program's worth is the Lagrangian bound, less the *loss* of its
departures from the prices' favorite, less the price of its unused capacity. The enumeration tries departures from
the cheapest up, depth first, while the total stays within a limit.

A branch ends when it fails a *test*. Each is an inequality ``w . overflow + theta * (loss - limit) <= 0`` with
``w + theta * prices >= 0``, which every program to be listed meets; a branch fails if the cheaper measures cannot
restore it. The tests are the rows, the price of the unused capacity, and the bounds of the basic measures. The last
kind sees a lopsided use of the rows, and narrows a count in the thousands to a few values. Tests are in floats, with
an allowance; whether a program fits is decided in integers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import step
from ..sorting import sort_by
from .simplex import Simplex, dot, find_row_prices, new_simplex

FOUND, EXHAUSTED, CUT_SHORT = 0, 1, 2
ROUNDOFF = 1e-15  # for each term of a float sum, relative to the sizes of all terms
_MOST_BASIC_TESTS = 24
_MEASURES, _TESTS, _DEPTH = range(3)
_TRIED, _UNITS, _MOST_UNITS = range(3)


class Relaxation(NamedTuple):
    """``y @ uses <= capacity`` and ``0 <= y <= span``, as last priced.

    ``favorite`` is the program of no loss, and ``overflow`` its use less the capacity. ``losses`` are for one unit
    of departure. ``extents`` bound the size of all sums in each row.
    """

    uses: Ints
    span: Ints
    capacity: Ints
    lp: Simplex
    favorite: Ints
    overflow: Ints
    losses: Floats
    extents: Floats


class Tests(NamedTuple):
    """Each test's ``weights`` w and ``thetas``, what a unit of each departure adds to it, and how much the departures
    before it can take off."""

    weights: Floats
    thetas: Floats
    moves: Floats
    reliefs: Floats


class Enumeration(NamedTuple):
    """Level ``d`` of ``path`` departs in one measure of ``order``; deeper levels use only earlier ones.

    For each level, ``states`` holds the left side of each test and ``spent`` the loss. ``program`` is the last found.
    """

    relaxation: Relaxation
    tests: Tests
    order: Ints
    path: Ints
    states: Floats
    spent: Floats
    cursor: Ints
    limit: Floats
    program: Ints
    work: Ints


def new_enumeration(uses: Ints, span: Ints) -> Enumeration:
    count, height = uses.shape
    tests = height + 1 + min(2 * height, _MOST_BASIC_TESTS)
    (favorite, order, program), (capacity, overflow) = np.zeros((3, count), np.int64), np.zeros((2, height), np.int64)
    extents = span @ np.abs(uses).astype(float)
    return Enumeration(
        Relaxation(uses, span.copy(), capacity, new_simplex(uses), favorite, overflow, np.zeros(count), extents),
        Tests(np.zeros((tests, height)), np.zeros(tests), *np.zeros((2, count + 1, tests))),
        order,
        np.zeros((count + 2, 3), np.int64),
        np.zeros((count + 2, tests)),
        np.zeros(count + 2),
        np.zeros(3, np.int64),
        np.zeros(1),
        program,
        np.zeros(1, np.int64),
    )


@step
def relax(relaxation: Relaxation, values: Floats) -> tuple[float, int]:
    """Price the rows under the current capacities. Returns a bound on ``values . y``, and the work done."""
    uses, span, capacity, lp, favorite, _, losses, extents = relaxation
    count, height = uses.shape
    pivots = find_row_prices(lp, values, span, capacity)
    bound = size = 0.0
    for j in range(count):
        losses[j] = values[j]
    for r in range(height):
        bound += lp.prices[r] * capacity[r]
        size += lp.prices[r] * (abs(capacity[r]) + extents[r])
        price = lp.prices[r] * lp.norms[r]
        for j in range(count if price > 0 else 0):
            losses[j] -= price * lp.rows[r, j]
    for j in range(count):
        favorite[j] = span[j] * (losses[j] > 0)
        bound += losses[j] * favorite[j]
        size += abs(values[j]) * span[j]
        losses[j] = abs(losses[j]) if span[j] > 0 else np.inf
    return bound + ROUNDOFF * (count + height + 4) * size, (pivots + 3) * (count + 8 * height) * (height + 6) // 6


@step
def begin(search: Enumeration, limit: float, most_loss: float) -> int:
    """Start on the programs whose loss and unused capacity cost at most ``limit``. Returns the work done.

    A ``most_loss`` below the limit leaves out the costlier departures.
    """
    relaxation, (weights, thetas, moves, reliefs), order = search.relaxation, search.tests, search.order
    uses, span, losses = relaxation.uses, relaxation.span, relaxation.losses
    count, height = 0, len(relaxation.capacity)
    for r in range(height):
        use = -relaxation.capacity[r]
        for j in range(len(span)):
            use += uses[j, r] * relaxation.favorite[j]
        relaxation.overflow[r] = use
    for j in range(len(losses)):
        order[count] = j
        count += losses[j] <= most_loss
    sort_by(losses, order, count)
    tests = _choose_tests(relaxation, weights, thetas)
    for t in range(tests):
        state, size = -thetas[t] * limit, thetas[t] * abs(limit)
        for r in range(t if t < height else 0, t + 1 if t < height else height):
            state += weights[t, r] * relaxation.overflow[r]
            size += abs(weights[t, r]) * (abs(relaxation.capacity[r]) + relaxation.extents[r])
        for k in range(count):
            j = order[k]
            change = float(uses[j, t]) if t < height else dot(weights[t], uses[j])
            moves[k, t] = (-change if relaxation.favorite[j] else change) + thetas[t] * losses[j]
            reliefs[k + 1, t] = reliefs[k, t] - min(0.0, moves[k, t]) * span[j]
        search.states[0, t] = state - 2 * ROUNDOFF * (count + height + 4) * size
    search.cursor[_MEASURES], search.cursor[_TESTS], search.cursor[_DEPTH] = count, tests, -1
    search.path[0, _TRIED], search.limit[0] = count, limit
    return len(losses) * (height + 2) // 5 + count * (16 + tests * (height + 2) // 2) + 80


@step
def _choose_tests(relaxation: Relaxation, weights: Floats, thetas: Floats) -> int:
    lp, height = relaxation.lp, len(relaxation.capacity)
    for r in range(height):
        weights[r, r], weights[height, r] = 1.0, -lp.prices[r]
    thetas[height], tests = 1.0, height + 1
    for b in range(height):
        for sign in range(-1, 2 if lp.basis[b] < len(relaxation.span) and tests + 2 <= len(thetas) else -1, 2):
            theta = 0.0
            for r in range(height):
                weight = sign * lp.inverse[b, r] / lp.norms[r]
                usable = abs(weight) < 1e100 and (weight > 0 or lp.prices[r] * 1e12 > -weight)
                weights[tests, r] = weight if usable else 0.0
                if usable and weight < 0:
                    theta = max(theta, -weight / lp.prices[r] * (1 + ROUNDOFF))
            thetas[tests] = theta
            tests += 1
    return tests


@step
def lower_limit(search: Enumeration, limit: float) -> None:
    drop = search.limit[0] - limit
    if drop > 0:
        search.limit[0] = limit
        for d in range(max(0, search.cursor[_DEPTH]) + 1):
            for t in range(search.cursor[_TESTS]):
                search.states[d, t] += search.tests.thetas[t] * drop * (1 - 1e-12)


@step
def next_program(search: Enumeration, most_work: int, stop: Ints) -> int:
    """Go on to the next program, or until ``search.work`` passes ``most_work``."""
    order, path, states, spent = search.order, search.path, search.states, search.spent
    moves, reliefs = search.tests.moves, search.tests.reliefs
    span, losses = search.relaxation.span, search.relaxation.losses
    tests, depth, limit, work = search.cursor[_TESTS], search.cursor[_DEPTH], search.limit[0], search.work[0]
    ending, resumed = EXHAUSTED, depth >= 0
    depth = max(depth, 0)
    while limit >= 0:
        if not resumed:
            t = 0
            while t < tests and states[depth, t] <= 0:
                t += 1
            if t == tests and _fits(search, depth):
                ending, work = FOUND, work + 2 * len(span)
                break
        if work > most_work or stop[0]:
            ending = CUT_SHORT
            break
        resumed, depth = False, depth + 1
        path[depth, _TRIED], path[depth, _UNITS], path[depth, _MOST_UNITS] = -1, 0, 0
        while depth > 0:
            k, units, most = path[depth, _TRIED], path[depth, _UNITS] + 1, path[depth, _MOST_UNITS]
            before, end = states[depth - 1], path[depth - 1, _TRIED]
            if units > most or spent[depth - 1] + units * losses[order[k]] > limit:
                most, room = 0, limit - spent[depth - 1]
                while most == 0 and k + 1 < end and losses[order[k + 1]] <= room:
                    k, work = k + 1, work + 3
                    units, most = _units_that_pass(before, moves[k], reliefs[k], tests, span[order[k]])
                if most == 0:
                    depth -= 1
                    continue
            path[depth, _TRIED], path[depth, _UNITS], path[depth, _MOST_UNITS] = k, units, most
            spent[depth], work = spent[depth - 1] + units * losses[order[k]], work + 5
            if spent[depth] <= limit:
                for t in range(tests):
                    states[depth, t] = before[t] + units * moves[k, t]
                break
        if depth == 0:
            break
    search.cursor[_DEPTH], search.work[0] = depth, work
    return ending


@step
def _units_that_pass(state: Floats, move: Floats, relief: Floats, tests: int, span: int) -> tuple[int, int]:
    """The fewest and the most units of a departure after which no test is lost; the most is 0 if there are none."""
    if span == 1:
        for t in range(tests - 1, -1, -1):
            if state[t] + move[t] > relief[t]:
                return 1, 0
        return 1, 1
    fewest, most = 1.0, float(span)
    for t in range(tests - 1, -1, -1):
        if move[t] > 0:
            most = min(most, np.floor((relief[t] - state[t]) / move[t] * (1 + ROUNDOFF)))
        elif move[t] < 0:
            fewest = max(fewest, np.ceil((relief[t] - state[t]) / move[t] * (1 - ROUNDOFF)))
        if fewest > most or (move[t] == 0 and state[t] > relief[t]):
            return 1, 0
    return int(fewest), span if most >= span else int(most)


@step
def _fits(search: Enumeration, depth: int) -> bool:
    """Write the program of the current path, if it fits."""
    relaxation, path = search.relaxation, search.path
    for r in range(len(relaxation.overflow)):
        overflow = relaxation.overflow[r]
        for d in range(1, depth + 1):
            j = search.order[path[d, _TRIED]]
            overflow += relaxation.uses[j, r] * (-path[d, _UNITS] if relaxation.favorite[j] else path[d, _UNITS])
        if overflow > 0:
            return False
    for j in range(len(search.program)):
        search.program[j] = relaxation.favorite[j]
    for d in range(1, depth + 1):
        j = search.order[path[d, _TRIED]]
        search.program[j] += -path[d, _UNITS] if relaxation.favorite[j] else path[d, _UNITS]
    return True


@step
def copy(source: NDArray, target: NDArray) -> None:
    for j in range(len(source)):
        target[j] = source[j]

"""Find whole counts that meet some rows and reach a target, or prove that there are none, by branch and bound.

A dual simplex in floats only proposes multipliers ``y``. For any ``y >= 0``, each program within the rows has
``objective . x <= y . limits + (objective - y rows) . x``, and this bound is computed anew from the data, with
room for roundoff, before it closes a node or narrows a count. A program is accepted in exact integers only.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from bilevel_pyomo.decimals import Ints
from bilevel_pyomo.problem import Floats

from .effort import ROUNDOFF, TooHard

_MOST_WORK = 10**10  # nodes times the cells of the tableau
_MOST_STORED_CELLS = 3 * 10**7
_TOLERANCE = 1e-9  # steers the simplex; no proof rests on it
_NONE, _FOUND, _GAVE_UP = range(3)
_LOWER, _UPPER, _VALUE, _SIDE = range(4)  # A column's side is 1 at its lower bound, -1 at its upper, 0 if basic.


def reach(objective: Ints, target: int, rows: Ints, limits: Ints, most: Ints) -> Ints | None:
    """Counts between 0 and ``most`` with ``rows @ counts <= limits`` and ``objective . counts >= target``."""
    table, sides = np.vstack([rows, -objective]), np.append(limits, -target)
    # Powers of two scale without roundoff.
    sizes = 2.0 ** np.frexp(np.abs(table).max(axis=1, initial=1))[1]
    cells = (len(table) + 4) * (len(most) + len(table))
    # The narrower branch is taken first, and the wider one takes its parent's place.
    depth = min(sum(count.bit_length() for count in most.tolist()) + 1, max(1, _MOST_STORED_CELLS // cells))
    counts = np.zeros(len(most), dtype=np.int64)
    outcome = _search(table, sides, table / sizes[:, None], sides / sizes, most, depth, _MOST_WORK // cells, counts)
    if outcome == _GAVE_UP:
        raise TooHard
    return counts if outcome == _FOUND else None


@njit(cache=True, error_model="numpy")
def _search(
    table: Ints, sides: Ints, rows: Floats, limits: Floats, most: Ints, depth: int, nodes: int, counts: Ints
) -> int:
    """The last row is the negated objective. ``rows`` and ``limits`` are ``table`` and ``sides``, scaled."""
    m, n = len(rows) - 1, len(most)
    tableaus, states = np.empty((depth, m + 1, n + m)), np.empty((depth, 4, n + m))
    bases = np.empty((depth, m), np.int64)
    _start(rows, limits, most, tableaus[0], states[0], bases[0])
    magnitudes, lengths = np.abs(limits), np.zeros(n)
    for i in range(m + 1):
        for j in range(n):
            magnitudes[i] += abs(rows[i, j]) * most[j]
            lengths[j] += abs(rows[i, j])
    prices, costs = np.empty(m + 1), np.empty(n)
    top = 0
    for _ in range(nodes):
        if top < 0:
            return _NONE
        tableau, state, basis = tableaus[top], states[top], bases[top]
        top -= 1
        blocked = _dual_simplex(tableau, state, basis)
        if blocked >= 0:
            sign = 1.0 if state[_VALUE, basis[blocked]] < state[_LOWER, basis[blocked]] else -1.0
            for i in range(m):
                prices[i] = max(0.0, sign * tableau[blocked, n + i])
            prices[m] = 0.0
            if _room(rows, limits, magnitudes, state, prices, costs) < 0:
                continue
        for i in range(m):
            prices[i] = max(0.0, tableau[m, n + i])
        prices[m] = 1.0
        room = _room(rows, limits, magnitudes, state, prices, costs)
        if room < 0:
            continue
        _narrow(state, costs, room)
        column = _fractional_column(state, basis, lengths)
        if column < 0:
            if _rounds_to_a_program(table, sides, state, counts):
                return _FOUND
            column = _open_column(state, lengths)
            if column < 0:
                continue
        top += 2
        if top == depth:
            return _GAVE_UP
        _copy(tableau, tableaus[top])
        _copy(state, states[top])
        for i in range(m):
            bases[top, i] = basis[i]
        _branch(state, states[top], column)
    return _NONE if top < 0 else _GAVE_UP


@njit(cache=True)
def _start(rows: Floats, limits: Floats, most: Ints, tableau: Floats, state: Floats, basis: Ints) -> None:
    """The basis of slacks, with each count on the side that the objective favors."""
    m, n = len(basis), len(most)
    tableau[:] = 0.0
    state[:] = 0.0
    for j in range(n):
        state[_UPPER, j] = most[j]
        state[_SIDE, j] = -1.0 if rows[m, j] < 0 else 1.0
        for i in range(m + 1):
            tableau[i, j] = rows[i, j]
    for i in range(m):
        basis[i] = n + i
        tableau[i, n + i] = 1.0
        state[_UPPER, n + i], state[_VALUE, n + i] = np.inf, limits[i]


@njit(cache=True, error_model="numpy")
def _dual_simplex(tableau: Floats, state: Floats, basis: Ints) -> int:
    """Pivot toward the relaxation's optimum. Returns a row that seems impossible to meet, or -1."""
    m, width = len(basis), tableau.shape[1]
    for j in range(width):
        if state[_SIDE, j] != 0:
            bound = state[_LOWER, j] if state[_SIDE, j] > 0 else state[_UPPER, j]
            if bound != state[_VALUE, j]:
                _move(tableau, state, basis, j, bound - state[_VALUE, j])
                state[_VALUE, j] = bound
    for _ in range(4 * width):
        row, excess = -1, _TOLERANCE
        for i in range(m):
            value = state[_VALUE, basis[i]]
            beyond = max(state[_LOWER, basis[i]] - value, value - state[_UPPER, basis[i]])
            if beyond > excess:
                row, excess = i, beyond
        if row < 0:
            break
        leaving = basis[row]
        side = 1.0 if state[_VALUE, leaving] < state[_LOWER, leaving] else -1.0
        entering, ratio = -1, np.inf
        for j in range(width):
            if state[_LOWER, j] < state[_UPPER, j]:
                help_ = -side * state[_SIDE, j] * tableau[row, j]
                if help_ > _TOLERANCE and abs(tableau[m, j]) < ratio * help_:
                    entering, ratio = j, abs(tableau[m, j]) / help_
        if entering < 0:
            return row
        _move(tableau, state, basis, entering, -side * excess / tableau[row, entering])
        state[_VALUE, leaving] = state[_LOWER, leaving] if side > 0 else state[_UPPER, leaving]
        state[_SIDE, leaving], state[_SIDE, entering], basis[row] = side, 0.0, entering
        _pivot(tableau, row, entering)
    return -1


@njit(cache=True)
def _move(tableau: Floats, state: Floats, basis: Ints, column: int, step: float) -> None:
    state[_VALUE, column] += step
    for i in range(len(basis)):
        state[_VALUE, basis[i]] -= step * tableau[i, column]


@njit(cache=True, error_model="numpy")
def _pivot(tableau: Floats, row: int, column: int) -> None:
    inverse = 1 / tableau[row, column]
    for j in range(tableau.shape[1]):
        tableau[row, j] *= inverse
    for i in range(len(tableau)):
        if i != row:
            factor = tableau[i, column]
            for j in range(tableau.shape[1]):
                tableau[i, j] -= factor * tableau[row, j]


@njit(cache=True)
def _room(rows: Floats, limits: Floats, magnitudes: Floats, state: Floats, prices: Floats, costs: Floats) -> float:
    """At least the largest slack that the rows, summed with these prices, have within the node's bounds."""
    room = magnitude = 0.0
    costs[:] = 0.0
    for i in range(len(rows)):
        price = prices[i]
        room += price * limits[i]
        magnitude += price * magnitudes[i]
        for j in range(len(costs)):
            costs[j] += price * rows[i, j]
    for j in range(len(costs)):
        room -= min(costs[j] * state[_LOWER, j], costs[j] * state[_UPPER, j])
    return room + ROUNDOFF * (len(rows) + len(costs) + 4) * magnitude if magnitude < 1e300 else np.inf


@njit(cache=True, error_model="numpy")
def _narrow(state: Floats, costs: Floats, room: float) -> None:
    """Cut off the counts whose reduced cost alone uses up the room."""
    for j in range(len(costs)):
        if abs(costs[j]) * (state[_UPPER, j] - state[_LOWER, j]) > room:
            steps = np.floor(room / abs(costs[j]))
            if costs[j] > 0:
                state[_UPPER, j] = state[_LOWER, j] + steps
            else:
                state[_LOWER, j] = state[_UPPER, j] - steps


@njit(cache=True)
def _fractional_column(state: Floats, basis: Ints, lengths: Floats) -> int:
    """The basic count whose rounding moves the rows most, or -1."""
    column, best = -1, 0.0
    for j in basis:
        if j < len(lengths) and state[_LOWER, j] < state[_VALUE, j] < state[_UPPER, j]:
            fraction = abs(state[_VALUE, j] - np.rint(state[_VALUE, j]))
            if fraction > _TOLERANCE and fraction * lengths[j] > best:
                column, best = j, fraction * lengths[j]
    return column


@njit(cache=True)
def _open_column(state: Floats, lengths: Floats) -> int:
    """The longest column that is not yet fixed, or -1."""
    column = -1
    for j in range(len(lengths)):
        if state[_LOWER, j] < state[_UPPER, j] and (column < 0 or lengths[j] > lengths[column]):
            column = j
    return column


@njit(cache=True)
def _rounds_to_a_program(table: Ints, sides: Ints, state: Floats, counts: Ints) -> bool:
    for j in range(len(counts)):
        counts[j] = int(_within(np.rint(state[_VALUE, j]), state[_LOWER, j], state[_UPPER, j]))
    for i in range(len(table)):
        total = 0
        for j in range(len(counts)):
            total += table[i, j] * counts[j]
        if total > sides[i]:
            return False
    return True


@njit(cache=True)
def _branch(wider: Floats, narrower: Floats, column: int) -> None:
    """Share a count's range between two copies of a state."""
    lower, upper = wider[_LOWER, column], wider[_UPPER, column]
    last = _within(np.floor(wider[_VALUE, column]), lower, upper - 1)
    if last - lower < upper - last - 1:
        narrower[_UPPER, column], wider[_LOWER, column] = last, last + 1
    else:
        wider[_UPPER, column], narrower[_LOWER, column] = last, last + 1


@njit(cache=True)
def _within(value: float, lower: float, upper: float) -> float:
    """Clip, also if the simplex has broken down and the value is not a number."""
    return min(value, upper) if value > lower else lower


@njit(cache=True)
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]

"""Solve a region whose values are so long that hardly any two programs share one, by matching sums.

Where values are nearly proportional to uses, no price tells programs apart and the enumeration drowns. But a better
program must have its value in a narrow window. So the combinations of the cheapest departures go into a list that is
sorted by value, and each combination of the other departures looks up its partners there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ...runtime.compiled import in_place, kernel, step
from .enumeration import Relaxation, new_enumeration, relax
from .knapsack import pieces

_MOST_LISTED = 62  # departures, so that one word says which are taken
_MOST_BYTES = 100_000_000
_WORK_PER_LOOKUP = 25


class Stage(NamedTuple):
    """Maximize ``values . y`` with ``y @ uses <= capacity`` and ``0 <= y <= span``.

    With ``level``, the last row says that the value of the first stage is at least its optimum, and so equal to it.
    """

    values: Ints
    uses: Ints
    capacity: Ints
    span: Ints
    level: bool = False


class _Departures(NamedTuple):
    """Yes/no departures in order of loss. A row of ``moves`` is the change of the key, the objective and each use."""

    moves: Ints
    losses: Floats


class _Goal(NamedTuple):
    """``start`` is the favorite, as a row of moves less the capacities. ``best`` holds the value to beat, the
    combination that has it, and the number of other departures that it takes, which follow."""

    start: Ints
    bound: float
    ceiling: float
    limit: float
    level: bool
    best: Ints


def match_sums(stage: Stage, known: Ints, most_work: int, clock: Clock) -> tuple[Ints, bool]:
    """The best program found from one that fits, and whether it is proved best."""
    work = 0
    while True:
        counted = _with_count_limits(stage, known)
        ceiling, best = _priced(counted)[1], known
        # The limits on the count may leave every measure without a loss. Then the plain prices guide better.
        for priced in (counted,) if stage.level else (stage, counted):
            best, proved, spent = _search(priced, best, ceiling, (most_work - work) // (1 + (priced is stage)), clock)
            work += spent
            if proved:
                return best, True
        if best is known or work >= most_work:
            return best, False
        known = best


def _priced(stage: Stage) -> tuple[Relaxation, float]:
    relaxation = new_enumeration(stage.uses, stage.span).relaxation
    relaxation.capacity[:] = stage.capacity
    return relaxation, _relax(relaxation, stage.values.astype(float))


def _search(stage: Stage, known: Ints, ceiling: float, most_work: int, clock: Clock) -> tuple[Ints, bool, int]:
    """The best program found, whether it is proved best, and the work done. None is worth more than ``ceiling``."""
    relaxation, bound = _priced(stage)
    # A measure of no loss may depart either way, from a count that is known to lie near the capacities.
    is_free = relaxation.losses <= 1e-9 * np.abs(stage.values).max()
    favorite, unit_losses = np.where(is_free, known, relaxation.favorite), np.where(is_free, 0.0, relaxation.losses)
    (added, more), (dropped, fewer) = pieces(stage.span - favorite), pieces(favorite)
    measures, units = np.concatenate([added, dropped]), np.concatenate([more, -fewer])
    measures, units = measures[units != 0], units[units != 0]
    table = np.column_stack([-stage.uses[:, -1] if stage.level else stage.values, stage.values, stage.uses])
    moves, losses = table[measures] * units[:, None], unit_losses[measures] * np.abs(units)
    start = favorite @ table - np.append([-stage.capacity[-1] if stage.level else 0, 0], stage.capacity)
    order = np.lexsort((np.abs(moves[:, 0]), losses))
    best = np.zeros(len(order) + 3, np.int64)
    best[:2] = stage.values @ known, -1
    most_states = min(max(most_work // 400, 64), _MOST_BYTES // (32 * (table.shape[1] + 2)))
    limit, work, program = (bound - best[0] - 1) / 64, 0, known
    while min(bound, ceiling) >= best[0] + 1:  # The limit doubles, since a good program lowers it most.
        goal = _Goal(start, bound, ceiling, max(0.0, min(limit, bound - best[0] - 1)), stage.level, best)
        usable = order[losses[order] <= goal.limit]
        departures = _Departures(moves[usable], losses[usable])
        states, state_losses, listed, spent = _list_cheapest(departures, goal.limit, most_states)
        best[1], work = -1, work + spent
        others = _Departures(departures.moves[listed:], departures.losses[listed:])
        reaches = _reaches(states, others)
        finished, spent = _match(states, state_losses, others, reaches, goal, most_work - work, clock.flag)
        work += spent
        if best[1] >= 0:
            taken = usable[[*np.flatnonzero(best[1] >> np.arange(listed) & 1), *(listed + best[3 : 3 + best[2]])]]
            program = favorite.copy()
            np.add.at(program, measures[taken], units[taken])
        if clock.expired:
            raise Stopped
        if not finished:
            return program, False, work
        if goal.limit >= bound - best[0] - 1:
            break
        limit = max(2 * limit, 0.5)
    return program, True, work


@in_place
def _relax(relaxation: Relaxation, values: Floats) -> float:
    return relax(relaxation, values)[0]


def _with_count_limits(stage: Stage, known: Ints) -> Stage:
    """Add rows for the most and the fewest units that a better program can have.

    Where values are uses plus or minus a constant, these rows close the gap of the relaxation.
    """
    span, total = stage.span, int(stage.span.sum())
    rows = [*zip(stage.uses.T, stage.capacity.tolist(), strict=True), (-stage.values, -int(stage.values @ known) - 1)]
    most = min(_most_units(row, limit, span) for row, limit in rows)
    # Counted down from the full program, the fewest units are the most that can be left out.
    fewest = total - min(_most_units(-row, limit - int(row @ span), span) for row, limit in rows)
    ones = np.ones_like(span)
    return stage._replace(
        uses=np.column_stack([ones, -ones, stage.uses]), capacity=np.append([most, -fewest], stage.capacity)
    )


def _most_units(row: Ints, limit: int, span: Ints) -> int:
    total = 0
    for use, units in sorted(zip(row.tolist(), span.tolist(), strict=True)):
        units = units if use <= 0 else max(0, min(units, limit // use))
        total, limit = total + units, limit - units * use
    return total


def _reaches(states: Ints, others: _Departures) -> Ints:
    """The least and the most that the list and the first so many other departures can add to each column."""
    moves = np.vstack([np.zeros_like(others.moves[:1], shape=(1, others.moves.shape[1])), others.moves])
    least = np.cumsum(np.minimum(moves, 0), axis=0) + states[:, :-1].min(axis=0)
    return np.array([least, np.cumsum(np.maximum(moves, 0), axis=0) + states[:, :-1].max(axis=0)])


@kernel
def _list_cheapest(departures: _Departures, limit: float, most_states: int) -> tuple[Ints, Floats, int, int]:
    """The combinations of as many first departures as there is room for, by key, each followed by which it takes.

    Returns also their losses, the number of departures and the work done.
    """
    moves, costs = departures
    width = moves.shape[1]
    states, losses, size, work, listed = np.zeros((1, width + 1), np.int64), np.zeros(1), 1, 0, 0
    while listed < min(len(moves), _MOST_LISTED) and size <= most_states:
        merged, merged_losses = np.empty((2 * size, width + 1), np.int64), np.empty(2 * size)
        plain = extended = count = 0
        while plain < size or extended < size:
            take = plain == size or (extended < size and states[extended, 0] + moves[listed, 0] < states[plain, 0])
            source = extended if take else plain
            extended, plain = extended + take, plain + 1 - take
            merged_losses[count] = losses[source] + take * costs[listed]
            if merged_losses[count] <= limit:
                for column in range(width):
                    merged[count, column] = states[source, column] + take * moves[listed, column]
                merged[count, width] = states[source, width] | take << listed
                count = _settle_twins(merged, merged_losses, count)
        states, losses, size, work, listed = merged, merged_losses, count, work + 4 * size * width, listed + 1
    return states[:size], losses[:size], listed, work


@step
def _settle_twins(states: Ints, losses: Floats, new: int) -> int:
    """Of two states with one key and the same uses, keep the one of higher value. Returns the number of states."""
    twin = new - 1
    while twin >= max(0, new - 16) and states[twin, 0] == states[new, 0]:
        column = 2
        while column < states.shape[1] - 1 and states[twin, column] == states[new, column]:
            column += 1
        if column == states.shape[1] - 1:
            if states[new, 1] > states[twin, 1]:
                states[twin, 1], states[twin, -1] = states[new, 1], states[new, -1]
            losses[twin] = min(losses[twin], losses[new])
            return new
        twin -= 1
    return new + 1


@kernel
def _match(
    states: Ints, losses: Floats, others: _Departures, reaches: Ints, goal: _Goal, most_work: int, stop: Ints
) -> tuple[bool, int]:
    """Try each combination of the other departures within the limit. False if that was cut short."""
    (moves, costs), best, width = others, goal.best, len(goal.start)
    keys = states[:, 0].copy()
    sums, spent = np.empty((len(moves) + 2, width), np.int64), np.zeros(len(moves) + 2)
    tried = np.empty(len(moves) + 2, np.int64)
    for column in range(width):
        sums[0, column] = goal.start[column]
    depth, work, tried[0] = 0, 0, len(moves)
    while work <= most_work and not stop[0]:
        room = min(goal.limit, goal.bound - best[0] - 1) - spent[depth]
        low, high = (0, 0) if goal.level else (best[0] + 1, int(goal.bound - spent[depth]) + 1)
        hopeful = room >= 0 and sums[depth, 0] + reaches[0, tried[depth], 0] <= high
        hopeful &= sums[depth, 0] + reaches[1, tried[depth], 0] >= low
        for column in range(2, width):
            hopeful &= sums[depth, column] + reaches[0, tried[depth], column] <= 0
        work += 3
        if hopeful:
            k, work = _first_from(keys, low - sums[depth, 0]), work + _WORK_PER_LOOKUP
            while k < len(keys) and keys[k] <= high - sums[depth, 0]:
                fits = losses[k] <= room and states[k, 1] + sums[depth, 1] > best[0]
                for column in range(2, width if fits else 0):
                    fits &= states[k, column] + sums[depth, column] <= 0
                if fits:
                    best[0], best[1], best[2] = states[k, 1] + sums[depth, 1], states[k, -1], depth
                    for d in range(depth):
                        best[3 + d] = tried[d + 1]
                k, work = k + 1, work + 1
            depth += 1
            tried[depth] = -1
        while depth > 0:
            tried[depth] += 1
            if tried[depth] == tried[depth - 1] or spent[depth - 1] + costs[tried[depth]] > goal.limit:
                depth -= 1
                continue
            spent[depth] = spent[depth - 1] + costs[tried[depth]]
            break
        if depth == 0 or min(goal.bound, goal.ceiling) < best[0] + 1:
            return True, work
        for column in range(width):
            sums[depth, column] = sums[depth - 1, column] + moves[tried[depth], column]
    return False, work


@step
def _first_from(keys: Ints, least: int) -> int:
    first, length = 0, len(keys)
    while length > 1:
        half = length // 2
        first += half * (keys[first + half - 1] < least)
        length -= half
    return first + (keys[first] < least)

"""All that a region can be led to do, found in two ways that prune no partial program by its rank."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bilevel_pyomo.decimals import UNLIMITED, Ints
from bilevel_pyomo.scaled import ScaledRegion

from .answers import answer, rank, tie_sign
from .highs import NEVER, Deadline

_MOST_CELLS = 60_000_000  # programs times measures in one enumeration
_SIEVE_CELLS = 1_000_000


@dataclass(frozen=True)
class Menu:
    """Programs that are the region's answer to their own least transfers, highest-ranked first."""

    programs: Ints
    transfers: Ints

    def answer(self, transfer: Ints) -> Ints | None:
        affordable = (self.transfers <= transfer).all(axis=1)
        return self.programs[affordable.argmax()] if affordable.any() else None


def complete_menu(region: ScaledRegion, tie_break: str, deadline: Deadline = NEVER) -> Menu:
    """By enumeration where the region has few programs, else by HiGHS."""
    return menu_by_enumeration(region, tie_break, deadline) or menu_by_boxes(region, tie_break, deadline)


def menu_by_boxes(region: ScaledRegion, tie_break: str, deadline: Deadline = NEVER) -> Menu:
    found = {program.tobytes(): program for _, program in answers_in_boxes(region, tie_break, deadline)}
    ranked = sorted(found.values(), key=lambda program: rank(region, program, tie_break), reverse=True)
    programs = np.array(ranked, dtype=np.int64).reshape(len(ranked), len(region.lower))
    return Menu(programs, region.least_transfer(programs))


def answers_in_boxes(region: ScaledRegion, tie_break: str, deadline: Deadline) -> Iterator[tuple[Ints, Ints]]:
    """Solve at the top of a box of transfers, then split what lies below the answer's least transfer.

    Yields each top with its answer.
    """
    boxes = [(region.floor, region.cap)] if (region.floor <= region.cap).all() else []
    while boxes:
        deadline.check()
        low, high = boxes.pop()
        program = answer(region, high, tie_break, deadline)
        if program is None:
            continue
        yield high, program
        least = region.least_transfer(program)
        for k in np.flatnonzero(least > low):
            below, low = (low, high.copy()), low.copy()
            below[1][k], low[k] = least[k] - region.step[k], least[k]
            boxes.append(below)


def menu_by_enumeration(region: ScaledRegion, tie_break: str, deadline: Deadline = NEVER) -> Menu | None:
    """Rank every program that the cap affords; ``None`` if there are too many."""
    listed = affordable_programs(region, deadline)
    if listed is None:
        return None
    programs, totals = listed
    need = totals[:, : len(region.floor)] - region.rhs[: len(region.floor)]
    transfers = np.maximum(-(-need // region.step) * region.step, region.floor)
    order = np.lexsort((transfers.sum(axis=1), -tie_sign(tie_break) * totals[:, -1], -totals[:, -2]))
    kept = order[undominated(transfers[order], deadline)] if (region.floor <= region.cap).all() else order[:0]
    return Menu(programs[kept].astype(np.int64), transfers[kept])


def undominated(needs: Ints, deadline: Deadline = NEVER) -> Ints:
    """The positions of the rows for which no earlier row needs as little in every column."""
    left, kept = _sieve(needs), []
    columns = np.ascontiguousarray(needs[left].T)
    while left.size:
        deadline.check()
        kept.append(left[0])
        needs_less = (columns < columns[:, :1]).any(axis=0)
        left, columns = left[needs_less], columns.compress(needs_less, axis=1)
    return np.array(kept, dtype=np.int64)


def _sieve(needs: Ints) -> Ints:
    """A quick first pass on a coarse grid: drop a row if an earlier one lies in a cell wholly below its own."""
    count, width = needs.shape
    positions = np.arange(count)
    if count < 1000 or not 0 < width <= 8:
        return positions
    side = int(min(_SIEVE_CELLS, 10 * count) ** (1 / width))
    above = needs - needs.min(axis=0)
    sizes = above.max(axis=0) // side + 1
    earliest = np.full((side + 1,) * width, count)
    np.minimum.at(earliest, tuple((-(-above // sizes)).T), positions)
    for axis in range(width):
        np.minimum.accumulate(earliest, axis=axis, out=earliest)
    return positions[earliest[tuple((above // sizes).T)] >= positions]


def affordable_programs(region: ScaledRegion, deadline: Deadline) -> tuple[NDArray[np.int16], Ints] | None:
    """The programs, and for each its use of every row, its region value and its center value."""
    capacity = region.capacity(region.cap)
    lower, upper = region.lower, _implied_upper(region, capacity)
    table = np.vstack([region.rows, region.region_value, region.center_value])
    largest = np.maximum(np.abs(lower), np.abs(upper)).astype(float)
    if largest.max(initial=0) > 1000 or (np.abs(table) @ largest).max() > UNLIMITED // 4:
        return None
    least_uses = np.minimum(region.rows * lower, region.rows * upper)
    room = capacity - least_uses.sum(axis=1)
    start = int((room >= 0).all() and (lower <= upper).all())
    programs, totals = np.zeros((start, len(lower)), np.int16), np.zeros((start, len(table)), np.int64)
    for j in range(len(lower) if start else 0):
        deadline.check()
        room += least_uses[:, j]
        counts = np.arange(lower[j], upper[j] + 1)
        fits = np.ones((len(programs), len(counts)), dtype=bool)
        for k in range(len(room)):
            fits &= totals[:, k, None] <= room[k] - region.rows[k, j] * counts
        if np.count_nonzero(fits) * (len(lower) + 4 * len(table)) > _MOST_CELLS:
            return None
        parents, picks = np.nonzero(fits)
        programs, totals = programs[parents], totals[parents] + np.outer(counts[picks], table[:, j])
        programs[:, j] = counts[picks]
    return programs, totals


def _implied_upper(region: ScaledRegion, capacity: Ints) -> Ints:
    upper = region.upper.copy()
    if (region.lower > -UNLIMITED).all():
        for row, limit in zip(region.rows, capacity, strict=True):
            if (row >= 0).all():
                used = row > 0
                upper[used] = np.minimum(upper[used], region.lower[used] + (limit - row @ region.lower) // row[used])
    return upper

"""Whether the regions' answers to a given split meet the center's rows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...center_rows import MISSED, ScaledRow, Term, row_title
from ...decimals import UNLIMITED, Grid, Ints
from ...options import Options
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ...scaled import ScaledProblem
from ..column_generation import ColumnGeneration
from ..incumbent import Incumbent
from ..regions.answer import answer
from .demands import is_split_by_ties, knapsack_toward
from .menus import RuledMenus


@dataclass(frozen=True)
class Missed:
    reason: str


def meeting_rows(
    pinned: ScaledProblem, split: Floats, answers: list[Ints], options: Options, clock: Clock
) -> tuple[list[Ints], str | None] | Missed:
    """The best programs that meet the rows, and what cut the search for them short, if anything did.

    Each region's floor and cap are its transfer, and ``answers`` are its answers as if there were no rows.
    """
    rows = [_on_counts(row, pinned.grids, split) for row in pinned.center_rows]
    is_pessimistic = options.tie_break == "pessimistic"
    doubtful = [row for row in rows if is_pessimistic or _total(row, answers) > row.limit]
    sign = 1 if is_pessimistic else -1
    missed = [row for row in doubtful if _total(row, _extreme_answers(pinned, row, answers, sign, clock)) > row.limit]
    if missed:
        others = len({row.source for row in missed}) - 1
        more = f" and {others:,} more" if others else ""
        return Missed(MISSED + row_title(pinned.source.center_rows, missed[0].source) + more)
    if is_pessimistic or not doubtful:
        return answers, None
    # Other ties could meet each row by itself. Which of them to ask for is a selection.
    incumbent = Incumbent(pinned.source, replace(options, tee=False, progress=None, rel_gap=0, abs_gap=0), clock)
    incumbent.scaled = replace(pinned, center_rows=tuple(rows))
    solution = ColumnGeneration(incumbent, RuledMenus(incumbent, np.full(len(pinned.budgets), UNLIMITED), [])).solve()
    if incumbent.infeasible:
        return Missed(MISSED + "one of the center's rows, however the ties fall")
    if incumbent.plan is None:
        raise Stopped
    return incumbent.plan.programs, solution.stopped_by


def _on_counts(row: ScaledRow, grids: tuple[Grid, ...], split: Floats) -> ScaledRow:
    """The row less what the transfers take of it."""
    taken = sum(
        weight * _in_steps(grid, amount)
        for i, term in row.terms.items()
        for weight, grid, amount in zip(term.transfers.tolist(), grids, split[i].tolist(), strict=True)
        if weight
    )
    terms = {i: Term(term.counts, 0 * term.transfers) for i, term in row.terms.items()}
    return replace(row, terms=terms, limit=max(math.floor(row.limit - taken), -UNLIMITED))


def _in_steps(grid: Grid, amount: float) -> Fraction | int:
    return int(grid.up(amount)) if grid.up(amount) == grid.down(amount) else Fraction(repr(amount)) * grid.scale


def _total(row: ScaledRow, programs: list[Ints]) -> int:
    return sum(term.use(programs[i], 0 * term.transfers) for i, term in row.terms.items())


def _extreme_answers(pinned: ScaledProblem, row: ScaledRow, answers: list[Ints], sign: int, clock: Clock) -> list[Ints]:
    """The regions' best programs that use most of a row (``sign`` 1), or least (-1)."""
    extremes = list(answers)
    for i, term in row.terms.items():
        region = pinned.regions[i]
        knapsack = knapsack_toward(region, sign * term.counts, clock) if is_split_by_ties(region, term.counts) else None
        if knapsack and (program := answer(region, knapsack, region.floor, clock)) is not None:
            extremes[i] = knapsack.origin + program
    return extremes

"""The judge of the center's rows on programs.

An optimistic center may ask a region for any of its best programs. For a pessimistic one, a row must hold whichever
of them the region picks, so each region counts with the one that is worst for that row.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bilevel_pyomo.center_rows import Term, row_title
from bilevel_pyomo.decimals import UNLIMITED, Grid, Ints
from bilevel_pyomo.scaled import ScaledProblem, ScaledRegion
from bilevel_pyomo.solution import Solution

from .answers import exact_product, tie_sign
from .highs import Deadline
from .menus import affordable_programs, answers_in_boxes, complete_menu, menu_by_boxes, undominated
from .rivals import better_program
from .selection import Selection, exact_selection

_FAR = UNLIMITED // 4  # A capacity this large is no limit to `answer`.


def broken_rows(scaled: ScaledProblem, solution: Solution) -> Iterator[str]:
    """A fault for each row that the solution's programs, which are answers to its transfers, do not meet."""
    for row in scaled.center_rows:
        total = Fraction(0)
        for i, term in row.terms.items():
            region, result = scaled.regions[i], solution.regions[i]
            program, transfer = region.with_switches(result.program), scaled.transfer_steps(result.transfer)
            against = replace(region, center_value=term.counts)
            while tie_sign(solution.tie_break) < 0:
                if (worse := better_program(against, transfer, program, "optimistic")) is None:
                    break
                program = worse
            amounts = map(_in_steps, scaled.grids, result.transfer)
            total += exact_product(term.counts, program) + sum(map(Fraction.__mul__, amounts, term.transfers.tolist()))
        if total > row.limit:
            side = "upper" if row.sign > 0 else "lower"
            title, reached = row_title(scaled.source.center_rows, row.source), row.grid.amount(row.sign * total)
            yield f"{title} comes to {reached!r} under {solution.tie_break} ties, which is past its {side} limit"


def _in_steps(grid: Grid, amount: float) -> Fraction:
    whole = int(grid.down(amount))
    return Fraction(whole) if whole == grid.up(amount) else Fraction(repr(amount)) * grid.scale


def selection_with_rows(scaled: ScaledProblem, tie_break: str, deadline: Deadline) -> Selection:
    """The best choice from complete menus, within the budgets and the center's rows."""
    limited, rows = scaled.budgets < UNLIMITED, scaled.center_rows
    values, uses = [], []
    for i, region in enumerate(scaled.regions):
        terms = {k: row.terms[i] for k, row in enumerate(rows) if i in row.terms}
        if tie_sign(tie_break) > 0 and terms:
            programs = programs_with_ties(region, list(terms.values()), deadline)
        else:
            programs = complete_menu(region, tie_break, deadline).programs
        transfers, in_rows = region.least_transfer(programs), np.zeros((len(programs), len(rows)), np.int64)
        for k, term in terms.items():
            counted = programs if tie_sign(tie_break) > 0 else _worst_answers(region, term, transfers, deadline)
            in_rows[:, k] = counted @ term.counts + transfers @ term.transfers
        own = [k for k in terms if len(rows[k].terms) == 1]
        allowed = np.flatnonzero((in_rows[:, own] <= [rows[k].limit for k in own]).all(axis=1))
        welfare = region.welfare(programs, transfers)
        spending = np.hstack([region.spending(transfers)[:, limited], in_rows])
        order = allowed[np.argsort(-welfare[allowed], kind="stable")]
        worthwhile = order[undominated(np.delete(spending[order], limited.sum() + np.array(own, int), axis=1))]
        values.append(welfare[worthwhile])
        uses.append(spending[worthwhile])
    return exact_selection(values, uses, [*scaled.budgets[limited].tolist(), *(row.limit for row in rows)], deadline)


def _worst_answers(region: ScaledRegion, term: Term, transfers: Ints, deadline: Deadline) -> Ints:
    """For each transfer, the region's best program that adds most to a row."""
    menu = complete_menu(replace(region, center_value=term.counts), "optimistic", deadline)
    return np.array([menu.answer(x) for x in transfers], np.int64).reshape(len(transfers), len(term.counts))


def programs_with_ties(region: ScaledRegion, terms: list[Term], deadline: Deadline) -> Ints:
    """The programs that nothing of more value to the region displaces at their least transfer.

    One may be missing if another is as good in its transfer, its value to the center and all ``terms``.
    """
    listed = affordable_programs(region, deadline) if (region.floor <= region.cap).all() else None
    if listed is None:
        return ties_by_boxes(region, terms, deadline)
    programs, menu = listed[0].astype(np.int64), complete_menu(region, "optimistic", deadline)
    programs = programs[np.isin(programs @ region.region_value, menu.programs @ region.region_value)]
    values, transfers = programs @ region.region_value, region.least_transfer(programs)
    for value, transfer in zip(menu.programs @ region.region_value, menu.transfers, strict=True):
        deadline.check()
        stays = (values >= value) | (transfers < transfer).any(axis=1)
        programs, values, transfers = programs[stays], values[stays], transfers[stays]
    return programs


def ties_by_boxes(region: ScaledRegion, terms: list[Term], deadline: Deadline) -> Ints:
    """By HiGHS. The programs tied at the top of a box are the menu of a region that has the terms as more resources."""
    resources, far = len(region.floor), np.full(len(terms), _FAR)
    counts = [term.counts for term in terms]
    rows = np.vstack([region.rows[:resources], *counts, region.rows[resources:], -region.region_value])
    found = [np.zeros((0, len(region.lower)), np.int64)]
    for top, program in answers_in_boxes(region, "optimistic", deadline):
        value = exact_product(region.region_value, program)
        tied = replace(
            region,
            rows=rows,
            rhs=np.concatenate([region.rhs[:resources], 0 * far, region.rhs[resources:], [-value]]),
            region_value=region.center_value,
            floor=np.append(region.floor, -far),
            cap=np.append(top, far),
            step=np.append(region.step, far // _FAR),
        )
        found.append(menu_by_boxes(tied, "optimistic", deadline).programs)
    return np.unique(np.concatenate(found), axis=0)

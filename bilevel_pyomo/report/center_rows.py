"""How a plan meets the center's rows, in a report."""

from __future__ import annotations

import math

import numpy as np

from ..solution import Solution
from .content import Column, Listing, Section, exact_sum

_COLUMNS = [
    Column("name", "Row", "text"),
    Column("lower", "At least"),
    Column("upper", "At most"),
    Column("reached", "In the plan"),
    Column("spare", "To spare"),
]


def center_row_sections(solution: Solution) -> list[Section]:
    results, rows = {result.name: result for result in solution.regions}, []
    for number, row in enumerate(solution.problem.center_rows, start=1):
        terms = [np.multiply(weights, results[name].program) for name, weights in row.coefficients.items()]
        terms += [np.multiply(weights, results[name].transfer) for name, weights in row.transfers.items()]
        reached = exact_sum(np.concatenate([[], *terms]).tolist())
        sides = [[sign * end, -sign * reached] for sign, end in ((-1, row.lower), (1, row.upper)) if math.isfinite(end)]
        ends = [end if math.isfinite(end) else None for end in (row.lower, row.upper)]
        rows.append([row.name or f"center row {number}", *ends, reached, min(map(exact_sum, sides))])
    text = "What the center demands of the measures that the regions choose."
    if solution.tie_break == "pessimistic":
        text += " Each row holds whichever of its equally good choices a region takes."
    return [Section("The center's rows", text, Listing("center_rows", _COLUMNS, rows))] if rows else []

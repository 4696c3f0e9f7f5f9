"""The center's best value if it chose the programs itself: one integer program over all regions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..decimals import UNLIMITED, Ints
from ..options import Options
from ..runtime.clock import Clock
from ..runtime.highs import TRUSTED_SIZE, Model, Status
from ..scaled import ScaledProblem, ScaledRegion

_BOUND_NOISE = 1e-4


class HighPoint(NamedTuple):
    """The best value that passed an exact check, and an upper bound, where known. Equal values are a proof."""

    value: float | None
    bound: float | None


def high_point(problem: ScaledProblem, options: Options, clock: Clock) -> HighPoint:
    model = Model(clock)
    model.highs.setOptionValue("mip_rel_gap", options.rel_gap)
    model.highs.setOptionValue("random_seed", options.seed % 2**31)
    model.add_rows(-np.inf, _open_ended(problem.budgets))
    starts = [_add_region(model, region, len(problem.budgets)) for region in problem.regions]
    for row in problem.center_rows:
        coefficients = np.zeros(model.highs.getNumCol())
        for i, term in row.terms.items():
            part = np.concatenate([term.counts, term.transfers * problem.regions[i].step])
            coefficients[starts[i] : starts[i] + len(part)] = part
        model.add_floor(-coefficients, -row.limit)
    status = clock.run(model.maximize)
    info = model.highs.getInfo()
    welfare = None
    if math.isfinite(info.objective_function_value) and model.highs.getSolution().value_valid:
        point = np.rint(model.point).astype(np.int64)
        programs = [point[k : k + len(region.lower)] for k, region in zip(starts, problem.regions, strict=True)]
        welfare = _checked_welfare(problem, programs)
    bound = None
    ended_well = status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt)
    if ended_well and math.isfinite(info.mip_dual_bound) and _is_trusted(problem):
        bound = problem.objective(math.floor(info.mip_dual_bound + _BOUND_NOISE + 1e-12 * abs(info.mip_dual_bound)))
    return HighPoint(None if welfare is None else problem.objective(welfare), bound)


def _add_region(model: Model, region: ScaledRegion, budgets: int) -> int:
    """Add the region's counts, then its transfers in whole steps. Return the first column."""
    highs = model.highs
    first_column, first_row = highs.getNumCol(), highs.getNumRow()
    model.add_rows(-np.inf, region.rhs)
    rows = np.concatenate([np.arange(budgets), first_row + np.arange(len(region.rhs))]).astype(np.int32)
    counts = np.vstack([np.zeros((budgets, len(region.lower))), region.rows])
    transfers = np.vstack([region.weights, -np.eye(len(region.rhs), len(region.step))]) * region.step
    columns = zip(
        np.concatenate([region.center_value, -region.cost * region.step]),
        np.concatenate([_open_ended(region.lower), _open_ended(region.floor) / region.step]),
        np.concatenate([_open_ended(region.upper), _open_ended(region.cap) / region.step]),
        np.hstack([counts, transfers]).T,
        strict=True,
    )
    for value, lower, upper, entries in columns:
        filled = np.flatnonzero(entries)
        highs.addCol(value, lower, upper, len(filled), rows[filled], entries[filled])
    # Whole counts need whole steps anyway, and HiGHS is much faster when it need not branch on those.
    whole = first_column + np.flatnonzero(np.concatenate([np.ones(len(region.lower)), region.step > 1]))
    model.make_integer(columns=whole)
    return first_column


def _open_ended(limits: Ints) -> np.ndarray:
    return np.where(np.abs(limits) >= UNLIMITED, np.copysign(np.inf, limits), limits)


def _is_trusted(problem: ScaledProblem) -> bool:
    parts = [part for region in problem.regions for part in (region.rows, region.center_value, region.weights)]
    parts += [part for row in problem.center_rows for term in row.terms.values() for part in term]
    return all(np.abs(part).max(initial=0) <= TRUSTED_SIZE for part in parts)


def _checked_welfare(problem: ScaledProblem, programs: list[Ints]) -> int | None:
    """The value of the programs at their least transfers, in integers; ``None`` if they break any limit."""
    welfare, spent = 0, np.zeros_like(problem.budgets)
    for region, program in zip(problem.regions, programs, strict=True):
        transfer = region.least_transfer(program)
        in_bounds = (region.lower <= program).all() and (program <= region.upper).all()
        if not in_bounds or (transfer > region.cap).any() or (region.rows @ program > region.capacity(transfer)).any():
            return None
        welfare += int(region.welfare(program, transfer))
        spent += region.spending(transfer)
    for row in problem.center_rows:
        uses = (term.use(programs[i], problem.regions[i].least_transfer(programs[i])) for i, term in row.terms.items())
        if sum(uses) > row.limit:
            return None
    return welfare if (spent <= problem.budgets).all() else None

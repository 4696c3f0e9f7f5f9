"""The true bilevel optimum of a small transfer problem: complete menus, then an exact selection."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bilevel_pyomo.decimals import UNLIMITED
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.scaled import ScaledProblem, scale

from .answers import answer, exact_product
from .center_rows import selection_with_rows
from .highs import NEVER, Deadline, Model, OutOfTime
from .menus import Menu, complete_menu, undominated
from .selection import Selection, exact_selection


@dataclass(frozen=True)
class Optimum:
    """A reference value in the user's units.

    If ``proved``, ``objective`` is the optimum, and ``None`` says that there is no feasible point.
    If not, time ran out: ``objective`` is the best value found, if any, and ``bound`` is an upper bound.
    """

    objective: float | None
    bound: float | None
    proved: bool

    @classmethod
    def of(cls, scaled: ScaledProblem, selection: Selection) -> Optimum:
        objective = None if selection.value is None else in_user_units(scaled, float(selection.value))
        bound = objective if selection.proved else in_user_units(scaled, selection.bound)
        return cls(objective, bound, selection.proved)


def bilevel_optimum(problem: Problem, tie_break: str = "optimistic", time_limit: float | None = None) -> Optimum:
    """The center's best value over all transfers, with each region giving its true answer."""
    scaled, deadline = scale(problem), Deadline(time_limit)
    try:
        if scaled.center_rows:
            return Optimum.of(scaled, selection_with_rows(scaled, tie_break, deadline))
        if optimum := _without_conflict(scaled, tie_break, deadline):
            return optimum
        menus = [complete_menu(region, tie_break, deadline) for region in scaled.regions]
    except OutOfTime:
        return relaxation_only(scaled)
    return best_of_menus(scaled, menus, deadline)


def _without_conflict(scaled: ScaledProblem, tie_break: str, deadline: Deadline) -> Optimum | None:
    """Regions that value what the center values do best at their caps; if the budgets allow that, it is optimal."""
    welfare, spent = 0, np.zeros_like(scaled.budgets)
    for region in scaled.regions:
        agrees = np.array_equal(region.region_value, region.center_value) and not region.cost.any()
        program = answer(region, region.cap, tie_break, deadline) if agrees else None
        if program is None or (region.floor > region.cap).any():
            return None
        welfare += exact_product(region.center_value, program)
        spent += region.spending(region.least_transfer(program))
    objective = scaled.objective(welfare)
    return Optimum(objective, objective, True) if (spent <= scaled.budgets).all() else None


def best_of_menus(scaled: ScaledProblem, menus: Sequence[Menu], deadline: Deadline = NEVER) -> Optimum:
    limited = scaled.budgets < UNLIMITED
    values, uses = [], []
    for region, menu in zip(scaled.regions, menus, strict=True):
        welfare, spending = region.welfare(menu.programs, menu.transfers), region.spending(menu.transfers)[:, limited]
        order = np.argsort(-welfare, kind="stable")
        worthwhile = order[undominated(spending[order])]
        values.append(welfare[worthwhile])
        uses.append(spending[worthwhile])
    return Optimum.of(scaled, exact_selection(values, uses, scaled.budgets[limited], deadline))


def relaxation_only(scaled: ScaledProblem) -> Optimum:
    """What is known without menus: the bound of the LP in which the center also picks the programs."""
    regions = scaled.regions
    model = Model(
        np.concatenate([part for region in regions for part in (-region.cost, region.center_value)]),
        np.concatenate([part for region in regions for part in (region.floor, region.lower)]),
        np.concatenate([part for region in regions for part in (region.cap, region.upper)]),
        integer=False,
    )
    transfer_columns: list[int] = []
    columns_of = []
    start = 0
    for region in regions:
        columns = range(start, start + len(region.floor) + len(region.lower))
        rows = np.hstack([-np.eye(len(region.rows), len(region.floor)), region.rows])
        for row, limit in zip(rows, region.rhs, strict=True):
            model.add_row(row, limit, columns=columns)
        transfer_columns.extend(columns[: len(region.floor)])
        columns_of.append(columns)
        start = columns.stop
    for demand in (demand for demand in scaled.center_rows if demand.terms):
        weights = np.concatenate([part for term in demand.terms.values() for part in (term.transfers, term.counts)])
        model.add_row(weights, demand.limit, columns=[column for i in demand.terms for column in columns_of[i]])
    for row, budget in zip(np.hstack([region.weights for region in regions]), scaled.budgets, strict=True):
        model.add_row(row, budget, columns=transfer_columns)
    run = model.run()
    if run.outcome == "infeasible":
        return Optimum(None, None, True)
    return Optimum(None, in_user_units(scaled, run.bound), False)


def in_user_units(scaled: ScaledProblem, welfare: float) -> float:
    steps = scaled.value_grid.scale
    return welfare * steps.denominator / steps.numerator + scaled.source.constant

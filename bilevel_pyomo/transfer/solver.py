"""Solve a transfer problem given as plain data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..decimals import Ints
from ..errors import DataError, OptionError
from ..options import Options
from ..problem import Problem
from ..progress import COMPILING, Progress
from ..runtime.clock import Clock, Stopped
from ..scaled import scale
from ..solution import Solution
from .incumbent import Incumbent

_MOST_SHARE_FOR_STARTUP = 0.5


def solve(problem: Problem, **options: Any) -> Solution:
    """Find the split of the budgets that serves the center best.

    The options are those of ``SolverFactory("dirnbhd")``: ``method``, ``tie_break``, ``time_limit``,
    ``rel_gap``, ``abs_gap``, ``threads``, ``executor``, ``seed``, ``memory_limit``, ``tee``, ``progress``, and
    for the published method ``radius``, ``metric`` and ``verify``.
    """
    checked = Options.of(options)
    return solve_with(problem, checked, Clock(checked.time_limit))


def solve_with(problem: Problem, options: Options, clock: Clock) -> Solution:
    """`solve`, on a clock that may already be running."""

    def work(incumbent: Incumbent) -> Solution:
        if options.method == "paper":
            from .paper.method import solve_as_published

            return solve_as_published(incumbent)
        return _on_menus(incumbent, incumbent.scaled.budgets, [])

    return _run(work, Incumbent(_checked(problem), options, clock))


def solve_budgets(problem: Problem, budgets: Sequence[ArrayLike], **options: Any) -> list[Solution]:
    """One solution for each of several budgets, on the same menus. A time limit holds for each."""
    checked = Options.of(options)
    variants = [_checked(problem).replace(budget=budget) for budget in budgets]
    if checked.method == "paper" or not variants:  # each budget has its own ray
        return [solve(variant, **options) for variant in variants]
    scaled = scale(problem.replace(budget=np.max([variant.budget for variant in variants], axis=0)))
    subproblems: list[Any] = []

    def work(subproblems: list[Any], incumbent: Incumbent) -> Solution:
        limits = scaled.budgets.copy()
        limits[: len(scaled.grids)] = scaled.steps_within(incumbent.problem.budget[None])[0]
        return _on_menus(incumbent, limits, subproblems)

    solutions: list[Solution] = []
    for variant in variants:
        incumbent = Incumbent(variant, checked, Clock(checked.time_limit))
        incumbent.scaled = replace(scaled, source=variant)
        if solutions and solutions[-1].stopped_by == "interrupt":
            incumbent.clock.stop("interrupt")
            solutions.append(incumbent.solution())
        else:
            subproblems = list(subproblems)  # A solve that was slow to stop may still write to its own list.
            solutions.append(_run(partial(work, subproblems), incumbent))
    return solutions


class Series:
    """Solves, on the same menus, of problems that differ only in the limits of the center's rows.

    With ``floors_rise``, they differ only in their floors instead, and the first has the lowest. After Ctrl-C, no
    further solve runs.
    """

    def __init__(self, floors_rise: bool) -> None:
        self._floors_rise, self._is_interrupted = floors_rise, False
        self._subproblems: list[Any] = []
        self._was_exact = False

    def solve(self, problem: Problem, options: Options) -> Solution:
        incumbent = Incumbent(problem, options, Clock(options.time_limit))
        if self._is_interrupted:
            incumbent.clock.stop("interrupt")
            return incumbent.solution()
        self._subproblems = list(self._subproblems)  # as in `solve_budgets`
        solution = _run(partial(self._work, self._subproblems), incumbent)
        self._is_interrupted = solution.stopped_by == "interrupt"
        return solution

    def _work(self, subproblems: list[Any], incumbent: Incumbent) -> Solution:
        from .column_generation import ColumnGeneration
        from .policy.menus import RuledMenus

        scaled = incumbent.scaled
        is_exact = all(grid.exact for grid in scaled.grids)
        if self._floors_rise and subproblems:  # Other floors may round the uses otherwise.
            menus = RuledMenus(incumbent, scaled.budgets, [], subproblems if is_exact and self._was_exact else ())
        else:
            menus, self._was_exact = RuledMenus(incumbent, scaled.budgets, subproblems), is_exact
        return ColumnGeneration(incumbent, menus).solve()


def evaluate(problem: Problem, transfers: ArrayLike, **options: Any) -> Solution:
    """What the regions do with a given split: one row of ``transfers`` for each region, one column for each resource.

    The status is ``"feasible"``, or ``"infeasible"`` if a region has no program under its transfer or the
    answers miss a row of the center.
    """
    checked = Options.of(options)
    if checked.method == "paper":
        raise OptionError("evaluate gives the regions' true answers; leave out method='paper'")

    def work(incumbent: Incumbent) -> Solution:
        from .evaluation import evaluate_split

        return evaluate_split(transfers, incumbent)

    return _run(work, Incumbent(_checked(problem), checked, Clock(checked.time_limit)))


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise DataError(
            f"expected a Problem, not a {type(problem).__name__}; a Pyomo model goes to SolverFactory('dirnbhd'), "
            "and a file through read_problem"
        )
    return problem


def _on_menus(incumbent: Incumbent, budgets: Ints, subproblems: list[Any]) -> Solution:
    from .column_generation import ColumnGeneration
    from .menus import Menus

    if incumbent.scaled.center_rows:
        from .policy.menus import RuledMenus

        return ColumnGeneration(incumbent, RuledMenus(incumbent, budgets, subproblems)).solve()
    return ColumnGeneration(incumbent, Menus(incumbent, budgets, subproblems)).solve()


def _run(work: Callable[[Incumbent], Solution], incumbent: Incumbent) -> Solution:
    """Do the work under the time limit, with compilation off the clock, and report how it ended."""
    clock, reporter = incumbent.clock, incumbent.reporter

    def uncharged() -> Solution:
        # Starting numba counts, unless it would leave too little of a short limit to find any answer.
        clock.pause()
        try:
            from ..runtime.compiled import free_compilation, start_numba

            start_numba()
        finally:
            clock.resume(charge_up_to=clock.remaining * _MOST_SHARE_FOR_STARTUP)
        with free_compilation(clock, lambda: reporter(Progress(clock.seconds, COMPILING))), suppress(Stopped):
            return work(incumbent)
        return incumbent.solution()

    solution = clock.run(uncharged, incumbent.solution)
    reporter(Progress(clock.seconds, "done", solution.objective, solution.bound), final=True)
    reporter.say(solution.message)
    return solution

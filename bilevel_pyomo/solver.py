"""Solve a transfer problem given as plain data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .clock import Clock
from .errors import DataError, OptionError
from .options import Options
from .outcome import Outcome
from .problem import Problem
from .progress import COMPILING, Progress, Reporter
from .scaled import scale
from .solution import Solution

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
    reporter = Reporter(options.tee, options.progress)
    outcome = Outcome(_checked(problem), options, clock, reporter)

    def work() -> Solution:
        with clock.phase("scaling"):
            outcome.scaled = scale(problem)
        if options.method == "paper":
            from .paper import solve_as_published

            return solve_as_published(outcome.scaled, outcome)
        from .market import Market

        Market(outcome.scaled).solve(outcome.scaled.budgets, outcome)
        return outcome.solution()

    return _run(work, outcome, reporter)


def solve_budgets(problem: Problem, budgets: Sequence[ArrayLike], **options: Any) -> list[Solution]:
    """One solution for each of several budgets, on the same menus. A time limit holds for each."""
    checked = Options.of(options)
    variants = [_checked(problem).replace(budget=budget) for budget in budgets]
    if checked.method == "paper" or not variants:  # each budget has its own ray
        return [solve(variant, **options) for variant in variants]
    from .market import Market

    scaled = scale(problem.replace(budget=np.max([variant.budget for variant in variants], axis=0)))
    market = Market(scaled)
    solutions: list[Solution] = []
    for variant in variants:
        clock, reporter = Clock(checked.time_limit), Reporter(checked.tee, checked.progress)
        outcome = Outcome(variant, checked, clock, reporter)
        outcome.scaled = replace(scaled, source=variant)
        limits = scaled.budgets.copy()
        for k, (grid, amount) in enumerate(zip(scaled.grids, variant.budget, strict=True)):
            limits[k] = grid.limit(amount)

        def work(limits: Any = limits, outcome: Outcome = outcome) -> Solution:
            market.solve(limits, outcome)
            return outcome.solution()

        if solutions and solutions[-1].stopped_by == "interrupt":
            clock.stop("interrupt")
            solutions.append(outcome.solution())
        else:
            solutions.append(_run(work, outcome, reporter))
    return solutions


def evaluate(problem: Problem, transfers: ArrayLike, **options: Any) -> Solution:
    """What the regions do with a given split: one row of ``transfers`` for each region, one column for each resource.

    The status is ``"feasible"``, or ``"infeasible"`` if a region has no program under its transfer.
    """
    checked = Options.of(options)
    if checked.method == "paper":
        raise OptionError("evaluate gives the regions' true answers; leave out method='paper'")
    clock, reporter = Clock(checked.time_limit), Reporter(checked.tee, checked.progress)
    outcome = Outcome(_checked(problem), checked, clock, reporter)

    def work() -> Solution:
        from .evaluation import evaluate_split

        return evaluate_split(transfers, outcome)

    return _run(work, outcome, reporter)


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise DataError(
            f"expected a Problem, not a {type(problem).__name__}; a Pyomo model goes to SolverFactory('dirnbhd'), "
            "and a file through read_problem"
        )
    return problem


def _run(work: Callable[[], Solution], outcome: Outcome, reporter: Reporter) -> Solution:
    """Do the work under the time limit, with compilation off the clock, and report how it ended."""
    clock = outcome.clock

    def uncharged() -> Solution:
        # Starting numba counts, unless it would leave too little of a short limit to find any answer.
        clock.pause()
        try:
            from .compiled import free_compilation, start_numba

            start_numba()
        finally:
            clock.resume(charge_up_to=clock.remaining * _MOST_SHARE_FOR_STARTUP)
        with free_compilation(clock, lambda: reporter(Progress(clock.seconds, COMPILING))):
            return work()

    solution = clock.run(uncharged, outcome.solution)
    reporter(Progress(clock.seconds, "done", solution.objective, solution.bound), final=True)
    reporter.say(solution.message)
    return solution

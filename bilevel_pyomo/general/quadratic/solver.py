"""Solve a bilevel problem with products or duals: by a reformulation on an engine, or by trying a few moves."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from ...linear import LinearSolution
from ...options import Options
from ...progress import Progress, Reporter
from ...quadratic import QuadraticBilevel
from ...runtime.clock import Clock, Stopped
from ...runtime.highs import TRUSTED_SIZE
from ..endings import describe_ending
from ..form import check_numbers
from ..matrix import Floats
from ..moves import list_moves
from ..reformulation.bounds import bounded_high_point
from ..reformulation.builder import Reformulation
from ..reformulation.conditioning import is_well_scaled, widest_spread
from ..reformulation.engines import relaxation_bound
from ..reformulation.incumbent import Incumbent
from ..reformulation.levels import Levels
from ..reformulation.one_level import OneLevel
from ..reformulation.search import ReformulationSearch
from . import scope
from .single_moves import SingleMoves
from .units import column_units, in_units

_SECONDS_BETWEEN_REPORTS = 0.1
# Up to this many moves are simply tried. The larger limits hold where an engine would be slow or unsafe.
_FEW_MOVES, _MANY_MOVES, _MOST_MOVES = 30, 5000, 50_000


def solve_quadratic(problem: QuadraticBilevel, options: Options, clock: Clock) -> LinearSolution:
    """The optimum with its proof, or the best true answer and a valid bound if the clock stops or a doubt remains.

    Raises `ModelError` for a model that no exact method covers.
    """
    with clock.phase("prepare"):
        check_numbers(problem.linear)
        units = column_units(problem)
        search = _Search(Levels(in_units(problem, units)), options, clock)
    solution = clock.run(search.run, search.solution)
    phase = solution.status if solution.stopped_by is None else "stopped"
    search.report(Progress(clock.seconds, phase, solution.objective, solution.bound), final=True)
    if solution.values is not None:
        values = np.clip(solution.values * units, problem.linear.lower, problem.linear.upper)
        solution = replace(solution, values=tuple(values.tolist()))
    return replace(solution, timings=dict(clock.timings))


class _Search:
    def __init__(self, levels: Levels, options: Options, clock: Clock) -> None:
        scope.check_followers(levels)
        pessimistic = levels.parts if options.tie_break == "pessimistic" else []
        tied = [part for part in pessimistic if scope.ties_matter(levels, part)]
        for part in tied:
            scope.check_pessimistic(levels, part)
        self.report = Reporter(options.tee, options.progress)
        self._levels, self._clock, self._tie_break = levels, clock, options.tie_break
        self._options = options if tied else replace(options, tie_break="optimistic")
        self._incumbent = Incumbent(levels, self._report_progress)
        self._method, self._complete = "the reformulation", False
        self._reported = (-math.inf, math.inf)  # when, and which value

    def run(self) -> LinearSolution:
        with contextlib.suppress(Stopped):
            with self._clock.phase("prepare"):
                ranges = bounded_high_point(self._levels, self._clock)
                scope.check_links_are_bounded(self._levels, ranges, self._options.tie_break == "pessimistic")
            with self._clock.phase("search"):
                self._search(ranges)
            self._complete = True
        return self.solution()

    def _search(self, ranges: OneLevel) -> None:
        levels, incumbent, clock = self._levels, self._incumbent, self._clock
        has_moves = not scope.why_not_linear_at_a_move(levels) and all(map(ranges.is_bounded, levels.links))
        single = SingleMoves(levels, incumbent, self._options, clock) if has_moves else None
        moves = self._few_moves(ranges) if single else None
        if single is None or moves is None or len(moves) > _FEW_MOVES:
            reformulation = Reformulation(levels, clock)
            if single is None or moves is None or len(moves) > self._most_moves(reformulation):
                self._method = reformulation.method
                settle = single.settle if single else None
                ReformulationSearch(reformulation, incumbent, self._options, clock, settle).run()
                return
            if is_well_scaled(levels) and widest_spread(reformulation.model) < TRUSTED_SIZE:
                incumbent.raise_bound(relaxation_bound(reformulation.model, clock))
        self._method = "trying every move"
        single.try_all(moves)

    def _few_moves(self, ranges: OneLevel) -> Floats | None:
        problem, bounds = self._levels.problem, (np.array(ranges.lower), np.array(ranges.upper))
        return list_moves(problem.linear, self._levels.links, bounds, _MOST_MOVES, skipped=problem.row_products)

    def _most_moves(self, reformulation: Reformulation) -> int:
        """Up to how many moves it is better to try them all than to give this to an engine."""
        if self._options.tie_break == "pessimistic" or not is_well_scaled(self._levels):
            return _MANY_MOVES
        if reformulation.model.is_milp:
            return 0
        # A dual without bounds leaves an engine nothing to prune with.
        return _MOST_MOVES if reformulation.replaced else _MANY_MOVES

    def _report_progress(self) -> None:
        (when, value), now = self._reported, self._clock.seconds
        if now >= when + _SECONDS_BETWEEN_REPORTS or self._incumbent.value < value:
            self._reported = now, self._incumbent.value
            self.report(Progress(now, "search", *self._objective_and_bound()))

    def _objective_and_bound(self) -> list[float | None]:
        incumbent = self._incumbent
        costs = (math.inf, math.inf) if incumbent.is_unbounded else (incumbent.value, incumbent.bound)
        return [self._levels.sign * cost + 0.0 if math.isfinite(cost) else None for cost in costs]

    def solution(self) -> LinearSolution:
        incumbent, stopped_by = self._incumbent, None
        point = None if incumbent.is_unbounded else incumbent.point
        objective, bound = self._objective_and_bound()
        is_proved = incumbent.is_within(incumbent.bound)
        if incumbent.is_unbounded:
            status = "unbounded"
        elif self._complete and is_proved:
            status, bound = "infeasible" if point is None else "optimal", objective
        else:
            status = "no_solution" if point is None else "feasible"
            stopped_by = self._clock.stopped_by if not self._complete else "precision" if incumbent.doubt else "gap"
        message = describe_ending(self._method, status, stopped_by, incumbent.doubt, bound)
        values = None if point is None else tuple(point.tolist())
        return LinearSolution(status, objective, bound, values, self._method, self._tie_break, stopped_by, message)

"""One instance of a study: its exact references, then each method, each answer checked."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bilevel_pyomo.errors import DataError, LimitError, MethodError, SolverError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.scaled import scale
from bilevel_pyomo.solution import Solution

from ..check import check_against, check_solution
from ..generators import generate
from ..highs import Deadline, OutOfTime
from ..menus import complete_menu
from ..optimum import Optimum, best_of_menus, bilevel_optimum, relaxation_only
from ..ray import Ray, best_selection, ray_optimum
from ..subject import answers_to, timed, timed_solve, warm_up
from .heuristics import Heuristic
from .instances import Instance
from .isolation import attempt
from .names import DEFAULT, PAPER, as_saved
from .row import Row, Run, with_best_values

# These cost one figure of one row. A wrong answer of the solver is not among them: it ends the study.
_REFUSALS = (DataError, LimitError, MethodError, SolverError)
_UNKNOWN = Optimum(None, math.inf, False)
_SAVED_REFERENCES = (
    *("optimum", "optimum_proved", "optimum_bound", "exact_seconds", "judge_note"),
    *("default_value", "default_status", "default_seconds", "default_bound", "default_note"),
)


@dataclass(frozen=True)
class Task:
    """The missing runs of an instance. ``problem`` is the user's own, and ``saved`` a row measured before."""

    instance: Instance
    problem: Problem | None
    runs: Sequence[Run]
    saved: Row | None
    heuristics: Mapping[str, Heuristic]
    time_limit: float | None
    heuristic_time_limit: float | None


def measure(task: Task) -> list[Row]:
    regions, measures, resources, kind, agreement, seed, *_ = task.instance
    problem = task.problem or generate(regions, measures, resources, kind, agreement, seed or 0)
    needs_ray = any(run.method == PAPER for run in task.runs)
    if task.saved and not needs_ray:
        figures, on_ray = {name: getattr(task.saved, name) for name in _SAVED_REFERENCES}, _UNKNOWN
    else:
        figures, on_ray = _shared_figures(task, problem, needs_ray)
    rows = []
    for run in task.runs:
        row = Row(**task.instance._asdict(), **run._asdict(), **figures, ray_optimum=None, ray_proved=False)
        if run.method == PAPER:
            row = replace(row, ray_optimum=on_ray.objective, ray_proved=on_ray.proved)
            row = _with_published_method(row, problem, task.time_limit)
        elif run.method != DEFAULT:
            row = _with_heuristic(row, problem, task.heuristics[run.method], task.heuristic_time_limit)
        rows.append(row)
    return with_best_values(rows)


def _shared_figures(task: Task, problem: Problem, needs_ray: bool) -> tuple[dict[str, Any], Optimum]:
    """The columns of the judge and of the default method, and the best on the ray."""
    tie_break, judge_note = task.instance.tie_break, ""
    try:
        references = _from_shared_menus if needs_ray and not task.problem else partial(_apart, needs_ray=needs_ray)
        optimum, seconds, on_ray = references(problem, tie_break, task.time_limit)
    except _REFUSALS as error:
        optimum, seconds, on_ray, judge_note = _UNKNOWN, 0.0, _UNKNOWN, as_saved(error)
    default = _default_figures(problem, tie_break, optimum)
    bound = _finite(optimum.bound)
    if bound is not None and not task.problem:
        bound = math.floor(bound + 1e-6)  # Generated values are whole.
    values = (optimum.objective, on_ray.objective, default["default_value"])
    judged = {
        "optimum": optimum.objective if optimum.proved else max((x for x in values if x is not None), default=None),
        "optimum_proved": optimum.proved,
        "optimum_bound": bound,
        "exact_seconds": round(seconds, 5),
        "judge_note": judge_note,
    }
    return judged | default, on_ray


def _from_shared_menus(problem: Problem, tie_break: str, time_limit: float | None) -> tuple[Optimum, float, Optimum]:
    """The optimum, its seconds, and the best on the ray, which complete menus give without further solves."""
    start, scaled, deadline = time.process_time(), scale(problem), Deadline(time_limit)
    try:
        menus = [complete_menu(region, tie_break, deadline) for region in scaled.regions]
    except OutOfTime:
        return relaxation_only(scaled), time.process_time() - start, ray_optimum(problem, tie_break, time_limit)
    optimum = best_of_menus(scaled, menus, deadline)
    seconds, ray = time.process_time() - start, Ray(scaled)
    staircases = [ray.staircase(position, menu.answer) for position, menu in enumerate(menus)]
    return optimum, seconds, ray.best_selection(staircases, Deadline(time_limit))


def _apart(
    problem: Problem, tie_break: str, time_limit: float | None, needs_ray: bool
) -> tuple[Optimum, float, Optimum]:
    """The same for any problem, also one that has no ray."""
    optimum, seconds = timed(bilevel_optimum, problem, tie_break, time_limit, timer=time.process_time)
    try:
        return optimum, seconds, ray_optimum(problem, tie_break, time_limit) if needs_ray else _UNKNOWN
    except _REFUSALS:
        return optimum, seconds, _UNKNOWN


def _default_figures(problem: Problem, tie_break: str, optimum: Optimum) -> dict[str, Any]:
    try:
        solution, seconds = timed_solve(problem, time.process_time, tie_break=tie_break, threads=1)
        _check(problem, solution, optimum)
    except _REFUSALS as error:
        solution, seconds = Solution(problem, "failed", message=str(error)), None
    return {
        "default_value": solution.objective,
        "default_status": solution.status,
        "default_seconds": seconds and round(seconds, 5),
        "default_bound": _finite(solution.bound),
        "default_note": as_saved(solution.message) if solution.objective is None else "",
    }


def _with_published_method(row: Row, problem: Problem, time_limit: float | None) -> Row:
    options = {"radius": row.radius, "metric": row.metric, "tie_break": row.tie_break}
    try:
        solution, seconds = timed_solve(problem, time.process_time, method="paper", threads=1, **options)
        _check(problem, solution, _reference(row))
        if solution.objective is None:
            return replace(row, note=as_saved(solution.message))
        selection = best_selection(problem, [region.sweep for region in solution.regions], time_limit)
    except _REFUSALS as error:
        return replace(row, note=as_saved(error))
    return replace(
        row,
        selection_optimum=selection.objective,
        selection_proved=selection.proved,
        paper_claimed=solution.claimed,
        paper_delivered=solution.objective,
        paper_seconds=round(seconds, 5),
    )


def _with_heuristic(row: Row, problem: Problem, heuristic: Heuristic, time_limit: float | None) -> Row:
    """A heuristic only names transfers. Their value is what the regions' answers, checked by the judge, deliver."""
    warm_up()  # A heuristic may call the solver.
    prepare = partial(heuristic.prepared, problem, row.method_seed if row.seed is None else row.seed)
    transfers, seconds, failure = attempt(prepare, time_limit, heuristic.is_importable)
    row = replace(row, method_digest=heuristic.digest, heuristic_seconds=seconds and round(seconds, 5))
    if failure:
        return replace(row, note=as_saved(failure))
    try:
        solution = answers_to(problem, transfers, row.tie_break)
        if solution.objective is None:
            return replace(row, note=as_saved(solution.message))
        _check(problem, solution, _reference(row))
    except _REFUSALS as error:
        return replace(row, note=as_saved(error))
    return replace(row, heuristic_value=solution.objective)


def _reference(row: Row) -> Optimum:
    """A checked value above either bound, the solver's too, exposes a fault."""
    bound = None if row.infeasible else math.inf if row.bound is None else row.bound
    return Optimum(row.optimum, bound, row.optimum_proved)


def _check(problem: Problem, solution: Solution, optimum: Optimum) -> None:
    if solution.status != "infeasible":  # To confirm that, the judge would seek the optimum again, without a limit.
        check_solution(problem, solution)
    check_against(optimum, solution)


def _finite(bound: float | None) -> float | None:
    return bound if bound is not None and math.isfinite(bound) else None

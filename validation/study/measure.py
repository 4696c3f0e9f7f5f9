"""One instance of a study: its exact references, then each method, each answer checked."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from bilevel_pyomo.errors import LimitError, SolverError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.scaled import scale

from ..check import check_against, check_solution
from ..generators import generate
from ..highs import Deadline, OutOfTime
from ..menus import complete_menu
from ..optimum import Optimum, best_of_menus, relaxation_only
from ..ray import Ray, best_selection, ray_optimum
from ..subject import timed_solve
from .grid import Instance, Neighborhood
from .results import Row


def measure(instance: Instance, neighborhoods: Sequence[Neighborhood], time_limit: float | None) -> list[Row]:
    regions, measures, resources, kind, agreement, seed, tie_break = instance
    problem = generate(regions, measures, resources, kind, agreement, seed)
    optimum, exact_seconds, on_ray = _references(problem, tie_break, time_limit)
    default, default_seconds = timed_solve(problem, time.process_time, tie_break=tie_break, threads=1)
    check_solution(problem, default)
    check_against(optimum, default)
    if default.objective is None or optimum.bound is None:
        raise SolverError(f"{problem.name} is feasible, yet no answer was found; please report this instance")
    shared = Row(
        *instance,
        *neighborhoods[0],
        # Without a proof, the best checked value stands in for the optimum.
        optimum=max(x for x in (optimum.objective, on_ray.objective, default.objective) if x is not None),
        optimum_proved=optimum.proved,
        optimum_bound=math.floor(optimum.bound + 1e-6),  # Generated values are whole.
        exact_seconds=round(exact_seconds, 5),
        default_value=default.objective,
        default_status=default.status,
        default_seconds=round(default_seconds, 5),
        ray_optimum=on_ray.objective,
        ray_proved=on_ray.proved,
    )
    rows = (replace(shared, radius=radius, metric=metric) for radius, metric in neighborhoods)
    return [_with_published_method(row, problem, optimum, time_limit) for row in rows]


def _references(problem: Problem, tie_break: str, time_limit: float | None) -> tuple[Optimum, float, Optimum]:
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


def _with_published_method(row: Row, problem: Problem, optimum: Optimum, time_limit: float | None) -> Row:
    options = {"radius": row.radius, "metric": row.metric, "tie_break": row.tie_break}
    try:
        solution, seconds = timed_solve(problem, time.process_time, method="paper", threads=1, **options)
    except LimitError as error:
        return replace(row, note=str(error))
    check_solution(problem, solution)
    check_against(optimum, solution)
    selection = best_selection(problem, [region.sweep for region in solution.regions], time_limit)
    return replace(
        row,
        selection_optimum=selection.objective,
        selection_proved=selection.proved,
        paper_claimed=solution.claimed,
        paper_delivered=solution.objective,
        paper_seconds=round(seconds, 5),
    )

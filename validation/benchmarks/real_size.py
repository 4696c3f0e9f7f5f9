"""Plan and bound against time, at the size of a real budget."""

from __future__ import annotations

import math

from bilevel_pyomo.problem import Problem
from bilevel_pyomo.progress import Progress
from bilevel_pyomo.solution import Solution

from ..check import check_against
from ..optimum import Optimum
from .harness import Figure, Settings, all_of, checked_solve, plain, report
from .instances import real_size_instances

_MOMENTS = (1, 3, 10, 30, 60)
_MANY_REGIONS = 1000  # such a problem gets 60 s in place of 30


def against_time(settings: Settings) -> str:
    """Plan and bound of real-size problems, in percent of the best known value or else of the final plan."""
    proved, waits, details = [], [], []
    for problem, values in real_size_instances(settings):
        limit = settings.seconds(60 if len(problem.regions) >= _MANY_REGIONS else 30)
        default, steps = _traced(problem, None)
        final, steps = (default, steps) if default.status == "optimal" else _traced(problem, limit)
        if "best_known" in values:
            check_against(Optimum(values["best_known"], math.inf, False), final)
        unit = values.get("best_known") or final.objective or 1.0
        line = {"Instance": problem.name, "100%": plain(unit), "Default": _ending(default, unit)}
        line |= {f"{moment} s": _at(steps, moment, unit) if moment < limit else "" for moment in _MOMENTS[:3]}
        details.append(line | {"At the limit": _ending(final, unit)})
        proved.append(final.status == "optimal")
        waits.append(default.timings["total"])
    figures = [all_of("proved", proved), Figure("longest wait with default options", f"{max(waits):.1f} s")]
    return report(figures, details)


def _traced(problem: Problem, time_limit: float | None) -> tuple[Solution, list[Progress]]:
    steps: list[Progress] = []
    return checked_solve(problem, time_limit=time_limit, progress=steps.append)[0], steps


def _at(steps: list[Progress], seconds: float, unit: float) -> str:
    reached = [step for step in steps if step.seconds <= seconds and step.objective is not None]
    if reached and reached[-1] is steps[-1]:
        return ""
    return _interval(reached[-1].objective, reached[-1].bound, unit) if reached else "no plan"


def _ending(solution: Solution, unit: float) -> str:
    result = "proved" if solution.status == "optimal" else _interval(solution.objective, solution.bound, unit)
    return f"{result} in {solution.timings['total']:.1f} s"


def _interval(objective: float | None, bound: float | None, unit: float) -> str:
    return " to ".join("-" if value is None else f"{100 * value / unit:.2f}" for value in (objective, bound))

"""The center's rows on programs, and the fairness frontier."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from bilevel_pyomo import whatif
from bilevel_pyomo.center_rows import CenterRow
from bilevel_pyomo.demo import demo_problem
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.solution import Solution

from ..check import check_solution
from ..generators import generate
from ..real_size import city
from ..subject import timed
from .harness import TIE_BREAKS, Figure, Settings, all_of, checked_solve, plain, report
from .instances import known_instances

_MORE = 1.05  # a target, over what the best plan without it gives
_FEW_REGIONS = 4  # of a smoke run


def rows_and_frontiers(settings: Settings) -> str:
    """A national target, a least value for each region, and frontiers of ten points, against one plain solve."""
    whatif.fairness_frontier(generate(3, 6, 2), 2)  # compiles
    details, proved, ratios = [], [], []
    for problem in settings.some(_problems(settings)):
        checked_solve(problem)  # loads what this problem needs
        best, plain_seconds = checked_solve(problem)
        runs = [("no rows", [best], plain_seconds)]
        frontiers = {}
        for resource in (None, problem.resources[0]):
            frontiers[resource], seconds = timed(partial(whatif.fairness_frontier, problem, resource=resource))
            solutions = [point.solution for point in frontiers[resource].points]
            for solution in solutions:
                check_solution(solution.problem, solution)
            runs.append((f"frontier of {resource or 'value'}, {len(solutions)} points", solutions, seconds))
            proved.append(frontiers[resource].highest_proved)
            ratios.append(seconds / plain_seconds)
        target, points = _target(best), frontiers[None].points
        floors = [CenterRow({r.name: r.region_value}, points[len(points) // 2].level) for r in problem.regions]
        for name, rows in (("target", [target]), ("target and least values", [target, *floors])):
            for tie_break in TIE_BREAKS:
                solution, seconds = checked_solve(problem.replace(center_rows=rows), tie_break=tie_break)
                runs.append((f"{name}, {tie_break}", [solution], seconds))
        for name, solutions, seconds in runs:
            proved += [solution.status == "optimal" for solution in solutions]
            figures = {"Value": plain(solutions[-1].objective), "Seconds": f"{seconds:.2f}"}
            details.append({"Problem": problem.name, "Question": name} | figures)
    slowest = Figure("a frontier's time over one solve's, at worst", f"{max(ratios):.3g}")
    return report([all_of("proved", proved), slowest], details)


def _problems(settings: Settings) -> list[Problem]:
    """`cities` or else a generated city, and the demo."""
    if settings.reference:
        cities = [known.problem for known in known_instances(settings.folder("cities"), *TIE_BREAKS)]
    else:
        cities = [_voting_city(_FEW_REGIONS if settings.quick else 18)]
    return [*cities, demo_problem()]


def _voting_city(regions: int) -> Problem:
    """Districts that count votes, under a center that counts those for every other project."""
    problem = city(0, regions=regions)
    districts = [
        region.replace(
            region_value=region.center_value, center_value=region.center_value * (np.arange(len(region.measures)) % 2)
        )
        for region in problem.regions
    ]
    return problem.replace(regions=districts, name=f"votes-{regions}-seed0")


def _target(best: Solution) -> CenterRow:
    """More measures in all."""
    return CenterRow({"*": 1}, lower=math.ceil(_MORE * sum(sum(result.program) for result in best.regions)))

"""The two parts of the published method against HiGHS."""

from __future__ import annotations

from statistics import fmean

from bilevel_pyomo.errors import MethodError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.transfer.paper.method import local_maxima

from ..check import WrongSolution
from ..ray import best_selection, exact_staircases
from ..subject import timed, timed_solve, warm_up
from .harness import Figure, Settings, report, shortfall
from .instances import large_instances, small_problems

_REGIONS_SWEPT = 2  # of each instance; HiGHS needs seconds for one


def sweep_speed(settings: Settings) -> str:
    """The sweep against the exact parametric solution by HiGHS, on the same regions of small problems."""
    warm_up()
    swept, exact = [], []
    for problem in small_problems(settings, "ray_optimum"):
        part = problem.replace(regions=problem.regions[:_REGIONS_SWEPT])
        try:
            swept.append(min(timed(local_maxima, part)[1] for _ in range(3)))
        except MethodError:  # The ray does not apply to every problem with floors and caps.
            continue
        staircases, seconds = timed(exact_staircases, part)
        exact.append(seconds)
        _check_records(part, staircases)
    ratios = [slow / fast for slow, fast in zip(exact, swept, strict=True)]
    return report(
        [
            Figure(f"sweep of {_REGIONS_SWEPT * len(swept)} regions (L1, radius 3)", f"{sum(swept):.4f} s"),
            Figure("exact parametric solution by HiGHS", f"{sum(exact):.1f} s"),
            Figure("times faster, in total", f"{sum(exact) / sum(swept):,.0f}"),
            Figure("times faster, least and most by instance", f"{min(ratios):,.0f} to {max(ratios):,.0f}"),
        ]
    )


def local_search(settings: Settings) -> str:
    """The Boolean local search against HiGHS on (7)-(10), over small and large problems."""
    gaps, unproved = [], 0
    large = [known.problem for known in large_instances(settings)]
    for problem in settings.some([*small_problems(settings), *large]):
        try:
            solution, _ = timed_solve(problem, method="paper", verify=False)
        except MethodError:
            continue
        exact = best_selection(problem, [region.sweep for region in solution.regions], settings.seconds(60))
        chosen = [[region.sweep[region.selected]] for region in solution.regions if region.selected is not None]
        if exact.bound is None or best_selection(problem, chosen).objective != solution.claimed:
            raise WrongSolution(f"{problem.name}: the selected records do not fit, or are not worth the value claimed")
        gaps.append(shortfall(solution.claimed, exact.bound))
        unproved += not exact.proved
    return report(
        [
            Figure(f"mean gap to HiGHS (instances: {len(gaps)})", f"{fmean(gaps):.4%}"),
            Figure("worst gap", f"{max(gaps):.4%}"),
            Figure("instances where HiGHS's bound stands in for its optimum", str(unproved)),
        ]
    )


def _check_records(problem: Problem, staircases: list) -> None:
    for region, records, steps in zip(problem.regions, local_maxima(problem), staircases, strict=True):
        for record in records:
            best = [step.program for step in steps if step.t_low <= record.t_low][-1]
            if region.region_value @ record.program > region.region_value @ best:
                raise WrongSolution(f"{problem.name}, {region.name}: a record beats the exact answer at its t_low")

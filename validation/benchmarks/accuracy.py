"""The default and the exact method on instances with known values."""

from __future__ import annotations

import math
from statistics import fmean
from typing import Any

import numpy as np

from bilevel_pyomo.problem import Problem
from bilevel_pyomo.scaled import scale
from bilevel_pyomo.solution import Solution
from bilevel_pyomo.transfer.selection.selector import select

from ..check import WrongSolution, check_against
from ..highs import Model
from ..optimum import Optimum
from ..subject import timed, warm_up
from .harness import TIE_BREAKS, Figure, Settings, all_of, checked_solve, plain, report, same, shortfall
from .instances import (
    MMKP_OPTIMA,
    in_hundredths,
    knapsacks,
    known_instances,
    large_instances,
    multiple_choice_knapsack,
    small_instances,
)


def small(settings: Settings) -> str:
    """Default options on small problems: both tie-breaks, as given and with every amount divided by 100."""
    runs = _small_runs(settings)
    return report(
        [
            Figure("mean gap, in the worst run", f"{max(fmean(run.gaps) for run in runs):.3%}"),
            Figure("worst gap", f"{max(max(run.gaps) for run in runs):.3%}"),
            all_of("proved, in the worst run", min((run.proved for run in runs), key=sum)),
            Figure("mean time, in the slowest run", f"{max(fmean(run.seconds) for run in runs):.2f} s"),
        ],
        [run.line() for run in runs],
    )


def small_exact(settings: Settings) -> str:
    """The same runs with method="exact" and a limit of 30 s."""
    runs = _small_runs(settings, method="exact", time_limit=settings.seconds(30))
    fewest = min((run.proved for run in runs), key=sum)
    return report([all_of("proved, in the worst run", fewest)], [run.line() for run in runs])


def large(settings: Settings) -> str:
    """Large problems with a limit of 30 s: the certified gap, and the best known values where there are any."""
    gains, gaps, details = [], [], []
    for problem, values in large_instances(settings):
        solution, seconds = checked_solve(problem, time_limit=settings.seconds(30))
        gaps.append(math.inf if solution.gap is None else solution.gap)
        columns = {"Bound": plain(solution.bound), "Certified gap": f"{gaps[-1]:.2%}"}
        if (best_known := values.get("best_known")) is not None:
            check_against(Optimum(best_known, math.inf, False), solution)
            gains.append(0.0 - shortfall(solution.objective, best_known))
            columns |= {"Best known": plain(best_known), "Above": f"{gains[-1]:+.2%}"}
        details.append(_line(solution, seconds, **columns))
    figures = [Figure("mean certified gap", f"{fmean(gaps):.2%}")]
    if gains:
        figures.append(Figure("above the best known, mean and least", f"{fmean(gains):+.2%}, {min(gains):+.2%}"))
    return report(figures, details)


def cities(settings: Settings) -> str:
    """`cities`, against the time that HiGHS needs to answer each region ten times."""
    proved, shares, details = [], [], []
    for problem, values in settings.some(known_instances(settings.folder("cities"), *TIE_BREAKS)):
        _, highs_seconds = timed(_answer_each_region, problem, 1 if settings.quick else 10)
        checked_solve(problem)  # Loading the kernels that a city needs would take longer than solving it.
        for tie_break in TIE_BREAKS:
            solution, seconds = checked_solve(problem, values[tie_break], tie_break=tie_break)
            proved.append(solution.status == "optimal")
            shares.append(seconds / highs_seconds)
            details.append(_line(solution, seconds, Ties=tie_break, **{"HiGHS seconds": f"{highs_seconds:.2f}"}))
    worst = Figure("time over HiGHS's, at worst", f"{max(shares):.3g}")
    return report([all_of("proved optimal", proved), worst], details)


def mknap1(settings: Settings) -> str:
    """OR-Library's `mknap1` knapsacks as one-region problems, with default options."""
    reached, details = [], []
    for problem, optimum in settings.some(knapsacks(settings.folder("orlib") / "mknap1.txt")):
        solution, seconds = checked_solve(problem, optimum)
        reached.append(same(solution.objective, optimum))
        details.append(_line(solution, seconds, Published=plain(optimum)))
    return report([all_of("published optima", reached)], details)


def mmkp(settings: Settings) -> str:
    """The multiple-choice knapsacks I01 to I06 of `mmkp`, through the solver's selection."""
    warm_up()
    reached, details = [], []
    for name, optimum in settings.some(MMKP_OPTIMA.items()):
        values, uses, budgets = multiple_choice_knapsack(settings.folder("mmkp") / name)
        found, seconds = timed(select, list(values), list(uses), budgets)
        picks, target = (np.arange(len(values)), found.choice), round(100 * optimum)
        if found.choice is None or (uses[picks].sum(axis=0) > budgets).any() or values[picks].sum() != found.value:
            raise WrongSolution(f"{name}: the choice does not fit, or is not worth the value reported")
        if not found.value <= target <= (found.value if found.proved else found.bound):
            raise WrongSolution(f"{name}: the value and its bound contradict the published optimum {optimum}")
        reached.append(found.value == target)
        outcome = {"Value": plain(found.value / 100), "Status": "optimal" if found.proved else "feasible"}
        details.append({"Instance": name, **outcome, "Published": optimum, "Seconds": f"{seconds:.3f}"})
    return report([all_of("published optima", reached)], details)


class _SmallRun:
    def __init__(self, name: str, outcomes: list[tuple[Solution, float]], optima: list[float]) -> None:
        self.name = name
        self.gaps = [shortfall(found.objective, best) for (found, _), best in zip(outcomes, optima, strict=True)]
        self.proved = [found.status == "optimal" for found, _ in outcomes]
        self.seconds = [seconds for _, seconds in outcomes]

    def line(self) -> dict[str, object]:
        return {
            "Run": self.name,
            "Mean gap": f"{fmean(self.gaps):.3%}",
            "Worst gap": f"{max(self.gaps):.3%}",
            "Proved": f"{sum(self.proved)} of {len(self.proved)}",
            "Mean seconds": f"{fmean(self.seconds):.2f}",
            "Most seconds": f"{max(self.seconds):.2f}",
        }


def _small_runs(settings: Settings, **options: Any) -> list[_SmallRun]:
    instances = small_instances(settings)
    given = [problem for problem, _ in instances]
    runs = []
    for amounts, problems in (("as given", given), ("divided by 100", list(map(in_hundredths, given)))):
        for tie_break in TIE_BREAKS:
            optima = [values[tie_break] for _, values in instances]
            outcomes = [
                checked_solve(*pair, tie_break=tie_break, **options) for pair in zip(problems, optima, strict=True)
            ]
            runs.append(_SmallRun(f"{tie_break}, {amounts}", outcomes, optima))
    return runs


def _answer_each_region(problem: Problem, times: int) -> None:
    """At transfers spread from floor to cap: one plain integer program each, with no tie-break."""
    for region in scale(problem).regions:
        for k in range(times):
            transfer = region.floor + (region.cap - region.floor) * (2 * k + 1) // (2 * times)
            model = Model(region.region_value, region.lower, region.upper)
            for row, limit in zip(region.rows, region.capacity(transfer), strict=True):
                model.add_row(row, limit)
            model.run()


def _line(solution: Solution, seconds: float, **more: object) -> dict[str, object]:
    head = {"Instance": solution.problem.name, "Value": plain(solution.objective), "Status": solution.status}
    return {**head, **more, "Seconds": f"{seconds:.3f}"}

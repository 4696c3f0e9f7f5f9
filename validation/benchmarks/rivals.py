"""The solver beside other exact solvers: MibS, and the one in this package."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

from bilevel_pyomo.formats.mps import write_mps
from bilevel_pyomo.problem import Problem

from ..generators import generate
from ..optimum import bilevel_optimum
from ..subject import timed
from .general import benchmark as general_benchmark
from .harness import Figure, Settings, all_of, checked_solve, plain, report, same
from .mibs import MibsResult, run_mibs

_SIZES = ((2, 5, 1), (2, 8, 1), (3, 8, 1), (2, 6, 2), (3, 6, 2), (3, 8, 2), (5, 10, 2), (10, 20, 2))
_MIBS_SETTINGS = ((), ("-MibS_useImprovingDirectionIC", "1"))


def mibs(settings: Settings) -> str:
    """CPU seconds to the proof on transfer problems with integer transfers, against MibS and the validation."""
    proved, over_judge, over_mibs, details = [], [], [], []
    for size in settings.some(_SIZES):
        problem = generate(*size)
        problem = problem.replace(regions=[region.replace(integer_transfer=True) for region in problem.regions])
        optimum, judge_seconds = timed(bilevel_optimum, problem, timer=time.process_time)
        solution, seconds = checked_solve(problem, optimum.objective, method="exact", timer=time.process_time)
        proved.append(solution.status == "optimal")
        over_judge.append(judge_seconds / seconds)
        details.append(
            {
                "Size": "x".join(map(str, size)),
                "Optimum": plain(optimum.objective),
                "exact": f"{seconds:.4f}",
                "validation": f"{judge_seconds:.3f}",
            }
        )
        if settings.mibs:
            # Under a limit of 2 s, MibS gives up on problems that it otherwise solves at once.
            rival = _best_mibs_run(settings.mibs, problem, 6 if settings.quick else 20)
            found = None if rival.objective is None else -rival.objective  # Its file minimizes.
            if rival.proved and not same(found, solution.objective or 0):
                details[-1]["Optimum"] = f"{plain(optimum.objective)} (MibS disagrees)"
            above = "" if rival.proved else "over "
            details[-1]["MibS"] = f"{above}{rival.seconds:.2f}"
            details[-1]["MibS found"] = plain(found)
            details[-1]["Times faster"] = f"{above}{rival.seconds / seconds:,.0f}"
            if rival.seconds > 1:
                over_mibs.append(rival.seconds / seconds)
    figures = [
        all_of("proved, at the validation's optimum", proved),
        Figure("times faster than the validation", f"{min(over_judge):.2f} to {max(over_judge):.2f}"),
    ]
    if over_mibs:
        figures.append(Figure("times faster than MibS where it needs over 1 s, at least", f"{min(over_mibs):,.0f}"))
    return report(figures, details)


def general(settings: Settings) -> str:
    """General linear bilevel problems with published optima, beside MibS."""
    return general_benchmark(settings.folder("general"), settings.mibs, settings.seconds(60))


def general_hard(settings: Settings) -> str:
    """Larger general linear problems with published optima, beside MibS."""
    return general_benchmark(settings.folder("general-hard"), settings.mibs, settings.seconds(60))


def _best_mibs_run(binary: Path, problem: Problem, time_limit: float) -> MibsResult:
    """The file sums the regions into one follower, which is all that MibS takes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "transfers.mps")
        write_mps(problem, path)
        runs = [run_mibs(binary, path, path.with_suffix(".aux"), time_limit, extra) for extra in _MIBS_SETTINGS]
    return min(runs, key=lambda run: (not run.proved, run.seconds))

"""Time and memory: reading a model, many regions, threads, time limits and start-up."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from bilevel_pyomo import Follower
from bilevel_pyomo.errors import SolverError
from bilevel_pyomo.modeling.reader import read_model
from bilevel_pyomo.modeling.transfer import Transfer, as_transfer
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.progress import COMPILING_NOTICE
from bilevel_pyomo.solution import Solution

from ..check import WrongSolution, check_solution
from ..generators import generate
from ..subject import fresh_processes, timed, timed_solve, warm_up
from .harness import Figure, Settings, all_of, checked_solve, plain, report


def reading(settings: Settings) -> str:
    """Reading a Pyomo model into problem data, against the time that Pyomo took to build it."""
    ratios, details = [], []
    for size in settings.some([(24, 20, 3), (1500, 20, 2), (300, 100, 5)]):
        problem = generate(*size, kind="unbounded")
        builds, reads = [], []
        for _ in range(3):
            model, seconds = timed(_pyomo_model, problem)
            builds.append(seconds)
            found, seconds = timed(lambda model: as_transfer(read_model(model).linear), model)
            reads.append(seconds)
            if not isinstance(found, Transfer) or not np.array_equal(_numbers(found.problem), _numbers(problem)):
                raise WrongSolution(f"{problem.name}: the model was not read as the problem that it states")
        ratios.append(min(reads) / min(builds))
        times = {"Building, seconds": f"{min(builds):.3f}", "Reading, seconds": f"{min(reads):.3f}"}
        details.append({"Size": "x".join(map(str, size)), **times, "Ratio": f"{ratios[-1]:.2f}"})
    return report([Figure("reading over building, at worst", f"{max(ratios):.2f}")], details)


def scaling(settings: Settings) -> str:
    """150 against 1,500 regions of 20 measures and 2 resources, each in a fresh process."""
    few, many = runs = [_in_fresh_process(count // (50 if settings.quick else 1), None) for count in (150, 1500)]
    for run in runs:
        check_solution(run.solution.problem, run.solution)
    figures = [
        Figure("time, ten times the regions", f"{many.seconds / few.seconds:.1f} times"),
        Figure("peak memory, ten times the regions", f"{many.megabytes / few.megabytes:.1f} times"),
    ]
    return report(figures, [run.line() for run in runs])


def threads(settings: Settings) -> str:
    """Two threads against one on 1,500 regions, each in a fresh process."""
    one, two = runs = [_in_fresh_process(10 if settings.quick else 1500, count) for count in (1, 2)]
    check_solution(two.solution.problem, two.solution)
    if one.solution.regions != two.solution.regions:
        raise WrongSolution("one thread and two threads give different answers for one seed")
    return report([Figure("times faster", f"{one.seconds / two.seconds:.2f}")], [run.line() for run in runs])


def time_limit(settings: Settings) -> str:
    """How far a solve runs past its time limit, on hard problems."""
    problems = [generate(25, 40, 5), generate(25, 20, 3, "unbounded", magnitude=100), generate(300, 30, 2)]
    overshoots, details = [], []
    for problem in settings.some(problems):
        for method, limit in settings.some([("auto", 1), ("exact", 1), ("auto", 5), ("exact", 5)]):
            solution, seconds = checked_solve(problem, method=method, time_limit=limit)
            overshoots.append(seconds / limit - 1)
            outcome = {"Limit": limit, "Seconds": f"{seconds:.3f}", "Status": solution.status}
            details.append({"Instance": problem.name, "Method": method, **outcome})
    return report([Figure("past the limit, at worst", f"{max(overshoots):+.1%}")], details)


def demo(settings: Settings) -> str:
    """`bilevel-pyomo demo` as a whole process: the first time, with an empty cache of compiled code, and again."""
    command = shutil.which("bilevel-pyomo", path=sysconfig.get_path("scripts")) or shutil.which("bilevel-pyomo")
    if command is None:
        raise SolverError("the command bilevel-pyomo is not installed; run `pip install .` in the checkout")
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ if settings.quick else {**os.environ, "NUMBA_CACHE_DIR": cache}
        run = partial(subprocess.run, [command, "demo"], env=environment, capture_output=True, text=True, cwd=cache)
        (first, cold), *later = runs = [timed(run) for _ in range(2 if settings.quick else 4)]
    for process, _ in runs:
        if process.returncode:
            raise WrongSolution(f"bilevel-pyomo demo ended with code {process.returncode}: {process.stderr}")
    figures = [
        Figure("the first time", f"{cold:.1f} s"),
        all_of("the first run says that it is compiling", [COMPILING_NOTICE in first.stdout + first.stderr]),
        Figure(f"later, median of {len(later)}", f"{np.median([seconds for _, seconds in later]):.2f} s"),
    ]
    return report(figures[-1:] if settings.quick else figures)  # A quick run keeps the cache.


class _Run(NamedTuple):
    solution: Solution
    threads: int | None
    seconds: float
    megabytes: float

    def line(self) -> dict[str, object]:
        solution = self.solution
        return {
            "Regions": len(solution.regions),
            "Threads": self.threads or "all",
            "Value": plain(solution.objective),
            "Status": solution.status,
            "Certified gap": None if solution.gap is None else f"{solution.gap:.4%}",
            "Seconds": f"{self.seconds:.2f}",
            "Peak MB": f"{self.megabytes:.0f}",
        }


def _in_fresh_process(regions: int, threads: int | None) -> _Run:
    warm_up()  # Compiling in the worker would count toward its memory.
    with fresh_processes(1) as pool:
        return pool.submit(_solve_regions, regions, threads).result()


def _solve_regions(regions: int, threads: int | None) -> _Run:
    solution, seconds = timed_solve(generate(regions, 20, 2), threads=threads)
    return _Run(solution, threads, seconds, _peak_megabytes())


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    # On Linux, getrusage would include the peak of the parent process.
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(peak[1]) * 1024 / 1e6
    if sys.platform == "win32":
        raise SolverError("peak memory is measured only on Linux and macOS; run this benchmark there")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _pyomo_model(problem: Problem) -> Any:
    """The model as a user would write it, with rules and sums."""
    regions, resources = range(len(problem.regions)), range(len(problem.budget))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(regions, resources, domain=pyo.NonNegativeReals)
    model.budget = pyo.Constraint(resources, rule=lambda m, k: sum(m.x[i, k] for i in regions) <= problem.budget[k])

    def dot(numbers: np.ndarray, counts: Any) -> Any:
        return sum(number * counts[j] for j, number in enumerate(numbers.tolist()))

    def follower(block: Any, i: int) -> None:
        region = problem.regions[i]
        block.y = pyo.Var(range(len(region.measures)), domain=pyo.NonNegativeIntegers)
        block.limit = pyo.Constraint(
            resources, rule=lambda _, k: dot(region.uses[k], block.y) <= model.x[i, k] + region.own[k]
        )
        block.benefit = pyo.Objective(expr=dot(region.region_value, block.y), sense=pyo.maximize)

    model.region = Follower(regions, rule=follower)
    welfare = sum(dot(region.center_value, model.region[i].y) for i, region in enumerate(problem.regions))
    model.welfare = pyo.Objective(expr=welfare, sense=pyo.maximize)
    return model


def _numbers(problem: Problem) -> np.ndarray:
    parts = (part.ravel() for r in problem.regions for part in (r.uses, r.own, r.region_value, r.center_value))
    return np.concatenate([problem.budget, *parts])

"""The solver as the subject of a study or a benchmark: warmed up, timed, and never cut short unnoticed."""

from __future__ import annotations

import functools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from bilevel_pyomo.problem import Floats, Problem
from bilevel_pyomo.solution import Solution
from bilevel_pyomo.transfer.solver import evaluate, solve

from .generators import generate

T = TypeVar("T")


def timed(work: Callable[..., T], *arguments: Any, timer: Callable[[], float] = time.perf_counter) -> tuple[T, float]:
    start = timer()
    return work(*arguments), timer() - start


def timed_solve(
    problem: Problem, timer: Callable[[], float] = time.perf_counter, **options: Any
) -> tuple[Solution, float]:
    """The solution and its seconds, without compilation."""
    warm_up()
    return timed(functools.partial(_solve_or_stop, problem, **options), timer=timer)


def answers_to(problem: Problem, transfers: Floats, tie_break: str) -> Solution:
    """What the solver says that the regions do with a split."""
    return _unless_interrupted(evaluate(problem, transfers, tie_break=tie_break, threads=1))


@functools.cache
def warm_up() -> None:
    for resources, method in ((1, "auto"), (2, "auto"), (2, "paper")):
        _solve_or_stop(generate(3, 6, resources), method=method)


def fresh_processes(count: int) -> ProcessPoolExecutor:
    """Workers that share no state with this process, and that end when it does, however it ends."""
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)


def _solve_or_stop(problem: Problem, **options: Any) -> Solution:
    return _unless_interrupted(solve(problem, **options))


def _unless_interrupted(solution: Solution) -> Solution:
    if solution.stopped_by == "interrupt":  # The solver keeps its best answer; a measurement must not.
        raise KeyboardInterrupt
    return solution


def _follow_parent() -> None:
    def wait_and_exit() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=wait_and_exit, daemon=True).start()

"""A nation's problem on a Dask cluster of two workers on this machine, against two threads."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from bilevel_pyomo.errors import DataError, OptionError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.solution import Solution

from ..check import WrongSolution
from ..subject import timed_solve
from .harness import Figure, Settings, checked_solve, report
from .instances import real_size_instances

_REGIONS_TO_WARM_UP = 12
_MANY_WORKERS = 100
_NARROWER = 0.8  # than the default's gap


def against_threads(settings: Settings) -> str:
    """Two Dask workers on loopback against two threads, on `nation`: with default options, and to a narrower gap."""
    try:
        from distributed import LocalCluster
    except ImportError:
        raise OptionError('this benchmark needs Dask; run `pip install ".[dask]"` in the checkout') from None
    nations = real_size_instances(settings, "nation")
    if not nations:
        raise DataError("the folder 'frontier' lists no instance with 'nation' in its name; add one")
    problem = nations[0].problem
    timed_solve(_first_regions(problem), threads=2)
    cases: dict[str, dict[str, Any]] = {"default options": {}}
    on_threads = [checked_solve(problem, threads=2)]
    if (gap := on_threads[0][0].gap) and not settings.quick:
        longer: dict[str, Any] = {"method": "exact", "rel_gap": _NARROWER * gap}
        cases[f"a gap of {_NARROWER * gap:.1%}"] = longer
        on_threads.append(checked_solve(problem, threads=2, **longer))
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    figures, details = [], []
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None, **loopback) as cluster,
        cluster.get_client() as client,
    ):
        timed_solve(_first_regions(problem), executor=client.get_executor(pure=False))
        for (case, options), (expected, thread_seconds) in zip(cases.items(), on_threads, strict=True):
            meter = _Meter(client.get_executor(pure=False))
            solution, seconds = timed_solve(problem, executor=meter, **options)
            if solution != expected:
                raise WrongSolution("the cluster and the threads give different answers for one seed")
            figures.append(Figure(f"workers over threads, {case}", f"{seconds / thread_seconds:.2f}"))
            details.append({"Run": case, "Threads": f"{thread_seconds:.1f} s"} | _costs(solution, seconds, meter))
    return report(figures, details)


def _costs(solution: Solution, seconds: float, meter: _Meter) -> dict[str, str]:
    selecting = seconds - solution.timings.get("menus", 0) - solution.timings.get("search", 0)
    least = selecting + meter.sending + 2 * (seconds - selecting) / _MANY_WORKERS
    return {
        "Workers": f"{seconds:.1f} s",
        "Rounds": str(meter.rounds),
        "MB a round, out and back": f"{meter.sent / meter.rounds / 1e6:.1f}, {meter.received / meter.rounds / 1e6:.1f}",
        "Serial: selecting": f"{selecting / seconds:.1%}",
        "Serial: sending": f"{meter.sending / seconds:.1%}",
        f"{_MANY_WORKERS} workers, at least": f"{least:.1f} s",
    }


def _first_regions(problem: Problem) -> Problem:
    regions = problem.regions[:_REGIONS_TO_WARM_UP]
    return problem.replace(regions=regions, budget=(problem.budget * len(regions) / len(problem.regions)).round())


class _Meter(Executor):
    """Counts what the solver sends through an executor. A round starts when no task is under way."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._futures: list[Future] = []
        self._last_sent = 0.0
        self.rounds = self.sent = self.received = 0
        self.sending = 0.0  # CPU seconds of the solver's thread, from a round's first task to its last

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        if all(future.done() for future in self._futures):
            self.rounds, self._futures, self._last_sent = self.rounds + 1, [], time.thread_time()
        self.sent += sum(len(argument) for argument in arguments if isinstance(argument, bytes))
        future = self._executor.submit(function, *arguments, **keywords)
        future.add_done_callback(self._count)
        self._futures.append(future)
        self.sending, self._last_sent = self.sending + time.thread_time() - self._last_sent, time.thread_time()
        return future

    def _count(self, future: Future) -> None:
        self.received += 0 if future.cancelled() or future.exception() else len(future.result())

"""Run one step for many regions: on threads, or on the user's executor."""

from __future__ import annotations

import os
import pickle
import platform
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from ..errors import BilevelError
from .clock import Clock, Stopped

T = TypeVar("T")
R = TypeVar("R")

_BATCHES, _BATCHES_PER_WORKER = 64, 8
_POLL_SECONDS = 0.02


class Workers:
    """Results come back in order and never depend on where a step ran."""

    def __init__(self, threads: int, executor: Executor | None, clock: Clock) -> None:
        self._threads, self._executor, self._clock = threads, executor, clock
        self._seen: set[Any] = set()  # the executor's workers that have answered

    def map(self, step: Callable[[T, Clock], R], items: Sequence[T]) -> list[R | None]:
        """``step(item, clock)`` for each item; ``None`` for those that the clock cut off."""
        size = -(-len(items) // self._batches) or 1
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        done = self._on_executor(self._executor, step, batches) if self._executor else {}
        left = [k for k in range(len(batches)) if k not in done]
        done.update(self._on_threads(step, {k: batches[k] for k in left}))
        return [result for k in range(len(batches)) for result in done[k]]

    def map_all(self, step: Callable[[T, Clock], R], items: Sequence[T]) -> list[R]:
        """`map`, for work that is of no use in part."""
        results = [result for result in self.map(step, items) if result is not None]
        if len(results) < len(items):
            raise Stopped
        return results

    @property
    def _batches(self) -> int:
        """Each task for another process has a fixed cost, and an executor does not say how many workers it has."""
        if self._executor and self._seen:
            return _BATCHES_PER_WORKER * len(self._seen)
        return max(_BATCHES, 4 * self._threads)

    def _on_threads(self, step: Callable, batches: dict[int, Sequence]) -> dict[int, list]:
        """Plain threads, since a pool of them refuses work once the main thread has ended."""
        done: dict[int, list] = {}
        errors: dict[int, BaseException] = {}
        queue = iter(batches.items())

        def serve() -> None:
            for k, batch in queue:
                try:
                    done[k] = _run(step, batch, self._clock)
                except BaseException as error:
                    errors[k] = error
                if errors:
                    return

        count = min(self._threads, len(batches)) - 1
        others = [threading.Thread(target=serve, name="bilevel-pyomo", daemon=True) for _ in range(count)]
        for thread in others:
            thread.start()
        serve()
        for thread in others:
            thread.join()
        if errors:
            raise errors[min(errors)]
        return done

    def _on_executor(self, executor: Executor, step: Callable, batches: list[Sequence]) -> dict[int, list]:
        """The results of the batches that the executor delivers. After a failure, the others run here."""
        done: dict[int, list] = {}
        pending: dict[Future, int] = {}
        nearby = type(executor) is ThreadPoolExecutor
        try:
            for k, batch in enumerate(batches):
                if nearby:  # Its threads can see our clock, and so stop with it.
                    pending[executor.submit(_run, step, batch, self._clock)] = k
                else:  # Some executors hand arrays over read-only; our own pickle keeps them as they are.
                    pending[executor.submit(_run_elsewhere, pickle.dumps((step, batch)), self._clock.remaining)] = k
            while pending and not self._clock.expired:
                for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                    done[pending.pop(future)] = future.result() if nearby else self._unpacked(future.result())
        except BilevelError:
            pass  # it is raised again here, for the first region in order
        except KeyboardInterrupt:
            self._clock.stop("interrupt")
        except Exception as error:
            self._executor = None
            if not self._clock.expired:
                warnings.warn(f"the executor failed ({error!r}); the solve goes on in this process", stacklevel=2)
        finally:
            for future in pending:
                future.cancel()
        return done

    def _unpacked(self, reply: bytes) -> list[Any]:
        worker, results = pickle.loads(reply)
        self._seen.add(worker)
        return results


def _run(step: Callable, batch: Sequence, clock: Clock) -> list[Any]:
    results = []
    for item in batch:
        try:
            results.append(None if clock.expired else step(item, clock))
        except Stopped:
            results.append(None)
    return results


def _run_elsewhere(task: bytes, seconds: float) -> bytes:
    step, batch = pickle.loads(task)
    clock = Clock(seconds)
    results = clock.run(lambda: _run(step, batch, clock))
    if clock.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return pickle.dumps(((platform.node(), os.getpid(), threading.get_ident()), results))

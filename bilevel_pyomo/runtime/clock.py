"""Time limits and Ctrl-C.

Python sees a signal only between bytecodes of its main thread, never inside a compiled loop or HiGHS.
So the work runs in a second thread and polls a flag, which the waiting thread raises.
"""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import TypeVar

import numpy as np

T = TypeVar("T")

_POLL_SECONDS = 0.005
_GRACE_SECONDS = 0.7
_SECONDS_AT_EXIT = 120  # enough for a compilation, which cannot be stopped

_running: dict[threading.Thread, Clock] = {}


class Stopped(Exception):
    """The clock ran out in the middle of a step that has no partial result."""


class Clock:
    """Counts the time of one solve, by phase, and says when to stop."""

    def __init__(self, time_limit: float | None = None) -> None:
        self.time_limit = time_limit
        self.flag = np.zeros(1, dtype=np.int64)  # an array, so that compiled loops can watch it
        self.stopped_by: str | None = None
        self.timings: dict[str, float] = {}
        self._start = time.perf_counter()
        self._paused_at: float | None = None

    @property
    def seconds(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._start

    @property
    def remaining(self) -> float:
        return float("inf") if self.time_limit is None else max(0.0, self.time_limit - self.seconds)

    @property
    def expired(self) -> bool:
        if self.remaining <= 0:
            self.stop("time_limit")
        return self.stopped_by is not None

    def stop(self, reason: str) -> None:
        self.stopped_by = self.stopped_by or reason
        self.flag[0] = 1

    def pause(self) -> None:
        self._paused_at = self._paused_at or time.perf_counter()

    def resume(self, charge_up_to: float = 0.0) -> None:
        """End a pause. It is left out of the time, unless it was no longer than ``charge_up_to``."""
        if self._paused_at is not None:
            pause = time.perf_counter() - self._paused_at
            self._start += pause if pause > charge_up_to else 0.0
            self._paused_at = None

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = self.seconds
        try:
            yield
        finally:
            self.timings[name] = self.timings.get(name, 0.0) + self.seconds - start

    def run(self, work: Callable[[], T], best_so_far: Callable[[], T] | None = None) -> T:
        """Return ``work()``, which must watch this clock. If it is slow to stop, return ``best_so_far()``."""
        outcome: Future[T] = Future()
        finished = threading.Event()

        def target() -> None:
            _running[thread] = self
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)
            finally:
                del _running[thread]
                finished.set()

        thread = threading.Thread(target=target, name="bilevel-pyomo", daemon=True)
        try:
            self._wait(thread, finished, _GRACE_SECONDS if best_so_far else float("inf"))
        except BaseException:  # a second Ctrl-C, or whatever a signal handler of the user's raised
            self.stop("interrupt")
            raise
        return best_so_far() if best_so_far and not finished.is_set() else outcome.result()

    def _wait(self, thread: threading.Thread, finished: threading.Event, grace: float) -> None:
        give_up_at, started, pressed = float("inf"), False, False
        while not finished.is_set() and time.perf_counter() <= give_up_at:
            try:
                if not started:
                    started = True
                    thread.start()
                if self.expired:
                    give_up_at = min(give_up_at, time.perf_counter() + grace)
                finished.wait(max(_POLL_SECONDS, min(0.05, self.remaining)))
            except KeyboardInterrupt:
                if pressed or not thread.ident:
                    raise
                pressed = True
                self.stop("interrupt")


@atexit.register
def _stop_all() -> None:
    """Python aborts if it shuts down under a thread that is inside HiGHS or the compiler."""
    give_up_at = time.perf_counter() + _SECONDS_AT_EXIT
    while any(thread.is_alive() for thread in _running.copy()) and time.perf_counter() < give_up_at:
        with suppress(KeyboardInterrupt):
            for clock in _running.copy().values():
                clock.stop("interrupt")
            time.sleep(_POLL_SECONDS)

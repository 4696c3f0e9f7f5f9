"""Compiled loops: cached on disk, free of the GIL, and not charged to the time limit while they compile."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.registry import cpu_target
from numba.core.types import unliteral
from numba.extending import register_jitable

from ..decimals import Ints
from .clock import Clock
from .kernel_cache import KernelCache, report_unkept

F = TypeVar("F", bound=Callable[..., Any])

_SETTINGS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_KERNELS: set[Any] = set()


def step(function: F) -> F:
    """A part of a kernel that neither makes nor returns an array. Called from Python, it runs uncompiled.

    It counts no references and needs no wrapper, so records cost nothing to pass and little to compile.
    """
    return register_jitable(_nrt=False, **_SETTINGS)(function)


def kernel(function: F) -> F:
    """Compile a function at its first call."""
    return _compiled(function, allocates=True)


def in_place(function: F) -> F:
    """A kernel that neither makes nor returns an array, and so, like a `step`, counts no references."""
    return _compiled(function, allocates=False)


def _compiled(function: F, allocates: bool) -> F:
    compiled = numba.njit(function, nogil=True, _nrt=allocates, **_SETTINGS)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    _KERNELS.add(compiled)
    try:
        compiled._cache = KernelCache(function)
    except (RuntimeError, OSError):
        report_unkept("no writable folder, or no source")
    # Numba would compile a callee anew for each constant that another kernel passes to it.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return compiled


@kernel
def grown(table: Ints, used: int, length: int) -> Ints:
    """A longer table with the same first rows."""
    longer = np.empty((length, table.shape[1]), np.int64)
    for k in range(used):
        for column in range(table.shape[1]):
            longer[k, column] = table[k, column]
    return longer


@cache
def start_numba() -> None:
    """Do the setup that numba would otherwise do, slowly, when it loads the first kernel."""
    cpu_target.target_context.refresh()


class _CompileWatch(event.Listener):
    """Numba sends these events only when the cache misses, one compilation at a time, nested for callees.

    It sends them for the whole process, so the user's own functions must be told from ours. One watch serves all
    solves, because each has to wait for a compilation that another one has started.
    """

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._clocks: list[Clock] = []
        self._unannounced: dict[Clock, Callable[[], None]] = {}

    def on_start(self, compilation: Any) -> None:
        self._count(int(compilation.data["dispatcher"] in _KERNELS))

    def on_end(self, compilation: Any) -> None:
        self._count(-int(compilation.data["dispatcher"] in _KERNELS))

    def join(self, clock: Clock, announce: Callable[[], None]) -> None:
        with self._lock:
            self._clocks.append(clock)
            self._unannounced[clock] = announce
        self._count(0)

    def leave(self, clock: Clock) -> None:
        with self._lock:
            self._clocks.remove(clock)
            self._unannounced.pop(clock, None)
            clock.resume()

    def _count(self, change: int) -> None:
        with self._lock:
            self._depth = max(0, self._depth + change)
            for clock in self._clocks:
                if self._depth:
                    clock.pause()
                else:
                    clock.resume()
            due = [self._unannounced.pop(clock) for clock in list(self._unannounced) if self._depth]
        for announce in due:
            announce()


_WATCH = _CompileWatch()
event.register("numba:compile", _WATCH)


@contextmanager
def free_compilation(clock: Clock, announce: Callable[[], None]) -> Iterator[None]:
    """Pause the clock whenever a kernel compiles, and call ``announce`` the first time."""
    try:
        _WATCH.join(clock, announce)
        yield
    finally:
        _WATCH.leave(clock)

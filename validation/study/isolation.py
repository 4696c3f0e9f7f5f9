"""Call the user's code in a process of its own, so that a crash or an endless loop costs one row and no more."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

from bilevel_pyomo.errors import BilevelError

# A fork knows every function of its parent, even a notebook's. Only on Linux is it safe.
CAN_FORK = sys.platform == "linux"
_LONGEST_REASON = 300
_LONGEST_WAIT = 1e6  # seconds; the system refuses much more

Prepare = Callable[[], Callable[[], Any]]


class Attempt(NamedTuple):
    """What a call returned, or why it failed. The seconds are CPU time, with that of the programs that it ran."""

    result: Any = None
    seconds: float | None = None
    failure: str = ""


def attempt(prepare: Prepare, time_limit: float | None, importable: bool) -> Attempt:
    """Time the call that ``prepare`` returns. Without fork, one that is not ``importable`` runs in this process."""
    too_slow = Attempt(failure=f"no answer within the time limit of {time_limit or 0:g} s")
    if not (CAN_FORK or importable):
        start, outcome = time.perf_counter(), _timed(prepare)
        return too_slow if time_limit is not None and time.perf_counter() - start > time_limit else outcome
    context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(prepare, writer))
    process.start()
    writer.close()
    try:
        reader.recv()  # Starting a process does not count.
        if not wait([reader, process.sentinel], None if time_limit is None else min(time_limit, _LONGEST_WAIT)):
            return too_slow
        return reader.recv()
    except EOFError:
        process.join(1)
        return Attempt(failure=f"its process ended without an answer, with the exit code {process.exitcode}")
    finally:
        _kill_group(process.pid)
        process.kill()
        process.join()
        reader.close()


def described(error: BaseException) -> str:
    """An error in one line, with the last place in the user's code that it passed."""
    if isinstance(error, BilevelError):
        return str(error)[:_LONGEST_REASON]
    text = f"{type(error).__name__}: {error}".removesuffix(": ")[:_LONGEST_REASON]
    libraries = ("<frozen", os.path.dirname(os.__file__), os.path.dirname(__file__))
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(libraries) and "-packages" not in frame.filename:
            return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    return text


def _serve(prepare: Prepare, writer: Connection) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            _kill_group(os.getpid())
            os._exit(1)

    if hasattr(os, "setsid"):
        os.setsid()  # The programs that the call starts then end with it.
    threading.Thread(target=end_with_parent, daemon=True).start()
    writer.send(None)
    outcome = _timed(prepare)
    sys.stderr.flush()
    writer.send(outcome)


def _timed(prepare: Prepare) -> Attempt:
    try:
        with redirect_stdout(sys.stderr):  # The study's table stays clean.
            call = prepare()
            start = _cpu_seconds()
            return Attempt(call(), _cpu_seconds() - start)
    except (Exception, SystemExit) as error:
        return Attempt(failure=described(error))


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)

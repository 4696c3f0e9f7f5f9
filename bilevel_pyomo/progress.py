"""What a running solve tells the outside, and the table that ``tee=True`` prints."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

COMPILING = "compiling"
COMPILING_NOTICE = "Compiling a part of the solver for its first use; this takes some seconds."
_SECONDS_BETWEEN_LINES = 1.0


@dataclass(frozen=True)
class Progress:
    """The state of a solve: the best verified objective and the best valid bound, where known."""

    seconds: float
    phase: str
    objective: float | None = None
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """``|bound - objective| / |objective|``, or ``None`` where one of them is unknown."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(bound - objective) / abs(objective) if objective else float("inf")


class Reporter:
    """Hands each step to the user's callback, and prints a throttled table to the ``tee`` streams."""

    def __init__(self, tee: Any = False, callback: Callable[[Progress], None] | None = None) -> None:
        if not isinstance(tee, list | tuple):
            tee = [tee] if hasattr(tee, "write") else [sys.stdout] * bool(tee)
        self._streams = tee
        self._callback = callback
        self._last: Progress | None = None

    def __call__(self, step: Progress, final: bool = False) -> None:
        if self._callback:
            self._callback(step)
        if step.phase == COMPILING:
            self.say(COMPILING_NOTICE)
        elif self._streams and (final or self._is_due(step)):
            if self._last is None:
                self.say(f"{'seconds':>8}  {'phase':<12}{'objective':>16}{'bound':>16}{'gap':>10}")
            objective, bound = ("-" if x is None else f"{x:.10g}" for x in (step.objective, step.bound))
            gap = "-" if step.gap is None else f"{step.gap:.3%}"
            self.say(f"{step.seconds:8.2f}  {step.phase:<12}{objective:>16}{bound:>16}{gap:>10}")
            self._last = step

    def say(self, line: str) -> None:
        for stream in self._streams:
            print(line, file=stream, flush=True)

    def _is_due(self, step: Progress) -> bool:
        last = self._last
        return last is None or step.phase != last.phase or step.seconds - last.seconds >= _SECONDS_BETWEEN_LINES

"""The solver's options, checked once for Python, Pyomo and the command line."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from .errors import OptionError
from .progress import Progress

CHOICES = {
    "method": ("auto", "paper", "exact"),
    "tie_break": ("optimistic", "pessimistic"),
    "metric": ("l1", "linf"),
}
# The least value of each number, and whether it must be whole.
_NUMBERS = {
    "radius": (2, True),
    "time_limit": (0, False),
    "rel_gap": (0, False),
    "abs_gap": (0, False),
    "threads": (1, True),
    "seed": (0, True),
    "memory_limit": (1, False),
}
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Options:
    """Valid options. Text is accepted for numbers and flags, as command lines hand it over."""

    method: str = "auto"
    tie_break: str = "optimistic"
    radius: int = 3
    metric: str = "l1"
    verify: bool = True
    time_limit: float | None = None
    rel_gap: float = 0.0
    abs_gap: float = 0.0
    threads: int | None = None
    seed: int = 0
    memory_limit: float = 1000.0  # megabytes for menus and search
    executor: Executor | None = None
    tee: Any = False  # True, or the streams that get the progress table
    progress: Callable[[Progress], None] | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Check options by name. ``None`` stands for the default."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                close = difflib.get_close_matches(str(name), known, n=1)
                cure = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(known)}"
                raise OptionError(f"unknown option {name!r}; {cure}")
        options = cls(**{name: _checked(name, value) for name, value in given.items() if value is not None})
        if not options.verify and options.method != "paper":
            raise OptionError("verify=False needs method='paper'; the other methods give only true answers")
        return options

    @property
    def workers(self) -> int:
        """The number of threads to use: all available cores unless told."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1

    def gap_is_met(self, objective: float, bound: float) -> bool:
        """Whether the user asked to stop at this distance from the bound."""
        return abs(bound - objective) <= max(self.abs_gap, self.rel_gap * abs(objective))


def _checked(name: str, value: Any) -> Any:
    if name in CHOICES:
        if str(value).lower() not in CHOICES[name]:
            raise OptionError(f"{name} is {value!r}; choose one of {', '.join(map(repr, CHOICES[name]))}")
        return str(value).lower()
    if name in _NUMBERS:
        return _number(name, value)
    if name == "verify" or (name == "tee" and isinstance(value, str)):
        if str(value).lower() not in _TRUTHS:
            raise OptionError(f"{name} is {value!r}; give True or False")
        return _TRUTHS[str(value).lower()]
    if name == "executor" and not isinstance(value, Executor):
        raise OptionError("executor must be a concurrent.futures.Executor; for Dask, use client.get_executor()")
    if name == "progress" and not callable(value):
        raise OptionError("progress must be a function of one argument")
    return value


def _number(name: str, value: Any) -> float | None:
    least, whole = _NUMBERS[name]
    try:
        number = float(value) if isinstance(value, Real | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if name == "time_limit" and number == math.inf:
        return None
    if not least <= number < math.inf or (whole and number != int(number)):
        raise OptionError(f"{name} is {value!r}; give a {'whole ' * whole}number, {least} or more")
    return int(number) if whole else number

"""What the benchmarks share: their settings, checked solves, and the table of figures."""

from __future__ import annotations

import math
import os
import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from bilevel_pyomo.errors import OptionError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.solution import Solution

from ..check import WrongSolution, check_against, check_solution
from ..markdown import markdown_table
from ..optimum import Optimum
from ..subject import timed_solve

T = TypeVar("T")

TIE_BREAKS = ("optimistic", "pessimistic")


class NeedsReference(OptionError):
    """The benchmark has no generated instances to fall back on."""


@dataclass(frozen=True)
class Settings:
    """``quick`` cuts instances and limits down to a smoke run, whose figures prove nothing."""

    reference: Path | None = None
    mibs: Path | None = None
    quick: bool = False

    def folder(self, name: str) -> Path:
        if self.reference is None:
            raise NeedsReference("this benchmark needs the reference instances; give their folder with --reference")
        if not (self.reference / name).is_dir():
            raise OptionError(f"{self.reference} has no folder {name!r}; give the right folder with --reference")
        return self.reference / name

    def some(self, items: Iterable[T]) -> list[T]:
        return list(items)[: 1 if self.quick else None]

    def seconds(self, full: float) -> float:
        return min(full, 2) if self.quick else full


class Figure(NamedTuple):
    name: str
    measured: str


def all_of(name: str, outcomes: Sequence[bool]) -> Figure:
    return Figure(name, f"{sum(outcomes)} of {len(outcomes)}")


def report(figures: Iterable[Figure], details: Sequence[Mapping[str, object]] = ()) -> str:
    """The details, if any, then the figures."""
    tables = [markdown_table(list(details[0]), [list(line.values()) for line in details])] if details else []
    return "\n\n".join([*tables, markdown_table(("Figure", "Measured"), list(figures))])


def checked_solve(problem: Problem, optimum: float | None = None, **options: Any) -> tuple[Solution, float]:
    """Solve and time, then have the judge check the answer, also against the optimum if that is known."""
    solution, seconds = timed_solve(problem, **options)
    try:
        check_solution(problem, solution)
        if optimum is not None:
            check_against(Optimum(optimum, optimum, True), solution)
    except WrongSolution as fault:
        raise WrongSolution(f"{problem.name} with {options or 'default options'}: {fault}") from None
    return solution, seconds


def shortfall(value: float | None, reference: float) -> float:
    """How far a value lies below a reference, as a share of it; no value at all counts as everything."""
    if value is None:
        return 1.0
    return 0.0 if same(value, reference) else (reference - value) / abs(reference)


def same(value: float | None, reference: float) -> bool:
    return value is not None and math.isclose(value, reference, rel_tol=1e-11)


def plain(value: float | None) -> str:
    return "-" if value is None else f"{value:.10g}"


def machine() -> str:
    """The hardware and the versions, for the head of a report."""
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    processor = models[0].partition(":")[2].strip() if models else platform.processor() or platform.machine()
    packages = ", ".join(f"{name} {version(name)}" for name in ("highspy", "numba", "numpy", "pyomo"))
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; Python {platform.python_version()}, {packages}"

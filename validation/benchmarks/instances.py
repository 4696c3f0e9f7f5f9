"""The benchmarks' instances: from the seeded generators, or from a reference folder outside the project."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bilevel_pyomo.decimals import Ints
from bilevel_pyomo.errors import DataError, SolverError
from bilevel_pyomo.formats.files import read_problem
from bilevel_pyomo.formats.text import decode, read_bytes
from bilevel_pyomo.problem import Problem, Region

from ..generators import AGREEMENTS, generate
from ..optimum import bilevel_optimum
from ..real_size import KINDS
from .harness import TIE_BREAKS, Settings

# Regions, measures, resources, kind and a feature, each with every agreement. The judge proves these optima quickly.
_SMALL = (
    (10, 14, 1, "binary", None),
    (10, 12, 2, "binary", None),
    (8, 12, 2, "binary", "ties"),
    (8, 12, 2, "binary", "limits"),
    (6, 12, 3, "binary", None),
    (5, 10, 5, "binary", None),
    (8, 8, 2, "bounded", None),
    (6, 8, 1, "unbounded", None),
    (6, 6, 2, "unbounded", None),
    (5, 6, 3, "unbounded", None),
)
_LARGE = (
    (25, 50, 3, "binary", "aligned"),
    (25, 50, 3, "binary", "independent"),
    (25, 50, 3, "binary", "opposed"),
    (25, 100, 2, "binary", "independent"),
    (25, 40, 5, "binary", "independent"),
    (25, 30, 3, "bounded", "opposed"),
    (25, 20, 3, "unbounded", "independent"),
    (300, 30, 2, "binary", "independent"),
)
# Khan, Li, Manning and Akbar (2002).
MMKP_OPTIMA = {"I01": 173, "I02": 364, "I03": 1602, "I04": 3597, "I05": 3905.7, "I06": 4799.3}


class Known(NamedTuple):
    problem: Problem
    values: dict[str, float]


def small_problems(settings: Settings, *columns: str) -> list[Problem]:
    """The reference folder's problems with a value in each of the columns, or else generated ones."""
    if settings.reference:
        return settings.some(known.problem for known in known_instances(settings.folder("small"), *columns))
    return settings.some(
        generate(regions, measures, resources, kind, agreement, seed, feature == "ties", feature == "limits")
        for seed, (regions, measures, resources, kind, feature) in enumerate(_SMALL)
        for agreement in AGREEMENTS
    )


@cache
def small_instances(settings: Settings) -> list[Known]:
    """The small problems with their optimum under each tie-break. The judge proves those of generated ones."""
    if settings.reference:
        return settings.some(known_instances(settings.folder("small"), *TIE_BREAKS))
    return [
        Known(problem, {tie_break: _optimum(problem, tie_break) for tie_break in TIE_BREAKS})
        for problem in small_problems(settings)
    ]


def large_instances(settings: Settings) -> list[Known]:
    """Problems beyond the judge's optimum. Only those of a reference folder have a ``best_known`` value."""
    if settings.reference:
        return settings.some(known_instances(settings.folder("large"), "best_known"))
    return [Known(generate(*arguments), {}) for arguments in settings.some(_LARGE)]


def real_size_instances(settings: Settings, part_of_name: str = "") -> list[Known]:
    """Problems at the size of a real budget. Only those of a reference folder have a ``best_known`` value."""
    if settings.reference:
        known = known_instances(settings.folder("frontier"), "best_known")
        return settings.some(instance for instance in known if part_of_name in instance.problem.name)
    size = {"regions": 3} if settings.quick else {}
    names = settings.some(name for name in KINDS if part_of_name in name)
    return [Known(KINDS[name](0, **size).replace(name=name), {}) for name in names]


def known_instances(folder: Path, *columns: str) -> list[Known]:
    """The problems that a folder's values.csv lists with a value in each of the columns."""
    found = []
    with _reading(folder / "values.csv") as text:
        lines = [line for line in csv.DictReader(text.splitlines()) if all(line[column] for column in columns)]
        listed = {line["instance"]: {column: float(line[column]) for column in columns} for line in lines}
    for name, values in listed.items():
        path = folder / name / "problem.json" if (folder / name).is_dir() else folder / f"{name}.json"
        found.append(Known(read_problem(path).replace(name=name), values))
    if not found:
        raise DataError(f"{folder / 'values.csv'} lists no instance; restore the file")
    return found


def knapsacks(path: Path) -> list[tuple[Problem, float]]:
    """OR-Library's multidimensional knapsacks, each as one region that agrees with the center, and its optimum."""
    found = []
    with _reading(path) as text:
        numbers = map(float, text.split())
        for position in range(1, int(next(numbers)) + 1):
            items, rows, optimum = int(next(numbers)), int(next(numbers)), next(numbers)
            profits, weights, budget = (_take(numbers, *shape) for shape in ([items], [rows, items], [rows]))
            region = Region(weights, profits, profits, max_count=1)
            found.append((Problem(budget, [region], name=f"{path.stem}-{position}"), optimum))
    return found


def multiple_choice_knapsack(path: Path) -> tuple[Ints, Ints, Ints]:
    """Values in hundredths by group and item, uses by group, item and row, and the budgets."""
    with _reading(path) as text:
        numbers = map(float, text.split())
        groups, items, rows = (int(next(numbers)) for _ in range(3))
        budgets = _take(numbers, rows)
        table = _take(numbers, groups, 1 + items * (1 + rows))[:, 1:].reshape(groups, items, 1 + rows)
    return np.rint(100 * table[..., 0]).astype(np.int64), table[..., 1:].astype(np.int64), budgets.astype(np.int64)


def in_hundredths(problem: Problem) -> Problem:
    """The same problem with every amount divided by 100, which leaves its optimum as it is."""
    amounts = ("uses", "own", "floor", "cap")
    regions = [region.replace(**{name: getattr(region, name) / 100 for name in amounts}) for region in problem.regions]
    return problem.replace(budget=problem.budget / 100, regions=regions)


def _optimum(problem: Problem, tie_break: str) -> float:
    optimum = bilevel_optimum(problem, tie_break)
    if not optimum.proved or optimum.objective is None:
        raise SolverError(f"{problem.name}: the judge found no optimum to compare with")
    return optimum.objective


def _take(numbers: Iterator[float], *shape: int) -> np.ndarray:
    return np.array(list(islice(numbers, int(np.prod(shape))))).reshape(shape)


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    text = decode(read_bytes(path), path)
    try:
        yield text
    except (KeyError, ValueError, StopIteration) as error:
        raise DataError(f"{path} is not as docs/validation.md describes ({error!r}); restore the file") from None

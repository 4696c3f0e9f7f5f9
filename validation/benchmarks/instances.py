"""Instances with known values, from a reference folder that is not part of the project."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bilevel_pyomo.decimals import Ints
from bilevel_pyomo.errors import DataError
from bilevel_pyomo.formats.files import read_problem
from bilevel_pyomo.formats.text import decode, read_bytes
from bilevel_pyomo.problem import Problem, Region

# Khan, Li, Manning and Akbar (2002).
MMKP_OPTIMA = {"I01": 173, "I02": 364, "I03": 1602, "I04": 3597, "I05": 3905.7, "I06": 4799.3}


class Known(NamedTuple):
    problem: Problem
    values: dict[str, float]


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


def _take(numbers: Iterator[float], *shape: int) -> np.ndarray:
    return np.array(list(islice(numbers, int(np.prod(shape))))).reshape(shape)


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    text = decode(read_bytes(path), path)
    try:
        yield text
    except (KeyError, ValueError, StopIteration) as error:
        raise DataError(f"{path} is not as docs/validation.md describes ({error!r}); restore the file") from None

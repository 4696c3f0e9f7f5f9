"""Seeded random transfer problems: realistic ones of any size, and tiny ones that mix every feature."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from bilevel_pyomo.errors import OptionError
from bilevel_pyomo.problem import Floats, PrivateRow, Problem, Region, SharedBudget

KINDS = ("binary", "bounded", "unbounded")
AGREEMENTS = ("aligned", "independent", "opposed")

_BUDGET_SHARE = 0.4  # of what the regions could spend
_LARGEST_OWN_SHARE = 0.2
_UNBOUNDED_APPETITE = 6  # average measures, since counts without bounds could spend anything


def generate(
    regions: int,
    measures: int,
    resources: int,
    kind: str = "binary",
    agreement: str = "independent",
    seed: int = 0,
    ties: bool = False,
    limits: bool = False,
    *,
    magnitude: int | None = None,
) -> Problem:
    """A problem in whole numbers, in which each region leans on its own mix of resources.

    Parameters
    ----------
    kind
        Counts are at most 1 (``"binary"``), at most 1, 2 or 3 (``"bounded"``), or ``"unbounded"``.
    agreement
        Both values grow with a measure's size. For its size, the center likes what the region likes
        (``"aligned"``), what it dislikes (``"opposed"``), or draws its own liking (``"independent"``).
    ties
        The regions' values are coarse, so that the tie-break matters.
    limits
        Each transfer lies between half and one and a half times the region's proportional share.
    magnitude
        The use of a large measure. Default 1,000; 100 with ties; 30 for unbounded counts.
    """
    require_choice("kind", kind, KINDS)
    require_choice("agreement", agreement, AGREEMENTS)
    if regions < 1 or measures < 1 or resources < 1 or seed < 0:
        raise OptionError("give at least one region, one measure and one resource, and a seed of 0 or more")
    random = np.random.default_rng(seed)
    magnitude = magnitude or (30 if kind == "unbounded" else 100 if ties else 1000)
    made, budget = [], np.zeros(resources)
    for _ in range(regions):
        mix = resources * random.dirichlet(np.full(resources, 3.0))
        uses = _at_least_one(magnitude * mix[:, None] * random.uniform(0.1, 1, (resources, measures)))
        region_value, center_value = _values(random, 100 * uses.mean(axis=0) / magnitude, agreement)
        counts = random.integers(1, 4, measures) if kind == "bounded" else np.ones(measures)
        appetite = _UNBOUNDED_APPETITE * uses.mean(axis=1) if kind == "unbounded" else uses @ counts
        share = _BUDGET_SHARE * appetite
        budget += share
        made.append(
            Region(
                uses,
                _at_least_one(region_value / 30 if ties else region_value),
                _at_least_one(center_value),
                own=np.floor(appetite * random.uniform(0, _LARGEST_OWN_SHARE, resources)),
                max_count=None if kind == "unbounded" else counts,
                floor=np.floor(0.5 * share) if limits else None,
                cap=np.floor(1.5 * share) if limits else None,
            )
        )
    name = f"{regions}x{measures}x{resources}-{kind}-{agreement}{'-ties' * ties}{'-limits' * limits}-seed{seed}"
    return Problem(np.floor(budget), made, name=name)


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise OptionError(f"{name} is {value!r}; choose one of {', '.join(map(repr, choices))}")


def ray_loses_half() -> Problem:
    """Two regions that each need all of a different resource: the optimum is 2, the best on the ray 1."""
    north = Region([[1], [0]], [1], [1], max_count=1, name="North")
    south = Region([[0], [1]], [1], [1], max_count=1, name="South")
    return Problem([1, 1], [north, south], resources=["money", "staff"], name="The ray loses half")


def tiny_with_features(seed: int) -> Problem:
    """A problem that brute force can solve, with a random mix of all that the transfer class allows.

    Some are infeasible; none has an unbounded region. Decimals carry the noise of float products.
    """
    random = np.random.default_rng(seed)
    count, resources = int(random.integers(1, 4)), int(random.choice([1, 2, 3], p=[0.4, 0.45, 0.15]))
    units = random.choice([1, 1, 0.1, 0.25, 0.7], resources)
    value_unit = random.choice([1, 1, 0.1, 0.05])
    regions = [_tiny_region(random, units, value_unit) for _ in range(count)]
    shared = [
        SharedBudget(random.choice([0, 1, 1, 2, 0.5], (count, resources)).tolist(), random.integers(2, 14) * units[0])
        for _ in range(random.choice([0, 1, 2], p=[0.7, 0.2, 0.1]))
    ]
    budget = random.integers(0, 6 * count + 4, resources) * units
    return Problem(budget, regions, shared_budgets=shared, constant=random.choice([0, 0, -2.5]), name=f"tiny-{seed}")


def _at_least_one(numbers: Floats) -> Floats:
    return np.maximum(np.rint(numbers), 1)


def _values(random: Generator, size: Floats, agreement: str) -> tuple[Floats, Floats]:
    liking = random.uniform(0.5, 1.5, len(size))
    center_liking = {
        "aligned": liking * random.uniform(0.8, 1.2, len(size)),
        "independent": random.uniform(0.5, 1.5, len(size)),
        "opposed": (2 - liking) * random.uniform(0.8, 1.2, len(size)),
    }
    return size * liking, size * center_liking[agreement]


def _tiny_region(random: Generator, units: Floats, value_unit: float) -> Region:
    def sometimes(chance: float, unusual: Any, usual: Any) -> Any:
        return unusual if random.random() < chance else usual

    def draw(low: int, high: int, shape: Any, lowest: int) -> Any:
        return random.integers(sometimes(0.25, lowest, low), high + 1, shape)

    resources, measures = len(units), int(random.choice(5, p=[0.04, 0.1, 0.26, 0.35, 0.25]))
    uses = draw(0, 5, (resources, measures), lowest=-3)
    max_count = random.integers(1, 3, measures).astype(float)
    if measures and random.random() < 0.2:
        uses[0] = random.integers(3, 7, measures)  # so that the first budget bounds the count
        max_count[0] = np.inf
    floor = sometimes(0.3, draw(0, 2, resources, lowest=-2), np.zeros(resources))
    return Region(
        uses * units[:, None],
        draw(0, sometimes(0.5, 2, 7), measures, lowest=-2) * random.choice([1, 0.1]),
        draw(0, 9, measures, lowest=-6) * value_unit,
        own=draw(0, 3, resources, lowest=-2) * units,
        min_count=sometimes(0.2, random.choice([-1, 0, 0, 1], measures), None),
        max_count=max_count,
        floor=floor * units,
        cap=sometimes(0.3, (floor + random.integers(0, 9, resources)) * units, None),
        transfer_cost=sometimes(0.25, random.choice([0, 0.5, 1, 2], resources) * value_unit, None),
        integer_transfer=sometimes(0.3, random.random(resources) < 0.7, False),
        private_rows=[_tiny_rule(random, measures) for _ in range(sometimes(0.3, random.integers(1, 3), 0))],
    )


def _tiny_rule(random: Generator, measures: int) -> PrivateRow:
    """A row of any sense that some yes/no program meets."""
    coefficients = random.integers(-1, 3, measures)
    level, unit = int(coefficients @ (random.random(measures) < 0.35)), random.choice([1, 0.1])
    senses = [(-np.inf, level + 1), (level, np.inf), (level, level), (level - 1, level + 1)]
    lower, upper = senses[random.integers(len(senses))]
    return PrivateRow((coefficients * unit).tolist(), lower * unit, upper * unit)

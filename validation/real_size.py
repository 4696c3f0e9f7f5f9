"""Seeded transfer problems at the size of a real budget.

Each kind in `KINDS` makes a problem from a seed. Its keyword ``regions`` gives a smaller one of the same kind.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from bilevel_pyomo.errors import OptionError
from bilevel_pyomo.problem import Floats, Problem, Region, SharedBudget

from .generators import generate

# The multiples to which a project's cost is rounded, and how often.
_ROUND_SUMS = {1: 0.09, 10: 0.11, 100: 0.24, 1000: 0.33, 10_000: 0.23}
_COST_RANGE = (1000, 1_600_000)
_PREMIUM = 20_000  # a tenth of an average project's cost
_PROVINCE_SIZE = 20
_DISTINCT_REGIONS = 3


def city(seed: int, *, regions: int = 18, cents: bool = False, premium: float = 0) -> Problem:
    """Districts of 30 to 100 projects that value each at its cost plus ``premium``; the center counts votes.

    A district gets between half and twice its customary budget. With ``cents``, no cost is a round sum.
    """
    if regions < 1 or seed < 0:
        raise OptionError("give at least one region and a seed of 0 or more")
    random = np.random.default_rng(seed)
    districts, budget = [], 0.0
    for _ in range(regions):
        projects = int(random.integers(30, 101))
        size = random.normal(size=projects)
        costs = _round_sums(random, np.exp(random.normal(11.5, 0.4) + 1.35 * size))
        votes = np.ceil(np.exp(random.normal(6.8, 0.45) + 0.35 * size + random.normal(0, 0.85, projects)))
        customary = 2 * np.floor(costs.sum() * random.uniform(0.075, 0.25))
        small_change = random.integers(0, 100, projects) / 100
        costs = costs + cents * small_change
        districts.append(Region([costs], costs + premium, votes, max_count=1, floor=customary / 2, cap=2 * customary))
        budget += customary
    name = f"{'strongly-correlated' if premium else 'spending'}{'-in-cents' * cents}-{regions}-seed{seed}"
    return Problem([budget], districts, resources=["money"], name=name)


def units(seed: int, *, regions: int = 25, times: int = 1) -> Problem:
    """Ten measures without bounds on two resources, with counts in the hundreds, or ``times`` as many."""
    small = generate(regions, 10, 2, "unbounded", seed=seed, magnitude=1000)
    richer = [region.replace(own=100 * times * region.own) for region in small.regions]
    return Problem(100 * times * small.budget, richer, name=f"units-{regions}x10x2-times{times}-seed{seed}")


def bounded_units(seed: int, *, regions: int = 25) -> Problem:
    """Twenty measures on three resources, each needed between 20 and 200 times."""
    small = generate(regions, 20, 3, "unbounded", seed=seed, magnitude=1000)
    needs = np.random.default_rng([seed, 1]).integers(20, 201, (regions, 20))
    richer = [
        region.replace(own=100 * region.own, max_count=need) for region, need in zip(small.regions, needs, strict=True)
    ]
    return Problem(300 * small.budget, richer, name=f"units-{regions}x20x3-bounded-seed{seed}")


def yes_or_no(seed: int, *, regions: int, measures: int, resources: int, agreement: str = "independent") -> Problem:
    """Measures that are taken once or not at all."""
    return generate(regions, measures, resources, agreement=agreement, seed=seed)


def provinces(seed: int, *, regions: int = 480) -> Problem:
    """Provinces of about twenty regions, each with its own limit on the first resource."""
    problem = generate(regions, 20, 2, seed=seed)
    count = max(2, regions // _PROVINCE_SIZE)
    shares = np.random.default_rng([seed, 1]).uniform(0.85, 1.25, count) / count
    limits = [
        SharedBudget([[float(i % count == k), 0.0] for i in range(regions)], amount, f"province {k + 1}")
        for k, amount in enumerate(np.floor(shares * problem.budget[0]))
    ]
    return Problem(problem.budget, problem.regions, shared_budgets=limits, name=f"provinces-{regions}x20x2-seed{seed}")


def alike(seed: int, *, regions: int = 300) -> Problem:
    """Many copies of three regions."""
    few = generate(min(regions, _DISTINCT_REGIONS), 20, 3, seed=seed)
    copies = [few.regions[i % len(few.regions)].replace(name="") for i in range(regions)]
    return Problem(np.floor(few.budget * regions / len(few.regions)), copies, name=f"alike-{regions}x20x3-seed{seed}")


KINDS: dict[str, Callable[..., Problem]] = {
    "spending": city,
    "spending-in-cents": partial(city, cents=True),
    "units": units,
    "units-times-ten": partial(units, times=10),
    "units-bounded": bounded_units,
    "opposed": partial(yes_or_no, regions=25, measures=100, resources=2, agreement="opposed"),
    "wide": partial(yes_or_no, regions=25, measures=300, resources=3),
    "nation": partial(yes_or_no, regions=1500, measures=100, resources=5),
    "resources": partial(yes_or_no, regions=25, measures=40, resources=10),
    "provinces": provinces,
    "alike": alike,
    "strongly-correlated": partial(city, cents=True, premium=_PREMIUM),
}


def _round_sums(random: Generator, estimates: Floats) -> Floats:
    """Costs as people write them. A project too dear for the rules is cut down to somewhat below their limit."""
    lowest, highest = _COST_RANGE
    estimates = np.clip(estimates, lowest, highest * random.uniform(0.4, 1, len(estimates)))
    multiples = random.choice(list(_ROUND_SUMS), len(estimates), p=list(_ROUND_SUMS.values()))
    return multiples * np.maximum(np.rint(estimates / multiples), 1)

"""Seeded regions that are small enough to rank all their programs."""

from functools import cache
from itertools import product

import numpy as np

from bilevel_pyomo import PrivateRow, Problem, Region
from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.scaled import scale
from bilevel_pyomo.transfer.regions.knapsack import to_knapsack
from bilevel_pyomo.transfer.regions.subproblem import Subproblem

SPANS = [[1] * 8, [1, 1, 2, 3, 5], [9, 14, 1], [25, 12]]


def small_region(seed, plain=False):
    """Ties, large numbers, steps, limits, costs and any signs come at random. A plain region has one positive row."""
    random = np.random.default_rng(seed)

    def sometimes(chance):
        return random.random() < chance

    span, resources = np.array(SPANS[random.integers(len(SPANS))]), 1 if plain else random.integers(1, 4)
    variety, size, worth = random.choice([3, 30]), random.choice([1, 1, 10**4, 10**10]), random.choice([1, 1, 10**9])

    def numbers(shape, unit, negative):
        signs = np.where(random.random(shape) < negative, -1, 1)
        return signs * random.integers(0, variety + 1, shape) * unit + random.integers(0, 2, shape) * (unit > 1)

    uses = numbers((resources, len(span)), size, 0 if plain or sometimes(0.6) else 0.15)
    if plain:
        uses += 1
    value, center = numbers(len(span), worth, 0.05), numbers(len(span), worth, 0.15)
    if sometimes(0.3):
        value = uses.sum(axis=0) + random.choice([0, size])
    total = np.abs(uses) @ span + 4
    rule = PrivateRow(random.integers(-2, 4, len(span)), *[(-np.inf, 3), (1, np.inf), (2, 2)][random.integers(3)])
    region = Region(
        uses,
        value,
        center,
        own=total // 8 * random.integers(0, 2, resources),
        max_count=span,
        floor=total // 10 * sometimes(0.3),
        cap=total // 2 if sometimes(0.3) else None,
        transfer_cost=[0.5 * (size == 1 and not plain and sometimes(0.2))] * resources,
        private_rows=[rule] * (not plain and sometimes(0.3)),
    )
    problem = Problem(total * 3 // 4, [region], step=(total // 9 + 1) * sometimes(0.3))
    return scale(problem).regions[0]


class Ranking:
    """All programs of a scaled region, from its best to its worst, and which of them are true answers."""

    def __init__(self, region, tie_break):
        self.region, sign = region, 1 if tie_break == "optimistic" else -1
        programs = np.array(list(product(*map(range, region.lower, region.upper + 1))))
        programs = programs[(programs @ region.rows.T <= region.capacity(region.cap)).all(axis=1)]
        self.keys = np.column_stack([region.region_value, sign * region.center_value])
        self.programs = programs[np.lexsort((programs @ self.keys).T[::-1])[::-1]]
        self._uses = self.programs @ region.rows.T
        ranks, needs = self.programs @ self.keys, region.least_transfer(self.programs)
        capacities = region.rhs + np.pad(needs, [(0, 0), (0, len(region.rhs) - len(region.cap))])
        best = [(self._uses <= capacity).all(axis=1).argmax() for capacity in capacities]
        self.answers = self.programs[(ranks == ranks[best]).all(axis=1)]
        knapsack = to_knapsack(region, tie_break, Clock())
        self.subproblem = Subproblem.empty(region, knapsack) if len(programs) else None

    def best_rank(self, transfer):
        fits = (self._uses <= self.region.capacity(transfer)).all(axis=1)
        return self.rank(self.programs[fits.argmax()]) if fits.any() else None

    def rank(self, program):
        return tuple(program @ self.keys)

    def is_answer(self, program, transfer=None):
        region = self.region
        transfer = region.least_transfer(program) if transfer is None else transfer
        within = (region.lower <= program).all() and (program <= region.upper).all() and (transfer <= region.cap).all()
        fits = (region.rows @ program <= region.capacity(transfer)).all()
        return within and fits and self.rank(program) == self.best_rank(transfer)

    def holds_only_answers(self, subproblem):
        return all(self.is_answer(subproblem.program(entry)) for entry in range(len(subproblem.menu)))

    def missing(self, menu):
        """Welfare and transfers of the true answers that a menu neither holds nor beats."""
        transfers = self.region.least_transfer(self.answers)
        welfare = self.region.welfare(self.answers, transfers)
        beaten = (menu.welfare >= welfare[:, None]) & (menu.transfers <= transfers[:, None]).all(axis=2)
        return welfare[~beaten.any(axis=1)], transfers[~beaten.any(axis=1)]


@cache
def _ranking(seed, plain):
    return Ranking(small_region(seed, plain), ["optimistic", "pessimistic"][seed % 2])


def rankings(seeds, plain=False):
    """For each region that can act: its seed, its ranking, and a source of random numbers."""
    for seed in seeds:
        ranking = _ranking(seed, plain)
        if ranking.subproblem:
            yield seed, ranking, np.random.default_rng(seed)

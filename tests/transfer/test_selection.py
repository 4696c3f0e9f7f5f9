"""The center's selection on its own, against enumeration."""

from itertools import product

import numpy as np
import pytest

from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.transfer.selection import meet_in_the_middle
from bilevel_pyomo.transfer.selection.pool import Pool
from bilevel_pyomo.transfer.selection.prices import find_prices
from bilevel_pyomo.transfer.selection.selector import Selector, select


def knapsack(seed, size=100):
    """Values nearly proportional to the uses, which is the hard kind, and their optimum or None."""
    random = np.random.default_rng(seed)
    rows = 1 + seed % 8
    uses = [random.integers(-size // 10, size, (random.integers(1, 6), rows)) for _ in range(6)]
    values = [use.sum(axis=1) + random.integers(-2, 3, len(use)) * (seed % 3) for use in uses]
    budgets = (sum(use.mean(axis=0) for use in uses) * random.uniform(0.8, 1.2)).astype(np.int64)
    choices = np.array(list(product(*(range(len(use)) for use in uses)))).T
    fits = (sum(map(np.ndarray.__getitem__, uses, choices)) <= budgets).all(axis=1)
    totals = sum(map(np.ndarray.__getitem__, values, choices))[fits]
    return values, uses, budgets, totals.max() if fits.any() else None


def fresh_selector(values, uses, budgets):
    pool, clock = Pool.of(values, uses, budgets), Clock()
    return Selector(pool, find_prices(pool, clock), clock)


def check(selector, values, uses, budgets, optimum):
    assert selector.proved
    if optimum is None:
        assert selector.choice is None
    else:
        assert sum(map(np.ndarray.__getitem__, values, selector.choice)) == selector.value == optimum
        assert (sum(map(np.ndarray.__getitem__, uses, selector.choice)) <= budgets).all()


@pytest.mark.parametrize("size", [100, 10**11])
@pytest.mark.parametrize("many_groups", [False, True])
def test_selection_is_exact(size, many_groups, monkeypatch):
    if many_groups:
        monkeypatch.setattr(meet_in_the_middle, "_MOST_GROUPS_FOR_SHIFTS", 0)
    for seed in range(48):
        *data, optimum = knapsack(seed, size)
        check(select(*data), *data, optimum)


@pytest.mark.parametrize("size", [100, 10**11])
def test_highs_alone_is_exact(size):
    for seed in range(16):
        *data, optimum = knapsack(seed, size)
        selector = fresh_selector(*data)
        selector._ask_highs(selector._core(10**6)[0], -np.inf, 10**6)
        check(selector, *data, optimum)


@pytest.mark.parametrize("most_states", [1, 3, 10])
def test_a_finish_that_is_cut_short_still_bounds(most_states):
    cut_short = 0
    for seed in range(48):
        *data, optimum = knapsack(seed)
        if optimum is not None:
            selector = fresh_selector(*data)
            selector._meet(most_states)
            assert selector.value <= optimum <= selector.bound
            cut_short += not selector.proved
    assert cut_short


def test_local_search_alone_solves_small_selections_with_one_row():
    for seed in range(0, 160, 8):
        *data, optimum = knapsack(seed)
        selector = fresh_selector(*data)
        selector.search_locally(10**6, seed)
        assert selector.value == optimum if optimum is not None else selector.choice is None

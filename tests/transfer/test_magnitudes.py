"""Every method at national sums in cents, and up to the stated limits."""

import os
import subprocess
import sys
from fractions import Fraction
from itertools import product

import large_numbers
import numba
import numpy as np
import pytest
from brute_force import brute_force_optimum, dot, exact
from large_numbers import all_results, in_large_numbers

from bilevel_pyomo import DataError, LimitError, PrivateRow, Problem, Region, SharedBudget, evaluate, solve
from bilevel_pyomo.transfer.paper import sweep
from bilevel_pyomo.transfer.regions import answer
from validation.check import check_solution


def test_ratios_are_compared_exactly():
    below = numba.njit(sweep.below)
    random = np.random.default_rng(0)
    for bits in [*range(2, 62)] * 40:
        a, b, d = (int(random.integers(1, 2**bits, dtype=np.int64)) for _ in range(3))
        a *= int(random.choice([1, -1]))
        for c in (a * d // b + step for step in (-1, 0, 1)):
            if abs(c) < 2**62:
                assert below((a, b), (c, d)) == (a * d < c * b)
                assert below((c, d), (a, b)) == (c * b < a * d)
        assert below((a, b), sweep.NEVER)
        assert not below((a // 3 * 3, b * 3), (a // 3, b))


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_the_optimum_matches_brute_force(each_path, tie_break):
    for seed in range(40):
        problem = in_large_numbers(seed)
        solution = solve(problem, tie_break=tie_break)
        assert (solution.status, solution.objective) == ("optimal", brute_force_optimum(problem, tie_break)), seed


def test_each_record_of_the_sweep_is_a_local_maximum_between_its_breakpoints():
    steps = [step for step in product((-1, 0, 1), repeat=4) if 0 < sum(map(abs, step)) < 3]
    for seed in range(40):
        problem = in_large_numbers(seed)
        solution, ray = solve(problem, method="paper"), exact(problem.budget)
        for region, result in zip(problem.regions, solution.regions, strict=True):
            first = max(map(Fraction.__truediv__, exact(region.floor), ray))
            last = min(1, *(cap / amount for cap, amount in zip(exact(region.cap), ray, strict=True)))

            def need(program, region=region, first=first, ray=ray):
                rows = zip(region.uses, exact(region.own), ray, strict=True)
                return max(first, *((dot(exact(row), program) - own) / amount for row, own, amount in rows))

            for record in result.sweep:
                moved = [np.add(record.program, step) for step in steps if dot(exact(region.region_value), step) > 0]
                needs = [need(y.tolist()) for y in moved if (y >= 0).all() and (y <= region.max_count).all()]
                assert (record.t_low, record.t_high) == (need(record.program), min(needs, default=None)), seed
                assert record.t_low <= last, seed
            assert record.t_high is None or record.t_high > last, seed
            assert (np.array(result.transfer) <= region.cap).all(), seed
        assert solution.objective <= brute_force_optimum(problem) <= solution.bound, seed


def test_the_kernels_give_the_same_uncompiled_and_with_32_bit_defaults():
    """Uncompiled, numpy warns of each overflow that compiled code would pass over."""
    command = [sys.executable, "-W", "error::RuntimeWarning", large_numbers.__file__, "20"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == list(all_results(20))


def test_claims_on_a_budget_that_pass_64_bits_together_are_refused():
    region = Region([[10**15 - 1]], 1, 1, max_count=1)
    with pytest.raises(LimitError, match="2e18 steps"):
        solve(Problem([10**15], [region] * 2400))


@pytest.mark.parametrize(("transfer", "value"), [(3, 0.1), (3.5, -0.25), (2.9, -2.03)])
def test_a_split_is_charged_in_decimals(transfer, value):
    problem = Problem([10], [Region([[3]], [1], [2.2], max_count=1, transfer_cost=0.7)])
    assert evaluate(problem, [transfer]).objective == value <= solve(problem).bound


@pytest.mark.parametrize("limit", ["budget", "cap", "shared"])
def test_a_split_may_not_pass_a_national_limit_by_a_cent(limit):
    amount, more = 123_456_789_012.33, 123_456_789_012.34
    region = Region([[more]], 1, 1, max_count=1, cap=amount if limit == "cap" else None)
    shared = [SharedBudget([[1]], amount)] * (limit == "shared")
    problem = Problem([amount if limit == "budget" else 2e11], [region], shared_budgets=shared)
    assert evaluate(problem, [amount * (1 + 1e-15)]).objective == solve(problem).bound == 0
    with pytest.raises(DataError, match="lower it"):
        evaluate(problem, [more])


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_a_region_with_an_equality_and_values_in_cents_gets_its_answer(tie_break, monkeypatch):
    monkeypatch.setattr(answer, "PLAIN_WORK", 100)
    random = np.random.default_rng(0)
    rule = random.integers(-20, 30, 50) / 10
    region = Region(
        random.integers(1, 999, (2, 50)),
        random.integers(1, 30, 50),
        random.integers(10**8, 10**10, 50, dtype=np.int64) / 100,
        max_count=1,
        private_rows=[PrivateRow(rule, 1.9, 1.9)],
    )
    problem = Problem([9000, 9000], [region])
    solution = evaluate(problem, [problem.budget], tie_break=tie_break)
    assert solution.status == "feasible"
    check_solution(problem, solution)

"""The rational simplex method against HiGHS, and the numbers that it reads."""

import math
from fractions import Fraction

import numpy as np
import pytest

from bilevel_pyomo.general.highs import HighsLp, Verdict
from bilevel_pyomo.general.matrix import Matrix
from bilevel_pyomo.general.program import Program
from bilevel_pyomo.general.rational import dot, read_number, read_vector, without_common_factor
from bilevel_pyomo.general.simplex import ExactLp, WorkLimit
from bilevel_pyomo.runtime.clock import Clock


@pytest.mark.parametrize(
    ("number", "meant"),
    [(0.1 + 0.2, Fraction(3, 10)), (1 / 3, Fraction(1, 3)), (987654321098.99, Fraction(98765432109899, 100))],
)
def test_a_float_stands_for_a_short_number(number, meant):
    assert read_number(number) == (meant, True)


def test_a_long_float_stands_for_itself():
    assert read_number(math.pi) == (Fraction(math.pi), False)


def random_program(rng):
    """Degenerate, with free columns and equalities; often infeasible or unbounded."""
    height, width = rng.integers(1, 7, 2)
    table = rng.integers(-3, 4, (height, width)) / rng.choice([1, 3, 10], (height, 1))
    matrix = Matrix.of_rows([(np.flatnonzero(row), row[row != 0]) for row in table], width)
    limits = rng.choice([-1, 0, 0, 1, 2, 3, 3, np.inf, np.inf, np.inf], 2 * (width + height))
    limits[width + height :] = np.maximum(limits[width + height :], -limits[: width + height])
    return Program(rng.integers(-3, 4, width) * 1.0, matrix, limits, np.zeros(width + height, dtype=bool))


@pytest.mark.parametrize("start", ["from HiGHS", "none", "random"])
def test_any_start_leads_to_the_verdict_of_highs(monkeypatch, start):
    rng, verdicts = np.random.default_rng(0), set()
    for case in range(150):
        program = random_program(rng)
        if start != "from HiGHS":
            chosen = rng.permutation(program.size)[: program.width * (start == "random")].tolist()
            monkeypatch.setattr(HighsLp, "nonbasic", lambda _, chosen=chosen: dict.fromkeys(chosen, True))
        lp, cost, highs = ExactLp(program, Clock()), read_vector(program.cost), HighsLp(program, Clock())
        vertex = lp.minimize(cost, lp.rational.limits, WorkLimit(10**7, Clock()))
        highs.set_cost(program.cost)
        status = highs.run()
        verdicts.add(status)
        if vertex is None:
            assert status is Verdict.INFEASIBLE, case
            continue
        sides = [*vertex.values, *(-value for value in vertex.values)]
        assert all(side <= limit for side, limit in zip(sides, lp.rational.limits, strict=True)), case
        if vertex.ray:
            assert status is Verdict.UNBOUNDED and dot(cost, vertex.ray) < 0, case
        else:
            assert dot(cost, vertex.values) == pytest.approx(program.cost @ highs.solution()[0]), case
    assert verdicts == {Verdict.OPTIMAL, Verdict.INFEASIBLE, Verdict.UNBOUNDED}


def test_only_a_true_common_factor_is_taken_out():
    assert without_common_factor(math.pi * np.array([-2, 7, 0, np.inf])).tolist() == [-1, 3.5, 0, np.inf]
    for amount in np.random.default_rng(0).uniform(1e5, 1e7, 50):
        assert without_common_factor(np.array([1, -1, amount]))[2] == amount

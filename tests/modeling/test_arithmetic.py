import numpy as np

from bilevel_pyomo.modeling.arithmetic import meant_numbers, meant_quotient, meant_sum

RANDOM = np.random.default_rng(0)
LARGE, SMALL = RANDOM.integers(10**5, 10**9, 2000), RANDOM.integers(1, 1000, 2000)  # in cents
ARBITRARY = RANDOM.random(2000) * 10.0 ** RANDOM.integers(-6, 12, 2000)


def test_cents_survive_cancellation():
    sums = [meant_sum([(large + small) / 100, -large / 100]) for large, small in zip(LARGE, SMALL, strict=True)]
    assert sums == (SMALL / 100).tolist()


def test_cancellation_that_has_already_happened_is_mostly_mended():
    differences = (LARGE + SMALL) / 100 - LARGE / 100
    assert np.isclose(differences, SMALL / 100, rtol=2e-15, atol=0).mean() < 0.1
    assert np.isclose(meant_numbers(differences), SMALL / 100, rtol=2e-15, atol=0).mean() > 0.98


def test_numbers_that_are_what_they_seem_stay():
    edges = [0, np.inf, -np.inf, 69_999_999, 69_999_999.5, 99_999_999_999.99, 1 - 2**-40, 2**-30, 1 / 3, 1e15 - 1]
    for values in (np.array(edges), LARGE / 100, LARGE / 1024, -LARGE / 7):
        assert meant_numbers(values).tolist() == values.tolist()
    np.testing.assert_allclose(meant_numbers(ARBITRARY), ARBITRARY, rtol=1e-13)


def test_a_factor_divides_out_exactly():
    assert meant_quotient(LARGE / 100 * ARBITRARY, ARBITRARY).tolist() == (LARGE / 100).tolist()
    assert meant_quotient([3 * (10**13 - 1), np.inf, 0], [3, -2, -2]).tolist() == [10**13 - 1, -np.inf, 0]

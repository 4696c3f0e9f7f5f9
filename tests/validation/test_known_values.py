"""The judge on instances with known values; `python -m validation benchmark judge` runs them all."""

import pytest
from reference_data import REFERENCE, known_values, needs_reference, reference_problem

from validation.benchmarks.instances import knapsacks
from validation.optimum import Optimum, bilevel_optimum
from validation.ray import ray_optimum

pytestmark = needs_reference


def known(instance, column):
    value = next(float(line[column]) for line in known_values("small") if line["instance"] == instance)
    return Optimum(value, value, True)


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
@pytest.mark.parametrize("instance", ["8x16x2-binary-opposed-ties", "6x10x3-unbounded-independent-limits"])
def test_optimum(instance, tie_break):
    assert bilevel_optimum(reference_problem(f"small/{instance}.json"), tie_break) == known(instance, tie_break)


def test_best_on_the_ray():
    instance = "5x12x5-binary-opposed"
    assert ray_optimum(reference_problem(f"small/{instance}.json")) == known(instance, "ray_optimum")


def test_mknap1():
    found = [bilevel_optimum(problem).objective for problem, _ in knapsacks(REFERENCE / "orlib" / "mknap1.txt")]
    assert found == [float(line["published_value"]) for line in known_values("orlib") if line["file"] == "mknap1.txt"]

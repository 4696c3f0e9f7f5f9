"""Known answers of the reference instances."""

import pytest
from reference_data import known_values, needs_reference, reference_problem

from bilevel_pyomo import evaluate, solve
from validation.check import check_solution

pytestmark = needs_reference


def cases(folder):
    return pytest.mark.parametrize("row", known_values(folder), ids=lambda row: row["instance"])


@cases("small")
@pytest.mark.parametrize("each_path", ["menus", "counts"], indirect=True)  # Boxes do not serve five resources.
@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_small_optima(each_path, row, tie_break):
    solution = solve(reference_problem(f"small/{row['instance']}.json"), tie_break=tie_break)
    assert (solution.status, solution.objective) == ("optimal", float(row[tie_break]))


@cases("cities")
def test_cities(row):
    problem = reference_problem(f"cities/{row['instance']}/problem.json")
    best, published = solve(problem), solve(problem, method="paper")
    assert (best.status, best.objective) == ("optimal", float(row["optimistic"]))
    assert published.objective <= best.objective <= published.bound
    check_solution(problem, published)
    assert evaluate(problem, [region.cap / 2 for region in problem.regions]).objective == float(row["actual_split"])

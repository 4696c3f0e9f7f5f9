"""What-if answers against brute force and known values."""

import math

import numpy as np
import pytest
from brute_force import brute_force_optimum
from reference_data import REFERENCE, known_values, needs_reference
from rule_problems import tiny_with_rules

from bilevel_pyomo import DataError, OptionError, Problem, Region, Solution, evaluate, read_problem, solve, whatif
from bilevel_pyomo.demo import template_problem, template_with_rules
from bilevel_pyomo.options import Options
from bilevel_pyomo.report.answers import answer_sections
from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.scaled import scale
from bilevel_pyomo.transfer import solver
from bilevel_pyomo.transfer.high_point import high_point
from validation.generators import generate, tiny_with_features


def near(value):
    return None if value is None else pytest.approx(value, abs=1e-9)


def with_limits(budget, floors, caps, whole=False):
    regions = [Region([[1]], 1, 1, floor=f, cap=c, integer_transfer=whole) for f, c in zip(floors, caps, strict=True)]
    return Problem([budget], regions)


@pytest.mark.parametrize("seed", range(60))
def test_the_high_point_is_the_optimum_of_regions_that_share_the_centers_values(seed):
    problem = tiny_with_features(seed)
    obedient = problem.replace(regions=[region.replace(region_value=region.center_value) for region in problem.regions])
    expected = near(brute_force_optimum(obedient))
    assert high_point(scale(problem), Options(), Clock()) == (expected, expected)
    central = whatif.delegation_loss(problem).better
    assert (central.value, central.proved) == (expected, expected is not None)


def test_highs_takes_over_where_menus_give_no_proof(monkeypatch):
    problem = generate(4, 8, 2, agreement="opposed")
    best, expected = solve(problem), whatif.delegation_loss(problem).better
    monkeypatch.setattr(solver, "solve", lambda problem, **_: Solution(problem, "no_solution", stopped_by="effort"))
    assert whatif.delegation_loss(problem, best=best).better == expected


def test_highs_proves_nothing_about_huge_coefficients():
    problem = Problem([10**12], [Region([[10**12 - 1, 2]], 1, [3, 2], max_count=1)])
    assert high_point(scale(problem), Options(), Clock()).bound is None
    assert whatif.delegation_loss(problem).better == whatif.Outcome("Center chooses", 3, 3)


@pytest.mark.parametrize("seed", range(25))
def test_ties_and_budget_levels(seed):
    problem = tiny_with_features(seed)
    spread = whatif.tie_spread(problem)
    assert spread.better.value == near(brute_force_optimum(problem))
    assert spread.worse.value == near(brute_force_optimum(problem, "pessimistic"))
    curve = whatif.budget_curve(problem, [1.5, 0, 0.7], resource=problem.resources[0])
    for share, solution in zip(curve.shares, curve.solutions, strict=True):
        assert solution.problem.budget.tolist() == pytest.approx([share * problem.budget[0], *problem.budget[1:]])
        assert solution.objective == near(brute_force_optimum(solution.problem))


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (with_limits(10, [0, 0, 0], [None] * 3), [3.33] * 3),
        (with_limits(0.3, [0, 0, 0], [None] * 3), [0.1] * 3),
        (with_limits(12, [6, 0, 0], [None, 1, None]), [6, 1, 5]),
        (with_limits(12, [0, 0], [2, 3]), [2, 3]),
        (with_limits(math.inf, [0, 0], [2, 3]), [2, 3]),
        (with_limits(5, [2, 3], [None, None]), [2, 3]),
        (with_limits(8, [3.5, 0, 0], [None] * 3, whole=True), [4, 2, 2]),
    ],
)
def test_equal_split(problem, expected):
    assert whatif.equal_split(problem).ravel().tolist() == expected


@pytest.mark.parametrize("problem", [with_limits(4, [2, 3], [None] * 2), with_limits(math.inf, [0, 0], [2, None])])
def test_no_equal_split(problem):
    with pytest.raises(DataError, match="split"):
        whatif.equal_split(problem)


def test_a_split_that_tempts_the_region():
    problem = Problem([5], [Region([[3, 5]], [1, 2], [9, 1], max_count=1)])
    comparison = whatif.compare_split(problem, [[5]])
    assert (comparison.better.value, comparison.worse.value, comparison.difference_range) == (9, 1, (8, 8))
    assert "8 (800%) more" in comparison._repr_html_()
    assert whatif.compare_split(problem, [[5]], method="paper").worse.value == 1
    with pytest.raises(DataError, match="floor"):
        whatif.compare_split(problem, [[-1]])


def test_last_years_split_may_break_this_years_budgets_and_step():
    problem = template_with_rules()
    last_year = [[810_000, 12], [900_000, 14], [700_000, 15]]
    comparison = whatif.compare_split(problem, last_year)
    lavish = problem.replace(budget=[1e7, 100], step=None, group_caps=None)
    assert comparison.worse.value == evaluate(lavish, last_year).objective > comparison.better.value
    assert comparison.difference_range == (comparison.difference,) * 2 and len(comparison.breaches) == 4
    page = comparison._repr_html_()
    assert "103 less" in page and "2,410,000 of money, where the budget is 1,800,000" in page
    assert whatif.compare_split(problem, whatif.equal_split(problem)).breaches == ()


def test_last_years_split_may_break_this_years_floors_and_caps():
    last_year = [[900_000, 10], [100_000, 10], [250_000, 10]]
    comparison = whatif.compare_split(template_with_rules(), last_year)
    assert comparison.breaches == (
        "gives Lakeside less money than its floor, and likewise 1 more",
        "gives North more money than its cap",
    )
    assert [list(region.transfer) for region in comparison.worse.regions] == last_year
    assert comparison.worse.value == (10 + 45) + 12 + (70 + 2 * 8)


@pytest.mark.parametrize("seed", range(40))
def test_an_equal_split_keeps_steps_and_groups(seed):
    problem = tiny_with_rules(seed).replace(shared_budgets=())
    idle = [Region(np.zeros((len(problem.resources), 0)), [], [])] * len(problem.regions)
    kept = ("floor", "cap", "integer_transfer", "group")
    limits = [
        new.replace(**{key: getattr(old, key) for key in kept}) for new, old in zip(idle, problem.regions, strict=True)
    ]
    problem = problem.replace(regions=limits)
    if brute_force_optimum(problem) is None:
        with pytest.raises(DataError, match="no split exists"):
            whatif.equal_split(problem)
    else:
        assert evaluate(problem, whatif.equal_split(problem)).status == "feasible"


def test_every_comparison_says_who_wins_and_who_loses():
    problem = generate(4, 6, 2, agreement="opposed")
    split = whatif.compare_split(problem, whatif.equal_split(problem))
    for comparison in (split, whatif.tie_spread(problem), whatif.delegation_loss(problem)):
        assert sum(change.center_value for change in comparison.by_region) == comparison.difference
        for region, change in zip(problem.regions, comparison.by_region, strict=True):
            counts = [change.measures.get(name, 0) for name in region.measures]
            assert change.region_value == region.region_value @ counts
        assert answer_sections(comparison)[1].listing.total[-2] == comparison.difference


def test_an_unproved_figure_is_marked_and_its_range_holds_the_truth():
    problem = generate(5, 8, 2, agreement="opposed")
    exact, rough = whatif.delegation_loss(problem), whatif.delegation_loss(problem, method="paper")
    assert exact.proved and exact.difference > 0 and "not proved" not in exact._repr_html_()
    assert not rough.proved and "not proved" in answer_sections(rough)[0].text
    assert rough.difference_range[0] <= exact.difference <= rough.difference_range[1]


def test_a_high_point_without_time_claims_no_proof():
    problem = generate(20, 20, 2)
    loss = whatif.delegation_loss(problem, best=solve(problem, rel_gap=0.1), time_limit=0)
    assert not loss.better.proved and loss.better.value >= loss.worse.value


def test_a_given_solution_sets_the_tie_break_and_must_belong():
    problem = Problem([1], [Region([[1, 1]], [1, 1], [5, 2], max_count=1)])
    best = solve(problem, tie_break="pessimistic")
    assert whatif.compare_split(problem, [[1]], best=best).worse.value == 2
    assert whatif.tie_spread(problem, best=best).difference == 3
    with pytest.raises(OptionError, match="tie_break"):
        whatif.delegation_loss(problem, best=best, tie_break="optimistic")
    with pytest.raises(DataError, match="another problem"):
        whatif.tie_spread(template_problem(), best=best)


@pytest.mark.parametrize(
    "arguments",
    [{"shares": []}, {"shares": [-1]}, {"shares": ["1"]}, {"resource": "gold"}, {"method": "paper", "verify": False}],
)
def test_bad_arguments(arguments):
    with pytest.raises(OptionError):
        whatif.budget_curve(template_problem(), **arguments)


@needs_reference
@pytest.mark.parametrize("known", known_values("cities"), ids=lambda known: known["instance"])
def test_the_cities_real_budgets(known):
    problem = read_problem(REFERENCE / "cities" / known["instance"])
    comparison = whatif.compare_split(problem, np.array([region.cap / 2 for region in problem.regions]))
    assert comparison.proved
    assert (comparison.better.value, comparison.worse.value) == (int(known["optimistic"]), int(known["actual_split"]))

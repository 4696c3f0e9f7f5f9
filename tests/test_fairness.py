"""The frontier between the center's total and the worst-off region."""

import json
from fractions import Fraction
from itertools import pairwise, product

import pytest
from policy_problems import optimum_with_rows, tied, tiny_with_rows

from bilevel_pyomo import CenterRow, DataError, OptionError, Problem, Region, solve, whatif, write_problem
from bilevel_pyomo.cli import main
from bilevel_pyomo.demo import template_problem, template_with_rules
from bilevel_pyomo.transfer import menus
from bilevel_pyomo.transfer.policy import menus as ruled_menus
from bilevel_pyomo.whatif.fairness import gini
from validation.check import check_solution
from validation.generators import generate


def demanding(problem, level, resource):
    """The problem at a level, stated without the code under test."""
    if resource is None:
        rows = [CenterRow({r.name: r.region_value}, level * (r.population or 1) - 1e-7) for r in problem.regions]
        return problem.replace(center_rows=[*problem.center_rows, *rows])
    floors = [[max(r.floor[0], level * (r.population or 1)), *r.floor[1:]] for r in problem.regions]
    if any(floor[0] > region.cap[0] for floor, region in zip(floors, problem.regions, strict=True)):
        return None
    return problem.replace(regions=[r.replace(floor=floor) for r, floor in zip(problem.regions, floors, strict=True)])


@pytest.mark.parametrize("resource", [None, "resource 1"])
@pytest.mark.parametrize("seed", range(11))
def test_each_point_and_the_highest_level_are_those_of_brute_force(seed, resource, monkeypatch):
    problem = tied(seed) if seed % 2 else tiny_with_rows(200 + seed // 2)
    tie_break = "pessimistic" if seed % 3 == 0 else "optimistic"
    if seed % 5 == 0:
        monkeypatch.setattr(menus, "LISTING_WORK_EACH", (0, 0))
    frontier = whatif.fairness_frontier(problem, 4, resource=resource, tie_break=tie_break)
    assert frontier.plan.objective == pytest.approx(optimum_with_rows(problem, tie_break))
    for point in frontier.points:
        assert point.proved and point.worst >= point.level - 1e-12
        assert point.value == pytest.approx(optimum_with_rows(demanding(problem, point.level, resource), tie_break))
        check_solution(point.solution.problem, point.solution)
    if frontier.points:
        highest = frontier.points[-1].level
        beyond = demanding(problem, highest + 1e-4 if resource is None else frontier.out_of_reach, resource)
        assert frontier.highest_proved and (beyond is None or optimum_with_rows(beyond, tie_break) is None)
        assert all(low.level < high.level for low, high in pairwise(frontier.points))


def test_the_price_and_the_gini_coefficient_of_a_case_by_hand():
    city = Region([[1]], 10, 5, population=10, name="City")
    village = Region([[1]], 10, 1, population=5, name="Village")
    frontier = whatif.fairness_frontier(Problem([6], [city, village]), 3)
    assert [(point.level, point.value, point.per_head) for point in frontier.points] == [
        (0, 30, (6, 0)),
        (2, 26, (5, 2)),
        (4, 22, (4, 4)),
    ]
    assert frontier.price_of_fairness == pytest.approx(8 / 30)
    assert [point.gini for point in frontier.points] == pytest.approx([1 / 3, 1 / 6, 0])


def test_gini_is_that_of_all_pairs_of_heads():
    amounts, heads = [3, 0, 7, 3], [2, 1, 4, 5]
    people = [amount for amount, count in zip(amounts, heads, strict=True) for _ in range(count)]
    by_pairs = sum(abs(a - b) for a, b in product(people, people)) / (2 * len(people) * sum(people))
    assert gini(list(map(Fraction, amounts)), heads) == pytest.approx(by_pairs)
    assert (gini([0, 0], [1, 1]), gini([-1, 3], [1, 1])) == (0, None)


@pytest.mark.parametrize("resource", [None, "money"])
def test_the_menus_are_listed_once(resource, monkeypatch):
    calls, listing = [], ruled_menus.list_answers
    monkeypatch.setattr(ruled_menus, "list_answers", lambda *arguments: calls.append(1) or listing(*arguments))
    assert len(whatif.fairness_frontier(template_with_rules(), resource=resource).points) > 3
    assert len(calls) == 3


def test_unproved_points_enclose_the_true_values(monkeypatch):
    problem = generate(4, 20, 2, seed=3)
    monkeypatch.setattr(menus, "LISTING_WORK_EACH", (0, 0))
    rough = whatif.fairness_frontier(problem, 3, rel_gap=0.5)
    monkeypatch.undo()
    best = solve(problem).objective
    assert not all(point.proved for point in rough.points)
    for point in rough.points:
        optimum = solve(point.solution.problem).objective
        assert point.value <= optimum <= point.solution.bound
        assert point.price_range[0] <= (best - optimum) / best <= point.price_range[1]


def test_no_time_gives_no_points():
    frontier = whatif.fairness_frontier(template_problem(), time_limit=0)
    assert (frontier.points, frontier.price_of_fairness) == ((), None)
    assert "no plan" in frontier._repr_html_()


def test_a_bad_question_is_explained():
    problem = template_problem()
    for options, cause in (
        ({"points": 1}, "from 2"),
        ({"resource": "gold"}, "no resource"),
        ({"method": "paper"}, "level"),
    ):
        with pytest.raises(OptionError, match=cause):
            whatif.fairness_frontier(problem, **options)
    with pytest.raises(DataError, match="'Lakeside' has no population"):
        whatif.fairness_frontier(
            problem.replace(regions=[problem.regions[0].replace(population=9), *problem.regions[1:]])
        )
    with pytest.raises(DataError, match="nothing limits"):
        whatif.fairness_frontier(problem.replace(budget=[1e6, float("inf")]), resource="crews")


def test_the_command_answers_in_text_json_and_a_page(tmp_path, capsys):
    write_problem(template_with_rules(), path := tmp_path / "plan.json")
    assert main(["what-if", str(path), "--fairness", "-o", str(tmp_path / "a.html")]) == 0
    assert "own value per head" in capsys.readouterr().out
    assert "price of fairness" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert main(["what-if", str(path), "--fairness", "money", "--points", "3", "--json"]) == 0
    (answer,) = json.loads(capsys.readouterr().out)["what_if"]
    expected = whatif.fairness_frontier(template_with_rules(), 3, resource="money")
    assert [point["value"] for point in answer["points"]] == [point.value for point in expected.points]
    assert answer["price_of_fairness"] == expected.price_of_fairness
    assert main(["what-if", str(path), "--fairness", "--resource", "money"]) == 2

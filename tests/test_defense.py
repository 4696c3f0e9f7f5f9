"""The questions that defend a plan: perturbed values, and the reasons for each region."""

import dataclasses

import pytest
from brute_force import brute_force_optimum, next_better_transfer
from rule_problems import tiny_with_rules

from bilevel_pyomo import OptionError, Problem, Region, solve, whatif
from bilevel_pyomo.demo import template_problem
from bilevel_pyomo.transfer import solver
from validation.generators import tiny_with_features


@pytest.mark.parametrize("make", [tiny_with_features, tiny_with_rules])
@pytest.mark.parametrize("seed", range(50))
def test_the_next_transfer_is_that_of_brute_force(make, seed):
    problem, tie_break = make(seed), ("optimistic", "pessimistic")[seed % 2]
    reasons = whatif.explain(problem, tie_break=tie_break)
    assert len(reasons.regions) == len(reasons.plan.regions)
    for region, planned, found in zip(problem.regions, reasons.plan.regions, reasons.regions, strict=False):
        expected = next_better_transfer(region, planned, found.limit, problem.step, tie_break)
        assert found.proved and (found.next is None) == (expected is None)
        if found.next:
            assert found.next.after.transfer == pytest.approx(list(map(float, expected)))


def test_the_next_transfer_passes_one_that_only_tempts_the_region():
    problem = Problem([4], [Region([[3, 5, 9]], [1, 2, 9], [5, 1, 7], max_count=1, measures="abc", cap=20)])
    (found,) = whatif.explain(problem).regions
    assert (found.next.after.transfer, found.next.measures, found.next.center_value) == ((8,), {"b": 1}, 1)
    (found,) = whatif.explain(problem.replace(regions=[problem.regions[0].replace(cap=7)])).regions
    assert (found.next, found.proved, found.limit) == (None, True, (7,))


def test_the_resource_to_spare_can_be_chosen():
    problem = Problem([0, 0], [Region([[1, 5], [5, 1]], 1, 1, max_count=1)], resources=["money", "land"])
    found = [whatif.explain(problem, resource=name).regions[0].next.transfer for name in problem.resources]
    assert found == [(1, 5), (5, 1)]


def test_a_plan_of_the_published_method_is_explained():
    reasons = whatif.explain(template_problem(), method="paper")
    for region, planned, found in zip(template_problem().regions, reasons.plan.regions, reasons.regions, strict=True):
        expected = next_better_transfer(region, planned, found.limit, [0, 0], "optimistic")
        assert found.proved and (found.next and found.next.after.transfer) == (
            expected and pytest.approx(list(map(float, expected)))
        )


@pytest.mark.parametrize("stopped_by", ["effort", "interrupt"])
def test_a_next_transfer_without_a_proof_says_so(monkeypatch, stopped_by):
    best = solve(template_problem())

    def unproved(problem, **options):
        return dataclasses.replace(solve(problem, **options), status="feasible", stopped_by=stopped_by)

    monkeypatch.setattr(solver, "solve", unproved)
    reasons = whatif.explain(template_problem(), best=best)
    assert reasons.stopped_by == stopped_by and not any(region.proved for region in reasons.regions)
    assert ">proved" not in reasons._repr_html_()


def test_each_unfunded_measure_has_its_reason():
    region = Region(
        [[3, 9, 2, 1, 1, 3, 1, 1]],
        [9, 9, 1, 5, 0, 1, 1, 1],
        [9, 8, 7, 6, 5, 4, 3, 0],
        max_count=[1] * 6 + [0, 1],
        one_of=["x", None, "x", *[None] * 5],
        requires=[None, None, None, "b", *[None] * 4],
        measures="abcdefgh",
    )
    assert [(left.measure, left.reason) for left in whatif.explain(Problem([3], [region])).regions[0].unfunded] == [
        ("b", "it needs more resource 1 than the region has"),
        ("c", "the region chooses a in its place"),
        ("d", "it requires b"),
        ("e", "the region does not value it"),
        ("f", "the region prefers other measures"),
        ("g", "its max_count allows none"),
    ]


def test_only_a_region_near_a_tie_switches():
    close, clear = (Region([[1, 1]], [100, rival], [9, 2], max_count=1, measures="ab", cap=1) for rival in (99, 81))
    problem = Problem([2], [close, clear])
    answer = whatif.perturb_values(problem, 0.1, draws=60, seed=4)
    switching, steady = answer.regions
    assert 15 < switching.count == answer.values.count(11) == 60 - answer.values.count(18) < 45
    assert (switching.usual.measures, switching.usual.region_value, switching.worst_change) == (
        {"a": -1, "b": 1},
        -1,
        -7,
    )
    assert (steady.count, steady.usual, answer.worst) == (0, None, 11)
    assert answer.mean == pytest.approx(18 + switching.mean_change)
    assert answer == whatif.perturb_values(problem, 0.1, draws=60, seed=4)
    assert answer.values != whatif.perturb_values(problem, 0.1, draws=60, seed=5).values


@pytest.mark.parametrize("seed", range(20))
def test_without_an_error_the_plan_delivers_what_it_promises(seed):
    answer = whatif.perturb_values(tiny_with_rules(seed), 0, draws=2, tie_break="pessimistic")
    assert answer.values == ((answer.plan.objective,) * 2 if answer.plan.regions else ())
    assert not any(region.count for region in answer.regions) and "values are off" in answer._repr_html_()


@pytest.mark.parametrize("seed", range(30))
def test_each_draw_delivers_what_brute_force_finds(seed, monkeypatch):
    drawn, evaluate = [], solver.evaluate
    monkeypatch.setattr(
        solver,
        "evaluate",
        lambda problem, *given, **options: drawn.append(problem) or evaluate(problem, *given, **options),
    )
    problem, tie_break = tiny_with_rules(seed), ("optimistic", "pessimistic")[seed % 2]
    answer = whatif.perturb_values(problem, 0.9, draws=3, seed=seed, tie_break=tie_break)
    assert len(answer.values) == (3 if answer.plan.regions else 0)
    for changed, value in zip(drawn, answer.values, strict=True):
        fixed = []
        for region, given, planned in zip(changed.regions, problem.regions, answer.plan.regions, strict=True):
            assert (abs(region.region_value - given.region_value) <= 0.9 * abs(given.region_value) + 1e-9).all()
            fixed.append(region.replace(floor=planned.transfer, cap=planned.transfer))
        assert value == pytest.approx(brute_force_optimum(changed.replace(regions=fixed), tie_break))


@pytest.mark.parametrize("arguments", [{"share": 10}, {"share": -0.1}, {"share": "5%"}, {"draws": 0}, {"draws": 1.5}])
def test_bad_arguments(arguments):
    with pytest.raises(OptionError):
        whatif.perturb_values(template_problem(), **arguments)

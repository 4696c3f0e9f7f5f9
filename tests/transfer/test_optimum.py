"""The default and exact methods against brute force, the judge, and each other's paths."""

import numpy as np
import pytest
from brute_force import brute_force_optimum

from bilevel_pyomo import PrivateRow, Problem, Region, SharedBudget, evaluate, solve
from bilevel_pyomo.transfer import effort, menus
from bilevel_pyomo.transfer.regions import answer, pricing
from bilevel_pyomo.transfer.regions.branch_and_bound import TOO_HARD
from bilevel_pyomo.transfer.solver import solve_budgets
from validation.check import check_solution
from validation.generators import generate, ray_loses_half, tiny_with_features
from validation.optimum import bilevel_optimum

TIE_BREAKS = ["optimistic", "pessimistic"]


def with_features(seed):
    """Too big for brute force, with every feature of the transfer class switched on at random."""
    random = np.random.default_rng(seed)
    kind = ["binary", "bounded", "unbounded"][seed % 3]
    base = generate(
        4, 12 if kind == "binary" else 7, 2, kind, "opposed", seed, ties=seed % 4 == 0, limits=seed % 5 == 0
    )
    regions = []
    for region in base.regions:
        count = len(region.measures)
        first, second, third = np.eye(count)[random.permutation(count)[:3]]
        rules = [PrivateRow(first + second, upper=1), PrivateRow(third - first, upper=0), PrivateRow(second, lower=1)]
        uses = region.uses / 10
        if kind != "unbounded":
            uses = uses * np.where(random.random(uses.shape) < 0.1, -0.5, 1)
        regions.append(
            Region(
                uses,
                region.region_value,
                region.center_value * np.where(random.random(count) < 0.2, -1, 1),
                own=region.own / 10,
                max_count=region.max_count,
                floor=region.floor / 10,
                cap=region.cap / 10,
                transfer_cost=random.choice([0, 0, 0.05], 2),
                integer_transfer=random.random(2) < 0.3,
                private_rows=[rule for rule in rules if random.random() < 0.4],
            )
        )
    group = SharedBudget([[1, 0.5], [2, 0], [0, 0], [0, 0]], base.budget[0] / 12)
    return Problem(base.budget / 10, regions, shared_budgets=[group] * (seed % 2))


@pytest.mark.parametrize("tie_break", TIE_BREAKS)
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_tiny_problems_match_brute_force(each_path, method, tie_break):
    for seed in range(method == "exact", 120, 2):
        problem = tiny_with_features(seed)
        solution, optimum = solve(problem, method=method, tie_break=tie_break), brute_force_optimum(problem, tie_break)
        if optimum is None:
            assert (solution.status, solution.regions) == ("infeasible", ()), seed
        else:
            assert solution.status == "optimal", seed
            assert solution.objective == solution.bound == pytest.approx(optimum, abs=1e-9), seed
            check_solution(problem, solution)


@pytest.mark.parametrize("tie_break", TIE_BREAKS)
@pytest.mark.parametrize("kind", ["binary", "bounded", "unbounded"])
def test_generated_problems_match_the_judge(each_path, kind, tie_break):
    problem = generate(3, 5, 2, kind, "opposed", seed=1, ties=True)
    reference, solution = bilevel_optimum(problem, tie_break), solve(problem, tie_break=tie_break)
    assert reference.proved
    assert (solution.status, solution.objective) == ("optimal", reference.objective)


@pytest.mark.parametrize("seed", range(30))
def test_search_and_complete_menus_agree(seed, monkeypatch):
    problem, tie_break = with_features(seed), TIE_BREAKS[seed // 2 % 2]
    listed = solve(problem, method="exact", tie_break=tie_break)
    monkeypatch.setattr(menus, "LISTING_WORK_EACH", (0, 0))
    monkeypatch.setattr(effort, "FIRST_SEARCH_WORK", 2000)  # so that searches are cut short on the way
    steps = []
    searched = solve(problem, method="exact", tie_break=tie_break, progress=steps.append)
    assert (searched.status, searched.objective) == (listed.status, listed.objective)
    if listed.status != "infeasible":
        assert listed.status == "optimal"
        assert all(step.bound >= listed.objective for step in steps if step.bound is not None)
        check_solution(problem, searched)


@pytest.mark.parametrize("size", [1, 10**6], ids=["by HiGHS", "too large for HiGHS"])
@pytest.mark.parametrize("tie_break", TIE_BREAKS)
def test_regions_too_hard_for_the_compiled_search(tie_break, size, monkeypatch):
    base = generate(3, 8, 2, "bounded", "opposed", seed=3, ties=True)
    regions = [region.replace(uses=region.uses * size + 1, own=region.own * size) for region in base.regions]
    problem = Problem(base.budget * size, regions)
    expected = solve(problem, tie_break=tie_break).objective
    real_search, doubted = pricing.branch_and_bound, set()

    def doubtful_search(knapsack, task, tree, stop):
        """Calls each first find undecided, as a region with very many programs would."""
        result = real_search(knapsack, task, tree, stop)
        key = id(knapsack), bytes(tree.finds.answers[0])
        if not tree.finds.listed[0] or key in doubted:
            return result
        doubted.add(key)
        tree.finds.listed[0] = 0
        return TOO_HARD, np.inf

    monkeypatch.setattr(menus, "LISTING_WORK_EACH", (0, 0))
    monkeypatch.setattr(answer, "PLAIN_WORK", 0)
    monkeypatch.setattr(pricing, "branch_and_bound", doubtful_search)
    solution = solve(problem, tie_break=tie_break)
    assert doubted
    assert (solution.status, solution.objective) == ("optimal", expected)
    check_solution(problem, solution)


def test_transfers_are_free_in_every_resource():
    assert (solve(ray_loses_half()).objective, solve(ray_loses_half(), method="paper").objective) == (2, 1)


def test_a_menu_past_the_memory_limit_falls_back_to_search():
    problem = generate(3, 20, 3, seed=2)
    roomy, tight = solve(problem), solve(problem, method="exact", memory_limit=1)
    assert "search" not in roomy.timings
    assert "search" in tight.timings
    assert (tight.status, tight.objective) == ("optimal", roomy.objective)


def test_a_gap_stops_early_as_feasible():
    problem = generate(10, 16, 3, seed=4)
    optimum, early = solve(problem).objective, solve(problem, rel_gap=0.2)
    assert (early.status, early.stopped_by) == ("feasible", "gap")
    assert early.objective <= optimum <= early.bound <= 1.2 * early.objective


def test_many_identical_regions():
    one = generate(1, 12, 1, seed=5)
    region = one.regions[0].replace(name="")
    problem = Problem(one.budget * 60, [region] * 60)
    solution = solve(problem)
    assert solution.status == "optimal"
    assert solution.objective >= 60 * solve(one).objective


def test_budget_levels_share_menus_and_match_separate_solves(each_path):
    problem = generate(4, 10, 2, seed=6)
    budgets = [problem.budget * share for share in (0.5, 0, 1.25, 0.333)]
    together = [(s.status, s.objective) for s in solve_budgets(problem, budgets)]
    assert together == [("optimal", solve(problem.replace(budget=budget)).objective) for budget in budgets]


@pytest.mark.parametrize("seed", range(8))
def test_evaluating_the_optimal_split_gives_the_optimum(seed):
    problem, tie_break = with_features(seed), TIE_BREAKS[seed % 2]
    best = solve(problem, tie_break=tie_break)
    split = [region.transfer for region in best.regions]
    assert evaluate(problem, split, tie_break=tie_break).objective == best.objective

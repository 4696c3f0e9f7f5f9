"""Each of the judge's searches for a better program, alone, against brute force and planted wrong answers."""

import itertools

import numpy as np
import pytest

from bilevel_pyomo.problem import PrivateRow, Problem, Region
from bilevel_pyomo.scaled import scale
from bilevel_pyomo.solution import RegionResult, Solution
from validation import rivals, sum_lists, tree_search
from validation.answers import answer, rank
from validation.check import WrongSolution, check_solution
from validation.effort import TooHard
from validation.generators import tiny_with_features
from validation.real_size import KINDS
from validation.rivals import Undecided, better_program

TIE_BREAKS = ("optimistic", "pessimistic")
SEARCHES = ("_by_sum_lists", "_by_tree_search", "_by_highs")
SIZES = (1, 30, 10**5, 10**9, 10**14)


def give_up(*_):
    raise TooHard


def only(monkeypatch, *searches):
    for name in set(SEARCHES) - set(searches):
        monkeypatch.setattr(rivals, name, give_up)


def awkward_region(seed, resources):
    """Uses and values that tie or nearly tie at any magnitude, with signs, counts and a rule mixed in."""
    random = np.random.default_rng(seed)
    size, yes_or_no = SIZES[seed % len(SIZES)], random.random() < 0.6
    measures = 10 if yes_or_no else 4

    def draw(*shape):
        lowest, noise = random.choice([-2, 0, 1, 1]), random.choice([0, 2, size])
        return size * random.integers(lowest, 5, shape) + random.integers(-noise, noise + 1, shape)

    uses = draw(resources, measures)
    values = [draw(measures), uses[0], uses[0] + size, uses.sum(axis=0) // resources, 0 * uses[0]][random.integers(5)]
    lower = np.zeros(measures, int) if yes_or_no else random.integers(-2, 2, measures)
    upper = lower + (1 if yes_or_no else random.integers(0, 10, measures))
    some = random.integers(lower, upper + 1)
    rule = random.integers(-1, 3, measures)
    rules = [PrivateRow(rule, rule @ some, rule @ some)] if resources > 1 and random.random() < 0.4 else []
    made = Region(uses, values, draw(measures), min_count=lower, max_count=upper, private_rows=rules)
    (region,) = scale(Problem([np.inf] * resources, [made])).regions
    return region, region.rows[:resources] @ some + random.choice([0, 0, 1, size], resources)


def assert_agrees_with_brute_force(region, transfer, tie_break):
    """The best programs pass. Those of the next ranks, and the worst, lose to a true rival."""
    counts = [range(low, min(high, low + 30) + 1) for low, high in zip(region.lower, region.upper, strict=True)]
    programs = np.array(list(itertools.product(*counts)), dtype=np.int64)
    programs = programs[(programs @ region.rows.T <= region.capacity(transfer)).all(axis=1)]
    by_rank = {rank(region, program, tie_break): program for program in programs}
    ranks = sorted(by_rank, reverse=True)
    for key in ranks[:1]:
        assert better_program(region, transfer, by_rank[key], tie_break) is None
    for key in ranks[1:4] + ranks[4:][-1:]:
        rival = better_program(region, transfer, by_rank[key], tie_break)
        assert rival is not None
        assert (programs == rival).all(axis=1).any()
        assert rank(region, rival, tie_break) > key


@pytest.mark.parametrize("tie_break", TIE_BREAKS)
@pytest.mark.parametrize("resources", [1, 2, 4])
def test_the_tree_search_matches_brute_force(monkeypatch, resources, tie_break):
    only(monkeypatch, "_by_tree_search")
    for seed in range(100):
        assert_agrees_with_brute_force(*awkward_region(seed, resources), tie_break)


@pytest.mark.parametrize("tie_break", TIE_BREAKS)
@pytest.mark.parametrize("modulus", [1, 10, 1000])
def test_the_sum_lists_match_brute_force(monkeypatch, modulus, tie_break):
    only(monkeypatch, "_by_sum_lists")
    monkeypatch.setattr(sum_lists, "_LONG_LIST", 0)
    monkeypatch.setattr(sum_lists, "_MODULUS", modulus)
    monkeypatch.setattr(sum_lists, "_WORD", 4)  # so that an entry's items span several words
    for seed in range(100):
        assert_agrees_with_brute_force(*awkward_region(seed, 1), tie_break)


@pytest.mark.parametrize("searches", [SEARCHES, ["_by_highs"]])
def test_regions_with_every_feature_match_brute_force(monkeypatch, searches):
    only(monkeypatch, *searches)
    for seed in range(60):
        for region in scale(tiny_with_features(seed)).regions:
            assert_agrees_with_brute_force(region, np.minimum(region.cap, region.floor + 9), TIE_BREAKS[seed % 2])


def test_a_count_without_bounds_is_left_to_highs():
    made = Region([[1, -1], [0, 1]], [2, -1], [1, 1], min_count=[0, -np.inf])
    (region,), transfer = scale(Problem([3, 4], [made])).regions, np.array([3, 4])
    assert better_program(region, transfer, np.array([7, 4]), "optimistic") is None
    assert better_program(region, transfer, np.array([6, 3]), "optimistic").tolist() == [7, 4]


def climb(region, transfer, tie_break):
    programs = [region.lower]
    while (rival := better_program(region, transfer, programs[-1], tie_break)) is not None:
        programs.append(rival)
    return programs[-1]


@pytest.mark.parametrize("kind", ["units-bounded", "opposed", "nation", "resources"])
def test_real_sizes_agree_with_highs(monkeypatch, kind):
    only(monkeypatch, "_by_tree_search")
    scaled = scale(KINDS[kind](0, regions=1))
    (region,), transfer = scaled.regions, scaled.budgets
    best = answer(region, transfer, "pessimistic")
    assert better_program(region, transfer, best, "pessimistic") is None
    # The answer to a little less is nearly as good, and must lose to a rival.
    less = region.least_transfer(best) - 1
    assert better_program(region, transfer, answer(region, less, "pessimistic"), "pessimistic") is not None


@pytest.mark.parametrize("tie_break", TIE_BREAKS)
def test_a_district_that_spends_all_agrees_with_a_table_over_sums(monkeypatch, tie_break):
    only(monkeypatch, "_by_sum_lists")
    random, sign = np.random.default_rng(3), 1 if tie_break == "optimistic" else -1
    costs, votes, capacity = random.integers(100, 20_000, 90), random.integers(1, 5000, 90), 200_001
    table = np.append(0, np.full(capacity, -np.inf))
    for cost, vote in zip(costs, votes, strict=True):
        table[cost:] = np.maximum(table[cost:], table[:-cost] + sign * vote)
    (region,) = scale(Problem([capacity], [Region([costs], costs, votes, max_count=1)])).regions
    assert rank(region, climb(region, np.array([capacity]), tie_break), tie_break) == (capacity, table[-1])


def test_a_poor_program_is_refuted_although_its_lists_would_overflow(monkeypatch):
    only(monkeypatch, "_by_sum_lists")
    random = np.random.default_rng(0)
    costs, votes = random.integers(1000, 20_000, 60), random.integers(1, 5000, 60)
    (region,) = scale(Problem([np.inf], [Region([costs], costs, votes, max_count=1)])).regions
    poor = climb(region, np.array([200_001]), "pessimistic")
    search = sum_lists._meet

    def overflow_unless_bold(items, capacity, held, goals, values):
        if goals[0].on_tie and goals[0].level < goals[0].profits(items) @ held + 1:
            raise TooHard
        return search(items, capacity, held, goals, values)

    monkeypatch.setattr(sum_lists, "_meet", overflow_unless_bold)
    assert better_program(region, np.array([200_001]), poor, "optimistic") is not None
    with pytest.raises(TooHard):
        better_program(region, np.array([200_001]), poor, "pessimistic")


def plan(problem, transfer, program, tie_break):
    (region,) = problem.regions
    values = float(region.region_value @ program), float(region.center_value @ program)
    result = RegionResult(region.name, transfer, tuple(program.tolist()), *values)
    return Solution(problem, "feasible", values[1], None, (result,), tie_break=tie_break)


@pytest.mark.parametrize("kind", ["spending", "spending-in-cents"])
def test_the_other_tie_break_is_caught_in_a_city(kind):
    problem = KINDS[kind](11, regions=1)
    scaled, transfer = scale(problem), tuple(problem.budget)
    for right, wrong in itertools.permutations(TIE_BREAKS):
        program = climb(scaled.regions[0], scaled.transfer_steps(transfer), right)
        check_solution(problem, plan(problem, transfer, program, right))
        with pytest.raises(WrongSolution, match=f"{wrong} answer"):
            check_solution(problem, plan(problem, transfer, program, wrong))


@pytest.mark.parametrize(
    ("module", "limit", "search"),
    [
        (sum_lists, "_MOST_CELLS", "_by_sum_lists"),
        (sum_lists, "_MOST_WORK", "_by_sum_lists"),
        (tree_search, "_MOST_WORK", "_by_tree_search"),
        (tree_search, "_MOST_STORED_CELLS", "_by_tree_search"),
    ],
)
def test_a_program_that_is_too_hard_to_check_does_not_pass(monkeypatch, module, limit, search):
    problem = KINDS["spending"](11, regions=1)
    scaled = scale(problem)
    program = climb(scaled.regions[0], scaled.budgets, "optimistic")
    only(monkeypatch, search, "_by_highs")
    monkeypatch.setattr(module, limit, 1)
    monkeypatch.setattr(rivals, "_HIGHS_SECONDS", 0)
    with pytest.raises(Undecided, match="'region 1': its program is neither confirmed nor refuted"):
        check_solution(problem, plan(problem, tuple(problem.budget), program, "optimistic"))


@pytest.mark.parametrize("claim", [None, np.array([0])])
def test_highs_is_not_believed_against_the_given_program(monkeypatch, claim):
    only(monkeypatch, "_by_highs")
    monkeypatch.setattr(rivals, "answer", lambda *_: claim)
    (region,) = scale(Problem([1], [Region([[1]], [1], [1])])).regions
    with pytest.raises(Undecided, match="worse program"):
        better_program(region, np.array([1]), np.array([1]), "optimistic")

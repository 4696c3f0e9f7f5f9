"""Each way to a region's answers, entries and ceilings, forced and compared with a ranking of all its programs."""

import os
from itertools import pairwise

import numpy as np
import pytest
from small_regions import Ranking, rankings

from bilevel_pyomo import Problem, Region
from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.scaled import scale
from bilevel_pyomo.transfer.memory import Memory
from bilevel_pyomo.transfer.regions import answer, box_search, entries, hard_answer, listing, pricing, sum_matching
from bilevel_pyomo.transfer.regions.exchanges import learn_exchanges
from bilevel_pyomo.transfer.regions.nogoods import NO_NOGOODS

SEEDS = range(int(os.environ.get("REGION_SEEDS", "150")))
MEMORY = Memory.of(1000, 1)


def some_transfers(region, random, count=4):
    levels = (region.cap - region.floor) // region.step + 1
    return region.floor + random.integers(0, levels, (count, len(levels))) * region.step


def some_prices(region, random):
    usual = np.abs(region.center_value).sum() / (np.abs(region.rows[: len(region.cap)]).sum(axis=1) + 1)
    return usual * random.random(len(usual)) * random.choice([0, 0.3, 1], len(usual))


def with_seeds(ranking):
    region = ranking.region
    return entries.seeded(ranking.subproblem, (region.cap - region.floor) // 3, Clock())


@pytest.mark.parametrize("engine", ["enumeration", "table", "matching", "short lists", "HiGHS", "selection"])
def test_each_engine_finds_the_best_program(engine, monkeypatch):
    asked = []

    def spy(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: asked.append(name) or real(*given))

    if engine == "enumeration":
        monkeypatch.delattr(hard_answer, "hard_answer")
        spy(answer, "improve")
    else:
        monkeypatch.setattr(answer, "PLAIN_WORK", 10)
        monkeypatch.setattr(hard_answer, "_TABLE_BYTES", 10**7 * (engine == "table"))
        monkeypatch.setattr(hard_answer, "_LONG_KEY", 10**30 if engine in ("HiGHS", "selection") else 0)
    if engine == "table":
        spy(hard_answer.SumTable, "answers")
    if engine in ("matching", "short lists"):
        monkeypatch.setattr(sum_matching, "_MOST_LISTED", 2 if engine == "short lists" else 62)
        spy(hard_answer, "match_sums")
    if engine == "HiGHS":
        spy(hard_answer, "_by_highs")
    if engine == "selection":
        monkeypatch.setattr(hard_answer, "TRUSTED_SIZE", 0)
        spy(hard_answer, "_by_selection")
    for seed, ranking, random in rankings(
        SEEDS[: len(SEEDS) // 3] if engine in ("HiGHS", "selection") else SEEDS, engine == "table"
    ):
        region, knapsack = ranking.region, ranking.subproblem.knapsack
        for transfer in some_transfers(region, random):
            program = answer.answer(region, knapsack, transfer, Clock())
            if program is None:
                assert ranking.best_rank(transfer) is None, seed
            else:
                assert ranking.is_answer(program + knapsack.origin, transfer), seed
    assert len(asked) > 10


@pytest.mark.parametrize("search", [pricing._by_counts, pricing._by_boxes, pricing.priced])
def test_a_ceiling_covers_all_that_the_menu_lacks_at_any_prices(search):
    check_ceilings(search)


def test_a_ceiling_holds_when_passes_over_the_boxes_are_given_up(monkeypatch):
    endings, run_pass = [], box_search._run_pass
    monkeypatch.setattr(box_search, "_LEAST_WORK_FOR_LEGS", 100)
    monkeypatch.setattr(box_search, "_run_pass", lambda *given: endings.append(run_pass(*given)) or endings[-1])
    check_ceilings(pricing._by_boxes)
    assert endings.count(box_search._TOO_DEEP) > 50


def check_ceilings(search):
    finished = cut_short = 0
    for seed, ranking, random in rankings(SEEDS):
        known = with_seeds(ranking)
        for work in (300, 3000, 3000, 30_000, 10**7, 10**7):
            prices, other_prices = some_prices(ranking.region, random), some_prices(ranking.region, random)
            margin = random.choice([0, 0, 0.1, 1]) * np.abs(ranking.region.center_value).max()
            known = search(known, prices, margin, work, MEMORY, Clock())
            welfare, transfers = ranking.missing(known.menu)
            for at in (prices, other_prices):
                assert (welfare - transfers @ at <= known.ceiling_at(at)).all(), seed
            if known.search.finished:
                best = known.profits(prices).max()
                assert (
                    known.search.ceiling
                    <= best - margin + 2 + 1e-6 * abs(best) + 1e-6 * np.abs(known.menu.welfare).max()
                ), seed
            finished, cut_short = finished + known.search.finished, cut_short + (not known.search.finished)
        assert ranking.holds_only_answers(known), seed
    assert min(finished, cut_short) > 50


@pytest.mark.parametrize("work", [0, 100_000], ids=["threshold programs", "flips"])
def test_a_climb_adds_only_true_answers(work):
    gains = 0
    for seed, ranking, random in rankings(SEEDS):
        known, prices = with_seeds(ranking), some_prices(ranking.region, random)
        climbed = entries.climbed(known, prices, work, seed, Clock())
        assert ranking.holds_only_answers(climbed), seed
        gains += climbed.profits(prices).max() > known.profits(prices).max()
    assert gains > 20


def test_greedy_seeds_and_fills_are_true_answers():
    greedy = filled = 0
    for seed, ranking, random in rankings(SEEDS[:60]):
        transfers = some_transfers(ranking.region, random) * 1.1
        by_greed = entries._with_greedy_answers(ranking.subproblem, transfers, 10**8, Clock())
        by_filling = entries.with_easy_answers(ranking.subproblem, transfers, Clock())
        assert ranking.holds_only_answers(by_greed), seed
        assert ranking.holds_only_answers(by_filling), seed
        greedy, filled = greedy + len(by_greed.menu), filled + len(by_filling.menu)
    assert min(greedy, filled) > 30


def test_the_table_over_sums_gives_the_complete_menu(monkeypatch):
    monkeypatch.setattr(listing, "_list_states", lambda *_: (None, False))
    listed = 0
    for seed, ranking, _ in rankings(SEEDS, plain=True):
        known = ranking.subproblem
        if menu := listing.list_menu(known.region, known.knapsack, 10**5, MEMORY, Clock().flag):
            assert ranking.holds_only_answers(type(known)(known.region, known.knapsack, menu)), seed
            assert not len(ranking.missing(menu)[0]), seed
            listed += 1
    assert listed > 50


@pytest.mark.parametrize(("tie_break", "sign"), [("optimistic", -1), ("pessimistic", 1)])
def test_a_value_and_a_tie_key_that_cancel_in_floats_are_ranked_exactly(tie_break, sign):
    for worth in range(140, 170):
        regions = [Region([[1, 3]], 1, [sign * worth, 0], own=1, max_count=1), Region([[1]], 1, 1, max_count=1)]
        ranking = Ranking(scale(Problem([5], regions)).regions[0], tie_break)
        known = pricing.priced(with_seeds(ranking), np.ones(1), 0.0, 10**5, MEMORY, Clock())
        assert ranking.holds_only_answers(known), worth


def test_no_true_answer_meets_a_nogood_from_exchanges():
    learned = 0
    for seed, ranking, random in rankings(SEEDS):
        knapsack = ranking.subproblem.knapsack
        nogoods = NO_NOGOODS.with_room(len(knapsack.span), 10**6, 10**6)
        for _ in range(4):
            learn_exchanges(knapsack, random.normal(size=len(knapsack.span)), nogoods, 0)
        counts = ranking.answers - knapsack.origin
        counts = counts[(counts <= knapsack.span).all(axis=1)]
        bounds = np.stack([counts, -counts], axis=2).reshape(len(counts), -1)
        for start, end in pairwise(nogoods.trimmed().starts):
            sides, levels = nogoods.literals[start:end].T
            assert not (bounds[:, sides] >= levels).all(axis=1).any(), seed
        learned += nogoods.used[0]
    assert learned > 100

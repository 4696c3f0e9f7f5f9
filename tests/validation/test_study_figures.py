"""Gaps as ranges, intervals and profiles, on rows whose figures can be worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from bilevel_pyomo import DataError
from validation.study import Grid, Row, Study, run_study
from validation.study.intervals import mean_interval, student_quantile
from validation.study.plots import plot_gap_by_method, plot_gap_profile, plot_time_profile
from validation.study.profiles import gap_profile, time_profile

PROVED = Row(2, 3, 1, "binary", "opposed", 0, "optimistic", None, "", 100, True, 100, 1, 100, "optimal", 2, None, False)
OPEN = replace(PROVED, optimum_proved=False, optimum_bound=200, default_bound=125, default_status="feasible")


def mine(value, seconds=1, base=PROVED, **changes):
    return replace(base, method="mine", heuristic_value=value, heuristic_seconds=seconds, **changes)


def test_an_open_gap_is_a_range_that_names_its_bound():
    study = Study((mine(90, base=OPEN),))
    assert (OPEN.bound, OPEN.bound_by, OPEN.gap_range(90)) == (125, "solver", (10, 28))
    assert "10.00 to 28.00" in study.table() and "the solver's own for 1" in study.table()
    alone = study.without_solver_bounds().table()
    assert "10.00 to 55.00" in alone and "the judge's for 1" in alone
    assert "the solver's bound" in plot_gap_profile(study, Figure().subplots()).get_xlabel()
    assert replace(OPEN, optimum_bound=None, default_bound=None).gap_range(90) == (10, 100)


def test_the_range_holds_the_true_gap_whatever_the_signs():
    random = np.random.default_rng(0)
    for value, best, optimum, bound in np.sort(random.integers(-6, 7, (500, 4))).tolist():
        low, high = replace(OPEN, optimum=best, default_bound=bound).gap_range(value)
        assert low <= replace(PROVED, optimum=optimum).gap_to_best(value) <= high


def test_a_hurried_study_brackets_the_exact_one():
    grid = Grid("3x5x2", agreements="opposed", radii=2)
    exact, hurried = run_study(grid), run_study(replace(grid, time_limit=0))
    gap = exact.scores()["paper l1 2"].gap.low
    low, high = hurried.without_solver_bounds().scores()["paper l1 2"].gap
    assert low <= gap < high
    assert [row.bound_by for row in (*exact.rows, *hurried.rows)] == ["judge", "judge", "solver", "solver"]


@pytest.mark.parametrize(("freedom", "t"), [(1, 12.706), (2, 4.303), (9, 2.262), (30, 2.042), (10**6, 1.960)])
def test_students_quantiles_are_those_of_the_tables(freedom, t):
    assert student_quantile(freedom) == pytest.approx(t, abs=1e-3)


def test_the_interval_covers_the_mean_in_95_of_100_studies():
    intervals = map(mean_interval, np.random.default_rng(0).normal(3, 2, (2000, 4)).tolist())
    assert np.mean([low <= 3 <= high for low, high in intervals]) == pytest.approx(0.95, abs=0.015)


def test_each_seed_is_one_sample():
    kinds = {"binary": 90, "bounded": 70}
    study = Study(tuple(mine(value - seed, seed=seed, kind=kind) for seed in range(3) for kind, value in kinds.items()))
    score, margin = study.scores()["mine"], 4.3027 / math.sqrt(3)
    assert (score.runs, score.samples, score.over, score.worst) == (6, 3, "seeds", (32, 32))
    assert score.interval == pytest.approx((21 - margin, 21 + margin), abs=1e-3)
    assert study.where(seed=0).scores()["mine"].interval is None
    assert tuple(plot_gap_by_method(study, Figure().subplots()).lines[1].get_xdata()) == score.interval


def test_profiles_count_failures_and_only_common_instances():
    rows = (mine(100, 0.5), mine(96, 8, seed=1), mine(80, 0.1, seed=2), mine(None, seed=3))
    only_default = replace(PROVED, method="default", seed=4)
    assert [gap.low for gap in gap_profile([*rows, only_default])["mine"]] == [0, 4, 20, math.inf]
    assert time_profile([*rows, only_default], 5) == {"default": [4, 1, 1, 1], "mine": [1, 4, math.inf, math.inf]}
    by_gap, by_time = Figure().subplots(2)
    assert plot_gap_profile(Study(rows), by_gap).lines[1].get_xydata()[:3].tolist() == [[0, 25], [4, 50], [20, 75]]
    assert plot_time_profile(Study(rows), by_time).lines[1].get_xydata()[:2].tolist() == [[1, 25], [4, 50]]
    with pytest.raises(DataError, match="no rows"):
        plot_gap_profile(Study(()))

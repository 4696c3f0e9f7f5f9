import numpy as np
import pytest

from bilevel_pyomo.errors import OptionError
from validation.generators import KINDS, generate, tiny_with_features
from validation.optimum import bilevel_optimum


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_problem_of_the_asked_size(kind):
    problem = generate(4, 7, 2, kind, seed=3)
    assert problem == generate(4, 7, 2, kind, seed=3)
    assert problem.regions != generate(4, 7, 2, kind, seed=4).regions
    assert [region.uses.shape for region in problem.regions] == [(2, 7)] * 4
    counts = {count for region in problem.regions for count in region.max_count}
    assert counts == {"binary": {1}, "bounded": {1, 2, 3}, "unbounded": {np.inf}}[kind]


@pytest.mark.parametrize(
    ("agreement", "low", "high"), [("aligned", 0.8, 1), ("independent", -0.2, 0.2), ("opposed", -1, -0.8)]
)
def test_agreement_sets_the_correlation_of_value_for_size(agreement, low, high):
    (region,) = generate(1, 500, 2, agreement=agreement).regions
    size = region.uses.mean(axis=0)
    assert low < np.corrcoef(region.center_value / size, region.region_value / size)[0, 1] < high


def test_ties_make_the_tie_break_matter_and_limits_leave_room():
    problem = generate(4, 8, 1, ties=True, limits=True)
    assert sum(r.floor for r in problem.regions) < problem.budget < sum(r.cap for r in problem.regions)
    assert bilevel_optimum(problem, "pessimistic").objective < bilevel_optimum(problem, "optimistic").objective


@pytest.mark.parametrize("changes", [{"kind": "real"}, {"agreement": "close"}, {"regions": 0}, {"seed": -1}])
def test_bad_arguments_are_refused(changes):
    with pytest.raises(OptionError):
        generate(**{"regions": 2, "measures": 2, "resources": 1, **changes})


def test_tiny_problems_cover_every_feature():
    problems = [tiny_with_features(seed) for seed in range(60)]
    regions = [region for problem in problems for region in problem.regions]
    assert any(problem.shared_budgets for problem in problems)
    assert any(region.private_rows for region in regions)
    assert any(not region.measures for region in regions)
    for field in ("uses", "region_value", "center_value", "own", "floor", "min_count"):
        values = np.concatenate([getattr(region, field).ravel() for region in regions])
        assert values.min() < 0 < values.max(), field
    for field in ("transfer_cost", "integer_transfer"):
        assert any(getattr(region, field).any() for region in regions), field
    for field in ("cap", "max_count"):
        assert {bool(x) for region in regions for x in np.isinf(getattr(region, field))} == {True, False}, field

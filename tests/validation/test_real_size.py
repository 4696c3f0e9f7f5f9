import numpy as np
import pytest

from bilevel_pyomo.errors import OptionError
from bilevel_pyomo.scaled import scale
from validation.real_size import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_problem_that_needs_no_rounding(kind):
    problem = KINDS[kind](1, regions=4)
    assert len(problem.regions) == 4
    assert problem == KINDS[kind](1, regions=4)
    assert problem.regions != KINDS[kind](2, regions=4).regions
    assert all(grid.exact for grid in scale(problem).grids)
    with pytest.raises(OptionError):
        KINDS[kind](1, regions=0)


def test_a_city_has_round_and_widely_spread_costs():
    problem = KINDS["spending"](0)
    costs = np.concatenate([district.uses[0] for district in problem.regions])
    assert 0.5 < np.mean(costs % 1000 == 0) < 0.7
    assert 1.2 < np.log(costs).std() < 1.5
    assert sum(d.floor for d in problem.regions) < problem.budget < sum(d.cap for d in problem.regions)


@pytest.mark.parametrize(
    ("kind", "premium", "step"),
    [("spending", 0, 1), ("spending-in-cents", 0, 0.01), ("strongly-correlated", 2e4, 0.01)],
)
def test_districts_value_a_project_by_its_cost(kind, premium, step):
    problem = KINDS[kind](0, regions=3)
    assert scale(problem).grids[0].amount(1) == step
    for district in problem.regions:
        assert district.region_value - district.uses[0] == pytest.approx(premium)


def test_ten_times_the_counts_means_ten_times_the_means():
    once, tenfold = KINDS["units"](0), KINDS["units-times-ten"](0)
    assert (tenfold.budget == 10 * once.budget).all()
    assert (tenfold.regions[0].uses == once.regions[0].uses).all()

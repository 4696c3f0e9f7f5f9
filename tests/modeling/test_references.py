"""What is active only through a Reference counts, and what may be declared on the wrong level draws a warning."""

import warnings

import pyomo.environ as pyo
import pytest
from pyomo_models import greedy_follower, optimum

from bilevel_pyomo import Follower, ModelError
from bilevel_pyomo.modeling.reader import ModelWarning, read_model

pytestmark = pytest.mark.filterwarnings("error::bilevel_pyomo.modeling.reader.ModelWarning")


def with_library(level=""):
    """Under the cap, the leader can set x to 2 if the row is its own, and to 5 if it is the follower's."""
    m = greedy_follower()
    m.goal.set_value(m.x)
    library = (m.component(level) or m).library = pyo.Block()
    library.shelf = pyo.Block([1])
    library.shelf[1].cap = pyo.Constraint(expr=m.f.y <= 2)
    library.deactivate()
    return m, library


@pytest.mark.parametrize(("declared", "referred", "expected"), [("", "", 2), ("", "f", 5), ("f", "f", 5)])
def test_a_row_of_a_deactivated_block(declared, referred, expected):
    m, library = with_library(declared)
    block = m.component(referred) or m
    block.first, block.second = pyo.Reference(library.shelf[:].cap), pyo.Reference(library.shelf[1].cap)
    assert len(read_model(m).linear.row_names) == 2
    assert optimum(m) == optimum(m.clone()) == expected
    library.shelf[1].cap.deactivate()
    assert read_model(m).linear.row_names == ["f.limit"]


def test_a_block_inside_a_deactivated_one():
    m, library = with_library()
    m.shelf, m.caps = pyo.Reference(library.shelf[:]), pyo.Reference(library.shelf[:].cap)
    assert (len(read_model(m).linear.row_names), optimum(m)) == (2, 2)


def test_a_follower_inside_a_deactivated_block():
    m = pyo.ConcreteModel()
    m.library = greedy_follower()
    m.library.deactivate()
    m.f, m.goal = pyo.Reference(m.library.f), pyo.Reference(m.library.goal)
    assert optimum(m) == 10


@pytest.mark.parametrize(
    ("declared", "referred", "part"), [("f", "", "shelf[1].cap"), ("f", "", "shelf[1]"), ("", "f", "shelf[1]")]
)
def test_a_part_that_two_levels_claim_is_refused(declared, referred, part):
    m, library = with_library(declared)
    (m.component(referred) or m).alias = pyo.Reference(library.find_component(part))
    with pytest.raises(ModelError, match=r"shelf.* keeps it active through '.*alias'"):
        optimum(m)


def test_objectives_by_reference():
    m, library = with_library()
    library.modesty = pyo.Objective(expr=m.f.y)
    m.f.other = pyo.Reference(library.modesty)
    with pytest.raises(ModelError, match="'f' has 2 active objectives"):
        optimum(m)
    m.f.goal.deactivate()
    m.goal.set_value(m.x + m.f.y)
    assert optimum(m) == 5


def test_parts_of_another_model():
    m, other = greedy_follower(), pyo.ConcreteModel()
    other.part = pyo.Block()
    other.part.cap = pyo.Constraint(expr=m.x <= 1)
    m.cap = pyo.Reference(other.part.cap)
    assert optimum(m) == 2
    m.part = pyo.Reference(other.part)
    with pytest.raises(ModelError, match="'part' refers to a block of another model"):
        optimum(m)


def test_a_second_name_for_an_active_row_changes_nothing():
    m, library = with_library()
    library.activate()
    m.limits = pyo.Reference(m.f.limit)
    assert optimum(m) == 2
    m.f.cap = pyo.Reference(library.shelf[1].cap)
    with pytest.warns(ModelWarning, match=r"cap' belongs to the leader, .* 'f.cap' refers to it"):
        assert optimum(m) == 2


def test_an_objective_without_the_follower_s_own_variables():
    m = greedy_follower()
    m.haul, m.others = pyo.Var(), Follower([1, 2])
    for follower in m.others.values():
        follower.goal = pyo.Objective(expr=m.haul)
    m.f.goal.set_value(m.haul)
    with pytest.warns(ModelWarning, match="'f.goal' has only .* 'haul'.* 2 more .* inside its block") as caught:
        read_model(m)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("goal", [lambda m: 0, lambda m: m.x + m.f.y])
def test_no_warning_for_a_constant_or_mixed_objective(goal):
    m = greedy_follower()
    m.f.goal.set_value(goal(m))
    with warnings.catch_warnings(record=True) as caught:
        assert optimum(m) == 10
    assert not caught

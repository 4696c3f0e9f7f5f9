import io
import pickle
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.core.base.units_container import InconsistentUnitsError
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.util.check_units import assert_units_consistent
from pyomo_models import classify, optimum, two_regions, values_of

import bilevel_pyomo
from bilevel_pyomo import Follower, ModelError, high_point_relaxation


def with_one_objective():
    model = two_regions()
    for follower in model.region.values():
        follower.benefit.deactivate()
    return model


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_an_ordinary_solver_fails(solver):
    with pytest.raises(ModelError, match="dirnbhd"):
        pyo.SolverFactory(solver).solve(with_one_objective())
    model = two_regions()
    with pytest.raises(ValueError):
        pyo.SolverFactory(solver).solve(model)
    assert set(values_of(model).values()) == {None}


@pytest.mark.parametrize("suffix", ["lp", "nl", "mps", "gms", "bar"])
@pytest.mark.parametrize("build", [two_regions, with_one_objective])
@pytest.mark.parametrize("copy", [lambda m: m, lambda m: pickle.loads(pickle.dumps(m.clone()))])
def test_no_solver_file_can_be_written(tmp_path, suffix, build, copy):
    with pytest.raises(ModelError, match=r"use SolverFactory\('dirnbhd'\)"):
        copy(build()).write(str(tmp_path / f"model.{suffix}"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", ["lp", "nl", "mps", "gms", "bar"])
def test_a_model_of_one_level_is_written_as_ever(tmp_path, suffix):
    high_point_relaxation(two_regions()).write(str(tmp_path / f"model.{suffix}"))
    assert (tmp_path / f"model.{suffix}").stat().st_size > 100


def test_one_follower_alone_can_be_written(tmp_path):
    model = two_regions()
    model.region["north"].write(str(tmp_path / "north.lp"), io_options={"symbolic_solver_labels": True})
    assert "benefit" in (tmp_path / "north.lp").read_text()


@pytest.mark.parametrize("writer", [LPWriter, NLWriter])
def test_a_writer_that_is_used_directly_fails_too(writer):
    with pytest.raises(ModelError, match="dirnbhd"):
        writer().write(with_one_objective(), io.StringIO())


def test_a_follower_built_apart_is_guarded_too(tmp_path):
    model = pyo.ConcreteModel()
    model.f = Follower(concrete=True)
    model.f.y = pyo.Var(bounds=(0, 1))
    model.f.goal = pyo.Objective(expr=model.f.y)
    with pytest.raises(ModelError):
        model.write(str(tmp_path / "model.nl"))


def test_one_follower_alone_goes_to_any_solver():
    model = two_regions()
    model.x["north"].fix(4)
    pyo.SolverFactory("highs").solve(model.region["north"])
    assert pyo.value(model.region["north"].benefit) == 3


def test_without_active_followers_the_model_is_ordinary():
    model = two_regions()
    model.region.deactivate()
    model.welfare.set_value(model.x["north"])
    pyo.SolverFactory("highs").solve(model)
    assert model.x["north"].value == 7


def test_the_guard_stays_out_of_the_way(capsys):
    model = two_regions()
    names = [row.name for row in model.component_data_objects(pyo.Constraint, active=True)]
    assert names == ["budget", "region[north].limit", "region[south].limit"]
    model.pprint()
    assert "region[south]" in capsys.readouterr().out


def test_a_loop_over_all_components_passes_the_guard():
    model = two_regions()
    for component in model.component_objects():
        assert len(component) == len(list(component))
        if component.ctype is not pyo.Set:
            assert [component[index].name for index in component] == [member.name for member in component.values()]
            assert dict(component.items()).keys() == set(component.index_set())
            assert component.dim() == component.is_indexed()


def test_units_are_checked_on_both_levels():
    model = pyo.ConcreteModel()
    model.x, model.f = pyo.Var(bounds=(0, 2), units=pyo.units.km), Follower()
    model.f.y = pyo.Var(bounds=(0, None), units=pyo.units.m)
    model.f.limit = pyo.Constraint(expr=model.f.y <= pyo.units.convert(model.x, pyo.units.m) + 5 * pyo.units.m)
    model.f.goal, model.goal = pyo.Objective(expr=-model.f.y), pyo.Objective(expr=-model.f.y)
    assert_units_consistent(model)
    assert optimum(model) == pytest.approx(-2005)
    model.f.wrong = pyo.Constraint(expr=model.f.y <= model.x)
    with pytest.raises(InconsistentUnitsError):
        assert_units_consistent(model)


def test_the_decorator_form_and_a_rule_that_returns_a_block():
    model = two_regions()

    @model.Follower([1])
    def extra(_, i):
        block = pyo.ConcreteModel()
        block.y = pyo.Var(domain=pyo.Binary)
        block.goal = pyo.Objective(expr=block.y)
        return block

    assert [region.name for region in classify(model).problem.regions][-1] == "extra[1]"


@pytest.mark.parametrize("scalar", [False, True])
def test_the_relaxation_is_an_ordinary_copy(scalar):
    model = two_regions()
    if scalar:
        model.f = Follower()
        model.f.inner = pyo.Block()
        model.f.inner.goal = pyo.Objective(expr=0)
    relaxed = pickle.loads(pickle.dumps(high_point_relaxation(model)))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(relaxed))
    assert pyo.value(relaxed.welfare) == 9
    assert not any(isinstance(block, Follower) for block in relaxed.component_objects(pyo.Block))
    assert model.region["north"].benefit.active
    assert set(values_of(model).values()) == {None}


def test_the_relaxation_promises_what_the_followers_do_not_deliver():
    problem = bilevel_pyomo.Problem([2], [bilevel_pyomo.Region([[1, 2]], [5, 1], [1, 9], max_count=1)])
    relaxed = high_point_relaxation(problem)
    pyo.SolverFactory("highs").solve(relaxed)
    assert pyo.value(relaxed.welfare) == 9
    assert bilevel_pyomo.solve(problem).objective == 1


def test_the_import_is_light_and_registers_the_solver():
    script = (
        "import sys, bilevel_pyomo\n"
        "from pyomo.opt import SolverFactory\n"
        "print(SolverFactory('dirnbhd').available())\n"
        "print({'numba', 'highspy', 'matplotlib', 'openpyxl', 'rich', 'validation'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.split() == ["True", "set()"]


def test_every_public_name_exists():
    assert [name for name in bilevel_pyomo.__all__ if not hasattr(bilevel_pyomo, name)] == []
    assert set(bilevel_pyomo.__all__) <= set(dir(bilevel_pyomo))
    assert not hasattr(bilevel_pyomo, "no_such_name")

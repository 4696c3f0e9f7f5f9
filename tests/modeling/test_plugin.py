import _thread
import io
import json
import logging
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo_models import two_regions, values_of

from bilevel_pyomo import OptionError, Solution, __version__, to_pyomo
from bilevel_pyomo.modeling import plugin
from validation.generators import generate

ANSWER = {
    "x[north]": 3, "x[south]": 2, "region[north].y[0]": 1, "region[north].y[1]": 0,
    "region[south].y[0]": 1, "region[south].y[1]": 0,
}  # fmt: skip
both_factories = pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory], ids=["legacy", "new"])


def solve(model, **options):
    return pyo.SolverFactory("dirnbhd").solve(model, **options)


def is_untouched(model):
    return set(values_of(model).values()) == {None}


@both_factories
def test_the_answer_is_loaded_and_proved(factory):
    model = two_regions()
    with factory("dirnbhd") as solver:
        assert solver.available()
        assert ".".join(map(str, solver.version())) == __version__
        results = solver.solve(model)
    pyo.assert_optimal_termination(results)
    assert values_of(model) == ANSWER
    assert not model.x["north"].stale
    assert isinstance(results.answer, Solution)
    north = results.answer.region("region[north]")
    assert (north.transfer, north.program, north.region_value, north.center_value) == ((3,), (1, 0), 2, 6)
    assert {"read", "classify", "total"} <= set(results.answer.timings)
    assert results.timing_info["wall_time"] >= results.timing_info["read"] > 0


def test_legacy_results(tmp_path):
    results = solve(two_regions())
    assert (results.problem.lower_bound, results.problem.upper_bound, results.problem.sense) == (9, 9, pyo.maximize)
    assert (results.solver.name, results.solver.status, results.solver.method) == ("dirnbhd", "ok", "auto")
    assert "transfer problem" in results.solver.message
    assert "Termination condition: optimal" in str(results)
    results.write(filename=str(tmp_path / "results.json"))
    assert json.loads((tmp_path / "results.json").read_text())["Problem"][0]["Lower bound"] == 9


def test_new_results(capsys):
    results = NewFactory("dirnbhd").solve(two_regions(), seed=4)
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    assert (results.incumbent_objective, results.objective_bound, results.solver_config.seed) == (9, 9, 4)
    results.display()
    assert "incumbent_objective: 9" in capsys.readouterr().out


@both_factories
@pytest.mark.parametrize("load", [True, False])
def test_results_pickle_without_the_model(factory, load):
    model = two_regions()
    model.unpicklable = pyo.Expression(rule=lambda m: m.x["north"])
    with ThreadPoolExecutor(1) as pool:
        results = factory("dirnbhd").solve(model, load_solutions=load, tee=True, executor=pool, progress=lambda _: 0)
    copy = pickle.loads(pickle.dumps(results))
    assert copy.answer == results.answer
    assert pyo.check_optimal_termination(copy)


@pytest.mark.parametrize("copy", [lambda results: results, lambda results: pickle.loads(pickle.dumps(results))])
def test_loading_later_from_legacy_results(copy):
    model = two_regions()
    results = copy(solve(model, load_solutions=False))
    assert is_untouched(model)
    results.write(ostream=io.StringIO())
    model.solutions.load_from(results)
    assert values_of(model) == ANSWER


def test_loading_later_from_new_results():
    model = two_regions()
    loader = NewFactory("dirnbhd").solve(model, load_solutions=False).solution_loader
    assert is_untouched(model)
    assert loader.get_vars([model.x["south"]])[model.x["south"]] == 2
    loader.load_vars([model.x["north"]])
    assert (model.x["north"].value, model.x["south"].value) == (3, None)
    loader.load_solution()
    assert values_of(model) == ANSWER


@both_factories
def test_solving_again_sees_changes(factory):
    model, solver = two_regions(), factory("dirnbhd")
    solver.solve(model)
    model.money = 14
    assert solver.solve(model).answer.objective == pyo.value(model.welfare) == 15
    model.x["south"].fix(2)
    assert solver.solve(model).answer.objective == 10
    assert values_of(pickle.loads(pickle.dumps(model.clone()))) == values_of(model)


@both_factories
def test_an_unused_variable_keeps_its_value_or_gets_one(factory):
    model = two_regions()
    model.note, model.blank = pyo.Var(initialize=42), pyo.Var(bounds=(1, 5))
    factory("dirnbhd").solve(model)
    assert (model.note.value, model.blank.value) == (42, 1)


@both_factories
def test_a_block_can_be_the_model(factory):
    outer = pyo.ConcreteModel()
    outer.inner = pyo.Block()
    outer.inner.transfer_attributes_from(two_regions())
    factory("dirnbhd").solve(outer.inner)
    assert pyo.value(outer.inner.welfare) == 9


@both_factories
def test_every_way_to_give_an_option(factory):
    def tie_break(solver, **keywords):
        return solver.solve(two_regions(), **keywords).answer.tie_break

    solver = factory("dirnbhd")
    for keywords in ({"tie_break": "pessimistic"}, {"options": {"tie_break": "pessimistic"}}):
        assert tie_break(solver, **keywords) == "pessimistic"
        assert tie_break(solver) == "optimistic"
        assert tie_break(factory("dirnbhd", **keywords)) == "pessimistic"
    assert tie_break(solver, solver_options={"tie_break": "pessimistic"}) == "pessimistic"
    assert tie_break(solver, options_string="seed=1 tie_break=pessimistic") == "pessimistic"
    solver.config.tie_break = "pessimistic"
    assert tie_break(solver) == "pessimistic"
    solver.options["tie_break"] = "optimistic"
    assert tie_break(solver) == "optimistic"
    assert tie_break(solver, options={"tie_break": "pessimistic"}) == "pessimistic"
    assert tie_break(solver, options={"tie_break": "pessimistic"}, tie_break="optimistic") == "optimistic"
    assert tie_break(factory("dirnbhd")) == "optimistic"


@both_factories
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metod": "exact"}, "did you mean 'method'"),
        ({"options": {"method": "fast"}}, "choose one of"),
        ({"timelimit": -1}, "time_limit is -1"),
        ({"load_solutions": "maybe"}, "True or False"),
        ({"logfile": "no/such/folder/solve.log"}, "logfile cannot be written"),
    ],
)
def test_a_bad_option_is_an_error_wherever_it_is_given(factory, options, message):
    model = two_regions()
    with pytest.raises(OptionError, match=message):
        factory("dirnbhd").solve(model, **options)
    with pytest.raises(OptionError, match=message):
        factory("dirnbhd", **options).solve(model)
    assert is_untouched(model)


@both_factories
def test_usual_keywords_are_accepted(factory, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model = two_regions()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    usual = {"keepfiles": True, "symbolic_solver_labels": True, "warmstart": True, "abs_gap": 0, "threads": 0}
    factory("dirnbhd").solve(model, logfile="solve.log", timelimit=60, report_timing=True, **usual)
    assert values_of(model) == ANSWER
    assert [path.name for path in tmp_path.iterdir()] == ["solve.log"]
    assert "objective" in (tmp_path / "solve.log").read_text()
    printed = capsys.readouterr().out
    assert "seconds: read" in printed
    assert "objective" not in printed


@pytest.mark.parametrize("sign", [1, -1])
def test_tee_prints_a_table_in_the_leader_s_sense(sign, capsys, caplog):
    model, solver, steps = two_regions(), pyo.SolverFactory("dirnbhd"), []
    model.welfare.set_value(sign * model.welfare.expr + 100)
    model.welfare.sense = pyo.maximize if sign > 0 else pyo.minimize
    with caplog.at_level(logging.INFO, "solve"):
        results = solver.solve(model, tee=[True, logging.getLogger("solve")], progress=steps.append)
    *table, message = capsys.readouterr().out.splitlines()
    assert table[-1].split()[2:4] == [str(100 + 9 * sign)] * 2
    assert steps[-1].objective == 100 + 9 * sign
    assert message == results.solver.message
    assert message in caplog.text
    solver.solve(model)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("spoil", [lambda m: m.money.set_value(-1), lambda m: m.region["south"].y[1].fix(2, True)])
def test_infeasible_is_a_status(spoil):
    model = two_regions()
    spoil(model)
    before = values_of(model)
    results = solve(model)
    assert (results.solver.termination_condition, results.problem.lower_bound) == ("infeasible", -math.inf)
    results = NewFactory("dirnbhd").solve(model)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    with pytest.raises(NoSolutionError):
        results.solution_loader.load_vars()
    with pytest.raises(NoOptimalSolutionError):
        NewFactory("dirnbhd").solve(model, raise_exception_on_nonoptimal_result=True)
    assert values_of(model) == before


@pytest.mark.parametrize("regions", [3, 600], ids=["while solving", "while reading"])
def test_no_time_loads_nothing(regions):
    model = to_pyomo(generate(regions, 2, 1))
    results = solve(model, time_limit=0)
    assert (results.solver.termination_condition, results.answer.status) == ("maxTimeLimit", "no_solution")
    assert ("classify" in results.answer.timings) == (regions == 3)
    results = NewFactory("dirnbhd").solve(model, time_limit=0)
    assert results.termination_condition == TerminationCondition.maxTimeLimit
    assert (results.solution_status, results.incumbent_objective) == (SolutionStatus.noSolution, None)
    assert is_untouched(model)


def test_ctrl_c_while_reading(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(plugin, "read_model", interrupted)
    model = two_regions()
    assert solve(model).solver.termination_condition == "userInterrupt"
    assert is_untouched(model)


def test_ctrl_c_keeps_the_best_answer(caplog):
    model, pressed = to_pyomo(generate(6, 60, 4)), []

    def press_once(step):
        if step.objective is not None and not pressed:
            pressed.append(step)
            _thread.interrupt_main()

    results = solve(model, method="exact", time_limit=120, progress=press_once)
    assert (results.solver.termination_condition, results.solver.status) == ("userInterrupt", "aborted")
    assert pressed[0].objective <= pyo.value(model.welfare) == results.problem.lower_bound < results.problem.upper_bound
    assert caplog.text == ""


ABSTRACT_MODEL = """
import pyomo.environ as pyo
from bilevel_pyomo import Follower

model = pyo.AbstractModel()
model.regions = pyo.Set(dimen=2)
model.money = pyo.Param()
model.x = pyo.Var(model.regions, domain=pyo.NonNegativeReals)
model.unused = pyo.Var()
model.budget = pyo.Constraint(rule=lambda m: sum(m.x.values()) <= m.money)
model.cost = pyo.Param(model.regions)

def region(f, land, town):
    m = f.model()
    f.y = pyo.Var(domain=pyo.NonNegativeIntegers)
    f.limit = pyo.Constraint(expr=m.cost[land, town] * f.y <= m.x[land, town])
    f.benefit = pyo.Objective(expr=f.y, sense=pyo.maximize)

model.region = Follower(model.regions, rule=region)
model.welfare = pyo.Objective(rule=lambda m: sum(f.y for f in m.region.values()), sense=pyo.maximize)
"""


def pyomo_solve(tmp_path, money):
    (tmp_path / "model.py").write_text(ABSTRACT_MODEL)
    (tmp_path / "data.dat").write_text(f"param money := {money}; param: regions: cost := east a 0.3 west b 0.4;")
    command = [sys.executable, "-c", "from pyomo.scripting.pyomo_main import main; main()", "solve", "--solver=dirnbhd"]
    flags = ["--solver-options=method=exact timelimit=100", "--summary", "--save-results=out.json"]
    done = subprocess.run([*command, *flags, "model.py", "data.dat"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "ERROR" not in done.stdout
    return done.stdout


def test_the_pyomo_command_without_a_solution(tmp_path):
    assert "No solutions reported" in pyomo_solve(tmp_path, -1)


def test_the_pyomo_command(tmp_path):
    assert "Block region[east,a]" in pyomo_solve(tmp_path, 0.9)
    saved = json.loads((tmp_path / "out.json").read_text())
    assert (saved["Solver"][0]["Termination condition"], saved["Solver"][0]["Method"]) == ("optimal", "exact")
    assert saved["Solution"][1]["Objective"]["welfare"] == {"Value": 3}
    assert saved["Solution"][1]["Variable"]["x[east,a]"] == {"Value": 0.9}

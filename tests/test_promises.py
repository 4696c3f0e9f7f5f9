"""What release 0.1 showed its users keeps working, and what it saved opens whole.

The files in ``release-0.1`` were made by that release. Never write them again: add a folder for a new one.
``names.txt`` has each public name with its parameters, where ``=`` marks a default, and ``commands.txt`` each
command with its flags and their choices.
"""

import argparse
import dataclasses
import inspect
import pickle
import pkgutil
import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import bilevel_pyomo
from bilevel_pyomo import read_mps, read_problem, read_solution, solve, write_solution
from bilevel_pyomo.cli.arguments import build_parser
from bilevel_pyomo.options import Options
from bilevel_pyomo.report import write_report
from validation.check import check_solution
from validation.cli import _parser as validation_parser
from validation.study import Grid, read_study, run_study

RELEASE = Path(__file__).with_name("release-0.1")
OPTIONS = {
    "method": ["auto", "exact", "paper"],
    "tie_break": ["optimistic", "pessimistic"],
    "metric": ["l1", "linf"],
    "radius": [2],
    "verify": [True],
    "time_limit": [1.5],
    "rel_gap": [0.01],
    "abs_gap": [1],
    "threads": [1],
    "seed": [7],
    "memory_limit": [2000],
    "executor": [None],
    "tee": [True],
    "progress": [print],
}


def lines(name):
    return (RELEASE / name).read_text(encoding="utf-8").splitlines()


@pytest.fixture
def saved():
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


@pytest.mark.parametrize("line", lines("names.txt"), ids=lambda line: line.partition("(")[0])
def test_a_name_takes_the_calls_that_it_took(line):
    name, is_called, listed = line.removesuffix(")").partition("(")
    found = pkgutil.resolve_name(name)
    if name.startswith("bilevel_pyomo:") and "." not in name:
        assert name.partition(":")[2] in bilevel_pyomo.__all__
    if is_called:
        signature, words = inspect.signature(found), listed.split(", ") if listed else []
        named = [word for word in words if not word.startswith("*")]
        positional = words[: next((k for k, word in enumerate(words) if word.startswith("*")), len(words))]
        assert list(signature.bind_partial(*positional).arguments) == [word.rstrip("=") for word in positional]
        signature.bind(**{word.rstrip("="): None for word in named})
        signature.bind(**{word: None for word in named if not word.endswith("=")})
        if "**" in listed:
            signature.bind_partial(any_keyword=None)


@pytest.mark.parametrize("line", lines("commands.txt"), ids=lambda line: line.partition(" |")[0])
def test_a_command_has_its_flags_and_their_choices(line):
    (program, *command), flags = (half.split() for half in line.split("|"))
    parser = validation_parser() if program == "validation" else build_parser()
    for word in command:
        parser = next(a for a in parser._actions if isinstance(a, argparse._SubParsersAction)).choices[word]
    actions = {flag: action for action in parser._actions for flag in action.option_strings or [action.dest]}
    for flag, _, choices in (word.partition(":") for word in flags):
        allowed = actions[flag].choices
        assert allowed is None or set(choices.split(",")) <= set(allowed), flag


@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_takes_its_values(name):
    assert name in SolverFactory("dirnbhd").config
    for value in OPTIONS[name]:
        assert getattr(Options.of({name: value}), name) == value


def records_in(value):
    if dataclasses.is_dataclass(value):
        yield value
        value = list(vars(value).values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from records_in(item)


def test_pickled_records_lack_no_field_and_hold_none_that_is_gone(saved):
    records = list(records_in([getattr(value, "answer", value) for value in saved.values()]))
    kinds = {type(record).__name__ for record in records}
    assert {"Solution", "Record", "Outcome", "LinearSolution", "ModelSolution"} <= kinds
    for record in records:
        names = {field.name for field in dataclasses.fields(record)}
        assert all(hasattr(record, name) for name in names), record
        assert {name for name in vars(record) if not name.startswith("_")} <= names, record


def test_a_pickled_problem_is_whole_and_solved_as_it_was(saved):
    for data in (saved["problem"], *saved["problem"].regions):
        assert vars(data.replace()).keys() == vars(data).keys()
    assert solve(saved["problem"]).objective == saved["solution"].objective == 447
    assert solve(saved["problem"], method="paper").regions == saved["paper"].regions


@pytest.mark.parametrize("name", ["solution", "paper"])
def test_a_pickled_solution_is_right_and_can_be_saved(saved, name, tmp_path):
    check_solution(saved["problem"], saved[name])
    write_solution(saved[name], tmp_path / "solution.json")
    assert read_solution(tmp_path / "solution.json") == saved[name]
    assert "Lakeside" in saved[name]._repr_html_()


def test_pickled_what_ifs_can_be_reported(saved, tmp_path):
    *comparisons, curve = answers = [saved[name] for name in ("split", "ties", "delegation", "budgets")]
    assert [(answer.difference, answer.proved) for answer in comparisons] == [(46, True), (0, True), (23, True)]
    assert [solution.objective for solution in curve.solutions] == [386, 447]
    assert all("447" in answer._repr_html_() for answer in answers)
    write_report(saved["solution"], tmp_path / "report.json", answers)
    assert (tmp_path / "report.json").read_text(encoding="utf-8").count('"question"') == 4


def test_a_pickled_linear_solution_is_whole(saved):
    solution = saved["linear"]
    assert (solution.status, solution.objective, solution.values, solution.gap) == ("optimal", 79, (3, 3), 0)


@pytest.mark.parametrize("kind", ["transfer", "general"])
def test_pickled_pyomo_results_are_whole(saved, kind, tmp_path):
    legacy, new, model = saved[f"legacy {kind}"], saved[f"new {kind}"], saved["model"]
    assert pyo.check_optimal_termination(legacy) and new.incumbent_objective == 79
    model.solutions.load_from(legacy)
    assert model.town.y.value == 3
    for results in (legacy, new):
        assert results.answer.objective == 79 and "79" in results._repr_html_()
        write_solution(results, tmp_path / "results.json")
        assert "town" in (tmp_path / "results.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "optimum"), [("model", 79), ("solved model", 79), ("indexed model", 447)])
def test_a_pickled_model_keeps_its_followers(saved, name, optimum):
    assert pyo.SolverFactory("dirnbhd").solve(saved[name].clone()).answer.objective == optimum


def test_a_saved_workbook_opens(saved):
    assert read_problem(RELEASE / "plan.xlsx").replace(name=saved["problem"].name) == saved["problem"]


def test_a_saved_mps_file_opens():
    assert pyo.SolverFactory("dirnbhd").solve(read_mps(RELEASE / "town.mps")).answer.objective == 79


def test_a_saved_study_opens_and_resumes(tmp_path):
    study = read_study(RELEASE / "study.csv")
    assert [(row.radius, row.optimum, row.paper_delivered) for row in study.rows] == [(2, 247, 210), (3, 247, 247)]
    grid = Grid(sizes=["2x4x2"], agreements=["opposed"], radii=[2, 3], seeds=1)
    resumed = run_study(grid, shutil.copy(RELEASE / "study.csv", tmp_path))
    assert resumed.rows == study.rows  # Rows measured again would have other times.

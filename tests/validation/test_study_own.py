"""Studies of the user's own instances and heuristics."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from bilevel_pyomo import DataError, OptionError, Problem, Region, SharedBudget, solve, write_problem
from bilevel_pyomo.formats.text import DataWarning
from validation.answers import region_answer
from validation.check import WrongSolution
from validation.cli import main
from validation.generators import generate, tiny_with_features
from validation.optimum import bilevel_optimum
from validation.study import Grid, Study, isolation, measure, read_instances, read_study, run_study

TESTS = Path(__file__).parents[1]
NORTH = Region([[6, 5]], [5, 8], [9, 1], max_count=1, name="North")
SOUTH = Region([[4, 3]], [6, 2], [5, 3], max_count=1, name="South")
TOWN = Problem([10], [NORTH, SOUTH], resources=["money"])  # The optimum is 8, and an equal split delivers 6.
MINE = """
def equal(problem):
    print("thinking")
    return [problem.budget // len(problem.regions)] * len(problem.regions)

def greedy(problem):
    return [problem.budget] * len(problem.regions)
"""
needs_fork = pytest.mark.skipif(not isolation.CAN_FORK, reason="a lambda has no process of its own here")


def equal(problem):
    return [problem.budget / len(problem.regions)] * len(problem.regions)


def lottery(problem, seed):
    return np.floor(np.outer(np.random.default_rng(seed).dirichlet([1] * len(problem.regions)), problem.budget))


def on_town(*heuristics, **changes):
    return Grid(**{"instances": {"town": TOWN}, "heuristics": heuristics, "paper": False} | changes)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("cases/more").mkdir(parents=True)
    for name in ("a.json", "b.xlsx", "more/tables"):
        write_problem(TOWN, f"cases/{name}")
    Path("mine.py").write_text(MINE)
    return tmp_path


@pytest.mark.parametrize("tie_break", ["optimistic", "pessimistic"])
def test_a_heuristic_is_worth_what_the_regions_answer(tie_break):
    study = run_study(Grid("3x5x2", agreements="opposed", heuristics=lottery, radii=2, tie_break=tie_break))
    assert [row.method for row in study.rows] == ["paper", "lottery"] * 2
    for row in study.where(method="lottery").rows:
        problem = generate(3, 5, 2, "binary", "opposed", row.seed)
        programs = (region_answer(problem, i, x, tie_break) for i, x in enumerate(lottery(problem, row.seed)))
        values = (region.center_value @ y for region, y in zip(problem.regions, programs, strict=True))
        assert row.heuristic_value == sum(values)


@pytest.mark.parametrize(
    ("heuristic", "value"),
    [
        (lambda _: {"South": {"money": 7}, "North": {"money": 3}}, 8),
        (lambda problem: [0, 7], 8),
        (lambda problem: {"South": [4], "North": [6]}, 6),
        (lambda problem: solve(problem), 8),
        (partial(lottery, seed=0), 5),
    ],
)
def test_transfers_come_in_several_forms(heuristic, value):
    (row,) = run_study(on_town(heuristic)).rows
    assert (row.heuristic_value, row.optimum, row.note) == (value, 8, "")


@pytest.mark.parametrize(
    ("heuristic", "reason"),
    [
        (lambda problem: [6, 5], "hands out 11 of 'money', but the budget is 10"),
        (lambda problem: [-1, 5], "below its floor"),
        (lambda problem: [1, 2, 3], "2 rows"),
        (lambda problem: [np.nan, 1], "finite"),
        (lambda problem: None, "returned None"),
        (lambda problem: "half", "no table of numbers"),
        (lambda problem: {"North": 1}, "no transfer for 'South'"),
        (lambda problem: 1 / 0, "ZeroDivisionError: division by zero (test_study_own.py, line"),
        (lambda problem: sys.exit(3), "SystemExit: 3"),
        pytest.param(lambda problem: os._exit(9), "exit code 9", marks=needs_fork),
    ],
)
def test_a_failure_is_a_row_with_its_reason(heuristic, reason, tmp_path):
    study = run_study(on_town(heuristic, equal), tmp_path / "study.csv")
    failed, fine = study.rows
    assert (failed.heuristic_value, fine.heuristic_value) == (None, 6)
    assert reason in failed.note and reason in study.table()
    assert (study.scores()["lambda"].failed, study.scores()["equal"].gap) == (1, (25, 25))
    assert read_study(tmp_path / "study.csv") == study


@needs_fork
def test_the_time_limit_ends_a_heuristic_and_the_programs_that_it_ran():
    reader, writer = os.pipe()

    def waiting(problem):
        subprocess.run(["sleep", "1000"], pass_fds=[writer], check=False)

    (row,) = run_study(on_town(waiting, heuristic_time_limit=0.2)).rows
    assert "time limit of 0.2 s" in row.note
    os.close(writer)
    with open(reader) as pipe:
        assert pipe.read() == ""  # It returns only when no process holds the pipe.


def test_heuristics_run_without_fork(folder, monkeypatch):
    monkeypatch.setattr(isolation, "CAN_FORK", False)
    assert [row.heuristic_value for row in run_study(on_town("mine.py:equal", lambda problem: [0, 7])).rows] == [6, 8]
    late = on_town(lambda problem: time.sleep(0.02) or [0, 7], heuristic_time_limit=0.01)
    assert "time limit" in run_study(late).rows[0].note


def test_a_folder_holds_files_workbooks_and_tables(folder):
    for name in ("README.md", "~$b.xlsx", ".DS_Store"):
        Path("cases", name).write_text("no problem")
    with pytest.warns(DataWarning, match="not read as instances: .?README.md.?$"):
        found = read_instances("cases")
    assert list(found) == ["a.json", "b.xlsx", "more/tables"]
    assert all(problem.regions == TOWN.regions for problem in found.values())
    assert list(read_instances("cases/more/tables")) == ["tables"]
    shutil.copy("cases/a.json", "a.json")
    assert list(read_instances(["a.json", "cases/a.json"])) == ["a.json", "cases/a.json"]


def test_single_tables_take_the_reading_flags(folder):
    Path("lists").mkdir()
    Path("lists/one.csv").write_text("District,measure,region_value,center_value,money\nA,road,1,2,3\nB,park,1,5,4\n")
    flags = "--budget money=6 --max-count 1 --column region=District"
    assert main(f"study --instances lists {flags} --no-paper --csv study.csv".split()) == 0
    assert [(row.instance, row.method, row.optimum) for row in read_study("study.csv").rows] == [
        ("one.csv", "default", 5)
    ]


def test_problems_with_every_feature_get_their_rows(tmp_path):
    problems = {f"tiny {seed}": tiny_with_features(seed) for seed in range(12)}
    problems["shared"] = TOWN.replace(shared_budgets=[SharedBudget([[1], [1]], 5)])
    problems["infeasible"] = TOWN.replace(regions=[NORTH.replace(min_count=1), SOUTH])
    problems["unbounded"] = Problem([1], [Region([[0]], [1], [1])])
    study = run_study(Grid(instances=problems, heuristics=equal, radii=2), tmp_path / "study.csv")
    assert read_study(tmp_path / "study.csv") == study
    for row in study.rows:
        assert bool(row.note) == (row.paper_delivered is None and row.heuristic_value is None)
        if row.instance == "unbounded":
            assert row.default_status == "failed" and "max_count" in row.default_note
        else:
            assert row.optimum == bilevel_optimum(problems[row.instance]).objective
    assert study.where(instance="shared", method="paper").rows[0].note
    assert "Left out as infeasible" in study.table()


def test_a_new_heuristic_or_seed_runs_against_the_saved_references(tmp_path, monkeypatch):
    first = run_study(on_town(lottery, seeds=2), tmp_path / "study.csv")
    monkeypatch.setattr(measure, "_shared_figures", None)
    wider = run_study(on_town(lottery, equal, seeds=3), tmp_path / "study.csv")
    assert wider.rows[:2] == first.rows
    assert [row.method_seed for row in wider.rows] == [0, 1, 2, None]


def test_a_later_heuristic_raises_the_best_value_of_earlier_rows(tmp_path, monkeypatch):
    poor = replace(solve(TOWN.replace(budget=[4])), status="feasible", bound=9.0)
    monkeypatch.setattr(measure, "timed_solve", lambda *arguments, **options: (poor, 1.0))
    file = tmp_path / "study.csv"
    assert run_study(on_town(equal, time_limit=0), file).scores()["equal"].gap == pytest.approx((0, 100 / 3))
    run_study(on_town(lambda problem: [0, 7], time_limit=0), file)
    assert read_study(file).scores()["equal"].gap == pytest.approx((25, 100 / 3))
    assert file.read_text().count(",8,no,") == 2


def test_a_value_above_the_solvers_bound_ends_the_study(monkeypatch):
    boastful = solve(TOWN.replace(budget=[4]))
    monkeypatch.setattr(measure, "timed_solve", lambda *arguments, **options: (boastful, 1.0))
    with pytest.raises(WrongSolution, match="above the reference bound"):
        run_study(on_town(equal, time_limit=0))


def test_changed_code_or_data_is_not_mixed_with_saved_rows(folder, capsys):
    words = ["study", "--instances", "cases", "--heuristics", "mine.py:equal", "--no-paper", "--csv", "study.csv"]
    assert main(words) == 0
    saved = Path("study.csv").read_bytes()
    Path("mine.py").write_text(MINE.replace("// len(problem.regions)", "// 3"))
    write_problem(TOWN.replace(budget=[15]), "cases/a.json")
    assert main(words) == 2
    assert "--redo a.json equal" in capsys.readouterr().err
    assert Path("study.csv").read_bytes() == saved
    assert main([*words, "--redo", "a.json", "equal"]) == 0
    assert [row.heuristic_value for row in read_study("study.csv").rows] == [6, 3, 3]


def test_an_edit_does_not_reach_a_running_study(folder):
    grid = on_town("mine.py:equal")
    Path("mine.py").write_text("half written(")
    assert run_study(grid).rows[0].heuristic_value == 6


def test_names_stay_text_and_a_file_may_be_cut_anywhere(tmp_path):
    file, name = tmp_path / "study.csv", '=Łódź, "a|b" <i>'
    study = run_study(Grid(instances={name: TOWN}, heuristics={"_$x^$": equal, "007": equal}, paper=False), file)
    assert read_study(file) == study and study.rows[0].instance == name
    data = file.read_bytes()
    assert data.startswith(b"\xef\xbb\xbf") and b"'=" in data
    for end in range(data.rindex(b"\n", 0, -1), len(data) - 1):
        file.write_bytes(data[:end])
        assert read_study(file).rows == study.rows[:1]
    assert r"a\|b" in study.table(by="instance")
    assert "$" not in study._repr_markdown_()


def test_the_command_compares_in_parallel_and_draws(folder, capfd):
    words = "study --instances cases --heuristics mine.py:equal $x^$=mine.py:greedy --radii 2 --jobs 2 --csv study.csv"
    assert main(words.split()) == 0
    table = capfd.readouterr().out
    assert "thinking" not in table
    assert "Failed: $x^$ on a.json (and 2 more like it): the split hands out 20" in table
    assert main(["summary", "study.csv", "--plots", "plots"]) == 0
    assert len(list(Path("plots").iterdir())) == 6


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--heuristics equal", "file.py:function"),
        ("--heuristics absent.py:equal", "cannot read"),
        ("--heuristics absent:equal", "No module named"),
        ("--heuristics mine.py:equl", "it has equal, greedy"),
        ("--heuristics mine.py:equal mine.py:equal", "is taken"),
        ("--heuristics Default=mine.py:equal", "is taken"),
        ("--heuristics operator:add", "must take a problem"),
        ("--heuristics math:pi", "is a float"),
        ("--heuristic-time-limit 0", "above 0"),
        ("--instances absent", "does not exist"),
        ("--instances empty", "holds no problem file"),
        ("--instances cases mine.py", "mine.py"),
        ("--instances cases --redo c.json", "none of this study's"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(folder, words, message, capsys):
    Path("empty").mkdir()
    assert main(["study", *words.split(), "--csv", "study.csv"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("study.csv").exists()


def test_a_lambda_cannot_go_to_other_processes():
    with pytest.raises(OptionError, match="put it in a file"):
        run_study(on_town(lambda problem: [0, 7]), jobs=2)


def test_a_file_of_version_1_takes_a_heuristic_and_keeps_its_rows(tmp_path):
    file = shutil.copy(TESTS / "release-0.1" / "study.csv", tmp_path)
    old = read_study(file)
    study = run_study(Grid("2x4x2", agreements="opposed", radii=[2, 3], seeds=1, heuristics=equal), file)
    assert Study(study.rows[:2]) == old and study.rows[2].heuristic_value <= study.rows[2].optimum == 247
    assert read_study(file) == study


def test_a_saved_file_of_version_2_opens_and_resumes(folder):
    shutil.copy(TESTS / "validation" / "study-version-2.csv", "study.csv")
    saved = read_study("study.csv")
    assert [(row.method, row.heuristic_value) for row in saved.rows[1:3]] == [("equal", 6), ("greedy", None)]
    assert run_study(version_2_grid(), "study.csv") == saved  # Rows measured again would have other times.
    Path("study.csv").write_text(Path("study.csv").read_text("utf-8-sig").replace("default_bound", "x"), "utf-8")
    with pytest.raises(DataError, match="'default_bound' is missing"):
        read_study("study.csv")


def version_2_grid():
    heuristics = ["mine.py:equal", "mine.py:greedy"]
    return Grid("2x4x2", agreements="opposed", radii=2, seeds=1, instances={"Łódź": TOWN}, heuristics=heuristics)

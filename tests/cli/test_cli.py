"""The command line, as a user and as a script sees it."""

import io
import json
import os
import shlex
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from analyst_data import SAVED_FORMS, TABLES, save_folder
from reference_data import REFERENCE, needs_reference

from bilevel_pyomo import Problem, Region, SolverError, read_problem, read_solution, whatif, write_mps, write_problem
from bilevel_pyomo.cli import main
from bilevel_pyomo.demo import demo_problem, template_problem, template_with_rules
from bilevel_pyomo.progress import COMPILING, COMPILING_NOTICE, Progress
from bilevel_pyomo.report import terminal
from bilevel_pyomo.transfer import solver
from validation.check import check_solution
from validation.optimum import bilevel_optimum


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds the template as `plan`; gives the exit code and both streams."""
    monkeypatch.chdir(tmp_path)
    write_problem(template_problem(), "plan")

    def run(line):
        code = main(shlex.split(line))
        out, err = capsys.readouterr()
        return code, out, err.replace(COMPILING_NOTICE + "\n", "")

    return run


def answer(result):
    assert result[0] == 0
    return json.loads(result[1], parse_constant=pytest.fail)


def test_the_demo_says_that_it_is_made_up_and_is_solved_truly(run):
    code, out, _ = run("demo -o demo.json")
    assert code == 0 and "made-up" in out and "Proved optimal" in out and "Yarrow Coast" in out
    solution = read_solution("demo.json")
    assert (len(solution.regions), len(solution.problem.resources)) == (24, 3)
    check_solution(demo_problem(), solution)


@pytest.mark.parametrize("name", ["new.xlsx", "new", "new.json"])
def test_a_template_solves_and_is_never_replaced(run, name):
    assert run(f"template {name}")[0] == 0
    result = answer(run(f"solve {name} --json --tee --method exact --threads 1 --time-limit 20"))
    optimum = bilevel_optimum(template_problem()).objective
    assert (result["status"], result["objective"], result["bound"]) == ("optimal", optimum, optimum)
    assert [(region["name"], len(region["transfer"]), len(region["program"])) for region in result["regions"]] == [
        ("North", 2, 4), ("Lakeside", 2, 4), ("Old Town", 2, 4),
    ]  # fmt: skip
    assert run(f"template {name} --demo")[0] == 2 and read_problem(name) == template_problem()


def test_the_template_shows_the_rules(run, tmp_path):
    assert run("template empty")[0] == run("template filled.xlsx --rules")[0] == 0
    headers = {name for file in tmp_path.glob("empty/*") for name in file.read_text().splitlines()[0].split(",")}
    assert {"step", "one_of", "requires", "population", "group", "max_money_per_head"} <= headers
    assert (tmp_path / "empty" / "groups.csv").exists() and read_problem("filled.xlsx") == template_with_rules()
    assert answer(run("solve filled.xlsx --json"))["objective"] == bilevel_optimum(template_with_rules()).objective


def test_a_step_gives_round_transfers_and_ends_the_warning(run):
    assert "--step" in answer(run("solve plan --json"))["warnings"][0]
    stepped = answer(run("solve plan --step money=100,000 --decimal point --json"))
    assert all(region["transfer"][0] % 100_000 == 0 for region in stepped["regions"]) and not stepped["warnings"]
    assert stepped["objective"] == solver.solve(template_problem().replace(step=[100_000, 0])).objective


def test_options_reach_the_solver(run):
    result = answer(
        run("solve plan --json --method paper --no-verify --radius 2 --metric linf --tie-break pessimistic")
    )
    expected = solver.solve(template_problem(), method="paper", verify=False, radius=2, metric="linf")
    assert (result["status"], result["tie_break"], result["claimed"]) == ("unverified", "pessimistic", expected.claimed)


def test_an_infeasible_problem_is_an_answer(run):
    write_problem(Problem([1], [Region([[1]], 1, 1, floor=2)]), "short.json")
    result = answer(run("solve short.json --json"))
    assert (result["status"], result["objective"], result["regions"]) == ("infeasible", None, [])
    assert "No comparison is possible" in run("what-if short.json -o a.html")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve absent.json", "does not exist"),
        ("solve absent.mps", "absent.mps"),
        ("solve ''", "empty"),
        ("solve plan/measures.csv", "give their folder"),
        ("solve", "PATH"),
        ("sovle plan", "invalid choice"),
        ("solve plan --fast", "--fast"),
        ("solve plan --method best", "choose one of"),
        ("solve plan --time-limit -1", "0 or more"),
        ("solve plan --encoding klingon", "unknown"),
        ("solve plan --no-verify", "paper"),
        ("solve plan --column region", "NAME=HEADER"),
        ("solve plan --budget money=1 --budget money=2", "once"),
        ("solve endless.json --budget 5", "for tables"),
        ("solve plan -o a.pdf", ".html"),
        ("solve plan -o absent/a.html", "does not exist"),
        ("solve plan -o plan/../plan/measures.csv", "input"),
        ("solve endless.json -o ./endless.json", "input"),
        ("solve endless.json", "region 1"),
        ("solve plan --step 1000", "money=1000"),
        ("solve plan --step gold=1", "'money'"),
        ("solve plan --step money=unlimited", "give a number"),
        ("solve plan --step money=-5", "give a number"),
        ("solve plan --step money=100,000", "--decimal"),
        ("what-if plan --budgets 0.5", "percentages"),
        ("what-if plan --perturb 0.1", "percentage"),
        ("what-if plan --perturb 150", "percentage"),
        ("what-if plan --draws 0", "whole number"),
        ("what-if plan --reasons --resource gold", "'money'"),
        ("what-if plan --resource gold", "'money'"),
        ("what-if plan --split absent.csv", "absent.csv"),
        ("what-if plan --split allocation.csv", "allocation.csv: "),
        ("what-if plan --split allocation.csv -o .", "input"),
        ("what-if plan -o a.csv", "cannot hold"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, tmp_path, line, cause):
    write_problem(Problem([1], [Region([[0]], 1, 1)]), "endless.json")
    (tmp_path / "allocation.csv").write_text("region,money,crews\nNorth,-1,0\nLakeside,0,0\nOld Town,0,0\n")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize(("error", "code"), [(SolverError("no answer"), 1), (KeyboardInterrupt(), 130)])
def test_other_failures_have_their_own_codes(run, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(solver, "solve", fail)
    assert run("solve plan")[:2] == (code, "")


def test_a_file_that_fails_costs_neither_the_others_nor_the_answer(run):
    write_problem(Problem([1], [Region([[1]], 1, 1, name="bell\x07")]), "bell.json")
    code, out, err = run("solve bell.json -o a.xlsx -o a.json")
    assert code == 2 and "cannot hold" in err and "Proved optimal" in out
    assert read_solution("a.json").objective == 1


def test_notes_go_to_standard_error(run, tmp_path):
    result = run(f"solve {save_folder(tmp_path / 'pl', TABLES, **SAVED_FORMS['Polish Excel']).name} --json")
    assert answer(result)["regions"][0]["name"] == "Białołęka" and "cp1250" in result[2]


def test_what_if(run):
    best = answer(run("solve plan --json -o last.xlsx"))["objective"]
    split, curve = answer(run("what-if plan --json --split last.xlsx --budgets 50% 100 --resource money"))["what_if"]
    assert (split["difference"], split["proved"], split["worse"]["label"]) == (0, True, "last.xlsx")
    assert [level["budget"] for level in curve["levels"]] == [[900000, 30], [1800000, 30]]
    assert curve["levels"][0]["value"] < curve["levels"][1]["value"] == best
    everything = answer(run("what-if plan --json -o a.json -o a.html"))["what_if"]
    assert [entry["question"] for entry in everything] == ["split", "budgets", "ties", "delegation"]


def test_all_questions_in_one_run(run):
    flags = "--split equal --budgets 90% --ties --delegation --perturb 5% --draws 2 --fairness --points 2 --reasons"
    assert len({entry["question"] for entry in answer(run(f"what-if plan --json {flags}"))["what_if"]}) == 7


def test_a_bad_split_is_refused_before_solving(run, tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "solve", lambda *_, **__: pytest.fail("solved first"))
    (tmp_path / "old.csv").write_text("region,money,crews\nNorth,-1,0\nLakeside,1e6,0\nOld Town,1e6,0\n")
    code, _, err = run("what-if plan --split old.csv")
    assert code == 2 and "below its floor" in err


def test_the_questions_that_defend_a_plan(run, tmp_path):
    (tmp_path / "old.csv").write_text("region,money,crews\nNorth,1e6,9\nLakeside,1e6,9\nOld Town,1e6,9\n")
    line = "what-if plan --split old.csv --perturb 30 --draws 8 --seed 3 --reasons --resource crews"
    split, perturbed, reasons = answer(run(f"{line} --json -o a.xlsx -o a.html -o tables"))["what_if"]
    assert "3,000,000 of money" in split["breaches"][0] and len(split["by_region"]) == 3
    assert perturbed["values"] == list(whatif.perturb_values(template_problem(), 0.3, draws=8, seed=3).values)
    assert reasons["resource"] == "crews" and all(region["proved"] for region in reasons["regions"])
    shown = run(line)[1]
    assert all(words in shown for words in ("not allowed now", "Which regions switch", "proved next", "Do not round"))


def test_ctrl_c_ends_all_questions_and_keeps_the_answer(run, monkeypatch):
    stopped = replace(solver.solve(template_problem()), status="feasible", stopped_by="interrupt")
    monkeypatch.setattr(solver, "solve", lambda *_, **__: stopped)
    result = run("what-if plan --json")
    assert "what_if" not in answer(result) and answer(result)["objective"] == stopped.objective
    assert "interrupted" in result[2]


def test_a_transfer_problem_in_mps_files_has_regions(run):
    write_mps(template_problem(), "plan.mps")
    result = answer(run("solve plan.mps --json -o a.html -o a.xlsx"))
    assert (result["status"], len(result["regions"])) == ("optimal", 3)
    assert result["objective"] == -answer(run("solve plan --json"))["objective"]


@needs_reference
def test_reference_answers(run):
    for path, value in (("cities/warsaw-2023", 345753), ("general/moore90.mps", -22)):
        result = answer(run(f"solve {shlex.quote(str(REFERENCE / path))} --json"))
        assert (result["status"], result["objective"], result["bound"]) == ("optimal", value, value)


def test_compilation_is_announced_once(capsys):
    with terminal.watching(None) as on_progress:
        for phase in (COMPILING, "menus", COMPILING):
            on_progress(Progress(0, phase))
    assert capsys.readouterr() == ("", COMPILING_NOTICE + "\n")


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.watching(10) as on_progress:
        on_progress(Progress(5, "search", 1000, 1100))
        time.sleep(0.2)
    assert "value 1,000   gap 10%" in screen.getvalue()


def test_a_whole_process_under_an_ascii_locale(tmp_path):
    command = [sys.executable, "-m", "bilevel_pyomo", "solve", str(save_folder(tmp_path))]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert result.returncode == 0 and r"Bia\u0142o\u0142\u0119ka" in result.stdout


def test_one_table_with_its_own_headers(run, tmp_path):
    (tmp_path / "list.csv").write_text("Area;Project;Votes;Cost\nA;x;5;40\n;y;4;30\nB;z;6;50\nAll;;15;120\n")
    (tmp_path / "old.csv").write_text("Area,Granted\nA,50%\nB,50%\n")
    flags = "--column region=Area --column measure=Project --column region_value=Votes --column center_value=Votes"
    flags += " --column money=Cost --budget money=90 --json"
    assert "max_count" in " ".join(answer(run(f"solve list.csv {flags}"))["notes"])
    result = answer(
        run(f"what-if list.csv {flags} --max-count 1 --split old.csv --column money=Granted --percent-of-budget")
    )
    assert (result["objective"], result["what_if"][0]["difference"]) == (11, 6)


def test_each_bad_cell_gets_a_line(run, tmp_path):
    (tmp_path / "plan" / "budget.csv").write_text("resource,amount\nmoney,much\ncrews,few\n")
    code, _, err = run("solve plan")
    assert (code, err.count("error:"), err.count("\n")) == (2, 1, 3) and "'much'" in err and "'few'" in err

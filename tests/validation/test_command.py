"""``python -m validation``, with the benchmarks as smoke runs."""

from dataclasses import replace

import pytest
from reference_data import REFERENCE, needs_reference

from bilevel_pyomo.formats.files import write_problem, write_solution
from bilevel_pyomo.transfer.solver import solve
from validation.benchmarks.harness import at_least, at_most, report
from validation.cli import main
from validation.generators import ray_loses_half


def test_a_study_writes_its_file_table_and_plots(tmp_path, capsys):
    file, plots = tmp_path / "study.csv", tmp_path / "plots"
    assert main(["study", "--sizes", "2x4x2", "--seeds", "1", "--csv", str(file)]) == 0
    table = capsys.readouterr().out
    assert "local maxima" in table
    assert main(["summary", str(file), "--plots", str(plots)]) == 0
    assert capsys.readouterr().out == table
    assert {path.stem for path in plots.iterdir()} == {"gap-by-cause", "gap-against-radius", "time-against-size"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("study --sizes big", "5x10x2"),
        ("study --by colour", "no column 'colour'"),
        ("study --jobs 0", "jobs is 0"),
        ("study --csv absent/study.csv", "does not exist"),
        ("summary absent.csv", "cannot read"),
        ("benchmark small", "--reference"),
        ("benchmark small --reference .", "no folder 'small'"),
    ],
)
def test_bad_input_gets_one_message_and_code_2(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_check_tells_a_false_claim_of_optimality(tmp_path, capsys):
    file, solution = tmp_path / "solution.json", solve(ray_loses_half(), method="paper")
    write_solution(solution, file)
    assert main(["check", str(file), "--optimum", "60"]) == 0
    assert "The optimum is 2." in capsys.readouterr().out
    write_solution(replace(solution, status="optimal", bound=1.0), file)
    assert main(["check", str(file), "--optimum", "60"]) == 1
    assert "below the feasible value 2" in capsys.readouterr().err


def test_a_missed_target_is_shown_as_missed():
    met, missed = report([at_most("gap", 1, 2), at_least("speed", 1, 2)]).splitlines()[2:]
    assert met.endswith("| yes |")
    assert missed.endswith("| NO  |")


@pytest.mark.parametrize(("known", "code"), [(2, 0), (1, 1), (3, 1)])
@pytest.mark.parametrize("name", ["small", "small-exact"])
def test_a_benchmark_fails_on_an_answer_that_contradicts_the_known_value(name, known, code, tmp_path):
    (tmp_path / "small").mkdir()
    write_problem(ray_loses_half(), tmp_path / "small" / "half.json")
    (tmp_path / "small" / "values.csv").write_text(f"instance,optimistic,pessimistic\nhalf,{known},{known}\n")
    assert main(["benchmark", name, "--reference", str(tmp_path)]) == code


@pytest.mark.parametrize(
    "name", ["reading", "mibs", *(pytest.param(n, marks=needs_reference) for n in ("local-search", "mknap1", "mmkp"))]
)
def test_a_quick_benchmark_prints_its_targets(name, capsys):
    assert main(["benchmark", name, "--quick", "--reference", str(REFERENCE)]) == 0
    assert "| Target" in capsys.readouterr().out

"""``python -m validation``, with the benchmarks as smoke runs."""

from dataclasses import replace

import pytest
from general_models import model_b
from reference_data import REFERENCE, needs_reference

from bilevel_pyomo import write_problem, write_solution
from bilevel_pyomo.formats.mps import write_linear
from bilevel_pyomo.transfer.solver import solve
from validation.benchmarks import BENCHMARKS
from validation.benchmarks.general import shifted_ratio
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
        ("benchmark cities", "--reference"),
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


def test_all_skips_what_needs_absent_instances(capsys, monkeypatch):
    monkeypatch.setattr("validation.cli.BENCHMARKS", {name: BENCHMARKS[name] for name in ("cities", "small")})
    assert main(["benchmark", "all", "--quick"]) == 0
    skipped, run = capsys.readouterr().out.split("## ")[1:]
    assert "Skipped" in skipped and "1 of 1" in run


@pytest.mark.parametrize(("known", "code"), [(2, 0), (1, 1), (3, 1)])
@pytest.mark.parametrize("name", ["small", "small-exact"])
def test_a_benchmark_fails_on_an_answer_that_contradicts_the_known_value(name, known, code, tmp_path):
    (tmp_path / "small").mkdir()
    write_problem(ray_loses_half(), tmp_path / "small" / "half.json")
    (tmp_path / "small" / "values.csv").write_text(f"instance,optimistic,pessimistic\nhalf,{known},{known}\n")
    assert main(["benchmark", name, "--reference", str(tmp_path)]) == code


@pytest.mark.parametrize(("published", "code"), [(-22, 0), (-42, 1)])
def test_the_general_benchmark_fails_on_a_wrong_optimum(published, code, tmp_path, capsys):
    (tmp_path / "general").mkdir()
    write_linear(model_b(), tmp_path / "general" / "b.mps")
    (tmp_path / "general" / "values.csv").write_text(f"instance,optimum\nb,{published}\n")
    assert main(["benchmark", "general", "--reference", str(tmp_path)]) == code
    assert ("1 of 1 proved" in capsys.readouterr().out) == (code == 0)


def test_times_are_compared_with_a_shift():
    assert shifted_ratio([7, 0], [0, 1]) == pytest.approx(2)


@pytest.mark.parametrize(
    "name", ["reading", "mibs", "small-exact", "large", "real-size", "policy", "sweep", "local-search"]
)
def test_a_quick_benchmark_needs_no_reference(name, capsys):
    assert main(["benchmark", name, "--quick"]) == 0
    assert "| Figure" in capsys.readouterr().out


@needs_reference
@pytest.mark.parametrize("name", ["local-search", "mknap1", "mmkp"])
def test_a_quick_benchmark_reads_the_reference(name, capsys):
    assert main(["benchmark", name, "--quick", "--reference", str(REFERENCE)]) == 0
    assert "| Figure" in capsys.readouterr().out

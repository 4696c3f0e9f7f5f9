"""What is written reads back the same, and files of each format version keep opening."""

import dataclasses
import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from analyst_data import EVERY_FIELD, EVERY_FIELD_SOLUTION, EVERY_RULE, TABLES_PROBLEM
from reference_data import REFERENCE, needs_reference, reference_problem

from bilevel_pyomo import (
    DataError,
    Problem,
    Region,
    Solution,
    read_problem,
    read_solution,
    write_problem,
    write_solution,
)
from bilevel_pyomo.formats.atomic import write_atomically
from bilevel_pyomo.formats.files import DataWarning

# Users have files like these. Never write them again: add a folder for a new version.
VERSION_1 = Path(__file__).parent / "version-1"
VERSION_2 = Path(__file__).parent / "version-2"
FORMS = ["plan.json", "plan.xlsx", "plan"]


def test_version_1_keeps_opening():
    assert read_problem(VERSION_1 / "problem.json") == EVERY_FIELD
    assert read_solution(VERSION_1 / "solution.json") == EVERY_FIELD_SOLUTION
    assert read_problem(VERSION_1 / "solution.json") == EVERY_FIELD
    assert read_problem(VERSION_1 / "tables") == TABLES_PROBLEM


def test_version_2_keeps_opening():
    for name in ("problem.json", "solution.json", "tables", "plan.xlsx"):
        assert read_problem(VERSION_2 / name) == EVERY_RULE
    assert read_solution(VERSION_2 / "solution.json").objective == 34


def test_version_1_is_written_where_it_suffices(tmp_path):
    write_solution(EVERY_FIELD_SOLUTION, tmp_path / "solution.json")
    write_problem(TABLES_PROBLEM, tmp_path / "tables")
    for file in (VERSION_1 / "solution.json", *VERSION_1.glob("tables/*")):
        assert (tmp_path / file.relative_to(VERSION_1)).read_text("utf-8") == file.read_text("utf-8")
    assert not (tmp_path / "tables" / "groups.csv").exists()
    write_problem(EVERY_FIELD.replace(step=1), tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_bytes())["version"] == 2


@pytest.mark.parametrize("name", FORMS)
def test_rules_round_trip_and_leave_nothing_behind(tmp_path, name):
    for problem in (EVERY_RULE, TABLES_PROBLEM):
        write_problem(problem, tmp_path / name)
        assert read_problem(tmp_path / name) == problem


def test_center_rows_round_trip(tmp_path):
    problem = read_problem(VERSION_2 / "center-rows.json")
    write_problem(problem, tmp_path / "rows.json")
    assert problem.center_rows and read_problem(tmp_path / "rows.json") == problem


def test_the_sample_leaves_no_field_at_its_default():
    """A field added later fails here until the sample, and so the round trip, covers it."""
    region, with_rows = EVERY_FIELD.regions[0], read_problem(VERSION_2 / "center-rows.json")
    bare = Region(np.zeros((2, 2)), 0, 0), Problem([0], [Region([[0]], 0, 0)]), Solution(TABLES_PROBLEM, "")
    samples = (region, EVERY_RULE.regions[0]), (EVERY_FIELD, EVERY_RULE, with_rows), (EVERY_FIELD_SOLUTION,)
    for fulls, default in zip(samples, bare, strict=True):
        unset = {key for key, value in vars(default).items() if all(repr(vars(f)[key]) == repr(value) for f in fulls)}
        assert unset <= {"maximized"}  # It is saved in place of its solution, not within it.


@pytest.mark.parametrize("solution", [EVERY_FIELD_SOLUTION, Solution(TABLES_PROBLEM, "infeasible")])
def test_solution_round_trip(tmp_path, solution):
    write_solution(solution, tmp_path / "a.json")
    again = read_solution(tmp_path / "a.json")
    assert (again, again.timings) == (solution, solution.timings)
    json.loads((tmp_path / "a.json").read_bytes(), parse_constant=pytest.fail)


@pytest.mark.filterwarnings("ignore:.*(there are no measures|is negative)")
@pytest.mark.parametrize("name", FORMS)
def test_any_floats_round_trip(tmp_path, name):
    rng = np.random.default_rng(5)
    numbers = lambda *shape: rng.normal(size=shape) * 10.0 ** rng.integers(-9, 13, shape)  # noqa: E731
    regions = [Region(numbers(2, n), numbers(n), numbers(n), own=numbers(2), min_count=1) for n in (5, 0, 30)]
    problem = Problem([1.234, np.inf], regions)
    write_problem(problem, tmp_path / name)
    assert read_problem(tmp_path / name) == problem


@pytest.mark.filterwarnings("ignore:.*named like the error")
@pytest.mark.parametrize("name", FORMS)
def test_names_that_look_like_formulas_or_numbers_stay_text(tmp_path, name):
    names = ["=1+1", "+48", "-x", "@home", "'=quoted", "'t Hoekje", "007", "1e5", "#N/A"]
    problem = Problem([1], [Region(np.ones((1, len(names))), 1, 1, name="=A1", measures=names)], resources=["-r"])
    write_problem(problem, tmp_path / name)
    assert read_problem(tmp_path / name) == problem
    if name == "plan.xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / name)["measures"]["B"]} == {"s"}
    if name == "plan":
        assert "\n'=A1,'=1+1," in (tmp_path / "plan" / "measures.csv").read_text()


@pytest.mark.parametrize("name", FORMS[1:])
def test_names_that_look_like_units_or_marks_are_kept(tmp_path, name):
    resources = ["land (%)", "money (mln)", "money (2027)", "money", "crews, own"]
    places = ["-", '"', "St. John's", "St. John’s", "North*", "North"]
    regions = [Region(np.full((5, 1), 2), 1, 1, own=1, cap=9, name=place) for place in places]
    write_problem(problem := Problem([40] * 5, regions, resources=resources), tmp_path / name)
    assert read_problem(tmp_path / name) == problem


@pytest.mark.parametrize("name", FORMS[1:])
def test_tables_refuse_what_they_cannot_hold(tmp_path, name):
    with pytest.raises(DataError, match="shared budgets or a constant or private rows"):
        write_problem(EVERY_FIELD, tmp_path / name)
    for measures in (["a", "A"], ["a ", "b"]):
        with pytest.raises(DataError, match="would not read back"):
            write_problem(Problem([1], [Region([[1, 1]], 1, 1, measures=measures)]), tmp_path / name)
    assert os.listdir(tmp_path) == []
    with pytest.warns(DataWarning, match="name"):
        write_problem(TABLES_PROBLEM.replace(name="Plan"), tmp_path / name)


@needs_reference
def test_unversioned_reference_files():
    files = [*REFERENCE.glob("small/*.json"), *REFERENCE.glob("cities/*/problem.json")]
    assert [read_problem(file) for file in files] == [reference_problem(file) for file in files]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 3, "new": 1', "format version 3.*upgrade"),
        ('"floor"', '"flor"', r"regions\[0\] has the unknown key 'flor'; did you mean 'floor'"),
        ('"b": [10.5', '"b": [NaN', r"b\[0\] is NaN"),
        ('"b": [10.5', '"b": ["10.5"', "give a number"),
        ('"b": [10.5', '"b": [true', "give a number"),
        ('"b": [10.5', '"b": [-1', "must be 0 or more"),
        ('"c": [1, -1]', '"c": [1]', r"regions\[0\].*c \(center_value\) has 1 entries"),
        ('"c": [1, -1],', "", "lacks the key 'c'"),
        ('"c": [1, -1]', '"c": [1, -1], "c": [2, 2]', "'c' appears twice"),
        ('"c": [1, -1]', '"c": [1, -1', r"line \d+, column \d+"),
        ('"program": [1, 1]', '"program": [1, 1.5]', "whole number"),
        ('"program": []', '"program": [1]', "one for each measure"),
        ('"1/3"', '"1/0"', "no fraction"),
        ('"selected": 1', '"selected": 2', "index of a record"),
        ('"feasible"', '"good"', "status is .good.; give one of"),
        ('"pessimistic"', '"gloomy"', "tie_break is .gloomy."),
        ('"transfer": [2.3', '"transfer": ["inf"', "a finite number"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, old, new, cause):
    (tmp_path / "a.json").write_text((VERSION_1 / "solution.json").read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(DataError, match=f"a.json.*{cause}"):
        read_solution(tmp_path / "a.json")


@pytest.mark.parametrize("text", ["[]", "3", "null", "{}", '{"b": [1], "regions": [3]}', "[" * 100_000])
def test_json_of_another_shape(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    for read in (read_problem, read_solution):
        with pytest.raises(DataError, match=r"a\.json"):
            read(tmp_path / "a.json")


def test_a_problem_file_is_no_solution():
    with pytest.raises(DataError, match="is a 'bilevel-pyomo problem' file"):
        read_solution(VERSION_1 / "problem.json")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_solution(EVERY_FIELD_SOLUTION, tmp_path / "a.json")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(DataError, match="No space left"):
        write_solution(dataclasses.replace(EVERY_FIELD_SOLUTION, message="new"), tmp_path / "a.json")
    assert (os.listdir(tmp_path), read_solution(tmp_path / "a.json")) == (["a.json"], EVERY_FIELD_SOLUTION)


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_write_keeps_links_and_permissions(tmp_path):
    (tmp_path / "real").touch(mode=0o600)
    (tmp_path / "link").symlink_to("real")
    write_atomically(tmp_path / "link", b"new")
    assert ((tmp_path / "real").read_bytes(), (tmp_path / "real").stat().st_mode & 0o777) == (b"new", 0o600)

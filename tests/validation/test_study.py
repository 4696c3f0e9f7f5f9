import subprocess
import sys
import time
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

from bilevel_pyomo.errors import DataError, LimitError, OptionError
from validation.generators import generate
from validation.optimum import bilevel_optimum
from validation.ray import ray_optimum
from validation.study import Grid, Study, read_study, run_study
from validation.study.plots import plot_gap_against_radius, plot_gap_by_cause, plot_time_against_size

GRID = Grid(sizes=["3x5x1", "3x5x2"], agreements=["opposed"], radii=[2, 3], seeds=2)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.csv"
    return run_study(GRID, path), path.read_text()


@pytest.fixture
def study(finished):
    return finished[0]


@pytest.fixture
def saved(finished, tmp_path):
    (tmp_path / "study.csv").write_text(finished[1])
    return tmp_path / "study.csv"


def untimed(study):
    return [replace(row, exact_seconds=0, default_seconds=0, paper_seconds=0) for row in study.rows]


def test_the_references_are_exact_and_the_causes_add_up(study):
    assert len(study.rows) == 8
    for row in study.where(radius=3).rows:
        problem = generate(row.regions, row.measures, row.resources, row.kind, row.agreement, row.seed)
        assert row.proved
        assert row.optimum == row.default_value == bilevel_optimum(problem).objective
        assert row.ray_optimum == ray_optimum(problem).objective
        assert sum(row.gap_by_cause) == pytest.approx(row.paper_gap)
        assert (row.gap_by_cause[0] == 0) == (row.resources == 1)


def test_the_file_round_trips(study, saved):
    assert read_study(saved) == study


@pytest.mark.parametrize(("cut", "whole_rows"), [(0, 8), (1, 8), (2, 7), (3, 7), (40, 7)])
def test_resuming_keeps_whole_rows_and_measures_the_rest(study, saved, cut, whole_rows):
    saved.write_bytes(saved.read_bytes()[: -cut or None])
    done = []
    resumed = run_study(GRID, saved, progress=lambda count, total: done.append((count, total)))
    assert (done[0], done[-1]) == ((whole_rows, 8), (8, 8))
    assert resumed.rows[:whole_rows] == study.rows[:whole_rows]
    assert untimed(resumed) == untimed(study)
    assert read_study(saved) == resumed


def test_another_grid_adds_to_the_file(study, saved):
    assert len(run_study(replace(GRID, radii=[4], seeds=1), saved).rows) == 2
    assert read_study(saved).rows[:-2] == study.rows


def test_a_killed_parallel_study_resumes(study, tmp_path):
    path = tmp_path / "study.csv"
    words = "--sizes 3x5x1 3x5x2 --agreements opposed --radii 2 3 --seeds 500 --jobs 2 --csv"
    with subprocess.Popen([sys.executable, "-m", "validation", *words.split(), path], stdout=subprocess.PIPE) as run:
        while run.poll() is None and (not path.exists() or path.read_bytes().count(b"\n") < 4):
            time.sleep(0.01)
        run.kill()
        run.communicate(timeout=60)  # The pipe closes only when the workers have ended too.
    assert 3 <= len(read_study(path).rows) < 2000
    assert untimed(run_study(GRID, path)) == untimed(study)


def test_an_unproved_reference_is_marked(study, tmp_path):
    hurried = run_study(replace(GRID, seeds=1, time_limit=0), tmp_path / "study.csv")
    assert read_study(tmp_path / "study.csv") == hurried
    for row, exact in zip(hurried.rows, study.rows, strict=False):
        assert not row.optimum_proved
        assert row.optimum <= exact.optimum <= row.optimum_bound
    assert "1*" in hurried.table()
    assert "*" not in study.table()
    assert "not proved" in plot_gap_against_radius(hurried, Figure().subplots()).get_xlabel()


def test_a_neighborhood_past_the_limit_is_noted():
    study = run_study(
        Grid(sizes="1x12x3", kinds="unbounded", agreements="aligned", radii=30, metrics="linf", seeds=1, time_limit=0)
    )
    assert study.rows[0].paper_gap is None
    assert "radius" in study.rows[0].note
    assert "refused 1 of 1" in study.table()


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: ("My study\n\n" + text.upper().replace(",", " , ") + ",,,\n").encode(),
    ],
)
def test_a_file_saved_again_by_a_spreadsheet_reads_the_same(study, saved, resave):
    saved.write_bytes(resave(saved.read_text()))
    assert run_study(GRID, saved) == read_study(saved) == study


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "name,amount\nmoney,5\n", "not a study's file"),
        (lambda text: text.replace("ray_optimum", "ray", 1), "'ray_optimum' is missing"),
        (lambda text: text.replace("format", "format,remarks", 1), "remarks.*added column"),
        (lambda text: text.replace("binary,opposed,0", "binary,opposed,zero", 1), "row 2, column 6 .seed"),
        (lambda text: text.replace("\n3,", '\n"3.5",', 1), "row 2, column 1 .regions"),
        (lambda text: text.replace(",2\n", ",3\n", 1), "row 2.*only formats 1 to 2"),
        (lambda text: text.replace(",l1,", ",,", 1), "row 2, column 9 .metric.*empty"),
    ],
)
def test_a_foreign_or_damaged_file_is_left_as_it_is(saved, damage, message):
    saved.write_text(text := damage(saved.read_text()))
    with pytest.raises(DataError, match=message):
        run_study(GRID, saved)
    assert saved.read_text() == text


@pytest.mark.parametrize(
    "changes",
    [{"sizes": ["5x8"]}, {"sizes": []}, {"kinds": ["real"]}, {"radii": [1]}, {"seeds": 0}, {"time_limit": -1}],
)
def test_a_bad_grid_is_refused(changes):
    with pytest.raises(OptionError):
        Grid(**changes)


@pytest.mark.parametrize("changes", [{"seeds": 10**9}, {"sizes": "100000x1000x5"}])
def test_a_huge_grid_is_refused(changes):
    with pytest.raises(LimitError):
        Grid(**changes)


def test_plots_draw_the_study_on_the_given_axes(study):
    by_cause, by_radius, by_size = Figure().subplots(3)
    assert plot_gap_by_cause(study, by_cause) is by_cause
    assert plot_gap_against_radius(study, by_radius) is by_radius
    assert plot_time_against_size(study, by_size) is by_size
    two_resources = study.where(resources=2)
    assert by_cause.containers[-1][1].get_height() == pytest.approx(two_resources.mean(lambda row: row.paper_gap))
    assert by_radius.lines[1].get_ydata()[1] == two_resources.where(radius=3).mean(lambda row: row.paper_gap)
    assert [label.get_text() for label in by_size.get_xticklabels()] == ["3x5x1", "3x5x2"]
    with pytest.raises(DataError, match="no rows"):
        plot_gap_by_cause(Study(()))

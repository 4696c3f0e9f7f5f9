"""MPS and AUX files: every dialect, the errors, and the round trip."""

import gzip
import os
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from general_models import INF, KINDS, LEADER, model_b, random_interdiction, random_model, solve

from bilevel_pyomo import DataError, ModelError, Problem, Region, read_mps, write_mps
from bilevel_pyomo.formats.mps import read_linear, write_linear
from validation.benchmarks.mibs import run_mibs

MIBS = os.environ.get("BILEVEL_MIBS")
needs_mibs = pytest.mark.skipif(not MIBS, reason="BILEVEL_MIBS does not name a mibs binary")

MPS = """\
NAME          model b
* The objective is not the first row.
ROWS
 L  r1
 N  cost
 L  r2
 L  r3
 G  r4
COLUMNS
    m         'MARKER'                 'INTORG'
    x         r1        -25            r2        1
    x         r3        2              r4        2
    x         cost      -1
    y         r1        20             r2        2
    y         r3        -1             r4        10
    y         cost      -10
    m         'MARKER'                 'INTEND'
RHS
    b         r1        30             r2        10
    b         r3        15             r4        15
BOUNDS
 UP bound     x         10
 UP bound     y         5
ENDATA
"""
AUX = "N 1\nM 4\nLC 1\nLR 0\nLR 1\nLR 2\nLR 3\nLO 1\nOS 1\n"
NAMED = "@NUMVARS\n1\n@NUMCONSTRS\n4\n@VARSBEGIN\ny 1.\n@VARSEND\n@CONSTRSBEGIN\nr1\nr2\nr3\nr4\n@CONSTRSEND\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(mps=MPS, aux=AUX, encoding="utf-8"):
        (tmp_path / "b.mps").write_bytes(mps.encode(encoding))
        (tmp_path / "b.aux").write_bytes(aux.encode(encoding))
        return read_linear(tmp_path / "b.mps")

    return save_and_read


@pytest.mark.parametrize(
    "aux",
    [
        AUX,
        AUX.replace("\n", " "),
        AUX.replace("LO 1", "LO -1").replace("OS 1", "OS -1"),
        "N 1 M 4 LC y LR r1 LR r2 LR r3 LR r4 LO 1 OS 1",
        "N 1\nM 4\nOS 1\n@VARSBEGIN\ny 1\n@CONSTSBEGIN\nr1\nr2\nr3\nr4\n",
        "N 1 M 4 @VARSBEGIN y -1 @CONSTRBEGIN r1 r2 r3 r4 OS -1",
        NAMED + "@NAME\nModel B of the book\n@MPS\nold name.mps\n",
        NAMED.replace("y 1.", "y -1").replace("@NUMCONSTRS", "@NUMCONSTR") + "@OBJSENSE\nMAX\n",
        NAMED.replace("y 1.", "y -1") + "@OBJESENSE\nMAX\n@LP\nb.lp\n",
    ],
)
def test_aux_dialects(read, aux):
    assert solve(read(aux=aux)).values == (2, 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", " \n\n"])
def test_saved_forms(read, encoding, newline):
    assert solve(read(MPS.replace("\n", newline), NAMED.replace("\n", newline), encoding)).objective == -22


def test_fixed_columns_allow_spaces_in_names(read):
    linear = read(MPS.replace("x    ", "my x ").replace("r1   ", "r 1  ").replace("r1\n", "r 1\n"))
    assert (linear.column_names, solve(linear).objective) == (["my x", "y"], -22)


def numbers_of(linear):
    arrays = (linear.lower, linear.upper, linear.integer, linear.row_lower, linear.row_upper, linear.coefficients)
    return [array.tolist() for array in (*arrays, linear.columns, linear.objective.coefficients)]


def with_comments(mark, start=0):
    return "".join(f"{line:{start}} {mark}r1 7 r2 8\n" for line in MPS.splitlines())


CONTINUED = MPS.replace("x         r3", "          r3").replace("y         cost", "          cost")
DIALECTS = {
    "wide lines": MPS.replace("\n    x         r3", " r3").replace("\n    b         r3", " r3"),
    "wide lines without a set name": MPS.replace("\n    b         r3", " r3").replace(" b  ", ""),
    "dollar comments": with_comments("$ "),
    "dollar comments without a space": with_comments("$"),
    "star comments": with_comments("*"),
    "whole lines of comment": MPS.replace("\n", "\n$ r1 r2\n    $note\n  * r1 3\n"),
    "names with a dollar": MPS.replace(" r", " $r").replace(" x ", " $x ").replace(" b ", " $b "),
    "a blank name repeats the column": CONTINUED,
    "the same with comments": CONTINUED.replace(
        "cost      -10", f"{'cost      -10':25}$ a long remark about r1 and r2 and the rest"
    ),
    "numbered cards": "".join(f"{line:72}{number:08}\n" for number, line in enumerate(MPS.splitlines())),
    "a late sense": MPS.replace("ENDATA", "OBJSENSE MIN\nENDATA"),
    "branching priorities": MPS + "IMPORTANCES\nx 2\n",
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_mps_dialects(read, dialect):
    assert DIALECTS[dialect] != MPS
    assert numbers_of(read(DIALECTS[dialect])) == numbers_of(read())


def test_wide_ranges(read):
    linear = read(MPS.replace("BOUNDS", "RANGES\n s r1 5 r2 6 r3 7 r4 8\nBOUNDS"))
    assert (linear.row_upper - linear.row_lower).tolist() == [5, 6, 7, 8]


def test_a_misspelled_row_with_a_dollar_is_no_comment(read):
    with pytest.raises(DataError, match=r"the row '\$r5' is unknown"):
        read(DIALECTS["names with a dollar"].replace("$r4        2", "$r5        2"))


def test_an_error_in_the_fixed_layout_is_named_as_such(read):
    with pytest.raises(DataError, match="line 23: the column 'z' is unknown"):
        read(CONTINUED.replace("bound     y", "bound     z"))


def test_a_sense_in_a_comment_draws_a_note(read):
    with pytest.warns(UserWarning, match="add OBJSENSE MAX"):
        assert not read("*SENSE:Maximize\n" + MPS).objective.maximize


def test_compressed_file_and_other_aux(tmp_path):
    (tmp_path / "b.mps.gz").write_bytes(gzip.compress(MPS.encode()))
    with pytest.raises(DataError, match=r"needs b.aux beside it"):
        read_linear(tmp_path / "b.mps.gz")
    (tmp_path / "other").write_text(AUX)
    assert solve(read_linear(tmp_path / "b.mps.gz", aux=tmp_path / "other")).objective == -22


def test_sense_constant_and_ranges(read):
    text = MPS.replace("ROWS", "OBJSENSE\n    MAX\nROWS").replace(" L  r3", " E  r3").replace(" L  r2", " E  r2")
    linear = read(text.replace("BOUNDS", " b cost 4\nRANGES\n s r1 5 r2 -6\n s r3 7 r4 -8\nBOUNDS"))
    assert (linear.objective.maximize, linear.objective.constant) == (True, -4)
    assert (linear.row_lower.tolist(), linear.row_upper.tolist()) == ([25, 4, 15, 15], [30, 10, 22, 23])


@pytest.mark.parametrize(
    ("line", "bounds"),
    [
        ("", (0, 1)),
        (" LO bound x 2", (2, INF)),
        (" UP bound x -2", (-INF, -2)),
        (" UI bound x 1e+30", (0, INF)),
        (" FX x 1.5D1", (15, 15)),
        (" FR bound x", (-INF, INF)),
        (" MI x", (-INF, INF)),
        (" PL bound x", (0, INF)),
        (" BV bound x 1.", (0, 1)),
    ],
)
def test_bounds(read, line, bounds):
    linear = read(MPS.replace(" UP bound     x         10", line))
    assert (linear.lower[0], linear.upper[0]) == bounds


def test_interdiction(read):
    mps = "ROWS\n N v\n L w\nCOLUMNS\n a v -5 w 2\n b v -4 w 2\nRHS\n w 4\nBOUNDS\n UI a 2\n BV b\nENDATA"
    solution = solve(read(mps, "N 2 M 3 LC 2 LC 3 LR 1 LR 2 LR 3 LO -5 LO -4 OS 1 IC 3 IC 2 IB 4"))
    assert (solution.objective, solution.values) == (4, (1, 0, 0, 1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA", "", "without ENDATA"),
        ("ENDATA", "ENDATA\nROWS", "follows ENDATA"),
        ("BOUNDS", "QUADOBJ", "line 21: the section 'QUADOBJ' is unknown"),
        ("BOUNDS", "QSECTION cost", "line 21: the section 'QSECTION' is unknown"),
        ("r4        15", "r4 15 r1", "line 20: .* 'b' is unknown"),
        ("x         cost", "x         cots", "line 13: the row 'cots' is unknown"),
        ("bound     y", "bound     z", "line 23: the column 'z' is unknown"),
        (" UP bound     y", " SC bound     y", "'SC' is not supported"),
        ("bound     y", "other     y", "two sets"),
        ("-10", "-1,0", "'-1,0' is not a number"),
        ("r4        15", "r4 1e30", "line 20: the row 'r4' would have to be infinite"),
        ("y         5", "y -inf", "line 23: the column 'y' would have to be infinite"),
        ("COLUMNS\n", "COLUMNS\n MARKER\n", "line 10: a line of COLUMNS needs"),
        ("-10", "nan", "'nan' is not a number"),
        (" L  r3", " L  r2", "'r2' is declared twice"),
        ("y         cost", "y         r1  ", "in row 'r1' twice"),
        ("OS 1", "OZ 1", "b.aux, line 9: the keyword 'OZ' is unknown"),
        ("OS 1", "OS 2", "the sense '2' is unknown"),
        ("OS 1", "OS", "cut short"),
        ("OS 1", "OS 1 OS -1", "given twice"),
        ("OS 1", "IB 3", "both IC and IB"),
        ("LC 1", "LC z", "line 3: the MPS file has no column 'z'"),
        ("LR 3", "LR 4", "no row '4'"),
        ("LR 3", "LR cost", "no row 'cost'"),
        ("LR 3", "LR 2", "listed twice"),
        ("LR 3\n", "", "announces 4 rows .* lists 3"),
        ("LO 1\n", "", "1 columns but 0 costs"),
    ],
)
def test_errors_name_the_place(read, old, new, message):
    with pytest.raises(DataError, match=message):
        read(MPS.replace(old, new), AUX.replace(old, new))


def minimized(linear):
    objective = solve(linear).objective
    return -objective if objective is not None and linear.objective.maximize else objective


@pytest.mark.parametrize("kind", KINDS)
def test_round_trip(tmp_path, kind):
    for seed in range(8):
        linear = random_model(seed, kind)
        write_linear(linear, tmp_path / "m.mps")
        assert solve(read_linear(tmp_path / "m.mps")).objective == pytest.approx(minimized(linear)), seed


def test_any_names_and_numbers_survive(tmp_path):
    names = {"column_names": ["Łódź x['a b']", "Łódź x['a\tb']"], "row_names": ["@r", "* r", "", "RHS"]}
    linear = replace(model_b(), **names, upper=np.array([0.1 + 10.2, INF]), lower=np.array([-INF, 1e-17]))
    write_linear(linear, tmp_path / "m.mps")
    again = read_linear(tmp_path / "m.mps")
    assert again.column_names == ["Łódź_x[_a_b_]", "Łódź_x[_a_b_]_2"]
    for field in ("lower", "upper", "integer", "coefficients", "row_lower", "row_upper", "row_owner"):
        assert np.array_equal(getattr(again, field), getattr(linear, field))


def test_a_transfer_problem_keeps_its_regions(tmp_path):
    regions = [Region([[2, 3]], [3, 5], [4, 1], max_count=2), Region([[1, 4]], [1, 5], [1, 9], max_count=1)]
    write_mps(Problem([6], regions), tmp_path / "t.mps")
    model = read_mps(tmp_path / "t.mps")
    pyo.assert_optimal_termination(pyo.SolverFactory("dirnbhd").solve(model))
    assert (len(model.follower), pyo.value(model.objective)) == (2, -13)


def test_what_cannot_be_written_leaves_no_file(tmp_path):
    linear = random_model(0, "two integer")
    with pytest.raises(ModelError, match="only independent followers"):
        write_linear(replace(linear, row_owner=np.zeros_like(linear.row_owner)), tmp_path / "m.mps")
    with pytest.raises(ModelError, match="no follower"):
        write_linear(replace(linear, column_owner=np.full(6, LEADER)), tmp_path / "m.mps")
    with pytest.raises(DataError, match=r"ends in \.mps"):
        write_linear(linear, tmp_path / "m.aux")
    assert not list(tmp_path.iterdir())


@needs_mibs
def test_mibs_agrees_on_what_is_written(tmp_path):
    for number, linear in enumerate([model_b(), model_b(integer_y=False), *map(random_interdiction, range(10))]):
        write_linear(linear, tmp_path / "m.mps")
        assert run_mibs(MIBS, tmp_path / "m.mps", tmp_path / "m.aux", 10)[:2] == (minimized(linear), True), number

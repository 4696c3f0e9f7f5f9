"""The general solver on instances with published optima, beside MibS."""

from __future__ import annotations

import contextlib
import csv
import math
import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from bilevel_pyomo.errors import DataError, SolverError
from bilevel_pyomo.formats.mps import read_linear, write_linear
from bilevel_pyomo.general.solver import solve_general
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock

from ..check import WrongSolution
from ..markdown import markdown_table
from .harness import plain
from .mibs import MibsResult, run_mibs

SHIFT_SECONDS = 1.0


def benchmark(reference: Path, mibs: Path | None, time_limit: float = 60) -> str:
    """A Markdown table for the instances in ``reference/general``, or in ``reference`` itself.

    Times are CPU seconds and include reading the files. A run that proves nothing counts at the time it took.
    """
    folder = reference / "general" if (reference / "general").is_dir() else reference
    if not (folder / "values.csv").is_file():
        raise DataError(f"{folder} has no values.csv; give a folder of MPS and AUX files with their optima")
    header = ["Instance", "Published", "Found", "Status", "CPU s", *(["MibS found", "MibS CPU s"] if mibs else [])]
    table, ours, theirs, proved = [], [], [], 0
    for known in csv.DictReader((folder / "values.csv").read_text().splitlines()):
        name, optimum = known["instance"], float(known["optimum"])
        path = packed if (packed := folder / f"{name}.mps.gz").is_file() else folder / f"{name}.mps"
        start = time.process_time()
        solution = solve_general(read_linear(path), Options(time_limit=time_limit), Clock(time_limit))
        ours.append(time.process_time() - start)
        status = solution.status
        if status == "optimal" and not math.isclose(solution.objective or 0.0, optimum, rel_tol=1e-7, abs_tol=1e-6):
            raise WrongSolution(f"{name}: {plain(solution.objective)} is called optimal, but {optimum:g} is published")
        proved += status == "optimal"
        table.append([name, plain(optimum), plain(solution.objective), status, f"{ours[-1]:.2f}"])
        if mibs:
            rival = _run_rival(mibs, path, time_limit)
            theirs.append(rival.seconds)
            table[-1] += [plain(rival.objective) + ("" if rival.proved else " (unproved)"), f"{rival.seconds:.2f}"]
    summary = f"{proved} of {len(ours)} proved at the published optimum, with a limit of {time_limit:g} s each."
    if theirs:
        summary += (
            f" Geometric mean of the times, each plus {SHIFT_SECONDS:g} s: "
            f"{shifted_ratio(ours, theirs):.2f} times that of MibS."
        )
    return f"{markdown_table(header, table)}\n\n{summary}"


def shifted_ratio(ours: Sequence[float], theirs: Sequence[float]) -> float:
    """The geometric mean of the ratios of the shifted times."""
    pairs = zip(ours, theirs, strict=True)
    return statistics.geometric_mean((mine + SHIFT_SECONDS) / (other + SHIFT_SECONDS) for mine, other in pairs)


def _run_rival(mibs: Path, path: Path, time_limit: float) -> MibsResult:
    """The original files show MibS an interdiction, so they come first; but it no longer reads some old dialects."""
    if path.suffix == ".mps":
        with contextlib.suppress(SolverError):
            return run_mibs(mibs, path, path.with_suffix(".aux"), time_limit)
    with tempfile.TemporaryDirectory() as folder:
        rewritten = Path(folder, "rewritten.mps")
        write_linear(read_linear(path), rewritten)
        return run_mibs(mibs, rewritten, rewritten.with_suffix(".aux"), time_limit)

"""Run a MibS binary on an MPS and an AUX file, and read its verdict."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bilevel_pyomo.errors import DataError, SolverError

_COST = re.compile(r"^Cost = (\S+)", re.MULTILINE)
_COMPLETE = ("Alps0208I", "Alps0202I")  # the log's codes for "search completed" and "infeasible"
_STARTED = "Alps0250I"


class MibsResult(NamedTuple):
    """``objective`` is the best value found, in the file's sense; ``proved`` without one means infeasible."""

    objective: float | None
    proved: bool
    seconds: float


def run_mibs(
    binary: str | Path,
    mps_path: str | Path,
    aux_path: str | Path,
    time_limit: float,
    extra_arguments: Sequence[str] = (),
) -> MibsResult:
    """Solve one instance. ``seconds`` is the CPU time of the whole process."""
    binary = Path(binary).absolute()
    command = [str(binary), "-Alps_instance", str(Path(mps_path).absolute())]
    command += ["-MibS_auxiliaryInfoFile", str(Path(aux_path).absolute()), "-Alps_timeLimit", str(time_limit)]
    # An install prefix keeps its shared libraries beside bin/.
    libraries = filter(None, (os.environ.get("LD_LIBRARY_PATH"), str(binary.parent.parent / "lib")))
    before = _child_seconds()
    try:
        with tempfile.TemporaryDirectory() as folder:
            run = subprocess.run(
                [*command, *extra_arguments],
                cwd=folder,
                env={**os.environ, "LD_LIBRARY_PATH": os.pathsep.join(libraries)},
                capture_output=True,
                text=True,
                errors="replace",
                timeout=2 * time_limit + 5,  # MibS looks at its clock only between nodes.
            )
    except subprocess.TimeoutExpired:
        return MibsResult(None, False, _child_seconds() - before)
    except OSError as error:
        raise DataError(f"cannot run {binary}: {error.strerror}; give the path of a mibs binary") from None
    seconds, log = _child_seconds() - before, run.stdout
    if _STARTED not in log:
        last_words = " ".join((log + run.stderr).strip().splitlines()[-3:])
        raise SolverError(f"MibS did not accept {mps_path}: {last_words}")
    cost = _COST.search(log)
    proved = run.returncode == 0 and any(code in log for code in _COMPLETE)
    return MibsResult(float(cost[1]) if cost else None, proved, seconds)


def _child_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system

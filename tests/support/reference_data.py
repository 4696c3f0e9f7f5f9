"""Instances with known answers, kept outside the project. Tests that need them skip when they are absent."""

import csv
import json
import os
from pathlib import Path

import pytest

from bilevel_pyomo import Problem, Region

REFERENCE = Path(os.environ.get("BILEVEL_REFERENCE", Path(__file__).parents[3] / "shared" / "reference"))
needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference instances are absent")


def known_values(folder):
    """The rows of a folder's values.csv; none when the folder is absent."""
    path = REFERENCE / folder / "values.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def reference_problem(relative_path):
    data = json.loads((REFERENCE / relative_path).read_text())
    regions = [
        Region(r["A"], r["d"], r["c"], own=r["g"], max_count=r.get("ub"), floor=r.get("floor"), cap=r.get("cap"))
        for r in data["regions"]
    ]
    return Problem(data["b"], regions)

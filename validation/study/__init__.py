"""Accuracy studies: the default, the published method and your heuristics against the optimum, on any instances."""

from .grid import Grid
from .instances import read_instances
from .results import Study
from .row import Row
from .run import run_study
from .storage import read_study

__all__ = ["Grid", "Row", "Study", "read_instances", "read_study", "run_study"]

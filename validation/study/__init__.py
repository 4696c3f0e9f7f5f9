"""Accuracy studies: the published method and the default against the exact optimum, over a grid of instances."""

from .grid import Grid
from .results import Row, Study
from .run import run_study
from .storage import read_study

__all__ = ["Grid", "Row", "Study", "read_study", "run_study"]

"""Linear bilevel problems as a pair of files: the MPS holds all columns and rows, the AUX names the follower's."""

from .files import read_linear, read_mps, write_linear, write_mps

__all__ = ["read_linear", "read_mps", "write_linear", "write_mps"]

"""The one-level problem in an MPS file."""

from __future__ import annotations

import math
from dataclasses import dataclass, field


@dataclass
class Column:
    integer: bool
    cost: float = 0.0
    lower: float | None = None
    upper: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """With the customary defaults: an integer column that has no bound at all is binary."""
        if self.integer and self.lower is None and self.upper is None:
            return 0.0, 1.0
        upper = math.inf if self.upper is None else self.upper
        return (-math.inf if upper < 0 else 0.0) if self.lower is None else self.lower, upper


@dataclass
class Row:
    kind: str
    entries: dict[str, float] = field(default_factory=dict)
    right_side: float | None = None
    span: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        side = self.right_side or 0.0
        if self.span is None:
            return -math.inf if self.kind == "L" else side, math.inf if self.kind == "G" else side
        downward = self.kind == "L" or (self.kind == "E" and self.span < 0)
        return (side - abs(self.span), side) if downward else (side, side + abs(self.span))


@dataclass
class MpsModel:
    """The file's one-level problem. ``rows`` leaves out the objective and the other free rows."""

    name: str = ""
    objective_name: str = ""
    maximize: bool = False
    constant: float = 0.0
    columns: dict[str, Column] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)

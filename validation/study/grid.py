"""What a study runs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import NamedTuple

from bilevel_pyomo.errors import LimitError, OptionError
from bilevel_pyomo.options import Options

from ..generators import AGREEMENTS, KINDS, require_choice

MOST_ROWS = 1_000_000
MOST_USES = 10_000_000


class Instance(NamedTuple):
    """The arguments of `generate`, and how the regions' ties fall."""

    regions: int
    measures: int
    resources: int
    kind: str
    agreement: str
    seed: int
    tie_break: str


class Neighborhood(NamedTuple):
    radius: int
    metric: str


@dataclass(frozen=True)
class Grid:
    """Every combination of the listed values is one row of the study.

    Parameters
    ----------
    sizes
        Regions, measures and resources, written as ``"5x10x2"``.
    seeds
        How many instances of each size, kind and agreement; their seeds count from 0.
    time_limit
        Seconds for each exact reference value. One that takes longer is marked as not proved.
    """

    sizes: Sequence[str] = ("5x8x1", "5x8x2", "5x8x3")
    kinds: Sequence[str] = ("binary",)
    agreements: Sequence[str] = AGREEMENTS
    radii: Sequence[int] = (2, 3, 4)
    metrics: Sequence[str] = ("l1",)
    seeds: int = 2
    tie_break: str = "optimistic"
    time_limit: float | None = 60

    def __post_init__(self) -> None:
        rows = self.seeds
        if not isinstance(rows, Integral) or rows < 1:
            raise OptionError(f"seeds is {self.seeds!r}; give the number of instances of each kind, 1 or more")
        for name in ("sizes", "kinds", "agreements", "radii", "metrics"):
            given = getattr(self, name)
            values = (given,) if isinstance(given, str | int) else tuple(given)
            if not values:
                raise OptionError(f"{name} is empty; give at least one value")
            object.__setattr__(self, name, values)
            rows *= len(values)
        if rows > MOST_ROWS:
            raise LimitError(f"the grid has {rows:,} rows, past the limit of {MOST_ROWS:,}; split the study")
        for kind, agreement in product(self.kinds, self.agreements):
            require_choice("kind", kind, KINDS)
            require_choice("agreement", agreement, AGREEMENTS)
        options = Options.of({"tie_break": self.tie_break, "time_limit": self.time_limit})
        object.__setattr__(self, "tie_break", options.tie_break)
        object.__setattr__(self, "time_limit", options.time_limit)
        self.instances()
        self.neighborhoods()

    def instances(self) -> list[Instance]:
        """Seed by seed, so that a study that was stopped still covers the whole grid."""
        cells = product(range(self.seeds), map(_parse_size, self.sizes), self.kinds, self.agreements)
        found = (Instance(*size, kind, agreement, seed, self.tie_break) for seed, size, kind, agreement in cells)
        return list(dict.fromkeys(found))

    def neighborhoods(self) -> list[Neighborhood]:
        checked = (Options.of({"radius": r, "metric": metric}) for metric in self.metrics for r in self.radii)
        return list(dict.fromkeys(Neighborhood(options.radius, options.metric) for options in checked))


def _parse_size(size: str) -> tuple[int, int, int]:
    match = re.fullmatch(r"\s*([1-9]\d{0,8})\s*[x×]\s*([1-9]\d{0,8})\s*[x×]\s*([1-9]\d{0,8})\s*", str(size).lower())
    if not match:
        raise OptionError(f"the size {size!r} is not regions x measures x resources; write it as in 5x10x2")
    regions, measures, resources = map(int, match.groups())
    if regions * measures * resources > MOST_USES:
        raise LimitError(f"the size {size} multiplies to more than {MOST_USES:,}; choose a smaller one")
    return regions, measures, resources

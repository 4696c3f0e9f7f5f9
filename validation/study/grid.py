"""What a study runs."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from numbers import Integral, Real

from bilevel_pyomo.errors import LimitError, OptionError
from bilevel_pyomo.options import Options
from bilevel_pyomo.problem import Problem

from ..generators import AGREEMENTS, KINDS, require_choice
from .heuristics import Functions, Heuristic, named_functions
from .instances import Instance, Sources, read_instances
from .names import DEFAULT, PAPER
from .row import Run

MOST_ROWS = 1_000_000
MOST_USES = 10_000_000
USUAL_SIZES = ("5x8x1", "5x8x2", "5x8x3")


@dataclass(frozen=True)
class Grid:
    """Every instance is a row of the study with each neighborhood of the published method, and with each heuristic.

    Parameters
    ----------
    sizes
        Regions, measures and resources of generated instances, written as ``"5x10x2"``.
        Default: three small sizes, or none beside your own ``instances``.
    seeds
        How many instances of each size, kind and agreement; their seeds count from 0.
        On your own instances, how often a heuristic with a parameter ``seed`` runs.
    time_limit
        Seconds for each exact reference value. One that takes longer is marked as not proved.
    instances
        Your own: a folder, files or problems, or a dictionary of them by name. See `read_instances`.
    heuristics
        Functions from a problem to transfers, or their places as ``"file.py:function"``, or a dictionary by name.
    paper
        Whether the published method runs.
    heuristic_time_limit
        Seconds on the wall clock for each call of a heuristic.
    """

    sizes: Sequence[str] | None = None
    kinds: Sequence[str] = ("binary",)
    agreements: Sequence[str] = AGREEMENTS
    radii: Sequence[int] = (2, 3, 4)
    metrics: Sequence[str] = ("l1",)
    seeds: int = 2
    tie_break: str = "optimistic"
    time_limit: float | None = 60
    instances: Sources = field(default=(), hash=False)
    heuristics: Functions = field(default=(), hash=False)
    paper: bool = True
    heuristic_time_limit: float | None = 60

    def __post_init__(self) -> None:
        if not isinstance(self.seeds, Integral) or self.seeds < 1:
            raise OptionError(f"seeds is {self.seeds!r}; give the number of instances of each kind, 1 or more")
        limit = self.heuristic_time_limit
        if limit is not None and not (isinstance(limit, Real) and limit > 0):
            raise OptionError(f"heuristic_time_limit is {limit!r}; give a number of seconds above 0")
        options = Options.of({"tie_break": self.tie_break, "time_limit": self.time_limit})
        self._set(tie_break=options.tie_break, time_limit=options.time_limit)
        self._set(instances=read_instances(self.instances), heuristics=named_functions(self.heuristics))
        if self.sizes is None:
            self._set(sizes=() if self.instances else USUAL_SIZES)
        for name in ("sizes", "kinds", "agreements", "radii", "metrics"):
            given = getattr(self, name)
            values = (given,) if isinstance(given, str | int) else tuple(given)
            if not values and not (name == "sizes" and self.instances):
                raise OptionError(f"{name} is empty; give at least one value")
            self._set(**{name: values})
        for kind, agreement in product(self.kinds, self.agreements):
            require_choice("kind", kind, KINDS)
            require_choice("agreement", agreement, AGREEMENTS)
        if (rows := self._row_count()) > MOST_ROWS:
            raise LimitError(f"the grid has {rows:,} rows, past the limit of {MOST_ROWS:,}; split the study")

    @cached_property
    def own_problems(self) -> dict[str, Problem]:
        return read_instances(self.instances)

    @cached_property
    def own_heuristics(self) -> Mapping[str, Heuristic]:
        return {name: Heuristic.of(name, source) for name, source in named_functions(self.heuristics).items()}

    def runs(self) -> dict[Instance, Sequence[Run]]:
        """Your own instances, then the others seed by seed, so that a study that was stopped covers the grid."""
        own = (Instance.own(name, problem, self.tie_break) for name, problem in self.own_problems.items())
        cells = product(range(self.seeds if self.sizes else 0), self._parsed_sizes(), self.kinds, self.agreements)
        generated = (Instance(*size, kind, agreement, seed, self.tie_break) for seed, size, kind, agreement in cells)
        on_own, on_generated = tuple(self._methods(range(self.seeds))), tuple(self._methods([None]))
        return dict.fromkeys(own, on_own) | dict.fromkeys(generated, on_generated)

    def _methods(self, seeds: Sequence[int | None]) -> Iterator[Run]:
        checked = [Options.of({"radius": r, "metric": metric}) for metric in self.metrics for r in self.radii]
        if self.paper:
            yield from dict.fromkeys(Run(PAPER, options.radius, options.metric) for options in checked)
        elif not self.heuristics:
            yield Run(DEFAULT)
        for name, heuristic in self.own_heuristics.items():
            yield from (Run(name, method_seed=seed) for seed in (seeds if heuristic.takes_seed else [None]))

    def _row_count(self) -> int:
        methods = len(list(self._methods([None])))
        repeats = (self.seeds - 1) * sum(heuristic.takes_seed for heuristic in self.own_heuristics.values())
        generated = self.seeds * len(self._parsed_sizes()) * len(self.kinds) * len(self.agreements)
        return generated * methods + len(self.own_problems) * (methods + repeats)

    def _parsed_sizes(self) -> list[tuple[int, int, int]]:
        return [_parse_size(size) for size in self.sizes or ()]

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


def _parse_size(size: str) -> tuple[int, int, int]:
    match = re.fullmatch(r"\s*([1-9]\d{0,8})\s*[x×]\s*([1-9]\d{0,8})\s*[x×]\s*([1-9]\d{0,8})\s*", str(size).lower())
    if not match:
        raise OptionError(f"the size {size!r} is not regions x measures x resources; write it as in 5x10x2")
    regions, measures, resources = map(int, match.groups())
    if regions * measures * resources > MOST_USES:
        raise LimitError(f"the size {size} multiplies to more than {MOST_USES:,}; choose a smaller one")
    return regions, measures, resources

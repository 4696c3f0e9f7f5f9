"""A region's either-or rules and prerequisites as linear rows.

"Funded" means a count of 1 or more. Where several alternatives may each be funded more than once, no row on the
counts says "at most one of them". All but the first then get a switch: a yes/no measure that is worth nothing and
uses nothing. Switches follow the region's own measures, and no result shows them.
"""

from __future__ import annotations

import math

import numpy as np

from .errors import DataError
from .problem import Floats, PrivateRow, Problem, Region


def linear_regions(problem: Problem) -> list[Region]:
    """The regions, with private rows and switches in place of ``one_of`` and ``requires``."""
    reach = problem.budget - np.minimum([region.floor for region in problem.regions], 0).sum(axis=0)
    return [
        _linear(region, np.minimum(region.cap, reach)) if any(region.one_of + region.requires) else region
        for region in problem.regions
    ]


def switched(region: Region) -> tuple[int, ...]:
    """The measures that get a switch, in the order of their switches."""
    return tuple(j for members in _alternatives(region).values() for j in _repeatable(region, members)[1:])


def _alternatives(region: Region) -> dict[str, list[int]]:
    by_label: dict[str, list[int]] = {}
    for j, label in enumerate(region.one_of):
        if label:
            by_label.setdefault(label, []).append(j)
    return {label: members for label, members in by_label.items() if len(members) > 1}


def _repeatable(region: Region, measures: list[int]) -> list[int]:
    return [j for j in measures if region.max_count[j] > 1]


def _linear(region: Region, largest_transfer: Floats) -> Region:
    names = list(region.measures)
    switch_of = {j: len(names) + k for k, j in enumerate(switched(region))}
    for j in switch_of:
        names.append(f"{names[j]} is chosen")
        while names.count(names[-1]) > 1:
            names[-1] += "'"
    padding = [0.0] * len(switch_of)
    rows = [PrivateRow([*row.coefficients, *padding], row.lower, row.upper, row.name) for row in region.private_rows]

    def add_row(terms: dict[int, int], upper: int, name: str) -> None:
        rows.append(PrivateRow([terms.get(j, 0) for j in range(len(names))], upper=upper, name=name))

    needs = [(j, names.index(needed)) for j, needed in enumerate(region.requires) if needed]
    for j, needed in [*needs, *switch_of.items()]:
        add_row({j: 1, needed: -_most_units(region, j, largest_transfer)}, 0, f"{names[j]} requires {names[needed]}")
    for label, members in _alternatives(region).items():
        first = (_repeatable(region, members) or members)[0]
        most = _most_units(region, first, largest_transfer)
        add_row({switch_of.get(j, j): 1 if j == first else most for j in members}, most, f"one of {label}")
    return region.replace(
        uses=np.pad(region.uses, [(0, 0), (0, len(padding))]),
        **{field: [*getattr(region, field), *padding] for field in ("region_value", "center_value", "min_count")},
        max_count=[*region.max_count, *[1] * len(padding)],
        measures=names,
        private_rows=rows,
        one_of=None,
        requires=None,
    )


def _most_units(region: Region, measure: int, largest_transfer: Floats) -> int:
    """A count that the measure cannot pass, and at least 1."""
    most = region.max_count[measure]
    if most == math.inf:
        for uses, available in zip(region.uses, largest_transfer + region.own, strict=True):
            if uses[measure] > 0:
                least_use = uses @ np.select([uses > 0, uses < 0], [region.min_count, region.max_count])
                most = min(most, region.min_count[measure] + (available - least_use) / uses[measure])
    if most == math.inf:
        raise DataError(
            f"region {region.name!r}: {region.measures[measure]!r} is under a one_of or requires rule, "
            "and no budget or cap limits its count; give it a max_count"
        )
    return max(1, math.ceil(most))

"""Why each region gets no more: what it leaves unfunded, and what more would buy."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..display import Displayed
from ..errors import MethodError
from ..problem import Problem, Region
from ..solution import RegionResult, Solution
from .changes import RegionChange, exact, exact_product
from .next_transfer import next_transfers
from .solving import check_resource, matching, solve_after


@dataclass(frozen=True)
class Unfunded:
    """A measure that the center values and the region does not carry out. The figures are those of one unit."""

    measure: str
    center_value: float
    region_value: float
    uses: tuple[float, ...]
    reason: str


@dataclass(frozen=True)
class RegionReasons:
    """``unfunded`` begins with the most valuable. ``next`` is the change to a better, larger transfer up to ``limit``.

    ``proved`` says that it is the next one or, if it is ``None``, that there is none.
    """

    name: str
    unfunded: tuple[Unfunded, ...]
    next: RegionChange | None
    limit: tuple[float, ...]
    proved: bool


@dataclass(frozen=True)
class Reasons(Displayed):
    """The reasons for each region's part of ``plan``. The next transfers need the least of ``resource``."""

    plan: Solution = field(repr=False)
    resource: str
    regions: tuple[RegionReasons, ...] = field(repr=False)
    stopped_by: str | None = None


def explain(problem: Problem, *, resource: str | None = None, best: Solution | None = None, **options: Any) -> Reasons:
    """Each region's valuable measures that stay unfunded, and its next larger transfer that serves the center better.

    That transfer keeps the region's cap and the step, but no budget. It holds the least of ``resource`` (default:
    the first), and then of each other resource in turn.
    """
    check_resource(problem, resource)
    check_explainable(problem)
    options = matching(problem, best, options)
    best = best or solve_after(problem, options)
    resource = problem.resources[0] if resource is None else resource
    if not best.regions:
        return Reasons(best, resource, (), best.stopped_by)
    order = sorted(range(len(problem.resources)), key=lambda k: problem.resources[k] != resource)
    found, stopped_by = next_transfers(best, order, options)
    regions = []
    for region, planned, larger in zip(problem.regions, best.regions, found, strict=True):
        change = RegionChange.of(region, planned, larger.result) if larger.result else None
        regions.append(
            RegionReasons(region.name, _unfunded(problem, region, planned), change, larger.limit, larger.proved)
        )
    return Reasons(best, resource, tuple(regions), stopped_by)


def check_explainable(problem: Problem) -> None:
    if problem.center_rows:
        raise MethodError(
            "the reasons look at each region by itself, and this problem has rows of the center, under which a "
            "transfer of less value may be the better one; ask about the problem without its center_rows"
        )


def _unfunded(problem: Problem, region: Region, planned: RegionResult) -> tuple[Unfunded, ...]:
    available = [exact(x) + exact(own) for x, own in zip(planned.transfer, region.own.tolist(), strict=True)]
    # A resource that some measure gives back, or that negative counts free, has no plain ceiling.
    is_plain = (region.uses >= 0).all(axis=1) & (region.min_count >= 0).all()
    free = {
        k: available[k] - exact_product(region.uses[k], region.min_count.tolist())
        for k in np.flatnonzero(is_plain).tolist()
    }
    funded = {name for name, count in zip(region.measures, planned.program, strict=True) if count > 0}
    chosen = {label: name for name, label in zip(region.measures, region.one_of, strict=True) if name in funded}

    def reason(j: int) -> str:
        if region.max_count[j] < 1:
            return "its max_count allows none"
        if short := [problem.resources[k] for k, amount in free.items() if exact(region.uses[k, j]) > amount]:
            return f"it needs more {' and '.join(short)} than the region has"
        if region.one_of[j] and region.one_of[j] in chosen:
            return f"the region chooses {chosen[region.one_of[j]]} in its place"
        if region.requires[j] and region.requires[j] not in funded:
            return f"it requires {region.requires[j]}"
        if region.region_value[j] <= 0:
            return "the region does not value it"
        return "the region prefers other measures" + ", or its own rules forbid it" * bool(region.private_rows)

    left = [j for j, count in enumerate(planned.program) if count == 0 and region.center_value[j] > 0]
    return tuple(
        Unfunded(
            region.measures[j],
            float(region.center_value[j]),
            float(region.region_value[j]),
            tuple(region.uses[:, j].tolist()),
            reason(j),
        )
        for j in sorted(left, key=lambda j: -region.center_value[j])
    )

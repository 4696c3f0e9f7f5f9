"""The report of a solution: the verdict, who gets what, what is left, and the funded measures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..formats.json_values import plain
from ..linear import LinearSolution
from ..problem import Problem, Region
from ..solution import RegionResult, Solution
from . import plots
from .center_rows import center_row_sections
from .content import Chart, Column, Listing, Report, Section, exact_sum, show_number, show_share
from .funds import funds_facts, funds_sections, program_subtotals, rounding_warning
from .plots.results import MOST_NAMED

_FIELDS = ("status", "objective", "bound", "gap", "claimed", "method", "tie_break", "stopped_by", "message")
_STOPS = {
    "time_limit": " The time limit was reached.",
    "interrupt": " The run was interrupted.",
    "gap": " The requested gap was reached.",
    "effort": " A time limit, or the exact method, searches further.",
    "precision": " Roundoff leaves a doubt, which the bound covers.",
}
_TIES = {
    "optimistic": "Where a {0} has several equally good choices, it takes the best for the {1} (optimistic).",
    "pessimistic": "Where a {0} has several equally good choices, it takes the worst for the {1} (pessimistic).",
}
_MOST_CHARTED_RESOURCES = 5


def solution_report(solution: Solution, title: str | None = None) -> Report:
    problem = solution.problem
    facts = _facts(solution, "Value to the center")
    data = _data(solution) | {"resources": list(problem.resources), "regions": regions_data(solution)}
    sections, programs = [], None
    if solution.regions:
        programs = _programs(solution)
        measures = sum(len(region.measures) for region in problem.regions)
        facts += [*funds_facts(solution), ("Measures funded", f"{len(programs.rows):,} of {measures:,}")]
        sections = [_allocation(solution), *funds_sections(solution), _resources(solution), *_shared_budgets(solution)]
        sections += center_row_sections(solution)
    summary, warning = _summary(solution), sections[0].warning if sections else ""
    if warning:
        summary = replace(summary, rows=[*summary.rows, ["warning", warning]])
    remarks = [_TIES[solution.tie_break].format("region", "center"), *_adjustments(solution), solution.message]
    return Report(
        title or problem.name or "Allocation of transfers",
        solution.status,
        _verdict(solution, "split"),
        facts,
        list(filter(None, remarks)),
        summary,
        sections,
        data | {"warnings": [warning] * bool(warning)},
        programs,
    )


def linear_report(solution: LinearSolution, variables: Mapping[str, float], title: str) -> Report:
    rows: list[list[Any]] = [[name, value] for name, value in variables.items() if value]
    rows += [[name, value] for name, value in variables.items() if not value]
    listing = Listing("variables", [Column("variable", "Variable", "text"), Column("value", "Value")], rows)
    return Report(
        title,
        solution.status,
        _verdict(solution, "decision"),
        _facts(solution, "Leader's objective"),
        list(filter(None, [_TIES[solution.tie_break].format("follower", "leader"), solution.message])),
        _summary(solution),
        [Section("Variables", "Those that are not zero come first.", listing)] if rows else [],
        _data(solution) | {"variables": {name: plain(value) for name, value in variables.items()}},
    )


def regions_data(solution: Solution) -> list[dict[str, Any]]:
    keys = ("name", "transfer", "program", "region_value", "center_value")
    return [{key: plain(getattr(region, key)) for key in keys} for region in solution.regions]


def finite(value: Any) -> Any:
    """A value for JSON, where an infinite bound or gap is as good as none."""
    return None if isinstance(value, float) and not math.isfinite(value) else plain(value)


def _data(solution: Solution | LinearSolution) -> dict[str, Any]:
    return {key: finite(getattr(solution, key, None)) for key in _FIELDS} | {"timings": dict(solution.timings)}


def _summary(solution: Solution | LinearSolution) -> Listing:
    rows = [[key, getattr(solution, key)] for key in _FIELDS if getattr(solution, key, None) not in (None, "")]
    return Listing("summary", [Column("item", "Item", "text"), Column("value", "Value", "text")], rows)


def _verdict(solution: Solution | LinearSolution, decision: str) -> str:
    stop = _STOPS.get(solution.stopped_by or "", "")
    if solution.status == "feasible":
        if solution.bound is None or not math.isfinite(solution.bound) or solution.objective is None:
            return f"Not proved optimal: a better {decision} may exist.{stop}"
        room = show_number(abs(exact_sum([solution.bound, -solution.objective])))
        return f"Not proved optimal: another {decision} could be better, by {room} at most.{stop}"
    return {
        "optimal": f"Proved optimal: no other {decision} is better.",
        "unverified": "Not verified: these programs are local maxima, and the regions may choose others.",
        "infeasible": f"Infeasible: no {decision} meets all the limits.",
        "unbounded": "Unbounded: the objective can be improved without end.",
    }.get(solution.status, f"No {decision} was found, but one may exist.{stop}")


def _facts(solution: Solution | LinearSolution, objective: str) -> list[tuple[str, str]]:
    figures = [
        (objective, solution.objective, show_number),
        ("Claimed by the method", getattr(solution, "claimed", None), show_number),
        ("Proved bound", solution.bound, show_number),
        ("Gap", solution.gap, show_share),
    ]
    return [(label, show(value)) for label, value, show in figures if finite(value) is not None]


def _adjustments(solution: Solution) -> list[str]:
    """Why the regions' values to the center do not add up to the objective, if they do not."""
    costs = [
        cost * amount
        for region, result in _pairs(solution)
        for cost, amount in zip(region.transfer_cost.tolist(), result.transfer, strict=True)
    ]
    parts = {"The cost of the transfers, {}, is deducted from": exact_sum(costs)}
    parts["A constant, {}, is included in"] = solution.problem.constant if solution.regions else 0
    return [f"{text.format(show_number(amount))} the value to the center." for text, amount in parts.items() if amount]


def _pairs(solution: Solution) -> list[tuple[Region, RegionResult]]:
    return list(zip(solution.problem.regions, solution.regions, strict=False))


def _by_resource(problem: Problem, prefix: str) -> list[Column]:
    return [Column(f"{prefix}_{name}", name) for name in problem.resources]


def _allocation(solution: Solution) -> Section:
    problem = solution.problem
    columns = [Column("region", "Region", "text"), *_by_resource(problem, "transfer")]
    columns += [Column("measures_funded", "Measures funded")]
    columns += [Column("region_value", "Value to region"), Column("center_value", "Value to center")]
    rows: list[list[Any]] = [
        [result.name, *result.transfer, sum(map(bool, result.program)), result.region_value, result.center_value]
        for result in solution.regions
    ]
    total = ["Total", *(exact_sum([row[k] for row in rows]) for k in range(1, len(columns)))]
    size = (4.9, 1.3 + 0.2 * len(rows) if len(rows) <= MOST_NAMED else 3.2)
    charts = [
        Chart(f"Transfers of {name} by region", partial(plots.plot_transfers, solution, name), size)
        for name in problem.resources[:_MOST_CHARTED_RESOURCES]
    ]
    charts.append(Chart("Value to the center by region", partial(plots.plot_values, solution), size))
    text = "Each region's transfer, and what the measures that it then chooses are worth."
    return Section(
        "Who gets what", text, Listing("allocation", columns, rows, total), tuple(charts), rounding_warning(solution)
    )


def _resources(solution: Solution) -> Section:
    problem = solution.problem
    rows = []
    for k, (name, budget) in enumerate(zip(problem.resources, problem.budget.tolist(), strict=True)):
        given = exact_sum([result.transfer[k] for result in solution.regions])
        unused = exact_sum([_unused(region, result, k) for region, result in _pairs(solution)])
        share = given / budget if 0 < budget < math.inf else None
        rows.append([name, budget, given, exact_sum([budget, -given]), unused, share])
    columns = [Column("resource", "Resource", "text"), Column("budget", "Budget"), Column("transferred", "Transferred")]
    columns += [Column("unspent", "Left unspent"), Column("unused_in_regions", "Unused in regions")]
    columns += [Column("share_transferred", "Share transferred", "share")]
    text = "What stays with the center, and what regions receive but do not need (because of a floor or a step)."
    return Section("What is left", text, Listing("resources", columns, rows))


def _unused(region: Region, result: RegionResult, k: int) -> float:
    """The part of a transfer that is not needed once the region's own resources are used up."""
    spare = exact_sum([result.transfer[k], region.own[k], *(-region.uses[k] * result.program).tolist()])
    return max(0.0, min(result.transfer[k], spare))


def _shared_budgets(solution: Solution) -> list[Section]:
    transfers = np.array([result.transfer for result in solution.regions])
    rows = []
    for k, shared in enumerate(solution.problem.shared_budgets):
        used = exact_sum((np.array(shared.weights) * transfers).ravel().tolist())
        rows.append([shared.name or f"shared budget {k + 1}", shared.amount, used, exact_sum([shared.amount, -used])])
    columns = [Column("name", "Budget", "text"), Column("amount", "Amount"), Column("used", "Used")]
    listing = Listing("shared_budgets", [*columns, Column("unspent", "Left unspent")], rows)
    return [Section("Shared budgets", "Further limits on the transfers.", listing)] if rows else []


def _programs(solution: Solution) -> Listing:
    columns = [Column("region", "Region", "text"), Column("measure", "Measure", "text"), Column("count", "Count")]
    columns += _by_resource(solution.problem, "uses")
    columns += [Column("region_value", "Value to region"), Column("center_value", "Value to center")]
    rows = []
    for region, result in _pairs(solution):
        each = np.vstack([region.uses, region.region_value, region.center_value]).T.tolist()
        for name, count, amounts in zip(region.measures, result.program, each, strict=True):
            if count:
                rows.append([result.name, name, count, *(exact_sum([count * amount]) for amount in amounts)])
    return Listing("programs", columns, rows, subtotals=program_subtotals(solution))

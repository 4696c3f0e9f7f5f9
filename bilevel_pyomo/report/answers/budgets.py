"""A budget curve in a report."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from ...solution import RegionResult
from ...whatif import BudgetCurve, Outcome
from .. import plots
from ..content import Chart, Column, Listing, Section, exact_sum, show_share
from ..funds import money_of
from ..summary import finite
from .shared import REGION, VALUE_COLUMNS, figures, if_any, outcome_data


def curve_sections(curve: BudgetCurve) -> list[Section]:
    problem = curve.solutions[0].problem
    k = money_of(problem) if curve.resource is None else problem.resources.index(curve.resource)
    levels = [
        (share, found.regions) for share, found in zip(curve.shares, curve.solutions, strict=True) if found.regions
    ]
    if not levels:
        return [_curve_section(curve)]

    def by_region(name: str, key: str, title: str, text: str, figure: Callable[[RegionResult], float]) -> Section:
        columns = [Column(f"{key}_at_{100 * share:.12g}", f"At {show_share(share)}") for share, _ in levels]
        by_level = [list(map(figure, results)) for _, results in levels]
        rows = [[region.name, *cells] for region, *cells in zip(problem.regions, *by_level, strict=True)]
        listing = Listing(name, [REGION, *columns], rows, ["Total", *map(exact_sum, by_level)])
        return Section(title, text, listing, minor=True, detail=key != "transfer")

    return [
        _curve_section(curve),
        by_region(
            "what_if_budgets_regions",
            "transfer",
            "Who gets what at each level",
            f"Each region's transfer of {problem.resources[k]}. A larger budget can mean less for a region.",
            lambda result: result.transfer[k],
        ),
        by_region(
            "what_if_budgets_values",
            "region_value",
            "Who wins and who loses at each level",
            "What each region's measures are worth to the region itself.",
            lambda result: result.region_value,
        ),
    ]


def curve_data(curve: BudgetCurve) -> dict[str, Any]:
    levels = [
        {"share": share, "budget": list(map(finite, solution.problem.budget.tolist()))} | outcome_data(outcome)
        for share, solution, outcome in zip(curve.shares, curve.solutions, _curve_outcomes(curve), strict=True)
    ]
    return {"question": "budgets", "resource": curve.resource, "levels": levels}


def _curve_outcomes(curve: BudgetCurve) -> list[Outcome]:
    pairs = zip(curve.shares, curve.solutions, strict=True)
    return [Outcome(show_share(share), solution.objective, solution.bound, solution) for share, solution in pairs]


def _curve_section(curve: BudgetCurve) -> Section:
    resources = curve.solutions[0].problem.resources
    varied = [k for k, name in enumerate(resources) if curve.resource in (None, name)]
    columns = [Column("percent", "Budget (%)"), *(Column(f"budget_{resources[k]}", resources[k]) for k in varied)]
    rows = [
        [exact_sum([100 * share]), *solution.problem.budget[varied].tolist(), *figures(outcome)]
        for share, solution, outcome in zip(curve.shares, curve.solutions, _curve_outcomes(curve), strict=True)
    ]
    changed = "every resource" if curve.resource is None else curve.resource
    text = f"The center's best value when the budget of {changed} changes; floors and caps stay as they are."
    text += " The value rises in steps. Between two levels, the chart shows what is sure: that of the lower one."
    chart = Chart("Value to the center by budget level", partial(plots.plot_budget_curve, curve), (4.9, 3.0))
    charts = if_any(chart, (solution.objective for solution in curve.solutions))
    return Section(
        "What each budget level buys", text, Listing("what_if_budgets", columns + VALUE_COLUMNS, rows), charts
    )

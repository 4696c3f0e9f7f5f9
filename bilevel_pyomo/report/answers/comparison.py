"""A comparison in a report: the two values, and who wins and who loses."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from ...problem import Problem
from ...whatif import Comparison
from .. import plots
from ..content import Chart, Column, Listing, Section, exact_sum, show_number, show_share
from ..funds import money_of
from ..summary import finite
from .shared import REGION, VALUE_COLUMNS, change_data, changed_measures, figures, if_any, outcome_data

# The title of each comparison, its sentence, and its sentence when the difference is proved to be 0.
_WORDING = {
    "split": ("{0} against the best", "The best split gives the center {} more.", "This split is optimal."),
    "ties": (
        "If the regions' ties fall the other way",
        "The center loses {} if every tie falls against it, and it plans for that.",
        "Ties make no difference to the center's best value.",
    ),
    "delegation": (
        "If the center chose the measures itself",
        "The center loses {} by leaving the choice of measures to the regions.",
        "The center loses nothing by leaving the choice of measures to the regions.",
    ),
}


def comparison_sections(comparison: Comparison) -> list[Section]:
    solution = comparison.worse.solution
    if not (solution and comparison.by_region):
        return [_comparison_section(comparison)]
    return [_comparison_section(comparison), _by_region(comparison, solution.problem)]


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    return {
        "question": comparison.question,
        "difference": finite(comparison.difference),
        "difference_range": list(map(finite, comparison.difference_range)),
        "proved": comparison.proved,
        "better": outcome_data(comparison.better),
        "worse": outcome_data(comparison.worse),
        "breaches": list(comparison.breaches),
        "by_region": list(map(change_data, comparison.by_region)),
    }


def _comparison_section(comparison: Comparison) -> Section:
    outcomes = (comparison.better, comparison.worse)
    rows = [[outcome.label, *figures(outcome)] for outcome in outcomes]
    listing = Listing(f"what_if_{comparison.question}", [Column("scenario", "Scenario", "text"), *VALUE_COLUMNS], rows)
    title = _WORDING[comparison.question][0].format(comparison.worse.label)
    chart = Chart(title, partial(plots.plot_comparison, comparison), (4.9, 1.7))
    warning = f"This split is not allowed now: it {'; it '.join(comparison.breaches)}." if comparison.breaches else ""
    return Section(
        title, _sentence(comparison), listing, if_any(chart, (outcome.value for outcome in outcomes)), warning
    )


def _sentence(comparison: Comparison) -> str:
    _, sentence, no_difference = _WORDING[comparison.question]
    if comparison.difference is None:
        missing = next(outcome for outcome in (comparison.better, comparison.worse) if outcome.value is None)
        return f"No comparison is possible. {missing.label}: {figures(missing)[-1]}."
    least, most = comparison.difference_range
    if comparison.breaches and least <= 0:
        found = f"gives the center {show_number(-least)} less" if least else "is worth as much to the center"
        return (
            f"The best allowed split {found}." if comparison.proved else f"The best allowed split found so far {found}."
        )
    if most == 0:
        return no_difference
    if comparison.proved:
        base = comparison.worse.value if comparison.question == "split" else comparison.better.value
        return sentence.format(show_number(least) + (f" ({show_share(least / base)})" if base and base > 0 else ""))
    amount = (
        f"between {show_number(least)} and {show_number(most)}" if most < math.inf else f"at least {show_number(least)}"
    )
    return sentence.format(amount) + " The exact figure is not proved."


def _by_region(comparison: Comparison, problem: Problem) -> Section:
    changes, before, after = comparison.by_region, comparison.worse.label, comparison.better.label
    k, resources = money_of(problem), problem.resources
    columns = [
        REGION,
        Column(f"before_{resources[k]}", f"{before}: {resources[k]}"),
        Column(f"after_{resources[k]}", f"{after}: {resources[k]}"),
        *(Column(f"change_{name}", f"Change in {name}", "change") for name in resources),
        Column("region_value_change", "Value to region", "change"),
        Column("center_value_change", "Value to center", "change"),
        Column("measures", "Measures", "text"),
    ]
    rows: list[list[Any]] = [
        [
            change.name,
            *(result.transfer[k] for result in (change.before, change.after)),
            *change.transfer,
            change.region_value,
            change.center_value,
            changed_measures(change),
        ]
        for change in changes
    ]
    total = ["Total", *(exact_sum([row[c] for row in rows]) for c in range(1, len(columns) - 1)), ""]
    winners, losers = (sum(sign * change.region_value > 0 for change in changes) for sign in (1, -1))
    text = (
        f'The change from "{before}" to "{after}". By their own values, {winners:,} of {len(changes):,} regions '
        f"{'wins' if winners == 1 else 'win'} and {losers:,} {'loses' if losers == 1 else 'lose'}."
    )
    worth = exact_sum([problem.constant, *(change.after.center_value for change in changes)])
    charges = sum(
        float(region.transfer_cost @ change.after.transfer)
        for region, change in zip(problem.regions, changes, strict=True)
    )
    if not math.isclose(worth - charges, comparison.better.value or 0, rel_tol=1e-9, abs_tol=1e-9):
        text += f" The plan shown is worth {show_number(worth - charges)}; the best value was found without its plan."
    listing = Listing(f"what_if_{comparison.question}_regions", columns, rows, total)
    return Section("Who wins and who loses", text, listing, minor=True)

"""A fairness frontier in a report."""

from __future__ import annotations

import math
from functools import partial
from itertools import pairwise
from typing import Any

from ...whatif import FairPoint, Frontier, Outcome, RegionChange
from ...whatif.levels import has_populations
from .. import plots
from ..content import Chart, Column, Listing, Section, exact_sum, show_number, show_share
from ..funds import money_of
from ..plots.fairness import measure_of
from ..summary import finite
from .shared import REGION, VALUE_COLUMNS, changed_measures, figures, outcome_data

_TITLE = "Fairness against the center's total"
_DIGITS = 4


def frontier_sections(frontier: Frontier) -> list[Section]:
    columns = [Column("level", "Each gets at least"), Column("worst", "Worst-off gets"), *VALUE_COLUMNS]
    columns += [Column("price", "Price", "share"), Column("gini", "Gini")]
    if not frontier.points:
        return [Section(_TITLE, "There is no plan to start from.", Listing("what_if_fairness", columns, []))]
    down = partial(_down, _decimals(frontier))
    rows = [
        [
            down(point.level),
            down(point.worst),
            *figures(_outcome(point)),
            point.price,
            point.gini and round(point.gini, 3),
        ]
        for point in frontier.points
    ]
    chart = Chart("Value to the center by what each region gets", partial(plots.plot_frontier, frontier), (4.9, 3.2))
    unequal = Chart("Gini coefficient by what each region gets", partial(plots.plot_gini, frontier), (4.9, 3.2))
    charts = (chart, unequal) if any(point.gini is not None for point in frontier.points) else (chart,)
    main = Section(_TITLE, _text(frontier), Listing("what_if_fairness", columns, rows), charts, _warning(frontier))
    return [main, _by_region(frontier)] if len(frontier.points) > 1 else [main]


def frontier_data(frontier: Frontier) -> dict[str, Any]:
    points = [
        {key: finite(getattr(point, key)) for key in ("level", "worst", "per_head", "gini", "price")}
        | {"price_range": point.price_range and list(map(finite, point.price_range))}
        | outcome_data(_outcome(point))
        for point in frontier.points
    ]
    keys = ("resource", "price_of_fairness", "highest_proved", "out_of_reach")
    head = {"question": "fairness", "by_population": has_populations(frontier.plan.problem)}
    return head | {key: finite(getattr(frontier, key)) for key in keys} | {"points": points}


def _outcome(point: FairPoint) -> Outcome:
    return Outcome(show_number(point.level), point.value, point.solution.bound, point.solution)


def _decimals(frontier: Frontier) -> int:
    """Enough for four digits of the highest level, and to tell the levels apart."""
    levels = [point.level for point in frontier.points]
    least = min((high - low for low, high in pairwise(levels) if high > low), default=1)
    return max(0, _DIGITS - 1 - math.floor(math.log10(abs(levels[-1]) or 1)), -math.floor(math.log10(least)))


def _down(decimals: int, amount: float) -> float:
    """Rounded down, so that no region is said to get more than it does."""
    return math.floor(round(amount * 10**decimals, 6)) / 10**decimals


def _text(frontier: Frontier) -> str:
    first, last, down = frontier.points[0], frontier.points[-1], partial(_down, _decimals(frontier))
    text = f"Each region must reach a level of its {measure_of(frontier)}."
    text += f" In the center's best plan, the lowest is {show_number(down(first.worst))}."
    if down(first.worst) >= down(last.level):
        return text + (" No plan raises it." if frontier.highest_proved else " No plan was found that raises it.")
    text += f" It can be raised to {show_number(down(last.level))}{', and no further' * frontier.highest_proved}."
    cost = show_number(exact_sum([first.value or 0, -(last.value or 0)]))
    share = "" if last.price is None else f" ({show_share(last.price)})"
    text += f" That costs the center {cost}{share}: the price of fairness."
    if last.price_range and not (first.proved and last.proved):
        text += " The true price is at least {} and at most {}.".format(*map(show_share, last.price_range))
    return text + " A Gini coefficient of 0 means that all get the same, and one near 1 that a few get everything."


def _warning(frontier: Frontier) -> str:
    if frontier.highest_proved:
        return ""
    limit = f", below {show_number(float(f'{frontier.out_of_reach:.6g}'))}" * (frontier.out_of_reach < math.inf)
    return f"A higher level may be within reach{limit}."


def _by_region(frontier: Frontier) -> Section:
    first, last, problem = frontier.points[0], frontier.points[-1], frontier.plan.problem
    k = money_of(problem) if frontier.resource is None else problem.resources.index(frontier.resource)
    columns = [REGION, Column("before", "In the best plan"), Column("after", "In the fairest plan")]
    columns += [Column(f"change_{name}", f"Change in {name}", "change") for name in problem.resources[k : k + 1]]
    columns += [Column("center_value_change", "Value to center", "change"), Column("measures", "Measures", "text")]
    changes = map(RegionChange.of, problem.regions, first.solution.regions, last.solution.regions)
    down = partial(_down, _decimals(frontier))
    rows = [
        [
            change.name,
            down(before),
            down(after),
            *change.transfer[k : k + 1],
            change.center_value,
            changed_measures(change),
        ]
        for before, after, change in sorted(
            zip(first.per_head, last.per_head, changes, strict=True), key=lambda x: x[0]
        )
    ]
    text = f"Each region's {measure_of(frontier)} at both ends of the frontier. The worst-off come first."
    return Section("Who wins and who loses", text, Listing("what_if_fairness_regions", columns, rows), minor=True)

"""Plots of solutions and of what-if answers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import DataError, OptionError
from ...solution import Solution
from ...whatif import BudgetCurve, Comparison, Sensitivity
from ..content import show_number, show_share
from .style import BLUE, GRAY, GREEN, INK, ORANGE, PALE, label, legend_below, mark_unproved, number_axis, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 40  # More regions are drawn as a ranked profile, without names.


def plot_transfers(solution: Solution, resource: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each region's transfer of one resource (default: the first), with its floor and cap."""
    problem = solution.problem
    resource = next(iter(problem.resources), "") if resource is None else resource
    if resource not in problem.resources:
        raise OptionError(f"there is no resource {resource!r}; choose one of {', '.join(map(repr, problem.resources))}")
    k = problem.resources.index(resource)
    amounts = np.array([region.transfer[k] for region in solution.regions])
    ax, order = _by_region(solution, amounts, f"Transfer of {label(resource)}", BLUE, ax)
    for name, color in (("floor", ORANGE), ("cap", INK)):
        limits = np.array([getattr(region, name)[k] for region in problem.regions])[order]
        # A cap far above every transfer would only squeeze the bars.
        shown = np.flatnonzero((limits != 0) & (limits <= 2 * amounts.max()))
        if len(shown) and len(order) <= MOST_NAMED:
            ax.vlines(limits[shown], shown - 0.42, shown + 0.42, color=color, linewidth=1.6, label=name)
        elif len(shown):
            ax.plot(shown + 1, limits[shown], ".", color=color, markersize=2, label=name)
    legend_below(ax)
    return ax


def plot_values(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """What each region's program is worth to the center."""
    values = np.array([region.center_value for region in solution.regions])
    return _by_region(solution, values, "Value to the center", GREEN, ax)[0]


def _by_region(
    solution: Solution, amounts: np.ndarray, title: str, color: str, ax: Axes | None
) -> tuple[Axes, np.ndarray]:
    count = len(amounts)
    if not count:
        raise DataError(f"there is nothing to plot: the solution's status is {solution.status!r}")
    if count > MOST_NAMED:
        ax, order = prepared(ax, title), np.argsort(-amounts, kind="stable")
        ax.stairs(amounts[order], np.arange(count + 1) + 0.5, fill=True, color=color)
        ax.set(xlabel=f"{count:,} regions, largest first", xlim=(0.5, count + 0.5))
        number_axis(ax.yaxis)
        return ax, order
    ax, order = prepared(ax, title, (6.0, 1.4 + 0.22 * count)), np.arange(count)
    ax.barh(order, amounts, height=0.66, color=color)
    ax.set_yticks(order, [label(region.name) for region in solution.regions])
    ax.set_ylim(count - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    number_axis(ax.xaxis)
    return ax, order


def plot_budget_curve(curve: BudgetCurve, *, ax: Axes | None = None) -> Axes:
    """The center's value at each budget level. An unproved level is hollow, with a line up to its bound.

    The value rises in steps, and between two levels only that of the lower one is sure.
    """
    ax = prepared(ax, "Value to the center")
    points = sorted(zip(curve.shares, curve.solutions, strict=True), key=lambda point: point[0])
    shares = np.array([share for share, _ in points])
    values, bounds = np.array([(solution.objective, solution.bound) for _, solution in points], dtype=float).T
    proved, found = values == bounds, np.isfinite(values)
    ax.plot(shares, values, color=BLUE, drawstyle="steps-post", marker="o", markevery=proved.tolist())
    unproved = found & ~proved
    mark_unproved(ax, shares[unproved], values[unproved], bounds[unproved])
    if not found.all():
        place = ax.get_xaxis_transform()
        ax.plot(shares[~found], np.full((~found).sum(), 0.04), "x", color=ORANGE, transform=place, label="no split")
    ax.axvline(1, color=GRAY, linestyle=":", linewidth=1)
    ax.set_xlabel("Share of today's budget" + (f" of {label(curve.resource)}" if curve.resource else ""))
    ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter(lambda share, _: show_share(round(share, 6)))
    number_axis(ax.yaxis)
    legend_below(ax)
    return ax


def plot_comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """The center's value in the two scenarios. An unproved one is extended, hatched, to its bound."""
    ax = prepared(ax, "Value to the center", (6.0, 1.9))
    outcomes = (comparison.better, comparison.worse)
    for position, (outcome, color) in enumerate(zip(outcomes, (BLUE, ORANGE), strict=True)):
        if outcome.value is None:
            ax.annotate(" no value", (0, position), va="center", color=GRAY)
            continue
        bars = ax.barh(position, outcome.value, height=0.6, color=color)
        if not outcome.proved and outcome.bound is not None and np.isfinite(outcome.bound):
            room = outcome.bound - outcome.value
            bars = ax.barh(position, room, height=0.6, left=outcome.value, color=PALE, hatch="///", edgecolor=GRAY)
        ax.bar_label(bars, [("" if outcome.proved else "≥ ") + show_number(outcome.value)], padding=4)
    ax.set_yticks([0, 1], [label(outcome.label) for outcome in outcomes])
    ax.set_ylim(1.6, -0.6)
    ax.margins(x=0.25)
    ax.tick_params(axis="y", length=0)
    number_axis(ax.xaxis)
    return ax


def plot_sensitivity(sensitivity: Sensitivity, *, ax: Axes | None = None) -> Axes:
    """What the plan delivers in each draw, from the worst to the best, against what it promises."""
    if not sensitivity.values or sensitivity.plan.objective is None:
        raise DataError("there is nothing to plot: no draw was completed")
    ax, count = prepared(ax, "Value to the center"), len(sensitivity.values)
    ax.stairs(
        sorted(sensitivity.values), np.arange(count + 1), baseline=None, color=BLUE, linewidth=2, label="delivered"
    )
    ax.axhline(sensitivity.plan.objective, color=ORANGE, linestyle="--", linewidth=1, label="planned")
    ax.set(xlabel="Draws, worst first", xlim=(0, count))
    ax.locator_params(axis="x", integer=True)
    number_axis(ax.yaxis)
    legend_below(ax)
    return ax

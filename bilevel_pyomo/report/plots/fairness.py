"""Plots of a fairness frontier."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...errors import DataError
from ...whatif import Frontier
from ...whatif.levels import has_populations
from ..content import show_share
from .style import BLUE, GRAY, GREEN, ORANGE, label, legend_below, mark_unproved, number_axis, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def measure_of(frontier: Frontier, shown: Callable[[str], str] = str) -> str:
    what = "own value" if frontier.resource is None else f"transfer of {shown(frontier.resource)}"
    return what + " per head" * has_populations(frontier.plan.problem)


def plot_frontier(frontier: Frontier, *, ax: Axes | None = None) -> Axes:
    """The center's value at each level, with the price of fairness. An unproved level is hollow.

    The value falls in steps, and between two levels only that of the higher one is sure.
    """
    ax, levels = _by_level(frontier, "Value to the center", ax)
    values, bounds = np.array([(point.value, point.solution.bound) for point in frontier.points], dtype=float).T
    proved = values == bounds
    ax.plot(levels, values, color=BLUE, drawstyle="steps-pre", marker="o", markevery=proved.tolist())
    mark_unproved(ax, levels[~proved], values[~proved], bounds[~proved])
    if frontier.price_of_fairness:
        ax.axhline(values[0], color=GRAY, linestyle=":", linewidth=1)
        price = f"price of fairness: {show_share(frontier.price_of_fairness)}"
        ax.vlines(levels[-1], values[-1], values[0], color=ORANGE, linestyle="--", label=price, zorder=1)
    legend_below(ax, columns=2)
    return ax


def plot_gini(frontier: Frontier, *, ax: Axes | None = None) -> Axes:
    """How unequal the plan at each level is."""
    ax, levels = _by_level(frontier, "Gini coefficient", ax)
    ginis = np.array([point.gini for point in frontier.points], dtype=float)
    ax.plot(levels, ginis, "o", color=GREEN, clip_on=False)
    ax.set_ylim(0, 1.15 * np.nan_to_num(ginis).max() or 1)
    return ax


def _by_level(frontier: Frontier, title: str, ax: Axes | None) -> tuple[Axes, np.ndarray]:
    if not frontier.points:
        raise DataError(f"there is nothing to plot: the solution's status is {frontier.plan.status!r}")
    ax = prepared(ax, title)
    ax.set_xlabel(f"Least {measure_of(frontier, label)}")
    number_axis(ax.xaxis)
    number_axis(ax.yaxis)
    return ax, np.array([point.level for point in frontier.points])

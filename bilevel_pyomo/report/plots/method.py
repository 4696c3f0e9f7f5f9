"""Plots that teach the published method: its neighborhood, its sweep and its selection."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, SupportsFloat

import numpy as np

from ...errors import DataError
from ...options import Options
from ...solution import Record, Solution
from .style import BLUE, GRAY, GREEN, INK, ORANGE, PALE, label, legend_below, number_axis, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_neighborhood(
    radius: int = 3, metric: str = "l1", *, region_value: Sequence[float] | None = None, ax: Axes | None = None
) -> Axes:
    """The directions for two measures. Given their ``region_value``, those that improve stand out."""
    from ...transfer.paper.directions import directions

    options = Options.of({"radius": radius, "metric": metric})
    if region_value is not None and len(region_value) != 2:
        raise DataError("region_value must hold two numbers: the picture has two measures")
    steps, reach = directions(2, options.radius, options.metric), options.radius
    ax = prepared(ax, f"Radius {reach}, {options.metric}: {len(steps)} directions", (3.8, 4.0))
    corners = [(1, 0), (0, 1), (-1, 0), (0, -1)] if options.metric == "l1" else [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    ax.fill(*(reach * np.array(corners)).T, facecolor=PALE, edgecolor=GRAY, linestyle="--", alpha=0.6)
    ticks = np.arange(-reach, reach + 1)
    ax.plot(*(axis.ravel() for axis in np.meshgrid(ticks, ticks)), ".", color=GRAY, markersize=3)
    groups = [(steps, BLUE, None)]
    if region_value is not None:
        better = steps @ np.asarray(region_value) > 0
        groups = [(steps[better], BLUE, "improves"), (steps[~better], GRAY, "does not")]  # type: ignore[list-item]
    for group, color, name in groups:
        for step in group:
            arrow = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", tuple(step), (0, 0), arrowprops=arrow)
        ax.plot([], [], color=color, label=name)
    ax.plot(0, 0, "o", color=INK, zorder=4)
    ax.set(aspect="equal", xticks=ticks, yticks=ticks, xlabel="change in measure 1", ylabel="change in measure 2")
    legend_below(ax)
    return ax


def plot_staircase(
    records: Sequence[Record], exact: Sequence[tuple[SupportsFloat, float]] = (), *, ax: Axes | None = None
) -> Axes:
    """A region's value over ``t``: the local maxima of its sweep, beside its true optimum if that is given.

    ``exact`` holds one pair for each step of the true optimum: the ``t`` at which it starts, and its value.
    """
    if not records:
        raise DataError("there are no records to plot; solve with method='paper', and pass a region's sweep")
    ax = prepared(ax, "The region's value along the ray")
    # A record may be affordable earlier, but the sweep comes to it only when the one before has ended.
    reached = [records[0].t_low, *(record.t_high for record in records[:-1])]
    local = np.array([(t, record.region_value) for t, record in zip(reached, records, strict=True)], dtype=float)
    if len(exact):
        best = np.array(exact, dtype=float)
        ts = np.unique(np.concatenate([local[:, 0], best[:, 0], [1.0]]))
        low, high = (
            stairs[np.maximum(np.searchsorted(stairs[:, 0], ts, "right") - 1, 0), 1] for stairs in (local, best)
        )
        ax.fill_between(ts, low, high, step="post", color=ORANGE, alpha=0.2, linewidth=0)
        ax.step(ts, high, where="post", color=ORANGE, linewidth=3.5, label="true optimum")
    ax.step([*local[:, 0], 1.0], [*local[:, 1], local[-1, 1]], where="post", color=BLUE, label="local maxima")
    ax.plot(*local.T, "o", color=BLUE, markersize=3.5)
    ax.set(xlabel="t, the region's share of the budget", xlim=(-0.01, 1.01))
    number_axis(ax.yaxis)
    legend_below(ax)
    return ax


def plot_selection(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """Each region's records by cost and worth to the center, with a ring around the selected one."""
    if not any(region.sweep for region in solution.regions):
        raise DataError("the solution has no sweep to plot; solve with method='paper'")
    ax = prepared(ax, "Value of each record to the center")
    colors = (BLUE, ORANGE, GREEN, "#8a5fb0", "#b8403a", GRAY)
    selected = []
    for position, region in enumerate(solution.regions):
        points = np.array([(record.t_low, record.center_value) for record in region.sweep], dtype=float)
        name = " " + label(region.name) if len(solution.regions) <= len(colors) else None
        ax.plot(*points.T, "o-", color=colors[position % len(colors)], markersize=4, linewidth=0.6, label=name)
        selected.append(points[region.selected or 0])
    ring = {"markersize": 12, "markerfacecolor": "none", "markeredgewidth": 1.5}
    ax.plot(*np.array(selected).T, "o", color=INK, label="selected", **ring)  # type: ignore[arg-type]
    ax.set_xlabel("the least share of the budget that affords the record")
    number_axis(ax.yaxis)
    legend_below(ax, columns=4)
    return ax

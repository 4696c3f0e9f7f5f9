"""A study's three pictures. Each function takes and returns a matplotlib Axes."""

from __future__ import annotations

from operator import attrgetter
from statistics import median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bilevel_pyomo.errors import DataError

from .results import CAUSES, Study

_COLORS = ("#0072B2", "#E69F00", "#CC79A7", "#009E73", "#D55E00", "#56B4E9")  # safe for color-blind readers
_METRIC_NAMES = {"l1": "L1", "linf": "L∞"}
_UNPROVED = "* rests on a reference value that is not proved"


def plot_gap_by_cause(study: Study, ax: Axes | None = None, by: str = "resources") -> Axes:
    """For each value of a column, the mean of each step from the optimum down to the value delivered.

    All the study's neighborhoods are averaged; choose one with ``study.where(radius=3, metric="l1")``.
    """
    groups = {key: group for (key,), group in study.groups(by).items() if group.mean_gap_by_cause()}
    ax = _prepared(ax, bool(groups), "Where the published method loses value", by, study.proved)
    steps = np.array([group.mean_gap_by_cause() for group in groups.values()])
    heights = np.column_stack([steps, steps.sum(axis=1)])
    width = 0.8 / heights.shape[1]
    for k, (label, color) in enumerate(zip((*CAUSES, "total"), (*_COLORS[: len(CAUSES)], "0.3"), strict=True)):
        bars = ax.bar(np.arange(len(groups)) + (k - 2) * width, heights[:, k], width, label=label, color=color)
        if len(groups) <= 4:
            ax.bar_label(bars, [f"{round(height, 1) + 0.0:.1f}" for height in heights[:, k]], fontsize=8, padding=1)
    ax.set_xticks(range(len(groups)), [_starred(key, group) for key, group in groups.items()])
    ax.margins(y=0.12)
    return _with_gap_axis(ax)


def plot_gap_against_radius(study: Study, ax: Axes | None = None, by: str = "resources") -> Axes:
    """The mean gap of the value delivered: a line for each metric and each value of a column."""
    measured = Study(tuple(row for row in study.rows if row.paper_gap is not None))
    ax = _prepared(ax, bool(measured.rows), "Gap of the published method by radius", "radius", study.proved)
    for k, ((key,), group) in enumerate(measured.groups(by).items()):
        for (metric,), line in group.groups("metric").items():
            gaps = {radius: part.mean(attrgetter("paper_gap")) for (radius,), part in line.groups("radius").items()}
            label = _starred(f"{by}: {key}, {_METRIC_NAMES[metric]}", line)
            style = "o-" if metric == "l1" else "s--"
            ax.plot(list(gaps), np.array(list(gaps.values())), style, color=_COLORS[k % len(_COLORS)], label=label)
    ax.set_xticks(sorted({row.radius for row in measured.rows}))
    return _with_gap_axis(ax)


def plot_time_against_size(study: Study, ax: Axes | None = None) -> Axes:
    """The median CPU seconds of each method and of the exact reference, for each size."""
    ax = _prepared(ax, bool(study.rows), "Time by size", "regions × measures × resources", study.proved)
    sizes = sorted(study.groups("size").values(), key=lambda group: group.rows[0].key[0][2::-1])
    columns = {"exact reference": "exact_seconds", "default": "default_seconds", "published method": "paper_seconds"}
    for (label, column), color, marker in zip(columns.items(), _COLORS, "os^", strict=False):
        times = ([x for x in map(attrgetter(column), group.rows) if x is not None] for group in sizes)
        ax.plot([median(seconds or [np.nan]) for seconds in times], marker=marker, color=color, label=label)
    labels = [_starred(group.rows[0].size, group) for group in sizes]
    ax.set_xticks(range(len(sizes)), labels, rotation=45 if len(sizes) > 6 else 0)
    ax.set(yscale="log", ylabel="median CPU seconds")
    return _with_legend(ax)


def _prepared(ax: Axes | None, has_data: bool, title: str, x_label: str, proved: bool) -> Axes:
    if not has_data:
        raise DataError("the study has no rows with the figures for this plot; widen the grid or the filter")
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    ax.set(title=title, xlabel=x_label if proved else f"{x_label}\n{_UNPROVED}", axisbelow=True)
    ax.grid(axis="y", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _with_gap_axis(ax: Axes) -> Axes:
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.set_ylabel("mean gap to the optimum")
    ax.yaxis.set_major_formatter(PercentFormatter())
    return _with_legend(ax)


def _with_legend(ax: Axes) -> Axes:
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _starred(label: object, group: Study) -> str:
    return f"{label}{'' if group.proved else '*'}"

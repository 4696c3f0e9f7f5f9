"""A study's pictures. Each function takes and returns a matplotlib Axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from operator import attrgetter
from statistics import median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from bilevel_pyomo.errors import DataError, OptionError
from bilevel_pyomo.report.plots.style import label as plain_label

from .names import DEFAULT, PAPER
from .profiles import gap_profile, time_profile
from .results import Study
from .row import CAUSES
from .trials import trials_by_method

_COLORS = ("#0072B2", "#E69F00", "#CC79A7", "#009E73", "#D55E00", "#56B4E9")  # safe for color-blind readers
_METRIC_NAMES = {"l1": "L1", "linf": "L∞"}
_UNPROVED = "* rests on a reference value that is not proved"


def plot_gap_by_cause(study: Study, ax: Axes | None = None, by: str = "resources") -> Axes:
    """For each value of a column, the mean of each step from the optimum down to the value delivered.

    All the study's neighborhoods are averaged; choose one with ``study.where(radius=3, metric="l1")``.
    """
    study = study.where(method=PAPER)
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
            label = f"{by}: {_name(str(key))}, {_starred(_METRIC_NAMES[metric], line)}"
            style = "o-" if metric == "l1" else "s--"
            ax.plot(list(gaps), np.array(list(gaps.values())), style, color=_COLORS[k % len(_COLORS)], label=label)
    ax.set_xticks([radius for (radius,) in measured.groups("radius")])
    return _with_gap_axis(ax)


def plot_time_against_size(study: Study, ax: Axes | None = None) -> Axes:
    """The median CPU seconds of each method and of the exact reference, for each size."""
    ax = _prepared(ax, bool(study.rows), "Time by size", "regions × measures × resources", study.proved)
    sizes = sorted(study.groups("size").values(), key=lambda group: group.rows[0].key[0][2::-1])
    times = [_seconds_by_method(group) for group in sizes]
    methods = dict.fromkeys(method for of_size in times for method, seconds in of_size.items() if seconds)
    for k, (method, marker) in enumerate(zip(methods, cycle("os^DvPX"))):
        medians = [median(of_size.get(method) or [np.nan]) for of_size in times]
        ax.plot(medians, marker=marker, color=_COLORS[k % len(_COLORS)], label=_name(method))
    labels = [_starred(group.rows[0].size, group) for group in sizes]
    ax.set_xticks(range(len(sizes)), labels, rotation=45 if len(sizes) > 6 else 0)
    ax.set(yscale="log", ylabel="median CPU seconds")
    return _with_legend(ax)


def plot_gap_by_method(study: Study, ax: Axes | None = None) -> Axes:
    """Each method's mean gap, with its 95% interval. Where the optimum is open, a pale bar reaches to the bound."""
    scores = study.scores()
    ax = _prepared(ax, bool(scores), "Mean gap by method, with its 95% interval", "gap to the optimum", True)
    names = []
    for k, (method, score) in enumerate(scores.items()):
        names.append(_name(method) + (f"\n{score.failed} of {score.runs} failed" if score.failed else ""))
        for end, alpha in zip(score.gap or (), (1, 0.3), strict=False):
            if math.isfinite(end):
                ax.barh(k, end, 0.6, color=_COLORS[k % len(_COLORS)], alpha=alpha)
        if score.interval:
            ax.plot(score.interval, [k, k], "|-", color="0.2")
    ax.set_yticks(range(len(names)), names)
    ax.set(xlim=(0, None), ylim=(len(names) - 0.5, -0.5), xlabel=ax.get_xlabel() + _open_optima(study, "pale"))
    ax.xaxis.set_major_formatter(PercentFormatter())
    return ax


def plot_gap_profile(study: Study, ax: Axes | None = None) -> Axes:
    """The share of each method's runs within each gap. Where the optimum is open, the true line is in the band."""
    profile = gap_profile(study.rows)
    ax = _prepared(ax, bool(profile), "Performance profile: gap", "gap to the optimum", True)
    ends = [end for gaps in profile.values() for gap in gaps for end in gap if math.isfinite(end)]
    steps = np.unique([0, *ends, 1.05 * max([1, *ends])])
    for k, (method, gaps) in enumerate(profile.items()):
        at_most, at_least = (_shares(side, steps) for side in zip(*gaps, strict=True))
        ax.fill_between(steps, at_least, at_most, step="post", color=_COLORS[k % len(_COLORS)], alpha=0.15, lw=0)
        _profile_line(ax, steps, at_most, k, method)
    ax.set_xlabel(ax.get_xlabel() + _open_optima(study, "band"))
    ax.xaxis.set_major_formatter(PercentFormatter())
    return _with_legend(ax)


def plot_time_profile(study: Study, ax: Axes | None = None, within: float = 5) -> Axes:
    """The share of each method's runs that come ``within`` a percentage of the best value, by relative time."""
    if not within >= 0:
        raise OptionError(f"within is {within!r}; give a percentage, 0 or more")
    profile = time_profile(study.rows, within)
    title = f"Performance profile: time to come within {within:g}% of the best value"
    ax = _prepared(ax, bool(profile), title, "CPU time, as a multiple of the fastest such run", True)
    ends = [ratio for ratios in profile.values() for ratio in ratios if math.isfinite(ratio)]
    steps = np.unique([1, *ends, 2 * max([1, *ends])])
    for k, (method, ratios) in enumerate(profile.items()):
        _profile_line(ax, steps, _shares(ratios, steps), k, method)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    return _with_legend(ax)


def _shares(figures: Sequence[float], steps: np.ndarray) -> np.ndarray:
    return 100 * np.searchsorted(np.sort(figures), steps, side="right") / len(figures)


def _profile_line(ax: Axes, steps: np.ndarray, shares: np.ndarray, k: int, method: str) -> None:
    dashes = ("-", "--", "-.", ":", (0, (5, 1)))[k % 5]  # Lines often lie on each other.
    ax.step(steps, shares, where="post", linestyle=dashes, color=_COLORS[k % len(_COLORS)], label=_name(method))
    ax.set(ylim=(-3, 103), ylabel="share of runs")
    ax.yaxis.set_major_formatter(PercentFormatter())


def _open_optima(study: Study, mark: str) -> str:
    owners = sorted({row.bound_by for row in study.rows if not row.optimum_proved} - {""})
    whose = " or ".join(f"the {owner}'s" for owner in owners)
    return f"\n{mark}: from the best checked value to {whose} bound" if owners else ""


def _seconds_by_method(study: Study) -> dict[str, list[float]]:
    """The published method's neighborhoods count as one method."""
    times = {"exact reference": [row.exact_seconds for row in {row.key[0]: row for row in study.rows}.values()]}
    for method, trials in trials_by_method(study.rows).items():
        name = "published method" if method != DEFAULT and trials[0].row.method == PAPER else method
        answered = (trial.seconds for trial in trials if trial.value is not None)
        times.setdefault(name, []).extend(seconds for seconds in answered if seconds is not None)
    return times


def _name(text: str) -> str:
    """The user's name as it is. A legend would drop one that starts with an underscore."""
    return " " * text.startswith("_") + plain_label(text)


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
    return f"{_name(str(label))}{'' if group.proved else '*'}"

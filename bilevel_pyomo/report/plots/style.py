"""The look that all plots share. matplotlib is imported only when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...formats.text import printable
from ..content import show_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREEN, GRAY, PALE, INK = "#2b6ca3", "#d9822b", "#2e8555", "#8794a1", "#e3e8ee", "#1d2733"
_LONGEST_LABEL = 24
_UNITS = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def prepared(ax: Axes | None, title: str, size: tuple[float, float] = (6.0, 3.6)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.set_title(title, loc="left", fontweight="bold", fontsize="medium", color=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GRAY)
    ax.tick_params(color=GRAY)
    ax.set_axisbelow(True)
    return ax


def label(name: str) -> str:
    """A user's name, shortened, in which a dollar sign starts no formula."""
    text = printable(name)
    return (text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…").replace("$", r"\$")


def number_axis(axis: Any) -> None:
    """Few, short ticks, with no offset or exponent to misread."""
    from matplotlib.ticker import MaxNLocator

    def tick(value: float, _: int) -> str:
        size = max(map(abs, axis.get_view_interval()))
        unit, suffix = next(((unit, suffix) for unit, suffix in _UNITS if value and size >= 2 * unit), (1, ""))
        return show_number(float(f"{value / unit:.12g}")) + suffix

    axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(tick)
    axis.grid(True, color=PALE)


def mark_unproved(ax: Axes, places: Any, values: Any, bounds: Any) -> None:
    if len(places):
        ax.plot(places, values, "o", color=BLUE, markerfacecolor="white", label="not proved")
        ax.vlines(places, values, bounds, color=GRAY, label="up to the bound")


def legend_below(ax: Axes, columns: int = 3) -> None:
    """Outside the data, at a distance in points, so that it clears the ticks at any height of the plot."""
    if ax.get_legend_handles_labels()[0]:
        pad = 4.6 if ax.get_xlabel() else 2.4
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=pad,
            ncols=columns,
            frameon=False,
            fontsize="small",
        )

"""Plots. Each function draws on the matplotlib `Axes` given as ``ax``, or on a new one, and returns it."""

from .fairness import plot_frontier, plot_gini
from .method import plot_neighborhood, plot_selection, plot_staircase
from .results import plot_budget_curve, plot_comparison, plot_sensitivity, plot_transfers, plot_values

__all__ = [
    "plot_budget_curve",
    "plot_comparison",
    "plot_frontier",
    "plot_gini",
    "plot_neighborhood",
    "plot_selection",
    "plot_sensitivity",
    "plot_staircase",
    "plot_transfers",
    "plot_values",
]

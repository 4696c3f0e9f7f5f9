"""The selection problem, (7)-(10) with any number of budget rows, solved exactly by HiGHS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .highs import NEVER, Deadline, Model

_FIRST_CORE = 8  # options for each group, on average
_LARGEST_VALUE = 1e6  # HiGHS fails on much larger costs.


@dataclass(frozen=True)
class Selection:
    """``choice`` holds an index for each group. If it is ``None`` and ``proved``, no choice fits."""

    choice: tuple[int, ...] | None
    value: int | Fraction | None
    bound: float
    proved: bool


def exact_selection(
    values: Sequence[ArrayLike], uses: Sequence[ArrayLike], budgets: ArrayLike, deadline: Deadline = NEVER
) -> Selection:
    """Pick one option from each group, for the most value within the budgets.

    Each group has a vector of values and a table of uses (options by rows), in integers or fractions.
    HiGHS sees only the options that lose least at the LP's prices, widened until no other could do better.
    """
    if any(not np.size(group) for group in values):
        return Selection(None, None, -math.inf, True)
    options = _Options(values, uses, budgets)
    losses, ceiling = options.losses()
    noise = 1e-9 * (abs(ceiling) + 1)
    limit = np.sort(losses)[: _FIRST_CORE * len(values)][-1]
    best = Selection(None, None, ceiling, False)
    while True:
        core = np.flatnonzero(losses <= limit + noise)
        found = options.solve(core, deadline)
        if found.value is not None and (best.value is None or found.value > best.value):
            best = found
        outside = ceiling - limit if len(core) < len(losses) else -math.inf
        value = -math.inf if best.value is None else float(best.value)
        if not found.proved:
            return Selection(
                best.choice, best.value, max(value, min(ceiling + noise, max(found.bound, outside))), False
            )
        if value >= outside:
            return Selection(best.choice, best.value, value, True)
        limit = min(ceiling - value + noise, np.sort(losses)[: 4 * len(core)][-1])


class _Options:
    """All groups' options end to end: exact for checking, and as floats for HiGHS."""

    def __init__(self, values: Sequence[ArrayLike], uses: Sequence[ArrayLike], budgets: ArrayLike) -> None:
        self.budgets = np.array(budgets, dtype=object)
        self.values = np.concatenate([np.array(group, dtype=object) for group in values])
        self.uses = np.concatenate([np.array(group, dtype=object) for group in uses])
        self.value_unit = max(1.0, np.abs(self.values.astype(float)).max() / _LARGEST_VALUE)
        sizes = [np.size(group) for group in values]
        self.group = np.repeat(np.arange(len(sizes)), sizes)
        self.starts = np.cumsum([0, *sizes[:-1]])
        # Every row is about 10,000 in size, and loosened so that a choice that fits exactly is never lost.
        row_scale = 1e4 / np.maximum(np.abs(self.uses.astype(float)).max(axis=0), 1e-9)
        self.float_uses = self.uses.astype(float) * row_scale
        self.float_budgets = self.budgets.astype(float) * row_scale + 1e-5

    def losses(self) -> tuple[NDArray, float]:
        """How far each option lies below the best of its group at the LP's prices, and the bound they give."""
        run = self._model(np.arange(len(self.values)), integer=False).run()
        prices = np.abs(run.prices[: len(self.budgets)]) if run.outcome == "optimal" else np.zeros(len(self.budgets))
        prices *= self.value_unit
        profits = self.values.astype(float) - self.float_uses @ prices
        best = np.maximum.reduceat(profits, self.starts)
        return best[self.group] - profits, float(best.sum() + prices @ self.float_budgets)

    def solve(self, core: NDArray, deadline: Deadline) -> Selection:
        model = self._model(core, integer=True)
        while True:
            run = model.run(deadline)
            finished, bound = run.outcome != "time limit", run.bound * self.value_unit
            if run.point is None:
                return Selection(None, None, -math.inf if finished else bound, finished)
            columns = np.flatnonzero(run.point > 0.5)
            picked = core[columns]
            if (self.uses[picked].sum(axis=0) <= self.budgets).all():
                value: Any = self.values[picked].sum()
                return Selection(tuple((picked - self.starts).tolist()), value, bound, finished)
            model.add_row(np.ones(len(columns)), len(columns) - 1, columns=columns)

    def _model(self, core: NDArray, integer: bool) -> Model:
        model = Model(self.values[core] / self.value_unit, 0, 1, integer)
        model.set_options(presolve="off")  # It takes long on large groups and removes little.
        for row, budget in zip(self.float_uses[core].T, self.float_budgets, strict=True):
            model.add_row(row, budget)
        for columns in np.split(np.arange(len(core)), np.searchsorted(core, self.starts[1:])):
            model.add_row(np.ones(len(columns)), 1, 1, columns)
        return model

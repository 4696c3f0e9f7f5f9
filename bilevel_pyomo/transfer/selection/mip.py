"""The exact finish of the selection by HiGHS, for many budget rows or many ties."""

from __future__ import annotations

import math

import numpy as np

from ...decimals import Ints
from ...runtime.clock import Clock
from ...runtime.highs import TRUSTED_SIZE, Model, Status
from .pool import Core


def highs_select(core: Core, budgets: Ints, to_beat: int, most_nodes: int, clock: Clock) -> tuple[Ints | None, float]:
    """A selection above ``to_beat``, as positions in the core, and a bound on all such selections from it.

    HiGHS sees only small whole numbers: differences from each group's favorite, coarsened in the selection's
    favor where they are large. What it finds is judged exactly, and excluded if the coarsening misled it.
    """
    _, favorites = np.unique(core.groups, return_index=True)
    values = core.values - core.values[favorites][core.groups]
    uses = core.uses - core.uses[favorites][core.groups]
    base, room = int(core.values[favorites].sum()), budgets - core.uses[favorites].sum(axis=0)
    value_unit, row_units = int(np.abs(values).max()) // TRUSTED_SIZE + 1, np.abs(uses).max(axis=0) // TRUSTED_SIZE + 1
    coarse_values = -(-values // value_unit)

    model = Model(clock)
    model.add_rows(-np.inf, room // row_units + 0.5)
    model.add_rows(np.ones(len(favorites)), 1)
    model.add_columns(coarse_values, 0, 1, uses // row_units, len(budgets) + core.groups)
    model.add_floor(coarse_values, (to_beat - base) // value_unit + 0.5)
    best, bound = None, np.inf
    while most_nodes > 0 and bound > to_beat:
        model.make_integer(most_nodes)
        status = model.maximize()
        if status == Status.kInfeasible:
            return best, to_beat
        if status not in (Status.kOptimal, Status.kSolutionLimit, Status.kTimeLimit, Status.kInterrupt):
            break
        info = model.highs.getInfo()
        most_nodes -= info.mip_node_count + 100
        if (status == Status.kOptimal or info.mip_node_count > 0) and np.isfinite(info.mip_dual_bound):
            bound = min(bound, base + math.floor(info.mip_dual_bound + 0.01) * value_unit)
        if not model.highs.getSolution().value_valid:
            break
        is_chosen = model.point > 0.5
        chosen = np.flatnonzero(is_chosen)[np.argsort(core.groups[is_chosen])]
        fits = len(chosen) == len(favorites) and (uses[chosen].sum(axis=0) <= room).all()
        if fits and (value := base + int(values[chosen].sum())) > to_beat:
            best, to_beat = chosen, value
        if status != Status.kOptimal:
            break
        model.add_floor(-1.0 * is_chosen, 1 - len(chosen))
    return best, max(bound, to_beat)

"""Boolean local search for the selection, (7)-(10), with any number of budget rows.

It builds a selection from the entries that the prices favor, repairs any overdraft, and improves it by
exchanging the entries of one or two groups. A few random exchanges, repaired in turn, escape a local optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import kernel, step
from .pool import Core

_MOST_PAIRED = 400


class _Task(NamedTuple):
    """The entries and the budgets, a weight for each budget's overdraft, and a bound on every selection."""

    core: Core
    budgets: Ints
    row_weights: Floats
    bound: float


def local_search(
    core: Core, budgets: Ints, bound: float, starts: list[Ints], most_work: int, seed: int, stop: Ints
) -> Ints | None:
    """The best selection found from ``starts``. A selection holds a position in the core for each group.

    The last start is a last resort, tried only if no other can be repaired.
    """
    task = _Task(core, budgets, 1 / np.maximum(1.0, np.ptp(core.uses, axis=0)), bound)
    draws = np.random.default_rng(seed).random(4096)
    best = starts[0].copy()
    return best if _iterate(task, np.array(starts), best, most_work, draws, stop) else None


@kernel
def _iterate(task: _Task, starts: Ints, best: Ints, most_work: int, draws: Floats, stop: Ints) -> bool:
    core, budgets, row_weights, bound = task
    choice, current, slack = best.copy(), best.copy(), budgets.copy()
    held = np.zeros(len(best), np.int64)
    found, best_value, current_value = False, 0, 0
    work = rounds = 0
    while rounds < len(starts) or (work < most_work and not stop[0] and not (found and bound < best_value + 1)):
        if found and rounds == len(starts) - 1:
            rounds += 1
            continue
        for group in range(len(choice)):
            choice[group] = starts[rounds, group] if rounds < len(starts) else current[group]
            held[group] = 0
        chance = draws[(5 * rounds + 4) % len(draws)]
        if rounds >= len(starts):
            _kick(core, bound - best_value if found else np.inf, rounds, draws, choice, held)
        rounds += 1
        for r in range(len(slack)):
            slack[r] = budgets[r]
            for entry in choice:
                slack[r] -= core.uses[entry, r]
        feasible, spent = _repair(core, row_weights, choice, held, slack)
        work += spent + len(choice) * (len(slack) + 2) + 200
        if not feasible:
            if not found:
                current, choice = choice, current
            continue
        value, spent = _descend(core, bound, choice, slack, stop)
        work += spent
        if not found or value > best_value:
            found, best_value = True, value
            current_value = value
            for group in range(len(choice)):
                best[group] = choice[group]
        # A slightly worse selection is accepted, more often the wider the gap still is.
        if value >= min(current_value, best_value - chance * (bound - best_value)):
            current, choice, current_value = choice, current, value
    return found


@step
def _kick(core: Core, most_loss: float, rounds: int, draws: Floats, choice: Ints, held: Ints) -> None:
    """Force up to three random entries in, of those that a better selection could hold."""
    promising = 1
    while promising < len(core.losses) and core.losses[promising] < most_loss:
        promising += 1
    for kick in range(1 + rounds % 3):
        entry = int(promising * draws[(5 * rounds + kick) % len(draws)])
        choice[core.groups[entry]], held[core.groups[entry]] = entry, 1


@step
def _exchange(groups: Ints, uses: Ints, choice: Ints, slack: Ints, entry: int) -> None:
    for r in range(len(slack)):
        slack[r] += uses[choice[groups[entry]], r] - uses[entry, r]
    choice[groups[entry]] = entry


@step
def _repair(core: Core, row_weights: Floats, choice: Ints, held: Ints, slack: Ints) -> tuple[bool, int]:
    """Remove the overdraft by the exchanges that lose least for each unit of it; ``held`` groups stay."""
    groups, uses, losses = core.groups, core.uses, core.losses
    work = 0
    for _ in range(20 + 2 * len(choice)):
        overdraft = 0.0
        for r in range(len(slack)):
            overdraft += row_weights[r] * max(0, -slack[r])
        if overdraft == 0:
            return True, work
        best, best_rate = -1, np.inf
        for entry in range(len(losses)):
            old = choice[groups[entry]]
            cost = max(0.0, losses[entry] - losses[old]) + 1e-9
            if cost >= best_rate * overdraft or held[groups[entry]]:
                continue
            relief = overdraft
            for r in range(len(slack)):
                relief -= row_weights[r] * max(0, uses[entry, r] - uses[old, r] - slack[r])
            if relief > 1e-12 * overdraft and cost < best_rate * relief:
                best, best_rate = entry, cost / relief
        work += 2 * len(losses)
        if best < 0:
            break
        _exchange(groups, uses, choice, slack, best)
    return False, work


@kernel
def _descend(core: Core, bound: float, choice: Ints, slack: Ints, stop: Ints) -> tuple[int, int]:
    """Take the best exchange in one or two groups until none improves. Returns the value and the work done."""
    _, groups, values, uses, losses = core
    work = 0
    moves, gains, changes = (
        np.empty(_MOST_PAIRED, np.int64),
        np.empty(_MOST_PAIRED, np.int64),
        np.empty((_MOST_PAIRED, len(slack)), np.int64),
    )
    while True:
        value = 0
        for entry in choice:
            value += values[entry]
        best_gain, first, second, count = 0, -1, -1, 0
        for entry in range(len(losses)):
            if losses[entry] >= bound - value:  # no better selection holds it, or any after it
                break
            old = choice[groups[entry]]
            gain, fits = values[entry] - values[old], True
            for r in range(len(slack)):
                fits &= uses[entry, r] - uses[old, r] <= slack[r]
            if fits and gain > best_gain:
                best_gain, first = gain, entry
            if entry != old and count < _MOST_PAIRED:
                moves[count], gains[count] = entry, gain
                for r in range(len(slack)):
                    changes[count, r] = uses[entry, r] - uses[old, r]
                count += 1
            work += 4
        for a in range(count):
            for b in range(a):
                if losses[moves[a]] + losses[moves[b]] >= bound - value:
                    break
                work += 2
                if gains[a] + gains[b] > best_gain:
                    fits = groups[moves[a]] != groups[moves[b]]
                    for r in range(len(slack)):
                        fits &= changes[a, r] + changes[b, r] <= slack[r]
                    if fits:
                        best_gain, first, second = gains[a] + gains[b], moves[a], moves[b]
        if first < 0 or stop[0]:
            return value, work
        _exchange(groups, uses, choice, slack, first)
        if second >= 0:
            _exchange(groups, uses, choice, slack, second)

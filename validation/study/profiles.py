"""Performance profiles: for each method, the share of its runs that come within each distance of the best."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .instances import Instance
from .row import Range, Row
from .trials import Trial, trials_by_method

_SHORTEST = 1e-3  # seconds; below that a ratio of times is noise
_ROUNDOFF = 1e-9  # percent


def gap_profile(rows: Sequence[Row]) -> dict[str, list[Range]]:
    """Each run's gap. A failed run never comes close."""
    failed = Range(math.inf, math.inf)
    return {method: [trial.gap or failed for trial in trials] for method, trials in _on_common_instances(rows).items()}


def time_profile(rows: Sequence[Row], within: float) -> dict[str, list[float]]:
    """Each run's time over the fastest on its instance, among runs ``within`` this percent of the best value."""

    def seconds(trial: Trial) -> float:
        gap = trial.row.gap_to_best(trial.value)
        if gap is None or gap > within + _ROUNDOFF or trial.seconds is None:
            return math.inf
        return max(trial.seconds, _SHORTEST)

    methods = _on_common_instances(rows)
    fastest: dict[Instance, float] = {}
    for trials in methods.values():
        for trial in trials:
            if seconds(trial) < fastest.get(trial.row.key[0], math.inf):
                fastest[trial.row.key[0]] = seconds(trial)
    return {
        method: [seconds(trial) / fastest.get(trial.row.key[0], 1) for trial in trials]
        for method, trials in methods.items()
    }


def _on_common_instances(rows: Sequence[Row]) -> dict[str, list[Trial]]:
    """Shares compare only over the same instances, and a file may hold several grids."""
    methods = trials_by_method(rows)
    tried = [{trial.row.key[0] for trial in trials} for trials in methods.values()]
    common = set.intersection(*tried) if tried else set()
    if not common:
        return {}
    return {method: [trial for trial in trials if trial.row.key[0] in common] for method, trials in methods.items()}

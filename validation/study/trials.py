"""All methods side by side: each run as a trial, and each method's trials summed up."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median

from .intervals import mean_interval
from .names import DEFAULT, PAPER
from .row import Range, Row


@dataclass(frozen=True)
class Trial:
    """One run of one method. It has a checked ``value``, or else a ``failure``."""

    method: str
    row: Row
    seed: int | None
    value: float | None
    seconds: float | None
    failure: str

    @property
    def gap(self) -> Range | None:
        return self.row.gap_range(self.value)


@dataclass(frozen=True)
class Score:
    """A method's figures over the trials in which it answered. Gaps are in percent of the optimum.

    ``interval`` holds the mean gap with 95% confidence, from the ``samples`` that ``over`` names: each seed's
    mean, or each instance's gap where there are no seeds. ``seconds`` is the median.
    """

    runs: int
    failed: int
    gap: Range | None
    worst: Range | None
    interval: Range | None
    samples: int
    over: str
    seconds: float | None

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> Score:
        answered = [(trial, gap) for trial in trials if (gap := trial.gap)]
        gaps = [gap for _, gap in answered]
        # Instances of one seed share their random numbers, so only whole seeds are independent.
        by_seed = all(trial.seed is not None for trial in trials)
        samples: dict[object, list[Range]] = {}
        for trial, gap in answered:
            samples.setdefault(trial.seed if by_seed else trial.row.key[0], []).append(gap)
        means = [mean for sample in samples.values() if (mean := mean_range(sample))]
        interval = None
        if len(means) > 1:
            lows, highs = (mean_interval(side) for side in zip(*means, strict=True))
            interval = Range(max(0.0, min(lows[0], highs[0])), max(lows[1], highs[1]))
        times = [trial.seconds for trial, _ in answered if trial.seconds is not None]
        return cls(
            runs=len(trials),
            failed=len(trials) - len(answered),
            gap=mean_range(gaps),
            worst=worst_range(gaps),
            interval=interval,
            samples=len(means),
            over="seeds" if by_seed else "instances",
            seconds=median(times) if times else None,
        )


def trials_by_method(rows: Iterable[Row]) -> dict[str, list[Trial]]:
    """The default comes first, once for each instance. Infeasible ones, which no method can answer, are left out."""
    rows = [row for row in rows if not row.infeasible]
    methods = {
        DEFAULT: [
            Trial(DEFAULT, row, row.seed, row.default_value, row.default_seconds, row.default_note)
            for row in {row.key[0]: row for row in rows}.values()
        ]
    }
    for row in sorted(rows, key=lambda row: (row.method != PAPER, row.metric, row.radius or 0, row.method)):
        if row.method == PAPER:
            name, seed = f"{PAPER} {row.metric} {row.radius}", row.seed
            trial = Trial(name, row, seed, row.paper_delivered, row.paper_seconds, row.note)
        elif row.method != DEFAULT:
            seed = row.method_seed if row.seed is None else row.seed
            trial = Trial(row.method, row, seed, row.heuristic_value, row.heuristic_seconds, row.note)
        else:
            continue
        methods.setdefault(trial.method, []).append(trial)
    return methods if rows else {}


def mean_range(gaps: Sequence[Range]) -> Range | None:
    return Range(*map(fmean, zip(*gaps, strict=True))) if gaps else None


def worst_range(gaps: Sequence[Range]) -> Range | None:
    return Range(*map(max, zip(*gaps, strict=True))) if gaps else None

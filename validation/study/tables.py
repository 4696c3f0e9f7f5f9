"""A study's tables, as Markdown: the published method's gap by cause, and all methods side by side."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from ..markdown import markdown_table
from .names import PAPER
from .row import CAUSES, Range, Row, grouped
from .trials import Score, mean_range, trials_by_method, worst_range

Escape = Callable[[str], str]

_MOST_FAILURES = 10
_OF_A_METHOD = {"method", "method_digest", "radius", "metric"}


def for_terminal(text: str) -> str:
    return text.replace("|", r"\|")


def for_page(text: str) -> str:
    """The user's text stays text where Markdown is rendered."""
    return re.sub(r"[\\`*_\[\]|$~&<>]", lambda found: f"&#{ord(found[0])};", text)


def mean_gap_by_cause(rows: Iterable[Row]) -> tuple[float, ...] | None:
    splits = [split for row in rows if (split := row.gap_by_cause)]
    return tuple(map(fmean, zip(*splits, strict=True))) if splits else None


def cause_table(rows: Sequence[Row], by: Sequence[str], escape: Escape) -> str:
    rows = [row for row in rows if row.method == PAPER]
    lines = []
    for key, group in grouped(rows, by).items():
        paper = [gap for row in group if (gap := row.gap_range(row.paper_delivered))]
        default = [gap for row in group if (gap := row.gap_range(row.default_value))]
        count = f"{len(group)}{'' if all(row.proved for row in group) else '*'}"
        steps = mean_gap_by_cause(group)
        causes = map(_number, steps) if steps else [None] * len(CAUSES)
        totals = map(_range, (mean_range(paper), worst_range(paper), mean_range(default)))
        lines.append([*_labels(key, escape), count, *causes, *totals])
    notes = ["Gaps are means, in percent of the optimum."]
    if unproved := sum(not row.proved for row in rows):
        notes.append(f"A star marks a reference value that is not proved ({unproved} of {len(rows)} rows).")
        notes.append("The causes then count from the best checked value.")
    if refused := sum(row.paper_claimed is None for row in rows):
        notes.append(f"The published method refused {refused} of {len(rows)} rows; their note says why.")
    table = markdown_table([*by, "rows", *CAUSES, "paper", "paper, worst", "default"], lines)
    return f"{table}\n\n{' '.join(notes + _range_notes(rows))}"


def method_table(rows: Sequence[Row], by: Sequence[str], escape: Escape) -> str:
    by = [name for name in by if name not in _OF_A_METHOD]
    lines = []
    for key, group in grouped(rows, by).items():
        for method, trials in trials_by_method(group).items():
            score = Score.of(trials)
            interval = score.interval and f"{_range(score.interval)} ({score.samples} {score.over})"
            seconds = None if score.seconds is None else f"{score.seconds:.4f}"
            bounds = ", ".join(sorted({trial.row.bound_by or "none" for trial in trials}))
            figures = score.runs, score.failed, _range(score.gap), interval, _range(score.worst), bounds, seconds
            lines.append([*_labels((*key, method), escape), *figures])
    header = [*by, "method", "runs", "failed", "gap", "95% interval", "worst", "bound by", "seconds"]
    notes = ["Mean gaps, in percent of the optimum, and median CPU seconds, of the runs that did not fail."]
    if infeasible := {row.key[0] for row in rows if row.infeasible}:
        notes.append(f"Left out as infeasible: {len(infeasible)} of {len({row.key[0] for row in rows})} instances.")
    parts = markdown_table(header, lines), " ".join(notes + _range_notes(rows)), _failures(rows, escape)
    return "\n\n".join(filter(None, parts))


def _range_notes(rows: Sequence[Row]) -> list[str]:
    owners = Counter({row.key[0]: row.bound_by for row in rows if not row.optimum_proved}.values())
    whose = {"judge": "the judge's", "solver": "the solver's own", "": "missing"}
    if not owners:
        return []
    return [
        f"The judge did not prove the optimum of {owners.total()} of {len({row.key[0] for row in rows})} instances.",
        "Their gaps range from the best checked value to a bound, which is "
        + " and ".join(f"{words} for {owners[owner]}" for owner, words in whose.items() if owners[owner])
        + ".",
    ]


def _failures(rows: Sequence[Row], escape: Escape) -> str:
    """Each method's reasons, with the first instance of each. Reasons that differ only in numbers count as one."""
    lines = []
    for method, trials in trials_by_method(rows).items():
        alike: dict[str, list] = {}
        for trial in trials:
            if trial.value is None:
                alike.setdefault(re.sub(r"\d[\d.]*", "", trial.failure), []).append(trial)
        for first, *others in alike.values():
            row = first.row
            place = row.instance or f"{row.size} {row.kind} {row.agreement} seed {row.seed}"
            more = f" (and {len(others)} more like it)" if others else ""
            lines.append("- " + escape(f"Failed: {method} on {place}{more}: {first.failure}"))
    if len(lines) > _MOST_FAILURES:
        lines[_MOST_FAILURES:] = [f"- The rows' notes give {len(lines) - _MOST_FAILURES} more reasons."]
    return "\n".join(lines)


def _labels(key: tuple, escape: Escape) -> list[str | None]:
    return [None if value in (None, "") else escape(str(value)) for value in key]


def _number(gap: float) -> str:
    return f"{round(gap, 2) + 0.0:.2f}"


def _range(gaps: Range | None) -> str | None:
    return " to ".join(dict.fromkeys(map(_number, gaps))) if gaps else None

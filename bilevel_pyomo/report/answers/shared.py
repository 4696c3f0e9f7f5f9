"""What several kinds of answers show alike."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...formats.json_values import plain
from ...whatif import Outcome, RegionChange
from ..content import Chart, Column
from ..summary import finite, regions_data

_MOST_NAMED = 8
REGION = Column("region", "Region", "text")
VALUE_COLUMNS = [Column("value", "Value to center"), Column("bound", "Proved bound"), Column("proof", "Proof", "text")]


def figures(outcome: Outcome) -> list[Any]:
    if outcome.value is None:
        proof = "infeasible" if outcome.solution and outcome.solution.status == "infeasible" else "nothing found"
    else:
        proof = "proved" if outcome.proved else "not proved"
    return [outcome.value, outcome.bound, proof]


def if_any(chart: Chart, values: Iterable[float | None]) -> tuple[Chart, ...]:
    return (chart,) if any(value is not None for value in values) else ()


def outcome_data(outcome: Outcome) -> dict[str, Any]:
    data = {key: finite(getattr(outcome, key)) for key in ("label", "value", "bound", "proved")}
    if outcome.solution:
        data |= {"status": outcome.solution.status, "regions": regions_data(outcome.solution)}
    return data


def changed_measures(change: RegionChange) -> str:
    """Such as ``adds Clinic, Bus stop x 2; drops Stadium``."""
    phrases = []
    for verb, sign in (("adds", 1), ("drops", -1)):
        counts = {name: sign * count for name, count in change.measures.items() if sign * count > 0}
        if names := [name if count == 1 else f"{name} x {count}" for name, count in counts.items()]:
            more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
            phrases.append(f"{verb} {', '.join(names[:_MOST_NAMED])}{more}")
    return "; ".join(phrases) or "the same"


def change_data(change: RegionChange) -> dict[str, Any]:
    return {
        key: plain(getattr(change, key)) for key in ("name", "transfer", "region_value", "center_value", "measures")
    }

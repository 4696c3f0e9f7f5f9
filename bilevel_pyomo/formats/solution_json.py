"""The solution file. It holds its problem, so that a report can be made from it alone."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..options import CHOICES
from ..problem import Region
from ..solution import Record, RegionResult, Solution
from .json_values import Value, plain
from .problem_json import check_format, problem_from_json, problem_to_json

FORMAT = "bilevel-pyomo solution"

_STATUSES = ("optimal", "feasible", "unverified", "infeasible", "no_solution")
_NUMBERS = ("objective", "bound", "claimed")
_TEXTS = ("method", "tie_break", "stopped_by", "message")
_VALUES = ("region_value", "center_value")


def solution_to_json(solution: Solution) -> dict[str, Any]:
    problem = problem_to_json(solution.problem)
    return {
        "format": FORMAT,
        "version": problem["version"],
        **{key: plain(getattr(solution, key)) for key in ("status", *_NUMBERS, *_TEXTS)},
        "timings": dict(solution.timings),
        "regions": [_region_to_json(region) for region in solution.regions],
        "problem": problem,
    }


def _region_to_json(region: RegionResult) -> dict[str, Any]:
    fields = {key: plain(getattr(region, key)) for key in ("name", "transfer", "program", *_VALUES)}
    if region.sweep or region.selected is not None:
        fields |= {"selected": plain(region.selected), "sweep": [_record_to_json(record) for record in region.sweep]}
    return fields


def _record_to_json(record: Record) -> dict[str, Any]:
    ends = {"t_low": str(record.t_low), "t_high": None if record.t_high is None else str(record.t_high)}
    return ends | {key: plain(getattr(record, key)) for key in ("program", *_VALUES)}


def solution_from_json(document: Value) -> Solution:
    check_format(document, FORMAT)
    document.check_keys(("format", "version", "status", "regions", "problem"), (*_NUMBERS, *_TEXTS, "timings"))
    problem = problem_from_json(document["problem"])
    document["tie_break"].optional(lambda entry: entry.one_of(CHOICES["tie_break"]))
    entries = document["regions"].items()
    if entries and len(entries) != len(problem.regions):
        raise document["regions"].error(f"has {len(entries)} entries; give one for each region of the problem")
    return Solution(
        problem,
        document["status"].one_of(_STATUSES),
        regions=tuple(map(_region, entries, problem.regions)),
        timings=document["timings"].optional(_timings, {}),
        **{key: document[key].optional(Value.number if key == "bound" else Value.finite) for key in _NUMBERS},
        **{key: document[key].optional(Value.text, getattr(Solution, key)) for key in _TEXTS},
    )


def _timings(entry: Value) -> dict[str, float]:
    if not isinstance(entry.raw, dict):
        raise entry.error("is no object; give seconds by phase")
    return {phase: entry[phase].finite() for phase in entry.raw}


def _region(entry: Value, region: Region) -> RegionResult:
    entry.check_keys(("name", "transfer", "program", *_VALUES), ("sweep", "selected"))
    transfer = entry["transfer"].each(Value.finite)
    if len(transfer) != len(region.uses):
        raise entry["transfer"].error(f"has {len(transfer)} entries; give one for each resource")
    sweep = entry["sweep"].optional(lambda records: records.each(lambda record: _record(record, region)), ())
    selected = entry["selected"].optional(Value.whole)
    if selected is not None and not 0 <= selected < len(sweep):
        raise entry["selected"].error(f"is {selected}; give the index of a record of the sweep")
    values = {key: entry[key].finite() for key in _VALUES}
    return RegionResult(
        entry["name"].text(), transfer, _program(entry, region), **values, sweep=sweep, selected=selected
    )


def _record(entry: Value, region: Region) -> Record:
    entry.check_keys(("program", "t_low", "t_high", *_VALUES))
    ends = _fraction(entry["t_low"]), entry["t_high"].optional(_fraction)
    return Record(_program(entry, region), *ends, *(entry[key].finite() for key in _VALUES))


def _program(entry: Value, region: Region) -> tuple[int, ...]:
    program = entry["program"].each(Value.whole)
    if len(program) != len(region.measures):
        raise entry["program"].error(f"has {len(program)} entries; give one for each measure")
    if any(abs(count) >= 2**63 for count in program):
        raise entry["program"].error("has a count past 2**63, which no solve gives; write the file again")
    return program


def _fraction(entry: Value) -> Fraction:
    numerator, _, denominator = entry.text().partition("/")
    try:
        return Fraction(int(numerator), int(denominator or 1))
    except (ValueError, ZeroDivisionError):
        raise entry.error('is no fraction; give one such as "3/8"') from None

"""The problem file. Its keys are the paper's letters, so a file without a version reads as version 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..center_rows import CenterRow
from ..errors import DataError, LimitError
from ..problem import PrivateRow, Problem, Region, SharedBudget, stated
from .json_values import Value, plain

VERSION = 2
FORMAT = "bilevel-pyomo problem"

# Each optional list of a region: its key, its field and the value that goes without saying.
_REGION_LISTS = (
    ("g", "own", 0.0),
    ("lb", "min_count", 0.0),
    ("ub", "max_count", math.inf),
    ("floor", "floor", 0.0),
    ("cap", "cap", math.inf),
    ("transfer_cost", "transfer_cost", 0.0),
    ("floor_per_head", "floor_per_head", 0.0),
    ("cap_per_head", "cap_per_head", math.inf),
)
_REGION_LABELS = ("one_of", "requires")
_PROBLEM_RULES = ("step", "group_caps", "center_rows")
_SINCE_VERSION_2 = {*_PROBLEM_RULES, "population", "group", "floor_per_head", "cap_per_head", *_REGION_LABELS}


def check_format(document: Value, expected: str) -> None:
    found = document["format"].optional(Value.text, FORMAT if "b" in document.raw else expected)
    if found != expected:
        raise DataError(f"{document.file} is a {found!r} file; give a {expected!r} file")
    version = document["version"].optional(Value.whole, 1)
    if version > VERSION:
        raise DataError(
            f"{document.file} has format version {version}, and this release reads up to {VERSION}; "
            "upgrade bilevel-pyomo"
        )
    if version < 1:
        raise document["version"].error(f"is {version}; format versions start at 1")


def problem_to_json(problem: Problem) -> dict[str, Any]:
    """In the oldest version that holds the problem, so that earlier releases read all that they can solve."""
    regions = [_region_to_json(region) for region in problem.regions]
    document = {"format": FORMAT, "version": 1, "name": problem.name, "resources": list(problem.resources)}
    document |= {"b": plain(problem.budget), "regions": regions}
    if problem.constant:
        document["constant"] = plain(problem.constant)
    if shared_budgets := stated(problem, "shared_budgets"):
        document["shared_budgets"] = [_fields(row) for row in shared_budgets]
    if problem.step.any():
        document["step"] = plain(problem.step)
    if problem.group_caps:
        document["group_caps"] = [{"group": group, "cap": _limits(caps)} for group, caps in problem.group_caps.items()]
    if problem.center_rows:
        document["center_rows"] = [_center_row_to_json(row) for row in problem.center_rows]
    if any(_SINCE_VERSION_2 & fields.keys() for fields in (document, *regions)):
        document["version"] = 2
    return document


def _region_to_json(region: Region) -> dict[str, Any]:
    fields: dict[str, Any] = {"name": region.name, "measures": list(region.measures), "A": plain(region.uses)}
    fields |= {"c": plain(region.center_value), "d": plain(region.region_value)}
    for key, field, default in _REGION_LISTS:
        values = np.array(stated(region, field))
        if key == "g" or (values != default).any():
            fields[key] = _limits(values)
    for key in _REGION_LABELS:
        if any(labels := getattr(region, key)):
            fields[key] = [label or None for label in labels]
    fields |= {key: plain(value) for key in ("population", "group") if (value := getattr(region, key))}
    if region.integer_transfer.any():
        fields["integer_transfer"] = plain(region.integer_transfer)
    if region.private_rows:
        fields["private_rows"] = [_fields(row) for row in region.private_rows]
    return fields


def _center_row_to_json(row: CenterRow) -> dict[str, Any]:
    def by_region(table: Mapping[str, Any]) -> dict[str, Any]:
        return {name: plain(numbers) for name, numbers in table.items()}

    fields = {"name": row.name, "coefficients": by_region(row.coefficients)}
    fields |= {"transfers": by_region(row.transfers)} if row.transfers else {}
    return fields | {key: plain(limit) for key in ("lower", "upper") if math.isfinite(limit := getattr(row, key))}


def _limits(values: Iterable[float]) -> list[Any]:
    return [None if value == math.inf else plain(value) for value in values]


def _fields(row: PrivateRow | SharedBudget) -> dict[str, Any]:
    return {key: plain(value) for key, value in vars(row).items()}


def problem_from_json(document: Value) -> Problem:
    check_format(document, FORMAT)
    optional = ("format", "version", "name", "resources", "constant", "shared_budgets", *_PROBLEM_RULES)
    document.check_keys(("b", "regions"), optional)
    return _built(
        Problem,
        document,
        budget=document["b"].numbers(),
        regions=document["regions"].each(_region),
        resources=document["resources"].optional(Value.texts),
        shared_budgets=document["shared_budgets"].optional(lambda rows: rows.each(_shared_budget), ()),
        constant=document["constant"].optional(Value.number, 0.0),
        name=document["name"].optional(Value.text, ""),
        step=document["step"].optional(Value.limits),
        group_caps=document["group_caps"].optional(_group_caps),
        center_rows=document["center_rows"].optional(lambda rows: rows.each(_center_row), ()),
    )


def _group_caps(entries: Value) -> dict[str, tuple[float | None, ...]]:
    caps = {}
    for entry in entries.items():
        entry.check_keys(("group", "cap"))
        if entry["group"].text() in caps:
            raise entry["group"].error("names a group for the second time; keep one")
        caps[entry["group"].text()] = entry["cap"].limits()
    return caps


def _region(entry: Value) -> Region:
    lists = [key for key, _, _ in _REGION_LISTS]
    others = ("name", "measures", "integer_transfer", "private_rows", "population", "group")
    entry.check_keys(("A", "c", "d"), (*lists, *others, *_REGION_LABELS))
    values = entry["d"].numbers()
    return _built(
        Region,
        entry,
        uses=entry["A"].each(Value.numbers) or np.zeros((0, len(values))),
        region_value=values,
        center_value=entry["c"].numbers(),
        **{field: entry[key].optional(Value.limits) for key, field, _ in _REGION_LISTS},
        integer_transfer=entry["integer_transfer"].optional(lambda flags: flags.each(Value.flag)),
        private_rows=entry["private_rows"].optional(lambda rows: rows.each(_private_row), ()),
        name=entry["name"].optional(Value.text, ""),
        measures=entry["measures"].optional(Value.texts),
        **{key: entry[key].optional(_labels) for key in _REGION_LABELS},
        population=entry["population"].optional(Value.number),
        group=entry["group"].optional(Value.text),
    )


def _labels(entries: Value) -> tuple[str | None, ...]:
    return entries.each(lambda entry: entry.optional(Value.text))


def _private_row(entry: Value) -> PrivateRow:
    entry.check_keys(("coefficients",), ("lower", "upper", "name"))
    return PrivateRow(entry["coefficients"].numbers(), *_ends_and_name(entry))


def _center_row(entry: Value) -> CenterRow:
    def weights(given: Value) -> Any:
        if isinstance(given.raw, dict):
            return given.by_key(Value.number)
        return given.numbers() if isinstance(given.raw, list) else given.number()

    entry.check_keys(("coefficients",), ("transfers", "lower", "upper", "name"))
    transfers = entry["transfers"].optional(lambda table: table.by_key(weights), {})
    return CenterRow(entry["coefficients"].by_key(weights), *_ends_and_name(entry), transfers)


def _ends_and_name(entry: Value) -> tuple[float, float, str]:
    lower, upper = entry["lower"].optional(Value.number, -math.inf), entry["upper"].optional(Value.number, math.inf)
    return lower, upper, entry["name"].optional(Value.text, "")


def _shared_budget(entry: Value) -> SharedBudget:
    entry.check_keys(("weights", "amount"), ("name",))
    name = entry["name"].optional(Value.text, "")
    return SharedBudget(entry["weights"].each(Value.numbers), entry["amount"].number(), name)


def _built(kind: Callable[..., Any], source: Value, **fields: Any) -> Any:
    """Construct ``kind``, and put the file's place and keys into any complaint."""
    try:
        return kind(**fields)
    except (DataError, LimitError) as error:
        message = str(error)
        for key, field, *_ in (("A", "uses"), ("c", "center_value"), ("d", "region_value"), *_REGION_LISTS[:3]):
            message = message.replace(f": {field} ", f": {key} ({field}) ")
        place = f"{source.file}, {source.path}" if source.path else source.file
        raise type(error)(f"{place}: {message.removeprefix('region: ')}") from None

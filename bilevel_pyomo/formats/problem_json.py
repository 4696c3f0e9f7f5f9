"""The problem file. Its keys are the paper's letters, so a file without a version reads as version 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import DataError, LimitError
from ..problem import PrivateRow, Problem, Region, SharedBudget
from .json_values import Value, plain

VERSION = 1
FORMAT = "bilevel-pyomo problem"

# Each optional list of a region: its key, its field and the value that goes without saying.
_REGION_LISTS = (
    ("g", "own", 0.0),
    ("lb", "min_count", 0.0),
    ("ub", "max_count", math.inf),
    ("floor", "floor", 0.0),
    ("cap", "cap", math.inf),
    ("transfer_cost", "transfer_cost", 0.0),
)


def check_format(document: Value, expected: str) -> None:
    found = document["format"].optional(Value.text, FORMAT if "b" in document.raw else expected)
    if found != expected:
        raise DataError(f"{document.file} is a {found!r} file; give a {expected!r} file")
    version = document["version"].optional(Value.whole, VERSION)
    if version > VERSION:
        raise DataError(
            f"{document.file} has format version {version}, and this release reads up to {VERSION}; "
            "upgrade bilevel-pyomo"
        )
    if version < 1:
        raise document["version"].error(f"is {version}; format versions start at 1")


def problem_to_json(problem: Problem) -> dict[str, Any]:
    document = {"format": FORMAT, "version": VERSION, "name": problem.name, "resources": list(problem.resources)}
    document |= {"b": plain(problem.budget), "regions": [_region_to_json(region) for region in problem.regions]}
    if problem.constant:
        document["constant"] = plain(problem.constant)
    if problem.shared_budgets:
        document["shared_budgets"] = [_fields(row) for row in problem.shared_budgets]
    return document


def _region_to_json(region: Region) -> dict[str, Any]:
    fields: dict[str, Any] = {"name": region.name, "measures": list(region.measures), "A": plain(region.uses)}
    fields |= {"c": plain(region.center_value), "d": plain(region.region_value)}
    for key, field, default in _REGION_LISTS:
        values = getattr(region, field)
        if key == "g" or (values != default).any():
            fields[key] = [None if value == math.inf else plain(value) for value in values]
    if region.integer_transfer.any():
        fields["integer_transfer"] = plain(region.integer_transfer)
    if region.private_rows:
        fields["private_rows"] = [_fields(row) for row in region.private_rows]
    return fields


def _fields(row: PrivateRow | SharedBudget) -> dict[str, Any]:
    return {key: plain(value) for key, value in vars(row).items()}


def problem_from_json(document: Value) -> Problem:
    check_format(document, FORMAT)
    document.check_keys(("b", "regions"), ("format", "version", "name", "resources", "constant", "shared_budgets"))
    return _built(
        Problem,
        document,
        budget=document["b"].numbers(),
        regions=document["regions"].each(_region),
        resources=document["resources"].optional(Value.texts),
        shared_budgets=document["shared_budgets"].optional(lambda rows: rows.each(_shared_budget), ()),
        constant=document["constant"].optional(Value.number, 0.0),
        name=document["name"].optional(Value.text, ""),
    )


def _region(entry: Value) -> Region:
    lists = [key for key, _, _ in _REGION_LISTS]
    entry.check_keys(("A", "c", "d"), (*lists, "name", "measures", "integer_transfer", "private_rows"))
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
    )


def _private_row(entry: Value) -> PrivateRow:
    entry.check_keys(("coefficients",), ("lower", "upper", "name"))
    lower, upper = entry["lower"].optional(Value.number, -math.inf), entry["upper"].optional(Value.number, math.inf)
    return PrivateRow(entry["coefficients"].numbers(), lower, upper, entry["name"].optional(Value.text, ""))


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

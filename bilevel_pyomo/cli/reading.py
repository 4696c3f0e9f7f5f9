"""Turn the flags for reading tables into the arguments of `read_problem` and `read_split`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..errors import OptionError


def table_options(arguments: Namespace) -> dict[str, Any]:
    """What applies to any table."""
    columns: dict[str, list[str]] = {}
    for name, header in arguments.column:
        columns.setdefault(name, []).append(header)
    return {
        "encoding": arguments.encoding,
        "decimal": arguments.decimal,
        "ignore_columns": arguments.ignore_column,
        "columns": columns,
        "percent_of_budget": arguments.percent_of_budget,
    }


def problem_options(arguments: Namespace) -> dict[str, Any]:
    budget = {name: amount for name, _, amount in (text.rpartition("=") for text in arguments.budget)}
    if len(budget) < len(arguments.budget):
        raise OptionError("--budget must name each resource once, as in --budget money=400 --budget crews=20")
    return table_options(arguments) | {"budget": budget, "max_count": arguments.max_count, "totals": arguments.totals}

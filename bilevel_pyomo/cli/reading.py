"""Turn the flags for reading tables into the arguments of `read_problem` and `read_split`, and apply ``--step``."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..errors import OptionError
from ..formats.tables.options import TableOptions
from ..problem import Problem
from ..whatif.solving import check_resource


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


def with_steps(problem: Problem, arguments: Namespace) -> Problem:
    steps = dict(zip(problem.resources, problem.step.tolist(), strict=True))
    for text in arguments.step:
        name, _, amount = text.rpartition("=")
        if not name and len(steps) > 1:
            raise OptionError(f"--step {text} names no resource; write it as in --step {problem.resources[0]}={text}")
        name = name or problem.resources[0]
        check_resource(problem, name)
        steps[name] = TableOptions(decimal=arguments.decimal).amount(amount, f"the step of {name!r}", is_limit=False)
    return problem.replace(step=list(steps.values())) if arguments.step else problem

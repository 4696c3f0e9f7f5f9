"""Join what an MPS file and its AUX file say into one bilevel problem."""

from __future__ import annotations

import math

import numpy as np

from ...errors import DataError
from ...linear import LEADER, LinearBilevel, LinearObjective
from .aux_parser import Aux
from .model import Column, MpsModel, Row
from .words import quoted


def assemble(model: MpsModel, aux: Aux) -> LinearBilevel:
    added_rows = _add_interdiction(model, aux) if aux.interdiction_costs else []
    names, columns, rows = list(model.columns), list(model.columns.values()), list(model.rows.values())
    positions = {name: position for position, name in enumerate(names)}
    row_columns = [[positions[name] for name in row.entries] for row in rows]
    own_columns = aux.find(aux.columns, names, "column")
    own_rows = [*aux.find(aux.rows, list(model.rows), "row"), *added_rows]
    column_owner, row_owner = _independent_parts(own_columns, own_rows, row_columns, len(names))

    count = int(column_owner.max()) + 1
    own, costs = np.array(own_columns, dtype=np.int64), np.array(aux.costs)
    parts = (column_owner[own] == part for part in range(count))
    lower, upper = np.array([column.bounds for column in columns]).T
    row_lower, row_upper = np.array([row.bounds for row in rows]).reshape(-1, 2).T
    leader_costs = np.array([column.cost for column in columns])
    costly = np.flatnonzero(leader_costs)
    return LinearBilevel(
        column_names=names,
        column_owner=column_owner,
        lower=lower,
        upper=upper,
        integer=np.array([column.integer for column in columns]),
        row_names=list(model.rows),
        row_owner=row_owner,
        row_lower=row_lower,
        row_upper=row_upper,
        starts=np.cumsum([0, *map(len, row_columns)]),
        columns=np.array([column for row in row_columns for column in row], dtype=np.int64),
        coefficients=np.array([value for row in rows for value in row.entries.values()], dtype=np.float64),
        objective=LinearObjective(model.objective_name, costly, leader_costs[costly], model.constant, model.maximize),
        follower_names=["follower"] if count == 1 else [f"follower_{part + 1}" for part in range(count)],
        follower_objectives=[LinearObjective("objective", own[p], costs[p], 0.0, aux.maximize) for p in parts],
        name=aux.name or model.name,
    )


def _independent_parts(
    own_columns: list[int], own_rows: list[int], row_columns: list[list[int]], width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The owners of the columns and the rows, where parts of the follower that share no row are followers apart.

    This undoes the sum that the files need, so each part gets the method that suits it.
    """
    parent = {column: column for column in own_columns}

    def root(column: int) -> int:
        while parent[column] != column:
            parent[column] = parent[parent[column]]
            column = parent[column]
        return column

    anchors: dict[int, int] = {}
    for row in own_rows:
        for column in filter(parent.__contains__, row_columns[row]):
            parent[root(column)] = root(anchors.setdefault(row, column))
    parts = {part: number for number, part in enumerate(dict.fromkeys(map(root, anchors.values())))}
    column_owner, row_owner = np.full(width, LEADER), np.full(len(row_columns), LEADER)
    column_owner[own_columns] = [parts.get(root(column), 0) for column in own_columns]
    row_owner[own_rows] = [parts[root(anchors[row])] if row in anchors else 0 for row in own_rows]
    return column_owner, row_owner


def _add_interdiction(model: MpsModel, aux: Aux) -> list[int]:
    """Put a leader who can forbid columns in front of the follower's problem; return the rows that join them."""
    if len(aux.interdiction_costs) != len(model.columns):
        raise DataError(
            f"{aux.place} has {len(aux.interdiction_costs)} IC costs, and the MPS file {len(model.columns)} columns; "
            "give one for each column"
        )
    prefix = "interdict_"
    while any(name.startswith(prefix) for name in (*model.columns, *model.rows)):
        prefix = "_" + prefix
    switches = {prefix + name: Column(integer=True) for name in model.columns}
    budget = Row("L", dict(zip(switches, aux.interdiction_costs, strict=True)), aux.interdiction_budget)
    joins = {}
    for name, column in model.columns.items():
        upper = column.bounds[1]
        if upper == math.inf:
            raise DataError(f"{aux.place}: the column {quoted(name)} can be interdicted, so it needs an upper bound")
        joins[f"{prefix}row_{name}"] = Row("L", {prefix + name: upper, name: 1.0}, upper)
        column.cost = column.cost if model.maximize else -column.cost
    model.constant = model.constant if model.maximize else 0.0 - model.constant
    model.maximize = False
    model.columns = switches | model.columns
    model.rows = {f"{prefix}budget": budget} | model.rows | joins
    return list(range(len(model.rows) - len(joins), len(model.rows)))

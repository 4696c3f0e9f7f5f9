"""The text of the name-based MPS and AUX files of a linear bilevel problem.

The files use only what every reader takes the same way: both levels minimize, all bounds are spelled out, and a
row with two sides becomes two rows.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import ModelError
from ...linear import LEADER, LinearBilevel, LinearObjective

_UNSAFE = re.compile(r"[^\w\[\]().,:+-]|^[^\w]")
_LONGEST_NAME = 100  # bytes


class _Side(NamedTuple):
    row: int
    kind: str
    value: float


def distinct_names(wanted: Iterable[str]) -> list[str]:
    """Single words that differ from each other, as close to the wanted names as can be."""
    names: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for text in wanted:
        name = stem = _UNSAFE.sub("_", text).encode()[:_LONGEST_NAME].decode(errors="ignore") or "_"
        while name in names:
            repeats[stem] = repeats.get(stem, 1) + 1
            name = f"{stem}_{repeats[stem]}"
        names[name] = None
    return list(names)


def mps_and_aux(linear: LinearBilevel, mps_file: str) -> tuple[str, str]:
    _check_followers(linear)
    linear = _with_lonely_columns_in_rows(linear)
    sides = list(_sides(linear))
    columns = distinct_names(linear.column_names)
    *rows, objective = distinct_names([*(linear.row_names[side.row] for side in sides), linear.objective.name])
    (name,) = distinct_names([linear.name or "bilevel"])

    mps = [f"NAME          {name} FREE"]
    if linear.objective.maximize:
        mps.append("* The leader maximizes the negative of this objective.")
    mps += ["ROWS", f" N  {objective}", *(f" {side.kind}  {row}" for side, row in zip(sides, rows, strict=True))]
    mps += ["COLUMNS", *_column_lines(linear, columns, sides, rows, objective), "RHS"]
    mps += [f"    RHS  {row}  {_number(side.value)}" for side, row in zip(sides, rows, strict=True)]
    if constant := linear.objective.constant:
        mps.append(f"    RHS  {objective}  {_number(constant if linear.objective.maximize else -constant)}")
    mps += ["BOUNDS", *_bound_lines(linear, columns), "ENDATA"]

    # Independent followers each minimize their own part of the sum, so one follower can stand for them all.
    costs = np.zeros(len(columns))
    for follower, own in enumerate(linear.follower_objectives):
        costs += np.where(linear.column_owner == follower, _costs(own, len(columns)), 0.0)
    own_columns = [f"{columns[j]} {_number(costs[j])}" for j in np.flatnonzero(linear.column_owner != LEADER)]
    own_rows = [row for side, row in zip(sides, rows, strict=True) if linear.row_owner[side.row] != LEADER]
    aux = ["@NUMVARS", str(len(own_columns)), "@NUMCONSTRS", str(len(own_rows))]
    aux += ["@VARSBEGIN", *own_columns, "@VARSEND", "@CONSTRSBEGIN", *own_rows, "@CONSTRSEND"]
    aux += ["@NAME", name, "@MPS", mps_file]
    return "\n".join(mps) + "\n", "\n".join(aux) + "\n"


def _check_followers(linear: LinearBilevel) -> None:
    if (linear.column_owner == LEADER).all():
        raise ModelError("the model has no follower with a variable, so there is no AUX file to write; add one")
    rows = np.repeat(np.arange(len(linear.row_names)), np.diff(linear.starts))
    user, owner = linear.row_owner[rows], linear.column_owner[linear.columns]
    for entry in np.flatnonzero((user != LEADER) & (owner != LEADER) & (user != owner) & (linear.coefficients != 0)):
        raise ModelError(
            f"constraint {linear.row_names[rows[entry]]} uses {linear.column_names[linear.columns[entry]]}, a variable "
            "of another follower; the files hold one follower, and only independent followers add up to one"
        )


def _with_lonely_columns_in_rows(linear: LinearBilevel) -> LinearBilevel:
    """MibS crashes on a follower's column that is in no row, so such a column's bounds are also written as rows."""
    in_a_row = np.bincount(linear.columns, linear.coefficients != 0, len(linear.column_names)) > 0
    lonely = np.flatnonzero((linear.column_owner != LEADER) & ~in_a_row)
    return replace(
        linear,
        row_names=[*linear.row_names, *(f"{linear.column_names[column]}_bound" for column in lonely)],
        row_owner=np.append(linear.row_owner, linear.column_owner[lonely]),
        row_lower=np.append(linear.row_lower, linear.lower[lonely]),
        row_upper=np.append(linear.row_upper, linear.upper[lonely]),
        starts=np.append(linear.starts, linear.starts[-1] + 1 + np.arange(len(lonely))),
        columns=np.append(linear.columns, lonely),
        coefficients=np.append(linear.coefficients, np.ones(len(lonely))),
    )


def _sides(linear: LinearBilevel) -> Iterator[_Side]:
    for row, (lower, upper) in enumerate(zip(linear.row_lower.tolist(), linear.row_upper.tolist(), strict=True)):
        if lower > -math.inf:
            yield _Side(row, "G", lower)
        if upper < math.inf:
            yield _Side(row, "L", upper)


def _costs(objective: LinearObjective, width: int) -> NDArray[np.float64]:
    costs = np.bincount(objective.columns, objective.coefficients, width).astype(np.float64)
    return -costs if objective.maximize else costs


def _column_lines(
    linear: LinearBilevel, columns: list[str], sides: list[_Side], rows: list[str], objective: str
) -> Iterator[str]:
    entries = [{objective: cost} for cost in _costs(linear.objective, len(columns)).tolist()]
    for side, row in zip(sides, rows, strict=True):
        part = slice(linear.starts[side.row], linear.starts[side.row + 1])
        for column, value in zip(linear.columns[part].tolist(), linear.coefficients[part].tolist(), strict=True):
            entries[column][row] = entries[column].get(row, 0.0) + value
    marked = False
    for column, integer, values in zip(columns, linear.integer.tolist(), entries, strict=True):
        if integer != marked:
            marked = integer
            yield _marker(integer)
        # A zero in the objective stays, since it may be all that declares the column.
        yield from (f"    {column}  {row}  {_number(v)}" for row, v in values.items() if v or row == objective)
    if marked:
        yield _marker(False)


def _marker(integer: bool) -> str:
    return f"    MARKER  'MARKER'  '{'INTORG' if integer else 'INTEND'}'"


def _bound_lines(linear: LinearBilevel, columns: list[str]) -> Iterator[str]:
    for column, lower, upper in zip(columns, linear.lower.tolist(), linear.upper.tolist(), strict=True):
        yield f" LO BOUND  {column}  {_number(lower)}"
        yield f" UP BOUND  {column}  {_number(upper)}"


def _number(value: float) -> str:
    return repr(float(np.clip(value, -1e30, 1e30)) + 0.0).removesuffix(".0")

"""Rewrite a `LinearBilevel` for the search: everyone minimizes, and integer rows have whole coefficients.

The high-point relaxation gets rows without limits, which branches later supply: each follower's objective,
the leader's objective over that follower, and the leader's part of each follower's row.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..decimals import WHOLE_NUMBERS, Grid, find_grid
from ..errors import DataError, ModelError
from ..linear import LEADER, LinearBilevel, LinearObjective
from ..runtime.clock import Clock, Stopped
from .lineality import redundant_columns
from .matrix import Flags, Floats, Indices, Matrix
from .program import ROUNDOFF, Program
from .rational import Rational, read_number, without_common_factor

INFINITY = 1e20  # A bound this large is none, as in HiGHS and in MPS files.
_LARGEST_WHOLE = 2.0**52
_MOST_DRIFT = 1e-10
_MOST_FACTORED_ROWS = 5000  # Looking for a common factor takes longer than reading the row.


class Row(NamedTuple):
    columns: Indices
    entries: Floats
    lower: float = -np.inf
    upper: float = np.inf
    whole: bool = False
    name: str = ""

    def part(self, kept: Flags) -> tuple[Indices, Floats]:
        return self.columns[kept], self.entries[kept]


@dataclass(frozen=True, eq=False)
class FollowerForm:
    """A follower, and where it lies in the high-point relaxation.

    Attributes
    ----------
    program
        Its problem when the leader's columns are zero. The last row is its objective, without limits.
    quantities
        For each quantity of ``program``, the same one in the relaxation.
    coupling
        The leader's part of each row of ``program``.
    links, link_factors
        For each row whose leader's part is integer, the whole quantity of which that part is a multiple.
    leader_cost
        The leader's cost of its columns; ``leader_cost_row`` is that quantity in the relaxation.
    constrained_by
        The name of a leader's row that holds one of its columns.
    """

    name: str
    program: Program
    quantities: Indices
    coupling: Matrix
    links: Indices
    link_factors: Floats
    leader_cost: Floats
    leader_cost_row: int
    constrained_by: str | None

    @property
    def columns(self) -> Indices:
        return self.quantities[: self.program.width]

    @property
    def value_row(self) -> int:
        return int(self.quantities[-1])

    @property
    def linking_columns(self) -> Indices:
        return np.unique(self.coupling.columns)

    def sides_in(self, relaxation: Program) -> Indices:
        """For each side of ``program``, the same one in the relaxation."""
        return np.concatenate((self.quantities, relaxation.size + self.quantities))

    def limits_at(self, point: Floats) -> Floats:
        """The limits of ``program`` once the leader has moved."""
        taken = np.concatenate((np.zeros(self.program.width), self.coupling.times(point)))
        return self.program.limits - np.concatenate((taken, -taken))

    def noise_at(self, point: Floats, choice: Floats) -> Floats:
        """By how much roundoff alone can take a choice past `limits_at` this point."""
        return self.program.noise(choice, np.append(np.zeros(self.program.width), self.coupling.magnitudes(point)))


class StandardForm:
    """The high-point relaxation and the followers. Columns keep their order and their units."""

    def __init__(self, linear: LinearBilevel, clock: Clock) -> None:
        check_numbers(linear)
        self.linear = linear
        self._width = len(linear.column_names)
        self._integer = np.asarray(linear.integer, dtype=bool)
        lower, upper = finite_or_not(linear.lower), finite_or_not(linear.upper)
        self._lower = np.where(self._integer, -_steps_within(-lower, WHOLE_NUMBERS), lower)
        self._upper = np.where(self._integer, _steps_within(upper, WHOLE_NUMBERS), upper)
        self._rows: list[Row] = []
        self._constrained_by: dict[int, str] = {}
        rows_of: list[list[int]] = [[] for _ in linear.follower_names]
        for index in range(len(linear.row_names)):
            if clock.expired:
                raise Stopped
            self._rows.append(self._read_row(index)._replace(name=f"constraint {linear.row_names[index]}"))
            if (owner := self._owner_of(index)) != LEADER:
                rows_of[owner].append(index)
        self._cost, self._cost_scale = self._read_cost(linear.objective, np.ones(self._width, dtype=bool))
        self._fix_redundant_columns()
        self.followers = []
        for index, rows in enumerate(rows_of):
            if clock.expired:
                raise Stopped
            if (linear.column_owner == index).any():
                self.followers.append(self._read_follower(index, rows))
        self.relaxation = self._program(self._cost, np.arange(self._width), self._rows)

    def leader_value(self, cost: float) -> float:
        """A cost of the relaxation as the user's objective."""
        return float(Fraction(cost) / self._cost_scale) + self.linear.objective.constant

    def _fix_redundant_columns(self) -> None:
        linear = self.linear
        free = np.isinf(self._lower) & np.isinf(self._upper) & ~self._integer
        if not free.any():
            return
        rows = [(row.columns, row.entries) for row in self._rows]
        for objective in (linear.objective, *linear.follower_objectives):
            cost = np.bincount(objective.columns, objective.coefficients, self._width)
            rows.append((np.flatnonzero(cost), cost[cost != 0]))
        matrix = Matrix.of_rows(rows, self._width)
        for owner in np.unique(linear.column_owner[free]):
            redundant = redundant_columns(matrix, free & (linear.column_owner == owner))
            self._lower[redundant] = self._upper[redundant] = 0.0

    def _read_row(self, index: int) -> Row:
        linear = self.linear
        part = slice(linear.starts[index], linear.starts[index + 1])
        columns, positions = np.unique(linear.columns[part], return_inverse=True)
        entries = np.bincount(positions, linear.coefficients[part], len(columns)).astype(np.float64)
        # A continuous column that cannot move is a number, and does not make its row inexact.
        constant = ~self._integer[columns] & (self._lower[columns] == self._upper[columns])
        lower, upper = finite_or_not(np.array([linear.row_lower[index], linear.row_upper[index]]))
        if (values := self._lower[columns[constant]]).any():
            shift = sum(_meant(entry) * _meant(value) for entry, value in zip(entries[constant], values, strict=True))
            lower, upper = float(_meant(lower) - shift), float(_meant(upper) - shift)
        columns, entries = Row(columns.astype(np.intp), entries).part(~constant & (entries != 0))
        if not self._integer[columns].all():
            if len(linear.row_names) > _MOST_FACTORED_ROWS:
                return Row(columns, entries, lower, upper)
            numbers = without_common_factor(np.append(entries, [lower, upper]))
            return Row(columns, numbers[:-2], numbers[-2], numbers[-1])
        grid = find_grid(entries)
        bounds = np.array([-lower, upper])
        steps = grid.nearest(entries).astype(np.float64)
        if not grid.exact:
            # The error of a rounded coefficient grows with its column, so wide columns keep the row as it is.
            errors = np.abs(steps / float(grid.scale) - entries)
            ranges = np.maximum(np.abs(self._lower[columns]), np.abs(self._upper[columns]))
            drift, largest = errors[errors > 0] @ ranges[errors > 0], np.abs(entries).max()
            if drift > _MOST_DRIFT * largest:
                return Row(columns, entries, lower, upper)
            bounds += ROUNDOFF * (np.abs(bounds) + largest) + drift
        below, above = _steps_within(bounds, grid)
        return Row(*Row(columns, steps).part(steps != 0), -below, above, whole=True)

    def _owner_of(self, index: int) -> int:
        """Whose choice a row limits. A follower's row without a column of its own limits only the leader."""
        linear, columns = self.linear, self._rows[index].columns
        owner, owners = int(linear.row_owner[index]), linear.column_owner[columns]
        others = (owners != owner) & (owners != LEADER)
        if owner == LEADER:
            for follower in np.unique(owners[others]).tolist():
                self._constrained_by.setdefault(follower, linear.row_names[index])
        elif others.any():
            raise ModelError(
                f"constraint {linear.row_names[index]} of follower {linear.follower_names[owner]} uses "
                f"{linear.column_names[columns[others][0]]}, a variable of another follower; followers must be "
                "independent, so merge the two or let the leader choose that variable"
            )
        return owner if (owners == owner).any() else LEADER

    def _read_cost(self, objective: LinearObjective, chosen: Flags) -> tuple[Floats, Fraction]:
        """The cost of the chosen columns, in whole numbers where these are integer, and the factor applied."""
        sign = -1 if objective.maximize else 1
        cost = sign * np.bincount(objective.columns, objective.coefficients, self._width)[chosen].astype(np.float64)
        if not self._integer[chosen][cost != 0].all():
            return cost, Fraction(sign)
        grid = find_grid(cost)
        return grid.nearest(cost).astype(np.float64), sign * grid.scale

    def _read_follower(self, index: int, row_numbers: list[int]) -> FollowerForm:
        linear = self.linear
        own = linear.column_owner == index
        columns = np.flatnonzero(own)
        cost, _ = self._read_cost(linear.follower_objectives[index], own)
        cost, name = without_common_factor(cost), linear.follower_names[index]
        value_row = self._add(self._free_row(cost, columns, f"the objective of follower {name}"))
        leader_cost_row = self._add(self._free_row(self._cost[columns], columns, "the leader's objective"))
        rows = [self._rows[number] for number in [*row_numbers, value_row - self._width]]
        own_rows, leader_parts = [], []
        for row in rows:
            own_columns, entries = row.part(own[row.columns])
            own_rows.append(row._replace(columns=np.searchsorted(columns, own_columns), entries=entries))
            leader_parts.append(row.part(~own[row.columns]))
        has_integer_links = all(self._integer[part].all() for part, _ in leader_parts)
        links = [self._link(*part) if has_integer_links else (0, 0.0) for part in leader_parts]
        return FollowerForm(
            name=name,
            program=self._program(cost, columns, own_rows),
            quantities=np.array([*columns, *(self._width + number for number in row_numbers), value_row]),
            coupling=Matrix.of_rows(leader_parts, self._width),
            links=np.array([quantity for quantity, _ in links]),
            link_factors=np.array([factor for _, factor in links]),
            leader_cost=self._cost[columns],
            leader_cost_row=leader_cost_row,
            constrained_by=self._constrained_by.get(index),
        )

    def _link(self, columns: Indices, entries: Floats) -> tuple[int, float]:
        if len(columns) < 2:
            return (int(columns[0]), float(entries[0])) if len(columns) else (0, 0.0)
        grid = find_grid(entries)
        return self._add(self._free_row(grid.nearest(entries).astype(np.float64), columns)), grid.amount(1)

    def _free_row(self, entries: Floats, columns: Indices, name: str = "") -> Row:
        columns, entries = Row(columns, entries).part(entries != 0)
        whole = bool(self._integer[columns].all() and (entries == np.rint(entries)).all())
        return Row(columns, entries, whole=whole, name=name)

    def _add(self, row: Row) -> int:
        self._rows.append(row)
        return self._width + len(self._rows) - 1

    def _program(self, cost: Floats, columns: Indices, rows: list[Row]) -> Program:
        upper = np.concatenate((self._upper[columns], [row.upper for row in rows]))
        lower = np.concatenate((self._lower[columns], [row.lower for row in rows]))
        whole = np.concatenate((self._integer[columns], np.array([row.whole for row in rows], dtype=bool)))
        matrix = Matrix.of_rows([(row.columns, row.entries) for row in rows], len(columns))
        return Program(cost, matrix, np.concatenate((upper, -lower)), whole, tuple(row.name for row in rows))


def _meant(number: float) -> Rational:
    return read_number(float(number))[0]


def finite_or_not(bounds: Floats) -> Floats:
    return np.where(np.abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)


def _steps_within(limits: Floats, grid: Grid) -> Floats:
    """The most whole steps that stay at or under each limit."""
    scaled = limits * float(grid.scale)
    steps = np.maximum(grid.down(limits), np.floor(scaled + ROUNDOFF))
    return np.where(np.abs(scaled) < _LARGEST_WHOLE, steps, scaled)


def check_numbers(linear: LinearBilevel) -> None:
    for kind, names, lower, upper in (
        ("variable", linear.column_names, linear.lower, linear.upper),
        ("constraint", linear.row_names, linear.row_lower, linear.row_upper),
    ):
        for index in np.flatnonzero(~((lower < INFINITY) & (upper > -INFINITY))):
            raise DataError(f"{kind} {names[index]} has the bounds {lower[index]} and {upper[index]}; give numbers")
    for entry in np.flatnonzero(~(np.abs(linear.coefficients) < INFINITY)):
        name = linear.row_names[np.searchsorted(linear.starts, entry, side="right") - 1]
        raise DataError(f"constraint {name} has the coefficient {linear.coefficients[entry]}; give one below 1e20")
    for objective in (linear.objective, *linear.follower_objectives):
        if not (np.abs(objective.coefficients) < INFINITY).all() or not np.isfinite(objective.constant):
            raise DataError(f"objective {objective.name} has a coefficient that is not a number below 1e20; give one")

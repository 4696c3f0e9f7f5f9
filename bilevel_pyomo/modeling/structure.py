"""Find the part that each row and column of a linear bilevel problem plays in a transfer problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..decimals import NOISE, WHOLE_NUMBERS, Ints
from ..linear import LEADER, LinearBilevel, LinearObjective
from ..problem import Floats
from .arithmetic import meant_quotient, meant_sum


class NotTransfer(Exception):
    """Why a problem is outside the transfer class; or, if ``infeasible``, why it has no solution at all."""

    def __init__(self, reason: str, infeasible: bool = False) -> None:
        super().__init__(reason)
        self.reason = reason
        self.infeasible = infeasible


@dataclass(frozen=True, eq=False)
class Limit:
    """A row of the leader, as ``weights . values[columns] <= amount`` with positive weights."""

    name: str
    columns: Ints
    weights: Floats
    amount: float


class Structure:
    """Sorts the rows into links, bounds, private rows, limits and center rows, or raises `NotTransfer`.

    A *link* is a follower's row that one transfer loosens. A *center row* is the leader's, and holds a measure.
    A column that is neither a measure nor a transfer is *idle*: no follower's choice depends on it, so it stays at
    its value in ``resting``.
    """

    def __init__(self, linear: LinearBilevel) -> None:
        self.linear = linear
        self.leads = linear.column_owner == LEADER
        self.welfare = np.zeros(len(self.leads))
        self.welfare[linear.objective.columns] = maximized(linear.objective)
        self.benefit = np.zeros(len(self.leads))
        for objective in linear.follower_objectives:
            self.benefit[objective.columns] = maximized(objective)

        self._has_lower, self._has_upper = linear.row_lower > -np.inf, linear.row_upper < np.inf
        rows = np.repeat(np.arange(len(linear.row_owner)), np.diff(linear.starts))
        matters = (linear.coefficients != 0) & (self._has_lower | self._has_upper)[rows]
        self.rows, self.columns = rows[matters], linear.columns[matters]
        self.coefficients = linear.coefficients[matters]
        self._size = np.bincount(self.rows, minlength=len(linear.row_owner))
        self._own_size = np.bincount(self.rows[~self.leads[self.columns]], minlength=len(linear.row_owner))

        self._is_center_row = (linear.row_owner == LEADER) & (self._own_size > 0)
        self.center_rows = np.flatnonzero(self._is_center_row)

        self._check_constant_rows()
        self.is_measure = ~self.leads & linear.integer
        self._check_followers()
        self.links = self._find_links()  # The entry of each transfer in its row.
        self.transfers = self.columns[self.links]
        is_link = np.zeros(len(self._size), dtype=bool)
        is_link[self.rows[self.links]] = True
        self._check_center_rows()
        is_plain = ~is_link & ~self._is_center_row
        self.private_rows = np.flatnonzero((self._own_size > 1) & is_plain)

        self._read_bounds(np.flatnonzero(((self._size == 1) & is_plain)[self.rows]))
        self.limits = self._read_limits(np.flatnonzero((self._size > 1) & (self._own_size == 0)))
        self.resting = self._resting_values()

    def entries_of(self, rows: Ints) -> Iterator[tuple[int, slice]]:
        """Each of ``rows`` with its part of ``columns`` and ``coefficients``."""
        starts, ends = np.searchsorted(self.rows, [rows, rows + 1]).tolist()
        return zip(rows.tolist(), map(slice, starts, ends), strict=True)

    def _row(self, entry: int) -> str:
        return repr(self.linear.row_names[self.rows[entry]])

    def _column(self, column: int) -> str:
        return repr(self.linear.column_names[column])

    def _check_constant_rows(self) -> None:
        linear = self.linear
        for row in np.flatnonzero((self._size == 0) & ((linear.row_lower > 0) | (linear.row_upper < 0)))[:1]:
            raise NotTransfer(f"the row {linear.row_names[row]!r} has no free variable and does not hold", True)

    def _check_followers(self) -> None:
        self._in_use = (self.welfare != 0) | (self.benefit != 0)
        self._in_use[self.columns[((self._size > 1) | self._is_center_row)[self.rows]]] = True
        for column in np.flatnonzero(self._in_use & ~self.leads & ~self.is_measure)[:1]:
            raise NotTransfer(
                f"the follower's variable {self._column(column)} is continuous (a region's counts are integer)"
            )

    def _check_center_rows(self) -> None:
        """Least transfers suffice only if a larger one never helps to meet such a row."""
        mixed = np.flatnonzero(self._is_center_row[self.rows] & self.leads[self.columns])
        helps = np.where(self.coefficients > 0, self._has_lower[self.rows], self._has_upper[self.rows])
        for wrong, fault in (
            (~np.isin(self.columns[mixed], self.transfers), "which is no transfer"),
            (helps[mixed], "of which more helps to meet it"),
        ):
            for k in mixed[wrong][:1]:
                raise NotTransfer(
                    f"the leader's row {self._row(k)} holds followers' variables and {self._column(self.columns[k])}, "
                    f"{fault} (if a follower must obey the row, declare it inside the Follower)"
                )

    def _find_links(self) -> Ints:
        rows, columns = self.rows, self.columns
        from_leader = self.leads[columns] & (self.linear.row_owner[rows] != LEADER)
        two_sided = (self._has_lower & self._has_upper)[rows]
        loosens = ~two_sided & ((self.coefficients < 0) == self._has_upper[rows])
        links = np.flatnonzero(from_leader & (self._own_size[rows] > 0))
        for k in links[two_sided[links]][:1]:
            raise NotTransfer(
                f"the row {self._row(k)} holds the leader's {self._column(columns[k])} and is an equality or a range "
                "(write it as use <= transfer + own)"
            )
        for k in links[~loosens[links]][:1]:
            raise NotTransfer(
                f"the leader's {self._column(columns[k])} tightens the row {self._row(k)} (a transfer must loosen it)"
            )
        for first, second in _repeats(links, rows):
            raise NotTransfer(
                f"the row {self._row(first)} holds two of the leader's variables, {self._column(columns[first])} and "
                f"{self._column(columns[second])} (give each row one transfer)"
            )
        for first, second in _repeats(links, columns):
            raise NotTransfer(
                f"the leader's {self._column(columns[first])} loosens two rows, {self._row(first)} and "
                f"{self._row(second)} (give each row its own transfer)"
            )
        # A row without measures, 0 <= transfer + own, is still a link, unless that transfer has another.
        bare = np.flatnonzero(from_leader & loosens & (self._size[rows] == 1))
        bare = bare[~np.isin(columns[bare], columns[links])]
        links = np.concatenate([links, bare[np.unique(columns[bare], return_index=True)[1]]])
        return links[np.argsort(columns[links])]

    def _read_bounds(self, entries: Ints) -> None:
        """Turn the rows with one variable into bounds."""
        linear = self.linear
        rows, columns, coefficients = self.rows[entries], self.columns[entries], self.coefficients[entries]
        ends = meant_quotient([linear.row_lower[rows], linear.row_upper[rows]], coefficients)
        lowers, uppers = np.where(coefficients > 0, ends, ends[::-1])
        self.lower, self.upper = linear.lower.astype(np.float64), linear.upper.astype(np.float64)
        np.maximum.at(self.lower, columns, lowers)
        np.minimum.at(self.upper, columns, uppers)
        self._bound_rows = rows, columns, uppers

        with np.errstate(invalid="ignore"):
            touching = (self.lower > self.upper) & np.isclose(self.lower, self.upper, rtol=NOISE, atol=0)
            self.lower[touching] = self.upper[touching]
            self._least = np.where(linear.integer & np.isfinite(self.lower), WHOLE_NUMBERS.up(self.lower), self.lower)
            self._most = np.where(linear.integer & np.isfinite(self.upper), WHOLE_NUMBERS.down(self.upper), self.upper)
        for column in np.flatnonzero(self._least > self._most)[:1]:
            sources = "".join(f" and {linear.row_names[row]!r}" for row in rows[columns == column][:4])
            raise NotTransfer(
                f"no value of {self._column(column)} is at least {self.lower[column]:g} and at most "
                f"{self.upper[column]:g}, as its domain and bounds{sources} require",
                True,
            )

    def own_budget(self, column: int) -> tuple[Limit, float] | None:
        """The loosest row that caps this transfer alone, and the cap that is left without that row."""
        rows, columns, uppers = self._bound_rows
        caps = np.flatnonzero((columns == column) & (uppers < np.inf))
        if not caps.size:
            return None
        *others, loosest = caps[np.argsort(uppers[caps], kind="stable")]
        budget = Limit(self.linear.row_names[rows[loosest]], np.array([column]), np.ones(1), float(uppers[loosest]))
        return budget, min([self.linear.upper[column], *uppers[others]])

    def _read_limits(self, rows: Ints) -> list[Limit]:
        linear = self.linear
        limits = []
        for row, part in self.entries_of(rows):
            name, columns = linear.row_names[row], self.columns[part]
            for sign, amount in ((1, linear.row_upper[row]), (-1, -linear.row_lower[row])):
                weights = sign * self.coefficients[part]
                if amount == np.inf:
                    continue
                if (weights > 0).all():
                    limits.append(Limit(name, columns, weights, float(amount)))
                elif not self._always_holds(columns, weights, amount):
                    raise NotTransfer(self._why_no_limit(row, weights))
        return limits

    def _always_holds(self, columns: Ints, weights: Floats, amount: float) -> bool:
        most = weights * np.where(weights > 0, self._most[columns], self._least[columns])
        return meant_sum([amount, *(-most).tolist()]) >= 0

    def _why_no_limit(self, row: int, weights: Floats) -> str:
        linear = self.linear
        name = linear.row_names[row]
        if (weights > 0).any():
            return f"the row {name!r} sets the leader's variables against each other (a budget has weights of one sign)"
        kind = "is an equality" if linear.row_lower[row] == linear.row_upper[row] else "has a lower limit"
        return (
            f"the budget {name!r} {kind}, which can force more on a region than the least transfer that its program "
            "needs, and so change its answer (write it with <= only, or make the transfers integer)"
        )

    def _resting_values(self) -> Floats:
        for column in np.flatnonzero(self.leads & (self.welfare > 0))[:1]:
            raise NotTransfer(
                f"the leader's objective {self.linear.objective.name!r} rewards its own variable "
                f"{self._column(column)} (it may only charge for a transfer)"
            )
        costly = self.leads & (self.welfare < 0)
        for columns in (self.transfers, *(limit.columns for limit in self.limits)):
            costly[columns] = True
        for column in np.flatnonzero(costly & (self.lower == -np.inf))[:1]:
            raise NotTransfer(
                f"the leader's {self._column(column)} has no floor (give it a lower bound, or NonNegativeReals)"
            )
        resting = np.where(costly, self._least, np.clip(0.0, self._least, self._most))
        # An open bound on a measure that appears nowhere would make its region look unbounded.
        unused = self.is_measure & ~self._in_use
        self.lower = np.where(unused & np.isinf(self.lower), resting, self.lower)
        self.upper = np.where(unused & np.isinf(self.upper), resting, self.upper)
        return resting


def maximized(objective: LinearObjective) -> Floats:
    """The coefficients of the equivalent objective to maximize."""
    return objective.coefficients if objective.maximize else -objective.coefficients


def _repeats(entries: Ints, keys: Ints) -> list[Ints]:
    """One pair of entries with the same key, if there is any."""
    ordered = entries[np.argsort(keys[entries], kind="stable")]
    return [ordered[k : k + 2] for k in np.flatnonzero(np.diff(keys[ordered]) == 0)[:1]]

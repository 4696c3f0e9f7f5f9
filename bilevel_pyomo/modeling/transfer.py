"""Restate a linear bilevel problem as a transfer `Problem`, and a `Solution` of that in the user's terms."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..center_rows import CenterRow
from ..decimals import Ints
from ..linear import LinearBilevel, LinearObjective
from ..problem import Floats, PrivateRow, Problem, Region, SharedBudget
from ..solution import Record, RegionResult, Solution
from .arithmetic import meant_quotient, meant_sum
from .resources import ABSENT, Resources, find_resources
from .structure import Limit, NotTransfer, Structure

MOST_CELLS = 50_000_000  # A Problem is dense.


@dataclass(frozen=True, eq=False)
class Transfer:
    """A `Problem` and the way back to the columns of ``linear``.

    ``measures`` holds each region's columns, ``table[region, resource]`` the column of a transfer or ``ABSENT``,
    and ``resting`` the values of all other columns.
    """

    problem: Problem
    linear: LinearBilevel
    measures: list[Ints]
    table: Ints
    resting: Floats

    def along_ray(self) -> Problem:
        """The problem for the published method, whose ray a cap of 0 on an absent transfer would cut to a point."""
        if (self.table != ABSENT).all():
            return self.problem
        regions = [
            region.replace(cap=np.where(columns == ABSENT, np.inf, region.cap))
            for region, columns in zip(self.problem.regions, self.table, strict=True)
        ]
        return self.problem.replace(regions=regions)

    def values(self, solution: Solution) -> Floats | None:
        """The value of each column, or ``None`` where there is no answer."""
        if not solution.regions:
            return None
        values = self.resting.copy()
        values[np.concatenate(self.measures)] = [count for region in solution.regions for count in region.program]
        present = self.table != ABSENT
        values[self.table[present]] = np.array([region.transfer for region in solution.regions])[present]
        return values

    def leader_value(self, value: float | None) -> float | None:
        """An objective or a bound of the `Problem`, in the leader's own sense."""
        return None if value is None else _in_sense(self.linear.objective, value)

    def restate(self, solution: Solution) -> Solution:
        """The solution with each objective in its own sense, constants and leader's variables included."""
        values = self.values(solution)
        regions = () if values is None else [self._restate(i, r, values) for i, r in enumerate(solution.regions)]
        plain = replace(solution, problem=self.problem)
        restated = replace(
            plain,
            objective=self.leader_value(solution.objective),
            bound=self.leader_value(solution.bound),
            claimed=self.leader_value(solution.claimed),
            regions=tuple(regions),
        )
        if self.linear.objective.maximize and all(
            math.isclose(mine.region_value, theirs.region_value, rel_tol=1e-12)
            for mine, theirs in zip(restated.regions, plain.regions, strict=True)
        ):
            return restated
        remark = " Objectives that the model minimizes appear negated, and the followers' without their constants."
        results = (replace(old, transfer=new.transfer) for old, new in zip(plain.regions, regions, strict=True))
        return replace(restated, maximized=replace(plain, regions=tuple(results), message=plain.message + remark))

    def _restate(self, i: int, result: RegionResult, values: Floats) -> RegionResult:
        own, leader = self.linear.follower_objectives[i], self.linear.objective
        given = self.linear.column_owner[own.columns] != i
        offset = [own.constant, *(own.coefficients[given] * values[own.columns[given]]).tolist()]
        transfer = tuple(np.where(self.table[i] == ABSENT, 0.0, result.transfer).tolist())

        def worth(item: RegionResult | Record) -> dict[str, Any]:
            return {
                "region_value": meant_sum([_in_sense(own, item.region_value), *offset]),
                "center_value": _in_sense(leader, item.center_value),
            }

        sweep = result.sweep
        if any(offset) or not (own.maximize and leader.maximize):
            sweep = tuple(replace(record, **worth(record)) for record in sweep)
        return replace(result, transfer=transfer, sweep=sweep, **worth(result))


def as_transfer(linear: LinearBilevel) -> Transfer | NotTransfer:
    """The transfer problem in ``linear``, however it is written, or the reason why there is none."""
    try:
        structure = Structure(linear)
        return _Builder(structure, find_resources(structure)).build()
    except NotTransfer as why_not:
        return why_not.with_traceback(None)


class _Builder:
    def __init__(self, structure: Structure, resources: Resources) -> None:
        self.structure, self.resources = structure, resources
        self.linear = structure.linear
        self.table = resources.table
        self.present = self.table != ABSENT
        owner = self.linear.column_owner
        measures = np.flatnonzero(structure.is_measure)
        self.in_order = measures[np.argsort(owner[measures], kind="stable")]
        self.ends = np.searchsorted(owner[self.in_order], np.arange(len(self.table) + 1))
        self.position = np.zeros(len(owner), dtype=np.int64)  # of each measure, with all regions' end to end
        self.position[self.in_order] = np.arange(len(measures))
        self.cell = np.zeros(len(owner), dtype=np.int64)  # of each transfer, in the flattened table
        self.cell[self.table[self.present]] = np.flatnonzero(self.present)

    def build(self) -> Transfer:
        structure, linear = self.structure, self.linear
        self._check_size()
        uses, own = self._link_rows()
        cap = self._by_transfer(structure.upper)
        budgets = self._budgets(cap)
        floor, cost = self._by_transfer(structure.lower), self._by_transfer(0.0 - structure.welfare)
        whole = self._by_transfer(linear.integer)
        private_rows = self._private_rows()
        measures = np.split(self.in_order, self.ends[1:-1])
        regions = [
            Region(
                uses[:, self.ends[i] : self.ends[i + 1]], structure.benefit[columns], structure.welfare[columns],
                own=own[i], min_count=structure.lower[columns], max_count=structure.upper[columns],
                floor=floor[i], cap=cap[i], transfer_cost=cost[i], integer_transfer=whole[i],
                private_rows=private_rows[i], name=name,
                measures=[linear.column_names[j].removeprefix(f"{name}.") for j in columns.tolist()],
            )
            for i, (name, columns) in enumerate(zip(linear.follower_names, measures, strict=True))
        ]  # fmt: skip
        problem = Problem(
            [np.inf if budget is None else budget.amount for budget in budgets],
            regions,
            resources=[budget.name if budget else f"resource {k + 1}" for k, budget in enumerate(budgets)],
            shared_budgets=[self._shared_budget(limit) for limit in self.resources.shared],
            constant=self._constant(),
            name=linear.name,
            center_rows=[self._center_row(row, part) for row, part in structure.entries_of(structure.center_rows)],
        )
        return Transfer(problem, linear, measures, self.table, structure.resting)

    def _check_size(self) -> None:
        private = np.diff(self.ends)[self.linear.row_owner[self.structure.private_rows]].sum()
        cells = private + self.table.shape[1] * len(self.in_order) + self.table.size * len(self.resources.shared)
        cells += self._center_cells()
        if cells > MOST_CELLS:
            raise NotTransfer(
                f"its rows would fill {cells:,} table cells, past the limit of {MOST_CELLS:,} (use fewer rows)"
            )

    def _center_cells(self) -> int:
        structure, regions = self.structure, len(self.table)
        entries = np.isin(structure.rows, structure.center_rows) & structure.is_measure[structure.columns]
        pairs = np.unique(structure.rows[entries] * regions + self.linear.column_owner[structure.columns[entries]])
        return int(np.diff(self.ends)[pairs % regions].sum())

    def _by_transfer(self, values: np.ndarray) -> Floats:
        """One number for each region and resource; 0 where the region has no such transfer."""
        table = np.zeros(self.table.shape)
        table[self.present] = values[self.table[self.present]]
        return table

    def _link_rows(self) -> tuple[Floats, Floats]:
        """Each link divided through to ``uses . program <= transfer + own``."""
        structure, linear = self.structure, self.linear
        rows, divisors = structure.rows[structure.links], -structure.coefficients[structure.links]
        own = np.zeros(self.table.shape)
        limits = np.where(divisors > 0, linear.row_upper[rows], linear.row_lower[rows])
        own.flat[self.cell[structure.transfers]] = meant_quotient(limits, divisors)

        link_of_row = np.full(len(linear.row_owner), ABSENT)
        link_of_row[rows] = np.arange(len(rows))
        entries = np.flatnonzero((link_of_row[structure.rows] != ABSENT) & structure.is_measure[structure.columns])
        links = link_of_row[structure.rows[entries]]
        resources = self.cell[structure.transfers[links]] % self.table.shape[1]
        uses = np.zeros((self.table.shape[1], len(self.in_order)))
        amounts = meant_quotient(structure.coefficients[entries], divisors[links])
        uses[resources, self.position[structure.columns[entries]]] = amounts
        return uses, own

    def _budgets(self, cap: Floats) -> list[Limit | None]:
        """The budget of a resource that only one region receives looked like a cap; it is taken out of ``cap``."""
        budgets = list(self.resources.budgets)
        for k, budget in enumerate(budgets):
            receivers = np.flatnonzero(self.present[:, k])
            if not receivers.size:  # A Problem needs a resource even where the model has no transfer.
                budgets[k] = Limit("nothing", receivers, np.zeros(0), 0.0)
            elif budget is None and receivers.size == 1:
                found = self.structure.own_budget(self.table[receivers[0], k])
                if found:
                    budgets[k], cap[receivers[0], k] = found
        return budgets

    def _private_rows(self) -> list[list[PrivateRow]]:
        structure, linear = self.structure, self.linear
        by_region: list[list[PrivateRow]] = [[] for _ in self.table]
        for row, part in structure.entries_of(structure.private_rows):
            i = linear.row_owner[row]
            coefficients = np.zeros(self.ends[i + 1] - self.ends[i])
            coefficients[self.position[structure.columns[part]] - self.ends[i]] = structure.coefficients[part]
            name = linear.row_names[row].removeprefix(f"{linear.follower_names[i]}.")
            by_region[i].append(PrivateRow(coefficients.tolist(), linear.row_lower[row], linear.row_upper[row], name))
        return by_region

    def _center_row(self, row: int, part: slice) -> CenterRow:
        structure, linear, resources = self.structure, self.linear, self.table.shape[1]
        counts: dict[str, Floats] = {}
        transfers: dict[str, Floats] = {}
        for column, coefficient in zip(structure.columns[part].tolist(), structure.coefficients[part], strict=True):
            if structure.leads[column]:
                (i, place), table, size = divmod(self.cell[column], resources), transfers, resources
            else:
                i = linear.column_owner[column]
                place, table, size = self.position[column] - self.ends[i], counts, self.ends[i + 1] - self.ends[i]
            table.setdefault(linear.follower_names[i], np.zeros(size))[place] = coefficient
        return CenterRow(counts, linear.row_lower[row], linear.row_upper[row], linear.row_names[row], transfers)

    def _shared_budget(self, limit: Limit) -> SharedBudget:
        weights: Floats = np.zeros(self.table.shape)
        weights.flat[self.cell[limit.columns]] = limit.weights
        return SharedBudget(weights.tolist(), limit.amount, limit.name)

    def _constant(self) -> float:
        structure, objective = self.structure, self.linear.objective
        idle = structure.leads & (structure.welfare != 0)
        idle[structure.transfers] = False
        charges = structure.welfare[idle] * structure.resting[idle]
        return meant_sum([_in_sense(objective, objective.constant), *charges.tolist()])


def _in_sense(objective: LinearObjective, value: float) -> float:
    """Turn a value to maximize into one in the sense of ``objective``, or back."""
    return value if objective.maximize else 0.0 - value

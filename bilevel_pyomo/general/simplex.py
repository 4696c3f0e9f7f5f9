"""The simplex method in rational numbers. It starts from the basis of HiGHS, which is seldom more than a pivot off.

This is how exact solvers for linear programs work (Applegate, Cook, Dash and Espinoza, 2007).
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import SolverError
from ..runtime.clock import Clock, Stopped
from .highs import HighsLp
from .program import Program, unit_of
from .rational import Rational, RationalProgram, Sparse, over_one_denominator, to_floats

_FLAT = 10**14  # Where the data carry roundoff, a slope this many times smaller than its terms is none.
_WORD_BITS = 128


class TooMuchWork(SolverError):
    """Exact arithmetic has used up its share."""


class WorkLimit:
    """Counts operations on short numbers, and not seconds, so that every run takes the same path."""

    def __init__(self, operations: int, clock: Clock) -> None:
        self._left, self._clock = operations, clock

    def spend(self, operations: int) -> None:
        self._left -= operations
        if self._clock.expired:
            raise Stopped
        if self._left < 0:
            raise TooMuchWork("a subproblem is too close to call in floats, and too large for exact arithmetic")


class RationalVertex(NamedTuple):
    """``values`` and ``ray`` have an entry for each quantity. Where there is a ray, the point is any feasible one.

    Any feasible point at which the ``priced`` sides are tight is optimal too.
    """

    values: list[Rational]
    priced: list[int]
    ray: list[Rational] | None = None


class ExactLp:
    """The linear relaxation of a program, solved without any tolerance. It costs nothing until it is used."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock

    @cached_property
    def rational(self) -> RationalProgram:
        return RationalProgram(self.program)

    @cached_property
    def _guide(self) -> HighsLp:
        return HighsLp(self.program, self.clock)

    def minimize(self, cost: Sparse, limits: list[Rational], work: WorkLimit) -> RationalVertex | None:
        """The optimum within these limits, or ``None`` if there is no point."""
        size = self.program.size
        work.spend(10 * size)
        if any(limits[quantity] < -limits[size + quantity] for quantity in range(size)):
            return None
        return _Simplex(self.rational, limits, self._start(cost, limits), work).minimize(cost)

    def _start(self, cost: Sparse, limits: list[Rational]) -> dict[int, bool]:
        floats = np.zeros(self.program.width)
        floats[list(cost)] = to_floats(list(cost.values()))
        try:
            guide = self._guide
        except SolverError:
            return {}
        guide.set_cost(floats / unit_of(floats))
        guide.set_limits(to_floats(limits))
        guide.run()
        return guide.nonbasic()


class _Simplex:
    """The primal method with bounds. As long as the point breaks limits, it minimizes the sum of the excesses.

    ``start`` holds the nonbasic quantities, and for each whether it rests at its upper limit.
    """

    def __init__(
        self, program: RationalProgram, limits: list[Rational], start: dict[int, bool], work: WorkLimit
    ) -> None:
        self._program, self._work = program, work
        self._upper, self._lower = limits[: program.size], [-limit for limit in limits[program.size :]]
        self._nonbasic = self._resting(start)

    def minimize(self, cost: Sparse) -> RationalVertex | None:
        program = self._program
        values = self._values(self._nonbasic) if len(self._nonbasic) == program.width else None
        if values is None:
            self._nonbasic = self._resting(dict.fromkeys(range(program.width), False))
            values = program.values_at(self._nonbasic)
        stalled = False
        while True:
            self._work.spend(10 * program.size)
            excess = self._excess(values)
            slopes = self._slopes(excess or cost)
            descending = [
                q for q, slope in slopes.items() if values[q] != (self._lower if slope > 0 else self._upper)[q]
            ]
            if not descending:
                priced = [quantity + program.size * (slope > 0) for quantity, slope in slopes.items()]
                return None if excess else RationalVertex(values, priced)
            # Bland's rule, the lowest index, cannot cycle.
            entering = min(descending) if stalled else max(descending, key=lambda quantity: abs(slopes[quantity]))
            direction = self._values(dict.fromkeys(self._nonbasic, 0) | {entering: -1 if slopes[entering] > 0 else 1})
            if direction is None:
                raise SolverError("the basis became singular")
            block = self._ratio_test(values, direction)
            if block is None:
                return RationalVertex(values, [], direction)
            step, leaving = block
            values = [value + step * rate if rate else value for value, rate in zip(values, direction, strict=True)]
            del self._nonbasic[entering]
            self._nonbasic[leaving], stalled = values[leaving], step == 0

    def _resting(self, at_upper: dict[int, bool]) -> Sparse:
        resting = {}
        for quantity, is_upper in at_upper.items():
            lower, upper = self._lower[quantity], self._upper[quantity]
            choices = (upper, lower, 0) if is_upper else (lower, upper, 0)
            resting[quantity] = next(value for value in choices if not isinstance(value, float))
        return resting

    def _values(self, nonbasic: Sparse) -> list[Rational] | None:
        """All quantities, given the nonbasic ones; ``None`` if those do not determine them."""
        program = self._program
        point = {quantity: value for quantity, value in nonbasic.items() if quantity < program.width and value}
        taken, equations = program.values_at(point), []
        for quantity, value in nonbasic.items():
            if (row := quantity - program.width) >= 0:
                self._work.spend(len(program.rows[row]))
                entries = {column: entry for column, entry in program.rows[row].items() if column not in nonbasic}
                equations.append((entries, (value - taken[quantity]) * program.denominators[row]))
        basic = _solve_equations(equations, self._work)
        return None if basic is None else program.values_at(point | basic)

    def _excess(self, values: list[Rational]) -> Sparse:
        """The gradient, by quantity, of the amount by which the point breaks its limits."""
        sides = enumerate(zip(self._lower, values, self._upper, strict=True))
        return {q: 1 if value > upper else -1 for q, (lower, value, upper) in sides if not lower <= value <= upper}

    def _slopes(self, weights: Sparse) -> dict[int, int]:
        """How a weighted sum of quantities changes with each nonbasic one, up to a positive factor; zeros left out."""
        program, width = self._program, self._program.width
        cost = self._by_column(weights)
        tight = [quantity - width for quantity in self._nonbasic if quantity >= width]
        equations: dict[int, dict[int, int]] = {j: {} for j in range(width) if j not in self._nonbasic}
        for row in tight:
            self._work.spend(2 * len(program.rows[row]))
            for column in program.rows[row].keys() & equations.keys():
                equations[column][row] = program.rows[row][column]
        solved = _solve_equations([(entries, cost.get(j, 0)) for j, entries in equations.items()], self._work)
        duals, denominator = over_one_denominator(solved or {})
        slopes = {column: entry * denominator for column, entry in cost.items()}
        for row, dual in duals.items():
            for column, entry in program.rows[row].items():
                slopes[column] = slopes.get(column, 0) - dual * entry
        if not program.is_exact:
            self._drop_roundoff(slopes, duals, denominator * max(map(abs, cost.values()), default=0))
        slopes.update((width + row, dual * program.denominators[row]) for row, dual in duals.items())
        return {quantity: slope for quantity, slope in slopes.items() if slope}

    def _by_column(self, weights: Sparse) -> dict[int, int]:
        program = self._program
        cost = {quantity: weight for quantity, weight in weights.items() if quantity < program.width}
        rows = {q - program.width: weight for q, weight in weights.items() if q >= program.width}
        for row, weight in rows.items():
            self._work.spend(10 * len(program.rows[row]))
            for column, entry in program.rows[row].items():
                cost[column] = cost.get(column, 0) + Fraction(weight * entry, program.denominators[row])
        return over_one_denominator(cost)[0]

    def _drop_roundoff(self, slopes: dict[int, int], duals: dict[int, int], steepest: int) -> None:
        """Without this, rows that cancel up to roundoff would pay for moving free columns by 1e16."""
        program = self._program
        for column, slope in slopes.items():
            terms = sum(abs(entry * duals.get(row, 0)) for row, entry in program.columns[column].items())
            slopes[column] = slope if _FLAT * abs(slope) > terms else 0
        for row, dual in duals.items():
            duals[row] = dual if _FLAT * abs(dual) * max(map(abs, program.rows[row].values())) > steepest else 0

    def _ratio_test(self, values: list[Rational], direction: list[Rational]) -> tuple[Rational, int] | None:
        """The step to the first limit that a quantity reaches, from either side, and that quantity."""
        blocks = []
        for quantity, rate in enumerate(direction):
            if not rate:
                continue
            value, lower, upper = values[quantity], self._lower[quantity], self._upper[quantity]
            limit = (lower if value < lower else upper) if rate > 0 else (upper if value > upper else lower)
            if not isinstance(limit, float) and (step := Fraction(limit - value) / rate) >= 0:
                blocks.append((step, quantity))
        return min(blocks, default=None)


def _solve_equations(equations: list[tuple[dict[int, int], Rational]], work: WorkLimit) -> Sparse | None:
    """Gaussian elimination in whole numbers, shortest equation first; ``None`` if the square system is singular."""
    constant = -1  # the key of an equation's right side
    sides, denominator = over_one_denominator({index: side for index, (_, side) in enumerate(equations)})
    rows = [entries | {constant: sides.get(index, 0)} for index, (entries, _) in enumerate(equations)]
    pivots = []
    while rows:
        lengths = list(map(len, rows))
        pivot_row = rows.pop(lengths.index(min(lengths)))
        unknown = next((key for key in pivot_row if key != constant), None)
        if unknown is None:
            return None
        pivots.append((unknown, pivot_row))
        holders = [index for index, row in enumerate(rows) if unknown in row]
        words = 1 + pivot_row[unknown].bit_length() // _WORD_BITS
        work.spend(len(rows) // 4 + words * (10 * len(pivot_row) + words * sum(len(rows[i]) for i in holders)))
        for index in holders:
            rows[index] = _eliminated(rows[index], pivot_row, unknown, constant)
    solution: Sparse = {}
    for unknown, row in reversed(pivots):
        known = sum(entry * solution[key] for key, entry in row.items() if solution.get(key))
        solution[unknown] = Fraction(row[constant] - known, row[unknown])
    return {unknown: value / denominator for unknown, value in solution.items()}


def _eliminated(row: dict[int, int], pivot_row: dict[int, int], unknown: int, constant: int) -> dict[int, int]:
    pivot, factor = pivot_row[unknown], row[unknown]
    combined = {key: pivot * entry for key, entry in row.items()}
    for key, entry in pivot_row.items():
        combined[key] = combined.get(key, 0) - factor * entry
    common = math.gcd(*combined.values()) or 1
    return {key: entry // common for key, entry in combined.items() if entry or key == constant}

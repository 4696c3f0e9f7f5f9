"""A `OneLevel` on HiGHS: linear rows, no pairs, and a linear cost or, without integers, a convex one."""

from __future__ import annotations

import math

import numpy as np

from ...runtime.clock import Clock, Stopped
from ...runtime.highs import REJECTED, Engine, Status, Verdict
from ..program import TOLERANCE
from .one_level import OneLevel, Row
from .outcome import Outcome, Request
from .polynomial import Polynomial

_FEASIBLE = 2  # a value of primal_solution_status
_TRIANGULAR = 1  # a format of the Hessian
_QP_STEPS_PER_QUANTITY = 50  # The active-set method can cycle.
_SMALL_MIP = 200  # columns
_LONG_LP = 2000  # rows


class HighsProblem:
    """Loaded once, and solved for any number of linear costs or for one quadratic one."""

    def __init__(self, model: OneLevel, clock: Clock) -> None:
        self._clock, self._width, self._is_mip = clock, model.width, any(model.integer)
        self._engine = engine = Engine(
            clock,
            small_matrix_value=1e-12,
            primal_feasibility_tolerance=TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
            mip_feasibility_tolerance=10 * TOLERANCE,
            qp_regularization_value=0.0,
            qp_iteration_limit=_QP_STEPS_PER_QUANTITY * (model.width + len(model.rows)),
        )
        rows = [row.scaled() for row in model.rows]
        starts = np.cumsum([0, *(len(row.body.terms) for row in rows)], dtype=np.int32)[:-1]
        columns = np.array([column for row in rows for (column,) in row.body.terms], dtype=np.int32)
        entries = np.array([entry for row in rows for entry in row.body.terms.values()])
        lower, upper = np.array([row.lower for row in rows]), np.array([row.upper for row in rows])
        self._is_loaded = REJECTED not in (
            engine.highs.addVars(model.width, np.array(model.lower), np.array(model.upper)),
            engine.highs.addRows(len(rows), lower, upper, len(entries), starts, columns, entries),
        )
        if self._is_mip:
            engine.make_integer(columns=np.flatnonzero(model.integer))
        elif len(rows) > _LONG_LP:
            engine.watch_simplex()
        if model.width <= _SMALL_MIP:
            engine.skip_slow_heuristics()

    def minimize(self, cost: Polynomial, request: Request | None = None) -> Outcome:
        """The verdict ``UNBOUNDED`` is certain for a linear program; a MIP may also be infeasible."""
        if self._clock.expired:
            raise Stopped
        request, engine, unit = request or Request(), self._engine, cost.unit
        if not (self._is_loaded and self._set_cost(cost * (1 / unit))):
            return Outcome(Verdict.UNKNOWN)
        engine.configure(mip_rel_gap=request.rel_gap, mip_abs_gap=request.abs_gap / unit)
        if request.is_careful:
            engine.configure(presolve="off", mip_feasibility_tolerance=TOLERANCE)
        if on_bound := request.on_bound:
            engine.highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound * unit))
        status = engine.run()
        if not self._is_mip and status != Status.kOptimal and not self._clock.expired:
            # Presolve cannot always tell an unbounded program from an infeasible one.
            engine.configure(presolve="off")
            engine.highs.clearSolver()
            again = engine.run()
            status = status if Verdict.of(again) is Verdict.UNKNOWN else again
        verdict, info = Verdict.of(status), engine.highs.getInfo()
        if verdict is Verdict.INFEASIBLE:
            return Outcome(verdict, bound=math.inf)
        if status == Status.kUnboundedOrInfeasible and not self._is_mip:
            return Outcome(Verdict.UNKNOWN)
        point = engine.point if verdict is Verdict.OPTIMAL or info.primal_solution_status == _FEASIBLE else None
        if self._is_mip and (verdict is Verdict.OPTIMAL or (self._clock.expired and info.mip_node_count > 0)):
            return Outcome(verdict, point, info.mip_dual_bound * unit)
        return Outcome(verdict, point, cost.at(engine.point) if verdict is Verdict.OPTIMAL else -math.inf)

    def replace_row(self, number: int, old: Row, new: Row) -> None:
        highs, before, (_, body, lower, upper) = self._engine.highs, old.scaled().body.terms, new.scaled()
        for monomial in {**before, **body.terms}:
            if (entry := body.terms.get(monomial, 0.0)) != before.get(monomial):
                highs.changeCoeff(number, monomial[0], entry)
        highs.changeRowBounds(number, lower, upper)

    def _set_cost(self, cost: Polynomial) -> bool:
        highs, slopes = self._engine.highs, np.zeros(self._width)
        for monomial, coefficient in cost.terms.items():
            if len(monomial) == 1:
                slopes[monomial[0]] = coefficient
        highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), slopes)
        highs.changeObjectiveOffset(cost.constant)
        if not (products := sorted(cost.products)):
            return True
        first, second = np.array(products, dtype=np.int32).T
        entries = np.array([cost.terms[pair] for pair in products]) * np.where(first == second, 2.0, 1.0)
        starts = np.searchsorted(first, np.arange(self._width + 1)).astype(np.int32)
        return bool(
            highs.passHessian(self._width, len(entries), _TRIANGULAR, starts, second.copy(), entries) != REJECTED
        )

"""A `OneLevel` on SCIP, which branches on pairs and on nonconvex products. Only this file imports SCIP."""

from __future__ import annotations

import functools
import math
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from ...runtime.clock import Clock, Stopped
from ...runtime.highs import Verdict
from .one_level import OneLevel
from .outcome import Outcome, Request
from .polynomial import Polynomial

_POLL_SECONDS = 0.01
_MOST_THREADS = 16
_NODES_BETWEEN_REPORTS = 2000
_NEVER = 1e20
_LEAST_GAP = 1e-8  # With products, a smaller gap may never close.
_VERDICTS = {
    "optimal": Verdict.OPTIMAL,
    "gaplimit": Verdict.OPTIMAL,
    "infeasible": Verdict.INFEASIBLE,
    "unbounded": Verdict.UNBOUNDED,
    "inforunbd": Verdict.UNBOUNDED,
}
_SETTINGS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,  # SCIP 10.0 can crash the process while it looks for symmetry.
    "numerics/feastol": 1e-7,
    # SCIP's LP solver prints a complaint whenever it is asked for a tolerance below 1e-10.
    "constraints/nonlinear/tightenlpfeastol": False,
    "propagating/obbt/dualfeastol": 1e-7,
}
_IPOPT_OPTIONS = Path(__file__).with_name("ipopt.opt")
# On a small model, these take longer than the search that they are meant to shorten.
_SMALL_MODEL = 100  # columns
_SMALL_SETTINGS = {"separating/aggregation/freq": -1, "heuristics/multistart/freq": -1, "heuristics/mpec/freq": -1}
_CAREFUL_SETTINGS = {"numerics/feastol": 1e-9, "presolving/maxrounds": 0, "lp/checkprimfeas": False}


def solve_on_scip(model: OneLevel, clock: Clock, request: Request) -> Outcome:
    return _lasting_threads(os.getpid()).submit(_load_and_solve, model, clock, request).result()


@functools.cache
def _lasting_threads(process: int) -> ThreadPoolExecutor:
    """SCIP's derivatives number each thread that ever uses them, and crash the process at about the 64th.

    Each solve has a new thread, so SCIP gets some that last. A forked process needs its own.
    """
    return ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="bilevel-pyomo-scip")


def _load_and_solve(model: OneLevel, clock: Clock, request: Request) -> Outcome:
    scip, variables = _load(model, model.cost * (1 / model.cost.unit), clock)
    try:
        return _solve(scip, variables, model, clock, request)
    finally:
        with suppress(Exception):  # After numerical trouble, SCIP may refuse.
            scip.freeProb()  # here, and not in whichever thread collects the garbage


def _solve(scip: Any, variables: list[Any], model: OneLevel, clock: Clock, request: Request) -> Outcome:
    unit = model.cost.unit
    least_gap = 0.0 if model.cost.degree < 2 and model.has_linear_rows else _LEAST_GAP
    scip.setParams(_SETTINGS | (_CAREFUL_SETTINGS if request.is_careful else {}))
    scip.setParams(_SMALL_SETTINGS if model.width <= _SMALL_MODEL else {})
    with suppress(KeyError):  # SCIP may be built without Ipopt.
        scip.setParam("nlpi/ipopt/optfile", str(_IPOPT_OPTIONS))
    scip.setParam("limits/gap", max(request.rel_gap, least_gap))
    scip.setParam("limits/absgap", max(request.abs_gap / unit, 10 * least_gap))

    def bound() -> float:
        value = scip.getDualbound()
        return math.copysign(math.inf, value) if scip.isInfinity(abs(value)) else value * unit

    status, nodes = "totalnodelimit", 1
    with _stopping_with(clock, scip):
        while status in ("totalnodelimit", "timelimit") and not clock.expired:
            scip.setParam("limits/totalnodes", nodes)
            if clock.time_limit is not None:  # Its solvers for linear and nonlinear programs heed only this.
                scip.setParam("limits/time", min(scip.getSolvingTime() + clock.remaining, _NEVER))
            try:
                scip.optimizeNogil()
            except Exception:  # PySCIPOpt has no finer class for numerical trouble.
                return Outcome(Verdict.UNKNOWN)
            status, nodes = scip.getStatus(), nodes + _NODES_BETWEEN_REPORTS
            if request.on_bound and status == "totalnodelimit":
                request.on_bound(bound())
    if nodes == 1:
        raise Stopped
    best = scip.getBestSol() if scip.getNSols() else None
    point = None if best is None else np.array([scip.getSolVal(best, variable) for variable in variables])
    verdict = _VERDICTS.get(status, Verdict.UNKNOWN)
    return Outcome(verdict, point, -math.inf if verdict is Verdict.UNBOUNDED else bound())


def _load(model: OneLevel, cost: Polynomial, clock: Clock) -> tuple[Any, list[Any]]:
    scip = pyscipopt.Model()
    scip.hideOutput()
    variables = [
        scip.addVar(lb=_finite(lower), ub=_finite(upper), vtype="I" if integer else "C")
        for lower, upper, integer in zip(model.lower, model.upper, model.integer, strict=True)
    ]

    def expression(body: Polynomial) -> Any:
        return pyscipopt.quicksum(
            math.prod((variables[j] for j in monomial), start=coefficient)
            for monomial, coefficient in body.terms.items()
        )

    for row in model.rows:
        if clock.expired:
            raise Stopped
        _, body, lower, upper = row.scaled()
        if math.isfinite(lower) or math.isfinite(upper):
            scip.addCons(pyscipopt.ExprCons(expression(body), _finite(lower), _finite(upper)))
    for pair in model.pairs:
        scip.addConsSOS1([variables[column] for column in pair])
    if cost.degree < 2:
        scip.setObjective(expression(cost))
    else:
        value = scip.addVar(lb=None, obj=1.0)
        scip.addCons(expression(cost) <= value)
    return scip, variables


@contextmanager
def _stopping_with(clock: Clock, scip: Any) -> Iterator[None]:
    """A thread raises SCIP's flag, since a callback would need the interpreter at every node."""
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if clock.expired:
                with suppress(Exception):  # It refuses between two of its stages.
                    scip.interruptSolve()

    watcher = threading.Thread(target=watch, name="bilevel-pyomo-watch", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None

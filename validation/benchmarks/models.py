"""Interdiction, pricing, markets and quadratic followers, beside hand-made models. Times are CPU seconds."""

from __future__ import annotations

import math
import runpy
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bilevel_pyomo import ModelError, high_point_relaxation

from ..check import WrongSolution
from .general import shifted_ratio
from .harness import Figure, Settings, all_of, plain, report
from .model_families import FAMILIES, knockout

_LIMIT_SECONDS = 60


def families(settings: Settings) -> str:
    """Generated models with products, duals and quadratic followers, against hand-made one-level models on SCIP."""
    details, ours, theirs, proved = [], [], [], []
    for name, draw in settings.some(FAMILIES.items()):
        model, by_hand = draw(np.random.default_rng(0))
        answer, seconds = _timed(model, settings)
        by_hand.setParam("limits/time", settings.seconds(_LIMIT_SECONDS))
        start = time.process_time()
        by_hand.optimize()
        theirs.append(time.process_time() - start)
        ours.append(seconds)
        proved.append(answer.status == "optimal")
        if by_hand.getStatus() == "optimal":
            _check(name, answer, by_hand.getObjVal())
        details.append(_line(name, answer, seconds) | {"By hand, CPU s": f"{theirs[-1]:.2f}"})
    ratio = Figure(
        "Geometric mean of the times, each plus 1 s, over that by hand", f"{shifted_ratio(ours, theirs):.2f}"
    )
    return report([all_of("Proved", proved), ratio], details)


def knockouts(settings: Settings) -> str:
    """A linear follower of 100 columns with 73 switches, at most one off, against trying every move."""
    details = []
    for seed in settings.some(range(3)):
        model = knockout(np.random.default_rng(seed))
        answer, seconds = _timed(model, settings)
        start = time.process_time()
        _check(f"knockout {seed}", answer, _best_single_knockout(model))
        details.append(_line(f"knockout {seed}", answer, seconds))
        details[-1]["Every move, CPU s"] = f"{time.process_time() - start:.2f}"
    return report([all_of("Proved", [line["Status"] == "optimal" for line in details])], details)


def files(settings: Settings) -> str:
    """Models with known optima, which the reference folder's own load.py builds."""
    folder, details = settings.folder("models"), []
    load = runpy.run_path(str(folder / "load.py"))["load"]
    for path in settings.some(sorted(folder.glob("*.json"))):
        model, facts = load(path)
        try:
            answer, seconds = _timed(model, settings, tie_break=facts.get("tie_break", "optimistic"))
        except ModelError:
            details.append({"Model": path.stem, "Method": "-", "Value": "-", "Status": "refused", "CPU s": "-"})
            continue
        if "optimum" in facts:
            _check(path.stem, answer, facts["optimum"])
        details.append(_line(path.stem, answer, seconds))
    return report([all_of("Proved", [line["Status"] == "optimal" for line in details])], details)


def _timed(model: Any, settings: Settings, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    results = pyo.SolverFactory("dirnbhd").solve(model, time_limit=settings.seconds(_LIMIT_SECONDS), **options)
    return results.answer, time.process_time() - start


def _line(name: str, answer: Any, seconds: float) -> dict[str, str]:
    value = plain(answer.objective)
    return {"Model": name, "Method": answer.method, "Value": value, "Status": answer.status, "CPU s": f"{seconds:.2f}"}


def _check(name: str, answer: Any, optimum: float) -> None:
    is_right = answer.objective is not None and math.isclose(answer.objective, optimum, rel_tol=1e-5, abs_tol=1e-5)
    if answer.status in ("optimal", "infeasible", "unbounded") and not is_right:
        raise WrongSolution(f"{name}: {answer.status} at {plain(answer.objective)}, but the optimum is {optimum:g}")


def _best_single_knockout(model: Any) -> float:
    """What a user would write: two linear programs for each move, on a persistent solver."""
    m, solver, values = high_point_relaxation(model), pyo.SolverFactory("appsi_highs"), []
    m.least = pyo.Param(mutable=True, initialize=0.0)
    m.grows = pyo.Constraint(expr=m.cell.growth.expr >= m.least)
    for chosen in (None, *m.off):
        for index, switch in m.off.items():
            switch.domain, switch.bounds = pyo.Reals, (int(index == chosen),) * 2
        m.least = -1e9  # far below any growth
        for objective, other in ((m.cell.growth, m.product), (m.product, m.cell.growth)):
            objective.activate()
            other.deactivate()
            solver.solve(m)
            m.least = pyo.value(m.cell.growth) - 1e-9
        values.append(pyo.value(m.product))
    return max(values)

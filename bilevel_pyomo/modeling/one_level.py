"""The one-level reformulation of a bilevel model, as an ordinary Pyomo model."""

from __future__ import annotations

import math
from typing import Any

import pyomo.environ as pyo

from ..errors import ModelError
from ..general.form import check_numbers
from ..general.quadratic.scope import check_followers
from ..general.reformulation.builder import Reformulation
from ..general.reformulation.levels import Levels
from ..general.reformulation.one_level import OneLevel
from ..general.reformulation.polynomial import Polynomial
from ..runtime.clock import Clock
from .reader import read_model


def one_level_reformulation(model: Any) -> Any:
    """A new ``ConcreteModel`` for any solver, whose optimum is the optimistic optimum of ``model``.

    ``variable[name]`` holds the variables of ``model`` by their names, and ``auxiliary[name]`` the multipliers and
    whatever else was added. The rest is ``rows[name]``, the SOS1 constraints ``pairs[k]`` and ``objective``. ``doc``
    names the reformulation. The followers must have linear constraints, and be continuous or networks.
    """
    problem = read_model(model).problem
    check_numbers(problem.linear)
    levels = Levels(problem)
    check_followers(levels)
    reformulation = Reformulation(levels, Clock(), keeps_answers=True)
    for part in reformulation.unsettled:
        cause = "integer variables" if part.integers else "a quadratic constraint"
        raise ModelError(
            f"follower {part.name} has {cause}, so no optimality conditions describe its answers exactly; "
            "solve the model with SolverFactory('dirnbhd')"
        )
    result = pyo.ConcreteModel(name=f"{model.name} on one level", doc=reformulation.conditions)
    _fill(result, reformulation.model, levels.leader.width, levels.sign)
    return result


def _fill(result: Any, source: OneLevel, own_columns: int, sign: float) -> None:
    added = _distinct(source.names[own_columns:])
    result.variable, result.auxiliary = pyo.Var(source.names[:own_columns]), pyo.Var(added)
    variables = [*result.variable.values(), *result.auxiliary.values()]
    for variable, lower, upper, integer in zip(variables, source.lower, source.upper, source.integer, strict=True):
        variable.bounds = _finite(lower), _finite(upper)
        variable.domain = pyo.Integers if integer else pyo.Reals

    def expression(body: Polynomial) -> Any:
        return pyo.quicksum(
            math.prod((variables[j] for j in monomial), start=coefficient)
            for monomial, coefficient in body.terms.items()
        )

    names = _distinct([row.name for row in source.rows])
    result.rows = pyo.Constraint(names)
    for name, (_, body, lower, upper) in zip(names, source.rows, strict=True):
        if body or not lower <= 0 <= upper:  # A row without terms still needs a variable to be a constraint.
            left = expression(body) if body else 0 * variables[0]
            result.rows[name] = left == upper if lower == upper else (_finite(lower), left, _finite(upper))
    if source.pairs:
        result.pairs = pyo.SOSConstraint(range(len(source.pairs)), sos=1, rule=_Members(variables, source.pairs))
    result.objective = pyo.Objective(
        expr=expression(source.cost * sign), sense=pyo.minimize if sign > 0 else pyo.maximize
    )


class _Members:
    """The rule of the SOS1 constraints. Unlike a local function, it can be pickled."""

    def __init__(self, variables: list[Any], pairs: list[tuple[int, int]]) -> None:
        self._members = [[variables[column] for column in pair] for pair in pairs]

    def __call__(self, model: Any, index: int) -> list[Any]:
        return self._members[index]


def _distinct(names: list[str]) -> list[str]:
    counts: dict[str, int] = {}
    numbered = []
    for name in names:
        counts[name] = counts.get(name, 0) + 1
        numbered.append(name if counts[name] == 1 else f"{name} #{counts[name]}")
    return numbered


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None

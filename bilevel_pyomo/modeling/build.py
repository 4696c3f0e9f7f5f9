"""Build a Pyomo model from plain data. It holds no rules, so it can be cloned and pickled."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr import LinearExpression

from ..decimals import WHOLE_NUMBERS
from ..errors import DataError
from ..linear import LEADER, LinearBilevel, LinearObjective
from ..problem import Problem, Region, transfer_multiples
from ..rules import linear_regions
from .follower import Follower


def to_pyomo(problem: Problem | LinearBilevel) -> Any:
    """The problem as a ``ConcreteModel``, indexed by the problem's own names.

    A `Problem` gives ``transfer[region, resource]``, ``budget[resource]``, ``shared_budget[k]``, ``welfare`` and the
    followers ``region[name]``, each with ``program[measure]``, ``limit[resource]``, ``private[k]`` and ``benefit``.
    The center's rows are ``center_row[k]``.
    If the problem has a step, ``transfer`` is an expression: a multiple of the variable ``steps[region, resource]``.

    A general linear problem gives ``x[column]``, ``rows[row]``, ``objective`` and the followers ``follower[name]``,
    each with ``y[column]``, ``rows[row]`` and ``objective``.
    """
    if isinstance(problem, Problem):
        return _transfer_model(problem)
    if isinstance(problem, LinearBilevel):
        return _linear_model(problem)
    raise DataError(f"to_pyomo takes a Problem, not {type(problem).__name__}")


def _transfer_model(problem: Problem) -> Any:
    model = pyo.ConcreteModel(name=problem.name or "transfers")
    model.regions = pyo.Set(initialize=[region.name for region in problem.regions])
    model.resources = pyo.Set(initialize=problem.resources)
    (_add_transfers_in_steps if problem.step.any() else _add_transfers)(model, problem)
    model.region = Follower(model.regions)
    transfers = [[model.transfer[name, resource] for resource in problem.resources] for name in model.regions]
    if problem.step.any():  # A linear expression takes no named ones as its terms.
        transfers = [[transfer.expr for transfer in received] for received in transfers]
    welfare = []
    for region, received in zip(linear_regions(problem), transfers, strict=True):
        block = model.region[region.name]
        _fill_region(block, region, model.resources, received)
        welfare += _terms(region.center_value, block.program.values()) + _terms(-region.transfer_cost, received)

    model.budget = pyo.Constraint(model.resources)
    for k, (resource, amount) in enumerate(zip(problem.resources, problem.budget.tolist(), strict=True)):
        _set_row(model.budget, resource, -math.inf, [received[k] for received in transfers], amount)
    model.shared_budget = pyo.Constraint(range(1, len(problem.shared_budgets) + 1))
    for k, shared in enumerate(problem.shared_budgets, start=1):
        spending = _terms(np.ravel(shared.weights), (x for received in transfers for x in received))
        _set_row(model.shared_budget, k, -math.inf, spending, shared.amount)
    if problem.center_rows:
        _add_center_rows(model, problem, dict(zip(model.regions, transfers, strict=True)))
    model.welfare = _objective(welfare, problem.constant, maximize=True)
    return model


def _add_center_rows(model: Any, problem: Problem, transfers: dict[str, list[Any]]) -> None:
    model.center_row = pyo.Constraint(range(1, len(problem.center_rows) + 1))
    for k, row in enumerate(problem.center_rows, start=1):
        terms = []
        for name, coefficients in row.coefficients.items():
            terms += _terms(coefficients, list(model.region[name].program.values())[: len(coefficients)])
        for name, weights in row.transfers.items():
            terms += _terms(weights, transfers[name])
        _set_row(model.center_row, k, row.lower, terms, row.upper)


def _add_transfers(model: Any, problem: Problem) -> None:
    model.transfer = pyo.Var(model.regions, model.resources)
    for region in problem.regions:
        received = [model.transfer[region.name, resource] for resource in problem.resources]
        _restrict(received, region.floor, region.cap, region.integer_transfer)


def _add_transfers_in_steps(model: Any, problem: Problem) -> None:
    """With a row that ties a transfer to its number of steps, the model would be no transfer problem any more."""
    model.steps = pyo.Var(model.regions, model.resources)
    model.transfer = pyo.Expression(model.regions, model.resources)
    for region, multiples in zip(problem.regions, transfer_multiples(problem), strict=True):
        whole = multiples > 0
        sizes = np.where(whole, multiples, 1)
        lower = np.where(whole, WHOLE_NUMBERS.up(region.floor / sizes), region.floor)
        upper = np.where(whole & (region.cap < math.inf), WHOLE_NUMBERS.down(region.cap / sizes), region.cap)
        _restrict([model.steps[region.name, resource] for resource in problem.resources], lower, upper, whole)
        for resource, size in zip(problem.resources, sizes.tolist(), strict=True):
            model.transfer[region.name, resource] = size * model.steps[region.name, resource]


def _fill_region(block: Any, region: Region, resources: Any, transfers: Sequence[Any]) -> None:
    block.measures = pyo.Set(initialize=region.measures, dimen=1)
    block.program = pyo.Var(block.measures)
    program = list(block.program.values())
    _restrict(program, region.min_count, region.max_count, np.ones(len(program), dtype=bool))
    block.limit = pyo.Constraint(resources)
    for resource, uses, transfer, own in zip(resources, region.uses, transfers, region.own.tolist(), strict=True):
        block.limit[resource] = LinearExpression(_terms(uses, program)) <= transfer + own
    block.private = pyo.Constraint(range(1, len(region.private_rows) + 1))
    for k, row in enumerate(region.private_rows, start=1):
        _set_row(block.private, k, row.lower, _terms(row.coefficients, program), row.upper)
    block.benefit = _objective(_terms(region.region_value, program), 0, maximize=True)


def _linear_model(linear: LinearBilevel) -> Any:
    model = pyo.ConcreteModel(name=linear.name or "bilevel")
    model.follower = Follower(linear.follower_names)
    blocks = {LEADER: model, **dict(enumerate(model.follower.values()))}
    column_names = _by_owner(linear.column_names, linear.column_owner, blocks, "column")
    row_names = _by_owner(linear.row_names, linear.row_owner, blocks, "row")
    declared = {owner: pyo.Var(names) for owner, names in column_names.items()}
    for owner, block in blocks.items():
        block.add_component("x" if owner == LEADER else "y", declared[owner])
        block.rows = pyo.Constraint(row_names[owner])
    variables = [declared[owner][name] for name, owner in zip(linear.column_names, linear.column_owner, strict=True)]
    _restrict(variables, linear.lower, linear.upper, linear.integer)

    for r, (name, owner) in enumerate(zip(linear.row_names, linear.row_owner, strict=True)):
        part = slice(linear.starts[r], linear.starts[r + 1])
        terms = _terms(linear.coefficients[part], (variables[j] for j in linear.columns[part]))
        _set_row(blocks[owner].rows, name, float(linear.row_lower[r]), terms, float(linear.row_upper[r]))
    objectives: list[LinearObjective] = [linear.objective, *linear.follower_objectives]
    for block, objective in zip(blocks.values(), objectives, strict=True):
        terms = _terms(objective.coefficients, (variables[j] for j in objective.columns))
        block.objective = _objective(terms, objective.constant, objective.maximize)
    return model


def _by_owner(names: Sequence[str], owners: Iterable[int], levels: Iterable[int], item: str) -> dict[int, list[str]]:
    found: dict[int, dict[str, None]] = {level: {} for level in levels}
    for name, owner in zip(names, owners, strict=True):
        if name in found[owner]:
            raise DataError(f"the problem has the {item} {name!r} twice; give each its own name")
        found[owner][name] = None
    return {level: list(own) for level, own in found.items()}


def _restrict(variables: Iterable[Any], lower: Any, upper: Any, integer: Any) -> None:
    for variable, low, high, whole in zip(variables, lower.tolist(), upper.tolist(), integer.tolist(), strict=True):
        variable.bounds = _finite(low), _finite(high)
        if whole:
            variable.domain = pyo.Binary if (low, high) == (0, 1) else pyo.Integers


def _terms(coefficients: ArrayLike, variables: Iterable[Any]) -> list[Any]:
    return [c * variable for c, variable in zip(np.asarray(coefficients).tolist(), variables, strict=True) if c]


def _set_row(rows: Any, index: Any, lower: float, terms: list[Any], upper: float) -> None:
    if lower == upper:
        rows[index] = LinearExpression(terms) == upper
    elif math.isfinite(lower) or math.isfinite(upper):
        rows[index] = (_finite(lower), LinearExpression(terms), _finite(upper))


def _objective(terms: list[Any], constant: float, maximize: bool) -> Any:
    return pyo.Objective(expr=LinearExpression(terms) + constant, sense=pyo.maximize if maximize else pyo.minimize)


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None

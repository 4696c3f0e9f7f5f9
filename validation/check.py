"""Judge a solution from the floats that it hands back, whoever produced it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bilevel_pyomo.decimals import NOISE
from bilevel_pyomo.errors import BilevelError
from bilevel_pyomo.problem import Floats, Problem, Region
from bilevel_pyomo.scaled import ScaledProblem, ScaledRegion, scale
from bilevel_pyomo.solution import RegionResult, Solution

from .answers import exact_product
from .center_rows import broken_rows
from .optimum import Optimum, bilevel_optimum
from .rivals import better_program

_VALUE_TOLERANCE = 1e-11  # relative to the terms of a reported sum, which the rounding rule may have shortened


class WrongSolution(BilevelError):
    """A solution, or a figure reported with it, does not hold."""


def check_solution(problem: Problem, solution: Solution) -> None:
    """Raise `WrongSolution` unless the transfers are allowed, each program is the region's answer to its
    transfer under the solution's tie-break, the center's rows hold, and the reported values add up.

    A claim of infeasibility is checked too. Whether an optimum is one takes `check_against`.
    A program that can be neither confirmed nor refuted raises `rivals.Undecided`.
    """
    for fault in _faults(scale(problem), solution.maximized or solution):
        raise WrongSolution(fault)


def check_against(optimum: Optimum, solution: Solution) -> None:
    """Raise `WrongSolution` if the solution's value or bound contradicts a reference value."""
    solution = solution.maximized or solution
    slack = _VALUE_TOLERANCE * max(1.0, abs(optimum.objective or 0))
    if solution.objective is not None and (optimum.bound is None or solution.objective > optimum.bound + slack):
        raise WrongSolution(f"the objective {solution.objective!r} is above the reference bound {optimum.bound!r}")
    bound = -math.inf if solution.status == "infeasible" else solution.bound
    if optimum.objective is not None and bound is not None and bound < optimum.objective - slack:
        raise WrongSolution(f"the bound {bound!r} is below the feasible value {optimum.objective!r}")


def _faults(scaled: ScaledProblem, solution: Solution) -> Iterator[str]:
    problem = scaled.source
    if solution.status in ("infeasible", "no_solution"):
        if solution.regions or solution.objective is not None:
            yield f"the status is {solution.status}, yet the solution holds an answer"
        if solution.status == "infeasible" and bilevel_optimum(problem, solution.tie_break).objective is not None:
            yield "the status is infeasible, yet the problem has a feasible point"
        return
    if len(solution.regions) != len(problem.regions):
        yield f"the solution has {len(solution.regions)} regions, the problem {len(problem.regions)}"
    # Where data had to be rounded, the stated rule moves each amount by up to one step.
    rounding = np.array([0 if grid.exact else grid.amount(1) for grid in scaled.grids])
    # Among its best programs, a region in one of the center's rows may be asked for one of less value to the center.
    asked = {i for row in scaled.center_rows for i in row.terms if solution.tie_break == "optimistic"}
    for i, (region, result) in enumerate(zip(problem.regions, solution.regions, strict=True)):
        in_steps = scaled.regions[i]
        in_steps = replace(in_steps, center_value=0 * in_steps.center_value) if i in asked else in_steps
        for fault in _transfer_faults(region, result, problem.step, rounding):
            yield f"region {region.name!r}: {fault}"
        for fault in _program_faults(scaled, region, in_steps, result, solution.tie_break):
            yield f"region {region.name!r}: {fault}"
    yield from _budget_faults(problem, np.array([result.transfer for result in solution.regions]), rounding)
    yield from broken_rows(scaled, solution)
    yield from _objective_faults(problem, solution)


def _transfer_faults(region: Region, result: RegionResult, steps: Floats, rounding: Floats) -> Iterator[str]:
    transfer = np.array(result.transfer, dtype=float)
    if transfer.shape != region.floor.shape or not np.isfinite(transfer).all():
        yield f"the transfer {result.transfer} is not one finite amount for each resource"
    slack = rounding + NOISE * np.abs(transfer)
    if (transfer < region.floor - slack).any():
        yield f"the transfer {result.transfer} is below the floor"
    if (transfer > region.cap + slack).any():
        yield f"the transfer {result.transfer} is above the cap"
    if (region.integer_transfer & (transfer != np.rint(transfer))).any():
        yield f"the transfer {result.transfer} must be in whole units"
    for amount, step in zip(transfer.tolist(), steps.tolist(), strict=True):
        if step and abs(math.remainder(amount, step)) > NOISE * abs(amount):
            yield f"the transfer {result.transfer} is no multiple of the step {step!r}"


def _program_faults(
    scaled: ScaledProblem, region: Region, in_steps: ScaledRegion, result: RegionResult, tie_break: str
) -> Iterator[str]:
    if len(result.program) != len(region.measures) or not all(float(count).is_integer() for count in result.program):
        yield f"the program {result.program} is not one whole count for each measure"
    program, transfer = in_steps.with_switches(result.program), scaled.transfer_steps(result.transfer)
    if (program < in_steps.lower).any() or (program > in_steps.upper).any():
        yield f"the program {result.program} breaks a bound on a count"
    names = scaled.source.resources
    for k, (row, limit) in enumerate(zip(in_steps.rows, in_steps.capacity(transfer).tolist(), strict=True)):
        if exact_product(row, program) > limit:
            yield f"the program needs more {names[k]!r} than it has" if k < len(names) else "a private row is broken"
    rival = better_program(in_steps, transfer, program, tie_break)
    if rival is not None:
        preferred = tuple(rival[: len(region.measures)].tolist())
        yield f"its {tie_break} answer to {result.transfer} is not {result.program}: it prefers {preferred}"
    for name in ("region_value", "center_value"):
        yield from _sum_faults(name, getattr(result, name), getattr(region, name) * result.program)


def _budget_faults(problem: Problem, transfers: Floats, rounding: Floats) -> Iterator[str]:
    for name, amounts, budget, step in zip(problem.resources, transfers.T, problem.budget, rounding, strict=True):
        if math.fsum(amounts) > budget + step + NOISE * np.abs(amounts).sum():
            yield f"the transfers of {name!r} add up to {math.fsum(amounts)!r}, over the budget of {float(budget)!r}"
    for position, shared in enumerate(problem.shared_budgets, start=1):
        terms = (shared.weights * transfers).ravel()
        # Its weights may be rounded on their own, to 13 digits of the amount for each region.
        slack = (shared.weights * rounding).sum() + 1e-12 * (len(transfers) + 1) * np.abs(terms).sum()
        if math.fsum(terms) > shared.amount + slack:
            yield f"shared budget {shared.name or position} is {shared.amount!r}, but {math.fsum(terms)!r} is spent"


def _objective_faults(problem: Problem, solution: Solution) -> Iterator[str]:
    objective, bound = solution.objective, solution.bound
    if objective is None:
        if solution.status != "unverified":
            yield f"the status is {solution.status}, yet there is no objective"
        return
    terms = [np.array([problem.constant])]
    for region, result in zip(problem.regions, solution.regions, strict=True):
        terms += [region.center_value * result.program, -region.transfer_cost * result.transfer]
    yield from _sum_faults("the objective", objective, np.concatenate(terms))
    slack = _VALUE_TOLERANCE * abs(objective)
    if bound is not None and not bound >= objective - slack:
        yield f"the bound {bound!r} is below the objective {objective!r}"
    if solution.status == "optimal" and (bound is None or bound > objective + slack):
        yield f"the status is optimal, yet the bound {bound!r} is not the objective {objective!r}"


def _sum_faults(name: str, reported: float, terms: Floats) -> Iterator[str]:
    if not abs(reported - math.fsum(terms)) <= _VALUE_TOLERANCE * max(1.0, np.abs(terms).sum()):
        yield f"{name} is reported as {reported!r} but is {math.fsum(terms)!r}"

"""Send a bilevel problem to the transfer solver or to the general one, and say which ran and why."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..display import Displayed
from ..errors import MethodError, ModelError
from ..linear import LinearBilevel, LinearSolution
from ..options import Options
from ..progress import Progress, Reporter
from ..quadratic import QuadraticBilevel
from ..runtime.clock import Clock
from ..solution import Solution
from .arithmetic import meant_sum
from .structure import NotTransfer
from .transfer import Transfer, as_transfer


@dataclass(frozen=True)
class ModelSolution(LinearSolution, Displayed):
    """A `LinearSolution` with the user's names.

    Attributes
    ----------
    variables
        The value of each free variable, by name; empty where there is no answer.
    followers
        The value of each follower's own objective, by name.
    transfer
        For a transfer problem, its full `Solution`.
    """

    variables: dict[str, float] = field(default_factory=dict, repr=False)
    followers: dict[str, float] = field(default_factory=dict, repr=False)
    transfer: Solution | None = field(default=None, repr=False)


def solve_linear(linear: LinearBilevel, options: Options, clock: Clock) -> ModelSolution:
    return solve_problem(QuadraticBilevel(linear), options, clock)


def solve_problem(problem: QuadraticBilevel, options: Options, clock: Clock) -> ModelSolution:
    """Solve ``problem`` by the method that suits it. All values are in the sense of the objective that they are of."""
    with clock.phase("classify"):
        reason = problem.why_not_linear
        found = NotTransfer(reason) if reason else as_transfer(problem.linear)
    if isinstance(found, Transfer):
        answer = _solve_transfer(found, options, clock)
    elif found.infeasible:
        message = f"The model is infeasible, because {found.reason}."
        Reporter(options.tee).say(message)
        answer = ModelSolution("infeasible", method="presolve", tie_break=options.tie_break, message=message)
    else:
        answer = _solve_general(problem, found, options, clock)
    return replace(_with_names(answer, problem), timings={**clock.timings, "total": clock.seconds})


def _solve_transfer(transfer: Transfer, options: Options, clock: Clock) -> ModelSolution:
    from ..transfer.solver import solve_with

    problem = transfer.along_ray() if options.method == "paper" else transfer.problem
    if transfer.linear.objective.maximize:
        solution = solve_with(problem, options, clock)
    else:
        solution = solve_with(problem, _reporting_in_own_sense(options, transfer), clock)
        Reporter(options.tee).say(solution.message)
    solution = transfer.restate(solution)
    values = transfer.values(solution)
    return ModelSolution(
        solution.status, solution.objective, solution.bound, None if values is None else tuple(values.tolist()),
        solution.method, solution.tie_break, solution.stopped_by, solution.message, transfer=solution,
    )  # fmt: skip


def _reporting_in_own_sense(options: Options, transfer: Transfer) -> Options:
    """The transfer solver always maximizes, so a minimizing leader's progress is turned on its way out."""
    report = Reporter(options.tee, options.progress)

    def turned(step: Progress) -> None:
        report(replace(step, objective=transfer.leader_value(step.objective), bound=transfer.leader_value(step.bound)))

    return replace(options, tee=False, progress=turned)


def _solve_general(problem: QuadraticBilevel, why_not: NotTransfer, options: Options, clock: Clock) -> ModelSolution:
    outside = f"not a transfer problem, because {why_not.reason}"
    if options.method == "paper":
        raise MethodError(
            f"method='paper' does not apply. The model is {outside}. method='auto' also solves many other models"
        )
    from ..general.quadratic.solver import solve_quadratic
    from ..general.solver import solve_general

    Reporter(options.tee).say("Solving by the general method.")
    if problem.why_not_linear:
        return ModelSolution(**vars(solve_quadratic(problem, options, clock)))
    try:
        solution = solve_general(problem.linear, options, clock)
    except ModelError as refusal:
        raise ModelError(
            f"{refusal}. The method for transfer problems does not apply either, because {why_not.reason}"
        ) from None
    return replace(
        ModelSolution(**vars(solution)), message=f"{solution.message} The general method ran: the model is {outside}."
    )


def _with_names(answer: ModelSolution, problem: QuadraticBilevel) -> ModelSolution:
    if answer.values is None:
        return answer
    linear = problem.linear
    if answer.transfer:
        worth = [region.region_value for region in answer.transfer.regions]
    else:
        values = np.array(answer.values)
        worth = []
        for owner, objective in enumerate(linear.follower_objectives):
            terms = [objective.constant, *(objective.coefficients * values[objective.columns]).tolist()]
            products = problem.objective_products.get(owner, {})
            worth.append(meant_sum(terms + [number * values[j] * values[k] for (j, k), number in products.items()]))
    return replace(
        answer,
        variables=dict(zip(linear.column_names, answer.values, strict=True)),
        followers=dict(zip(linear.follower_names, worth, strict=True)),
    )

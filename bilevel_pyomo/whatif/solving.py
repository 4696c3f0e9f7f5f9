"""The solves that a question needs."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ..center_rows import MISSED
from ..errors import DataError, OptionError
from ..options import Options
from ..problem import Problem
from ..solution import Solution


def matching(problem: Problem, best: Solution | None, options: dict[str, Any]) -> dict[str, Any]:
    """The options under which further solves are comparable with ``best``."""
    checked = Options.of(options)
    if not checked.verify or (best and best.status == "unverified"):
        raise OptionError("a what-if compares the regions' true answers; leave out verify=False")
    if best is None:
        return options
    if best.problem != problem:
        raise DataError("best is the solution of another problem; leave it out, and this one is solved")
    if options.get("tie_break") and checked.tie_break != best.tie_break:
        raise OptionError(f"best was solved with tie_break={best.tie_break!r}; leave out best or tie_break")
    return options | {"tie_break": best.tie_break}


def solve_after(problem: Problem, options: dict[str, Any], after: Solution | None = None) -> Solution:
    from ..transfer.solver import solve

    if after and after.stopped_by == "interrupt":  # One Ctrl-C ends the whole question.
        return Solution(problem, "no_solution", tie_break=Options.of(options).tie_break, stopped_by="interrupt")
    return solve(problem, **options)


def answers_despite_rows(problem: Problem, transfers: ArrayLike, options: dict[str, Any]) -> tuple[Solution, str]:
    """The regions' answers to a split, also where they miss rows of the center; and a phrase for those rows."""
    from ..transfer.solver import evaluate

    options = options | {"method": None}
    found = evaluate(problem, transfers, **options)
    if found.status != "infeasible" or not problem.center_rows:
        return found, ""
    free = evaluate(problem.replace(center_rows=()), transfers, **options)
    return free, found.message.partition(MISSED)[2].removesuffix(".") if free.regions else ""


def check_resource(problem: Problem, resource: str | None) -> None:
    if resource is not None and resource not in problem.resources:
        raise OptionError(f"there is no resource {resource!r}; choose one of {', '.join(map(repr, problem.resources))}")

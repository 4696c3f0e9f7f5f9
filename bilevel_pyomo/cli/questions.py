"""Turn the flags of ``what-if`` into questions, with all their input read and checked before anything is solved."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import whatif
from ..errors import DataError, OptionError
from ..formats.files import read_split
from ..formats.text import note
from ..problem import Problem
from ..report.answers import Answer
from ..solution import Solution
from ..whatif.budgets import budget_levels
from ..whatif.fairness import DEFAULT_POINTS, fairness_levels
from ..whatif.perturbation import DEFAULT_DRAWS, DEFAULT_SHARE, check_perturbation
from ..whatif.reasons import check_explainable
from ..whatif.solving import check_resource
from ..whatif.splits import problem_allowing
from .reading import table_options

# Given the optimum and the solver's options, a question gives its answer.
Question = Callable[[Solution, dict[str, Any]], Answer]


def asked_questions(problem: Problem, arguments: Namespace) -> list[Question]:
    if arguments.no_verify:
        raise OptionError("a what-if compares the regions' true answers; leave out --no-verify")
    check_resource(problem, arguments.resource)
    wants_budgets = arguments.budgets is not None or (arguments.resource is not None and not arguments.reasons)
    wants_draws = arguments.perturb is not None or arguments.draws is not None
    asked = (arguments.split, wants_budgets, arguments.ties, arguments.delegation, wants_draws, arguments.reasons)
    wants_fairness = arguments.fairness is not None or arguments.points is not None
    everything = not any(asked) and not wants_fairness
    questions = [_split(problem, source, arguments) for source in arguments.split]
    if everything:
        try:
            questions.append(_split(problem, "equal", arguments))
        except DataError as error:
            note(f"there is no equal split to compare with ({error})")
    if wants_budgets or everything:
        shares = _shares(arguments.budgets or []) or whatif.DEFAULT_SHARES
        budget_levels(problem, shares, arguments.resource)
        questions.append(
            lambda _, options: whatif.budget_curve(problem, shares, resource=arguments.resource, **options)
        )
    if arguments.ties or everything:
        questions.append(lambda best, options: whatif.tie_spread(problem, best=best, **options))
    if arguments.delegation or everything:
        questions.append(lambda best, options: whatif.delegation_loss(problem, best=best, **options))
    if wants_draws:
        questions.append(_perturbation(problem, arguments))
    if wants_fairness:
        questions.append(_fairness(problem, arguments))
    if arguments.reasons:
        check_explainable(problem)
        questions.append(
            lambda best, options: whatif.explain(problem, resource=arguments.resource, best=best, **options)
        )
    return questions


def _fairness(problem: Problem, arguments: Namespace) -> Question:
    resource = arguments.fairness if isinstance(arguments.fairness, str) else None
    if resource is None and arguments.resource is not None and arguments.budgets is None and not arguments.reasons:
        raise OptionError(f"--resource does not bear on --fairness; write --fairness {arguments.resource}")
    points = DEFAULT_POINTS if arguments.points is None else arguments.points
    fairness_levels(problem, points, resource, arguments.method)
    return lambda best, options: whatif.fairness_frontier(problem, points, resource=resource, best=best, **options)


def _perturbation(problem: Problem, arguments: Namespace) -> Question:
    share = DEFAULT_SHARE
    if (text := arguments.perturb) is not None:
        percent = _percent(text)
        if not 0 <= percent <= 100 or (0 < percent < 1 and not text.endswith("%")):  # A bare 0.1 may mean a tenth.
            raise OptionError(f"--perturb has {text!r}; give a percentage up to 100, such as 10%")
        share = float(f"{percent / 100:.15g}")
    draws = DEFAULT_DRAWS if arguments.draws is None else arguments.draws
    check_perturbation(share, draws)
    return lambda best, options: whatif.perturb_values(problem, share, draws=draws, best=best, **options)


def _percent(text: str) -> float:
    """Negative for text that is no number."""
    try:
        return float(text.removesuffix("%"))
    except ValueError:
        return -1


def _split(problem: Problem, source: str, arguments: Namespace) -> Question:
    from ..transfer.solver import evaluate

    if source == "equal":
        label, transfers = "Equal split", whatif.equal_split(problem)
    else:
        label, transfers = Path(source).name, read_split(source, problem, **table_options(arguments))
    try:
        evaluate(problem_allowing(problem, transfers)[0], transfers, time_limit=0)  # With no time, it only checks.
    except DataError as error:
        raise DataError(f"{label}: {error}") from None
    return lambda best, options: whatif.compare_split(problem, transfers, label=label, best=best, **options)


def _shares(levels: list[str]) -> list[float]:
    shares = []
    for text in " ".join(levels).replace(",", " ").split():
        percent = _percent(text)
        # A bare 0.5 is more likely meant as half, a bare 50000 as an amount, and +10% as a change.
        doubtful = text.startswith("+") or ((0 < percent < 5 or percent > 1000) and not text.endswith("%"))
        if not 0 <= percent < 1e9 or doubtful:
            raise OptionError(f"--budgets has {text!r}; give percentages of today's budget, such as 90% 100% 110%")
        shares.append(float(f"{percent / 100:.15g}"))
    return shares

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
from .reading import table_options

# Given the optimum and the solver's options, a question gives its answer.
Question = Callable[[Solution, dict[str, Any]], Answer]


def asked_questions(problem: Problem, arguments: Namespace) -> list[Question]:
    if arguments.no_verify:
        raise OptionError("a what-if compares the regions' true answers; leave out --no-verify")
    wants_budgets = arguments.budgets is not None or arguments.resource is not None
    everything = not (arguments.split or wants_budgets or arguments.ties or arguments.delegation)
    questions = [_split(problem, source, arguments) for source in arguments.split]
    if everything:
        try:
            questions.append(_split(problem, "equal", arguments))
        except DataError as error:
            note(f"there is no equal split to compare with ({error})")
    if wants_budgets or everything:
        shares = _shares(arguments.budgets or []) or whatif.DEFAULT_SHARES
        whatif.budget_levels(problem, shares, arguments.resource)
        questions.append(
            lambda _, options: whatif.budget_curve(problem, shares, resource=arguments.resource, **options)
        )
    if arguments.ties or everything:
        questions.append(lambda best, options: whatif.tie_spread(problem, best=best, **options))
    if arguments.delegation or everything:
        questions.append(lambda best, options: whatif.delegation_loss(problem, best=best, **options))
    return questions


def _split(problem: Problem, source: str, arguments: Namespace) -> Question:
    from ..transfer.solver import evaluate

    if source == "equal":
        label, transfers = "Equal split", whatif.equal_split(problem)
    else:
        label, transfers = Path(source).name, read_split(source, problem, **table_options(arguments))
    try:
        evaluate(problem, transfers, time_limit=0)  # With no time, it only checks budgets, floors and caps.
    except DataError as error:
        raise DataError(f"{label}: {error}") from None
    return lambda best, options: whatif.compare_split(problem, transfers, label=label, best=best, **options)


def _shares(levels: list[str]) -> list[float]:
    shares = []
    for text in " ".join(levels).replace(",", " ").split():
        try:
            percent = float(text.removesuffix("%"))
        except ValueError:
            percent = -1
        # A bare 0.5 is more likely meant as half, a bare 50000 as an amount, and +10% as a change.
        doubtful = text.startswith("+") or ((0 < percent < 5 or percent > 1000) and not text.endswith("%"))
        if not 0 <= percent < 1e9 or doubtful:
            raise OptionError(f"--budgets has {text!r}; give percentages of today's budget, such as 90% 100% 110%")
        shares.append(float(f"{percent / 100:.15g}"))
    return shares

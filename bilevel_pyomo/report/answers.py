"""The sections of a report that answer what-if questions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..whatif import BudgetCurve, Comparison, Outcome
from . import plots
from .content import Chart, Column, Listing, Report, Section, exact_sum, show_number, show_share
from .summary import finite, regions_data

Answer = Comparison | BudgetCurve

# The title of each comparison, its sentence, and its sentence when the difference is proved to be 0.
_WORDING = {
    "split": ("{0} against the best", "The best split gives the center {} more.", "This split is optimal."),
    "ties": (
        "If the regions' ties fall the other way",
        "The center loses {} if every tie falls against it, and it plans for that.",
        "Ties make no difference to the center's best value.",
    ),
    "delegation": (
        "If the center chose the measures itself",
        "The center loses {} by leaving the choice of measures to the regions.",
        "The center loses nothing by leaving the choice of measures to the regions.",
    ),
}
_VALUE_COLUMNS = [Column("value", "Value to center"), Column("bound", "Proved bound"), Column("proof", "Proof", "text")]


def with_answers(report: Report, answers: Sequence[Answer]) -> Report:
    if not answers:
        return report
    sections: list[Section] = []
    for section in map(answer_section, answers):
        repeats = sum(other.listing.name.startswith(section.listing.name) for other in sections)
        name = f"{section.listing.name}_{repeats + 1}" if repeats else section.listing.name
        sections.append(replace(section, listing=replace(section.listing, name=name)))
    data = report.data | {"what_if": [_answer_data(answer) for answer in answers]}
    return replace(report, sections=report.sections + sections, data=data)


def answer_section(answer: Answer) -> Section:
    return _comparison_section(answer) if isinstance(answer, Comparison) else _curve_section(answer)


def _comparison_section(comparison: Comparison) -> Section:
    outcomes = (comparison.better, comparison.worse)
    rows = [[outcome.label, *_figures(outcome)] for outcome in outcomes]
    listing = Listing(f"what_if_{comparison.question}", [Column("scenario", "Scenario", "text"), *_VALUE_COLUMNS], rows)
    title = _WORDING[comparison.question][0].format(comparison.worse.label)
    chart = Chart(title, partial(plots.plot_comparison, comparison), (4.9, 1.7))
    return Section(title, _sentence(comparison), listing, _if_any(chart, (outcome.value for outcome in outcomes)))


def _sentence(comparison: Comparison) -> str:
    _, sentence, no_difference = _WORDING[comparison.question]
    if comparison.difference is None:
        missing = next(outcome for outcome in (comparison.better, comparison.worse) if outcome.value is None)
        return f"No comparison is possible. {missing.label}: {_figures(missing)[-1]}."
    least, most = comparison.difference_range
    if most == 0:
        return no_difference
    if comparison.proved:
        base = comparison.worse.value if comparison.question == "split" else comparison.better.value
        return sentence.format(show_number(least) + (f" ({show_share(least / base)})" if base and base > 0 else ""))
    amount = (
        f"between {show_number(least)} and {show_number(most)}" if most < math.inf else f"at least {show_number(least)}"
    )
    return sentence.format(amount) + " The exact figure is not proved."


def _figures(outcome: Outcome) -> list[Any]:
    if outcome.value is None:
        proof = "infeasible" if outcome.solution and outcome.solution.status == "infeasible" else "nothing found"
    else:
        proof = "proved" if outcome.proved else "not proved"
    return [outcome.value, outcome.bound, proof]


def _curve_outcomes(curve: BudgetCurve) -> list[Outcome]:
    pairs = zip(curve.shares, curve.solutions, strict=True)
    return [Outcome(show_share(share), solution.objective, solution.bound, solution) for share, solution in pairs]


def _curve_section(curve: BudgetCurve) -> Section:
    resources = curve.solutions[0].problem.resources
    varied = [k for k, name in enumerate(resources) if curve.resource in (None, name)]
    columns = [Column("percent", "Budget (%)"), *(Column(f"budget_{resources[k]}", resources[k]) for k in varied)]
    rows = [
        [exact_sum([100 * share]), *solution.problem.budget[varied].tolist(), *_figures(outcome)]
        for share, solution, outcome in zip(curve.shares, curve.solutions, _curve_outcomes(curve), strict=True)
    ]
    changed = "every resource" if curve.resource is None else curve.resource
    text = f"The center's best value when the budget of {changed} changes; floors and caps stay as they are."
    chart = Chart("Value to the center by budget level", partial(plots.plot_budget_curve, curve), (4.9, 3.0))
    charts = _if_any(chart, (solution.objective for solution in curve.solutions))
    return Section(
        "What each budget level buys", text, Listing("what_if_budgets", columns + _VALUE_COLUMNS, rows), charts
    )


def _if_any(chart: Chart, values: Iterable[float | None]) -> tuple[Chart, ...]:
    return (chart,) if any(value is not None for value in values) else ()


def _answer_data(answer: Answer) -> dict[str, Any]:
    if isinstance(answer, BudgetCurve):
        levels = [
            {"share": share, "budget": list(map(finite, solution.problem.budget.tolist()))} | _outcome_data(outcome)
            for share, solution, outcome in zip(answer.shares, answer.solutions, _curve_outcomes(answer), strict=True)
        ]
        return {"question": "budgets", "resource": answer.resource, "levels": levels}
    return {
        "question": answer.question,
        "difference": finite(answer.difference),
        "difference_range": list(map(finite, answer.difference_range)),
        "proved": answer.proved,
        "better": _outcome_data(answer.better),
        "worse": _outcome_data(answer.worse),
    }


def _outcome_data(outcome: Outcome) -> dict[str, Any]:
    data = {key: finite(getattr(outcome, key)) for key in ("label", "value", "bound", "proved")}
    if outcome.solution:
        data |= {"status": outcome.solution.status, "regions": regions_data(outcome.solution)}
    return data

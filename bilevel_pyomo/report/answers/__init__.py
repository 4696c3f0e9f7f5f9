"""The sections of a report that answer what-if questions. Each kind of answer has a file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ...errors import DataError
from ...whatif import BudgetCurve, Comparison, Frontier, Reasons, Sensitivity
from ..content import Report, Section
from .budgets import curve_data, curve_sections
from .comparison import comparison_data, comparison_sections
from .fairness import frontier_data, frontier_sections
from .reasons import reasons_data, reasons_sections
from .sensitivity import sensitivity_data, sensitivity_sections

Answer = Comparison | BudgetCurve | Sensitivity | Reasons | Frontier

_Forms = tuple[Callable[[Any], list[Section]], Callable[[Any], dict[str, Any]]]
# How each kind becomes sections for people, and data for programs.
_FORMS: dict[type, _Forms] = {
    Comparison: (comparison_sections, comparison_data),
    BudgetCurve: (curve_sections, curve_data),
    Sensitivity: (sensitivity_sections, sensitivity_data),
    Reasons: (reasons_sections, reasons_data),
    Frontier: (frontier_sections, frontier_data),
}


def with_answers(report: Report, answers: Sequence[Answer]) -> Report:
    if not answers:
        return report
    sections, seen = [], Counter[str]()
    for section in (section for answer in answers for section in answer_sections(answer)):
        name = section.listing.name
        seen[name] += 1
        numbered = f"{name}_{seen[name]}" if seen[name] > 1 else name
        sections.append(replace(section, listing=replace(section.listing, name=numbered)))
    data = report.data | {"what_if": [_forms(answer)[1](answer) for answer in answers]}
    return replace(report, sections=report.sections + sections, data=data)


def answer_sections(answer: Answer) -> list[Section]:
    return _forms(answer)[0](answer)


def _forms(answer: Answer) -> _Forms:
    for kind, forms in _FORMS.items():
        if isinstance(answer, kind):
            return forms
    raise DataError(f"a {type(answer).__name__} is no what-if answer; give what a function of whatif returns")

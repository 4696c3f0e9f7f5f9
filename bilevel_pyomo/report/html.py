"""A report as one HTML page that needs no other file, and as a fragment for Jupyter."""

from __future__ import annotations

import base64
import io
import warnings
from functools import cache
from itertools import groupby
from typing import Any

import jinja2

from ..formats.text import printable
from ..linear import LinearSolution
from ..solution import Solution
from ..version import __version__
from .answers import answer_sections
from .content import Chart, Report, Section
from .summary import linear_report, solution_report

_MOST_ROWS_IN_JUPYTER = 30


def report_page(report: Report) -> str:
    rows = report.programs.rows if report.programs else []
    programs = {name: list(group) for name, group in groupby(rows, key=lambda row: row[0])}
    anchors = {name: f"region-{k + 1}" for k, name in enumerate(programs)}
    page = _templates().get_template("report.html")
    return page.render(report=report, programs=programs, anchors=anchors, version=__version__)


def fragment(result: Any) -> str:
    """Any result that is `Displayed`: a solution, the answer to a general model, or that to a what-if question."""
    if isinstance(result, Solution):
        return _report_fragment(solution_report(result))
    if isinstance(result, LinearSolution):
        return _report_fragment(linear_report(result, getattr(result, "variables", {}), title=""))
    return "".join(_fragment(section.title, [section.text], [section]) for section in answer_sections(result))


def _report_fragment(report: Report) -> str:
    lines = [f"{label}: {text}" for label, text in report.facts]
    return _fragment(report.verdict, lines, report.sections[:1])


def _fragment(heading: str, lines: list[str], sections: list[Section]) -> str:
    template = _templates().get_template("fragment.html")
    return template.render(heading=heading, lines=lines, sections=sections, most=_MOST_ROWS_IN_JUPYTER)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"image": _image, "printable": printable}
    environment.globals |= {"zip": zip}
    return environment


def _image(chart: Chart) -> str:
    """The chart as the address of an SVG image. In an ``img`` element, nothing inside it can run."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # The browser draws the text, so it can show scripts that matplotlib's own font lacks.
    style = {"svg.fonttype": "none", "svg.hashsalt": "report", "font.size": 9, "text.usetex": False}
    file = io.BytesIO()
    with rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=chart.size, layout="constrained")
        chart.draw(ax=figure.subplots())
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()

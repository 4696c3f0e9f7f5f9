"""What each command does: check everything, read, solve, then write and print."""

from __future__ import annotations

import json
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..demo import demo_problem, template_problem, template_with_rules
from ..errors import DataError, OptionError
from ..formats.files import FOLDER, read_problem, write_template
from ..formats.tables.names import column_key
from ..formats.tables.sources import HEADERS
from ..formats.text import DataWarning, note
from ..options import Options
from ..problem import Problem
from ..report.answers import Answer, with_answers
from ..report.content import Report
from ..report.export import export, report_form, write_report
from ..report.summary import linear_report, regions_data, solution_report
from ..report.terminal import print_report, watching
from ..runtime.clock import Clock
from ..solution import Solution
from ..whatif import BudgetCurve, Comparison, Frontier
from .arguments import PROGRAM, SOLVER_OPTIONS
from .questions import Question, asked_questions
from .reading import problem_options, with_steps

# What a report may call the files that it puts into a folder.
_REPORT_FILE = re.compile(
    r"(summary|allocation|resources|programs|shared_budgets|center_rows|funds(_\d+)?|what_if_\w+)\.csv", re.IGNORECASE
)


def demo(arguments: Namespace) -> None:
    _check(arguments, inputs=[])
    _solve_and_deliver(demo_problem(), arguments)


def solve(arguments: Namespace) -> None:
    _check(arguments, inputs=[arguments.path])
    if arguments.path.name.lower().endswith((".mps", ".mps.gz")):
        _solve_mps(arguments)
    else:
        problem, notes = _read(arguments)
        _solve_and_deliver(problem, arguments, notes=notes)


def what_if(arguments: Namespace) -> None:
    _check(arguments, inputs=[arguments.path, *map(Path, arguments.split)])
    problem, notes = _read(arguments)
    _solve_and_deliver(problem, arguments, asked_questions(problem, arguments), notes)


def template(arguments: Namespace) -> None:
    path = Path(arguments.path)
    taken = [path / f"{name}.csv" for name in HEADERS] if os.path.isdir(path) else [path]
    for existing in filter(os.path.lexists, taken):
        raise DataError(f"{existing} already exists, and a template replaces nothing; choose another name")
    example = demo_problem if arguments.demo else template_with_rules if arguments.rules else template_problem
    write_template(example().replace(name=""), arguments.path)
    print(f"Wrote {path} with made-up data. Put in your own, then run: {PROGRAM} solve {path} -o report.html")


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "demo": demo,
    "solve": solve,
    "what-if": what_if,
    "template": template,
}


def _check(arguments: Namespace, inputs: list[Path]) -> None:
    """Find bad options and outputs now, not after a long run."""
    Options.of(_solver_options(arguments))
    for output in arguments.output:
        form = report_form(output, has_what_ifs=arguments.command == "what-if")
        for source in inputs:
            if _would_replace(output, form, source):
                raise DataError(f"cannot write {output}: that would replace input ({source}); choose another name")


def _read(arguments: Namespace) -> tuple[Problem, list[str]]:
    """The problem and the notes on how it was read, which whoever gets the report should see too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        problem = with_steps(read_problem(arguments.path, **problem_options(arguments)), arguments)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return problem, list(dict.fromkeys(str(warning.message) for warning in caught if warning.category is DataWarning))


def _would_replace(output: str, form: str, source: Path) -> bool:
    target = Path(os.path.realpath(output))
    if form == FOLDER:
        return _same(target, source.parent) and bool(_REPORT_FILE.fullmatch(source.name))
    is_table = form == ".csv" and column_key(target.stem) in HEADERS
    return _same(target, source) or (is_table and _same(target.parent, source))


def _same(one: Path, other: Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and one.samefile(other)


def _solver_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in SOLVER_OPTIONS}
    return options | {"verify": not arguments.no_verify, "tee": [sys.stderr] if arguments.tee else False}


@contextmanager
def _watched_options(arguments: Namespace) -> Iterator[dict[str, Any]]:
    options = _solver_options(arguments)
    with watching(Options.of(options).time_limit, show_bar=not arguments.tee) as on_progress:
        yield options | {"progress": on_progress}


def _solve_and_deliver(
    problem: Problem, arguments: Namespace, questions: Sequence[Question] = (), notes: Sequence[str] = ()
) -> None:
    from ..transfer import solver

    answers: list[Answer] = []
    with _watched_options(arguments) as options:
        best = solver.solve(problem, **options)
        for question in questions:
            if _was_interrupted(best, answers):
                note("the run was interrupted, so not all questions are answered")
                break
            answers.append(question(best, options))
    title = arguments.title or problem.name or f"Allocation for {_name_of(arguments.path)}"
    report = with_answers(solution_report(best, title), answers)
    remarks = [*report.remarks, *(f"Note on the input: {text}" for text in notes)]
    noted = replace(report, remarks=remarks)

    def write(path: str) -> None:
        if report_form(path, bool(answers)) == ".html":
            export(noted, path)
        else:
            write_report(best, path, answers, title)

    _deliver(replace(report, data=report.data | {"notes": list(notes)}), arguments, write)


def _was_interrupted(best: Solution, answers: list[Answer]) -> bool:
    runs: list[Any] = [best]
    for answer in answers:
        if isinstance(answer, Comparison):
            runs += answer.better, answer.worse
        elif isinstance(answer, Frontier):
            runs += [point.solution for point in answer.points]
        else:
            runs += answer.solutions if isinstance(answer, BudgetCurve) else [answer]
    return any(run.stopped_by == "interrupt" for run in runs)


def _solve_mps(arguments: Namespace) -> None:
    from ..formats.mps import read_linear
    from ..modeling.route import solve_linear

    if arguments.budget or arguments.step or arguments.max_count is not None:
        raise OptionError(f"{arguments.path} holds its own limits; --budget, --step and --max-count are for tables")
    linear = read_linear(arguments.path, encoding=arguments.encoding)
    with _watched_options(arguments) as given:
        options = Options.of(given)
        answer = solve_linear(linear, options, Clock(options.time_limit))
    report = linear_report(answer, answer.variables, arguments.title or _name_of(arguments.path))
    if answer.transfer:
        report = replace(report, data=report.data | {"regions": regions_data(answer.transfer)})
    _deliver(report, arguments, partial(export, report))


def _deliver(report: Report, arguments: Namespace, write: Callable[[str], None]) -> None:
    """Write the files and print. A file that fails costs neither the others nor the printed answer."""
    failures = {}
    for output in arguments.output:
        try:
            write(output)
        except DataError as error:
            failures[output] = error
    if arguments.json:
        print(json.dumps(report.data, allow_nan=False))
    else:
        print_report(report, everything=arguments.all)
        for output in arguments.output:
            if output not in failures:
                print(f"Wrote {output}")
    if failures:
        raise DataError(". Also, ".join(map(str, failures.values())))


def _name_of(path: Path) -> str:
    return path.resolve().name if path.is_dir() else path.stem

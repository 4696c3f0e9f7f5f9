"""Run a grid, in parallel if asked, saving each instance as it ends."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from pathlib import Path

from bilevel_pyomo.errors import DataError, OptionError, SolverError

from ..subject import fresh_processes, warm_up
from .grid import Grid
from .instances import Instance
from .measure import Task, measure
from .names import as_saved
from .results import Study
from .row import Row, Run, with_best_values
from .storage import append_rows, rows_to_resume, write_rows


def run_study(
    grid: Grid,
    path: str | os.PathLike | None = None,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
    *,
    redo: Collection[str] = (),
) -> Study:
    """Measure every row of the grid.

    Parameters
    ----------
    path
        A CSV file that gets the rows as they come. Rows that it already holds are not measured again.
    jobs
        The number of processes. With more than one, a script needs ``if __name__ == "__main__":``.
    progress
        Called with the number of rows done and the number in all.
    redo
        The names of heuristics and instances whose saved rows are dropped and measured again.
    """
    if not isinstance(jobs, int) or jobs < 1:
        raise OptionError(f"jobs is {jobs!r}; give a whole number, 1 or more")
    for name, heuristic in grid.own_heuristics.items():
        if jobs > 1 and not heuristic.is_importable:
            raise OptionError(f"other processes cannot import the heuristic {name!r}; put it in a file, or use jobs=1")
    runs, file = grid.runs(), Path(path) if path else None
    saved = _without(rows_to_resume(file) if file else [], redo, grid)
    if file:
        _require_same_content(saved, grid, runs, file)
        write_rows(file, saved)
    known = {row.key: row for row in saved}
    keys = [(instance, run) for instance, wanted in runs.items() for run in wanted]
    tasks = list(_tasks(grid, runs, known))
    done = sum(key in known for key in keys)
    report = progress or (lambda done, total: None)
    report(done, len(keys))
    for rows in _in_parallel(tasks, jobs) if min(jobs, len(tasks)) > 1 else map(measure, tasks):
        if file:
            append_rows(file, rows)
        known.update((row.key, row) for row in rows)
        done += len(rows)
        report(done, len(keys))
    if file and tasks:
        write_rows(file, rows_to_resume(file))  # A new method may have raised the best value of earlier rows.
    known = {row.key: row for row in with_best_values(list(known.values()))}
    return Study(tuple(known[key] for key in keys))


def _without(rows: list[Row], redo: Collection[str], grid: Grid) -> list[Row]:
    names = set(map(as_saved, [redo] if isinstance(redo, str) else redo))
    for name in sorted(names - {*grid.own_heuristics, *grid.own_problems}):
        raise OptionError(f"redo names {name!r}, which is none of this study's heuristics or instances; correct it")
    return [row for row in rows if not names & {row.method, row.instance}]


def _require_same_content(rows: list[Row], grid: Grid, instances: Collection[Instance], file: Path) -> None:
    """Rows of an earlier version must not pass for those of today's, nor be overwritten unasked."""
    of_instances = {instance.instance: instance.instance_digest for instance in instances}
    of_methods = {name: heuristic.digest for name, heuristic in grid.own_heuristics.items()}
    changed = {row.instance for row in rows if of_instances.get(row.instance) not in (None, row.instance_digest)}
    changed |= {row.method for row in rows if of_methods.get(row.method) not in (None, row.method_digest)}
    if changed:
        raise DataError(
            f"{file} has rows of another version of {', '.join(map(repr, sorted(changed)))}; replace them with "
            f"--redo {shlex.join(sorted(changed))} (redo= in Python), or keep them by using another name or file"
        )


def _tasks(grid: Grid, runs: dict[Instance, Sequence[Run]], known: dict[tuple[Instance, Run], Row]) -> Iterator[Task]:
    saved = {instance: row for (instance, _), row in known.items()}
    limits = grid.time_limit, grid.heuristic_time_limit
    for instance, wanted in runs.items():
        if missing := [run for run in wanted if (instance, run) not in known]:
            problem = grid.own_problems.get(instance.instance)
            yield Task(instance, problem, missing, saved.get(instance), grid.own_heuristics, *limits)


def _in_parallel(tasks: list[Task], jobs: int) -> Iterator[list[Row]]:
    warm_up()  # Compile once, not in every worker.
    waiting = iter(tasks)
    running: set[Future[list[Row]]] = set()
    with fresh_processes(min(jobs, len(tasks))) as pool:
        try:
            # No more tasks than workers, so that a stop waits for nothing that has not begun.
            while running := running | {pool.submit(measure, task) for task in islice(waiting, jobs - len(running))}:
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        except BrokenProcessPool:
            raise SolverError(
                "a worker process died; run the study again to resume it, with fewer jobs if memory is short, "
                'and in a script under `if __name__ == "__main__":`'
            ) from None

"""Run a grid, in parallel if asked, saving each instance as it ends."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from pathlib import Path

from bilevel_pyomo.errors import OptionError, SolverError

from ..subject import fresh_processes, warm_up
from .grid import Grid, Instance, Neighborhood
from .measure import measure
from .results import Row, Study
from .storage import append_rows, resume

_Task = tuple[Instance, list[Neighborhood], float | None]


def run_study(
    grid: Grid,
    path: str | os.PathLike | None = None,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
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
    """
    if not isinstance(jobs, int) or jobs < 1:
        raise OptionError(f"jobs is {jobs!r}; give a whole number, 1 or more")
    known = {row.key: row for row in resume(Path(path))} if path else {}
    instances, neighborhoods = grid.instances(), grid.neighborhoods()
    keys = [(instance, neighborhood) for instance in instances for neighborhood in neighborhoods]
    missing = ((instance, [n for n in neighborhoods if (instance, n) not in known]) for instance in instances)
    tasks = [(instance, wanted, grid.time_limit) for instance, wanted in missing if wanted]
    done = sum(key in known for key in keys)
    report = progress or (lambda done, total: None)
    report(done, len(keys))
    for rows in _in_parallel(tasks, jobs) if min(jobs, len(tasks)) > 1 else (measure(*task) for task in tasks):
        if path:
            append_rows(Path(path), rows)
        known.update((row.key, row) for row in rows)
        done += len(rows)
        report(done, len(keys))
    return Study(tuple(known[key] for key in keys))


def _in_parallel(tasks: list[_Task], jobs: int) -> Iterator[list[Row]]:
    warm_up()  # Compile once, not in every worker.
    waiting = iter(tasks)
    running: set[Future[list[Row]]] = set()
    with fresh_processes(min(jobs, len(tasks))) as pool:
        try:
            # No more tasks than workers, so that a stop waits for nothing that has not begun.
            while running := running | {pool.submit(measure, *task) for task in islice(waiting, jobs - len(running))}:
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        except BrokenProcessPool:
            raise SolverError(
                "a worker process died; run the study again to resume it, with fewer jobs if memory is short, "
                'and in a script under `if __name__ == "__main__":`'
            ) from None

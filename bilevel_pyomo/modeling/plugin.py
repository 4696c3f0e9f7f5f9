"""``SolverFactory('dirnbhd')``, for both of Pyomo's factories. Importing this module registers it."""

from __future__ import annotations

import re
from datetime import datetime, timezone
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

from ..options import Options
from ..runtime.clock import Clock, Stopped
from ..version import __version__
from .reader import read_model
from .results import LegacyResults, Results, Run, legacy_results, new_results
from .route import ModelSolution, solve_problem
from .settings import Config, Settings, flattened

_LOADING_PER_READING = 0.5  # Time kept back for loading the answer, which grows with the model as reading does.
_STOPS = {"time_limit": "The time limit was reached", "interrupt": "The solve was interrupted"}


class BilevelSolver(SolverBase):
    """Solves a model with `Follower` blocks. ``results.answer`` holds the full answer.

    An option may be set in ``config``, in ``options``, in the ``options`` argument of `solve` or as a keyword of
    `solve`; later ones in this list win, and the last two hold for that call only.
    """

    CONFIG = Config()

    def __init__(self, **options: Any) -> None:
        SolverBase.__init__(self, name=options.pop("name", self.name))
        self.options = Bunch()
        for name, value in flattened(options):
            try:
                self.config[name] = value
            except ValueError:
                # The legacy factory would turn an error raised here into a warning, so `solve` raises it.
                self.options[name] = value

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in re.findall(r"\d+", __version__)[:3])

    def solve(self, model: Any, **keywords: Any) -> Results:
        """Solve ``model`` and, unless ``load_solutions=False``, load the answer if there is one."""
        run, settings = self._run(model, keywords)
        results = new_results(run)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = settings.as_config()
        if settings.load_solutions and results.solution_loader.get_number_of_solutions():
            results.solution_loader.load_solution()
        return results

    def _run(self, model: Any, keywords: dict[str, Any]) -> tuple[Run, Settings]:
        settings = Settings.of(self.config, self.config.solver_options, self.options, keywords)
        with settings.logging() as options:
            run = _read_and_solve(model, options)
        if settings.report_timing:
            for phase, seconds in run.solution.timings.items():
                print(f"{seconds:12.2f} seconds: {phase}")
        if settings.raise_exception_on_nonoptimal_result and run.solution.status != "optimal":
            raise NoOptimalSolutionError(f"The status is {run.solution.status!r}. {run.solution.message}")
        return run, settings


class LegacyBilevelSolver(LegacySolverWrapper, BilevelSolver):
    """The same solver for ``pyomo.environ.SolverFactory`` and ``pyomo solve``.

    The wrapper's own ``solve`` is not used: it takes no further keywords, keeps one call's options for the next,
    and calls an unproved answer optimal.
    """

    __init__ = BilevelSolver.__init__
    __setattr__ = object.__setattr__

    def solve(self, model: Any, **keywords: Any) -> LegacyResults:
        """Solve ``model`` and, unless ``load_solutions=False``, load the answer if there is one."""
        run, settings = self._run(model, keywords)
        results = legacy_results(run, settings.load_solutions)
        results.solver.name = self.name
        return results

    def set_options(self, options: Any) -> None:
        """Add lasting options from a mapping, or from text like ``"method=exact time_limit=10"``."""
        for name, value in flattened(options):
            self.options[name] = value


def _read_and_solve(model: Any, options: Options) -> Run:
    started, clock = datetime.now(timezone.utc), Clock(options.time_limit)

    def checkpoint() -> None:
        if clock.expired:
            raise Stopped

    reading = None
    try:
        with clock.phase("read"):
            reading = read_model(model, checkpoint)
        if clock.time_limit is not None:
            clock.time_limit -= min(_LOADING_PER_READING * clock.seconds, clock.remaining / 2)
        solution = solve_problem(reading.problem, options, clock)
    except (Stopped, KeyboardInterrupt):
        if clock.stopped_by == "interrupt":  # The second Ctrl-C ends the user's script as well.
            raise
        stopped_by = clock.stopped_by or "interrupt"
        message = f"{_STOPS[stopped_by]} before the search began."
        solution = ModelSolution(
            "no_solution", tie_break=options.tie_break, stopped_by=stopped_by, message=message, timings=clock.timings
        )
    return Run(model, reading, solution, started, clock.seconds)


SolverFactory.register("dirnbhd", doc="Bilevel models with Follower blocks")(BilevelSolver, LegacyBilevelSolver)

"""An answer as the two kinds of results that Pyomo knows, and its way into the model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.contrib.solver.common import results as new
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoSolutionError
from pyomo.core import Suffix, SymbolMap, maximize, minimize
from pyomo.core.base.PyomoModel import Model
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import results as legacy
from pyomo.opt.results.solution import SolutionSet

from ..linear import LEADER
from ..solution import Solution
from .reader import Reading, warn_caller

if TYPE_CHECKING:
    from .route import ModelSolution

# By ending: the new termination condition, then the legacy one and the legacy solver status.
_ENDINGS = {
    "optimal": ("convergenceCriteriaSatisfied", "optimal", "ok"),
    "gap": ("convergenceCriteriaSatisfied", "feasible", "ok"),
    "feasible": ("iterationLimit", "feasible", "ok"),
    "unverified": ("iterationLimit", "feasible", "warning"),
    "no_solution": ("iterationLimit", "noSolution", "warning"),
    "infeasible": ("provenInfeasible", "infeasible", "warning"),
    "unbounded": ("unbounded", "unbounded", "warning"),
    "time_limit": ("maxTimeLimit", "maxTimeLimit", "aborted"),
    "interrupt": ("interrupted", "userInterrupt", "aborted"),
}


@dataclass(frozen=True, eq=False)
class Run:
    """One finished solve. ``reading`` is ``None`` if it was stopped before the model had been read."""

    model: Any
    reading: Reading | None
    solution: ModelSolution
    started: datetime
    seconds: float

    @property
    def answer(self) -> Solution | ModelSolution:
        return self.solution.transfer or self.solution

    @property
    def is_verified(self) -> bool:
        return self.solution.status in ("optimal", "feasible")

    @property
    def ending(self) -> tuple[str, str, str]:
        status, stopped_by = self.solution.status, self.solution.stopped_by
        was_cut_short = status in ("feasible", "no_solution") and stopped_by in _ENDINGS
        return _ENDINGS[str(stopped_by) if was_cut_short else status]

    @property
    def objective(self) -> float | None:
        """The leader's value, only if the followers were shown to deliver it."""
        return self.solution.objective if self.is_verified else None

    @property
    def maximizes(self) -> bool:
        return self.reading is not None and self.reading.problem.linear.objective.maximize

    @property
    def bound(self) -> float:
        if self.solution.bound is not None:
            return self.solution.bound
        return math.inf if self.maximizes else -math.inf

    @property
    def timing(self) -> dict[str, Any]:
        return {"start_timestamp": self.started, "wall_time": self.seconds, **self.solution.timings}

    def assignments(self) -> list[tuple[Any, float]]:
        """Each free variable with its value; nothing where there is no answer.

        A leader's variable that nothing uses keeps a value that it has, as under other solvers.
        """
        if self.reading is None or self.solution.values is None:
            return []
        problem, variables, values = self.reading.problem, self.reading.variables, list(self.solution.values)
        unused = (problem.linear.column_owner == LEADER) & ~problem.used_columns()
        unused[list(problem.duals)] = False
        for column in np.flatnonzero(unused).tolist():
            if variables[column].value is not None:
                values[column] = variables[column].value
        return list(zip(variables, values, strict=True))

    @cached_property
    def duals(self) -> ComponentMap:
        """The dual of each constraint of the continuous followers. It warns of followers that have none."""
        from ..general.quadratic.duals import duals_at

        duals = ComponentMap()
        if self.reading is None or self.solution.values is None:
            return duals
        by_row, without_duals = duals_at(self.reading.problem, self.solution.values)
        for row, dual in by_row.items():
            constraint = self.reading.constraints[row]
            duals[constraint] = duals.get(constraint, 0.0) + dual
        for reason in without_duals[:1]:
            warn_caller(f"some constraints of the followers get no duals: {reason}")
        return duals


class Loader(SolutionLoader):
    """Puts the answer into the model. A pickled copy leaves the model behind, and so has nothing to load."""

    def __init__(self, run: Run | None = None) -> None:
        self._run = run
        self._pyomo_model = run and run.model

    def __reduce__(self) -> tuple[Any, ...]:
        return Loader, ()

    def get_number_of_solutions(self) -> int:
        return int(self._run is not None and self._run.solution.values is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        values = ComponentMap(self._solved_run().assignments())
        if vars_to_load is None:
            return values
        return ComponentMap((v, v.value if v.fixed and v not in values else values[v]) for v in vars_to_load)

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        assignments = self._solved_run().assignments() if vars_to_load is None else self.get_vars(vars_to_load).items()
        StaleFlagManager.mark_all_as_stale()
        for variable, value in assignments:
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        duals = self._solved_run().duals
        for constraint in cons_to_load or ():
            if constraint not in duals:
                raise NoDualsError(f"{constraint.name!r} has no dual; only a continuous follower's constraints do.")
        return {constraint: duals[constraint] for constraint in (duals if cons_to_load is None else cons_to_load)}

    def load_import_suffixes(self) -> None:
        """Only ``dual`` is filled; the others are cleared."""
        self._collect_and_clear_import_suffixes()
        if (suffix := _dual_suffix(self._pyomo_model)) is not None:
            suffix.update(self.get_duals())

    def _solved_run(self) -> Run:
        if self._run is None:
            raise NoSolutionError("These results were copied without their model; read the values from results.answer.")
        if self._run.solution.values is None:
            raise NoSolutionError(f"There is nothing to load. {self._run.solution.message}")
        return self._run


def _dual_suffix(model: Any) -> Any:
    suffix = model.component("dual")
    return suffix if isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled() else None


class Results(new.Results):
    """The results of ``pyomo.contrib.solver``, plus the full ``answer``."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.declare("answer", ConfigValue(description="The full answer, with the model's names.", visibility=1))

    def _repr_html_(self) -> str:
        return str(self.answer._repr_html_())

    def __reduce_ex__(self, protocol: Any) -> Any:
        # Pyomo cannot pickle a config value that has never been read.
        for config in (self, self.solver_config):
            config.value()
        return super().__reduce_ex__(protocol)


class _Solutions(SolutionSet):
    def __call__(self, i: int = 1) -> Any:
        # `pyomo solve --summary` asks for a solution even where there is none.
        return super().__call__(i) if len(self) else legacy.Solution()


class LegacyResults(legacy.SolverResults):
    """The results of ``pyomo.environ.SolverFactory``, plus the full ``answer``."""

    # Pyomo would write any attribute without an underscore into the results file.
    _answer: Solution | ModelSolution

    @property
    def answer(self) -> Solution | ModelSolution:
        return self._answer

    def _repr_html_(self) -> str:
        return self._answer._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        # The symbol map holds the model. Without it, `load_from` goes by the variables' names.
        return {**vars(self), "_smap": None}


def new_results(run: Run) -> Results:
    results = Results()
    results.answer = run.answer
    results.solution_loader = Loader(run)
    results.termination_condition = new.TerminationCondition[run.ending[0]]
    status = {"optimal": "optimal", "feasible": "feasible", "unverified": "unknown"}.get(run.solution.status)
    results.solution_status = new.SolutionStatus[status or "noSolution"]
    results.incumbent_objective = run.objective
    results.objective_bound = run.bound if run.reading else None
    results.extra_info.method = run.solution.method
    results.extra_info.message = run.solution.message
    for name, value in run.timing.items():
        results.timing_info[name] = value
    return results


def legacy_results(run: Run, load_solutions: bool) -> LegacyResults:
    """As with any legacy solver, the solution goes either into the model or into ``results.solution``."""
    results = LegacyResults()
    results._answer = run.answer
    results.solution = _Solutions()
    results._smap = results._smap_id = None
    _describe_problem(results.problem, run)
    if run.reading and run.solution.values is not None:
        _attach_solution(results, run, run.reading)
        if load_solutions:
            _load(results, run)
    solver = results.solver
    solver.termination_condition = legacy.TerminationCondition[run.ending[1]]
    solver.status = legacy.SolverStatus[run.ending[2]]
    solver.message = solver.termination_message = run.solution.message
    solver.method = run.solution.method
    solver.wallclock_time = run.seconds
    results.timing_info = run.timing
    return results


def _describe_problem(problem: Any, run: Run) -> None:
    problem.name = run.model.name
    if run.reading is None:
        return
    linear = run.reading.problem.linear
    problem.sense = maximize if run.maximizes else minimize
    problem.number_of_objectives = 1 + len(linear.follower_objectives)
    problem.number_of_constraints = len(linear.row_names)
    problem.number_of_variables = len(linear.column_names)
    problem.number_of_integer_variables = int(linear.integer.sum())
    problem.number_of_continuous_variables = int((~linear.integer).sum())
    problem.number_of_nonzeros = len(linear.coefficients)
    reached, proved = ("lower_bound", "upper_bound") if run.maximizes else ("upper_bound", "lower_bound")
    problem[0][proved] = run.bound
    if run.objective is not None:
        problem[0][reached] = run.objective


def _attach_solution(results: LegacyResults, run: Run, reading: Reading) -> None:
    solution = legacy.Solution()
    solution._cuid = False
    solution.status = legacy.SolutionStatus[run.solution.status if run.is_verified else "unsure"]
    solution.message, solution.gap = run.solution.message, None
    if run.objective is not None:
        solution.objective[reading.problem.linear.objective.name] = {"Value": run.objective}
        solution.gap = abs(run.bound - run.objective) if math.isfinite(run.bound) else None
    entries = solution.variable
    for name, (_, value) in zip(reading.problem.linear.column_names, run.assignments(), strict=True):
        entries[name] = {"Value": value}
    results.solution.insert(solution)
    results._smap = SymbolMap()
    results._smap.addSymbols(zip(reading.variables, reading.problem.linear.column_names, strict=True))
    if _dual_suffix(run.model) is not None:
        for constraint, dual in run.duals.items():
            solution.constraint[constraint.name] = {"Dual": dual}
            results._smap.addSymbol(constraint, constraint.name)


def _load(results: LegacyResults, run: Run) -> None:
    if isinstance(run.model, Model):  # `pyomo solve` writes its results file from this store.
        run.model.solutions.load_from(results)
    else:
        Loader(run).load_solution()
    results._smap = None
    results.solution.clear()

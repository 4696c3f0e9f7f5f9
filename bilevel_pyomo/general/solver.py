"""Solve a linear bilevel problem exactly: one branch and bound on the high-point relaxation."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

from ..errors import ModelError
from ..linear import LinearBilevel, LinearSolution
from ..options import Options
from ..progress import Progress, Reporter
from ..runtime.clock import Clock, Stopped
from . import recheck, scope
from .bilevel_verification import BilevelVerifier
from .complementarity import ComplementarityRule
from .directions import fix_dominated
from .follower import FollowerSolver
from .form import FollowerForm, StandardForm
from .interdiction import Interdiction
from .matrix import Floats
from .optimality import FollowerOptimality, Rule
from .relaxation import Relaxation
from .simplex import ExactLp
from .tree import Tree
from .value_function import ValueFunctionRule
from .verification import Verified

_SECONDS_BETWEEN_REPORTS = 0.1
_STEPS_WITHOUT_BOUND = 10_000  # With a linking column unbounded, a model without an answer may never end.
_RECHECK_SHARE, _RECHECK_SECONDS = 0.05, 0.3  # the most that the last check may add to a stopped search
_ENDINGS = {
    "optimal": "proved the optimum",
    "infeasible": "proved that no move of the leader is feasible under the followers' answers",
    "unbounded": "proved that the leader's objective is unbounded under the followers' answers",
    "time_limit": "reached the time limit",
    "interrupt": "was interrupted",
    "gap": "reached the requested gap",
    "precision": "ended without a proof, on a doubt that exact arithmetic could not settle: {doubt}",
}
_WITHOUT_PROOF = {
    "feasible": "The answer is the best one verified, and the bound covers every better one.",
    "no_solution": "It has no verified answer.",
}


def solve_general(linear: LinearBilevel, options: Options, clock: Clock) -> LinearSolution:
    """The optimum with its proof, or the best true answer and a valid bound if the clock stops or a doubt remains.

    Raises `ModelError` for a model that no exact method covers.
    """
    if not linear.column_names:
        raise ModelError("the model has no free variable, so there is nothing to solve; declare or unfix one")
    search = _Search(linear, options, clock)
    solution = clock.run(search.run, search.solution)
    phase = solution.status if solution.stopped_by is None else "stopped"
    search.report(Progress(clock.seconds, phase, solution.objective, solution.bound), final=True)
    return replace(solution, timings=dict(clock.timings))


class _Search:
    def __init__(self, linear: LinearBilevel, options: Options, clock: Clock) -> None:
        self.report = Reporter(options.tee, options.progress)
        self._linear, self._options, self._clock = linear, options, clock
        self._form: StandardForm | None = None
        self._tree: Tree | None = None
        self._solvers: list[FollowerSolver] = []
        self._rules: list[Rule] = []
        self._complete = self._gap_met = False
        self._why_infeasible = ""
        self._missing_bound: ModelError | None = None

    def run(self) -> LinearSolution:
        with contextlib.suppress(Stopped):
            with self._clock.phase("prepare"):
                self._prepare()
            with self._clock.phase("search"):
                self._search()
        if self._form and self._tree and self._tree.best is not None:
            with self._clock.phase("recheck"):
                if self._tree.best.values is None:
                    self._tree.best = Verified(self._form.relaxation.tidied(self._tree.best.point))
                self._recheck(self._tree.best)
        return self.solution()

    def _prepare(self) -> None:
        self._form = form = StandardForm(self._linear, self._clock)
        program = form.relaxation
        relaxation, limits = Relaxation(program, self._clock), program.implied(program.limits)
        exact = ExactLp(program, self._clock)
        for follower in form.followers:
            self._admit(form, follower, relaxation, exact, limits)
        for solver in self._solvers:
            if solver.is_unbounded():
                name = solver.follower.name
                self._why_infeasible = f"Follower {name} is unbounded wherever it is feasible, so it has no answer."
                return
            scope.check_worst_answer(solver)
            fix_dominated(solver.follower, program, limits)
        limits = program.implied(limits)
        interdictions = [Interdiction.find(solver, program, limits, self._clock) for solver in self._solvers]
        handler = FollowerOptimality(
            program, self._solvers, self._rules, [found for found in interdictions if found], self._clock
        )
        self._tree = Tree(
            relaxation, limits, BilevelVerifier(exact, self._solvers), handler, self._options.memory_limit / 2
        )

    def _admit(
        self, form: StandardForm, follower: FollowerForm, relaxation: Relaxation, exact: ExactLp, limits: Floats
    ) -> None:
        """Give the follower its branching rule, or refuse it."""
        if self._clock.expired:
            raise Stopped
        pessimistic = self._options.tie_break == "pessimistic" and scope.ties_matter(follower)
        if not (pessimistic or follower.program.cost.any()):
            return  # Every feasible choice is its answer.
        if pessimistic:
            scope.check_pessimistic(follower)
        solver = FollowerSolver(follower, pessimistic, exact)
        self._solvers.append(solver)
        program = follower.program
        if program.cost[~program.whole[: program.width]].any():
            self._rules.append(ComplementarityRule(follower, form.relaxation, self._clock))
        if solver.has_value_function:
            scope.check_integer_links(form, follower)
            self._missing_bound = scope.bound_links(form, follower, relaxation, limits) or self._missing_bound
            self._rules.append(ValueFunctionRule(solver, form.relaxation, 1 / len(form.followers)))

    def _search(self) -> None:
        tree = self._tree
        reported_at, reported_value = -math.inf, math.inf
        while tree and not tree.finished:
            if self._clock.seconds >= reported_at + _SECONDS_BETWEEN_REPORTS or tree.best_value < reported_value:
                reported_at, reported_value = self._clock.seconds, tree.best_value
                self.report(Progress(reported_at, "search", *self._objective_and_bound()))
            self._gap_met = self._is_close_enough()
            if self._gap_met or self._clock.expired:
                return
            if self._missing_bound and tree.best is None and tree.steps >= _STEPS_WITHOUT_BOUND:
                raise self._missing_bound
            tree.step()
        self._complete = True

    def _is_close_enough(self) -> bool:
        if not (self._options.rel_gap or self._options.abs_gap):
            return False
        objective, bound = self._objective_and_bound()
        if objective is None or bound is None or objective == bound:  # With no gap left, the proof is steps away.
            return False
        return self._options.gap_is_met(objective, bound)

    def _recheck(self, best: Verified) -> None:
        recheck.check_rows(self._linear, best.point)
        clock = self._clock
        if clock.expired:
            clock = Clock(min(_RECHECK_SECONDS, _RECHECK_SHARE * clock.seconds))
        # The search has already solved each follower at this point, so the answer stands if time runs out here.
        with contextlib.suppress(Stopped):
            for solver in self._solvers:
                recheck.check_follower(solver, best, clock)

    def _objective_and_bound(self) -> tuple[float | None, float | None]:
        tree = self._tree
        if self._form is None or tree is None or tree.unbounded:
            return None, None
        bound, best = tree.bound, tree.best
        objective = None if best is None else self._form.leader_value(float(self._form.relaxation.cost @ best.point))
        return objective, self._form.leader_value(bound) if math.isfinite(bound) else None

    def solution(self) -> LinearSolution:
        tree, stopped_by = self._tree, None
        best = None if tree is None or tree.unbounded else tree.best
        objective, bound = self._objective_and_bound()
        doubt = tree.doubt if tree and self._complete else None
        if doubt or not self._complete:
            status = "no_solution" if best is None else "feasible"
            stopped_by = "precision" if doubt else "gap" if self._gap_met else self._clock.stopped_by
        elif tree and tree.unbounded:
            status = "unbounded"
        else:
            status, bound = "infeasible" if best is None else "optimal", objective
        method = " and ".join(sorted({rule.method for rule in self._rules}))
        method = f"{method} branching" if method else "branch and bound"
        ending = _ENDINGS.get(stopped_by or status, "stopped").format(doubt=doubt)
        found = f" {_WITHOUT_PROOF[status]}" if status in _WITHOUT_PROOF else ""
        message = self._why_infeasible or f"{method.capitalize()} {ending}.{found}"
        values = None if best is None else tuple((best.point + 0.0).tolist())
        return LinearSolution(status, objective, bound, values, method, self._options.tie_break, stopped_by, message)

"""Solve a linear bilevel problem exactly: by one branch and bound on the high-point relaxation, or an engine."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from ..errors import ModelError
from ..linear import LinearBilevel, LinearSolution
from ..options import Options
from ..progress import Progress, Reporter
from ..runtime.clock import Clock, Stopped
from . import recheck, scope
from .angles import NearlyParallel, doubt_from_angles
from .bilevel_verification import BilevelVerifier
from .complementarity import ComplementarityRule
from .directions import dominated_columns
from .endings import describe_ending
from .follower import FollowerSolver
from .form import FollowerForm, StandardForm
from .handover import Handover, solves_before_handover
from .interdiction import Interdiction
from .matrix import Floats
from .moves import list_moves
from .optimality import FollowerOptimality, Rule
from .relaxation import Relaxation
from .simplex import ExactLp
from .tree import Tree
from .value_function import ValueFunctionRule
from .verification import Verified

_SECONDS_BETWEEN_REPORTS = 0.1
_STEPS_WITHOUT_BOUND = 10_000  # With a linking column unbounded, a model without an answer may never end.
_RECHECK_SHARE, _RECHECK_SECONDS = 0.05, 0.3  # the most that the last check may add to a stopped search
_RARELY = 0.02
_FEW_MOVES = 5000  # Up to this many, one solve of a continuous follower for each beats branching on its duals.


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


def solve_in_this_thread(linear: LinearBilevel, options: Options, clock: Clock) -> LinearSolution:
    """The same, as one step of a search that the clock already watches."""
    search = _Search(linear, options, clock)
    return search.run(timer=Clock())


class _Search:
    def __init__(self, linear: LinearBilevel, options: Options, clock: Clock) -> None:
        self.report = Reporter(options.tee, options.progress)
        self._linear, self._options, self._clock = linear, options, clock
        self._form: StandardForm | None = None
        self._tree: Tree | None = None
        self._handler: FollowerOptimality | None = None
        self._solvers: list[FollowerSolver] = []
        self._rules: list[Rule] = []
        self._dominated: dict[int, float] = {}
        self._complete = self._gap_met = False
        self._why_infeasible = ""
        self._missing_bound: ModelError | None = None
        self._verifier: BilevelVerifier | None = None
        self._close_angle: NearlyParallel | None = None
        self._handover: Handover | None = None
        self._reported = (-math.inf, math.inf)  # when, and which value

    def run(self, timer: Clock | None = None) -> LinearSolution:
        phase = (timer or self._clock).phase
        with contextlib.suppress(Stopped):
            with phase("prepare"):
                self._prepare()
            with phase("search"):
                self._search()
        if self._tree and self._handover and self._handover.point is not None and self._clock.expired:
            self._tree.keep(Verified(self._handover.point))  # It was rechecked in floats, and no time is left.
        if self._form and self._tree and self._tree.best is not None:
            with phase("recheck"):
                if self._tree.best.values is None:
                    self._tree.best = Verified(self._form.relaxation.tidied(self._tree.best.point))
                self._recheck(self._tree.best)
        return self.solution()

    def _prepare(self) -> None:
        self._form = form = StandardForm(self._linear, self._clock)
        program = form.relaxation
        relaxation, limits = Relaxation(program, self._clock), program.implied(program.limits)
        exact = ExactLp(program, self._clock)
        few_moves = self._links_if_few_moves(form, limits)
        for follower in form.followers:
            solver = FollowerSolver(follower, self._is_pessimistic(follower), exact, few_moves is not None)
            self._admit(form, solver, relaxation, limits)
        for solver in self._solvers:
            if solver.is_unbounded():
                name = solver.follower.name
                self._why_infeasible = f"Follower {name} is unbounded wherever it is feasible, so it has no answer."
                return
            scope.check_worst_answer(solver)
            self._dominated |= dominated_columns(solver.follower)
        for column, value in self._dominated.items():
            sides = [column, program.size + column]
            limits[sides] = np.minimum(limits[sides], [value, -value])
        limits = program.implied(limits)
        interdictions = [Interdiction.find(solver, program, limits, self._clock) for solver in self._solvers]
        found = [interdiction for interdiction in interdictions if interdiction]
        rounded_first = np.array([] if found else few_moves or [], dtype=np.intp)
        self._handler = handler = FollowerOptimality(
            program, self._solvers, self._rules, found, rounded_first, self._clock
        )
        self._verifier, self._close_angle = BilevelVerifier(exact, self._solvers), doubt_from_angles(form)
        self._tree = Tree(relaxation, limits, self._verifier, handler, self._options.memory_limit / 2)

    def _links_if_few_moves(self, form: StandardForm, limits: Floats) -> list[int] | None:
        links = sorted({column for follower in form.followers for column in follower.linking_columns.tolist()})
        upper, negated_lower = limits.reshape(2, -1)[:, : form.relaxation.width]
        # Against an opponent, only the few switches that touch its answer matter.
        opposed = all(scope.is_opponent(f) and not f.program.integers.size for f in form.followers)
        if opposed and form.relaxation.whole[links].all() and (upper[links] + negated_lower[links] <= 1).all():
            return links
        return None if list_moves(self._linear, links, (-negated_lower, upper), _FEW_MOVES) is None else links

    def _is_pessimistic(self, follower: FollowerForm) -> bool:
        return self._options.tie_break == "pessimistic" and scope.ties_matter(follower)

    def _admit(self, form: StandardForm, solver: FollowerSolver, relaxation: Relaxation, limits: Floats) -> None:
        """Give the follower its branching rule, or refuse it."""
        if self._clock.expired:
            raise Stopped
        follower, program = solver.follower, solver.follower.program
        if not (solver.pessimistic or program.cost.any()):
            return  # Every feasible choice is its answer.
        if solver.pessimistic:
            scope.check_pessimistic(follower)
        self._solvers.append(solver)
        if program.cost[~program.whole[: program.width]].any() and not solver.has_few_moves:
            self._rules.append(ComplementarityRule(follower, form.relaxation, self._clock))
        if solver.has_value_function:
            scope.check_integer_links(form, follower)
            self._missing_bound = scope.bound_links(form, follower, relaxation, limits) or self._missing_bound
            self._rules.append(ValueFunctionRule(solver, form.relaxation, 1 / len(form.followers)))

    def _search(self) -> None:
        tree = self._tree
        handover_at = (
            math.inf if self._missing_bound or not self._form else solves_before_handover(self._form, self._solvers)
        )
        while tree and not tree.finished:
            self._report_progress()
            self._gap_met = self._is_close_enough()
            if self._gap_met or self._clock.expired:
                return
            if self._missing_bound and tree.best is None and tree.steps >= _STEPS_WITHOUT_BOUND:
                raise self._missing_bound
            if tree.solves >= handover_at:
                handover_at = math.inf
                if self._hand_over(tree):
                    break
            else:
                tree.step()
        self._complete = True

    def _hand_over(self, tree: Tree) -> bool:
        """Let an engine try, and return whether it has proved an answer that the tree's own check accepts."""
        handover = Handover(self._linear, self._dominated, self._options, self._clock, self._report_progress)
        # Where integer followers often object, the tree answers them far sooner than rounds of cuts do.
        has_integers = any(solver.follower.program.integers.size for solver in self._solvers)
        is_busy = has_integers and self._handler and self._handler.divisions > _RARELY * tree.steps
        if handover.method is None or (is_busy and not handover.has_merged_followers):
            return False
        self._handover = handover
        handover.run()
        if handover.point is not None:
            tree.offer(handover.point)
        objective = self._objective_and_bound()[0]
        if tree.unbounded or (objective is not None and handover.proves(objective)):
            return True
        if not self._is_close_enough():
            self._handover = None  # The tree goes on alone.
        return False

    def _report_progress(self) -> None:
        (when, value), now = self._reported, self._clock.seconds
        if self._tree and (now >= when + _SECONDS_BETWEEN_REPORTS or self._tree.best_value < value):
            self._reported = now, self._tree.best_value
            self.report(Progress(now, "search", *self._objective_and_bound()))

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

    def _doubt_of_floats(self) -> NearlyParallel | None:
        """Between nearly parallel rows, only exact arithmetic proves a bound."""
        return self._close_angle if self._close_angle and self._verifier and self._verifier.has_used_floats else None

    def _objective_and_bound(self) -> tuple[float | None, float | None]:
        tree = self._tree
        if self._form is None or tree is None or tree.unbounded:
            return None, None
        bound, best = tree.bound, tree.best
        objective = None if best is None else self._form.leader_value(float(self._form.relaxation.cost @ best.point))
        bounds = [self._form.leader_value(bound)] if math.isfinite(bound) else []
        bounds += [self._handover.bound] if self._handover and self._handover.bound is not None else []
        tighter, looser = (min, max) if self._linear.objective.maximize else (max, min)
        if not bounds or self._doubt_of_floats():
            return objective, None
        return objective, tighter(bounds) if objective is None else looser(tighter(bounds), objective)

    def solution(self) -> LinearSolution:
        tree, stopped_by = self._tree, None
        best = None if tree is None or tree.unbounded else tree.best
        objective, bound = self._objective_and_bound()
        doubt = None if not (tree and self._complete) or self._handover else tree.doubt or self._doubt_of_floats()
        if doubt or not self._complete:
            status = "no_solution" if best is None else "feasible"
            stopped_by = "precision" if doubt else "gap" if self._gap_met else self._clock.stopped_by
        elif tree and tree.unbounded:
            status = "unbounded"
        else:
            status, bound = "infeasible" if best is None else "optimal", objective
        method = " and ".join(sorted({rule.method for rule in self._rules}))
        method = f"{method} branching" if method else "branch and bound"
        method = (self._handover and self._handover.method) or method
        message = self._why_infeasible or describe_ending(method, status, stopped_by, doubt, bound)
        values = None if best is None else tuple((best.point + 0.0).tolist())
        return LinearSolution(status, objective, bound, values, method, self._options.tie_break, stopped_by, message)

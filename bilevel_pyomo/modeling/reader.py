"""Read a Pyomo model into a `QuadraticBilevel`, without changing it."""

from __future__ import annotations

import math
import sys
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import maximize
from pyomo.core.base.block import BlockData
from pyomo.core.expr import EqualityExpression, RangedExpression, is_potentially_variable

from ..decimals import Ints
from ..errors import DataError, ModelError, ModelWarning
from ..linear import LEADER, LinearBilevel, LinearObjective
from ..problem import Floats
from ..quadratic import Products, QuadraticBilevel
from .arithmetic import meant_numbers
from .contents import Contents
from .levels import FollowerData
from .terms import NonlinearTerm, Terms, relation_of

_INFINITE_FROM = 1e20
_ROWS_BETWEEN_CHECKS = 512
_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Reading:
    """A model as plain data, the Pyomo variable behind each column, and the constraint behind each row."""

    problem: QuadraticBilevel
    variables: list[Any]
    constraints: list[Any]

    @property
    def linear(self) -> LinearBilevel:
        """The problem, for a use that takes only linear ones."""
        if reason := self.problem.why_not_linear:
            raise ModelError(
                f"{reason}, but only a linear model will do here; solve it with SolverFactory('dirnbhd'), "
                "or write bilevel_pyomo.one_level_reformulation(model) to a file"
            )
        return self.problem.linear


def read_model(model: Any, checkpoint: Callable[[], None] = lambda: None) -> Reading:
    """Read the active parts of ``model``, with parameters and fixed variables at their present values.

    ``checkpoint`` is called now and then; it may raise to abandon a long reading.
    """
    require_concrete(model)
    with PauseGC():
        reader = _Reader(model, checkpoint)
        reading = reader.read()
    for doubt in (*reader.contents.doubts, *_indifferent_followers(reading.problem)):
        warn_caller(doubt)
    return reading


def require_concrete(model: Any) -> None:
    """Refuse anything but a constructed model or block on the leader's level."""
    if not isinstance(model, BlockData):
        cure = "for a Problem, call bilevel_pyomo.solve(problem)"
        raise ModelError(f"expected a pyomo.environ model, not {type(model).__name__}; {cure}")
    if not model.parent_component().is_constructed():
        raise ModelError(f"the model {model.name!r} is abstract; pass model.create_instance(data)")
    if isinstance(model, FollowerData):
        raise ModelError(f"{model.name!r} is a follower, not a bilevel model; pass the model that holds it")


class _Reader:
    def __init__(self, model: Any, checkpoint: Callable[[], None]) -> None:
        self.model = model
        self.checkpoint = checkpoint
        self.contents = Contents(model, checkpoint)
        self.columns = self.contents.columns
        self.terms = Terms(self.columns.column_of, self.contents.add_stray)
        self.followers = [follower.name for follower in self.contents.followers]
        # The matrix holds the constraints' rows, then one row for each level's objective.
        self.row_names: list[str] = []
        self.row_owners: list[int] = []
        self.row_constraints: list[Any] = []
        self.row_bounds: list[tuple[float, float]] = []

    def read(self) -> Reading:
        if not self.followers:
            raise ModelError(
                f"the model {self.model.name!r} has no active Follower block; "
                "declare the lower level inside one, or use a one-level solver such as 'highs'"
            )
        objectives = [self._only_objective(owner) for owner in self.contents.objectives]
        for count, (constraint, name, owner) in enumerate(self.contents.rows, start=1):
            if count % _ROWS_BETWEEN_CHECKS == 0:
                self.checkpoint()
            _naming(name, self._add_constraint, relation_of(constraint), name, owner)
            self.row_constraints += [constraint] * (len(self.row_names) - len(self.row_constraints))
        count = len(self.row_names)
        constants = [
            _naming(name, self._add_objective, expression, name, owner)
            for owner, (name, expression, _) in zip(self.contents.objectives, objectives, strict=True)
        ]

        rows, columns, coefficients = self.terms.matrix()
        column_owner = np.array(self.columns.owners, dtype=np.int64)
        row_owner = np.array(self.row_owners, dtype=np.int64)
        products = self.terms.products()
        entries = _with_factors(rows, columns, coefficients, products)
        self._check_entries(*entries, row_owner, column_owner)
        starts = np.searchsorted(rows, np.arange(len(row_owner) + 1))
        leader, *followers = (
            LinearObjective(name, columns[start:end], coefficients[start:end], constant, maximizes)
            for (name, _, maximizes), constant, start, end in zip(
                objectives, constants, starts[count:-1], starts[count + 1 :], strict=True
            )
        )
        self._check_choices(followers, row_owner[:count], np.diff(starts[: count + 1]), column_owner)
        lower, upper, integer = self.columns.bounds_and_kinds()
        row_lower, row_upper = np.array(self.row_bounds).reshape(count, 2).T
        linear = LinearBilevel(
            self.columns.names, column_owner, *_meant_bounds(lower, upper), integer,
            self.row_names[:count], row_owner[:count], *_meant_bounds(row_lower, row_upper),
            starts[: count + 1], columns[: starts[count]], coefficients[: starts[count]],
            leader, self.followers, followers, "" if self.model.name == "unknown" else self.model.name,
        )  # fmt: skip
        problem = QuadraticBilevel(
            linear,
            row_products={row: found for row, found in products.items() if row < count},
            objective_products={self.row_owners[row]: found for row, found in products.items() if row >= count},
        )
        if self.contents.duals:
            problem = replace(problem, duals=self._read_duals(problem, entries[1], row_owner[entries[0]]))
        return Reading(problem, self.columns.variables, self.row_constraints)

    def _read_duals(self, problem: QuadraticBilevel, columns: Ints, users: Ints) -> dict[int, list[int]]:
        """The rows behind each dual. ``columns`` and ``users`` give each term's variable and level."""
        rows_of: dict[int, list[int]] = {}
        for row, constraint in enumerate(self.row_constraints):
            rows_of.setdefault(id(constraint), []).append(row)
        duals, used, used_by_followers = {}, set(columns.tolist()), set(columns[users != LEADER].tolist())
        for variable, constraint in self.contents.duals:
            column, rows = self.columns.column_of[id(variable)], rows_of.get(id(constraint))
            if column in used_by_followers:
                raise ModelError(
                    f"a follower uses the dual {variable.name!r}; only the leader's objective and constraints may, "
                    "so give the follower a variable of the leader, and tie that to the dual by a leader's constraint"
                )
            if rows is None and column in used:
                raise ModelError(
                    f"the dual {variable.name!r} is in use, but its constraint is skipped, deactivated or not part of "
                    "this model; drop the term or activate the constraint"
                )
            if rows and problem.linear.row_owner[rows[0]] == LEADER:
                raise ModelError(
                    f"{variable.name!r} is the dual of {constraint.name!r}, a constraint of the leader; "
                    "dual_of takes a constraint that is declared inside a Follower"
                )
            if rows:
                duals[column] = rows
        return duals

    def _only_objective(self, owner: int) -> tuple[str, Any, bool]:
        """A level's objective: its name, its expression and whether it is maximized."""
        found = self.contents.objectives[owner]
        if len(found) == 1:
            return found[0].name, found[0].expr, found[0].sense == maximize
        level = "the leader" if owner == LEADER else f"the follower {self.followers[owner]!r}"
        if found:
            raise ModelError(
                f"{level} has {len(found)} active objectives, among them {found[0].name!r} and {found[1].name!r}; "
                "deactivate all but one"
            )
        if owner != LEADER and owner not in self.columns.owners:
            return self.followers[owner], 0, True  # It has nothing to choose.
        place = "outside the Follower blocks" if owner == LEADER else "inside its block"
        raise ModelError(f"{level} has no active objective; declare one Objective {place}")

    def _add_constraint(self, relation: Any, name: str, owner: int) -> None:
        if relation is None:
            return
        terms = self.terms
        if isinstance(relation, RangedExpression):
            low, body, high = relation.args
            if not (is_potentially_variable(low) or is_potentially_variable(high)):
                lower = -math.inf if low is None else -terms.constant_of_row(body, low)
                upper = -terms.add_row(body, math.inf if high is None else high)
                self._add_row(name, owner, lower, upper)
                return
            if low is not None:
                self._add_row(f"{name}.lower", owner, -terms.add_row(body, low), math.inf)
            if high is not None:
                self._add_row(f"{name}.upper", owner, -math.inf, -terms.add_row(body, high))
            return
        left, right = relation.args
        if isinstance(relation, EqualityExpression):
            # The side that Pyomo takes for the body decides the sign of a dual.
            lower = upper = -terms.add_row(*((left, right) if is_potentially_variable(left) else (right, left)))
        elif is_potentially_variable(left):
            lower, upper = -math.inf, -terms.add_row(left, right)
        else:
            lower, upper = -terms.add_row(right, left), math.inf
        self._add_row(name, owner, lower, upper)

    def _add_row(self, name: str, owner: int, lower: float, upper: float) -> None:
        if not (lower < math.inf and upper > -math.inf):
            raise ValueError("its constant is NaN or infinite")
        self.row_names.append(name)
        self.row_owners.append(owner)
        self.row_bounds.append((lower, upper))

    def _add_objective(self, expression: Any, name: str, owner: int) -> float:
        constant = self.terms.add_row(expression)
        if not math.isfinite(constant):
            raise ValueError("its constant is NaN or infinite")
        self.row_names.append(name)
        self.row_owners.append(owner)
        return constant

    def _check_choices(self, goals: list[LinearObjective], row_owner: Ints, lengths: Ints, column_owner: Ints) -> None:
        """A follower with no variables may be a region with no measures, but not with a goal and rows to trade off."""
        for owner in np.setdiff1d(row_owner[(lengths > 1) & (row_owner != LEADER)], column_owner):
            for column in goals[owner].columns[:1]:
                raise ModelError(
                    f"the follower {self.followers[owner]!r} has no variable of its own, so the leader would choose "
                    f"{self.columns.names[column]!r} for it; declare the follower's variables inside its block"
                )

    def _check_entries(
        self, rows: Ints, columns: Ints, coefficients: Floats, row_owner: Ints, column_owner: Ints
    ) -> None:
        for k in np.flatnonzero(~np.isfinite(coefficients))[:1]:
            raise DataError(
                f"in {self.row_names[rows[k]]!r} the coefficient of {self.columns.names[columns[k]]!r} "
                f"is {coefficients[k]}; put a finite number there"
            )
        user, chooser = row_owner[rows], column_owner[columns]
        for k in np.flatnonzero((user != LEADER) & (chooser != LEADER) & (user != chooser))[:1]:
            raise ModelError(
                f"{self.row_names[rows[k]]!r} uses {self.columns.names[columns[k]]!r}, a variable of the other "
                f"follower {self.followers[chooser[k]]!r}; followers must be independent, so merge the two into one "
                "Follower or link them only through the leader's variables"
            )


def _with_factors(
    rows: Ints, columns: Ints, coefficients: Floats, products: dict[int, Products]
) -> tuple[Ints, Ints, Floats]:
    """The entries of the matrix, and one more for each factor of a product."""
    factors = [(row, j, number) for row, found in products.items() for pair, number in found.items() for j in pair]
    if not factors:
        return rows, columns, coefficients
    more_rows, more_columns, numbers = zip(*factors, strict=True)
    return np.append(rows, more_rows), np.append(columns, more_columns), np.append(coefficients, numbers)


def _naming(name: str, action: Callable[..., Any], *arguments: Any) -> Any:
    """Run ``action``, and put the component's name into whatever it raises."""
    try:
        return action(*arguments)
    except NonlinearTerm as found:
        term = textwrap.shorten(str(found.args[0]), 120, placeholder=" ...")
        raise ModelError(
            f"{name!r} has the nonlinear term {term}; only linear terms and products of two variables can be solved, "
            "so rewrite it in those, with a Piecewise if need be, or fix variables in it"
        ) from None
    except ModelError as error:
        raise ModelError(f"{name!r} {error}") from None
    except (ValueError, TypeError, ArithmeticError) as error:
        raise DataError(f"{name!r} cannot be evaluated: {error}; give each of its numbers a finite value") from None


def _indifferent_followers(problem: QuadraticBilevel) -> list[str]:
    """One message for all the followers whose objectives have variables, but none that they choose."""
    linear = problem.linear
    found = [
        (follower, goal)
        for owner, (follower, goal) in enumerate(zip(linear.follower_names, linear.follower_objectives, strict=True))
        if goal.columns.size
        and owner not in linear.column_owner[goal.columns]
        and not any(owner in linear.column_owner[list(pair)] for pair in problem.objective_products.get(owner, ()))
    ]
    if not found:
        return []
    follower, goal = found[0]
    names = ", ".join(repr(linear.column_names[column]) for column in goal.columns[:_NAMES_SHOWN])
    others = f" (the same holds for {len(found) - 1} more of the followers)" if len(found) > 1 else ""
    return [
        f"the objective {goal.name!r} has only the leader's variables, such as {names}, so the follower {follower!r} "
        f"is indifferent among all its choices{others}; if it is to choose a variable, declare that inside its block"
    ]


def warn_caller(message: str) -> None:
    """Point the warning at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("bilevel_pyomo.", "pyomo.", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def _meant_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    lower, upper = meant_numbers(lower + 0), meant_numbers(upper + 0)  # Adding 0 turns -0.0 into 0.0.
    return np.where(lower <= -_INFINITE_FROM, -np.inf, lower), np.where(upper >= _INFINITE_FROM, np.inf, upper)

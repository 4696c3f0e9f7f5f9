"""A follower's duals as variables of the leader."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Constraint, Var

from ..errors import ModelError
from .levels import follower_around

# An attribute of the Var, so that clones and pickled copies point to their own constraint.
_MARK = "_dual_of"


def dual_of(constraint: Any, **keywords: Any) -> Any:
    """A ``Var`` for the leader that equals the dual of a follower's constraint, and is indexed like it.

    A dual is the change in the follower's objective for each unit added to the constraint's right-hand side, as in
    Pyomo's ``dual`` Suffix. Where the duals are not unique, the leader gets the best ones. ``keywords``, such as
    ``bounds``, go to ``Var``.
    """
    if getattr(constraint, "ctype", None) is not Constraint or not hasattr(constraint, "parent_block"):
        raise ModelError(
            f"dual_of takes a Constraint of a follower, or one member of it, not {type(constraint).__name__}; "
            "for a variable's bound, write that bound as a Constraint"
        )
    variable = Var(constraint.index_set(), **keywords) if constraint.is_indexed() else Var(**keywords)
    setattr(variable, _MARK, constraint)
    return variable


def is_dual(component: Any) -> bool:
    return _MARK in vars(component)


def forget_constraint(component: Any) -> None:
    """Make an ordinary variable of a dual."""
    vars(component).pop(_MARK, None)


def priced_constraints(component: Any) -> Iterator[tuple[Any, Any]]:
    """Each member of a Var from `dual_of`, with its constraint, or ``None`` where that was skipped."""
    constraint = getattr(component, _MARK)
    if follower_around(component) is not None:
        raise ModelError(f"the dual {component.name!r} is declared in a follower; declare it outside, for the leader")
    for index, variable in component.items():
        if variable.fixed:
            raise ModelError(f"the dual {variable.name!r} is fixed; to demand a value, give it equal bounds instead")
        if constraint.is_indexed():
            yield variable, constraint[index] if index in constraint else None  # noqa: SIM401 (it has no `get`)
        else:
            yield variable, constraint

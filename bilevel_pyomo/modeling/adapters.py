"""Subclasses that take the place of Pyomo's writers and transformations which would mistake two levels for one.

Each acts only on a model with active followers. On any other it is the class that it replaces.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NoReturn

from pyomo.core import Constraint, Objective, SOSConstraint, Transformation, TransformationFactory, Var
from pyomo.core.base.block import BlockData
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.opt import WriterFactory

from ..errors import ModelError
from .duals import is_dual
from .guard import Guard, guards_lifted, refuse_one_level_solver
from .levels import follower_around, holds_followers, level_name, root_of
from .ownership import Ownership
from .terms import relation_of

# What surrounds a call, given the registered name, the model and the call's keywords.
Precaution = Callable[[str, Any, dict[str, Any]], AbstractContextManager[None]]


@contextmanager
def _hide_coupling_rows(name: str, model: Any, keywords: dict[str, Any]) -> Iterator[None]:
    with _deactivated(_coupling_rows(model)):
        yield


@contextmanager
def _aggregate_within_levels(name: str, model: Any, keywords: dict[str, Any]) -> Iterator[None]:
    rows = _coupling_rows(model)
    with _deactivated(rows):
        yield
    aggregates = {id(variable): merged for variable, merged in model._var_aggregator_info.var_to_z.items()}
    for row in rows:
        row.set_value(replace_expressions(relation_of(row), aggregates))


def _coupling_rows(model: Any) -> list[Any]:
    """The leader's rows on followers' variables. A bound drawn from one would bind the follower, as the row did not."""
    follower_of = Ownership(model).follower_of
    return [
        row
        for row in model.component_data_objects(Constraint, active=True)
        if follower_of(row) is None
        and any(follower_of(v) is not None for v in identify_variables(relation_of(row), include_fixed=False))
    ]


@contextmanager
def _deactivated(rows: list[Any]) -> Iterator[None]:
    for row in rows:
        row.deactivate()
    try:
        yield
    finally:
        for row in rows:
            row.activate()


def _refuse_to_merge_levels(name: str, model: Any, keywords: dict[str, Any]) -> NoReturn:
    raise ModelError(
        f"the transformation {name!r} would hand the followers' new variables and constraints to the leader; "
        "apply it to one Follower block at a time, or to a block without followers"
    )


@contextmanager
def _keep_slacks_off_followers(name: str, model: Any, keywords: dict[str, Any]) -> Iterator[None]:
    targets = keywords.get("targets", keywords.get("options", {}).get("targets"))
    listed = [targets] if hasattr(targets, "parent_block") or not hasattr(targets, "__iter__") else targets
    if targets is None or any(follower_around(model.find_component(target)) is not None for target in listed):
        _refuse_to_merge_levels(name, model, keywords)
    yield


@contextmanager
def _keep_functions_on_their_level(name: str, model: Any, keywords: dict[str, Any]) -> Iterator[None]:
    """The variables that stand for a piecewise function are declared beside the function, not beside its use."""
    for user in model.component_data_objects((Constraint, Objective), active=True):
        follower = follower_around(user)
        if follower is None:
            continue
        for function in _piecewise_functions(getattr(user, "expr", None)):
            if follower_around(function) is not follower:
                raise ModelError(
                    f"{user.name!r} uses the piecewise function {function.name!r} of "
                    f"{level_name(follower_around(function))}, who would then choose its value; "
                    f"declare the function inside {follower.name!r}"
                )
    with guards_lifted(model):
        yield


@contextmanager
def _refuse_to_change_duals(name: str, model: Any, keywords: dict[str, Any]) -> Iterator[None]:
    for variable in filter(is_dual, model.component_objects(Var)):
        raise ModelError(
            f"the transformation {name!r} would change what the dual {variable.name!r} means; "
            "leave it out, since the solver scales the model itself"
        )
    yield


def _piecewise_functions(expression: Any) -> Iterator[Any]:
    pending, seen = [expression], set()
    while pending:
        node = pending.pop()
        if id(node) not in seen and hasattr(node, "is_expression_type") and node.is_expression_type():
            seen.add(id(node))
            pending += node.args
            if hasattr(node, "pw_linear_function"):
                yield node.pw_linear_function


_WRITERS = ("lp", "lp_v1", "lp_v2", "cpxlp", "cpxlp_v1", "cpxlp_v2", "nl", "nl_v1", "nl_v2", "mps", "gams", "bar")

# By the start of the name; the first that fits holds.
_PRECAUTIONS: dict[str, Precaution] = {
    "contrib.aggregate_vars": _aggregate_within_levels,
    "contrib.compute_disj_var_bounds": _hide_coupling_rows,
    "contrib.constraints_to_var_bounds": _hide_coupling_rows,
    "contrib.fourier_motzkin_elimination": _refuse_to_merge_levels,
    "contrib.induced_linearity": _refuse_to_merge_levels,
    "contrib.piecewise.univariate_nonlinear_decomposition": _refuse_to_merge_levels,
    "contrib.piecewise.": _keep_functions_on_their_level,
    "contrib.propagate_": _hide_coupling_rows,
    "core.add_slack_variables": _keep_slacks_off_followers,
    "core.nonnegative_vars": _refuse_to_merge_levels,
    "core.radix_linearization": _refuse_to_merge_levels,
    "core.scale_model": _refuse_to_change_duals,
    "gdp.between_steps": _hide_coupling_rows,
    "gdp.bound_pretransformation": _hide_coupling_rows,
    "gdp.partition_disjuncts": _hide_coupling_rows,
}
_adapted: set[type] = set()


def adapt_pyomo() -> None:
    """Register the subclasses for the parts of Pyomo that are loaded by now. A second call adds what is new."""
    for name in filter(WriterFactory.__contains__, _WRITERS):
        _replace(WriterFactory, name, "__call__", refuse_one_level_solver)
    for name in list(TransformationFactory):
        for start in [start for start in _PRECAUTIONS if name.startswith(start)][:1]:
            only_copies = TransformationFactory.get_class(name)._apply_to is Transformation._apply_to
            _replace(TransformationFactory, name, "_create_using" if only_copies else "_apply_to", _PRECAUTIONS[start])
    if "gdp.bigm" in TransformationFactory:  # The check of units imports pyomo.gdp, so it waits for that.
        _let_units_check_pass_the_guard()


def _replace(factory: Any, name: str, method: str, precaution: Precaution) -> None:
    original = factory.get_class(name)
    if original in _adapted:
        return

    def with_precaution(self: Any, model: Any, *arguments: Any, **keywords: Any) -> Any:
        # Coupling rows may lie in a block that has no followers itself.
        looks_outward = precaution is _hide_coupling_rows and isinstance(model, BlockData)
        if not holds_followers(root_of(model) if looks_outward else model):
            return getattr(original, method)(self, model, *arguments, **keywords)
        with precaution(name, model, keywords):
            return getattr(original, method)(self, model, *arguments, **keywords)

    members = {method: with_precaution, "__doc__": original.__doc__, "__module__": original.__module__}
    subclass = type(original)(original.__name__, (original,), members)
    _adapted.add(subclass)
    factory.register(name, factory.doc(name))(subclass)


def _let_units_check_pass_the_guard() -> None:
    from pyomo.util import check_units

    def check(constraint: Any) -> None:
        if not isinstance(constraint, Guard):
            raise TypeError(f"Units checking not supported for object of type {constraint.ctype}.")

    getattr(check_units, "_component_data_handlers", {}).setdefault(SOSConstraint, check)

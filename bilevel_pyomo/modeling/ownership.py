"""Whose a variable or row is, once Pyomo's transformations have added their own.

A transformation declares what it makes wherever is handy, since on one level the place does not matter. Here it does,
so each such part goes with the part of the user's that it stands for.
"""

from __future__ import annotations

import re
import weakref
from collections.abc import Iterator
from typing import Any

from pyomo.core import Block, BooleanVar, Constraint
from pyomo.core.base.block import SubclassOf
from pyomo.core.expr import identify_variables

from ..errors import ModelError
from .levels import FollowerData, follower_around, level_name, root_of

_ANY_BLOCK = SubclassOf(Block)  # Disjuncts too.
_BALANCE = re.compile(r"_(in|out)sum(_\d+)?$")


class Ownership:
    """The levels of the parts of ``model``. Pyomo's own blocks are known by the names that it gives them."""

    def __init__(self, model: Any) -> None:
        model = root_of(model)
        self.origins: dict[int, Any] = {}  # By the id of a generated part, the part that it stands for.
        logic, arcs = [], []
        for blocks in _declared_blocks(model):
            name = blocks.local_name
            if name.startswith("_logical_to_disjunctive"):
                logic.append(blocks)
            elif name.startswith("_int_to_binary_reform"):
                self._trace_digits(blocks)
            elif "_expanded" in name:
                arcs += blocks.values()
            elif name == "relaxedDisjuncts":
                _check_disjuncts(blocks)
        if logic:
            self._trace_booleans(model, logic)
        for block in logic:
            self._trace_negations(block)
        if arcs:
            self._trace_balances(model, arcs)
        self._trace_interpolations(model)
        self._trace_aggregates(model)

    def follower_of(self, component: Any) -> FollowerData | None:
        while id(component) in self.origins:
            component = self.origins[id(component)]
        return follower_around(component)

    def _trace_booleans(self, model: Any, logic: list[Any]) -> None:
        """A Boolean's binary is declared beside the first rule that uses it. One that the user declared stays put."""
        generated = set(map(id, logic))
        for boolean in model.component_data_objects(BooleanVar, descend_into=_ANY_BLOCK):
            # Asking a Boolean for a binary that it lacks may create one.
            link = boolean._associated_binary
            binary = link() if isinstance(link, weakref.ref) else None
            if binary is not None and id(binary.parent_block()) in generated:
                self.origins[id(binary)] = boolean

    def _trace_negations(self, block: Any) -> None:
        """The row ``z == 1 - a`` is written once, and then ``z`` serves the rules of every level."""
        for row, variables in _equalities(block):
            own = [v for v in variables if v.parent_block() is block and id(v) not in self.origins]
            if len(variables) == 2 and len(own) == 1:
                (negated,) = (variable for variable in variables if variable is not own[0])
                self.origins[id(row)] = self.origins[id(own[0])] = negated

    def _trace_digits(self, block: Any) -> None:
        """contrib.integer_to_binary writes each integer as a sum of binary digits."""
        for row, variables in _equalities(block):
            digits = [variable for variable in variables if variable.parent_block() is block]
            for integer in [variable for variable in variables if variable.parent_block() is not block][:1]:
                self.origins |= {id(part): integer for part in (row, *digits)}

    def _trace_balances(self, model: Any, arcs: list[Any]) -> None:
        """The row of a port's one arc is declared with the arc, but the balance of several arcs with the port."""
        expanded = set(map(id, arcs))
        for rows in model.component_objects(Constraint, active=True):
            for row in rows.values() if _BALANCE.search(rows.local_name) else ():
                flows = [
                    variable for variable in identify_variables(row.expr) if id(variable.parent_block()) in expanded
                ]
                if len({id(follower_around(flow)) for flow in flows}) == 1:
                    self.origins[id(row)] = flows[0]

    def _trace_interpolations(self, model: Any) -> None:
        """``reduce_collocation_points`` restricts one variable, in rows at the top of the model."""
        for rows in model.component_objects(Constraint, descend_into=False):
            restricted, found, _ = rows.local_name.partition("_interpolation_constraints")
            for row in rows.values() if found else ():
                variables = list(identify_variables(row.expr))
                if {variable.parent_component().local_name for variable in variables} == {restricted}:
                    self.origins[id(row)] = variables[0]

    def _trace_aggregates(self, model: Any) -> None:
        """A variable that replaces several equal ones is the leader's if one of those is."""
        block = model.component("_var_aggregator_info")
        for aggregate, variables in block.z_to_vars.items() if block is not None else ():
            self.origins[id(aggregate)] = min(variables, key=lambda variable: self.follower_of(variable) is not None)


def _declared_blocks(block: Any) -> Iterator[Any]:
    """The block components at any depth, active or not. Pyomo's own walk is slower on thousands of followers."""
    components = block.component_map(_ANY_BLOCK)
    for blocks in components.values() if len(components) else ():
        if not blocks.is_reference():
            yield blocks
            for member in blocks.values():
                yield from _declared_blocks(member)


def _equalities(block: Any) -> Iterator[tuple[Any, list[Any]]]:
    for row in block.component_data_objects(Constraint, descend_into=False):
        if row.equality and row.active:
            yield row, list(identify_variables(row.expr))


def _check_disjuncts(relaxed: Any) -> None:
    """A disjunct's rows move to its disjunction, while its indicator stays."""
    follower = follower_around(relaxed)
    for block in relaxed.values():
        disjunct = getattr(block, "src_disjunct", None)
        if disjunct is not None and follower_around(disjunct) is not follower:
            raise ModelError(
                f"the disjunct {disjunct.name!r} belongs to {level_name(follower_around(disjunct))}, but its "
                f"disjunction to {level_name(follower)}; declare both on the level that chooses among the disjuncts"
            )

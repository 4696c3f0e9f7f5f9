"""The active variables, rows and objectives of a model, as Pyomo's own solvers find them, each with its level."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from pyomo.core import Block, Constraint, Objective, Suffix, Var
from pyomo.core.base.component import ActiveComponent

from ..errors import ModelError
from ..linear import LEADER
from .columns import Columns, Names
from .duals import is_dual, priced_constraints
from .guard import Guard
from .levels import FollowerData, follower_around, level_name
from .ownership import Ownership

_FOLLOWERS_BETWEEN_CHECKS = 512
_CURES = {
    "Arc": "apply the transformation 'network.expand_arcs'",
    "Complementarity": "apply the transformations 'mpec.simple_disjunction' and 'gdp.bigm'",
    "Disjunct": "apply the transformation 'gdp.bigm' or 'gdp.hull'",
    "Disjunction": "apply the transformation 'gdp.bigm' or 'gdp.hull'",
    "LogicalConstraint": "apply the transformation 'core.logical_to_linear'",
    "PiecewiseLinearFunction": "apply a transformation such as 'contrib.piecewise.convex_combination'",
    "SOSConstraint": "write it with binary variables; in a Piecewise, choose a pw_repn such as 'INC' or 'CC'",
}


class Contents:
    """Owners are ``LEADER`` or an index into ``followers``. ``doubts`` are worth a warning."""

    def __init__(self, model: Any, checkpoint: Callable[[], None]) -> None:
        self.columns = Columns()
        self.followers: list[FollowerData] = []
        self.rows: list[tuple[Any, str, int]] = []
        self.objectives: dict[int, list[Any]] = {LEADER: []}
        self.duals: list[tuple[Any, Any]] = []  # each variable from `dual_of`, with its constraint
        self.doubts: list[str] = []
        self._model = model
        self._checkpoint = checkpoint
        self._names = Names()
        self._ownership = Ownership(model)
        self._owner_of_block: dict[int, int] = {}
        self._references: deque[tuple[Any, int]] = deque()

        self._collect(model, LEADER)
        self._follow_references()
        self._move_generated_parts()

    def add_stray(self, variable: Any) -> int:
        """Admit a variable that is in use, though declared outside the active blocks."""
        if variable.model() is not self._model.model():
            raise ModelError(f"uses {variable.name!r}, which is not part of this model; declare it in the model")
        if variable.ctype is not Var:
            raise ModelError(
                f"uses {variable.name!r}, a {variable.ctype.__name__}, which nothing ties to the other variables; "
                "discretize the model first, as with the transformation 'dae.finite_difference'"
            )
        if is_dual(component := variable.parent_component()):
            self.duals += [pair for pair in priced_constraints(component) if pair[0] is variable]
        follower = self._ownership.follower_of(variable)
        if follower is not None and id(follower) not in self._owner_of_block:
            raise ModelError(
                f"uses {variable.name!r}, but its follower {follower.name!r} is not active, so nobody chooses it; "
                "fix the variable, drop the term or activate the follower"
            )
        return self.columns.add(variable, variable.name, self._owner_of_block.get(id(follower), LEADER))

    def _collect(self, block: Any, owner: int) -> None:
        self._owner_of_block[id(block)] = owner
        for component in block.component_map().values():
            kind = component.ctype
            if not component.active:
                continue
            if kind in (Var, Constraint, Objective, Block) and _is_reference(component):
                if kind is not Var:  # A variable counts once it is used, under whatever name.
                    self._references.append((component, owner))
            elif kind is Var:
                self.duals += priced_constraints(component) if is_dual(component) else []
                for variable, name in self._members(component):
                    if not variable.fixed:
                        self.columns.add(variable, name, owner)
            elif kind is Constraint:
                _check_not_compiled(component, owner)
                self.rows += [(row, name, owner) for row, name in self._members(component) if row.active]
            elif kind is Objective:
                self.objectives[owner] += [objective for objective in component.values() if objective.active]
            elif kind is Block:
                for member in component.values():
                    if member.active:
                        self._enter(member, owner)
            else:
                _check_harmless(component)

    def _members(self, component: Any) -> Iterator[tuple[Any, str]]:
        return zip(component.values(), self._names.of(component), strict=True)

    def _enter(self, block: Any, owner: int) -> None:
        if id(block) in self._owner_of_block:
            return
        _check_no_complementarity(block)
        if isinstance(block, FollowerData):
            if owner != LEADER:
                raise ModelError(
                    f"the follower {block.name!r} is nested in the follower {self.followers[owner].name!r}, which "
                    "makes three levels; declare it beside that follower, or make it a plain Block"
                )
            owner = len(self.followers)
            self.followers.append(block)
            self.objectives[owner] = []
            if len(self.followers) % _FOLLOWERS_BETWEEN_CHECKS == 0:
                self._checkpoint()
        self._collect(block, owner)

    def _follow_references(self) -> None:
        """A Reference keeps alive what is declared in a deactivated block. Otherwise it is only a second name."""
        members = []
        while self._references:
            reference, owner = self._references.popleft()
            for member in reference.values():
                if member.active:
                    members.append((reference, member, owner))
                    if reference.ctype is Block:
                        self._enter_by_reference(reference, member, owner)

        revived: set[tuple[int, int]] = set()
        for reference, member, owner in members:
            declared_in = member if reference.ctype is Block else member.parent_block()
            if id(declared_in) in self._owner_of_block and member.parent_component().active:
                if owner not in (LEADER, self._owner_of_block[id(declared_in)]):
                    self._doubt_reference(reference, member)
            elif (id(member), owner) not in revived:
                revived.add((id(member), owner))
                self._revive(reference, member, owner)

    def _enter_by_reference(self, reference: Any, block: Any, owner: int) -> None:
        if id(block) in self._owner_of_block:
            return
        if block.model() is not self._model.model():
            raise ModelError(f"{reference.name!r} refers to a block of another model; add a clone of that block")
        if follower_around(block.parent_block()) is not follower_around(reference):
            raise _two_levels(reference, block)
        self._enter(block, owner)

    def _revive(self, reference: Any, member: Any, owner: int) -> None:
        """It is active nowhere else, so it goes with the Reference, unless it is declared in another follower."""
        declarer = follower_around(member)
        if declarer is not None and declarer is not follower_around(reference):
            raise _two_levels(reference, member)
        if reference.ctype is Objective:
            self.objectives[owner].append(member)
        elif reference.ctype is Constraint:
            self.rows.append((member, member.name, owner))

    def _doubt_reference(self, reference: Any, member: Any) -> None:
        if not self.doubts:
            self.doubts.append(
                f"{member.name!r} belongs to {level_name(follower_around(member))}, where it is declared, although "
                f"{reference.name!r} refers to it; if {level_name(follower_around(reference))} is to heed it, "
                "declare it inside that block"
            )

    def _move_generated_parts(self) -> None:
        origins, columns = self._ownership.origins, self.columns
        if not origins:
            return
        for column, variable in enumerate(columns.variables):
            if id(variable) in origins:
                columns.owners[column] = self._owner_of_generated(variable)
        self.rows = [
            (row, name, self._owner_of_generated(row) if id(row) in origins else owner)
            for row, name, owner in self.rows
        ]

    def _owner_of_generated(self, part: Any) -> int:
        follower = self._ownership.follower_of(part)
        if follower is not None and id(follower) not in self._owner_of_block:
            raise ModelError(
                f"{part.name!r} stands for a variable of the follower {follower.name!r}, which is not active; "
                "deactivate a follower, and the rules that use it, before you transform the model"
            )
        return self._owner_of_block.get(id(follower), LEADER)


def _is_reference(component: Any) -> bool:
    return component.is_reference() and hasattr(component, "referent")  # A MatrixConstraint also claims to be one.


def _two_levels(reference: Any, member: Any) -> ModelError:
    return ModelError(
        f"{member.name!r} is declared in a deactivated block of {level_name(follower_around(member))}, but "
        f"{level_name(follower_around(reference))} keeps it active through {reference.name!r}; "
        "declare it on the level that it belongs to, or deactivate it as well"
    )


def _check_harmless(component: Any) -> None:
    """Refuse a component of an unfamiliar type that it would be wrong to ignore."""
    if component.ctype is Suffix:
        if component.local_name == "sosno" and component.export_enabled() and len(component):
            raise _unsupported(component, "SOSConstraint")
        return
    restricts = isinstance(component, ActiveComponent) and not isinstance(component, Guard)
    if restricts and (not component.is_indexed() or any(member.active for member in component.values())):
        raise _unsupported(component, component.ctype.__name__)


def _check_no_complementarity(block: Any) -> None:
    """Pyomo's standard form of a Complementarity is a plain block, with the condition as a mark on its row."""
    row = block.component("c")
    if row is not None and row.active and {"_complementarity", "_complementarity_type"} & vars(row).keys():
        raise _unsupported(block, "Complementarity")


def _check_not_compiled(rows: Any, owner: int) -> None:
    if owner == LEADER and type(rows).__module__ == "pyomo.repn.beta.matrix":
        raise ModelError(
            f"{rows.name!r} is a compiled matrix, which no longer says whose each row is; "
            "leave out compile_block_linear_constraints"
        )


def _unsupported(component: Any, kind: str) -> ModelError:
    cure = _CURES.get(kind, "write it as linear constraints, or apply the Pyomo transformation that does")
    return ModelError(f"{component.name!r} is of type {kind}, which is not supported; {cure}")

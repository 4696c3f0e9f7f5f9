"""The one-level relaxation of a bilevel model."""

from __future__ import annotations

from typing import Any

from pyomo.core import Block, Objective, Var
from pyomo.core.base.block import BlockData, IndexedBlock, ScalarBlock

from ..problem import Problem
from .build import to_pyomo
from .duals import forget_constraint
from .follower import Follower
from .guard import GUARD_NAME
from .levels import FollowerData
from .reader import require_concrete


def high_point_relaxation(model: Any) -> Any:
    """A copy of ``model`` in which the leader also chooses the followers' variables, for any ordinary solver.

    The followers become plain blocks of the same names, with their objectives deactivated. The optimum of the copy
    bounds the bilevel optimum, but the followers need not go along with its plan. A variable from `dual_of` becomes
    an ordinary one, which only its own bounds hold. A `Problem` is accepted too.
    """
    if isinstance(model, Problem):
        relaxed = to_pyomo(model)
    else:
        require_concrete(model)
        relaxed = model.clone()
    for block in list(relaxed.block_data_objects()):
        if block.component(GUARD_NAME) is not None:
            block.del_component(GUARD_NAME)
        if isinstance(block, FollowerData):
            for objective in block.component_data_objects(Objective):
                objective.deactivate()
            block.__class__ = ScalarBlock if isinstance(block, Follower) else BlockData
    for component in relaxed.component_objects(Block):
        if isinstance(component, Follower):
            component.__class__ = IndexedBlock
    for variable in relaxed.component_objects(Var):
        forget_constraint(variable)
    return relaxed

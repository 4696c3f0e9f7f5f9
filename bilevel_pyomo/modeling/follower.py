"""The block that holds a follower's problem, and the guard that keeps ordinary solvers away from it."""

from __future__ import annotations

from typing import Any, NoReturn

from pyomo.core.base.block import BlockData, CustomBlock, ScalarCustomBlockMixin
from pyomo.core.base.component import ActiveComponent, ModelComponentFactory
from pyomo.core.base.sos import SOSConstraint

from ..errors import ModelError

GUARD_NAME = "_needs_bilevel_solver"


class FollowerData(BlockData):
    """One follower: a scalar `Follower`, or one member of an indexed one."""


@ModelComponentFactory.register("A follower's problem in a bilevel model.")
class Follower(CustomBlock):
    """A Block, scalar or indexed, that solves its own problem once the leader has decided.

    The variables, constraints and the one objective declared inside it, at any depth, are that follower's.
    Everything else in the model is the leader's.
    """

    # The ctype stays Block: Pyomo's HiGHS interfaces skip blocks of any other ctype without a word.
    _default_ctype = None
    _ComponentDataClass = FollowerData

    def construct(self, data: Any = None) -> None:
        super().construct(data)
        # The guard sits beside the follower, so that any solver can still answer for one follower alone.
        parent = self.parent_block()
        for host in self.values() if parent is None else [parent]:
            if host.component(GUARD_NAME) is None:
                host.add_component(GUARD_NAME, Guard())


class IndexedFollower(Follower):
    pass


class ScalarFollower(ScalarCustomBlockMixin, FollowerData, Follower):
    pass


Follower._indexed_custom_block = IndexedFollower
Follower._scalar_custom_block = ScalarFollower


class Guard(ActiveComponent):
    """Makes a one-level solver fail on a block with active followers.

    It poses as an SOS constraint. Every solver interface must read or refuse those, while users' own loops over
    constraints, and ``display()``, do not meet it.
    """

    def __init__(self) -> None:
        super().__init__(ctype=SOSConstraint)

    def construct(self, data: Any = None) -> None:
        self._constructed = True

    @property
    def active(self) -> bool:
        host = self.parent_block()
        return host is not None and any(
            isinstance(block, FollowerData) for block in host.block_data_objects(active=True)
        )

    def _refuse(self, *_: Any) -> NoReturn:
        raise ModelError(
            "this model has Follower blocks, which a one-level solver would ignore; use SolverFactory('dirnbhd'), "
            "or solve bilevel_pyomo.high_point_relaxation(model) to let the leader decide everything"
        )

    get_items = get_variables = num_variables = _refuse
    level = variables = property(_refuse)

    def _pprint(self) -> tuple[Any, ...]:
        return [("Active", self.active)], (), None, None

"""The block that holds a follower's problem."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import CustomBlock, ScalarCustomBlockMixin
from pyomo.core.base.component import ModelComponentFactory

from .adapters import adapt_pyomo
from .guard import GUARD_NAME, Guard
from .levels import FollowerData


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
                adapt_pyomo()


class IndexedFollower(Follower):
    pass


class ScalarFollower(ScalarCustomBlockMixin, FollowerData, Follower):
    pass


Follower._indexed_custom_block = IndexedFollower
Follower._scalar_custom_block = ScalarFollower

# Now for models that are unpickled, and again with each new model, for the parts of Pyomo that were imported since.
adapt_pyomo()

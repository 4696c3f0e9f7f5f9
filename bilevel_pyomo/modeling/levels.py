"""Which level of a model a component is declared on."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import BlockData


class FollowerData(BlockData):
    """One follower: a scalar `Follower`, or one member of an indexed one."""


def follower_around(component: Any) -> FollowerData | None:
    """The follower that is or holds ``component``; ``None`` stands for the leader."""
    while component is not None and not isinstance(component, FollowerData):
        component = component.parent_block()
    return component


def level_name(follower: FollowerData | None) -> str:
    return "the leader" if follower is None else f"the follower {follower.name!r}"


def root_of(block: Any) -> Any:
    while block.parent_block() is not None:
        block = block.parent_block()
    return block


def holds_followers(block: Any) -> bool:
    """Whether there is an active follower below ``block``. One follower alone is a model of one level."""
    return isinstance(block, BlockData) and any(
        isinstance(inner, FollowerData) and inner is not block for inner in block.block_data_objects(active=True)
    )

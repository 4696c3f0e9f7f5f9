"""The component that keeps one-level solvers away from a model with followers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.global_set import UnindexedComponent_set
from pyomo.core.base.sos import SOSConstraint

from ..errors import ModelError
from .levels import FollowerData

GUARD_NAME = "_needs_bilevel_solver"


def refuse_one_level_solver(*_: Any) -> NoReturn:
    raise ModelError(
        "this model has Follower blocks, which a one-level solver would ignore; use SolverFactory('dirnbhd'), "
        "or solve bilevel_pyomo.high_point_relaxation(model) to let the leader decide everything"
    )


class Guard(ActiveComponent):
    """Makes a one-level solver fail on a block with active followers.

    It poses as a scalar SOS constraint. Every solver interface must read or refuse those, while users' own loops over
    constraints, and ``display()``, do not meet it.
    """

    is_lifted = False

    def __init__(self) -> None:
        super().__init__(ctype=SOSConstraint)

    def construct(self, data: Any = None) -> None:
        self._constructed = True

    @property
    def active(self) -> bool:
        host = self.parent_block()
        if host is None or self.is_lifted:
            return False
        return any(isinstance(block, FollowerData) for block in host.block_data_objects(active=True))

    get_items = get_variables = num_variables = refuse_one_level_solver
    level = variables = property(refuse_one_level_solver)

    # A loop over all components takes each for a container. A scalar one holds itself, under the index None.

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[None]:
        return self.keys()

    def __getitem__(self, index: Any) -> Guard:
        if index is not None:
            raise KeyError(f"{self.name!r} is not indexed")
        return self

    def keys(self, *_: Any, **__: Any) -> Iterator[None]:
        return iter([None])

    def values(self, *_: Any, **__: Any) -> Iterator[Guard]:
        return iter([self])

    def items(self, *_: Any, **__: Any) -> Iterator[tuple[None, Guard]]:
        return iter([(None, self)])

    def index(self) -> None:
        return None

    def index_set(self) -> Any:
        return UnindexedComponent_set

    def dim(self) -> int:
        return 0

    def _pprint(self) -> tuple[Any, ...]:
        return [("Active", self.active)], (), None, None


@contextmanager
def guards_lifted(model: Any) -> Iterator[None]:
    """For tools that stop at any SOS constraint, though they do no harm to a bilevel model."""
    guards = [found for found in model.component_objects(SOSConstraint, active=True) if isinstance(found, Guard)]
    for guard in guards:
        guard.is_lifted = True
    try:
        yield
    finally:
        for guard in guards:
            guard.is_lifted = False

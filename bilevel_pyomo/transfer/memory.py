"""How the memory limit is divided."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_CONCURRENT_LISTINGS = 8

_reservations: list[int] = []
_released = threading.Condition()


@dataclass(frozen=True)
class Memory:
    """Bytes for one region's listing or search, for what one region keeps, and for the selection."""

    listing: int
    kept: int
    selection: int

    @staticmethod
    def of(megabytes: float, regions: int) -> Memory:
        total = int(min(megabytes, 1e12) * 1e6)
        # What regions keep is held twice while selecting, and listing never overlaps with selecting.
        return Memory(total // 2 // min(regions, _CONCURRENT_LISTINGS), total // 4 // regions, total // 2)

    @property
    def tables(self) -> int:
        """Bytes for the tables over sums that are filled at one time."""
        return self.selection


@contextmanager
def reserved(size: int, total: int) -> Iterator[None]:
    """Wait until the tables of the other threads leave room for one of this size."""
    with _released:
        _released.wait_for(lambda: not _reservations or sum(_reservations) + size <= total)
        _reservations.append(size)
    try:
        yield
    finally:
        with _released:
            _reservations.remove(size)
            _released.notify_all()

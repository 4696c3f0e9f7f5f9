"""How the memory limit is divided."""

from __future__ import annotations

from dataclasses import dataclass

_CONCURRENT_LISTINGS = 8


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

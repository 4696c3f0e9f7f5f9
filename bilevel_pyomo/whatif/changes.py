"""How one region's part of a plan changes, in the decimals that users wrote."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..problem import Floats, Region
from ..solution import RegionResult


@dataclass(frozen=True)
class RegionChange:
    """A region's part in two plans. ``measures`` has the change of each count that differs, by name."""

    before: RegionResult
    after: RegionResult
    measures: dict[str, int]

    @classmethod
    def of(cls, region: Region, before: RegionResult, after: RegionResult) -> RegionChange:
        counts = zip(region.measures, before.program, after.program, strict=True)
        return cls(before, after, {name: new - old for name, old, new in counts if new != old})

    @property
    def name(self) -> str:
        return self.before.name

    @property
    def transfer(self) -> tuple[float, ...]:
        return tuple(map(minus, self.after.transfer, self.before.transfer))

    @property
    def region_value(self) -> float:
        return minus(self.after.region_value, self.before.region_value)

    @property
    def center_value(self) -> float:
        return minus(self.after.center_value, self.before.center_value)


def valued(region: Region, result: RegionResult) -> RegionResult:
    """A result that was found under other values, with the region's own."""
    own_value = float(exact_product(region.region_value, result.program))
    return RegionResult(result.name, result.transfer, result.program, own_value, result.center_value)


def exact(number: float) -> Any:
    """The decimal that a float stands for, as a fraction; an infinity stays as it is."""
    return Fraction(repr(float(number))) if math.isfinite(number) else float(number)


def exact_product(weights: Floats, amounts: Iterable[float]) -> Fraction:
    pairs = zip(weights.tolist(), amounts, strict=True)
    return sum((exact(weight) * exact(amount) for weight, amount in pairs if weight and amount), Fraction(0))


def minus(left: float, right: float) -> float:
    return float(exact(left) - exact(right))

"""What an engine is asked, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ...runtime.highs import Verdict
from ..matrix import Floats


class Request(NamedTuple):
    """``is_careful`` takes another path, with tighter tolerances. ``on_bound`` hears of the bound now and then."""

    rel_gap: float = 0.0
    abs_gap: float = 0.0
    is_careful: bool = False
    on_bound: Callable[[float], None] | None = None


class Outcome(NamedTuple):
    """The best point, if there is one, and a bound on the cost. A run that was stopped has an unknown verdict."""

    verdict: Verdict
    point: Floats | None = None
    bound: float = -math.inf

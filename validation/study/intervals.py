"""Student's confidence interval for a mean."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from statistics import fmean, stdev

import numpy as np

CONFIDENCE = 0.95


def mean_interval(samples: Sequence[float]) -> tuple[float, float]:
    """For two or more independent samples."""
    if not all(map(math.isfinite, samples)):
        return -math.inf, math.inf
    margin = student_quantile(len(samples) - 1) * stdev(samples) / math.sqrt(len(samples))
    return fmean(samples) - margin, fmean(samples) + margin


@functools.cache
def student_quantile(freedom: int) -> float:
    """The t with P(|T| <= t) = `CONFIDENCE`.

    With t = sqrt(freedom) tan(angle), the angle's density is proportional to cos(angle) ** (freedom - 1).
    """
    edges = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(freedom)), 20_001)  # Beyond that the density vanishes.
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(CONFIDENCE * mass[-1], mass, edges[1:]))

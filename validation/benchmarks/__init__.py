"""One benchmark for each published figure. Each checks its answers and returns a Markdown table."""

from __future__ import annotations

from collections.abc import Callable

from . import accuracy, cluster, judge, models, policy, published, real_size, rivals, speed
from .harness import Settings

BENCHMARKS: dict[str, Callable[[Settings], str]] = {
    "judge": judge.known_optima,
    "sweep": published.sweep_speed,
    "local-search": published.local_search,
    "reading": speed.reading,
    "small": accuracy.small,
    "small-exact": accuracy.small_exact,
    "large": accuracy.large,
    "real-size": real_size.against_time,
    "cluster": cluster.against_threads,
    "cities": accuracy.cities,
    "policy": policy.rows_and_frontiers,
    "mknap1": accuracy.mknap1,
    "mmkp": accuracy.mmkp,
    "scaling": speed.scaling,
    "threads": speed.threads,
    "time-limit": speed.time_limit,
    "demo": speed.demo,
    "mibs": rivals.mibs,
    "general": rivals.general,
    "general-hard": rivals.general_hard,
    "models": models.families,
    "knockout": models.knockouts,
    "model-files": models.files,
}

__all__ = ["BENCHMARKS", "Settings"]

"""The judge itself against published and independently computed values."""

from __future__ import annotations

from ..check import WrongSolution
from ..optimum import Optimum, bilevel_optimum
from ..ray import ray_optimum
from .harness import TIE_BREAKS, Settings, all_of, report, same
from .instances import knapsacks, known_instances

_RAY_STRIDE = 4  # The exact staircases of one instance take many seconds.


def known_optima(settings: Settings) -> str:
    """The validation's exact solvers reproduce the known optima of `small` and `mknap1`."""
    folder, limit = settings.folder("small"), settings.seconds(3)
    on_ray = [
        _reproduces(problem.name, ray_optimum(problem), values["ray_optimum"])
        for problem, values in settings.some(known_instances(folder, "ray_optimum")[::_RAY_STRIDE])
    ]
    figures = [all_of("small, a sample: best on the ray", on_ray)]
    for tie_break in TIE_BREAKS:
        single, several = [], []
        for problem, values in settings.some(known_instances(folder, tie_break)):
            if len(problem.budget) == 1:
                single.append(_reproduces(problem.name, bilevel_optimum(problem, tie_break), values[tie_break]))
            else:
                several.append(_reproduces(problem.name, bilevel_optimum(problem, tie_break, limit), values[tie_break]))
        figures += [
            all_of(f"small, one resource: {tie_break} optimum", single),
            all_of(f"small, several resources: {tie_break} optimum in {limit:g} s", several),
        ]
    published = [
        _reproduces(problem.name, bilevel_optimum(problem), optimum)
        for problem, optimum in settings.some(knapsacks(settings.folder("orlib") / "mknap1.txt"))
    ]
    return report([*figures, all_of("mknap1: optimum", published)])


def _reproduces(name: str, found: Optimum, known: float) -> bool:
    """Whether the value is proved. One that contradicts the known value is a fault, proved or not."""
    if found.proved:
        holds = same(found.objective, known)
    else:
        holds = found.bound is not None and found.bound >= known and (found.objective or 0) <= known
    if not holds:
        raise WrongSolution(f"{name}: the validation finds {found}, but the known value is {known:g}")
    return found.proved

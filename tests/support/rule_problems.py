"""Tiny problems with a random mix of the rules that tables carry."""

import numpy as np

from validation.generators import tiny_with_features


def tiny_with_rules(seed):
    problem, random = tiny_with_features(seed), np.random.default_rng([seed, 1])
    regions = [_with_rules(region, random) for region in problem.regions]
    groups = sorted({region.group for region in regions} - {""})
    return problem.replace(
        regions=regions,
        step=random.choice([0, 0, 0.3, 0.5, 1, 1.5, 2], len(problem.resources)),
        group_caps={group: random.choice([np.inf, 2.5, 4, 7], len(problem.resources)) for group in groups},
    )


def _with_rules(region, random):
    names = region.measures
    others = [[other for other in names if other != name] for name in names]
    return region.replace(
        min_count=np.maximum(region.min_count, 0) * (random.random() < 0.3),
        one_of=random.choice(["", "a", "a", "b"], len(names)),
        requires=[random.choice(choices) if choices and random.random() < 0.25 else None for choices in others],
        group=random.choice(["", "coast", "coast", "hills"]),
        population=20,
        cap_per_head=random.choice([np.inf, 0.35]),
    )

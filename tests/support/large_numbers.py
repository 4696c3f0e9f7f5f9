"""Tiny problems in huge numbers. Run as a script, it prints what every method makes of them."""

import sys

import numpy as np

from bilevel_pyomo import Problem, Region, evaluate, solve

# The greatest budget in steps, and the steps to one unit: from a town in cents to the stated limit.
MAGNITUDES = [(10**8, 100), (10**10, 100), (10**12, 100), (10**13, 100), (10**15 - 1, 1)]


def in_large_numbers(seed):
    """Uses lie within a step of simple shares of the budget, so that breakpoints all but coincide."""
    random = np.random.default_rng(seed)
    most, steps = MAGNITUDES[seed % len(MAGNITUDES)]
    resources = 1 + seed // 10 % 2
    budget = random.integers(most // 2, most, resources, dtype=np.int64)

    def shares(low, high, count=1):
        amounts = budget[:, None] // 12 * random.integers(low, high + 1, (resources, count))
        return np.maximum(amounts + random.integers(-1, 2, amounts.shape), 0) / steps

    def values():
        return random.integers(1, 4, 4, dtype=np.int64) * (most // 100 if seed % 2 else 5) + random.integers(0, 2, 4)

    regions = [
        Region(
            shares(1, 4, 4),
            values(),
            values(),
            own=shares(0, 1)[:, 0],
            max_count=[1, 1, 1, 2],
            floor=shares(0, 2)[:, 0] * (random.random() < 0.3),
            cap=shares(5, 9)[:, 0] if random.random() < 0.6 else None,
        )
        for _ in range(2)
    ]
    return Problem(budget / steps, regions)


def all_results(seeds):
    from bilevel_pyomo.transfer import menus

    listing = menus.LISTING_WORK_EACH
    for seed in range(seeds):
        problem = in_large_numbers(seed)
        options = {"tie_break": ["optimistic", "pessimistic"][seed // 2 % 2], "threads": 1}
        published = solve(problem, method="paper", **options)
        listed = solve(problem, **options)
        menus.LISTING_WORK_EACH = (0, 0)
        searched = solve(problem, **options)
        menus.LISTING_WORK_EACH = listing
        again = evaluate(problem, [region.transfer for region in listed.regions], **options)
        sweeps = [region.sweep for region in published.regions]
        yield repr((seed, published.claimed, sweeps, listed.objective, searched.objective, again.objective))


def default_to_32_bits():
    """As numpy 1 does on Windows, with Python integers that fit."""

    def narrowing(make, plain_arguments):
        def narrowed(*arguments, **keywords):
            made = make(*arguments, **keywords)
            ours = sys._getframe(1).f_globals["__name__"].startswith("bilevel_pyomo")
            if ours and len(arguments) <= plain_arguments and "dtype" not in keywords and is_plain(arguments):
                fits = made.dtype == np.int64 and np.abs(made).max(initial=0) < 2**31
                return made.astype(np.int32) if fits else made
            return made

        return narrowed

    def is_plain(value):
        return all(map(is_plain, value)) if isinstance(value, list | tuple) else type(value) is int

    for name, plain_arguments in {"array": 1, "asarray": 1, "cumsum": 1, "arange": 3, "full": 2}.items():
        setattr(np, name, narrowing(getattr(np, name), plain_arguments))


if __name__ == "__main__":
    from bilevel_pyomo.transfer.selection import local_search

    # Uncompiled, the local search would take minutes over its full work.
    full = local_search._iterate
    local_search._iterate = lambda *given: full(*given[:3], min(given[3], 20_000), *given[4:])
    default_to_32_bits()
    print("\n".join(all_results(int(sys.argv[1]))))

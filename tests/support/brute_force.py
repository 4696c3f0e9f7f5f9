"""The bilevel optimum of a tiny problem, straight from the definition, in fractions.

It uses neither the integer scaling nor the argument that least transfers suffice: it tries every admissible transfer
where they are whole or in steps, and otherwise every breakpoint, both ends, and a point between each two.
"""

import math
import operator
from fractions import Fraction
from itertools import pairwise, product


def meant(number):
    """The decimal or simple fraction behind a float; infinities stay."""
    if math.isfinite(number) and abs(number) > 1000:
        return Fraction(f"{number:.15g}")
    return Fraction(float(number)).limit_denominator(10**6) if math.isfinite(number) else float(number)


def exact(numbers):
    return [meant(number) for number in numbers]


def dot(left, right):
    return sum(map(operator.mul, left, right))


def brute_force_optimum(problem, tie_break="optimistic"):
    """The center's best value, or None if no transfers leave every region a program."""
    budgets = exact(problem.budget) + [meant(shared.amount) for shared in problem.shared_budgets]
    totals = [(meant(problem.constant), (0,) * len(budgets))]
    for position, region in enumerate(problem.regions):
        weights = [exact(shared.weights[position]) for shared in problem.shared_budgets]
        offers = unbeaten(
            (value, (*transfer, *(dot(row, transfer) for row in weights)))
            for value, transfer in _outcomes(region, largest_transfer(problem, position), tie_break, problem.step)
        )
        totals = unbeaten(
            (so_far + value, tuple(map(operator.add, spent, spending)))
            for so_far, spent in totals
            for value, spending in offers
        )
    values = [value for value, spent in totals if all(map(operator.le, spent, budgets))]
    return float(max(values)) if values else None


def next_better_transfer(region, result, limit, steps, tie_break):
    """The first transfer from the result's up to ``limit``, in the order of words, that serves the center better."""
    worth = dot(exact(region.center_value), result.program) - dot(exact(region.transfer_cost), exact(result.transfer))
    outcomes = _outcomes(region.replace(floor=result.transfer), exact(limit), tie_break, steps)
    return min((transfer for value, transfer in outcomes if value > worth), default=None)


def all_programs(region, transfer):
    """Each program that meets the region's rows under a transfer (in fractions), with its need of each resource."""
    uses, own = [exact(row) for row in region.uses], exact(region.own)
    rules = [(exact(row.coefficients), meant(row.lower), meant(row.upper)) for row in region.private_rows]
    lower = [math.ceil(count) for count in exact(region.min_count)]
    upper = exact(region.max_count)
    for row, has, gets in zip(uses, own, transfer, strict=True):
        if min(row, default=0) >= 0 and gets < math.inf:
            spare = has + gets - dot(row, lower)
            upper = [min(top, low + spare / a) if a else top for a, low, top in zip(row, lower, upper, strict=True)]
    for program in product(*(range(low, math.floor(top) + 1) for low, top in zip(lower, upper, strict=True))):
        if not _keeps_rules(region, program):
            continue
        need = [dot(row, program) - has for row, has in zip(uses, own, strict=True)]
        if all(map(operator.le, need, transfer)) and all(low <= dot(row, program) <= top for row, low, top in rules):
            yield program, need


def _keeps_rules(region, program):
    funded = [j for j, count in enumerate(program) if count > 0]
    labels = [region.one_of[j] for j in funded if region.one_of[j]]
    needed = {region.requires[j] for j in funded} - {""}
    return len(set(labels)) == len(labels) and needed <= {region.measures[j] for j in funded}


def largest_transfer(problem, position):
    others = [exact(region.floor) for k, region in enumerate(problem.regions) if k != position]
    caps = exact(problem.regions[position].cap)
    return [min(caps[k], amount - sum(floor[k] for floor in others)) for k, amount in enumerate(exact(problem.budget))]


def _outcomes(region, largest, tie_break, steps):
    """The center's net value and the transfer, for each transfer tried."""
    sign = {"optimistic": 1, "pessimistic": -1}[tie_break]
    own_values, center_values, costs = map(exact, (region.region_value, region.center_value, region.transfer_cost))
    ranked = sorted(
        (dot(own_values, program), sign * dot(center_values, program), need)
        for program, need in all_programs(region, largest)
    )
    axes = []
    for k, levels in enumerate(transfer_levels(region, [need for _, _, need in ranked], largest, steps)):
        needs = [need[k] for _, _, need in ranked]
        # Bit p says that the level affords the program of rank p.
        axes.append([(level, sum(1 << p for p, need in enumerate(needs) if need <= level)) for level in levels])
    for point in product(*axes):
        affordable = (1 << len(ranked)) - 1
        for _, programs in point:
            affordable &= programs
        if affordable:
            transfer = [level for level, _ in point]
            yield sign * ranked[affordable.bit_length() - 1][1] - dot(costs, transfer), transfer


def transfer_levels(region, program_needs, largest, steps):
    """For each resource, the amounts to try."""
    for k, (floor, top) in enumerate(zip(exact(region.floor), largest, strict=True)):
        needs, whole = [need[k] for need in program_needs], region.integer_transfer[k]
        if step := meant(steps[k]):
            last = top if top < math.inf else max([floor, *needs]) + step.numerator
            levels = [n * step for n in range(math.ceil(floor / step), math.floor(last / step) + 1)]
            yield [level for level in levels if level.denominator == 1 or not whole]
        else:
            yield _levels(needs, floor, top, whole)


def _levels(needs, floor, top, whole):
    if top == math.inf:
        top = max([floor, *needs]) + 1
    if whole and top - floor <= 100:
        return range(math.ceil(floor), math.floor(top) + 1)
    marks = sorted({level for level in (floor, top, *needs) if floor <= level <= top})
    levels = marks + [(low + high) / 2 for low, high in pairwise(marks)]
    return [level for level in set(map(math.ceil, levels)) if level <= top] if whole else levels


def unbeaten(offers):
    """Drop an offer when another is worth as much to the center and spends no more of any budget."""
    kept = []
    for value, spending in sorted(offers, key=lambda offer: (-offer[0], offer[1])):
        if not any(all(map(operator.le, other, spending)) for _, other in reversed(kept)):
            kept.append((value, spending))
    return kept

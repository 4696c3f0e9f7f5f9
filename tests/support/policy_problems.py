"""Tiny problems with rows of the center, and their optimum straight from the definition, in fractions."""

import math
import operator
from itertools import product

import numpy as np
from brute_force import all_programs, dot, exact, largest_transfer, meant, transfer_levels, unbeaten
from rule_problems import tiny_with_rules

from bilevel_pyomo import CenterRow, Problem, Region, solve
from validation.generators import tiny_with_features


def tiny_with_rows(seed):
    """Ties abound. The rows' limits lie near what another center's plan gives, so most of them bind and can be met."""
    random = np.random.default_rng([seed, 2])
    problem = (tiny_with_features, tiny_with_rules, tied, tied)[seed % 4](seed)
    others = [region.replace(center_value=random.integers(-2, 6, len(region.measures))) for region in problem.regions]
    plan = {result.name: result for result in solve(problem.replace(regions=others)).regions}
    rows = [_row(problem, plan, random) for _ in range(random.choice([1, 1, 2, 3]))]
    return problem.replace(center_rows=rows)


def tied(seed, regions=3, measures=4):
    random = np.random.default_rng(seed)
    resources = int(random.integers(1, 3))
    made = [
        Region(
            random.integers(0, 4, (resources, measures)),
            random.integers(0, 3, measures),
            random.integers(-1, 6, measures),
            max_count=random.choice([1, 1, 2], measures),
            population=random.choice([1, 2, 3, 7]),
        )
        for _ in range(regions)
    ]
    return Problem(random.integers(regions, regions * measures + 3, resources), made)


def _row(problem, plan, random):
    members = problem.regions if random.random() < 0.6 else [problem.regions[random.integers(len(problem.regions))]]
    kind, unit = random.choice(["counts", "signed", "region_value", "center_value"]), random.choice([1, 1, 0.1])
    coefficients = {
        region.name: getattr(region, kind)
        if "value" in kind
        else unit * random.integers(-2 * (kind == "signed"), 3, len(region.measures))
        for region in members
    }
    side = random.choice(["lower", "upper", "both"], p=[0.45, 0.4, 0.15])
    transfers = {}
    if side != "both" and random.random() < 0.25:
        sign = 1 if side == "upper" else -1
        transfers = {region.name: sign * random.choice([0, 0.5, 1], len(problem.resources)) for region in members}
    now = sum(weights @ plan[name].program for name, weights in coefficients.items() if plan)
    now += sum(weights @ plan[name].transfer for name, weights in transfers.items() if plan)
    limit = round(now + {"lower": 1, "upper": -1, "both": 1}[side] * unit * random.choice([-1, -0.5, 0, 0, 0, 1]), 2)
    ends = {"lower": limit, "upper": limit + unit * random.integers(2)} if side == "both" else {side: limit}
    return CenterRow(coefficients, **ends, transfers=transfers)


def optimum_with_rows(problem, tie_break="optimistic", split=None):
    """The center's best value, or None. With a ``split``, only those transfers are tried."""
    sides = [
        (row, sign, meant(limit))
        for row in problem.center_rows
        for sign, limit in ((1, row.upper), (-1, -row.lower))
        if limit < math.inf
    ]
    limits = exact(problem.budget) + [meant(shared.amount) for shared in problem.shared_budgets]
    limits += [limit for _, _, limit in sides]
    totals = [(meant(problem.constant), (0,) * len(limits))]
    offers = [unbeaten(set(_offers(problem, i, sides, tie_break, split))) for i in range(len(problem.regions))]
    for position, menu in enumerate(offers):
        sums = {(a + b, tuple(map(operator.add, spent, more))) for (a, spent), (b, more) in product(totals, menu)}
        totals = unbeaten(sums) if position < len(offers) - 1 else sums
    values = [value for value, spent in totals if all(map(operator.le, spent, limits))]
    return float(max(values)) if values else None


def _offers(problem, position, sides, tie_break, split):
    """For each transfer and each best program, the center's value and the use of all budgets and rows."""
    region, largest = problem.regions[position], largest_transfer(problem, position)
    tables = [exact(region.center_value)]
    tables += [exact(sign * np.array(row.coefficients.get(region.name, []))) for row, sign, _ in sides]
    charges = [[-cost for cost in exact(region.transfer_cost)]]
    charges += [exact(sign * np.array(row.transfers.get(region.name, []))) for row, sign, _ in sides]
    values = exact(region.region_value)
    programs = [
        (dot(values, program), need, [dot(table, program) for table in tables])
        for program, need in all_programs(region, largest)
    ]
    programs.sort(reverse=True)
    levels = transfer_levels(region, [need for _, need, _ in programs], largest, problem.step)
    for transfer in product(*levels) if split is None else [exact(split[position])]:
        best, top = [], None
        for value, need, sums in programs:
            if best and value < top:
                break
            if all(map(operator.le, need, transfer)):
                best, top = [*best, sums], value
        if best and tie_break == "pessimistic":
            welfare, *uses = zip(*best, strict=True)
            best = [[min(welfare), *map(max, uses)]]
        shared = [dot(exact(budget.weights[position]), transfer) for budget in problem.shared_budgets]
        for sums in best:
            welfare, *uses = (total + dot(charge, transfer) for total, charge in zip(sums, charges, strict=True))
            yield welfare, (*transfer, *shared, *uses)

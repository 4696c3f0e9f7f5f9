"""The sweep's records against the paper's definitions, worked out in fractions with brute-force directions."""

import math
from fractions import Fraction
from functools import cache
from itertools import pairwise, product

import pytest
from brute_force import all_programs, dot, exact, meant

from bilevel_pyomo.errors import MethodError
from bilevel_pyomo.transfer.paper.directions import directions
from bilevel_pyomo.transfer.paper.method import local_maxima
from bilevel_pyomo.transfer.solver import solve
from validation.check import check_against, check_solution
from validation.generators import AGREEMENTS, KINDS, generate, ray_loses_half, tiny_with_features
from validation.optimum import bilevel_optimum
from validation.ray import best_selection, exact_staircases, ray_optimum

NEIGHBORHOODS = [(2, "l1"), (3, "l1"), (4, "l1"), (2, "linf"), (3, "linf")]
HAIR = Fraction(1, 10**15)


@cache
def primitive_vectors(size, radius, metric):
    def length(vector):
        return sum(map(abs, vector)) if metric == "l1" else max(map(abs, vector))

    return [s for s in product(range(1 - radius, radius), repeat=size) if math.gcd(*s) == 1 and length(s) < radius]


class RegionOnRay:
    def __init__(self, region, budget, radius, metric):
        self.region, self.budget, self.values = region, exact(budget), exact(region.region_value)
        self.uses, self.own = [exact(row) for row in region.uses], exact(region.own)
        self.rules = [(exact(row.coefficients), meant(row.lower), meant(row.upper)) for row in region.private_rows]
        self.improving = [s for s in primitive_vectors(len(self.values), radius, metric) if dot(self.values, s) > 0]
        funded = [k for k, amount in enumerate(self.budget) if amount]
        self.first_t = max([0, *(meant(region.floor[k]) / self.budget[k] for k in funded)])
        self.last_t = min([1, *(meant(region.cap[k]) / self.budget[k] for k in funded)])

    def fits(self, program, t):
        counts = zip(self.region.min_count, program, self.region.max_count, strict=True)
        rows = zip(self.uses, self.own, self.budget, strict=True)
        return (
            all(low <= count <= high for low, count, high in counts)
            and all(dot(row, program) <= own + t * amount for row, own, amount in rows)
            and all(low <= dot(row, program) <= high for row, low, high in self.rules)
        )

    def can_improve(self, program, t):
        return any(self.fits([y + s for y, s in zip(program, step, strict=True)], t) for step in self.improving)

    def most_value(self):
        programs = all_programs(self.region, [self.last_t * amount for amount in self.budget])
        return max((dot(self.values, program) for program, _ in programs), default=None)


def has_a_point_on_the_ray(problem):
    try:
        return ray_optimum(problem).objective is not None
    except MethodError:
        return False


@cache
def problem_for(seed):
    """Generated problems and tiny ones with all features in turn, leaving out those where the method cannot apply."""
    if seed % 4 == 0:
        return generate(2, 4, 1 + seed // 12 % 3, KINDS[seed // 4 % 3], seed=seed, ties=seed % 8 == 0)
    return next(filter(has_a_point_on_the_ray, map(tiny_with_features, range(1000 * seed, 1000 * seed + 1000))))


def swept(seed):
    problem, neighborhood = problem_for(seed), NEIGHBORHOODS[seed % len(NEIGHBORHOODS)]
    for region, records in zip(problem.regions, local_maxima(problem, *neighborhood), strict=True):
        yield RegionOnRay(region, problem.budget, *neighborhood), records


@pytest.mark.parametrize(("radius", "metric"), [*NEIGHBORHOODS, (5, "l1"), (4, "linf")])
@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_directions_are_the_primitive_vectors_inside_the_radius(size, radius, metric):
    assert sorted(map(tuple, directions(size, radius, metric).tolist())) == primitive_vectors(size, radius, metric)


@pytest.mark.parametrize("seed", range(80))
def test_statement_1_at_both_ends_of_each_interval(seed):
    for ray, records in swept(seed):
        for record in records:
            program, low, high = record.program, record.t_low, record.t_high
            assert ray.first_t <= low <= ray.last_t
            assert low == ray.first_t or not ray.fits(program, low - HAIR)
            for inside in (low, 10**9 if high is None else high - HAIR):
                assert ray.fits(program, inside)
                assert not ray.can_improve(program, inside)
            assert high is None or ray.can_improve(program, high)


@pytest.mark.parametrize("seed", range(80))
def test_the_intervals_cover_the_ray_and_theorem_2_bounds_their_number(seed):
    for (ray, records), steps in zip(swept(seed), exact_staircases(problem_for(seed)), strict=True):
        assert records[0].t_low == steps[0].t_low
        assert all(after.t_low <= before.t_high <= ray.last_t for before, after in pairwise(records))
        assert records[-1].t_high is None or records[-1].t_high > ray.last_t
        values = [dot(ray.values, record.program) for record in records]
        assert [record.region_value for record in records] == pytest.approx([float(value) for value in values])
        least_gain = min((dot(ray.values, step) for step in ray.improving), default=1)
        assert all(after - before >= least_gain for before, after in pairwise(values))
        assert len(records) <= 1 + (ray.most_value() - values[0]) / least_gain


@pytest.mark.parametrize("seed", range(80))
def test_the_whole_method_delivers_true_answers_and_claims_what_its_records_hold(seed):
    problem, tie_break = problem_for(seed), ("optimistic", "pessimistic")[seed % 3 == 0]
    solution = solve(problem, method="paper", tie_break=tie_break)
    check_solution(problem, solution)
    check_against(bilevel_optimum(problem, tie_break), solution)
    assert solution.objective <= ray_optimum(problem, tie_break).objective + 1e-9
    chosen = [[region.sweep[region.selected]] for region in solution.regions]
    assert solution.claimed == pytest.approx(best_selection(problem, chosen).objective)


def test_the_local_search_comes_close_to_the_exact_selection():
    gaps = []
    for seed, agreement in enumerate(AGREEMENTS * 2):
        problem = generate(8, 12, 2, agreement=agreement, seed=seed)
        solution = solve(problem, method="paper", verify=False)
        best = best_selection(problem, [region.sweep for region in solution.regions]).objective
        gaps.append(1 - solution.claimed / best)
    assert min(gaps) >= 0
    assert sum(gaps) / len(gaps) <= 0.0005


def test_the_published_method_loses_half_where_the_default_does_not():
    assert solve(ray_loses_half(), method="paper").objective == 1
    assert solve(ray_loses_half()).objective == 2

"""Small linear bilevel problems for the tests: written by hand, drawn at random, and solved by enumeration."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bilevel_pyomo.general.solver import solve_general
from bilevel_pyomo.linear import LEADER, LinearBilevel, LinearObjective
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock

INF = math.inf


def solve(linear, **options):
    return solve_general(linear, Options.of(options), Clock(options.get("time_limit")))


def bilevel(columns, rows, objectives, constant=0.0):
    """``columns``: name -> (owner, lower, upper, integer). ``rows``: (owner, lower, terms, upper).

    ``objectives``: (sense, terms) of the leader, then of each follower. Terms map names to coefficients.
    """
    position = {name: j for j, name in enumerate(columns)}

    def indices(terms):
        return np.array([position[name] for name in terms], dtype=np.int64)

    def objective(sense, terms, constant=0.0):
        return LinearObjective("goal", indices(terms), np.array([*terms.values()], float), constant, sense == "max")

    owner, lower, upper, integer = zip(*columns.values(), strict=True)
    return LinearBilevel(
        column_names=list(columns),
        column_owner=np.array(owner),
        lower=np.array(lower, float),
        upper=np.array(upper, float),
        integer=np.array(integer, bool),
        row_names=[f"row{r}" for r in range(len(rows))],
        row_owner=np.array([row[0] for row in rows], dtype=np.int64),
        row_lower=np.array([row[1] for row in rows], float),
        row_upper=np.array([row[3] for row in rows], float),
        starts=np.cumsum([0, *(len(row[2]) for row in rows)]),
        columns=indices([name for row in rows for name in row[2]]),
        coefficients=np.array([value for row in rows for value in row[2].values()], float),
        objective=objective(*objectives[0], constant),
        follower_names=[f"f{k}" for k in range(len(objectives) - 1)],
        follower_objectives=[objective(*own) for own in objectives[1:]],
    )


def model_a(integer_x, integer_y):
    rows = [(3, 1, 1, INF), (-INF, -2, 1, 0), (-INF, 2, 1, 12), (-INF, 3, -2, 4)]
    return bilevel(
        {"x": (LEADER, 0, INF, integer_x), "y": (0, 0, INF, integer_y)},
        [(0, lower, {"x": x, "y": y}, upper) for lower, x, y, upper in rows],
        [("min", {"x": 1, "y": -4}), ("min", {"y": 1})],
    )


def model_b(integer_y=True):
    rows = [(-INF, -25, 20, 30), (-INF, 1, 2, 10), (-INF, 2, -1, 15), (15, 2, 10, INF)]
    return bilevel(
        {"x": (LEADER, 0, 10, True), "y": (0, 0, 5, integer_y)},
        [(0, lower, {"x": x, "y": y}, upper) for lower, x, y, upper in rows],
        [("min", {"x": -1, "y": -10}), ("min", {"y": 1})],
    )


# For each kind of model: which of the leader's columns are integer, and which of each follower's.
KINDS = {
    "integer": ([1, 1], [[1, 1, 1]]),
    "two integer": ([1, 1], [[1, 1], [1, 1]]),
    "mixed follower": ([1, 1], [[1, 0, 0]]),
    "continuous follower": ([1, 1], [[0, 0]]),
    "continuous": ([0], [[0, 0]]),
    "mixed leader": ([1, 0], [[0, 0]]),
    "both kinds": ([1, 0], [[1, 1], [0]]),
}


def random_model(seed, kind, coupled=True, magnify=0, big_m=0):
    """Rows of every sense, most of them around one point. ``magnify`` makes near ties among huge coefficients.

    With ``big_m``, a continuous column leaves its lower bound only where an integer column does.
    """
    rng = np.random.default_rng(seed)
    leader, followers = KINDS[kind]
    columns = {}
    for owner, flags in enumerate([leader, *followers], LEADER):
        for flag in flags:
            lower = int(rng.choice([0, 0, 0, -1, 1]))
            columns[f"v{len(columns)}"] = (owner, lower, lower + int(rng.integers(1, 4)), bool(flag))
    anchor = {name: int(rng.integers(lower, upper + 1)) for name, (_, lower, upper, _) in columns.items()}

    def terms(names, largest=4):
        drawn = {name: int(rng.integers(-largest, largest + 1)) for name in names}
        return {name: value * magnify + int(rng.integers(-1, 2)) for name, value in drawn.items()} if magnify else drawn

    def row(owner, names):
        coefficients = terms(names)
        middle = sum(value * anchor[name] for name, value in coefficients.items())
        below, above = (
            int(n) * (magnify or 1) + int(rng.integers(-1, 1) * (rng.random() < 0.3)) for n in rng.integers(0, 5, 2)
        )
        sides = [(-INF, middle + above), (middle - below, INF), (middle - below, middle + above), (middle, middle)]
        lower, upper = sides[rng.choice(4, p=[0.4, 0.4, 0.12, 0.08])]
        return owner, lower, coefficients, upper

    def owned(*owners):
        return [name for name, column in columns.items() if column[0] in owners]

    rows = [row(LEADER, columns if coupled and rng.random() < 0.6 else owned(LEADER)) for _ in range(rng.integers(2))]
    for owner, flags in enumerate(followers):
        visible = [name for name in owned(LEADER) if columns[name][3] or not any(flags)] + owned(owner)
        rows += [row(owner, visible) for _ in range(rng.integers(1, 4))]
    for real, (owner, lower, _, integer) in columns.items():
        switches = [name for name in owned(LEADER, owner) if columns[name][3]]
        if big_m and switches and not integer:
            switch = switches[rng.integers(len(switches))]
            rows.append((owner, -INF, {real: 1, switch: -big_m}, lower - big_m * columns[switch][1]))
    wishes = [terms(columns, 6), *(terms(owned(LEADER, owner), 2) for owner in range(len(followers)))]
    return bilevel(columns, rows, [(rng.choice(["min", "max"]), wish) for wish in wishes], constant=7.0)


def nearly_parallel_model(seed, kind, size, coupled=True):
    """A random model whose rows and followers' objectives meet at angles of about ``1 / size**2``."""
    linear, rng = random_model(seed, kind, coupled), np.random.default_rng([seed, 1])
    width = len(linear.column_names)
    signs, offsets = rng.choice([-1, 1], width), rng.integers(0, 3, width)
    anchor = rng.integers(linear.lower, linear.upper + 1)

    def tilted(columns):
        return 1.0 * signs[columns] * (size + offsets[columns] + rng.integers(0, 3))

    rows = np.split(linear.columns, linear.starts[1:-1])
    entries = [tilted(columns) for columns in rows]
    middles = np.array([row @ anchor[columns] for row, columns in zip(entries, rows, strict=True)])
    return replace(
        linear,
        coefficients=np.concatenate(entries),
        row_lower=np.where(np.isinf(linear.row_lower), -INF, middles - rng.integers(0, 2, len(rows))),
        row_upper=np.where(np.isinf(linear.row_upper), INF, middles + rng.integers(0, 2, len(rows))),
        follower_objectives=[replace(o, coefficients=tilted(o.columns)) for o in linear.follower_objectives],
    )


def rescaled(linear, seed):
    """The same problem, with each row and the followers' objectives multiplied by a long number."""
    rng, height = np.random.default_rng(seed), len(linear.row_names)
    factors = rng.uniform(1, 10, height) * 10.0 ** rng.integers(-8, 9, height)
    return replace(
        linear,
        coefficients=linear.coefficients * np.repeat(factors, np.diff(linear.starts)),
        row_lower=linear.row_lower * factors,
        row_upper=linear.row_upper * factors,
        follower_objectives=[replace(o, coefficients=o.coefficients * factors[0]) for o in linear.follower_objectives],
    )


def random_interdiction(seed, items=4):
    """The leader switches items off, by a one or by a zero; the follower packs two knapsacks."""
    rng = np.random.default_rng(seed)
    switches, goods = [f"x{j}" for j in range(items)], [f"y{j}" for j in range(items)]
    counts = rng.integers(1, 3, items).tolist()
    columns = {x: (LEADER, 0, 1, True) for x in switches} | {
        y: (0, 0, n, True) for y, n in zip(goods, counts, strict=True)
    }

    def terms(names, low, high):
        return {name: int(rng.integers(low, high)) for name in names}

    rows = [
        (LEADER, -INF, terms(switches, 1, 9), 2 * items),
        *((0, -INF, terms(goods, 0, 9), 3 * items) for _ in range(2)),
    ]
    for x, y, count in zip(switches, goods, counts, strict=True):
        forms = [(-INF, {x: count, y: 1}, count), (-INF, {x: -count, y: 1}, 0), (-3, {x: -2, y: -2}, INF)]
        rows.append((0, *forms[rng.choice(3, p=[0.6, 0.2, 0.2])]))
    profits = terms(goods, -1, 20)
    return bilevel(columns, rows, [("min", profits if seed % 2 else terms(columns, -5, 9)), ("max", profits)])


def enumerated_optimum(linear, pessimistic=False):
    """The optimum in exact arithmetic, or ``None``. All bounds must be finite.

    With the integer columns fixed, the followers' answers form faces of a polytope, so its vertices suffice.
    """
    width, sign = len(linear.column_names), -1 if linear.objective.maximize else 1
    rows = [_dense_row(linear, r) for r in range(len(linear.row_names))]
    cost = _dense_cost(linear.objective, width)
    answers = {}

    def is_answer(point, follower):
        own = np.flatnonzero(linear.column_owner == follower).tolist()
        wish = _dense_cost(linear.follower_objectives[follower], width)

        def rank(choice):
            return sum(wish[j] * choice[j] for j in own), -pessimistic * sum(cost[j] * choice[j] for j in own)

        key = follower, *(point[j] for j in np.flatnonzero(linear.column_owner == LEADER))
        if key not in answers:
            own_rows = [row for row, owner in zip(rows, linear.row_owner, strict=True) if owner == follower]
            answers[key] = min(map(rank, _corners(linear, own_rows, own, point)))
        return rank(point) == answers[key]

    for point in sorted(_corners(linear, rows, range(width), [0] * width), key=lambda point: _dot(cost, point)):
        if all(is_answer(point, follower) for follower in range(len(linear.follower_names))):
            return float(sign * _dot(cost, point) + _exact(linear.objective.constant))
    return None


def _exact(number):
    return number if math.isinf(number) else int(number) if number == int(number) else Fraction(str(number))


def _dot(coefficients, point):
    return sum(a * value for a, value in zip(coefficients, point, strict=True))


def _dense_cost(objective, width):
    cost = np.bincount(objective.columns, objective.coefficients, width)
    return [_exact(-value if objective.maximize else value) for value in cost.tolist()]


def _dense_row(linear, r):
    part = slice(*linear.starts[r : r + 2])
    entries = np.bincount(linear.columns[part], linear.coefficients[part], len(linear.column_names))
    return _exact(float(linear.row_lower[r])), [*map(_exact, entries.tolist())], _exact(float(linear.row_upper[r]))


def _corners(linear, rows, free, start):
    integers, reals = ([j for j in free if linear.integer[j] == flag] for flag in (True, False))
    units = np.eye(len(start), dtype=int).tolist()
    rows = rows + [(_exact(float(linear.lower[j])), units[j], _exact(float(linear.upper[j]))) for j in reals]
    planes = [(a, side) for low, a, high in rows for side in {low, high} - {INF, -INF} if any(a[j] for j in reals)]
    for values in itertools.product(*(range(int(linear.lower[j]), int(linear.upper[j]) + 1) for j in integers)):
        base = [0 if j in reals else value for j, value in enumerate(start)]
        for j, value in zip(integers, values, strict=True):
            base[j] = value
        for tight in itertools.combinations(planes, len(reals)):
            table = [[a[j] for j in reals] for a, _ in tight]
            if determinant := _determinant(table):
                point, sides = list(base), [side - _dot(a, base) for a, side in tight]
                for k, j in enumerate(reals):
                    replaced = [[*row[:k], side, *row[k + 1 :]] for row, side in zip(table, sides, strict=True)]
                    point[j] = Fraction(_determinant(replaced), determinant)
                if all(low <= _dot(a, point) <= high for low, a, high in reversed(rows)):
                    yield point


def _determinant(table):
    minors = ([row[:k] + row[k + 1 :] for row in table[1:]] for k in range(len(table)))
    return sum((-1) ** k * table[0][k] * _determinant(minor) for k, minor in enumerate(minors)) if table else 1

"""Pyomo models for the modeling tests."""

import math

import numpy as np
import pyomo.environ as pyo

from bilevel_pyomo import Follower
from bilevel_pyomo.modeling.reader import read_model
from bilevel_pyomo.modeling.transfer import as_transfer

COST = {"north": [3, 4], "south": [2, 5]}
BENEFIT = {"north": [2, 3], "south": [1, 4]}
WELFARE = {"north": [6, 1], "south": [3, 5]}


def two_regions(budget=7):
    """With 7 to split the optimum is 9: north gets 3 and south 2, and each takes its first measure."""
    m = pyo.ConcreteModel()
    m.money = pyo.Param(initialize=budget, mutable=True)
    m.x = pyo.Var(list(COST), domain=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=m.x["north"] + m.x["south"] <= m.money)
    m.region = Follower(list(COST))
    for i, f in m.region.items():
        f.y = pyo.Var([0, 1], domain=pyo.Binary)
        f.limit = pyo.Constraint(expr=dot(COST[i], f.y) <= m.x[i])
        f.benefit = pyo.Objective(expr=dot(BENEFIT[i], f.y), sense=pyo.maximize)
    m.welfare = pyo.Objective(expr=sum(dot(WELFARE[i], f.y) for i, f in m.region.items()), sense=pyo.maximize)
    return m


def greedy_follower():
    """The follower takes all that it gets, y = x; the leader gains 3 from each y and pays 1 for each x."""
    m = pyo.ConcreteModel()
    m.x, m.f = pyo.Var(domain=pyo.Integers, bounds=(0, 5)), Follower()
    m.f.y = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.f.limit = pyo.Constraint(expr=m.f.y <= m.x)
    m.f.goal = pyo.Objective(expr=m.f.y, sense=pyo.maximize)
    m.goal = pyo.Objective(expr=3 * m.f.y - m.x, sense=pyo.maximize)
    return m


def dot(numbers, variables):
    return sum(float(number) * variables[j] for j, number in enumerate(numbers))


def classify(model):
    return as_transfer(read_model(model).linear)


def optimum(model):
    """The proved optimum, or None where the model is proved infeasible."""
    answer = pyo.SolverFactory("dirnbhd").solve(model, method="exact").answer
    assert answer.status in ("optimal", "infeasible")
    return answer.objective


def values_of(model):
    return {variable.name: variable.value for variable in model.component_data_objects(pyo.Var)}


class Rewriter:
    """Writes a Problem as ``model``, choosing at random among equivalent ways to say each thing.

    The leader's objective is ``sign`` times the problem's.
    """

    def __init__(self, problem, seed):
        self.random = np.random.default_rng(seed)
        self.model = m = pyo.ConcreteModel()
        m.numbers = pyo.Param(pyo.Any, mutable=True)
        m.fixed = pyo.VarList()
        m.named = pyo.Expression(pyo.Any)
        m.center = pyo.Block()
        m.center.x = pyo.Var(range(len(problem.regions)), range(len(problem.budget)))
        m.rows = pyo.ConstraintList()
        m.region = Follower(range(len(problem.regions)))
        x, welfare = m.center.x, []
        for i, region in enumerate(problem.regions):
            transfers = [x[i, k] for k in range(len(problem.budget))]
            program = self.follower(m.region[i], region, transfers)
            welfare += [*zip(region.center_value, program, strict=True)]
            welfare += [*zip(-region.transfer_cost, transfers, strict=True)]
        for k in self.random.permutation(len(problem.budget)):
            self.row(m.rows, [(1, transfer) for transfer in x[:, k]], problem.budget[k])
        for shared in problem.shared_budgets:
            self.row(m.rows, [(shared.weights[i][k], x[i, k]) for i, k in x], shared.amount)
        self.sign = self.objective(m, self.total(welfare) + problem.constant)

    def follower(self, f, region, transfers):
        f.inner = pyo.Block()
        f.inner.y = pyo.Var(range(len(region.measures)), domain=pyo.Integers)
        f.rows = pyo.ConstraintList()
        program = list(f.inner.y.values())
        for y, low, high in zip(program, region.min_count, region.max_count, strict=True):
            self.bound(f.rows, y, low, high)
        for k in self.random.permutation(len(transfers)):
            transfers[k].domain = pyo.Integers if region.integer_transfer[k] else pyo.Reals
            self.bound(self.model.rows, transfers[k], region.floor[k], region.cap[k])
            self.row(f.rows, [*zip(region.uses[k], program, strict=True), (-1, transfers[k])], region.own[k])
        for rule in region.private_rows:
            self.row(f.rows, list(zip(rule.coefficients, program, strict=True)), rule.upper)
            self.row(f.rows, list(zip(-np.array(rule.coefficients), program, strict=True)), -rule.lower)
        f.off = pyo.Constraint(expr=transfers[0] ** 2 <= -1)
        f.off.deactivate()
        own_terms = self.total(zip(region.region_value, program, strict=True))
        self.objective(f.inner, own_terms + self.pick(0, 2.5) * transfers[0] + self.pick(0, 7))
        return program

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def number(self, value):
        """A plain number, a mutable Param or a fixed Var."""
        m, value, kind = self.model, float(value), self.pick("plain", "plain", "param", "fixed")
        if kind == "param":
            m.numbers[len(m.numbers)] = value
            return m.numbers[len(m.numbers) - 1]
        if kind == "fixed":
            variable = m.fixed.add()
            variable.fix(value)
            return variable
        return value

    def total(self, terms):
        terms = list(terms)
        expression = sum(self.number(terms[k][0]) * terms[k][1] for k in self.random.permutation(len(terms)))
        if self.pick(True, False, False):
            return self.model.named.add(len(self.model.named), expression)
        return expression

    def row(self, rows, terms, amount):
        """Say that the terms add up to at most ``amount``."""
        if amount == math.inf:
            return
        moved = self.random.random(len(terms)) < 0.4
        padding = self.pick(0, 0, 1000000.1, -12.3)
        left = self.total(term for term, move in zip(terms, moved, strict=True) if not move)
        right = self.total((-c, v) for (c, v), move in zip(terms, moved, strict=True) if move)
        zero = self.model.fixed.add()  # so that a row without terms is still an expression
        zero.fix(0)
        left, right = zero + left + padding, zero + right + self.number(amount) + padding
        factor = self.pick(1, 1, -1, 1000, 0.1, -0.37, 1 / 3, 1e-3)
        if factor != 1:
            left, right = factor * left, right / (1 / factor)
        rows.add(left <= right if factor > 0 else left >= right)

    def bound(self, rows, variable, low, high):
        if self.pick(True, False):
            variable.bounds = float(low), float(high)
        else:
            self.row(rows, [(-1, variable)], -low)
            self.row(rows, [(1, variable)], high)

    def objective(self, block, to_maximize):
        sign = self.pick(1, -1)
        block.goal = pyo.Objective(expr=sign * to_maximize, sense=pyo.maximize if sign > 0 else pyo.minimize)
        return sign

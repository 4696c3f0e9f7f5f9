"""The accounts of a plan: in each region, the transfer and its own funds, less what it spends, is what is left."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from ..formats.tables.units import parse_unit
from ..problem import Problem, Region
from ..solution import RegionResult, Solution
from .content import Column, Listing, Section, exact_sum, places_for

_MONEY = re.compile(r"\b(money|costs?|funds?|funding|budget|cash)\b", re.IGNORECASE)
_LEAST_TO_ROUND = 1000  # Nobody rounds a count of crews.


class Account(NamedTuple):
    transfer: float
    own: float
    spent: float
    left: float


def money_of(problem: Problem) -> int:
    """The resource that is named like money, or else the first."""
    names = enumerate(problem.resources)
    return next((k for k, name in names if _MONEY.search(name) or parse_unit(name[:200]).currency), 0)


def funds_facts(solution: Solution) -> list[tuple[str, str]]:
    problem = solution.problem
    if not problem.resources:
        return []
    k = money_of(problem)
    name, budget, total = problem.resources[k], problem.budget[k], _total(_accounts(solution, k))
    amounts = Listing("", [Column("", "")], [[total.transfer], [total.spent], [budget]])
    (transferred,), (spent,), (available,) = map(amounts.shown, amounts.rows)
    return [
        (f"Transfers of {name}" + f", out of {available}" * bool(budget < math.inf), transferred),
        (f"Spending of {name}" + ", with own funds" * bool(total.own), spent),
    ]


def funds_sections(solution: Solution) -> list[Section]:
    """One for each resource, with money first."""
    money = money_of(solution.problem)
    order = sorted(range(len(solution.problem.resources)), key=lambda k: k != money)
    return [_funds(solution, k, position) for position, k in enumerate(order)]


def program_subtotals(solution: Solution) -> dict[str, list[list[Any]]]:
    """The rows that close each region's funded measures."""
    subtotals = {}
    for region, result in zip(solution.problem.regions, solution.regions, strict=True):
        accounts = [_account(region, result, k) for k in range(len(region.uses))]
        rows = [("Total", "spent", result.region_value, result.center_value), ("Transfer", "transfer", None, None)]
        rows += [("Own funds", "own", None, None)] * bool(region.own.any())
        subtotals[result.name] = [
            [result.name, label, None, *(getattr(account, field) for account in accounts), *values]
            for label, field, *values in rows
        ]
    return subtotals


def rounding_warning(solution: Solution) -> str:
    """A best transfer is the least that affords its program, so it sits on a breakpoint of the region's answer."""
    problem, names, regions = solution.problem, [], set()
    for k, name in enumerate(problem.resources):
        accounts = _accounts(solution, k)
        is_count = all(abs(x) < _LEAST_TO_ROUND and x == round(x) for x, *_ in accounts) and k != money_of(problem)
        tight = {i for i, account in enumerate(accounts) if _is_tight(account, problem.regions[i].integer_transfer[k])}
        if tight and not (problem.step[k] or is_count):
            names.append(name)
            regions |= tight
    if not names:
        return ""
    return (
        f"Do not round the transfers of {' or '.join(names)}. In {len(regions):,} of {len(problem.regions):,} regions "
        "the transfer just covers the measures: with any less the region must choose others, and with more it may "
        "prefer others. For round amounts, solve again with a step: the column 'step' of the table 'budget', "
        "--step on the command line, or step= in Python."
    )


def _is_tight(account: Account, is_whole: bool) -> bool:
    return account.transfer > 0 and (account.left <= 1e-12 * account.transfer or (is_whole and account.left < 1))


def _account(region: Region, result: RegionResult, k: int) -> Account:
    transfer, own = result.transfer[k], float(region.own[k])
    spent = exact_sum([use for use in (region.uses[k] * result.program).tolist() if use])
    return Account(transfer, own, spent, exact_sum([transfer, own, -spent]))


def _accounts(solution: Solution, k: int) -> list[Account]:
    return [_account(*pair, k) for pair in zip(solution.problem.regions, solution.regions, strict=True)]


def _total(accounts: list[Account]) -> Account:
    return Account(*(exact_sum(list(amounts)) for amounts in zip(*accounts, strict=True)))


def _funds(solution: Solution, k: int, position: int) -> Section:
    regions, name, accounts = solution.problem.regions, solution.problem.resources[k], _accounts(solution, k)
    labels = zip(Account._fields, ("Transfer", "Own funds", "Spent", "Left"), strict=True)
    columns = [Column("region", "Region", "text"), *(Column(f"{key}_{name}", label) for key, label in labels)]
    rows: list[list[Any]] = [[region.name, *account] for region, account in zip(regions, accounts, strict=True)]
    rows.append(["Total", *_total(accounts)])
    heads = [region.population for region in regions]
    if any(heads):
        columns += [Column("population", "Population"), Column(f"{name}_per_head", "Transfer per head")]
        everyone = exact_sum(list(filter(None, heads))) if all(heads) else None
        heads.append(everyone)
        shares = [count and row[1] / count for row, count in zip(rows, heads, strict=True)]
        places = places_for(shares)
        for row, count, share in zip(rows, heads, shares, strict=True):
            row += [count, share and round(share, places)]
    if any(region.group for region in regions):
        columns.insert(1, Column("group", "Group", "text"))
        for row, group in zip(rows, [*(region.group for region in regions), ""], strict=True):
            row.insert(1, group)
    listing = Listing(f"funds_{position + 1}" if position else "funds", columns, rows[:-1], rows[-1])
    text = "The transfer and the region's own funds, less what its measures use, is what it has left."
    return Section(f"Funds and spending: {name}", text, listing, minor=True, detail=position > 0)

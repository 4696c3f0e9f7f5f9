"""What the user can say about tables that do not say it themselves."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from ...errors import OptionError
from ...problem import LARGEST_NUMBER
from .names import column_key, tidy
from .written_numbers import MARKS, NO_LIMIT_WORDS, readings

Columns = Mapping[str, str | Sequence[str]]
Budget = Mapping[str, float | str] | float | str


class TableOptions:
    """The checked arguments of `read_problem`, which describes them."""

    def __init__(
        self,
        *,
        decimal: str | None = None,
        ignore_columns: Collection[str] = (),
        columns: Columns | None = None,
        budget: Budget | None = None,
        max_count: float | str | None = None,
        totals: str | None = None,
        percent_of_budget: bool = False,
    ) -> None:
        if decimal not in (None, *MARKS, *MARKS.values()):
            raise OptionError(f"decimal is {decimal!r}; choose 'point' or 'comma'")
        if totals not in (None, "skip", "keep"):
            raise OptionError(f"totals is {totals!r}; choose 'skip' or 'keep'")
        if not isinstance(columns, Mapping | None):
            raise OptionError(f"columns is {columns!r}; give a mapping such as {{'region': 'District'}}")
        self.mark = MARKS.get(decimal, decimal) if decimal else None
        self.ignored = _texts(ignore_columns)
        self.columns = {str(name): _texts(headers) for name, headers in (columns or {}).items()}
        self.totals = totals
        self.percent_of_budget = percent_of_budget
        self.max_count = None if max_count is None else self.amount(max_count, "max_count")
        # An amount without a name is kept under "", for the only resource.
        amounts = {} if budget is None else budget if isinstance(budget, Mapping) else {"": budget}
        self.budget = {
            tidy(str(name)): self.amount(amount, f"the budget of {name!r}" if name else "the budget")
            for name, amount in amounts.items()
        }
        if len({column_key(name) for name in self.budget}) < len(amounts) or ("" in self.budget and len(amounts) > 1):
            raise OptionError("the budget must name each resource once, as in --budget money=400 --budget crews=20")

    def amount(self, given: object, what: str, is_limit: bool = True) -> float:
        """A number as the user wrote it, read like those in the tables."""
        amounts: set[Any] = {given} if isinstance(given, Real) and not isinstance(given, bool) else set()
        if isinstance(given, str):
            values = {".": math.inf} if given.casefold() in NO_LIMIT_WORDS else readings(tidy(given))
            amounts = {values[self.mark]} if self.mark in values else set(values.values())
        if len(amounts) > 1:
            raise OptionError(f"{what}, {given!r}, is ambiguous; give --decimal point or comma (decimal= in Python)")
        amount: float = amounts.pop() if amounts else math.nan
        if not (0 <= amount <= LARGEST_NUMBER or (is_limit and amount == math.inf)):
            cure = f"give a number from 0 to {LARGEST_NUMBER:g}" + ", or 'no limit'" * is_limit
            raise OptionError(f"{what} is {given!r}; {cure}")
        return float(amount)


def _texts(names: object) -> list[str]:
    return list(map(str, names)) if isinstance(names, Collection) and not isinstance(names, str) else [str(names)]

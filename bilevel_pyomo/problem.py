"""A transfer problem as plain, validated arrays, in the user's units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .center_rows import CenterRow, checked_rows
from .errors import DataError
from .inputs import LARGEST_NUMBER as LARGEST_NUMBER
from .inputs import Floats as Floats
from .inputs import checked_labels, checked_names, checked_numbers, checked_vector


class _Data:
    """Read-only attributes, compared by value."""

    _stated: dict[str, Any]  # the arguments, as given, of those attributes that further rules add to

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_stated" in state:
            self._set(**state)
        else:  # Pickles of release 0.1 hold just the arguments of that time.
            type(self).__init__(self, **state)

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is read-only; use .replace({name}=...) for a changed copy")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(mine, vars(other)[key]) if isinstance(mine, np.ndarray) else mine == vars(other)[key]
            for key, mine in vars(self).items()
        )

    def _arguments(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_stated"} | self._stated

    def replace(self, **changes: Any) -> Any:
        """Return a copy with the given arguments changed."""
        return type(self)(**self._arguments() | changes)


def stated(data: Region | Problem, field: str) -> Any:
    """An attribute as it was given, before limits per head or the groups' ceilings were added to it."""
    return data._stated.get(field, getattr(data, field))


@dataclass(frozen=True)
class PrivateRow:
    """A region's own rule, ``lower <= coefficients . program <= upper``, which no transfer loosens."""

    coefficients: Sequence[float]
    lower: float = -np.inf
    upper: float = np.inf
    name: str = ""


@dataclass(frozen=True)
class SharedBudget:
    """A further limit on the center: ``sum of weights[region][resource] * transfer <= amount``."""

    weights: Sequence[Sequence[float]]
    amount: float
    name: str = ""


class Region(_Data):
    """One follower: it maximizes ``region_value . y`` over integer ``y`` with ``uses @ y <= transfer + own``.

    Parameters
    ----------
    uses
        One row for each resource, one column for each measure.
    region_value, center_value
        What one unit of each measure is worth to the region and to the center.
    own
        The region's own resources. Default 0.
    min_count, max_count
        Bounds on each measure's count. Default 0 and no limit.
    floor, cap
        Bounds on the transfer of each resource. Default 0 and no limit.
    transfer_cost
        What the center's objective loses for each unit transferred. Default 0.
    integer_transfer
        Whether each resource comes in whole units only. Default no.
    one_of
        A label for each measure, or ``None``. Of the measures with the same label, at most one is funded.
    requires
        For each measure, the name of one that must be funded too, or ``None``.
    population, floor_per_head, cap_per_head
        Further bounds on each transfer, as amounts times the population. The attributes ``floor`` and ``cap``
        hold the bounds that result.
    group
        The name under which the problem's ``group_caps`` limit this region together with others.

    A single number stands for the same value everywhere, and ``None`` for the default.
    """

    uses: Floats
    region_value: Floats
    center_value: Floats
    own: Floats
    min_count: Floats
    max_count: Floats
    floor: Floats
    cap: Floats
    transfer_cost: Floats
    integer_transfer: NDArray[np.bool_]
    private_rows: tuple[PrivateRow, ...]
    name: str
    measures: tuple[str, ...]
    one_of: tuple[str, ...]
    requires: tuple[str, ...]
    population: float | None
    floor_per_head: Floats
    cap_per_head: Floats
    group: str

    def __init__(
        self,
        uses: ArrayLike,
        region_value: ArrayLike,
        center_value: ArrayLike,
        *,
        own: Any = None,
        min_count: Any = None,
        max_count: Any = None,
        floor: Any = None,
        cap: Any = None,
        transfer_cost: Any = None,
        integer_transfer: Any = False,
        private_rows: Sequence[PrivateRow] = (),
        name: str = "",
        measures: Sequence[str] | None = None,
        one_of: Sequence[str | None] | None = None,
        requires: Sequence[str | None] | None = None,
        population: float | None = None,
        floor_per_head: Any = None,
        cap_per_head: Any = None,
        group: str | None = None,
    ) -> None:
        place = f"region {name!r}" if name else "region"
        matrix = checked_numbers(uses, f"{place}: uses")
        if matrix.ndim != 2:
            raise DataError(f"{place}: uses must be a table with one row for each resource, such as [[3, 5, 2]]")
        resources, count = (len(matrix), "resource"), (matrix.shape[1], "measure")
        self._set(
            uses=matrix,
            region_value=checked_vector(region_value, count, f"{place}: region_value"),
            center_value=checked_vector(center_value, count, f"{place}: center_value"),
            own=checked_vector(own, resources, f"{place}: own", 0),
            min_count=checked_vector(min_count, count, f"{place}: min_count", 0, -np.inf),
            max_count=checked_vector(max_count, count, f"{place}: max_count", np.inf, np.inf),
            floor=checked_vector(floor, resources, f"{place}: floor", 0),
            cap=checked_vector(cap, resources, f"{place}: cap", np.inf, np.inf),
            transfer_cost=checked_vector(transfer_cost, resources, f"{place}: transfer_cost", 0),
            integer_transfer=checked_vector(integer_transfer, resources, f"{place}: integer_transfer", 0) != 0,
            private_rows=tuple(
                _private_row(row, count, f"{place}: private row {row.name or k + 1}")
                for k, row in enumerate(private_rows)
            ),
            name=str(name),
            measures=checked_names(measures, count, place),
            one_of=checked_labels(one_of, count, f"{place}: one_of"),
            requires=checked_labels(requires, count, f"{place}: requires"),
            population=None if population is None else _population(population, place),
            floor_per_head=checked_vector(floor_per_head, resources, f"{place}: floor_per_head", 0),
            cap_per_head=checked_vector(cap_per_head, resources, f"{place}: cap_per_head", np.inf, np.inf),
            group="" if group is None else str(group),
        )
        self._set(_stated={"floor": tuple(self.floor.tolist()), "cap": tuple(self.cap.tolist())})
        if self.floor_per_head.any() or (self.cap_per_head < np.inf).any():
            self._add_limits_per_head(place)
        if any(self.one_of + self.requires):
            self._check_rules(place)
        for low, high in (("min_count", "max_count"), ("floor", "cap")):
            crossed = getattr(self, low) > getattr(self, high)
            if crossed.any():
                raise DataError(f"{place}: {low} is above {high} at position {crossed.argmax() + 1}; correct one")
        if (self.transfer_cost < 0).any():
            raise DataError(f"{place}: transfer_cost is negative; a transfer may be charged for, not rewarded")

    def _add_limits_per_head(self, place: str) -> None:
        if self.population is None:
            raise DataError(f"{place} has a limit per head, but no population; give one")
        floor, cap = (for_all(amounts, self.population) for amounts in (self.floor_per_head, self.cap_per_head))
        floor = np.where(self.floor_per_head == 0, self.floor, np.maximum(self.floor, floor))
        self._set(
            floor=checked_numbers(floor, f"{place}: floor"),
            cap=checked_numbers(np.minimum(self.cap, cap), f"{place}: cap", np.inf),
        )

    def _check_rules(self, place: str) -> None:
        known = set(self.measures)
        for name, label, needed, least in zip(self.measures, self.one_of, self.requires, self.min_count, strict=True):
            if needed and (needed == name or needed not in known):
                raise DataError(f"{place}: {name!r} requires {needed!r}; name another of the region's measures")
            if least < 0 and (label or needed or name in self.requires):
                raise DataError(f"{place}: {name!r} is under a one_of or requires rule; make its min_count 0 or more")

    def __repr__(self) -> str:
        return f"Region({self.name!r}, {len(self.measures)} measures)"


class Problem(_Data):
    """The center splits ``budget`` among ``regions`` to maximize the sum of their ``center_value . y``.

    Parameters
    ----------
    budget
        The amount of each resource; ``inf`` leaves a resource to the caps and the shared budgets.
    shared_budgets
        Further limits, such as one over a group of regions.
    constant
        Added to the center's objective.
    step
        For each resource, an amount of which all its transfers are whole multiples. Default 0, for any amount.
    group_caps
        By the name of a group, the most of each resource that its regions get together. The attribute
        ``shared_budgets`` lists these ceilings after those given.
    center_rows
        What the center demands of the regions' programs, such as a national target.
    """

    budget: Floats
    regions: tuple[Region, ...]
    resources: tuple[str, ...]
    shared_budgets: tuple[SharedBudget, ...]
    constant: float
    name: str
    step: Floats
    group_caps: Mapping[str, tuple[float, ...]]
    center_rows: tuple[CenterRow, ...]

    def __init__(
        self,
        budget: ArrayLike,
        regions: Sequence[Region],
        *,
        resources: Sequence[str] | None = None,
        shared_budgets: Sequence[SharedBudget] = (),
        constant: float = 0.0,
        name: str = "",
        step: Any = None,
        group_caps: Mapping[str, Any] | None = None,
        center_rows: Sequence[CenterRow] = (),
    ) -> None:
        amounts = np.atleast_1d(checked_numbers(budget, "budget", np.inf))
        if amounts.ndim != 1:
            raise DataError("budget must be a list with one amount for each resource")
        named = _named_regions(regions, len(amounts))
        self._set(
            budget=amounts,
            regions=named,
            resources=checked_names(resources, (len(amounts), "resource"), "problem"),
            shared_budgets=tuple(
                _shared_budget(row, (len(named), len(amounts)), f"shared budget {row.name or k + 1}")
                for k, row in enumerate(shared_budgets)
            ),
            constant=float(checked_numbers(constant, "constant")),
            name=str(name),
            step=checked_vector(step, (len(amounts), "resource"), "step", 0),
            group_caps=_group_caps({} if group_caps is None else group_caps, named, len(amounts)),
        )
        measures = {region.name: region.measures for region in named}
        self._set(center_rows=checked_rows(center_rows, measures, self.resources))
        self._set(_stated={"shared_budgets": self.shared_budgets})
        self._set(shared_budgets=self.shared_budgets + self._group_budgets())
        for k in np.flatnonzero(self.step < 0):
            raise DataError(f"the step of {self.resources[k]!r} is {self.step[k]:g}; it must be above 0, or 0 for none")
        for k in np.flatnonzero(amounts < 0):
            # With negative floors the center collects, and then a negative budget has a meaning.
            if all(region.floor[k] >= 0 for region in named):
                raise DataError(f"the budget of {self.resources[k]!r} is {amounts[k]:g}; it must be 0 or more")

    def _group_budgets(self) -> tuple[SharedBudget, ...]:
        budgets = []
        for group, caps in self.group_caps.items():
            is_member = [region.group == group for region in self.regions]
            for resource, cap, unit in zip(self.resources, caps, np.eye(len(caps)), strict=True):
                if cap < np.inf:
                    weights = tuple(map(tuple, np.outer(is_member, unit).tolist()))
                    budgets.append(SharedBudget(weights, cap, f"{resource} for {group}"))
        return tuple(budgets)

    def __repr__(self) -> str:
        return f"Problem({len(self.regions)} regions, {len(self.resources)} resources)"


def transfer_multiples(problem: Problem) -> Floats:
    """By region and resource, the amount of which a transfer is a multiple, by both of its rules; 0 for none."""
    least_whole = [Fraction(step).limit_denominator(10**9).numerator or 1 for step in problem.step.tolist()]
    return np.where([region.integer_transfer for region in problem.regions], least_whole, problem.step)


def for_all(per_head: ArrayLike, population: float) -> Floats:
    """Amounts per head times a population, as decimals multiply."""
    heads = Decimal(repr(float(population)))
    return np.array([float(Decimal(repr(x)) * heads) for x in np.asarray(per_head, dtype=np.float64).tolist()])


def _population(given: Any, place: str) -> float:
    number = checked_numbers(given, f"{place}: population")
    if number.ndim or not number > 0:
        raise DataError(f"{place}: population is {given!r}; give one number above 0")
    return float(number)


def _group_caps(given: Mapping[str, Any], regions: Sequence[Region], resources: int) -> dict[str, tuple[float, ...]]:
    if not isinstance(given, Mapping):
        raise DataError("group_caps must give the ceilings by the name of the group, such as {'coast': [500]}")
    groups = {region.group for region in regions} - {""}
    caps = {}
    for group, amounts in given.items():
        if str(group) not in groups:
            raise DataError(f"group_caps names {group!r}, but no region is in that group; correct the name")
        for other in sorted(groups - set(map(str, given))):
            if other.strip().casefold() == str(group).strip().casefold():
                raise DataError(f"regions are in the groups {str(group)!r} and {other!r}; spell them alike")
        caps[str(group)] = tuple(
            checked_vector(amounts, (resources, "resource"), f"group {group!r}", np.inf, np.inf).tolist()
        )
    return caps


def _named_regions(regions: Sequence[Region], resources: int) -> tuple[Region, ...]:
    named = []
    for position, region in enumerate(regions, start=1):
        if not isinstance(region, Region):
            raise DataError(f"regions holds a {type(region).__name__} at position {position}; use Region(...)")
        named.append(region if region.name else region.replace(name=f"region {position}"))
        if len(region.uses) != resources:
            raise DataError(
                f"region {named[-1].name!r}: uses has {len(region.uses)} rows; "
                f"give one for each resource of the budget ({resources})"
            )
    if not named:
        raise DataError("the problem has no regions; give at least one")
    checked_names([region.name for region in named], (len(named), "region"), "problem")
    return tuple(named)


def _private_row(row: PrivateRow, measures: tuple[int, str], place: str) -> PrivateRow:
    return PrivateRow(
        tuple(checked_vector(row.coefficients, measures, place).tolist()),
        float(checked_numbers(row.lower, f"{place}: lower", -np.inf)),
        float(checked_numbers(row.upper, f"{place}: upper", np.inf)),
        str(row.name),
    )


def _shared_budget(row: SharedBudget, shape: tuple[int, int], place: str) -> SharedBudget:
    weights = checked_numbers(row.weights, f"{place}: weights")
    if weights.shape != shape:
        raise DataError(f"{place}: give weights as {shape[0]} rows (regions) of {shape[1]} numbers (resources)")
    if (weights < 0).any():
        raise DataError(f"{place}: a weight is negative; a budget may only limit transfers")
    amount = float(checked_numbers(row.amount, f"{place}: amount"))
    return SharedBudget(tuple(map(tuple, weights.tolist())), amount, str(row.name))

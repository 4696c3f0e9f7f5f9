"""The center's rows on the regions' programs: as users state them, and in integers."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .decimals import UNLIMITED, Grid, Ints, find_grid
from .errors import DataError, LimitError
from .inputs import checked_numbers, checked_vector

EVERY_REGION = "*"
MISSED = "the regions' answers miss "  # In the message on a given split, this is followed by the rows.


@dataclass(frozen=True)
class CenterRow:
    """What the center demands of a plan: ``lower <= sum over regions of coefficients . program <= upper``.

    The row binds no region. The center must choose transfers to which the regions' own answers meet it.

    Parameters
    ----------
    coefficients
        By the name of a region: a list with a number for each of its measures, or numbers by the name of the measure.
        The key ``"*"`` stands for each region that is not named, so ``{"*": {"School": 1}}`` counts all schools.
    transfers
        Likewise by region and resource, for a row that also holds transfers. A larger transfer must never help to
        meet the row, so their weights are positive under ``upper``, or negative over ``lower``.
    """

    coefficients: Mapping[str, Any]
    lower: float = -math.inf
    upper: float = math.inf
    name: str = ""
    transfers: Mapping[str, Any] = field(default_factory=dict)


class Term(NamedTuple):
    """One region's part of a row: ``counts . program + transfers . transfer``, with the transfer in grid steps."""

    counts: Ints
    transfers: Ints

    def use(self, program: Ints, transfer: Ints) -> int:
        """In Python's own numbers, which cannot overflow."""
        weights, amounts = (np.concatenate(parts, dtype=object) for parts in (self, (program, transfer)))
        return int(weights @ amounts)


@dataclass(frozen=True, eq=False)
class ScaledRow:
    """One side of the center's row at position ``source``: the ``terms``, by region, add up to at most ``limit``.

    The row is in steps of ``grid``, times ``sign``. No weight of a transfer is negative.
    """

    source: int
    sign: int
    grid: Grid
    terms: dict[int, Term]
    limit: int


def row_title(rows: Sequence[CenterRow], position: int) -> str:
    """What a message calls the row."""
    return f"center row {repr(rows[position].name) if rows[position].name else position + 1}"


def checked_rows(
    rows: Sequence[CenterRow], measures: Mapping[str, Sequence[str]], resources: Sequence[str]
) -> tuple[CenterRow, ...]:
    """The rows with a tuple of floats for each region that they hold. ``measures`` has the names by region."""
    if not isinstance(rows, Sequence) or not all(isinstance(row, CenterRow) for row in rows):
        raise DataError("center_rows must be a list, such as [CenterRow({'*': {'School': 1}}, lower=40)]")
    resources_of = dict.fromkeys(measures, resources)
    return tuple(_checked(row, measures, resources_of, row_title(rows, k)) for k, row in enumerate(rows))


def _checked(
    row: CenterRow, measures: Mapping[str, Sequence[str]], resources: Mapping[str, Sequence[str]], place: str
) -> CenterRow:
    lower, upper = _end(row.lower, -math.inf, f"{place}: lower"), _end(row.upper, math.inf, f"{place}: upper")
    if lower > upper:
        raise DataError(f"{place}: lower is above upper; correct one")
    if lower == -math.inf and upper == math.inf:
        raise DataError(f"{place} demands nothing; give it a lower or an upper limit")
    coefficients = _by_region(row.coefficients, measures, "measure", f"{place}: coefficients")
    transfers = _by_region(row.transfers, resources, "resource", f"{place}: transfers")
    for name, weights in transfers.items():
        if (max(weights) > 0 and lower > -math.inf) or (min(weights) < 0 and upper < math.inf):
            raise DataError(
                f"{place}: a larger transfer to {name!r} would help to meet it; "
                "give transfers positive weights under an upper limit, or negative ones over a lower limit"
            )
    return CenterRow(coefficients, lower, upper, str(row.name), transfers)


def _end(given: Any, open_end: float, place: str) -> float:
    number = checked_numbers(open_end if given is None else given, place, open_end)
    if number.ndim:
        raise DataError(f"{place} must be one number")
    return float(number)


def _spelled_like(names: Collection[str], given: Mapping[Any, Any]) -> dict[str, Any]:
    """Unicode has two ways to write an accent, and they look alike."""
    entries = {str(key): entry for key, entry in given.items()}
    if unknown := [key for key in entries if key not in names]:
        unused = {unicodedata.normalize("NFC", name): name for name in names if name not in entries}
        for key in unknown:
            if name := unused.pop(unicodedata.normalize("NFC", key), None):
                entries[name] = entries.pop(key)
    return entries


def _by_region(given: Any, names: Mapping[str, Sequence[str]], item: str, place: str) -> dict[str, tuple[float, ...]]:
    if not isinstance(given, Mapping):
        raise DataError(f"{place} must be given by region, such as {{'North': [1, 0]}} or {{'*': {{'School': 1}}}}")
    given = _spelled_like(names, given)
    for name in sorted(given.keys() - names.keys() - {EVERY_REGION}):
        raise DataError(f"{place} name {name!r}, which is no region; give a region's name, or '*' for all")
    others = [name for name in names if name not in given] if EVERY_REGION in given.keys() - names.keys() else []
    table = {}
    for key, entry in given.items():
        members = [key] if key in names else others
        if isinstance(entry, Mapping):
            labels = {label for name in members for label in names[name]}
            entry = _spelled_like(labels, entry)
            for label in sorted(entry.keys() - labels):
                raise DataError(f"{place} name the {item} {label!r}, which {key!r} does not have; correct the name")
        elif not isinstance(entry, Real | Sequence | np.ndarray):
            raise DataError(f"{place} of {key!r} must be a list of numbers, or numbers by the name of the {item}")
        for name in members:
            numbers = [entry.get(label, 0) for label in names[name]] if isinstance(entry, Mapping) else entry
            vector = checked_vector(numbers, (len(names[name]), item), f"{place} of {name!r}")
            if vector.any():
                table[name] = tuple(vector.tolist())
    return table


def scale_rows(rows: Sequence[CenterRow], sizes: Mapping[str, int], grids: Sequence[Grid]) -> tuple[ScaledRow, ...]:
    """Put each row on its own grid. ``sizes`` has each region's number of measures and switches, in order."""
    positions = {name: i for i, name in enumerate(sizes)}
    steps, is_rounded = np.array([grid.amount(1) for grid in grids]), np.array([not grid.exact for grid in grids])
    scaled = []
    for k, row in enumerate(rows):
        tables = {}
        for name in sorted({*row.coefficients, *row.transfers}, key=positions.__getitem__):
            counts, given = np.zeros(sizes[name]), row.coefficients.get(name, ())
            counts[: len(given)] = given
            tables[positions[name]] = counts, steps * row.transfers.get(name, 0.0)
        grid = find_grid(np.concatenate([[], *(part for parts in tables.values() for part in parts)]))
        if row.transfers and (not grid.exact or any(weights[is_rounded].any() for _, weights in tables.values())):
            raise LimitError(
                f"{row_title(rows, k)} holds transfers, and its numbers or their amounts have too many digits to be "
                "compared exactly; round them"
            )
        for sign, limit in ((1, row.upper), (-1, -row.lower)):
            if limit < math.inf:
                terms = {i: Term(*(grid.down(sign * part) for part in parts)) for i, parts in tables.items()}
                most = int(np.clip(grid.limit(limit), -UNLIMITED // 2, UNLIMITED // 2))
                scaled.append(ScaledRow(k, sign, grid, terms, most))
    return tuple(scaled)

"""Check the numbers and names that a problem is made of. Each message names the place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import DataError, LimitError

Floats = NDArray[np.float64]

LARGEST_NUMBER = 1e15
_NO_LIMIT_FROM = 1e20  # Modelers write 1e20 or 1e30 for "no limit".


def checked_numbers(values: Any, place: str, open_end: float | None = None) -> Floats:
    """Copy ``values`` into a read-only array that is finite, except for ``open_end``."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{place} must hold only numbers, in rows of equal length") from None
    ordinary = np.abs(array) <= LARGEST_NUMBER
    if not ordinary.all():
        if open_end is not None:
            unlimited = array * np.sign(open_end) >= _NO_LIMIT_FROM
            array[unlimited] = open_end
            ordinary = ordinary | unlimited
        for index in np.argwhere(~np.atleast_1d(ordinary))[:1]:
            value = np.atleast_1d(array)[tuple(index)]
            found = f"{place} holds {value:g} at position {', '.join(str(k + 1) for k in index)}"
            if np.isfinite(value):
                raise LimitError(f"{found}, past the limit of {LARGEST_NUMBER:g}; state it in larger units")
            raise DataError(f"{found}; put a finite number there")
    array.flags.writeable = False
    return array


def checked_vector(
    values: Any,
    size: tuple[int, str],
    place: str,
    default: float | None = None,
    open_end: float | None = None,
) -> Floats:
    length, item = size
    if default is not None and isinstance(values, list | tuple):
        values = [default if value is None else value for value in values]
    array = checked_numbers(default if values is None else values, place, open_end)
    if array.ndim == 0:
        array = np.full(length, array)
        array.flags.writeable = False
    if array.shape != (length,):
        raise DataError(f"{place} has {array.size} entries; give one for each {item} ({length})")
    return array


def checked_names(names: Sequence[str] | None, size: tuple[int, str], place: str) -> tuple[str, ...]:
    length, item = size
    if names is None:
        return tuple(f"{item} {k + 1}" for k in range(length))
    texts = tuple(map(str, names))
    if len(texts) != length:
        raise DataError(f"{place} has {len(texts)} {item} names; give one for each {item} ({length})")
    if len(set(texts)) < length:
        twice = next(text for k, text in enumerate(texts) if text in texts[:k])
        raise DataError(f"{place} has the {item} {twice!r} twice; give each its own name")
    return texts


def checked_labels(labels: Sequence[str | None] | None, size: tuple[int, str], place: str) -> tuple[str, ...]:
    length, item = size
    if labels is None:
        return ("",) * length
    if isinstance(labels, str | Mapping) or not hasattr(labels, "__len__") or len(labels) != length:
        raise DataError(f"{place} must be a list with a text or None for each {item} ({length})")
    # A data frame has NaN for an empty cell.
    return tuple("" if label is None or label != label else str(label) for label in labels)

"""Gather what is wrong in the tables, so that one run reports it all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import DataError, LimitError
from ..text import printable

_MOST_SHOWN = 200


class SeveralFaults(DataError):
    """Its message has a line for each fault."""


class Faults:
    def __init__(self) -> None:
        self._errors: list[DataError | LimitError] = []
        self._count = 0

    def add(self, error: DataError | LimitError) -> None:
        self._count += 1
        if len(self._errors) < _MOST_SHOWN:
            self._errors.append(error)

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Keep the error that ends this block, and go on after it."""
        try:
            yield
        except (DataError, LimitError) as error:
            self.add(error)

    def check(self) -> None:
        """Raise what was gathered, if anything."""
        errors = list({str(error): error for error in self._errors}.values())
        if len(errors) == 1 or (errors and all(isinstance(error, LimitError) for error in errors)):
            raise type(errors[0])("; ".join(map(str, errors)))
        if errors:
            hidden = self._count - len(self._errors)
            lines = [f"{len(errors) + hidden:,} things to mend:", *(printable(str(error)) for error in errors)]
            raise SeveralFaults("\n  ".join(lines + [f"and {hidden:,} more"] * bool(hidden)))

"""Strict JSON: every value is checked, and every message names the path to it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from ..errors import DataError
from .tables.names import suggestion
from .text import printable

T = TypeVar("T")

_INFINITIES = {"inf": math.inf, "-inf": -math.inf}


class Value:
    """A piece of a JSON document, and where it stands."""

    def __init__(self, raw: Any, file: str, path: str = "") -> None:
        self.raw, self.file, self.path = raw, file, path

    @classmethod
    def parse(cls, text: str, file: str) -> Value:
        def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            fields: dict[str, Any] = {}
            for key, value in pairs:
                if key in fields:
                    raise ValueError(f"the key {key[:60]!r} appears twice in one object")
                fields[key] = value
            return fields

        try:
            return cls(json.loads(text, object_pairs_hook=without_repeats), file)
        except json.JSONDecodeError as error:
            place = f"{file}, line {error.lineno}, column {error.colno}"
            found = text[error.pos : error.pos + 12]
            raise DataError(f"{place}: this is not valid JSON at {found!r} ({error.msg}); correct it") from None
        except (ValueError, RecursionError) as error:
            raise DataError(f"{file} cannot be read as JSON: {error}; correct it") from None

    def error(self, message: str) -> DataError:
        return DataError(printable(f"{self.file}: {self.path or 'the top level'} {message}"))

    def _expect(self, fits: bool, kind: str) -> Any:
        if not fits:
            containers: dict[type, str] = {list: "a list", dict: "an object"}
            shown = containers.get(type(self.raw)) or json.dumps(self.raw, ensure_ascii=False)
            raise self.error(f"is {shown[:60]}; give {kind}")
        return self.raw

    def __getitem__(self, key: str) -> Value:
        """A field of this object; an absent one is like ``null``."""
        fields = self._expect(isinstance(self.raw, dict), "an object, {...}")
        return Value(fields.get(key), self.file, f"{self.path}.{key}".lstrip("."))

    def check_keys(self, required: Collection[str], optional: Collection[str] = ()) -> None:
        fields = self._expect(isinstance(self.raw, dict), "an object, {...}")
        for key in fields:
            if key not in required and key not in optional:
                close = suggestion(key, [*required, *optional])
                cure = f"did you mean {close!r}?" if close else f"the keys are {', '.join([*required, *optional])}"
                raise self.error(f"has the unknown key {key[:60]!r}; {cure}")
        for key in required:
            if key not in fields:
                raise self.error(f"lacks the key {key!r}; add it")

    def items(self) -> list[Value]:
        entries = self._expect(isinstance(self.raw, list), "a list, [...]")
        return [Value(entry, self.file, f"{self.path}[{k}]") for k, entry in enumerate(entries)]

    def each(self, read: Callable[[Value], T]) -> tuple[T, ...]:
        return tuple(map(read, self.items()))

    def by_key(self, read: Callable[[Value], T]) -> dict[str, T]:
        return {key: read(self[key]) for key in self._expect(isinstance(self.raw, dict), "an object, {...}")}

    def optional(self, read: Callable[[Value], T], default: Any = None) -> Any:
        return default if self.raw is None else read(self)

    def text(self) -> str:
        return self._expect(isinstance(self.raw, str), "text in quotes")

    def flag(self) -> bool:
        return self._expect(isinstance(self.raw, bool), "true or false")

    def number(self) -> float:
        if isinstance(self.raw, str) and self.raw in _INFINITIES:
            return _INFINITIES[self.raw]
        return float(
            self._expect(type(self.raw) in (int, float) and abs(self.raw) <= 1e308, "a number, without quotes")
        )

    def finite(self) -> float:
        self._expect(math.isfinite(self.number()), "a finite number")
        return self.number()

    def one_of(self, choices: Collection[str]) -> str:
        return self._expect(self.text() in choices, f"one of {', '.join(choices)}")

    def whole(self) -> int:
        return int(self._expect(type(self.raw) is int or self.number().is_integer(), "a whole number"))

    def numbers(self) -> tuple[float, ...]:
        return self.each(Value.number)

    def texts(self) -> tuple[str, ...]:
        return self.each(Value.text)

    def limits(self) -> tuple[float | None, ...]:
        """Numbers among which ``null`` stands for the default."""
        return self.each(lambda entry: entry.optional(Value.number))


def plain(value: Any) -> Any:
    """Numbers and arrays in the shortest JSON that reads back exactly. JSON has no infinity, so that is text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def json_bytes(document: dict[str, Any]) -> bytes:
    """One key to a line and each list of numbers on one, which suits both reading and diffs."""
    return (_laid_out(document, "") + "\n").encode(errors="backslashreplace")


def _laid_out(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{_laid_out(key, '')}: {_laid_out(entry, inner)}" for key, entry in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _laid_out(entry, inner) for entry in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)

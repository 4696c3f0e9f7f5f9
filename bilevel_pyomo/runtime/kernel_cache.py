"""Compiled code on disk. Whatever is wrong with it may cost a compilation, never an answer.

Numba's own cache watches only the file that defines a kernel, although the machine code holds the callees and
constants of other files too, and it trusts what it reads. Here each entry is one file, sealed with a digest of
its content and of all the source that it was made from.
"""

from __future__ import annotations

import hashlib
import logging
import os
import pickle
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache(FunctionCache):
    """Numba chooses the folder and packs the code; the files are ours."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        self._cache_file = _SealedFiles(Path(self.cache_path, f"{source.stem}.{function.__name__}"), _digest(source))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            report_unkept(error.strerror)


@cache
def report_unkept(reason: str | None) -> None:
    # A warning could be turned into an error, and that would cost the answer.
    logging.getLogger("bilevel_pyomo").warning(
        "The compiled solver cannot be kept (%s), so each run compiles it; set NUMBA_CACHE_DIR to a writable folder.",
        reason,
    )


class _SealedFiles:
    def __init__(self, stem: Path, source_digest: bytes) -> None:
        self._stem, self._source_digest = stem, source_digest

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            seal, _, content = self._path(key).read_bytes().partition(b"\n")
            if seal == self._seal(key, content):
                return pickle.loads(content)
        return None

    def save(self, key: Any, code: Any) -> None:
        content, path = dumps(code), self._path(key)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            draft.write_bytes(self._seal(key, content) + b"\n" + content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        """The name leaves the source out, so that new code takes the place of the old."""
        signature, machine, _ = key
        label = repr((signature, machine, numba.__version__, np.__version__, numba.config.PYVERSION))
        return self._stem.with_name(f"{self._stem.name}.{hashlib.sha256(label.encode()).hexdigest()[:12]}.kernel")

    def _seal(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(self._source_digest + self._path(key).name.encode() + content).hexdigest().encode()


@cache
def _digest(source: Path) -> bytes:
    """Of a module's text and that of each module of its package that it imports, however indirectly."""
    sources = [source]
    for path in sources:
        sources += [imported for imported in dict.fromkeys(_imports(path)) if imported not in sources]
    return hashlib.sha256("\0".join(map(_text, sources)).encode()).digest()


@cache
def _text(source: Path) -> str:
    return source.read_text(encoding="utf-8")


@cache
def _imports(source: Path) -> tuple[Path, ...]:
    def candidates() -> Iterator[Path]:
        for dots, module, names in _RELATIVE_IMPORT.findall(_text(source)):
            place = source.parents[len(dots) - 1].joinpath(*module.split("."))
            if module and place.with_suffix(".py").is_file():
                yield place.with_suffix(".py")
            else:
                yield place / "__init__.py"
                yield from (place / f"{name}.py" for name in re.findall(r"\w+", names))

    return tuple(path for path in candidates() if path.is_file())

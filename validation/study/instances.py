"""A study's instances: generated ones, and the user's own from files or from memory."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bilevel_pyomo.errors import DataError, OptionError
from bilevel_pyomo.formats.files import read_problem
from bilevel_pyomo.formats.problem_json import problem_to_json
from bilevel_pyomo.formats.tables.names import column_key, some
from bilevel_pyomo.formats.tables.sources import TEXT_SUFFIXES
from bilevel_pyomo.formats.tables.workbooks import WORKBOOK_SUFFIXES
from bilevel_pyomo.formats.text import note
from bilevel_pyomo.problem import Problem

from .names import checked_name, digest

Source = str | os.PathLike | Problem
Sources = Source | Iterable[Source] | Mapping[str, Source]


class Instance(NamedTuple):
    """The arguments of `generate`, or the size, name and digest of the user's problem; and how ties fall."""

    regions: int
    measures: int
    resources: int
    kind: str
    agreement: str
    seed: int | None
    tie_break: str
    instance: str = ""
    instance_digest: str = ""

    @classmethod
    def own(cls, name: str, problem: Problem, tie_break: str) -> Instance:
        size = len(problem.regions), max(len(region.measures) for region in problem.regions), len(problem.resources)
        data = {key: part for key, part in problem_to_json(problem).items() if key not in ("name", "version")}
        return cls(*size, "", "", None, tie_break, name, digest(json.dumps(data, sort_keys=True)))


def read_instances(sources: Sources, **table_options: Any) -> dict[str, Problem]:
    """Problems by name, from problem files, workbooks, folders of tables, and folders that hold any of these.

    The options are those of `read_problem`. With a ``budget``, each single table is an instance too.
    """
    if isinstance(sources, str | os.PathLike | Problem) or not isinstance(sources, Iterable):
        sources = [sources]
    found: list[tuple[str, Source]] = []
    for position, (name, source) in enumerate(
        sources.items() if isinstance(sources, Mapping) else ((None, source) for source in sources), start=1
    ):
        if isinstance(source, Problem):
            found.append((source.name or f"instance {position}" if name is None else name, source))
        elif isinstance(source, str | os.PathLike):
            found += _files(Path(source), name, bool(table_options.get("budget")))
        else:
            raise OptionError(f"instances holds a {type(source).__name__}; give a Problem, a file or a folder")
    return {name: _read(source, table_options) for name, source in _with_distinct_names(found).items()}


def _read(source: Source, table_options: dict[str, Any]) -> Problem:
    if isinstance(source, Problem):
        return source
    if Path(source).suffix.lower() == ".json":
        return read_problem(source, encoding=table_options.get("encoding"))
    return read_problem(source, **table_options)


def _with_distinct_names(found: list[tuple[str, Source]]) -> dict[str, Source]:
    """Files of one name in several folders are told apart by their paths."""
    counts = Counter(name for name, _ in found)
    named: dict[str, Source] = {}
    for name, source in found:
        if counts[name] > 1 and isinstance(source, Path):
            name = source.as_posix()
        if named.setdefault(checked_name(name, "an instance"), source) != source:
            raise OptionError(f"two instances have the name {name!r}; give each its own, as in {{'a': one, 'b': two}}")
    return named


def _files(path: Path, name: str | None, single_tables: bool) -> list[tuple[str, Path]]:
    if not path.is_dir() or _holds_one_problem(path):
        return [(Path(os.path.abspath(path)).name if name is None else name, path)]
    suffixes = {".json", *WORKBOOK_SUFFIXES, *(TEXT_SUFFIXES if single_tables else ())}
    files, skipped = [], []
    for entry in _walk(path, set()):
        inner = entry.relative_to(path).as_posix()
        if entry.is_dir() or entry.suffix.lower() in suffixes:
            files.append((inner if name is None else f"{name}/{inner}", entry))
        else:
            skipped.append(inner)
    if not files:
        raise DataError(
            f"{path} holds no problem file (.json), workbook or folder of tables; name another folder, "
            "or give single tables a budget as in --budget money=400 (read_instances(folder, budget=) in Python)"
        )
    if skipped:
        note(f"{path}: not read as instances: {some(skipped)}")
    return files


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """The files below a folder, but a folder of tables as one."""
    if folder.resolve() in seen:  # A link may lead in a circle.
        return
    seen.add(folder.resolve())
    for entry in _entries(folder):
        if entry.is_dir() and not _holds_one_problem(entry):
            yield from _walk(entry, seen)
        else:
            yield entry


def _holds_one_problem(folder: Path) -> bool:
    tables = (entry for entry in _entries(folder) if entry.suffix.lower() in TEXT_SUFFIXES)
    return any(column_key(table.stem) in ("measures", "budget") for table in tables)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~", "__")))
    except OSError as error:
        raise DataError(f"cannot read {folder}: {error.strerror}; check its permissions") from None

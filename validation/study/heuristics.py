"""The user's heuristics: functions from a problem to transfers, given as such or by name."""

from __future__ import annotations

import functools
import importlib
import inspect
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bilevel_pyomo.errors import DataError, OptionError
from bilevel_pyomo.formats.text import read_bytes
from bilevel_pyomo.problem import Floats, Problem
from bilevel_pyomo.solution import Solution

from .isolation import described
from .names import DEFAULT, PAPER, checked_name, digest

Function = Callable[..., Any] | str
Functions = Function | Iterable[Function] | Mapping[str, Function]


@dataclass(frozen=True)
class _Place:
    """A function in a module, or in a file with its ``code``, from which any process can load it."""

    module: str
    function: str
    code: bytes | None

    @classmethod
    def of(cls, text: str) -> _Place:
        module, _, function = text.rpartition(":")
        if not module or not function:
            raise OptionError(f"the heuristic {text!r} names no function; write file.py:function or module:function")
        if not module.lower().endswith(".py"):
            return cls(module, function, None)
        return cls(os.path.abspath(module), function, read_bytes(Path(module)))

    def load(self) -> Any:
        try:
            module = importlib.import_module(self.module) if self.code is None else _module_in(self.module, self.code)
        except (Exception, SystemExit) as error:
            raise OptionError(f"cannot load {self.module}: {described(error)}; mend it, or check the name") from None
        try:
            return attrgetter(self.function)(module)
        except AttributeError:
            own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
            raise OptionError(
                f"{self.module} has no function {self.function!r}; it has {', '.join(own) or 'none'}"
            ) from None


@dataclass(frozen=True)
class Heuristic:
    """A checked heuristic. It keeps the text of its file, so that an edit does not reach a running study."""

    name: str
    source: Callable[..., Any] | _Place
    digest: str
    takes_seed: bool

    @classmethod
    def of(cls, name: str, given: Function) -> Heuristic:
        source = _Place.of(given) if isinstance(given, str) else given
        function = _loaded(source)
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):  # Compiled functions may not tell.
            return cls(name, source, digest(_code(function)), False)
        takes_seed = "seed" in signature.parameters and "seed" not in getattr(function, "keywords", ())
        try:
            signature.bind("problem", **({"seed": 0} if takes_seed else {}))
        except TypeError as error:
            raise OptionError(
                f"the heuristic {name!r} must take a problem, and may take a seed ({error}); "
                "give other parameters a default"
            ) from None
        return cls(name, source, digest(_code(function)), takes_seed)

    def prepared(self, problem: Problem, seed: int | None) -> Callable[[], Floats]:
        """The call to be timed, with the function already loaded."""
        function = functools.partial(_loaded(self.source), **({"seed": seed} if self.takes_seed else {}))
        return lambda: _as_transfers(function(problem), problem)

    @property
    def is_importable(self) -> bool:
        """Whether a fresh process can get the function: not a lambda, a local function, or one of a notebook."""
        try:
            pickled = pickle.dumps(self.source)
        except Exception:  # Pickling runs the code of the user's objects, and of modules that load lazily.
            return False
        return b"__main__" not in pickled or os.path.isfile(getattr(sys.modules["__main__"], "__file__", ""))


def named_functions(given: Functions) -> dict[str, Function]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    named: dict[str, Function] = {}
    for name, source in given.items() if isinstance(given, Mapping) else map(_with_name, given):
        name = checked_name(name, "a heuristic")
        if name in named or re.fullmatch(rf"{DEFAULT}|{PAPER}( l(1|inf) \d+)?", name.lower()):
            raise OptionError(
                f"the name {name!r} is taken; name the heuristic as in mine=file.py:function, "
                "or {'mine': function} in Python"
            )
        named[name] = source
    return named


def _with_name(source: Function) -> tuple[str, Function]:
    if isinstance(source, str):
        name, named, place = source.partition("=")
        return (name, place) if named and not Path(source.rpartition(":")[0]).is_file() else (_last(source), source)
    function = getattr(source, "func", source)
    return getattr(function, "__name__", type(function).__name__).strip("<>"), source


def _last(place: str) -> str:
    return place.rpartition(":")[2] or place


def _loaded(source: Callable[..., Any] | _Place) -> Callable[..., Any]:
    function = source.load() if isinstance(source, _Place) else source
    if not callable(function):
        raise OptionError(f"a heuristic is a {type(function).__name__}; give a function from a problem to transfers")
    return function


@functools.cache
def _module_in(file: str, code: bytes) -> ModuleType:
    """The file as a module, once for each version. As a script can, it can import the files beside it."""
    if os.path.dirname(file) not in sys.path:
        sys.path.append(os.path.dirname(file))
    module = ModuleType(f"{Path(file).stem}_{digest(file)}")
    module.__file__ = file
    sys.modules[module.__name__] = module
    exec(compile(code, file, "exec", dont_inherit=True), vars(module))
    return module


def _code(function: Any) -> str:
    """A function's own text and the plain values bound to it; not the functions that it calls."""
    if isinstance(function, functools.partial):
        bound = [*enumerate(function.args), *sorted(function.keywords.items())]
        return _code(function.func) + repr([pair for pair in bound if isinstance(pair[1], int | float | str)])
    with suppress(OSError, TypeError):
        return inspect.getsource(function if inspect.isroutine(function) else type(function)).strip()
    return ""


def _in_order(by_name: Mapping[str, Any], names: Sequence[str], kind: str) -> list[Any]:
    for name in sorted(by_name.keys() ^ set(names), key=str):
        raise DataError(f"it returned {'no transfer for' if name in names else f'the unknown {kind}'} {name!r}")
    return [by_name[name] for name in names]


def _as_transfers(returned: Any, problem: Problem) -> Floats:
    if isinstance(returned, Solution):
        if not returned.regions:
            raise DataError(f"it returned a solution without transfers, of the status {returned.status}")
        returned = [region.transfer for region in returned.regions]
    elif isinstance(returned, Mapping):
        rows = _in_order(returned, [region.name for region in problem.regions], "region")
        returned = [_in_order(row, problem.resources, "resource") if isinstance(row, Mapping) else row for row in rows]
    if returned is None:
        raise DataError("it returned None; return the transfers")
    try:
        return np.array(returned, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"it returned a {type(returned).__name__} that is no table of numbers") from None

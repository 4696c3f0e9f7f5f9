"""The many ways in which Pyomo users pass options, merged into one `Options`."""

from __future__ import annotations

import logging
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pyomo.common.config import Bool, ConfigDict, ConfigValue
from pyomo.common.log import LogStream
from pyomo.contrib.solver.common.config import BranchAndBoundConfig

from ..errors import OptionError
from ..options import Options

_HELP = {
    "method": "'auto', 'exact' or 'paper' (the published method).",
    "tie_break": "How a follower's ties fall: 'optimistic' or 'pessimistic'.",
    "radius": "The radius of the directing neighborhood.",
    "metric": "The metric of the directing neighborhood: 'l1' or 'linf'.",
    "verify": "With method='paper', False loads its local maxima instead of the regions' true answers.",
    "seed": "The seed of the local search.",
    "memory_limit": "Megabytes for menus and search.",
    "executor": "A concurrent.futures.Executor that runs the regions' work.",
    "progress": "A function that is given each step's Progress.",
}
_FLAGS = {"load_solutions": True, "raise_exception_on_nonoptimal_result": False, "report_timing": False}
_LIVE_OBJECTS = ("tee", "executor", "progress")
_GROUPS = ("solver_options", "options", "options_string")
# These concern problem files, duals and starting points, none of which this solver has.
_WITHOUT_EFFECT = frozenset(
    {"executable", "file_determinism", "io_options", "keepfiles", "solnfile", "solver_io", "suffixes"}
    | {"symbolic_solver_labels", "timer", "validate", "warmstart", "working_dir", "writer_config"}
)


class Config(BranchAndBoundConfig):
    """Pyomo's usual options and this solver's own. `Options` checks the values when solving."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, description in _HELP.items():
            self.declare(name, ConfigValue(default=getattr(Options, name), description=description))
        # A true answer without a proof is an ordinary result here.
        self.get("raise_exception_on_nonoptimal_result").set_default_value(False)
        self.get("raise_exception_on_nonoptimal_result").reset()


@dataclass(frozen=True)
class Settings:
    """What one call of ``solve`` was asked to do."""

    options: Options
    logfile: Any
    load_solutions: bool
    raise_exception_on_nonoptimal_result: bool
    report_timing: bool

    @classmethod
    def of(cls, *layers: Any) -> Settings:
        """Later layers win, and within a layer a keyword wins over ``options``. ``None`` is as good as absent."""
        given = {name: value for layer in layers for name, value in flattened(layer)}
        flags = {name: _flag(name, given.pop(name, default)) for name, default in _FLAGS.items()}
        logfile = given.pop("logfile", None)
        if str(given.get("threads")) == "0":  # Pyomo's way to leave the number to the solver.
            del given["threads"]
        return cls(Options.of(given), logfile, **flags)

    def as_config(self) -> Config:
        """A record of the call for its results, without the streams and pools that could not be pickled."""
        given = {**vars(self.options), **vars(self)}
        config = Config()
        config.set_value({name: given[name] for name in config if name in given and name not in _LIVE_OBJECTS})
        return config

    @contextmanager
    def logging(self) -> Iterator[Options]:
        """The options, with ``tee`` as the list of open streams that get the log."""
        tee = self.options.tee
        streams = [_stream(target) for target in (tee if isinstance(tee, list | tuple) else [tee]) if target]
        with ExitStack() as stack:
            if self.logfile:
                try:
                    streams.append(stack.enter_context(open(self.logfile, "w", encoding="utf-8")))
                except (OSError, TypeError) as error:
                    raise OptionError(f"logfile cannot be written ({error}); give another path") from None
            yield replace(self.options, tee=streams)


def _as_mapping(options: Any) -> Mapping[str, Any]:
    """Options given as a mapping, or as text like ``"method=exact time_limit=10"``."""
    if isinstance(options, ConfigDict):
        return options.value()
    if isinstance(options, Mapping):
        return options
    try:
        return dict(word.split("=", 1) for word in shlex.split(options))
    except (ValueError, AttributeError):
        raise OptionError(f"the options {options!r} are neither a dict nor text like 'method=exact seed=1'") from None


def flattened(layer: Any) -> Iterator[tuple[str, Any]]:
    """The options in ``layer`` and in the groups inside it, each under its main name."""
    given = {name: value for name, value in _as_mapping(layer).items() if value is not None}
    for group in _GROUPS:
        if group in given:
            yield from flattened(given.pop(group))
    for name, value in given.items():
        if name not in _WITHOUT_EFFECT:
            yield ("time_limit" if name == "timelimit" else name), value


def _flag(name: str, value: Any) -> bool:
    try:
        return Bool(value)
    except (ValueError, TypeError):
        raise OptionError(f"{name} is {value!r}; give True or False") from None


def _stream(target: Any) -> Any:
    if isinstance(target, logging.Logger):
        return LogStream(logging.INFO, target)
    return target if hasattr(target, "write") else sys.stdout

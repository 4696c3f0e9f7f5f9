"""The ``bilevel-pyomo`` command."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence

from ..errors import BilevelError, SolverError
from ..formats.tables.faults import SeveralFaults
from ..formats.text import DataWarning, printable
from .arguments import PROGRAM, build_parser

__all__ = ["main"]

_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # A name may hold letters that the terminal lacks.
    try:
        # Notes wait for the end, so that bad input gets its one message alone.
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", DataWarning)
            _run(argv)
        for message in dict.fromkeys(str(note.message) for note in notes):
            _say(f"note: {message}")
    except SeveralFaults as error:
        print(f"{PROGRAM}: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except BilevelError as error:
        _say(f"error: {error}")
        return _FAILED if isinstance(error, SolverError) else _BAD_INPUT
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit.
        return _PIPE_CLOSED
    return 0


def _run(argv: Sequence[str] | None) -> None:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return
    from .commands import COMMANDS

    COMMANDS[arguments.command](arguments)
    sys.stdout.flush()


def _say(message: str) -> None:
    print(f"{PROGRAM}: {printable(message)}", file=sys.stderr)

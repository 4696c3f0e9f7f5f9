"""How a study's file tells the user's instances and heuristics apart."""

from __future__ import annotations

import hashlib

from bilevel_pyomo.errors import OptionError
from bilevel_pyomo.formats.tables.names import tidy
from bilevel_pyomo.formats.text import printable

DEFAULT, PAPER = "default", "paper"


def as_saved(text: object) -> str:
    """Text as it reads back from a cell."""
    return tidy(printable(str(text)))


def checked_name(name: object, what: str) -> str:
    if not as_saved(name):
        raise OptionError(f"the name of {what} is empty; give it one")
    return as_saved(name)


def digest(content: str) -> str:
    """A short mark of some content. Its first letter keeps a spreadsheet from reading it as a number."""
    return "h" + hashlib.sha256(content.encode("utf-8", "replace")).hexdigest()[:12]

"""What the readers of all kinds of workbooks share."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

# Given the titles of all sheets, those to read.
Choice = Callable[[list[str]], Collection[str]]

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


def shows_percent(number_format: str) -> bool:
    """Whether an Excel number format multiplies by 100. A quoted or escaped sign does not."""
    return "%" in _LITERALS.sub("", number_format)

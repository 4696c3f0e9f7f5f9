"""The one place where input files become text."""

from __future__ import annotations

import codecs
import re
import warnings
from pathlib import Path

from ..errors import DataError, LimitError, OptionError
from .code_pages import likely_code_pages, show_readings

LARGEST_FILE = 200_000_000  # bytes

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class DataWarning(UserWarning):
    """A file was read or written, but something in it was inferred or left out."""


def note(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def printable(text: str) -> str:
    """``text`` on one line, without the characters that steer a terminal or break XML."""
    return _CONTROLS.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size, path)
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    check_size(len(data), path)
    if not data.strip():
        raise DataError(f"{path} is empty; save or export it again")
    return data


def check_size(size: int, place: object) -> None:
    if size > LARGEST_FILE:
        raise LimitError(f"{place} is past the size limit of {LARGEST_FILE // 10**6} MB; leave out what is not needed")


def decode(data: bytes, place: object, encoding: str | None = None) -> str:
    """The text of a file, whose name in messages is ``place``.

    A byte-order mark decides first. Next comes valid UTF-8, since one ``encoding`` serves all the files of a
    folder and only some may need it. Then ``encoding``, and last the one code page that spells plausible words.
    """
    return decode_together({str(place): data}, encoding)[str(place)]


def decode_together(files: dict[str, bytes], encoding: str | None = None) -> dict[str, str]:
    """Like `decode`, for files from one source: the words of all of them tell the code page."""
    if encoding is not None:
        _check_encoding(encoding)
    encodings = {place: _unicode_form(data) for place, data in files.items()}
    legacy = {place: files[place] for place, found in encodings.items() if found is None}
    fallback = encoding or (_code_page(legacy) if legacy else "utf-8")
    return {place: _decoded(data, place, encodings[place] or fallback) for place, data in files.items()}


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError, TypeError):
        raise OptionError(f"the encoding {encoding!r} is unknown; give one such as cp1250, cp1251 or utf-8") from None


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators give UTF-16 away: every second byte of them is zero.
    start = data[:4000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(files: dict[str, bytes]) -> str:
    for place, data in files.items():
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")) or data[:4000].count(0) > 8:
            raise DataError(f"{place} is not a text file; if it is a workbook, save it as .xlsx")
        text = data.decode(errors="replace")
        broken = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) >= 2 * broken:
            _decoded(data, place, "utf-8")  # Mostly UTF-8: no code page is right, so name the stray byte.
    sample = b"\n".join(files.values())
    pages = likely_code_pages(sample)
    places = " and ".join(files)
    if len(pages) != 1:
        raise DataError(
            f"{places}: the text is not UTF-8, and its code page is unclear: {show_readings(sample, pages)}; "
            "name the right one with --encoding (encoding= in Python), or save as UTF-8"
        )
    if sample.decode(pages[0]).replace("\xa0", "").isascii():
        return pages[0]
    note(f"{places}: read {show_readings(sample, pages)}; if that is wrong, give --encoding")
    return pages[0]


def _decoded(data: bytes, place: str, encoding: str) -> str:
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise DataError(
            f"{place}, line {line}: the byte 0x{data[error.start]:02X} is not valid in the encoding {encoding}; "
            "retype that character and save as UTF-8, or give the right --encoding"
        ) from None

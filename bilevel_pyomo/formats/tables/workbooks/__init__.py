"""The cells of a workbook. Its kind is told by its content, since offices rename files."""

from __future__ import annotations

import io
import zipfile

from ....errors import BilevelError, DataError
from ...text import check_size, printable
from ..cells import Grid
from .common import Choice
from .ods import ods_sheets
from .xls import xls_sheets
from .xlsx import xlsx_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


def workbook_sheets(data: bytes, place: str, choose: Choice) -> dict[str, Grid]:
    """The cells of each sheet by its title; no rows for a sheet that ``choose`` leaves out."""
    try:
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return xls_sheets(data, choose)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(part.file_size for part in archive.infolist()), f"{place}, once unpacked,")
            return (ods_sheets if "content.xml" in archive.namelist() else xlsx_sheets)(archive, place, choose)
    except (BilevelError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file fails with errors of any type, and a Rust panic is no Exception.
        raise DataError(
            f"{place} cannot be opened as a workbook ({printable(str(error))[:200]}); "
            "save it as .xlsx, without a password"
        ) from None

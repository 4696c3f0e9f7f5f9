"""Write a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from ..errors import DataError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Put ``data`` at ``path``. After a failure or a kill, the old file is still there, unchanged."""
    target = Path(os.path.realpath(path))  # A link stays a link.
    check_writable(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise DataError(
            f"cannot write {path}: {error.strerror or error}; close it in other programs, or choose another place"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `DataError` if no file can be put at ``path``, so that a long run need not end that way."""
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if not os.path.isdir(folder):
        raise DataError(f"cannot write {path}: the folder {Path(path).parent} does not exist; create it first")
    if os.path.exists(target) and not os.path.isfile(target):
        raise DataError(f"cannot write {path}: it is a folder or a device; give the name of a file")
    if not os.access(folder, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise DataError(f"cannot write {path}: it or its folder is read-only; choose another place")

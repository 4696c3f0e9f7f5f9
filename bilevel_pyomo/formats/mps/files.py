"""Read and write an MPS file together with its AUX file."""

from __future__ import annotations

import gzip
import io
import os
import zlib
from pathlib import Path
from typing import Any

from ...errors import DataError
from ...linear import LinearBilevel
from ...problem import Problem
from ..atomic import check_writable, write_atomically
from ..text import LARGEST_FILE, check_size, decode, read_bytes
from .assembly import assemble
from .aux_parser import parse_aux
from .mps_parser import parse_mps
from .writer import mps_and_aux

FilePath = str | os.PathLike[str]


def read_mps(path: FilePath, aux: FilePath | None = None, encoding: str | None = None) -> Any:
    """The Pyomo model in an MPS file and its AUX file, which by default lies beside it."""
    from ...modeling.build import to_pyomo

    return to_pyomo(read_linear(path, aux, encoding))


def write_mps(model: Any, path: FilePath) -> None:
    """Write a Pyomo model or a `Problem` to ``path``, and its AUX file beside it. Both levels minimize there."""
    from ...modeling.build import to_pyomo
    from ...modeling.reader import read_model

    write_linear(read_model(to_pyomo(model) if isinstance(model, Problem) else model).linear, path)


def read_linear(path: FilePath, aux: FilePath | None = None, encoding: str | None = None) -> LinearBilevel:
    """Like `read_mps`, as plain data."""
    path = Path(path)
    model = parse_mps(_read_text(path, encoding), path)
    aux_path = _find_aux(path) if aux is None else Path(aux)
    return assemble(model, parse_aux(_read_text(aux_path, encoding), aux_path))


def write_linear(linear: LinearBilevel, path: FilePath) -> None:
    """Like `write_mps`, for plain data."""
    path = Path(path)
    if path.suffix.lower() != ".mps":
        raise DataError(f"cannot write {path}: give a name that ends in .mps; the .aux file goes beside it")
    aux_path = path.with_suffix(".aux")
    mps, aux = mps_and_aux(linear, path.name)
    check_writable(aux_path)
    write_atomically(path, mps.encode())
    write_atomically(aux_path, aux.encode())


def _read_text(path: Path, encoding: str | None) -> str:
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_FILE + 1)
        except (OSError, EOFError, zlib.error):
            raise DataError(f"{path} is a damaged gzip file; copy it again") from None
        check_size(len(data), path)
    return decode(data, path, encoding)


def _find_aux(path: Path) -> Path:
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    for suffix in (".aux", ".AUX", ".aux.gz", ".txt"):
        if plain.with_suffix(suffix).is_file():
            return plain.with_suffix(suffix)
    raise DataError(f"{path} needs {plain.with_suffix('.aux').name} beside it, to say what belongs to the follower")

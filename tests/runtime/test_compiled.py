"""Compiled code on disk never outlives its source, and never costs an answer."""

import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import numba
import pytest
from numba.core import event

from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.runtime.compiled import free_compilation, grown, kernel

HEAD = "from bilevel_pyomo.runtime.compiled import kernel\n"
SOURCES = {
    "__init__": "",
    "constants": "FACTOR = 2\n",
    "inner": HEAD + "from .constants import FACTOR\n@kernel\ndef inner(x):\n    return FACTOR * x + 1\n",
    "outer": HEAD + "from .inner import inner\n@kernel\ndef outer(x):\n    return inner(x)\n",
}
RUN = "from toy.outer import outer; print(outer(10), 'loaded' if outer.stats.cache_hits else 'compiled')"


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path / "toy"


def run(toy, before=""):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", before + RUN], cwd=toy.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip() + done.stderr


def edit(path, old, new):
    """Keep the size and the time of the file, as an installer may."""
    stamp = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))


def test_a_change_retires_all_that_depends_on_it(toy):
    assert (run(toy), run(toy)) == ("21 compiled", "21 loaded")
    edit(toy / "inner.py", "+ 1", "+ 3")
    assert run(toy) == "23 compiled"
    edit(toy / "constants.py", "2", "5")
    assert run(toy) == "53 compiled"
    assert len(list((toy / "__pycache__").iterdir())) == 2


def test_numbas_own_cache_files_are_not_read(toy):
    as_released = "import bilevel_pyomo.runtime.compiled as c, numba; c.kernel = numba.njit(cache=True)\n"
    assert run(toy, as_released) == "21 compiled"
    edit(toy / "inner.py", "+ 1", "+ 3")
    assert run(toy) == "23 compiled"


def test_a_damaged_cache_is_replaced(toy):
    run(toy)
    cut, flipped = sorted((toy / "__pycache__").iterdir())
    cut.write_bytes(cut.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 4] ^= 1
    flipped.write_bytes(content)
    assert (run(toy), run(toy)) == ("21 compiled", "21 loaded")


@pytest.mark.parametrize("failing", ["pathlib.Path.write_bytes", "tempfile.TemporaryFile"], ids=["full", "read-only"])
def test_a_cache_that_cannot_be_written_is_reported_once(toy, failing):
    fail = "import pathlib, tempfile, numba\ndef fail(*a, **k): raise OSError(28, 'No space left on device')\n"
    printed = run(toy, f"{fail}{failing} = fail\n")
    assert printed.startswith("21 compiled")
    assert printed.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.parametrize("ours", [True, False])
def test_only_our_own_compilations_pause_the_clock(ours, monkeypatch):
    clock, heard = Clock(), []
    monkeypatch.setattr(clock, "pause", lambda: heard.append("pause"))
    monkeypatch.setattr("bilevel_pyomo.runtime.compiled.KernelCache", lambda function: numba.core.caching.NullCache())
    function = (kernel if ours else numba.njit)(lambda x: x + 1)
    with free_compilation(clock, lambda: heard.append("notice")):
        thread = threading.Thread(target=function, args=[1])
        thread.start()
        thread.join()
    assert heard == ["pause", "notice"] * ours


def test_a_compilation_that_is_under_way_pauses_a_new_clock():
    clock, heard = Clock(), []
    with ExitStack() as solve:
        with event.trigger_event("numba:compile", {"dispatcher": grown}):
            solve.enter_context(free_compilation(clock, lambda: heard.append("notice")))
            paused = clock.seconds
            time.sleep(0.02)
            assert (clock.seconds, heard) == (paused, ["notice"])
        time.sleep(0.02)
        assert clock.seconds > paused

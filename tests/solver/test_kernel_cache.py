"""The cache of compiled kernels never changes an answer, and never makes a solve fail."""

import importlib
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from adacone._devices import kernels

HEAD = "from typing import NamedTuple\nfrom adacone._devices.kernels import *\n"
SOURCES = {
    "constants": "SCALE = 2\nclass Pair(NamedTuple):\n    first: int\n    second: int\n",
    "inner": """
from tiny.constants import SCALE
@subroutine
def scaled(value):
    return SCALE * value
@kernel_without_allocation
def entry(values, at):
    return scaled(values[at]) + 10
def unrelated():
    return "old"
""",
    "outer": """
from tiny.constants import Pair
from tiny.inner import entry
@kernel
def top(values, pair):
    return entry(values, pair.first)
""",
}


class Package:
    """Kernels in files of their own, which can be imported afresh as a new process would."""

    def __init__(self, folder):
        self.folder, self.cache = folder / "tiny", folder / "cache"
        self.folder.mkdir()
        for name, source in SOURCES.items():
            (self.folder / f"{name}.py").write_text(HEAD + source)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def load(self):
        self.forget()
        return importlib.import_module("tiny.outer")

    def run(self, module=None):
        """The answer, and whether it came from the cache."""
        module = module or self.load()
        answer = module.top(np.arange(5), module.Pair(first=1, second=3))
        return answer, bool(getattr(module.top, "_compiled", module.top).stats.cache_hits)

    def files(self):
        return {path: path.read_bytes() for path in self.cache.rglob("*") if path.is_file()}


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    package = Package(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(package.cache))
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("inner", "+ 10", "+ 20"), (22, False)),
        (("inner", "SCALE * value", "SCALE - value"), (11, False)),
        (("constants", "= 2", "= 5"), (15, False)),
        (("constants", "first: int\n    second", "second: int\n    first"), (12, False)),
        (("inner", '"old"', '"new"'), (12, True)),
    ],
    ids=["a kernel", "a subroutine", "a constant", "the fields of an argument", "other code"],
)
def test_a_kernel_is_compiled_again_if_anything_that_it_reaches_has_changed(tiny, edit, expected):
    assert tiny.run() == (12, False)
    tiny.edit(*edit)
    assert tiny.run() == expected
    assert tiny.run() == (expected[0], True)


def test_a_process_that_outlives_an_upgrade_leaves_no_stale_kernel(tiny):
    old = tiny.load()
    tiny.edit("inner", "+ 10", "+ 20")
    assert [tiny.run(old), tiny.run()] == [(12, False), (22, False)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:999] + b"\xcc" * 8 + data[1007:],
    ],
    ids=["emptied", "truncated", "overwritten"],
)
def test_a_damaged_cache_is_repaired(tiny, damage):
    tiny.run()
    for path, data in tiny.files().items():
        path.write_bytes(damage(data))
    assert [tiny.run(), tiny.run()] == [(12, False), (12, True)]


def test_a_cache_that_cannot_be_read_or_written_costs_a_compile(tiny):
    tiny.run()
    for path in tiny.files():
        path.unlink()
        path.mkdir()
    assert tiny.run() == (12, False)
    assert tiny.files() == {}


def test_a_cache_that_is_deleted_under_a_process_comes_back(tiny):
    module = tiny.load()
    module.top._activate()
    shutil.rmtree(tiny.cache)
    assert [tiny.run(module), tiny.run()] == [(12, False), (12, True)]


def test_kernels_with_bounds_checks_are_kept_apart(tiny):
    code = """
import numpy as np
from tiny import outer
try:
    print(outer.top(np.arange(9)[:5], outer.Pair(7, 0)), bool(outer.top.stats.cache_hits))
except IndexError:
    print("caught", bool(outer.top.stats.cache_hits))
"""

    def run(checked):
        settings = {"NUMBA_CACHE_DIR": str(tiny.cache), "NUMBA_BOUNDSCHECK": checked}
        command = [sys.executable, "-c", code]
        return subprocess.check_output(command, cwd=tiny.folder.parent, env=os.environ | settings, text=True)

    assert [run(checked).strip() for checked in "010"] == ["24 False", "caught False", "24 True"]


def test_a_thread_may_call_a_kernel_while_another_hands_it_to_numba(tiny, monkeypatch):
    module, activate, others = tiny.load(), kernels._Deferred._activate, []
    done = threading.Event()

    def interrupted(self):
        if self.__name__ == "entry" and not others:
            others.append(pool.submit(tiny.run, module))
            others[0].add_done_callback(lambda _: done.set())
            done.wait(0.5)
        return activate(self)

    monkeypatch.setattr(kernels._Deferred, "_activate", interrupted)
    with ThreadPoolExecutor(1) as pool:
        assert tiny.run(module)[0] == others[0].result()[0] == 12

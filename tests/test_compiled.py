import importlib.util
import os
import sys

import numpy as np
import pytest

from kinetic import compiled, machine_code

SOURCE = """
from kinetic.compiled import {0}
from constants import FACTOR

@{0}
def scale(x, shift, out):
    for i in range(len(x)):
        out[i] = FACTOR * x[i] + shift
"""
BOTH = pytest.mark.parametrize("decorator", ["compiled", "kernel"])


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Loads the loop as a new process would, and counts the compilations."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(compiled, "_announce", lambda: load.compilations.append(1))

    def load(decorator, factor=2):
        if not (path := tmp_path / "loops.py").exists():
            path.write_text(SOURCE.format(decorator))
        monkeypatch.setitem(sys.modules, "constants", type("Constants", (), {"FACTOR": factor}))
        spec = importlib.util.spec_from_file_location("loops", path)
        monkeypatch.setitem(sys.modules, "loops", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.scale

    load.compilations = []
    return load


def apply(scale, x=None, shift=1.0):
    out = np.zeros(3)
    scale(np.arange(3.0) if x is None else x, shift, out)
    return out.tolist()


@BOTH
def test_the_cache_serves_until_another_file_changes_or_it_is_damaged(fresh, tmp_path, decorator):
    assert apply(fresh(decorator)) == apply(fresh(decorator)) == [1, 3, 5]
    assert len(fresh.compilations) == 1
    assert apply(fresh(decorator, factor=3)) == [1, 4, 7]
    for path in (tmp_path / "__pycache__").glob("loops.scale*"):
        path.write_bytes(path.read_bytes()[: 0 if path.suffix == ".nbi" else -9])
    assert apply(fresh(decorator, factor=3)) == apply(fresh(decorator, factor=3)) == [1, 4, 7]
    assert len(fresh.compilations) == 3


@BOTH
def test_a_full_disk_does_not_stop_a_loop(fresh, tmp_path, monkeypatch, decorator):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert apply(fresh(decorator)) == [1, 3, 5]
    assert not [path for path in tmp_path.rglob("*") if path.suffix in (".part", ".code", ".nbi")]


@pytest.mark.skipif(not machine_code.SUPPORTED, reason="numba runs every loop here")
def test_a_kernel_never_reads_an_array_as_another_kind(fresh):
    scale = fresh("kernel")
    for x in (np.arange(3.0), np.arange(3), np.arange(0, 3, 0.5)[::2], np.arange(3.0)):
        assert apply(scale, x) == [1, 3, 5]
    assert sum(map(bool, scale._entries.values())) == 2 and len(scale.jitted.signatures) == 1

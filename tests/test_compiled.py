"""Compiled loops are kept on disk, and survive whatever happens to that cache."""

import importlib.util
import os
import sys

import numpy as np
import pytest
from numba.core import event

from kinetic.errors import InputError
from kinetic.numerics.compiled import compiled

SOURCE = """
from kinetic.numerics.compiled import compiled
from constants import FACTOR

@compiled
def scale(x, shift, out):
    for i in range(len(x)):
        out[i] = FACTOR * x[i] + shift
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the loop as a new process would."""
    (path := tmp_path / "loops.py").write_text(SOURCE)

    def load(factor=2):
        monkeypatch.setitem(sys.modules, "constants", type("Constants", (), {"FACTOR": factor}))
        spec = importlib.util.spec_from_file_location("loops", path)
        monkeypatch.setitem(sys.modules, "loops", module := importlib.util.module_from_spec(spec))
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.scale

    return load


def apply(scale):
    """What the loop gives, and whether it had to be compiled."""
    out = np.zeros(3)
    with event.install_recorder("numba:compile") as compilations:
        scale(np.arange(3.0), 1.0, out)
    return out.tolist(), bool(compilations.buffer)


def test_the_cache_serves_until_another_file_changes_or_it_is_damaged(load, tmp_path):
    assert [apply(load()), apply(load())] == [([1, 3, 5], True), ([1, 3, 5], False)]
    assert apply(load(3)) == ([1, 4, 7], True)
    for kind, size in (("nbi", 0), ("nbc", -9)):
        for path in (tmp_path / "__pycache__").glob(f"*.{kind}"):
            path.write_bytes(path.read_bytes()[:size])
        assert [apply(load(3)), apply(load(3))] == [([1, 4, 7], True), ([1, 4, 7], False)]


def test_an_edit_after_the_import_does_not_give_old_code_a_new_name(load, tmp_path):
    old = load()
    (tmp_path / "loops.py").write_text(SOURCE.replace("+ shift", "- shift"))
    assert apply(old)[0] == [1, 3, 5]
    assert apply(load())[0] == [-1, 1, 3]


def test_a_full_disk_does_not_stop_a_loop(load, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert apply(load())[0] == [1, 3, 5]


def test_running_without_the_compiler_is_refused(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    with pytest.raises(InputError, match="NUMBA_DISABLE_JIT"):
        compiled(lambda: 0)()

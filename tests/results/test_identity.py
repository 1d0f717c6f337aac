import functools
import importlib
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import kinetic as kn
from kinetic.parameters import Options
from kinetic.results.identity import fingerprint

# Each makes a value from a number, and must tell 2 from the next float above it.
MAKERS = {
    "matrix": lambda x: kn.BGK([[x / 4, 0.8], [0.8, 0.9]], masses=[2, 1]),
    "flow": kn.Shear,
    "options": lambda x: Options(extent=x),
    "long array": lambda x: np.insert(np.zeros(5000), 2500, x),
    "masked array": lambda x: np.ma.array([1.0, 2.0], mask=[False, x > 2]),
    "dataset": lambda x: xr.Dataset({"f": ("v", [1.0, 2.0])}, {"v": [0.0, x]}),
    "closure": lambda x: lambda u: np.exp(-x * u),
    "default": lambda x: lambda u, k=x: k * u,
    "partial": lambda x: functools.partial(np.minimum, x),
    "cached": lambda x: functools.cache(lambda u: x * u),
    "vectorized": lambda x: np.vectorize(lambda u: x * u),
    "spline": lambda x: CubicSpline([0, 1, 3], [0, x, 1]),
    "method": lambda x: np.polynomial.Polynomial([1, x]).__call__,
}

MODEL = """
from dataclasses import dataclass
from functools import cached_property
import kinetic as kn

FACTOR = {}

def helper(rate):
    return FACTOR * rate * {}

@dataclass(frozen=True)
class Own(kn.BGK):
    name = "own"
    power = {}

    @cached_property
    def rate_factors(self):
        return helper(super().rate_factors) ** self.power if self.name in {{"own", "b"}} else {}
"""


def own(*numbers, above=""):
    names = {"__name__": "__main__"}
    exec(above + MODEL.format(*numbers), names)
    return names["Own"](0.7)


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_the_last_bit_counts_and_the_address_does_not(make):
    with np.printoptions(precision=2):
        assert fingerprint(make(2.0)) == fingerprint(make(2.0)) != fingerprint(make(2 + 4.5e-16))


def test_a_model_counts_by_its_code_and_all_that_it_names():
    versions = [(1, 1, 1, 1), (2, 1, 1, 1), (1, 2, 1, 1), (1, 1, 2, 1), (1, 1, 1, 2)]
    assert len({fingerprint(own(*numbers)) for numbers in versions}) == len(versions)
    used = own(1, 1, 1, 1, above="# moved down\n\n")
    assert used.rate_factors == 0.85
    assert fingerprint(used) == fingerprint(own(1, 1, 1, 1))


def test_a_function_counts_by_what_it_takes_from_a_module_of_the_user(monkeypatch):
    module = type(sys)("my_constants")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    prints = set()
    for module.softness in (1, 2):
        prints.add(fingerprint(lambda u: module.softness * u))
    assert len(prints) == 2


def test_another_process_agrees():
    program = MODEL.format(1, 1, 1, 1) + (
        "from kinetic.results.identity import fingerprint\nprint(fingerprint(Own(0.7)))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, env=environment)
    assert done.stdout.decode().strip() == fingerprint(own(1, 1, 1, 1))


def test_threads_do_not_count_and_what_cannot_be_read_never_matches():
    assert fingerprint(Options(threads=2)) == fingerprint(Options())
    lock = threading.Lock()
    assert fingerprint(lock) != fingerprint(lock)


def test_an_installed_model_counts_by_its_code_and_its_relative_imports(tmp_path, monkeypatch):
    folder, prints = tmp_path / "site-packages" / "installed", set()
    folder.mkdir(parents=True)
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for constant, factor in ((1, 1), (2, 1), (1, 2), (1, 1)):
        (folder / "params.py").write_text(f"K = {constant}")
        (folder / "__init__.py").write_text(
            f"__version__ = '1'\ndef law(u):\n    from .params import K\n    return {factor} * K * u"
        )
        prints.add(fingerprint(importlib.import_module("installed").law))
        del sys.modules["installed"], sys.modules["installed.params"]
    assert len(prints) == 3


def test_a_class_of_a_script_is_the_same_after_a_journey():
    program = (
        "import dataclasses, pickle, subprocess, sys, cloudpickle, kinetic as kn\n"
        "from kinetic.results.identity import fingerprint\n"
        "@dataclasses.dataclass(frozen=True)\n"
        "class Own(kn.BGK):\n    dim: int = 3\n    family = 'ehs'\n    def f(self): self.x = 1\n"
        "there = 'import pickle, sys; f, x = pickle.load(sys.stdin.buffer); print(f(x))'\n"
        "print(fingerprint(Own(0.7)), flush=True)\n"
        "subprocess.run([sys.executable, '-c', there], input=cloudpickle.dumps((fingerprint, Own(0.7))))"
    )
    here, there = subprocess.check_output([sys.executable, "-c", program]).split()
    assert here == there

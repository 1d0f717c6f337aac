"""A user's function reaches a worker as it is, in whatever it is wrapped."""

import functools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import kinetic as kn
from kinetic import checks
from kinetic.results.identity import fingerprint
from kinetic.studies.runners import _pack

SCRIPT = """
import functools

@functools.cache
def cached(phi, depth=1):
    return cached(phi, depth - 1) if depth else 1 / (1 - phi) ** 2

class Factor:
    @functools.lru_cache(maxsize=8)
    def __call__(self, phi):
        return cached(phi)
"""
OWN = {"__name__": "__main__"}
exec(SCRIPT, OWN)
NODES = np.linspace(0, 0.5, 20)
FUNCTIONS = {
    "cache": OWN["cached"],
    "object": OWN["Factor"](),
    "partial": functools.partial(OWN["cached"], depth=0),
    "cached partial": functools.cache(functools.partial(OWN["cached"], depth=0)),
    "vectorize": np.vectorize(OWN["cached"], otypes=[float]),
    "spline": CubicSpline(NODES, 1 / (1 - NODES) ** 2),
    "polynomial": np.polynomial.Polynomial([1, 2, 3]),
}


@pytest.mark.parametrize("form", FUNCTIONS)
def test_a_function_that_has_been_called_travels_and_stays_the_same(form):
    function = FUNCTIONS[form]
    before, value = fingerprint(function), function(0.2)
    arrived = pickle.loads(_pack(function))
    assert fingerprint(arrived) == fingerprint(function) == before
    assert arrived(0.2) == value and not checks.is_list(function)


def test_a_cached_contact_factor_is_swept_on_a_worker():
    class Remote:
        """It runs what it is sent, in this process."""

        def submit(self, *call):
            return pool.submit(*call)

    problem = {"alpha": [0.8], "packing_fraction": 0.2, "dim": 2, "accuracy": "quick"}
    with ThreadPoolExecutor(1) as pool:
        table = kn.sweep(
            "steady", "bgk", "cooling", chi=OWN["cached"], executor=Remote(), **problem
        )
    assert table.status.item() == "ok"


def test_the_state_of_a_wrapper_tells_runs_apart():
    class Scaled:
        def __init__(self, function, factor):
            functools.update_wrapper(self, function)
            self.factor = factor

        def __call__(self, phi):
            return self.factor * self.__wrapped__(phi)

    assert fingerprint(Scaled(abs, 1)) == fingerprint(Scaled(abs, 1)) != fingerprint(Scaled(abs, 2))

"""Elastic gases

The Bobylev–Krook–Wu solution, and the H-theorem: from two beams, H = ∫ f ln f falls at every
time to its Maxwellian value, while T stays constant.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr
from scipy.special import xlogy

import kinetic as kn
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.results.run import grid_of
from validation.cases import DIMS, Case, Check, absolute, distance, evolve, require
from validation.reference import bkw


def bkw_run(gas: Model, times: Array, **options: float) -> xr.Dataset:
    grid = kn.Grid(gas.dim, 128 if gas.dim == 2 else 72, 9.0)
    return evolve(gas, kn.Cooling(), times, (bkw.distribution(grid.axes, 0.0), grid), **options)


def bobylev_krook_wu(gas: Model) -> Iterator[Check]:
    times = np.array([0.5, 1.0, 2.0, 4.0, 8.0])
    result = bkw_run(gas, times)
    grid = grid_of(result)
    f = [bkw.distribution(grid.axes, time) for time in times]
    yield Check("L¹ distance of f", distance(grid, result.f, f), 1e-3)
    yield absolute("a₂", result.a2, [bkw.a2(gas.dim, time) for time in times], 1e-4)


def h_theorem(gas: Model) -> Iterator[Check]:
    def beams(vx: Array, *others: Array) -> Array:
        across = sum(v**2 for v in others)
        return sum(np.exp(-((vx - u) ** 2 + across) / 2) for u in (-1.5, 1.5))

    result = evolve(gas, kn.Cooling(), [0, 0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 16], beams)
    f = np.maximum(result.f.values, 0)
    h = grid_of(result).integrate(xlogy(f, f))
    yield require("H falls at every time", np.diff(h).max() < 0)
    yield absolute("final H", h[-1], -gas.dim / 2 * np.log(2 * np.pi * np.e), 1e-4)
    yield absolute("T", result.temperature, 1.0, 1e-5)


def cases() -> Iterator[Case]:
    for model, dim in product((kn.IMM, kn.EMM), DIMS):
        yield Case(bobylev_krook_wu, model(1.0, dim), quick=dim == 2)
    for model, dim in product((kn.IHS, kn.BGK, kn.ES, kn.IMM), DIMS):
        yield Case(h_theorem, model(1.0, dim), quick=dim == 2 and model is kn.IHS)

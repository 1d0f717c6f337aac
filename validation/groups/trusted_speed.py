"""The trusted speed

Up to `trusted_speed`, the mean of f over directions must be within 10% of that of a run with a
box 1.3 times as wide, a spacing 1.4 times as fine, and the other settings of `accuracy="fine"`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import kinetic as kn
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.results.run import grid_of
from validation.cases import DIMS, Case, Check, evolve, relative
from validation.groups.maxwell import FLAGS


def tail(
    gas: Model, flow: Flow, time: float | None = None, accuracy: str = "standard"
) -> Iterator[Check]:
    solve = partial(kn.steady, gas, flow) if time is None else partial(evolve, gas, flow, time)
    result = solve(accuracy=accuracy)
    grid, limit = grid_of(result), float(result.trusted_speed.min())
    points = 8 * round(1.3 * 1.4 * grid.points / 8)
    finer = solve(accuracy="fine", grid=kn.Grid(gas.dim, points, 1.3 * grid.extent, grid.stretch))
    yield Check("trusted speed", limit, 3, at_least=True)
    # The finer run's own limit is as cautious, and may fall a node short of this one.
    finer["trusted_speed"] = finer.trusted_speed + 1
    speeds = np.linspace(0.25, limit, 40)
    densities = (kn.speed_distribution(run, speeds) for run in (result, finer))
    yield relative("mean of f over directions", *densities, 0.1)


def cases() -> Iterator[Case]:
    for dim in DIMS:
        yield Case(tail, kn.IHS(0.5, dim), kn.Cooling(), quick=dim == 2)
        yield Case(tail, kn.IHS(0.9, dim), kn.Cooling())
        yield Case(tail, kn.IHS(0.6, dim), kn.WhiteNoise())
        yield Case(tail, kn.IHS(0.7, dim), kn.Shear())
        yield Case(tail, kn.EHS(0.9, dim), kn.Shear())
        yield Case(tail, kn.IHS(0.9, dim), kn.Shear(), accuracy="quick")
        yield Case(tail, kn.BGK(0.7, dim), kn.Shear())
    yield Case(tail, kn.IHS(0.3, 2), kn.Shear())
    yield Case(tail, kn.EHS(0.5, 2), kn.Shear())
    yield Case(tail, kn.IMM(0.7, 2), kn.Cooling(), may_warn=FLAGS)
    yield Case(tail, kn.IHS(0.7, 2, masses=(4, 1), fractions=(0.5, 0.5)), kn.Cooling())
    yield Case(tail, kn.IHS(0.7, 2), kn.Shear(0.5), 2.0)
    yield Case(tail, kn.IHS(0.5, 2), kn.Cooling(), 3.0)
    yield Case(tail, kn.BGK(0.7, 2), kn.Shear(0.5), 2.0)

"""One evaluation of the collision term: ours against the classical fast spectral method."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np

import kinetic as kn
from kinetic.collision.operator import Method
from kinetic.models.term import Discretisation, State
from kinetic.numerics import Array
from kinetic.velocity.moments import Moments
from kinetic.velocity.symmetry import NONE
from validation.benchmark.timing import Row, Work, clock, compare, in_fft
from validation.reference import gaussian
from validation.reference.fast_spectral import LADDER, FastSpectral

ALPHA = 0.5
PRESSURE = np.array([[1.5, -0.55, 0], [-0.55, 0.7, 0], [0, 0, 0.8]])
STRESS_GOAL, L1_GOAL = 4e-4, 2e-3

# points, extent, directions, stencil
SETTINGS = (
    (16, 5.0, (6, 4), 12),
    (24, 5.8, (8, 6), 12),
    (24, 5.8, (10, 6), 16),
    (32, 6.5, (10, 8), 16),
    (40, 7.0, (12, 10), 16),
    (48, 7.5, (16, 12), 16),
)


class Point(NamedTuple):
    seconds: float
    stress: float
    l1: float
    work: Work

    @property
    def meets_goals(self) -> bool:
        return self.stress <= STRESS_GOAL and self.l1 <= L1_GOAL


def ladders() -> dict[str, list[Point]]:
    """Error and time of each method, from coarse to fine settings."""
    exact: dict[kn.Grid, Array] = {}

    def measure(operator: Callable[[Array], Array], grid: kn.Grid) -> Point:
        if grid not in exact:
            exact[grid] = gaussian.collision_term(grid.axes, PRESSURE, ALPHA, tolerance=1e-5)
        f, rate = gaussian.gaussian(grid.axes, PRESSURE), gaussian.stress_rate(PRESSURE, ALPHA)
        term = operator(f)
        return Point(
            clock(partial(operator, f), 1.0),
            np.abs(Moments.of(grid, term).second - rate).max() / np.abs(rate).max(),
            np.abs(term - exact[grid]).sum() / np.abs(exact[grid]).sum(),
            partial(operator, f),
        )

    curves: dict[str, list[Point]] = {"compiled": [], "fftw": []}
    for points, extent, directions, stencil in SETTINGS:
        grid = kn.Grid(3, points, extent)
        for backend, curve in curves.items():
            options = {"directions": directions, "stencil": stencil, "backend": backend}
            curve.append(measure(kn.CollisionOperator(kn.IHS(ALPHA), grid, **options), grid))
    curves["classical"] = [
        measure(FastSpectral(ALPHA, *rung), kn.Grid(3, rung.points, rung.extent)) for rung in LADDER
    ]
    return curves


def rows(curves: dict[str, list[Point]]) -> list[Row]:
    reached = {
        name: min((p for p in curve if p.meets_goals), key=lambda p: p.seconds).work
        for name, curve in curves.items()
    }
    gas = kn.IHS(0.7)
    single = _evaluation(gas)
    mixture = _evaluation(kn.IHS(0.7, masses=(4, 1)))
    dense = _evaluation(kn.IHS(0.7, packing_fraction=0.3))
    large = _evaluation(gas, 48), _evaluation(gas, 48)
    threads, _ = compare(large[0], _evaluation(gas, 48, threads=2), budget=15)
    with ThreadPoolExecutor(2) as pool:
        apart, _ = compare(large[0], lambda: wait(map(pool.submit, large)), budget=15)
    ours = in_fft(
        "To errors of 4e-4 in the stress rate and 2e-3 in L¹",
        reached["compiled"],
    )
    return [
        in_fft("One IHS evaluation, 32³, 64 directions, no symmetry", single),
        in_fft("The same on the pyFFTW path", _evaluation(gas, backend="fftw")),
        ours,
        in_fft("The same on the pyFFTW path", reached["fftw"]),
        classical := in_fft("The same by our classical fast spectral code", reached["classical"]),
        Row("Speed-up over that code", classical.value / ours.value, "times"),
        Row("A binary mixture against one gas", compare(mixture, single)[0], "times"),
        Row("A sheared dense gas against a dilute one", compare(dense, single)[0], "times"),
        Row("Two threads against one, 48³", threads, "times"),
        Row("The machine's limit for that: two unrelated evaluations at once", 2 * apart, "times"),
    ]


def _evaluation(gas: kn.IHS, points: int = 32, threads: int = 1, backend: str = "compiled") -> Work:
    """Through the model's term, since the public operator has no shear rate."""
    grid, masses = kn.Grid(3, points, 7.0), gas.composition.masses
    term = gas.term(Discretisation(grid, Method((8, 8), 12, threads, backend), NONE))
    f = np.stack([gaussian.gaussian(grid.axes, PRESSURE)] * len(masses))
    random = np.random.default_rng(0)

    def evaluate() -> None:
        # As in a solver, temperatures change from call to call, so no kernel can be reused for them.
        scale = masses**-0.5 * random.uniform(0.99, 1.01, len(masses))
        term(State(grid, f, scale, np.zeros((len(masses), 3)), shear_rate=0.6))

    return evaluate

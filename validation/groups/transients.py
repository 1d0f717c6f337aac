"""Transients with exact solutions

Shear against Eq. (4.22), free cooling against Haff's law (1.10), and white noise against
dT/dt = rate − ζ₀* T^(3/2). The values of a sheared f against its integral along the characteristics,
and viscoelastic cooling against its asymptote, T ∝ t^(−5/3).
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.integrate import cumulative_simpson, simpson, solve_ivp

import kinetic as kn
from kinetic import theory
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.results.run import grid_of
from validation import exact
from validation.cases import DIMS, Case, Check, absolute, allowance, distance, evolve, relative
from validation.reference.gaussian import gaussian


def shear(gas: Model, rate: float, end: float, beams: bool = False) -> Iterator[Check]:
    times, initial, pressure = end / np.array([16, 8, 4, 2, 1]), None, None
    if beams:  # Two unequal beams, so that f has neither a symmetry nor zero momentum.
        offset = np.array([1.2, 0.9, 0.4][: gas.dim])

        def initial(*v: Array) -> Array:
            squares = [
                sum((x - s * u) ** 2 for x, u in zip(v, offset, strict=True)) for s in (0, 1)
            ]
            return 0.7 * np.exp(-squares[0] / 2) + 0.3 * np.exp(-squares[1] / 2)

        pressure = np.eye(gas.dim) + 0.7 * 0.3 * np.outer(offset, offset)
        pressure *= gas.dim / np.trace(pressure)
    result = evolve(gas, kn.Shear(rate), times, initial)
    truth, bound = exact.shear_history(gas, rate, times, pressure), 1e-4 * allowance(gas.alpha)
    yield relative("T", result.temperature, truth["temperature"], bound)
    yield absolute("P", result.pressure, truth["pressure"], bound)


def values(gas: Model, rate: float, end: float) -> Iterator[Check]:
    """Of a whole run, and of one that continues from its middle."""
    times, identity = np.linspace(0, end, 2001), np.eye(gas.dim)
    truth, prandtl = exact.shear_history(gas, rate, times), exact.prandtl(gas)
    speed = np.sqrt(truth["temperature"])
    collisions = cumulative_simpson(speed, x=times, initial=0)
    age, loss = collisions[-1] - collisions, exact.rate_factor(gas) * prandtl
    shrinking = (
        np.exp(-theory.cooling_rate(gas.alpha, dim=gas.dim) * age) * (speed / speed[-1]) ** 2
    )
    born = (identity - (1 - prandtl) * truth["pressure"]) / prandtl * shrinking[:, None, None]
    strain = identity - np.multiply.outer(rate * (end - times), np.outer(*identity[:2]))
    covariance = strain @ born @ strain.swapaxes(1, 2)
    points = np.random.default_rng(0).normal(size=(200, gas.dim)) * np.linspace(0, 2, 200)[:, None]
    exponents = np.einsum("ni,tij,nj->nt", points, np.linalg.inv(covariance), points) / 2
    left = np.exp(-exponents - loss * age) / np.sqrt(np.linalg.det(2 * np.pi * covariance))
    f = left[:, 0] + simpson(loss * speed * left, x=times)

    whole = evolve(gas, kn.Shear(rate), [end / 2, end])
    continued = evolve(gas, kn.Shear(rate), end, after=whole.isel(time=0))
    for name, run in (("f", whole), ("f, continued", continued)):
        found = kn.evaluate(run.isel(time=-1), *points[f > 1e-9].T)
        yield relative(name, found, f[f > 1e-9], 1e-3)
    yield relative("moments, continued", continued.moment_ratio[-1], whole.moment_ratio[-1], 1e-4)


def viscoelastic(gas: Model) -> Iterator[Check]:
    result = evolve(gas, kn.Cooling(), [1e11, 1e12], accuracy="quick")
    yield absolute("exponent of T", np.diff(np.log10(result.temperature)), -5 / 3, 3e-3)


def haff(gas: Model, decades: int = 4) -> Iterator[Check]:
    zeta = theory.cooling_rate(gas.alpha, dim=gas.dim)
    times = 2 / zeta * (np.logspace(0.1, decades / 2, 5) - 1)
    result, bound = evolve(gas, kn.Cooling(), times), 1e-5 * allowance(gas.alpha)
    yield relative("T", result.temperature, theory.haff_law(times, gas.alpha, dim=gas.dim), bound)
    for name, run in (("in time", result), ("steady", kn.steady(gas, kn.Cooling()))):
        grid = grid_of(run)
        error = distance(grid, run.f, gaussian(grid.axes, np.eye(gas.dim)))
        yield Check(f"L¹ distance from a Maxwellian, {name}", error, bound)


def heating(gas: Model, rate: float) -> Iterator[Check]:
    times, zeta = [0.3, 1, 3, 10], float(theory.cooling_rate(gas.alpha, dim=gas.dim))
    truth = solve_ivp(
        lambda _, t: rate - zeta * t**1.5, (0, 10), [1.0], t_eval=times, rtol=1e-11, atol=1e-13
    )
    yield relative("T", evolve(gas, kn.WhiteNoise(rate), times).temperature, truth.y[0], 1e-4)
    settled = kn.steady(gas, kn.WhiteNoise(rate)).temperature
    yield relative("steady T", settled, (rate / zeta) ** (2 / 3), 1e-5)


def cases() -> Iterator[Case]:
    for model in (kn.BGK, kn.ES):
        for alpha, rate, end in ((0.2, 0.5, 16), (0.5, 0.1, 32), (0.9, 2.0, 4), (1.0, 0.5, 8)):
            yield Case(shear, model(alpha, 2), rate, end, quick=alpha == 1)
        yield Case(shear, model(0.7, 2, beta="viscosity"), 0.4, 8, beams=True)
    yield Case(shear, kn.BGK(0.5), 0.1, 32)
    yield Case(shear, kn.ES(0.9, beta="viscosity"), 2.0, 4)
    yield Case(shear, kn.ES(0.3, prandtl=1.2), 0.6, 4)
    yield Case(shear, kn.BGK(0.8), 0.3, 2, beams=True)
    yield Case(values, kn.BGK(0.7, 2), 1.0, 10)
    yield Case(values, kn.ES(0.5), 1.0, 4)
    yield Case(values, kn.ES(0.5, 2), 4.0, 2)
    yield Case(viscoelastic, kn.IHS(kn.Viscoelastic(0.9), 2))
    for model, dim in product((kn.EHS, kn.BGK, kn.ES), DIMS):
        yield Case(haff, model(0.2, dim))
        yield Case(haff, model(0.5, dim, beta="viscosity"), decades=12, quick=dim == 2)
        yield Case(haff, model(0.9, dim))
        yield Case(heating, model(0.7, dim), 2.0 if dim == 2 else 0.05)

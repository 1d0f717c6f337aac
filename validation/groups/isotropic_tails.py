"""Far tails of isotropic states

`tails=1e-50` against reference values, against the Boltzmann equation by plain quadrature, against
the asymptotes of the tails, and against the exact results of the Maxwell models.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import kinetic as kn
from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.numerics import Array
from validation.cases import DIMS, Case, Check, absolute, relative, require
from validation.reference import tables

FLOWS = {"cooling": kn.Cooling(), "noise": kn.WhiteNoise()}
SHARE = 1e-50


def _log_f(state: xr.Dataset, speeds: Array) -> Array:
    others = [0.0] * (state.attrs["dim"] - 1)
    return np.log(np.ravel(kn.evaluate(state, np.asarray(speeds, float), *others)))


def _kappa(dim: int) -> float:
    """A fast particle collides at the rate κV."""
    return (dim + 2) * math.gamma(dim / 2) / (8 * math.gamma((dim + 1) / 2))


def reference(dim: int, alpha: float, flow: str) -> Iterator[Check]:
    rows = tables.values_of_f("isotropic")
    (row,) = [r for r in rows if (r["dim"], r["alpha"], r["flow"]) == (dim, alpha, flow)]
    state = kn.steady(kn.IHS(alpha, dim), FLOWS[flow], tails=SHARE)
    yield absolute("ln f", _log_f(state, row["speeds"]), row["ln_f"], 1e-3)
    for name in ("a2", "a3", "cooling_rate"):
        yield absolute(name, state[name], row[name], 3e-8)


def far_tail(gas: Model, flow: Flow) -> Iterator[Check]:
    """Simpson's rule on even nodes, which shares nothing with the solver's rules."""
    state, dim, p = kn.steady(gas, flow, tails=SHARE), gas.dim, (1 + gas.alpha) / 2
    end, zeta = float(state.trusted_speed), float(state.cooling_rate)
    speeds = np.linspace(0, 0.999 * end, 1000)
    inside = CubicSpline(speeds, _log_f(state, speeds))

    def phi(v: Array | float) -> Array:
        return inside(np.minimum(v, end)) + inside(end, 1) * np.maximum(v - end, 0)

    r, w = np.linspace(0, 2 * end, 600), np.linspace(0, 2 * end, 2401)
    ring = 2 * np.pi * w if dim == 3 else 2
    marginal = CubicSpline(r, np.log(simpson(ring * np.exp(phi(np.hypot(r[:, None], w))), x=w)))
    theta, u = np.linspace(0, np.pi, 801)[:, None], np.linspace(0, 1.9 * end, 1601)
    sphere = 2 * np.pi * np.sin(theta[:, 0]) if dim == 3 else 2
    section = math.sqrt(math.pi) * (dim + 2) / (8 * math.pi * (dim - 1))

    def rate(v: float, p: float) -> float:
        s = v * np.cos(theta)
        met = marginal(np.minimum(np.abs(s - (1 - p) * u), 2 * end))
        terms = u * np.exp(phi(np.hypot(s + p * u, v * np.sin(theta))) - phi(v) + met)
        return section * simpson(sphere * simpson(terms, x=u), x=theta[:, 0])

    v = 0.85 * end
    slope, loss = float(inside(v, 1)), rate(v, 0)
    if isinstance(flow, kn.Cooling):
        motion, limit = -zeta / 2 * (dim + v * slope), 2 * _kappa(dim) / zeta
    else:
        motion = zeta / 2 * (inside(v, 2) + slope**2 + (dim - 1) * slope / v)
        limit = math.sqrt(2 * _kappa(dim) * v / zeta)
    yield absolute("residual of the equation over ν", (rate(v, p) - loss + motion) / loss, 0, 5e-5)
    yield relative("slope against its asymptote", -slope, limit, 0.02 if gas.alpha < 0.6 else None)


def power_law(gas: Model) -> Iterator[Check]:
    """f ∝ V^(−d−σ), where ⟨V^σ⟩ of one fast particle and its partner falls as the gas cools."""
    dim, p = gas.dim, (1 + gas.alpha) / 2
    theta = (np.arange(4000) + 0.5) * np.pi / 8000
    squares, weights = np.cos(theta) ** 2, np.sin(theta) ** (dim - 2)
    zeta = float(theory.cooling_rate(gas.alpha, dim=dim))

    def excess(sigma: float) -> float:
        kept = (1 - p * (2 - p) * squares) ** (sigma / 2) + (p * p * squares) ** (sigma / 2)
        return (dim + 2) / 2 * (1 - np.average(kept, weights=weights)) - sigma * zeta / 2

    sigma = brentq(excess, 2.5, 200)
    state = kn.steady(gas, kn.Cooling(), tails=SHARE)
    speeds = float(state.trusted_speed) * np.array([0.8, 0.9])
    exponent = np.diff(_log_f(state, speeds)) / np.diff(np.log(speeds))
    yield relative("exponent", -exponent, dim + sigma, 1e-3)
    yield absolute("a₂", state.a2, theory.a2(gas.alpha, dim=dim, model="imm"), 1e-5)


def maxwellian(gas: Model, flow: Flow) -> Iterator[Check]:
    state, speeds = kn.steady(gas, flow, tails=SHARE), np.linspace(0, 15, 61)
    first = state.isel(species=0, missing_dims="ignore")
    exact = -(speeds**2 + gas.dim * math.log(2 * math.pi)) / 2
    yield absolute("ln f", _log_f(first, speeds), exact, 1e-4)


def against_the_grid(gas: Model, flow: Flow) -> Iterator[Check]:
    state, grid = kn.steady(gas, flow, tails=1e-30), kn.steady(gas, flow, accuracy="fine")
    for name in ("a2", "cooling_rate", "species_temperature"):
        if name in grid:
            yield absolute(name, state[name], grid[name], 5e-6)
    yield require("f is positive", (state.f > 0).all())


def cases() -> Iterator[Case]:
    for row in tables.values_of_f("isotropic"):
        yield Case(reference, row["dim"], row["alpha"], row["flow"])
    for dim, alpha, flow in product(DIMS, (0.1, 0.5, 0.7, 0.9), FLOWS.values()):
        yield Case(far_tail, kn.IHS(alpha, dim), flow)
    for gas in (kn.IMM(0.2, 3), kn.IMM(0.6, 2)):
        yield Case(power_law, gas, may_warn="not converged")
    yield Case(maxwellian, kn.EHS(0.3, 3), kn.Cooling())
    yield Case(maxwellian, kn.EHS(0.5, 2, packing_fraction=0.3), kn.Suspension(0.2, 3))
    yield Case(maxwellian, kn.IHS(0.5, 3, masses=(5, 1), fractions=(0, 1)), kn.Bath())
    yield Case(against_the_grid, kn.IHS(0.7, 2, masses=(4, 1)), kn.Cooling())
    yield Case(against_the_grid, kn.EHS(0.7, 2, masses=(4, 1)), kn.WhiteNoise())
    yield Case(against_the_grid, kn.BDS(0.5, 2), kn.WhiteNoise())
    yield Case(against_the_grid, kn.IHS(kn.Viscoelastic(0.7), 2), kn.Suspension(0.2, 3))

"""Far tails under shear

ln f against a table from a separate program, against the conservative operator on a very fine grid,
and against the Boltzmann equation itself, by plain quadrature of Eq. (2.2) at single velocities.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import simpson

import kinetic as kn
from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.base import Model
from validation import exact
from validation.cases import CUSP, Case, Check, absolute
from validation.reference import tables
from validation.reference.balance import imbalance


def _values(result: xr.Dataset, *velocity: np.ndarray) -> np.ndarray:
    """f, also where it is below the share that was asked for."""
    with warnings.catch_warnings(action="ignore", category=kn.AccuracyWarning):
        return kn.evaluate(result, *velocity).values


def _scattered(
    result: xr.Dataset, share: float, count: int = 3000
) -> tuple[np.ndarray, np.ndarray]:
    """Random velocities at which f is above this share of its peak, and f there."""
    rng, dim = np.random.default_rng(1), result.attrs["dim"]
    rays = rng.normal(size=(dim, count)) * np.array([[2.0], [1.0], [1.0]])[:dim]
    points = rays / np.linalg.norm(rays, axis=0) * rng.uniform(0.1, result.trusted_speed, count)
    f = _values(result, *points)
    above = f > share * float(result.f.max())
    return points[:, above], f[above]


def table() -> Iterator[Check]:
    for row in tables.values_of_f("shear_tails"):
        result = kn.steady(kn.IHS(row["alpha"], row["dim"]), kn.Shear(), tails=1e-12)
        f = kn.evaluate(result, *np.transpose(row["velocities"]))
        yield absolute("ln f down to 2e-10 of the peak", np.log(f), row["ln_f"], 0.01)


def fine_grid(gas: Model, flow: Flow) -> Iterator[Check]:
    """The two methods share no interpolation of f, no line matrix and no iteration."""
    share = {2: 1e-9, 3: 1e-7}[gas.dim]
    settings: dict[int, Any] = {
        2: {"points": 176, "extent": 22.0, "directions": 64, "residual": 1e-10},
        3: {"points": 80, "extent": 14.0, "directions": (16, 12), "residual": 1e-8},
    }
    points, f = _scattered(kn.steady(gas, flow, tails=1e-12), share)
    other = _values(kn.steady(gas, flow, **settings[gas.dim]), *points)
    yield absolute(f"ln f down to {share:g} of the peak", np.log(f), np.log(other), 0.03)


def equation(gas: Model, share: float) -> Iterator[Check]:
    result = kn.steady(gas, kn.Shear(), tails=share)
    points, f = _scattered(result, 100 * share)
    deepest = points[:, np.argsort(f)[:4]].T
    alpha, beta, drag = result.attrs["alpha"], 1.0, 0.0
    if gas.traits.drag:
        alpha, beta, drag = 1.0, result.attrs["beta"], float(result.cooling_rate) / 2
    rates = float(result.shear_rate), drag, beta
    reach = 1.2 * float(result.trusted_speed)
    found = imbalance(lambda *v: _values(result, *v), deepest, reach, alpha, *rates)
    yield absolute(f"relative imbalance at {100 * share:g} of the peak", found, 0, 0.02)


def relaxation(gas: Model, share: float) -> Iterator[Check]:
    points, f = _scattered(kn.steady(gas, kn.Shear(), tails=share), share)
    formula = theory.shear_distribution(*points, alpha=gas.alpha, prandtl=exact.prandtl(gas))
    yield absolute("ln f against Eq. (4.33)", np.log(f), np.log(formula), 1e-3)


def cooling_reference(gas: Model) -> Iterator[Check]:
    """BDS is the cooling state of IHS, summed over all ages along the characteristics."""
    result = kn.steady(gas, kn.Shear(), tails=1e-12)
    cooling = kn.steady(kn.IHS(gas.alpha, 2), kn.Cooling(), tails=1e-100)
    points, f = _scattered(result, 1e-12, 200)
    x, y = points[..., None]
    loss, drag = result.attrs["beta"], float(result.cooling_rate) / 2
    ages, step = np.linspace(0, 30, 3001, retstep=True)
    speeds = np.exp(drag * ages) * np.hypot(x + float(result.shear_rate) * ages * y, y)
    gain = loss * _values(cooling, np.minimum(speeds, 50), np.zeros(1))
    summed = simpson(gain * np.exp((2 * drag - loss) * ages), dx=step)
    yield absolute("ln f against a plain sum over ages", np.log(f), np.log(summed), 1e-3)


def cases() -> Iterator[Case]:
    yield Case(table)
    yield Case(fine_grid, kn.IHS(0.5, 2), kn.Shear())
    yield Case(fine_grid, kn.EHS(0.7, 2), kn.Shear())
    yield Case(fine_grid, kn.IHS(kn.Viscoelastic(0.7), 2), kn.Shear(0.7))
    yield Case(fine_grid, kn.IHS(0.8, 2), kn.Suspension(0.1, 0.0, 1.0))
    yield Case(fine_grid, kn.EHS(0.85), kn.Shear())
    yield Case(equation, kn.IHS(0.6, 2), 1e-30)
    yield Case(equation, kn.EHS(0.8, 2), 1e-16)
    yield Case(relaxation, kn.BGK(0.9), 1e-30)
    yield Case(relaxation, kn.ES(0.3, 2), 1e-20, may_warn=CUSP)
    yield Case(cooling_reference, kn.BDS(0.7, 2))

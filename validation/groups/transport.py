"""Transport coefficients

Against the elastic values of the bracket integrals, the closed forms of BGK, ES, EMM and IMM, a
finer grid, and the viscosity that `evolve` reaches under weak shear.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

import kinetic as kn
from kinetic.models.base import Model
from validation import exact
from validation.cases import DIMS, Case, Check, absolute, evolve, relative
from validation.reference.tables import ELASTIC_TRANSPORT_RATIOS


def elastic(gas: Model) -> Iterator[Check]:
    result, sonine = kn.transport(gas), exact.coefficients(gas)
    for name, ratio in ELASTIC_TRANSPORT_RATIOS[gas.dim].items():
        yield relative(name, result[name], ratio * sonine[name], 1e-5)
    yield absolute("mu", result.mu, 0.0, 1e-4)


def closed_forms(gas: Model, bound: float) -> Iterator[Check]:
    result, truth = kn.transport(gas), exact.coefficients(gas)
    for name in ("viscosity", "diffusion") if isinstance(gas, kn.BDS) else truth:
        yield relative(name, result[name], truth[name], bound)


def on_the_grid(gas: Model) -> Iterator[Check]:
    """The radial equations and the grid share no discretisation."""
    result = kn.transport(gas)
    grid = kn.transport(gas, points=48 if gas.dim == 3 else 128, extent=11 if gas.dim == 3 else 18)
    for name in exact.COEFFICIENTS:
        yield relative(name, result[name], grid[name], 1e-4)


def error_bars(gas: Model) -> Iterator[Check]:
    result, truth = (kn.transport(gas, tolerance=tolerance) for tolerance in (1e-4, 3e-8))
    for name in exact.COEFFICIENTS:
        error = float(abs(result[name] - truth[name]))
        yield Check(
            f"error of the {name} over its estimate", error / result[f"{name}_error"].item(), 1
        )


def weak_shear(gas: Model) -> Iterator[Check]:
    """After 14 collision times the start is forgotten, and (a/ν₀)² is still below 1e-5."""
    cooling = kn.steady(gas, kn.Cooling())
    zeta = float(cooling.cooling_rate)
    growth = np.exp(zeta * 14 / 2)
    result = evolve(gas, kn.Shear(3e-3 / growth), 2 / zeta * (growth - 1), cooling)
    yield relative("viscosity", result.viscosity, kn.transport(gas).viscosity, 1e-3)


def cases() -> Iterator[Case]:
    for dim in DIMS:
        yield Case(elastic, kn.IHS(1.0, dim), quick=dim == 2)
        for model, (alpha, beta) in product(
            (kn.BGK, kn.ES, kn.EMM), ((0.5, "diffusion"), (0.7, "viscosity"), (0.9, 1.0))
        ):
            bound, quick = 1e-3 if model is kn.EMM else 1e-4, dim == 2 and alpha == 0.7
            yield Case(closed_forms, model(alpha, dim, beta=beta), bound, quick=quick)
        yield Case(closed_forms, kn.ES(0.6, dim, prandtl=1.3), 1e-4)
        yield Case(closed_forms, kn.BDS(0.6, dim), 1e-4)
        for alpha in (0.9, 0.96):
            yield Case(closed_forms, kn.IMM(alpha, dim), 2e-3)
        for model in (kn.IHS, kn.EHS):
            yield Case(on_the_grid, model(0.5, dim))
            yield Case(error_bars, model(0.5, dim))
            yield Case(weak_shear, model(0.5, dim))

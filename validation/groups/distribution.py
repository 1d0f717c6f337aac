"""Values of the distribution

Steady BGK and ES under shear against Eq. (4.33), at the nodes and at random velocities. Sheared
IHS and EHS against the tabulated values of a separate program, less that table's own error.
Marginals and speeds against Monte Carlo histograms, in standard errors after an allowance of 0.3%.
In a transient, no value that is given without a warning may be far from that of a finer run.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic import theory
from kinetic.analysis.readers import distributions
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.results.run import grid_of
from validation import exact
from validation.cases import CUSP, DIMS, Case, Check, distance, evolve, relative, require
from validation.reference import tables

_BIAS = 3e-3
_LEAST_DENSITY = 1e-4
"""Bins below this hold too few particles for their standard error to mean much."""


def scattered(dim: int, reach: float, count: int) -> np.ndarray:
    """Velocities in all directions, with speeds that are uniform up to `reach`."""
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(dim, count))
    return directions * reach * rng.random(count) / np.linalg.norm(directions, axis=0)


def values_of_f(gas: Model) -> Iterator[Check]:
    result = kn.steady(gas, kn.Shear())
    grid, prandtl = grid_of(result), exact.prandtl(gas)
    f = partial(theory.shear_distribution, alpha=gas.alpha, beta=gas.beta, prandtl=prandtl)
    if gas.alpha > 0.5:
        yield Check("L¹ distance of f", distance(grid, result.f, f(*grid.mesh)), 1e-4)
    yield require("f is non-negative", result.f.min() >= 0)
    v = np.hstack([scattered(gas.dim, 7, 300), scattered(gas.dim, 1e-4, 20)])
    yield relative("f between the nodes", kn.evaluate(result, *v), f(*v), 1e-3)


def tabulated_values(model: str, accuracy: str) -> Iterator[Check]:
    (record,) = (one for one in tables.values_of_f("bulk") if one["model"] == model)
    gas = {"ihs": kn.IHS, "ehs": kn.EHS}[model](record["alpha"], record["dim"])
    result = kn.steady(gas, kn.Shear(), accuracy=accuracy)
    f, share = np.array(record["f"]), 1 if accuracy == "standard" else 0.2
    errors = np.abs(kn.evaluate(result, *np.transpose(record["velocities"])).values / f - 1)
    errors = np.maximum(errors - record["relative_error"], 0)
    yield Check("f at the origin, relative", errors[0], 0.025 * share)
    yield Check("f above 1e-2 of its peak", errors[1:][f[1:] > 1e-2 * f[0]].max(), 0.01 * share)
    yield Check("f above 1e-4 of its peak", errors[1:][f[1:] > 1e-4 * f[0]].max(), 0.03 * share)
    yield require("f is non-negative", result.f.min() >= 0)


def histograms(gas: Model, flow: Flow, index: int) -> Iterator[Check]:
    record, result = tables.load("histograms")[index], kn.steady(gas, flow)
    width = record["params"]["bin_width"]
    # Two Gauss points average over each bin.
    v = width * (np.arange(record["params"]["bins"])[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5)
    species = result.species.values if "species" in result.dims else [None]
    for label, name in product(species, ["speeds", *(f"marginal_{k}" for k in "xyz"[: gas.dim])]):
        one, key = (
            (result, name) if label is None else (result.sel(species=label), f"{name}_{label}")
        )
        counted, stderr = (np.array(record[part][key]) for part in ("values", "stderr"))
        full = counted > _LEAST_DENSITY
        density: Callable[[Any], xr.DataArray] = partial(kn.marginal, one, name[-1])
        if name == "speeds":
            density = partial(kn.speed_distribution, one)
        computed = density(v[full].ravel()).values.reshape(-1, 2).mean(axis=1)
        misses = (np.abs(computed - counted[full]) - _BIAS * computed) / stderr[full]
        yield Check(f"{key}, worst bin in standard errors", max(misses.max(), 0.0), 4)


def silent_values(gas: Model, flow: Flow, time: float, points: int) -> Iterator[Check]:
    result = evolve(gas, flow, [time])
    finer = evolve(gas, flow, [time], points=points, extent=result.attrs["extent"])
    own, reference = (distributions(run).snapshots[0] for run in (result, finer))
    v = scattered(gas.dim, own.trusted_speed, 1500).T
    speeds = np.linspace(0.05, min(own.trusted_speed, reference.trusted_speed), 40)
    for name, found, known in (
        ("f", own.at(v), reference.at(v)),
        ("speeds", own.mean_over_directions(speeds), reference.mean_over_directions(speeds)),
    ):
        silent = found.within() & known.within()
        errors = np.abs(found.values / known.values - 1)[silent]
        yield Check(f"{name}: share given without a warning", silent.mean(), 0.15, at_least=True)
        yield Check(f"{name}: share of those over 5% off", np.mean(errors > 0.05), 0.01)
        yield Check(f"{name}: worst of those, relative", errors.max(), 0.1)


def cases() -> Iterator[Case]:
    settings = ((0.7, "diffusion"), (0.7, "viscosity"), (0.93, "diffusion"), (0.1, "diffusion"))
    for model, dim, (alpha, beta) in product((kn.BGK, kn.ES), DIMS, settings):
        gas = model(alpha, dim, beta=beta)
        yield Case(values_of_f, gas, quick=dim == 2 and alpha > 0.9, may_warn=CUSP)
    for model_name, accuracy in product(("ihs", "ehs"), ("standard", "fine")):
        yield Case(tabulated_values, model_name, accuracy, quick=accuracy == "standard")
    yield Case(histograms, kn.EHS(0.5, 2), kn.Shear(), 0, quick=True)
    yield Case(histograms, kn.IHS(0.7, 2, masses=(4, 1)), kn.Shear(), 1)
    yield Case(histograms, kn.IHS(0.7, packing_fraction=0.3), kn.Shear(), 2)
    yield Case(histograms, kn.IHS(0.9, 2), kn.Suspension(0.2, 0.05, 0.8), 3)
    yield Case(silent_values, kn.IHS(0.7, 2), kn.Shear(1), 3.0, 144)
    yield Case(silent_values, kn.EHS(0.5, 2), kn.Shear(1), 3.0, 160)
    yield Case(silent_values, kn.IHS(0.5, 2), kn.Cooling(), 3.0, 160)
    yield Case(silent_values, kn.IHS(0.7), kn.Shear(1), 1.0, 64)

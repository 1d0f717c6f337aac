"""Error bars

Runs with `tolerance=` on problems with exact answers. In every element of every quantity, the true
error must be below three times `<name>_error`. The estimate over the true error compares the
largest element of each, where the true error is above that of the references, 1e-11.

Problems without an exact answer must meet the documented accuracy against a far finer run, or warn.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.results.accuracy import promised
from kinetic.results.variables import QUANTITIES
from validation import exact
from validation.cases import CUSP, DIMS, Case, Check, evolve
from validation.groups.elastic import bkw_run
from validation.groups.tracers import tracer
from validation.reference import bkw

REFERENCE_ERROR = 1e-11
COVERAGE, MARGIN = "true error over its estimate", "estimate over true error"
TIMES = np.array([0.5, 2.0])


def _judge(result: xr.Dataset, truth: dict[str, Any]) -> Iterator[Check]:
    worst = 0.0
    for name, value in truth.items():
        error, estimate = np.abs(result[name].values - value), result[f"{name}_error"].values
        worst = np.maximum(worst, np.max((error - REFERENCE_ERROR) / estimate))
        if error.max() > REFERENCE_ERROR:
            yield Check(f"{MARGIN}, {name}", float(estimate.max() / error.max()))
    yield Check(COVERAGE, float(worst), 3)


def steady(gas: Model, flow: Flow, tolerance: float) -> Iterator[Check]:
    yield from _judge(kn.steady(gas, flow, tolerance=tolerance), exact.steady_state(gas, flow))


def steady_tracer(gas: Model, tolerance: float) -> Iterator[Check]:
    ratio = float(theory.tracer_temperature(gas.alpha, mass_ratio=gas.masses[0]))
    truth = {"species_temperature": [ratio, 1.0], "moment_ratio": 1.0}
    yield from _judge(kn.steady(gas, kn.Bath(), tolerance=tolerance), truth)


def shear_in_time(gas: Model, rate: float, tolerance: float) -> Iterator[Check]:
    result = evolve(gas, kn.Shear(rate), TIMES, tolerance=tolerance)
    yield from _judge(result, exact.shear_history(gas, rate, TIMES))


def haff(gas: Model, tolerance: float) -> Iterator[Check]:
    truth = {"temperature": theory.haff_law(10 * TIMES, gas.alpha, dim=gas.dim), "moment_ratio": 1}
    yield from _judge(evolve(gas, kn.Cooling(), 10 * TIMES, tolerance=tolerance), truth)


def bobylev_krook_wu(gas: Model, tolerance: float) -> Iterator[Check]:
    truth = {"a2": [bkw.a2(gas.dim, time) for time in TIMES], "temperature": 1.0}
    yield from _judge(bkw_run(gas, TIMES, tolerance=tolerance), truth)


def transport(gas: Model, tolerance: float) -> Iterator[Check]:
    yield from _judge(kn.transport(gas, tolerance=tolerance), exact.coefficients(gas))


def documented(gas: Model, flow: Flow, end: float | None = None) -> Iterator[Check]:
    """Each level against a run with a spacing and an extent that are finer than `"fine"`."""
    solve = (
        partial(kn.steady, gas, flow) if end is None else partial(evolve, gas, flow, [end / 4, end])
    )
    levels = (
        ("quick", "standard", "fine")
        if gas.dim == 2 or flow.symmetry.isotropic
        else ("quick", "standard")
    )
    results = {level: solve(accuracy=level) for level in levels}
    last = results[levels[-1]].attrs
    grid = {"points": 8 * round(last["points"] * 1.6 / 8), "extent": 1.25 * last["extent"]}
    reference = solve(accuracy="fine", **grid)
    for level, result in results.items():
        loads = {
            name: float((abs(result[name] - reference[name]) / promised(result, name)).max())
            for name in QUANTITIES
            if name in result
        }
        worst = max(loads, key=lambda name: np.nan_to_num(loads[name]))
        bound = None if "raise" in result.attrs.get("warnings", "") else 1
        yield Check(
            f"{level}: error over the documented accuracy, at most in {worst}", loads[worst], bound
        )


def summarise(checks: Sequence[Check]) -> Iterator[Check]:
    margins = [check.value for check in checks if check.quantity.startswith(MARGIN)]
    coverage = [check.value for check in checks if check.quantity == COVERAGE]
    yield Check("number of cases", len(coverage), 40, at_least=True)
    yield Check(f"largest {COVERAGE}", max(coverage), 3)
    yield Check(f"median {MARGIN}", float(np.median(margins)), 30)
    yield Check(f"90th percentile of the {MARGIN}", float(np.percentile(margins, 90)))


def cases() -> Iterator[Case]:
    for model in (kn.BGK, kn.ES):
        for alpha, tolerance in ((0.3, 1e-2), (0.6, 1e-4), (0.8, 1e-5), (0.95, 1e-7)):
            gas, quick = model(alpha, 2), alpha == 0.8
            yield Case(steady, gas, kn.Shear(), tolerance, quick=quick, may_warn=f"^{CUSP}")
        yield Case(steady, model(0.75), kn.Shear(), 1e-3)
        for alpha, rate, tolerance in ((0.4, 0.3, 1e-3), (0.7, 1.0, 1e-4), (1.0, 0.5, 1e-6)):
            yield Case(shear_in_time, model(alpha, 2), rate, tolerance)
        for alpha, tolerance in ((0.5, 1e-4), (0.85, 1e-6)):
            yield Case(transport, model(alpha, 2), tolerance)
    yield Case(shear_in_time, kn.BGK(0.8), 0.3, 1e-3)
    yield Case(transport, kn.ES(0.7), 1e-4)
    for model in (kn.IMM, kn.EMM):
        yield Case(steady, model(0.95, 2), kn.Shear(), 1e-3)
        yield Case(steady, model(0.98), kn.Shear(), 1e-2)
        yield Case(shear_in_time, model(0.8, 2), 0.4, 1e-4)
    for dim, (alpha, tolerance) in product(DIMS, ((0.4, 1e-3), (0.8, 1e-4))):
        yield Case(steady, kn.IMM(alpha, dim), kn.WhiteNoise(), tolerance)
    for dim in DIMS:
        yield Case(steady, kn.IMM(0.9, dim), kn.Cooling(), 1e-3)
        yield Case(steady, kn.EHS(0.5, dim), kn.Cooling(), 1e-5)
        yield Case(steady_tracer, tracer(kn.IHS, 0.6, dim, 3.0), 1e-4)
        yield Case(haff, kn.EHS(0.6, dim), 1e-4)
        yield Case(bobylev_krook_wu, kn.IMM(1.0, dim), 1e-5 if dim == 2 else 1e-3)
        yield Case(transport, kn.EMM(0.7, dim), 1e-3)
    yield Case(transport, kn.EMM(0.5, 2), 1e-5)
    yield Case(transport, kn.IMM(0.9, 2), 1e-3)
    warnings = f"{CUSP}|raise (points|extent)"
    for model, alpha in ((kn.IHS, 0.1), (kn.IHS, 0.5), (kn.EHS, 0.5), (kn.EHS, 0.9)):
        yield Case(documented, model(alpha, 2), kn.Shear(), may_warn=warnings)
    for gas, flow, end in (
        (kn.IHS(0.5), kn.Shear(), None),
        (kn.EHS(0.5), kn.Shear(), None),
        (kn.IHS(0.5), kn.Cooling(), None),
        (kn.IHS(0.1, 2), kn.Cooling(), None),
        (kn.IHS(0.3), kn.WhiteNoise(), None),
        (kn.IHS(0.7, 2, masses=[4, 1]), kn.Cooling(), None),
        (kn.IHS(0.7, 2, masses=[4, 1]), kn.Shear(), None),
        (kn.IHS(0.6, 2, packing_fraction=0.3), kn.Shear(), None),
        (kn.BGK(0.6, 2, masses=[4, 1]), kn.Shear(), None),
        (kn.IHS(0.7, 2), kn.Shear(1), 2),
        (kn.IHS(0.9, 2), kn.Shear(1e-5), 2),
        (kn.IHS(0.5, 2), kn.Cooling(), 8),
    ):
        yield Case(documented, gas, flow, end, may_warn=warnings)

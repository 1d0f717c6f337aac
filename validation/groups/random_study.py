"""A random study of the errors

Seeded random problems with exact answers: BGK, ES, IMM, EMM, and EHS without shear; 2D and 3D; any
α, β and Pr; every homogeneous flow, at rates from 1e-6 to 5; steady and in time. Each is solved
twice, at a random `accuracy`. With a random `tolerance`, every element of every quantity must be
within three times its `<name>_error`. Without, it must meet the documented accuracy, or warn.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.results.accuracy import promised
from kinetic.velocity.resolution import estimate_memory
from validation import exact
from validation.cases import Case, Check, evolve
from validation.moment_history import Problem, history

COUNT, QUICK = 1000, (1, 2, 6, 20)
REFERENCE_ERROR = 3e-10
COVERAGE, PROMISE = "true error over its estimate", "true error over the documented accuracy"
WARNED = "warned"
_SHARE_IN_3D = 0.03


class Draw(NamedTuple):
    gas: Model
    flow: Flow
    times: Array | None
    accuracy: str
    tolerance: float


def draw(seed: int) -> Draw:
    random = np.random.default_rng([2005, seed])

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    dim, transient = 3 if random.random() < _SHARE_IN_3D else 2, random.random() < 0.5
    model = random.choice([kn.BGK, kn.ES, kn.IMM, kn.EMM, kn.EHS], p=[0.39, 0.39, 0.08, 0.08, 0.06])
    alpha = random.uniform(0, 1) if random.random() < 0.65 else 1 - spread(1e-6, 0.1)
    alpha = 1.0 if transient and random.random() < 0.1 else alpha
    given: dict[str, Any] = {}
    if model is not kn.IMM and random.random() < 0.5:
        given["beta"] = spread(0.3, 3) if random.random() < 0.7 else "viscosity"
    if model is kn.ES and random.random() < 0.5:
        given["prandtl"] = random.uniform((dim - 1) / dim, 2)
    rate = spread(1e-6, 5) if random.random() < 0.6 else spread(0.05, 5)
    shear = 0.0 if model is kn.EHS else rate
    flows = [kn.Shear(rate), kn.WhiteNoise(rate), kn.Cooling()]
    flows.append(kn.Suspension(spread(0.01, 3), spread(0.1, 10), shear * random.integers(2)))
    odds = np.array([6.0 * bool(shear), 1.5, 1, 1.5 * transient])
    flow = flows[random.choice(4, p=odds / odds.sum())]
    # Weak shear is followed until it matters, which takes implicit steps.
    end = spread(0.1, 4 / max(rate, 0.5)) * (1e3 if rate < 1e-2 and random.random() < 0.1 else 1)
    times = np.sort([*random.uniform(0, end, random.integers(3)), end]) if transient else None
    accuracy = str(random.choice(["quick", "standard", "fine"], p=[0.5, 0.44, 0.06]))
    if dim == 3 and accuracy == "fine":  # It would take as long as a hundred other cases.
        accuracy = "standard"
    cheap = dim == 2 and not (transient and end > 10) and model in (kn.BGK, kn.ES, kn.EHS)
    tolerance = spread((1e-5 if transient else 1e-7) if cheap else 3e-3, 3e-2)
    return Draw(model(alpha, dim, **given), flow, times, accuracy, tolerance)


def truth(gas: Model, flow: Flow, times: Array | None) -> dict[str, Any]:
    zeta = float(theory.cooling_rate(gas.alpha, dim=gas.dim))
    shear, noise = flow.forcing(getattr(flow, "rate", 0.0))
    if times is None:
        values = exact.steady_state(gas, flow)
        if shear:
            values["temperature"] = (shear / values["shear_rate"]) ** 2
        elif noise:
            values |= {"temperature": (noise / zeta) ** (2 / 3), "heating_rate": zeta}
    else:
        friction, bath = flow.solvent(1)
        rates = exact.rate_factor(gas), zeta, exact.prandtl(gas), shear, noise, friction[0], bath
        values = history(Problem(gas.dim, *rates), times) | {"cooling_rate": zeta}
        if isinstance(gas, kn.IMM) or (isinstance(gas, kn.EMM) and shear):
            del values["moment_ratio"]  # Only their stresses relax as in the BGK model.
        if shear:
            values["shear_rate"] = shear / np.sqrt(values["temperature"])
            values["viscosity"] = -values["pressure"][:, 0, 1] / values["shear_rate"]
        elif noise:
            values["heating_rate"] = noise / values["temperature"] ** 1.5
    if "moment_ratio" in values:
        _, fourth, sixth = np.transpose(values["moment_ratio"])
        values |= {
            "a2": fourth - 1,
            "a3": 3 * fourth - sixth - 2 if np.isfinite(fourth).all() else np.inf,
        }
    return values | {"heat_flux": 0.0}


def solve(case: Draw, **options: Any) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kn.AccuracyWarning)
        if case.times is None:
            return kn.steady(case.gas, case.flow, accuracy=case.accuracy, **options)
        return evolve(case.gas, case.flow, case.times, accuracy=case.accuracy, **options)


def loads(result: xr.Dataset, values: dict[str, Any], bounds: dict[str, Any]) -> dict[str, float]:
    """Each quantity's error over its bound. A moment that diverges must be flagged instead."""
    found = {}
    for name, value in values.items():
        finite = np.isfinite(value)
        known = np.where(finite, value, result[name].values)
        error = np.abs(result[name].values - known) - REFERENCE_ERROR * np.abs(known)
        floor = 0.0 if name.endswith(("rate", "temperature")) else REFERENCE_ERROR
        ratios = np.maximum(error - floor, 0) / np.maximum(bounds[name].values, 1e-300)
        flagged = np.all(finite) or not result.moment_converged.all()
        found[name] = float(np.where(finite, ratios, 0 if flagged else np.inf).max())
    return found


def warned(result: xr.Dataset) -> bool:
    """Whether it warns of its numbers. An infinite f(0) is no excuse for them."""
    return "raise" in result.attrs.get("warnings", "")


def memory_limit(result: xr.Dataset) -> float:
    """It cuts short the pursuit of a moment that may diverge. The error bars must hold all the same."""
    points = round(result.attrs["points"] * (1.7 if result.moment_converged.all() else 1.1))
    grid = kn.Grid(result.attrs["dim"], points)
    return estimate_memory(grid, 1, Options(), 3 * result.sizes.get("time", 1))


def problem(seed: int) -> Iterator[Check]:
    case = draw(seed)
    values = truth(*case[:3])
    result = solve(case)
    refined = solve(case, tolerance=case.tolerance, memory_limit=memory_limit(result))
    bars = {name: refined[f"{name}_error"] for name in values}
    yield Check(COVERAGE, max(loads(refined, values, bars).values()), 3)
    if warned(result):
        yield Check(WARNED, 1.0)
    else:
        bounds = {name: promised(result, name) for name in values}
        yield Check(PROMISE, max(loads(result, values, bounds).values()), 1)


def summarise(checks: Sequence[Check]) -> Iterator[Check]:
    coverage, promise, warnings = (
        [c.value for c in checks if c.quantity == name] for name in (COVERAGE, PROMISE, WARNED)
    )
    yield Check("cases within three estimates", sum(v <= 3 for v in coverage), COUNT, at_least=True)
    yield Check(f"largest {COVERAGE}", max(coverage), 3)
    yield Check(f"largest {PROMISE}", max(promise), 1)
    yield Check("share of the cases that warn", len(warnings) / COUNT, 0.2)


def cases() -> Iterator[Case]:
    for seed in range(COUNT):
        yield Case(problem, seed, quick=seed in QUICK)

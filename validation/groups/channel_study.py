"""A random study of channels

Seeded random channels, with walls that are up to 12 times as hot as each other or move at up to ±6,
under gravity or not, and with any accommodation. Every element of every quantity must be within its
promise of a run at `"fine"` accuracy, or the run must warn. At most one in twenty may warn. Where the
two differ by more, the finer run is repeated with a `tolerance`, and its own error bar is allowed for.
"""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic.analysis.profiles import axis_interpolation
from kinetic.models.base import Model
from kinetic.results.accuracy import promised
from kinetic.results.variables import QUANTITIES
from validation.cases import Case, Check

COUNT = 200
QUICK = (49,)
PROMISE, WARNED = "error over the promise", "warned"


def draw(seed: int) -> tuple[Model, kn.Channel]:
    random = np.random.default_rng([26, seed])

    def between(low: float, high: float) -> float:
        return round(float(random.uniform(low, high)), 2)

    def decades(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.2g}")

    def sometimes(chance: float, value: float, otherwise: float) -> float:
        return value if random.random() < chance else otherwise

    model = random.choice([kn.IHS, kn.EHS, kn.BGK, kn.ES], p=[0.4, 0.15, 0.25, 0.2])
    alpha = sometimes(0.9, between(0.5, 0.99), 1.0)
    if model is kn.IHS and alpha < 1 and random.random() < 0.15:
        alpha = kn.Viscoelastic(alpha)
    gas = model(alpha, 3 if random.random() < 0.2 else 2)
    width, speed = decades(0.1, 12), sometimes(0.8, decades(0.05, 6), 0.0)
    temperatures = random.permutation([sometimes(0.8, decades(1, 12), 1.0), 1.0])
    grips = [sometimes(0.3, between(0.1, 1), 1.0), sometimes(0.3, between(0, 1), 1.0)]
    velocities = (-speed, speed) if random.random() < 0.7 else (0.0, speed)
    gravity = sometimes(0.4, round(between(0, 4) / width, 3), 0.0)
    return gas, kn.Channel(width, temperatures, velocities, grips, gravity)


def loads(result: xr.Dataset, reference: xr.Dataset) -> dict[str, float]:
    """The largest error of each quantity over its promise, beyond the error bar of the reference."""
    onto = axis_interpolation(reference, "y", result.y.values)

    def on_nodes(variable: xr.DataArray) -> np.ndarray:
        return np.tensordot(onto, variable.values, 1) if "y" in variable.dims else variable.values

    found = {}
    for name in QUANTITIES:
        # The shear rate diverges at a wall.
        if name in result and name in reference and name != "shear_rate":
            error = np.abs(result[name].values - on_nodes(reference[name]))
            error -= np.abs(on_nodes(reference.get(f"{name}_error", 0 * reference[name])))
            found[name] = float(np.max(error / promised(result, name).values))
    return found


def channel(seed: int) -> Iterator[Check]:
    gas, flow = draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kn.AccuracyWarning)
        result = kn.steady(gas, flow, progress=False)
        if "warnings" in result.attrs:
            yield Check(WARNED, 1.0)
            return
        fine = partial(kn.steady, gas, flow, accuracy="fine", memory_limit=8, progress=False)
        load = max(loads(result, fine()).values())
        if load > 1:  # Error bars cost six more runs, so they are computed only here.
            load = max(loads(result, fine(tolerance=1e-2)).values())
    yield Check(PROMISE, load, 1)


def summarise(checks: Sequence[Check]) -> Iterator[Check]:
    yield Check(f"largest {PROMISE}", max(c.value for c in checks if c.quantity == PROMISE), 1)
    yield Check(
        "share of the cases that warn", sum(c.quantity == WARNED for c in checks) / COUNT, 0.05
    )


def cases() -> Iterator[Case]:
    for seed in range(COUNT):
        yield Case(channel, seed, quick=seed in QUICK)

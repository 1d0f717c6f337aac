"""Ordinary requests, drawn at random over all models, flows and their combinations.

`python -m validation.benchmark.survey 0 200` times those seeds, and lists the slowest.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

import kinetic as kn
from validation.benchmark.timing import clock, fft
from validation.cases import describe

COUNT = 200


class Timed(NamedTuple):
    seed: int
    kind: str
    seconds: float
    ffts: float
    warned: bool
    failed: bool


def draw(seed: int) -> "partial[xr.Dataset]":
    """One request, ready to be called."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return round(float(random.uniform(low, high)), 2)

    def decades(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.2g}")

    kind = random.choice(["steady", "evolve", "channel"], p=[0.4, 0.3, 0.3])
    model = random.choice([kn.IHS, kn.EHS, kn.BGK, kn.ES, kn.IMM], p=[0.5, 0.2, 0.15, 0.1, 0.05])
    gas = {"alpha": between(0.5, 0.99), "dim": int(random.choice([2, 3]))}
    if kind != "channel" and model in (kn.IHS, kn.EHS, kn.BGK):
        if random.random() < 0.4:
            x = between(0.1, 0.9)
            gas |= {"masses": [decades(0.1, 10), 1], "diameters": [decades(0.5, 2), 1]}
            gas["fractions"] = [x, round(1 - x, 2)]
        elif random.random() < 0.4:
            gas["packing_fraction"] = between(0.05, 0.5)
    if law := model is kn.IHS and random.random() < 0.2:
        gas["alpha"] = kn.Viscoelastic(gas["alpha"])
    if kind == "channel":
        width, speed, hot = decades(0.3, 12), decades(0.1, 6), decades(1, 10)
        grip = 1 if random.random() < 0.6 else between(0, 1)
        gravity = 0 if random.random() < 0.6 else round(between(0, 4) / width, 3)
        flow = kn.Channel(width, (hot, 1), (-speed, speed), (1, grip), gravity=gravity)
        return partial(kn.steady, model(**gas), flow, progress=False)
    rate = decades(0.05, 3)
    fluid = kn.Suspension(decades(0.05, 3), decades(0.1, 3), rate)
    flow = [kn.Shear(rate), kn.Shear(rate), kn.WhiteNoise(rate), fluid, kn.Cooling()][
        random.integers(4 if law else 5)
    ]
    times = [[1, 10]] * bool(kind == "evolve")
    return partial(kn.evolve if times else kn.steady, model(**gas), flow, *times, progress=False)


def measure(seeds: Iterable[int]) -> list[Timed]:
    """Each request runs once, between two timings of the FFT."""
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kn.AccuracyWarning)
        for seed in seeds:
            request, before, start = draw(seed), clock(fft(), 0.01), time.perf_counter()
            try:
                warned, failed = "warnings" in request().attrs, False
            except kn.ConvergenceError:
                warned, failed = False, True
            seconds, (gas, flow, *times) = time.perf_counter() - start, request.args
            kind = "in time" if times else "steady" if flow.homogeneous else "between walls"
            ffts = 2 * seconds / (before + clock(fft(), 0.01))
            found.append(Timed(seed, f"{kind}, {gas.dim}D", seconds, ffts, warned, failed))
    return found


def table(found: list[Timed]) -> str:
    """The median, the 90th percentile and the slowest of each kind of request."""
    groups: dict[str, Callable[[Timed], bool]] = {
        kind: lambda one, kind=kind: one.kind == kind
        for kind in sorted({one.kind for one in found})
    }
    lines = [
        "| Requests | Count | Warned | Failed | Median | 90th percentile | Slowest |",
        "|---" * 7 + "|",
    ]
    for name, belongs in (groups | {"**all**": lambda _: True}).items():
        chosen = list(filter(belongs, found))
        levels = np.quantile([(one.seconds, one.ffts) for one in chosen], [0.5, 0.9, 1], axis=0)
        cells = [f"{seconds:.2g} s, {float(f'{ffts:.2g}'):,.0f} FFT" for seconds, ffts in levels]
        counts = len(chosen), sum(one.warned for one in chosen), sum(one.failed for one in chosen)
        lines.append("| " + " | ".join(map(str, (name, *counts, *cells))) + " |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    measure([2, 3, 5])  # These load the compiled loops.
    timed = measure(range(*map(int, sys.argv[1:])) if sys.argv[1:] else range(COUNT))
    print(table(timed))
    for one in sorted(timed, key=lambda one: (not one.failed, not one.warned, -one.ffts))[:40]:
        print(
            one.seed,
            f"{one.ffts:,.0f}",
            one.kind,
            "(warned)" * one.warned + "(failed)" * one.failed,
            *map(describe, draw(one.seed).args[:2]),
        )

"""Ordinary requests, drawn at random over all models, flows and their combinations.

`python -m validation.benchmark.survey 0 200` times those seeds, and lists the slowest. With
`laboratory 0 90` it times beds, vibrated boxes and flows under a force, and with `mixtures 0 30`
mixtures between walls. Both have seeds of their own.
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
from kinetic.errors import TooLargeError
from kinetic.flows import Flow
from kinetic.models.base import Model
from validation import laboratory_flows
from validation.benchmark.timing import clock, fft
from validation.cases import describe

COUNT, LABORATORY_COUNT, MIXTURE_COUNT = 200, 90, 30

Draw = Callable[[int], "partial[xr.Dataset]"]


class Timed(NamedTuple):
    seed: int
    kind: str
    seconds: float
    ffts: float
    warned: bool
    failed: bool
    request: str


def draw(seed: int) -> "partial[xr.Dataset]":
    """One request, ready to be called."""
    random = np.random.default_rng(seed)
    between = partial(laboratory_flows.between, random)
    decades = partial(laboratory_flows.decades, random)
    kind = random.choice(["steady", "evolve", "channel"], p=[0.4, 0.3, 0.3])
    model = _model(random)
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
        return partial(kn.steady, model(**gas), laboratory_flows.sheared(random), progress=False)
    rate = decades(0.05, 3)
    fluid = kn.Suspension(decades(0.05, 3), decades(0.1, 3), rate)
    flow = [kn.Shear(rate), kn.Shear(rate), kn.WhiteNoise(rate), fluid, kn.Cooling()][
        random.integers(4 if law else 5)
    ]
    times = [[1, 10]] * bool(kind == "evolve")
    return partial(kn.evolve if times else kn.steady, model(**gas), flow, *times, progress=False)


def draw_laboratory(seed: int) -> "partial[xr.Dataset]":
    """A bed, a vibrated box or a flow under a force, ready to be called."""
    random = np.random.default_rng([1, seed])
    flows = [laboratory_flows.bed, laboratory_flows.box, laboratory_flows.forced]
    flow = random.choice(flows, p=[0.5, 0.3, 0.2])(random)
    model, alpha = _model(random), laboratory_flows.restitution(random)
    if model is kn.IHS and random.random() < 0.2:
        alpha = kn.Viscoelastic(alpha)
    return partial(kn.steady, model(alpha, int(random.choice([2, 3]))), flow, progress=False)


def draw_mixture(seed: int) -> "partial[xr.Dataset]":
    """A mixture in any of the flows between walls, ready to be called."""
    random = np.random.default_rng([2, seed])
    flows = [laboratory_flows.bed, laboratory_flows.box, laboratory_flows.forced]
    flow = random.choice([*flows, laboratory_flows.sheared], p=[0.4, 0.2, 0.15, 0.25])(random)
    gas = laboratory_flows.mixture(random, int(random.choice([2, 3])))
    return partial(kn.steady, gas, flow, progress=False)


def _model(random: np.random.Generator) -> type:
    return random.choice([kn.IHS, kn.EHS, kn.BGK, kn.ES, kn.IMM], p=[0.5, 0.2, 0.15, 0.1, 0.05])


def _row(gas: Model, flow: Flow, in_time: bool) -> str:
    """The row of the table."""
    if len(gas.composition) > 1 and not flow.homogeneous:
        return "mixtures between walls"
    return f"{_kind(flow, in_time)}, {gas.dim}D"


def _kind(flow: Flow, in_time: bool) -> str:
    if flow.homogeneous:
        return "in time" if in_time else "steady"
    if flow.open_above:
        return "open beds"
    if any(flow.vibration):
        return "vibrated boxes"
    return "under a force" if flow.force else "between walls"


def measure_all() -> list[Timed]:
    found = measure(range(COUNT)) + measure(range(LABORATORY_COUNT), draw_laboratory)
    return found + measure(range(MIXTURE_COUNT), draw_mixture)


def measure(seeds: Iterable[int], source: Draw = draw) -> list[Timed]:
    """Each request runs once, between two timings of the FFT."""
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kn.AccuracyWarning)
        for seed in seeds:
            request, before, start = source(seed), clock(fft(), 0.01), time.perf_counter()
            try:
                warned, failed = "warnings" in request().attrs, False
            except (kn.ConvergenceError, TooLargeError):
                warned, failed = False, True
            seconds, (gas, flow, *times) = time.perf_counter() - start, request.args
            kind = _row(gas, flow, bool(times))
            ffts = 2 * seconds / (before + clock(fft(), 0.01))
            words = f"{describe(gas)} {describe(flow)}"
            found.append(Timed(seed, kind, seconds, ffts, warned, failed, words))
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


def _measure_chosen(words: list[str]) -> list[Timed]:
    match words:
        case []:
            return measure_all()
        case ["laboratory", *limits]:
            return measure(range(*map(int, limits or [LABORATORY_COUNT])), draw_laboratory)
        case ["mixtures", *limits]:
            return measure(range(*map(int, limits or [MIXTURE_COUNT])), draw_mixture)
    return measure(range(*map(int, words)))


if __name__ == "__main__":
    measure([2, 3, 5])  # These load the compiled loops.
    timed = _measure_chosen(sys.argv[1:])
    print(table(timed))
    for one in sorted(timed, key=lambda one: (not one.failed, not one.warned, -one.ffts))[:40]:
        print(
            one.seed,
            f"{one.ffts:,.0f}",
            one.kind,
            "(warned)" * one.warned + "(failed)" * one.failed,
            one.request,
        )

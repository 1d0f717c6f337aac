"""Vibrated boxes, open beds and a body force

IHS against the records of a second Monte Carlo program, and IHS and EHS against runs of the program
here: the bound is three standard errors, any bias of the run, and 1e-3. The exact identities of a bed
within the promise, and its limits as α → 1. Published flow rates of elastic gases within 2e-3, or 3e-3
for the densest, with Knudsen's minimum and the limit of slip flow. Molecular dynamics between sawtooth
walls within 10%.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import kinetic as kn
from kinetic.models.base import Model
from kinetic.results.accuracy import promise_of, walls_kind
from validation.cases import DIMS, Case, Check, relative, require
from validation.reference import laboratory, tables
from validation.reference.monte_carlo import simulate
from validation.reference.units import cross_section
from validation.wall_records import against_record

steady = partial(kn.steady, progress=False)

WEAK_FORCE = 1e-4
"""The force times the width at which the flow is linear to 1e-6."""

_PROFILES_ONLY = r"promised accuracy by a factor of [\d.]+ in (normal_temperature|moment_ratio)"
"""The hardest beds warn of their profiles. Their identities must hold all the same."""

QUICK_RECORDS = (2, 5)
"""A bed on a thermal floor, and disks between a sawtooth and an inelastic wall."""

BEDS = [
    (kn.BGK(0.9, 2), kn.Bed(1, "sawtooth")),
    (kn.BGK(0.7), kn.Bed(0.5, wall_restitution=0.8)),
    (kn.ES(0.8, 2), kn.Bed(2, "thermal")),
    (kn.ES(0.95), kn.Bed(3, "sawtooth")),
    (kn.IHS(0.5, 2), kn.Bed(0.1, "sawtooth")),
    (kn.IHS(0.98, 2), kn.Bed(5)),
    (kn.IHS(kn.Viscoelastic(0.8), 2), kn.Bed(1)),
    (kn.EHS(0.8, 2), kn.Bed(1, "sawtooth", 0.7)),
    (kn.IMM(0.9, 2), kn.Bed(1)),
    (kn.EHS(0.9), kn.Bed(1, "thermal")),
    (kn.IHS(0.7), kn.Bed(1, "sawtooth")),
]

_DISKS = {"model": "ihs", "d": 2, "alpha": 0.8}
_STILL_WALLS = {"t_lower": 1, "t_upper": 1, "u_lower": 0, "u_upper": 0, "g": 0}
SIMULATED: dict[str, dict[str, Any]] = {
    "an inelastic sine floor": _DISKS | {"layers": 1, "floor": "sine", "e_lower": 0.5},
    "walls that vibrate, slide and accommodate": _DISKS
    | _STILL_WALLS
    | {"width": 3, "u_lower": -1, "u_upper": 0.5, "acc_lower": 0.4, "acc_upper": 0.7}
    | {"vib_lower": 1, "vib_upper": 0.5, "e_lower": 0.9, "e_upper": 0.7},
    "a chute": _DISKS
    | _STILL_WALLS
    | {"d": 3, "width": 4, "acc_lower": 1, "acc_upper": 0, "g": 0.5, "force": 0.2},
    "EHS in a box under gravity": _DISKS
    | _STILL_WALLS
    | {"model": "ehs", "width": 3, "acc_lower": 0, "acc_upper": 0, "g": 0.5}
    | {"vib_lower": 1, "waveform": "sawtooth", "e_lower": 0.8},
}


def recorded_monte_carlo(index: int) -> Iterator[Check]:
    yield from against_record(tables.load("laboratory")[index])


def fresh_monte_carlo(name: str) -> Iterator[Check]:
    yield from against_record(simulate(SIMULATED[name], collisions=10_000_000, particles=16_000))


def identities(gas: Model, bed: kn.Bed) -> Iterator[Check]:
    result = steady(gas, bed)
    bound = promise_of(gas, walls_kind(gas.traits), "standard").low
    weight, masses = bed.layers / cross_section(gas.dim), result.density * result.dy
    pressure, power = result.wall_pressure.sel(wall="lower"), result.wall_power.sel(wall="lower")
    vertical = (masses * result.normal_temperature).sum() / weight
    yield relative("∫n dy", masses.sum(), weight, 1e-9)
    yield relative("the floor's pressure against the weight", pressure, weight, bound)
    yield relative("⟨v_y²⟩ against g⟨y⟩", vertical, result.centre_of_mass, bound)
    yield relative("the floor's power against the dissipation", power, result.dissipation, bound)
    if bed.floor == "sawtooth" and bed.wall_restitution == 1:
        yield relative("the floor's power against U times its pressure", power, pressure, bound)


def elastic_limit(dim: int, floor: str) -> Iterator[Check]:
    """The first correction is linear in 1 − α, so two runs extrapolate to α = 1.

    That triples the promise of 1e-3, and the second correction is allowed 1e-3 more.
    """
    ratios = []
    for alpha in (0.996, 0.998):
        result = steady(kn.IHS(alpha, dim), kn.Bed(1, floor))
        limit = laboratory.nearly_elastic_bed(dim, alpha, 1, floor)
        ratios.append(float(result.mean_temperature) / limit)
    farther, nearer = ratios
    yield relative("T at α = 0.998 against the limit", nearer, 1.0, None)
    yield relative("T extrapolated to α = 1 against the limit", 2 * nearer - farther, 1.0, 4e-3)


def _flow_rate(gas: Model, **size: float) -> float:
    width = kn.Channel(**size).gap(gas.dim)
    result = steady(gas, kn.Channel(width, force=WEAK_FORCE / width))
    mean_velocity = (result.density * result.velocity * result.dy).sum() / width
    return float(mean_velocity) / (math.sqrt(2) * WEAK_FORCE)


def poiseuille_of_spheres(knudsen: float) -> Iterator[Check]:
    rate = _flow_rate(kn.IHS(1.0), knudsen=knudsen)
    # The table's densest entry lies 2.8e-3 below our value, which `slip_flow_of_spheres` bears out.
    bound = 3e-3 if knudsen == min(laboratory.OHWADA_POISEUILLE) else 2e-3
    yield relative("Q", rate, laboratory.OHWADA_POISEUILLE[knudsen], bound)


def slip_flow_of_spheres() -> Iterator[Check]:
    """What Q has beyond viscous flow with slip is of second order in k, so it extrapolates to 0."""
    excesses = []
    for k in (0.0125, 0.025):
        rate = _flow_rate(kn.IHS(1.0), knudsen=2 * k / math.sqrt(math.pi))
        excesses.append(rate - laboratory.slip_flow_rate(k))
    yield Check("the excess at k = 0, over Q", abs(2 * excesses[0] - excesses[1]) / rate, 1e-3)


def poiseuille_of_bgk(rarefaction: float) -> Iterator[Check]:
    rate = _flow_rate(kn.BGK(1.0), width=math.sqrt(2) * rarefaction)
    yield relative("Q", rate, laboratory.BGK_POISEUILLE[rarefaction], 2e-3)


def knudsen_minimum() -> Iterator[Check]:
    denser, least, thinner = (_flow_rate(kn.IHS(1.0), knudsen=k) for k in (0.6, 0.9, 1.35))
    yield require("Q at Kn = 0.9 is below Q at 0.6 and at 1.35", least < min(denser, thinner))


def molecular_dynamics(alpha: float) -> Iterator[Check]:
    box = kn.Channel(laboratory.SAWTOOTH_BOX_WIDTH, vibration=(1, 1), waveform="sawtooth")
    result = steady(kn.IHS(alpha), box)
    shares = result.density * result.dy / box.width
    names = ("lateral_temperature", "normal_temperature")
    for name, known in zip(names, laboratory.SAWTOOTH_BOX[alpha], strict=True):
        yield relative(f"mean {name}", (shares * result[name]).sum() / 2, known, 0.1)


def cases() -> Iterator[Case]:
    for rarefaction in laboratory.BGK_POISEUILLE:
        yield Case(poiseuille_of_bgk, rarefaction, quick=rarefaction == 1)
    yield from (Case(identities, gas, bed, may_warn=_PROFILES_ONLY) for gas, bed in BEDS)
    for index, record in enumerate(tables.load("laboratory")):
        if "masses" not in record["params"]:
            yield Case(recorded_monte_carlo, index, quick=index in QUICK_RECORDS)
    yield from (Case(elastic_limit, dim, floor) for dim in DIMS for floor in ("sine", "sawtooth"))
    yield from (Case(poiseuille_of_spheres, knudsen) for knudsen in laboratory.OHWADA_POISEUILLE)
    yield Case(slip_flow_of_spheres)
    yield Case(knudsen_minimum)
    yield from (Case(molecular_dynamics, alpha) for alpha in laboratory.SAWTOOTH_BOX)
    yield from (Case(fresh_monte_carlo, name, may_warn="chatter") for name in SIMULATED)

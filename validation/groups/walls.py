"""Flows between walls

IHS and EHS against every Monte Carlo record: the bound is three standard errors, the record's bias,
and 1e-3 on the wall fluxes and the mean temperature, or 3e-3 on the profiles in ten bins. Elastic gases
against published tables, two exact limits, and the middle of a wide channel against uniform shear.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import kinetic as kn
from kinetic.analysis.profiles import profile_at
from kinetic.models.base import Model
from validation.cases import Case, Check, absolute, relative
from validation.reference import tables, walls
from validation.wall_records import binned, request, wall_fluxes, within_margin

steady = partial(kn.steady, progress=False)

WEAK = 1e-4
"""A difference of the walls' speeds or temperatures at which the flow is linear to 1e-8."""

BEAMS = [
    (
        kn.IHS(0.7, 2),
        0.5,
        {"wall_velocities": (-12, 12)},
        {"wall_stress": (-9.936, 4e-3), "wall_pressure": (6.317, 3e-3)},
    ),
    (kn.IHS(0.7), 0.5, {"wall_velocities": (-8, 8)}, {"wall_stress": (-6.032, 3e-3)}),
    (
        kn.IHS(0.9),
        0.6,
        {"wall_temperatures": (150, 1)},
        {"wall_pressure": (14.81, 5e-3), "wall_energy_flux": (228.0, 0.05)},
    ),
    (kn.IHS(0.9, 2), 0.7, {"wall_temperatures": (1, 200)}, {"wall_energy_flux": (-219.2, 0.2)}),
    (
        kn.IHS(0.7, 2),
        0.5,
        {"wall_velocities": (-16, 16)},
        {
            "wall_stress": (-13.743, 4e-3),
            "wall_pressure": (9.023, 3e-3),
            "wall_energy_flux": (41.31, 0.02),
        },
    ),
    (
        kn.IHS(0.7),
        0.5,
        {"wall_velocities": (-16, 16)},
        {
            "wall_stress": (-13.642, 4e-3),
            "wall_pressure": (7.326, 3e-3),
            "wall_energy_flux": (32.668, 0.02),
        },
    ),
]


def couette(difference: float, **size: Any) -> kn.Channel:
    """The tables' differences of speed are in √(2T/m)."""
    return kn.Channel(**size, wall_velocities=np.array([-1, 1]) * difference / math.sqrt(2))


def monte_carlo(table: str, index: int) -> Iterator[Check]:
    record = tables.load(table)[index]
    result = steady(*request(record["params"]))
    totals = {"T_mean": result.mean_temperature.values} | wall_fluxes(result)
    yield from within_margin(totals, record, 1e-3)
    yield from within_margin(binned(result), record, 3e-3)


def linear_couette_of_spheres(k: float) -> Iterator[Check]:
    result = steady(kn.IHS(1.0), couette(WEAK, knudsen=2 * k / math.sqrt(math.pi)))
    yield relative("−2P_xy/Δv", -2 * result.wall_stress / WEAK, walls.SONE_COUETTE[k], 1.5e-3)


def linear_fourier_of_spheres(knudsen: float) -> Iterator[Check]:
    flow = kn.Channel(knudsen=knudsen, wall_temperatures=(1 + WEAK / 2, 1 - WEAK / 2))
    flux = math.sqrt(2) * steady(kn.IHS(1.0), flow).wall_energy_flux / WEAK
    yield relative("√2 q/ΔT", flux, walls.SONE_FOURIER[knudsen], 1.5e-3)


def nonlinear_couette_of_spheres(knudsen: float, difference: float) -> Iterator[Check]:
    result = steady(kn.IHS(1.0), couette(difference, knudsen=knudsen))
    stress, temperature = walls.ROGOZIN[knudsen, difference]
    yield absolute(
        "−P_xy/2Δv", -result.wall_stress / (2 * difference), stress, 2e-3 * stress + 2e-4
    )
    # At Δv = 5, our converged 4.0908 lies 2.2e-3 below the table, which is less than its own doubt.
    yield absolute("mean T", result.mean_temperature, temperature, 2.5e-3 * temperature)
    yield Check("iterations", result.iterations, 40)


def linear_couette_of_bgk(k: float, dim: int, tolerance: float | None) -> Iterator[Check]:
    result = steady(kn.BGK(1.0, dim), couette(WEAK, width=math.sqrt(2) / k), tolerance=tolerance)
    (stress, slip), bound = walls.JIANG_LUO[k], tolerance or 1e-4
    yield relative("−P_xy/2Δv", -result.wall_stress / (2 * WEAK), stress, bound)
    yield relative(
        "u at the wall", result.wall_gas_velocity[1] / (math.sqrt(2) * WEAK), slip, bound
    )


def free_molecular(gas: Model) -> Iterator[Check]:
    arguments = (1.0, 4.0), (-1.0, 2.5), (0.9, 0.4)
    result = steady(gas, kn.Channel(1e-6, *arguments))
    for name, exact in walls.free_molecular(gas.dim, *arguments).items():
        yield relative(name, result[name], exact, 1e-4)


def barometric_law(gas: Model, width: float, gravity: float) -> Iterator[Check]:
    result = steady(gas, kn.Channel(width, (1.5, 1.5), gravity=gravity))
    yield relative(
        "n", result.density, walls.barometric(result.y.values, width, gravity / 1.5), 1e-4
    )
    yield relative("T", result.temperature, 1.5, 1e-4)


def uniform_shear(gas: Model, widths: tuple[float, ...]) -> Iterator[Check]:
    """The secant method finds the walls' speed at which no heat flows near the middle."""
    uniform, errors = steady(gas, kn.Shear()), []
    for width in widths:
        speeds, fluxes = [float(uniform.shear_rate) * (width + extra) / 2 for extra in (2, 3)], []
        for index in range(4):
            result = steady(gas, kn.Channel(width, wall_velocities=(-speeds[index], speeds[index])))
            fluxes.append(float(profile_at(result, "heat_flux", width / 8).sel(i="y")))
            if index:
                slope = (fluxes[-1] - fluxes[-2]) / (speeds[index] - speeds[index - 1])
                speeds.append(speeds[index] - fluxes[-1] / slope)
        names = ("shear_rate", "pressure")
        errors.append(max(float(abs(profile_at(result, n, 0.0) - uniform[n]).max()) for n in names))
        yield Check(f"a and P at width {width:g}", errors[-1], 1e-2)
    for narrow, wide in pairwise(errors):
        yield Check("their error over that of the narrower channel", wide / narrow, 1.0)


def error_bars(gas: Model) -> Iterator[Check]:
    flow = kn.Channel(3, wall_velocities=(-1, 1), accommodation=(0.8, 0.8))
    loose, tight = steady(gas, flow, tolerance=5e-3), steady(gas, flow, accuracy="fine")
    for name in ("wall_stress", "wall_energy_flux", "mean_temperature", "temperature", "pressure"):
        better = profile_at(tight, name, loose.y) if "y" in tight[name].dims else tight[name]
        load = abs(loose[name].values - better.values) / loose[f"{name}_error"].values
        yield Check(f"error of {name} over its bar", float(load.max()), 1.0)


def beams(gas: Model, flow: kn.Channel, known: dict[str, tuple[float, float]]) -> Iterator[Check]:
    """The first collision grids miss these by up to 1%. The values are from our Monte Carlo runs."""
    result = kn.steady(gas, flow, progress=False)
    for name, (value, error) in known.items():
        yield relative(name, result[name][0], value, 3e-3 + error / abs(value))


def cases() -> Iterator[Case]:
    for table in ("channel", "channel_extra"):
        for index, record in enumerate(tables.load(table)):
            yield Case(
                monte_carlo, table, index, quick=(table, record["params"]["d"]) == ("channel", 2)
            )
    yield from (Case(linear_couette_of_spheres, k) for k in walls.SONE_COUETTE)
    yield from (Case(linear_fourier_of_spheres, knudsen) for knudsen in walls.SONE_FOURIER)
    yield from (Case(nonlinear_couette_of_spheres, *key) for key in walls.ROGOZIN)
    for k in walls.JIANG_LUO:
        yield Case(linear_couette_of_bgk, k, 3, None, quick=k == 1)
        yield Case(linear_couette_of_bgk, k, 2, 1e-6)
    yield from (Case(free_molecular, gas) for gas in (kn.IHS(0.7, 2), kn.ES(0.7)))
    for gas, width, walls_, known in BEAMS:
        yield Case(beams, gas, kn.Channel(width, **walls_), known, may_warn="may miss the promised")
    yield Case(barometric_law, kn.IHS(1.0, 2), 5, 1.5)
    yield Case(barometric_law, kn.BGK(1.0), 10, 0.5)
    yield Case(uniform_shear, kn.IHS(0.9, 2), (10, 20))
    yield from (Case(error_bars, gas) for gas in (kn.IHS(0.8, 2), kn.BGK(0.8, 2)))

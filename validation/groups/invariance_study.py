"""A random study of invariances

Seeded random problems that have no exact answer. They cross the models, flows, mixtures, laws and
levels of accuracy, out to wall speeds of 30, temperature ratios of 300, frictions and accommodations of
exactly 0, laws with kinks and jumps, and temperatures from 1e-4 to 1e6. Runs in time also start
from rings, shells, beams, faint fast haloes and samples of particles, and dense gases have contact
factors with kinks, poles and tables. The later seeds are open beds, vibrated boxes with inelastic walls,
and flows under a force, and the last are mixtures and tracers between walls. Each problem is solved
twice, in ways that must agree within what the two runs promise, unless one of them warns of its
accuracy.
"""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import kinetic as kn
from kinetic.analysis.readers import distributions
from kinetic.errors import TOO_COARSE, Code
from kinetic.parameters import Options
from kinetic.results.accuracy import promised
from kinetic.results.run import codes_of
from kinetic.results.variables import QUANTITIES
from kinetic.solvers.tails import check_tails
from kinetic.values.sampling import TOLERATED
from validation import brought, laboratory_flows
from validation.cases import Case, Check, require
from validation.problems import LAWS, Problem, draw, draw_laboratory, draw_mixture
from validation.restatements import (
    Restated,
    Seen,
    Units,
    nearly_tracers,
    profile_seen,
    reordered,
    split,
)

COUNT, QUICK = 640, (2, 4, 6, 9)
FIRST_OF_THE_LABORATORY, FIRST_OF_THE_MIXTURES = 500, 580
LOAD, WARNED, REFUSED = "difference over the promised accuracy", "warned", "refused"
_PROFILES = ("normal_temperature", "lateral_temperature", "species_density", "species_temperature")
_PAIRS = ("wall_temperatures", "wall_velocities", "accommodation", "vibration", "wall_restitution")
_VALUES = 0.06
"""Single values of f are promised to 5%, and those with `tails` are better."""


def load(
    first: xr.Dataset,
    second: xr.Dataset,
    seen: Seen = lambda x: x,
    stretch: float = 1.0,
) -> Check:
    """The largest difference over the two promises, when the second result is `seen` as the first.

    `stretch` is the second result's y over the first's, and −1 if it runs the other way.
    """
    if (codes_of(first) | codes_of(second)) & {*TOO_COARSE, Code.SENSITIVE, Code.NEGATIVE}:
        return Check(WARNED, 1.0)
    shares = {}
    for name in [n for n in QUANTITIES if n in first and n in second and "y" not in first[n].dims]:
        promise = promised(second, name).rename(name)
        # `seen` may move the origin of a quantity, which leaves its error as it is.
        bound = promised(first, name) + abs(seen(promise) - seen(xr.zeros_like(promise)))
        shares[name] = float((abs(first[name] - seen(second[name])) / bound).fillna(0).max())
    for name in [n for n in _PROFILES if n in first and "y" in first[n].dims]:
        theirs = profile_seen(second, name, first.y.values, seen, stretch)
        ours = first[name].sel(y=theirs.y)
        # Above a trusted height the promise is infinite.
        promise = seen(promised(second, name).rename(name)) / seen(second[name])
        nearest = promise.sel(y=stretch * theirs.y.values, method="nearest")
        bound = promised(first, name) / ours + nearest.assign_coords(y=theirs.y.values)
        shares[name] = float((abs(theirs / ours - 1) / bound).fillna(0).max())
    return _largest(shares)


def _against(problem: Problem, other: Restated) -> Check:
    return load(problem.solve(), other.problem.solve(), other.seen, other.stretch)


def _largest(shares: dict[str, float]) -> Check:
    worst = max(shares, key=lambda name: shares[name])
    return Check(f"{LOAD}, {worst}", shares[worst], 1)


def finer(problem: Problem, _: np.random.Generator) -> Iterator[Check]:
    result = problem.solve()
    level = "fine" if result.accuracy == "standard" else "standard"
    if codes_of(result) & TOO_COARSE:
        yield Check(WARNED, 1.0)
    elif not problem.flow.homogeneous:
        yield load(result, problem.solve(accuracy=level))
    else:
        more = 1.5 if result.dim == 3 else 1.7
        box = {"points": 4 * round(more * result.points / 4), "extent": 1.15 * result.extent}
        yield load(result, problem.solve(accuracy=level, **box))


def finer_in_time(problem: Problem, random: np.random.Generator) -> Iterator[Check]:
    yield from finer(problem, random)


def with_tails(problem: Problem, random: np.random.Generator) -> Iterator[Check]:
    results = problem.solve(), problem.solve(tails=10.0 ** -random.integers(6, 14))
    yield load(*results)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plain, deep = (
            kn.evaluate(one, [0.0, 0.03, 0.7, 1.5], [0.0, 0.02, 0.4, -0.5], *[0] * (one.dim - 2))
            for one in results
        )
    if not (caught or any(codes_of(one) for one in results)):
        yield Check(f"{LOAD}, f", float(abs(plain / deep - 1).max()) / _VALUES, 1)


def in_three_legs(problem: Problem, _: np.random.Generator) -> Iterator[Check]:
    leg = None
    for time in np.array(problem.times):
        leg = replace(problem, times=np.array([time])).solve(
            **({} if leg is None else {"after": leg, "initial": None})
        )
    yield load(problem.solve().isel(time=[-1]), leg)


def with_later_times(problem: Problem, random: np.random.Generator) -> Iterator[Check]:
    """Times that are added at the end leave the moments and the values at the others as they were."""
    later = problem.times[-1] * random.uniform(1.5, 3) * np.array([1, 2])
    result = problem.solve()
    if codes_of(result) & TOO_COARSE:
        yield Check(WARNED, 1.0)
        return
    longer = replace(problem, times=np.append(problem.times, later)).solve()
    longer = longer.isel(time=slice(len(problem.times)))
    yield load(result, longer)
    if not (codes_of(result) | codes_of(longer)):
        yield from _same_values(result, longer, random)


def _same_values(
    first: xr.Dataset, second: xr.Dataset, random: np.random.Generator
) -> Iterator[Check]:
    """Of the values that both runs give without a warning, hardly any may differ by their two bounds."""
    points = random.normal(0, 1.5, (400, first.dim))
    pairs = zip(distributions(first).snapshots, distributions(second).snapshots, strict=True)
    off = []
    for one, other in pairs:
        here, there = one.at(points), other.at(points)
        silent = here.within() & there.within()
        off += list(np.abs(here.values[silent] / there.values[silent] - 1) > 2 * TOLERATED)
    yield Check("share of the silent values that are off", np.sum(off) / max(len(off), 1), 0.01)


def with_a_contact_factor(problem: Problem, random: np.random.Generator) -> Iterator[Check]:
    """Two identical species have the transport coefficients of the single gas, and do not separate."""
    chi, phi = brought.contact_factor(random)
    model, share = (kn.IHS, kn.EHS)[random.integers(2)], random.uniform(0.1, 0.9)
    gas = model(random.uniform(0.7, 1), int(random.integers(2, 4)), packing_fraction=phi, chi=chi)
    single = kn.transport(gas)
    split = kn.transport(replace(gas, fractions=[share, 1 - share]))
    names = ["viscosity", "bulk_viscosity", "conductivity", "hydrostatic_pressure"]
    pairs = {name: (single[name], split[name]) for name in [*names, "expansion_cooling"]}
    pairs["mu"] = single.mu, split.mu
    pairs["thermal_diffusion_factor"] = 0.0, split.thermal_diffusion_factor
    shares = {
        name: float((abs(theirs - ours) / (2 * promised(split, name))).max())
        for name, (ours, theirs) in pairs.items()
    }
    tagged = split.diffusion_matrix.values[0] @ [1, -1]
    shares["diffusion"] = abs(tagged / single.diffusion.item() - 1) / (2 * 3e-4)
    if "warnings" in single.attrs or "warnings" in split.attrs:
        yield Check(WARNED, 1.0)
    else:
        yield _largest(shares)


def split_in_two(problem: Problem, random: np.random.Generator) -> Iterator[Check]:
    yield _against(problem, split(problem, random.uniform(0.1, 0.9)))


def in_another_order(problem: Problem, random: np.random.Generator) -> Iterator[Check]:
    species = len(problem.gas.composition)
    order = np.roll(np.arange(species), random.integers(1, species))
    yield _against(problem, reordered(problem, order))


def with_a_vanishing_fraction(problem: Problem, _: np.random.Generator) -> Iterator[Check]:
    fractions = np.array([0, *problem.gas.composition.fractions[1:]])
    tracer = replace(problem, gas=replace(problem.gas, fractions=fractions / fractions.sum()))
    yield _against(tracer, nearly_tracers(tracer))


def mirrored(problem: Problem, _: np.random.Generator) -> Iterator[Check]:
    upright = replace(problem.flow, gravity=0.0)
    pairs = {name: getattr(upright, name)[::-1] for name in _PAIRS}

    def seen(x: xr.DataArray) -> xr.DataArray:
        if x.name in ("centre_of_mass", "species_centre_of_mass"):
            return upright.width - x
        turned = x.copy(data=x.values[::-1]) if "wall" in x.dims else x
        return -turned if x.name in ("wall_stress", "wall_energy_flux") else turned

    results = [replace(problem, flow=f).solve() for f in (upright, replace(upright, **pairs))]
    yield load(*results, seen, stretch=-1)


def rescaled(problem: Problem, random: np.random.Generator) -> Iterator[Check]:
    gas, flow, s, options = (
        problem.gas,
        problem.flow,
        10 ** random.uniform(-1.5, 2.5),
        dict(problem.options),
    )
    if law := gas.composition.law:
        gas = replace(gas, alpha=lambda u: law(u / s))
    powers = {"friction": 1, "bath_temperature": 2, "shear_rate": 1, "wall_temperatures": 2}
    powers |= {"wall_velocities": 1, "gravity": 2, "rate": 1 if isinstance(flow, kn.Shear) else 3}
    powers |= {"vibration": 1, "force": 2}
    known = {name: vars(flow).get(name) for name in powers}
    flow = replace(
        flow,
        **{n: (np.array(x) * s ** powers[n]).tolist() for n, x in known.items() if x is not None},
    )
    if "temperature" in options:
        options["temperature"] *= s**2
    other = Problem(gas, flow, None, options).solve()
    yield load(problem.solve(), other, Units(speed=1 / s).converted)


def saved_and_joined(problem: Problem, _: np.random.Generator) -> Iterator[Check]:
    """The file of two joined runs gives the table and the values of each, as they were."""
    others = [replace(problem, gas=replace(problem.gas, alpha=0.9))] * problem.flow.homogeneous
    result = problem.solve()
    box = {n: result.attrs[n] for n in ("points", "extent", "stretch") if n in result.attrs}
    place = {} if problem.flow.homogeneous else {"y": 0.0}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.nc") for k in range(len(others) + 1)]
        for one, path in zip(
            [*(other.solve(**box) for other in others), result], paths, strict=True
        ):
            kn.save(one, path)
        loaded = [kn.load(path) for path in paths]
        joined = xr.concat(
            loaded, "run", data_vars="all", coords="different", compat="equals", join="outer"
        )
        joined.to_netcdf(paths[0], engine="h5netcdf")
        back = kn.load(paths[0]).isel(run=-1)
    values = [kn.evaluate(one, *[0.5] * result.dim, **place).values for one in (result, back)]
    tables = [kn.compare(one).reset_index(drop=True) for one in (result, back)]
    yield require("the values are the same", np.array_equal(*values, equal_nan=True))
    yield require("the tables are the same", tables[0].equals(tables[1]))


def swept(problem: Problem, _: np.random.Generator) -> Iterator[Check]:
    gas, result = problem.gas, problem.solve()
    solver, times = (
        (kn.steady, {}) if problem.times is None else (kn.evolve, {"times": problem.times})
    )
    alphas = [gas.alpha, LAWS[1] if gas.composition.law and gas.alpha(1.0) != 0.8 else 0.93]
    table = kn.sweep(
        solver, gas, problem.flow, alpha=alphas, progress=False, **problem.options, **times
    )
    kn.compare(table)
    point = table.isel(model=0, alpha=0)
    same = [
        np.array_equal(point[n], result[n], equal_nan=True)
        for n in QUANTITIES
        if n in point and n in result and point[n].dims == result[n].dims
    ]
    yield require("the point is the single run", same and all(same))


JUDGES = {
    finer: ("any", 0.22),
    finer_in_time: ("time", 0.12),
    with_tails: ("steady bulk", 0.1),
    in_three_legs: ("time", 0.09),
    with_later_times: ("time", 0.1),
    with_a_contact_factor: ("bulk", 0.05),
    split_in_two: ("bulk", 0.09),
    mirrored: ("walls", 0.04),
    rescaled: ("steady", 0.11),
    saved_and_joined: ("any", 0.04),
    swept: ("any", 0.04),
}
"""What each needs of a problem, and its share of the cases."""


_CHANNELS = (laboratory_flows.box, laboratory_flows.box, laboratory_flows.forced)
_WITH_BEDS = (*_CHANNELS, *[laboratory_flows.bed] * 4)
LABORATORY_JUDGES = {
    finer: (_WITH_BEDS, 0.4),
    mirrored: (_CHANNELS, 0.2),
    rescaled: (_CHANNELS, 0.2),
    saved_and_joined: (_WITH_BEDS, 0.1),
    swept: (_WITH_BEDS, 0.1),
}
"""The flows that each takes, and its share. A bed has no mirror image, and its units are fixed."""

_ALL_CHANNELS = (*_CHANNELS, *[laboratory_flows.sheared] * 2)
_ALL_FLOWS = (*_ALL_CHANNELS, *[laboratory_flows.bed] * 4)
MIXTURE_JUDGES = {
    finer: (_ALL_FLOWS, 0.25),
    split_in_two: (_ALL_FLOWS, 0.15),
    in_another_order: (_ALL_FLOWS, 0.2),
    with_a_vanishing_fraction: (_ALL_FLOWS, 0.15),
    mirrored: (_ALL_CHANNELS, 0.08),
    rescaled: (_ALL_CHANNELS, 0.07),
    saved_and_joined: (_ALL_FLOWS, 0.05),
    swept: (_ALL_FLOWS, 0.05),
}
"""The same for mixtures between walls."""


def applies(judge: Any, problem: Problem) -> bool:
    """Whether what the judge asks for is built."""
    if judge is split_in_two:
        return hasattr(problem.gas, "masses")
    try:
        if judge is with_tails:
            check_tails(problem.gas, problem.flow, Options(tails=1e-6, **problem.options))
    except kn.InputError:
        return False
    return True


def drawn(seed: int) -> tuple[Any, Problem, np.random.Generator]:
    random = np.random.default_rng([2026, seed])

    def one_of(judges: dict[Any, tuple[Any, float]]) -> Any:
        return random.choice(list(judges), p=[share for _, share in judges.values()])

    if seed >= FIRST_OF_THE_MIXTURES:
        judge = one_of(MIXTURE_JUDGES)
        return judge, draw_mixture(random, MIXTURE_JUDGES[judge][0]), random
    if seed >= FIRST_OF_THE_LABORATORY:
        judge = one_of(LABORATORY_JUDGES)
        return judge, draw_laboratory(random, LABORATORY_JUDGES[judge][0]), random
    judge = one_of(JUDGES)
    while not applies(judge, problem := draw(random, JUDGES[judge][0])):
        pass
    return judge, problem, random


def invariance(seed: int) -> Iterator[Check]:
    judge, problem, random = drawn(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kn.AccuracyWarning)
        try:
            yield from judge(problem, random)
        except (kn.InputError, kn.ConvergenceError):
            yield Check(REFUSED, 1.0)


def summarise(checks: Sequence[Check]) -> Iterator[Check]:
    yield Check(f"largest {LOAD}", max(c.value for c in checks if c.quantity.startswith(LOAD)), 1)
    for kind, verb in ((WARNED, "warn"), (REFUSED, "are refused, or do not converge")):
        yield Check(
            f"share of the cases that {verb}", sum(c.quantity == kind for c in checks) / COUNT, 0.05
        )


def cases() -> Iterator[Case]:
    for seed in range(COUNT):
        yield Case(invariance, seed, quick=seed in QUICK)

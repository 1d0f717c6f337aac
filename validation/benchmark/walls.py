"""Flows between walls: their cost, its growth with the width, and Monte Carlo beside them."""

import time
from functools import partial

import kinetic as kn
from kinetic.results.accuracy import STEADY
from validation.benchmark.timing import Row, clock, compare, in_fft, isolated
from validation.reference import tables
from validation.reference.monte_carlo import simulate

WIDTHS = (0.1, 1, 5, 20, 128)
_FLOW = kn.Channel(5, wall_velocities=(-1, 1))


def rows() -> list[Row]:
    solve = partial(kn.steady, flow=_FLOW, progress=False)
    name = "Between walls at ∓1, width 5, α = 0.9, IHS"
    ours = in_fft(name, partial(solve, kn.IHS(0.9)))
    _, memory = isolated(f"kn.steady(kn.IHS(0.9), kn.{_FLOW!r})")

    error = STEADY["walls"].low
    params = tables.load("channel")[0]["params"]
    simulate(params, collisions=100_000, particles=2000)  # Compiles.
    start = time.perf_counter()
    found = simulate(params, collisions=20_000_000)
    noise = abs(found["stderr"]["Pxy_lower"] / found["values"]["Pxy_lower"])
    theirs = (time.perf_counter() - start) * (noise / error) ** 2
    return [
        ours,
        in_fft("The same for BGK", partial(solve, kn.BGK(0.9))),
        in_fft("The same for ES", partial(solve, kn.ES(0.9))),
        Row("Peak memory of that for IHS", memory, "MB"),
        Row(
            f"Monte Carlo for it, to the promised relative error of the stress, {error:g}",
            theirs,
            "s",
        ),
        Row("Its speed-up over that", theirs / ours.seconds, "times"),
        in_fft(
            "A bed of one layer on a sine floor, α = 0.9, IHS",
            partial(solve, kn.IHS(0.9), flow=kn.Bed(1)),
        ),
        _mixture("That bed", kn.Bed(1)),
        _mixture("The channel of width 5", _FLOW),
    ]


def _mixture(name: str, flow: kn.Bed | kn.Channel) -> Row:
    solve = partial(kn.steady, flow=flow, progress=False)
    binary = kn.IHS(0.9, masses=[4, 1], fractions=[0.5, 0.5])
    ratio, seconds = compare(partial(solve, binary), partial(solve, kn.IHS(0.9)))
    return Row(f"{name} with two species, of mass ratio 4, against one", ratio, "times", seconds)


def widths() -> dict[float, tuple[float, int]]:
    """Seconds and iterations for elastic spheres between walls at ∓1."""
    found = {}
    for width in WIDTHS:
        flow = kn.Channel(width, wall_velocities=(-1, 1))
        solve = partial(kn.steady, kn.IHS(1), flow, progress=False)
        found[width] = clock(solve), solve().attrs["iterations"]
    return found

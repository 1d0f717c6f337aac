"""Whole solves: their times, their growth with the grid, and Monte Carlo beside them."""

import os
import subprocess
import sys
import time
from functools import partial
from importlib.util import find_spec
from tempfile import TemporaryDirectory

import numpy as np

import kinetic as kn
from validation.benchmark.timing import Row, Work, clock, compare, in_fft, isolated
from validation.reference.monte_carlo import simulate

SIZES = (24, 32, 48, 64, 96)
_COMMAND = "steady --model ihs --flow shear --alpha 0.7"
_SHEAR = {"d": 3, "model": "ihs", "state": "shear", "alpha": 0.7}


def rows() -> list[Row]:
    ihs, shear = kn.IHS(0.7), kn.Shear()
    steady, evolve = (partial(solver, progress=False) for solver in (kn.steady, kn.evolve))
    suspension, viscoelastic = kn.Suspension(0.3, 1, 0.6), kn.IHS(kn.Viscoelastic(0.7))
    works = [
        ("Steady shear, IHS, α = 0.7", partial(steady, ihs, shear)),
        ("The same with `tolerance=1e-4`", partial(steady, ihs, shear, tolerance=1e-4)),
        ("The same with `tails=1e-12`", partial(steady, ihs, shear, tails=1e-12)),
        ("Steady shear, EHS, α = 0.5", partial(steady, kn.EHS(0.5), shear)),
        ("Steady shear, BGK, α = 0.5", partial(steady, kn.BGK(0.5), shear)),
        ("Steady shear, ES, α = 0.5", partial(steady, kn.ES(0.5), shear)),
        (
            "Cooling state, IHS, α = 0.5",
            cooling := partial(steady, kn.IHS(0.5), kn.Cooling()),
        ),
        ("The same with `tails=1e-50`", partial(cooling, tails=1e-50)),
        ("White-noise state, IHS, α = 0.5", partial(steady, kn.IHS(0.5), kn.WhiteNoise())),
        (
            "Shear transient to t = 10, IHS, α = 0.7, a = 1",
            partial(evolve, ihs, kn.Shear(1), [10]),
        ),
        ("The same for BGK", partial(evolve, kn.BGK(0.7), kn.Shear(1), [10])),
        ("The same for ES", partial(evolve, kn.ES(0.7), kn.Shear(1), [10])),
        ("Transport coefficients, IHS, α = 0.5", partial(kn.transport, kn.IHS(0.5))),
        (
            "The same for a dense gas, α = 0.8",
            partial(kn.transport, kn.IHS(0.8, packing_fraction=0.3)),
        ),
        (
            "The same for a dense binary mixture",
            partial(
                kn.transport, kn.IHS(0.8, masses=[4, 1], diameters=[2, 1], packing_fraction=0.2)
            ),
        ),
    ]
    plain = partial(steady, ihs, shear)
    scaled = {
        "A sheared suspension against plain shear": partial(steady, ihs, suspension),
        "Viscoelastic grains against a constant α": partial(steady, viscoelastic, kn.Shear(0.6)),
    }
    return [
        *(in_fft(*work) for work in works),
        *(Row(name, compare(work, plain)[0], "times") for name, work in scaled.items()),
    ]


def commands() -> list[Row]:
    """Each in a new process."""
    with TemporaryDirectory() as folder:

        def run(*arguments: str, **variables: str) -> Work:
            command, environment = [sys.executable, *arguments], os.environ | variables
            options = {"check": True, "capture_output": True, "env": environment}
            return partial(subprocess.run, command, **options)

        solve = ["-m", "kinetic", *_COMMAND.split(), "-o", f"{folder}/run.nc"]
        ratio, seconds = compare(run(*solve), run("-c", "import xarray"), budget=10)
        dask = find_spec("dask") is not None
        name = f"`kinetic {_COMMAND}` over `import xarray`, {'with' if dask else 'without'} Dask"
        return [
            Row(name, ratio, "times", seconds=seconds),
            Row("Its first run, which compiles", clock(run(*solve, NUMBA_CACHE_DIR=folder)), "s"),
            Row("`kinetic --help`", clock(run("-m", "kinetic", "--help"), 1), "s"),
        ]


def growth() -> dict[int, tuple[float, float]]:
    """Seconds and peak MB of a steady shear solve, by the number of points."""
    return {n: isolated(f"kn.steady(kn.IHS(0.7), kn.Shear(), points={n})") for n in SIZES}


def against_monte_carlo() -> dict[str, list[tuple[float, float]]]:
    """Seconds and error of the steady pressure tensor: the largest, or the largest standard error."""
    solve = partial(kn.steady, kn.IHS(_SHEAR["alpha"]), kn.Shear())
    truth = solve(points=80, extent=12, directions=(14, 10), residual=1e-8).pressure
    ours = []
    for accuracy in ("quick", "standard", "fine"):
        error = float(abs(solve(accuracy=accuracy).pressure - truth).max())
        ours.append((clock(partial(solve, accuracy=accuracy), 2), error))
    simulate(_SHEAR, collisions=1_000_000, particles=2000)  # Compiles.
    theirs = []
    for collisions, particles in ((1_000_000, 2000), (6_000_000, 8000), (36_000_000, 32_000)):
        start = time.perf_counter()
        errors = simulate(_SHEAR, collisions=collisions, particles=particles)["stderr"]
        worst = max(errors[name] for name in ("Pxx", "Pyy", "Pzz", "Pxy"))
        theirs.append((time.perf_counter() - start, worst))
    return {"kinetic": ours, "Monte Carlo": theirs}


def sweeps() -> list[Row]:
    """The pool stays warm between sweeps, so only the first pays for starting a worker."""
    alphas = np.linspace(0.3, 0.9, 20)
    serial = partial(kn.sweep, kn.steady, "ihs", kn.Shear(), alpha=alphas, progress=False)

    def separately() -> None:
        for alpha in alphas:
            kn.steady(kn.IHS(alpha), kn.Shear())

    gain, _ = compare(serial, partial(serial, workers=2))
    return [
        Row("A sweep of 20 values of α over 20 solves", compare(serial, separately)[0], "times"),
        Row("Two workers against one on that sweep", gain, "times"),
    ]

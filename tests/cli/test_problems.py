"""The flags of each kind of problem reach the solver, and its results the table and the files."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic as kn
from kinetic import theory

QUICK = "--dim 2 --accuracy quick"


def test_a_channel_shows_its_walls_and_its_profiles(kinetic):
    walls = "--flow channel --width 5 --wall-velocities -1 1 --wall-temperatures 1 1"
    run = kinetic(f"steady --model bgk --alpha 1 {walls} {QUICK} -o run.nc --csv run.csv")
    result, rows = kn.load("run.nc"), pd.read_csv("run.csv")
    assert (run.status, run.err) == (0, "") and "wall_velocities=-1 1" in run.out
    assert run.shows("wall_stress_lower", result.wall_stress.sel(wall="lower").item(), 2)
    assert run.row("y")[:4] == ["y", "temperature", "density", "velocity"]
    assert run.shows("2.5", result.wall_gas_velocity.sel(wall="upper").item(), 2, cell=3)
    assert float(run.row("0")[3]) == 0 and (rows.density * rows.dy).sum() == pytest.approx(5)


def test_a_sweep_takes_the_pairs_of_the_walls_in_turn(kinetic):
    run = kinetic(
        f"sweep --model bgk --alpha .9 --flow channel --knudsen 1 {QUICK} "
        "--wall-velocities -1e-1 1e-1 1 -1 -o run.csv"
    )
    rows = pd.read_csv("run.csv")
    assert run.status == 0 and rows.wall_velocities.tolist() == ["-0.1 0.1", "1 -1"]
    assert np.sign(rows.wall_stress_lower).tolist() == [-1, 1]


@pytest.mark.parametrize(
    ("flags", "gas", "flow", "options"),
    [
        (
            "--model bgk --flow suspension --friction .3 --bath-temperature 2 --temperature 4",
            kn.BGK(0.9, 2),
            kn.Suspension(0.3, 2),
            {"temperature": 4},
        ),
        (
            "--model bgk --flow suspension --friction 1 2 --mass-ratio 2",
            kn.BGK(0.9, 2, masses=[2, 1]),
            kn.Suspension([1, 2]),
            {},
        ),
        (
            "--model ihs --flow noise --heating-rate .3 --restitution viscoelastic",
            kn.IHS(kn.Viscoelastic(0.9), 2),
            kn.WhiteNoise(0.3),
            {},
        ),
        (
            "--model ehs --flow shear --packing-fraction .3 --drag nonlocal",
            kn.EHS(0.9, 2, packing_fraction=0.3, drag="nonlocal"),
            kn.Shear(),
            {},
        ),
    ],
    ids=["temperature", "frictions", "restitution", "drag"],
)
def test_the_command_gives_the_bits_of_python(kinetic, flags, gas, flow, options):
    assert kinetic(f"steady --alpha .9 {flags} {QUICK} -o run.nc").status == 0
    xr.testing.assert_equal(kn.load("run.nc"), kn.steady(gas, flow, accuracy="quick", **options))


def test_a_tracer_diffuses_in_a_bath(kinetic):
    line = f"--model ihs --alpha .8 --fractions 0 1 --flow bath {QUICK}"
    single = kinetic(f"transport {line} --masses 4 1")
    assert kinetic(f"sweep --solver transport {line} --mass-ratio 1 4 -o run.csv").status == 0
    row = pd.read_csv("run.csv").iloc[1]
    assert single.shows("diffusion", row.diffusion, 2)
    assert row.diffusion == pytest.approx(row.diffusion_sonine, rel=5e-3)
    assert row.species_temperature_1 == pytest.approx(1.44 / 1.64, rel=1e-3)


def test_tails_reach_the_file_and_stay_out_of_the_table(kinetic):
    run = kinetic(f"sweep --model ihs --flow cooling --alpha .7 {QUICK} --tails 1e-8 1e-20 -o t.nc")
    table = kn.load("t.nc")
    assert run.status == 0 and (table.tails_reached <= table.tails).all()
    assert set(table.dims) == {"model", "alpha", "tails", "i", "j", "degree", "record"}
    assert table.trusted_speed.diff("tails") > 5
    assert kn.full_result(table, tails=1e-20).attrs["tails"] == 1e-20


def test_a_short_run_loads_no_heavy_library_and_gives_the_same_bits(kinetic):
    direct = kn.steady(kn.IHS(0.7), kn.Shear(), accuracy="quick")  # It fills the cache too.
    line = "steady --model ihs --flow shear --alpha 0.7 --accuracy quick -o run.nc"

    def imported(*arguments):
        command = [sys.executable, "-X", "importtime", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}

    loaded = imported("-m", "kinetic", *line.split())
    heavy = {"scipy.special", "matplotlib"}
    heavy |= {"dask.base"} if tuple(map(int, xr.__version__.split(".")[:2])) <= (2026, 9) else set()
    assert "xarray" in loaded and not loaded & heavy
    xr.testing.assert_equal(kn.load("run.nc"), direct)


def test_a_run_goes_on_after_another(kinetic):
    line = f"evolve --model bgk --flow cooling --alpha .5 {QUICK}"
    assert kinetic(f"{line} --times 1 -o first.nc").status == 0
    assert kinetic(f"{line} --times 3 --after first.nc").shows(
        "3", theory.haff_law(3, 0.5, dim=2), 3
    )


@pytest.mark.parametrize("command", ["evolve", "sweep"])
def test_a_run_starts_from_particles(kinetic, command):
    v = np.random.default_rng(1).normal(size=(4000, 2)) * [1.2, 0.8]
    pd.DataFrame({"a": 1, "b": v[:, 0], "c": v[:, 1]}).to_csv("v.csv", index=False)
    pd.DataFrame(v, columns=["vx", "vy"]).to_csv("plain.csv", index=False)
    for start in ("v.csv --columns b c", "plain.csv"):
        run = kinetic(
            f"{command} --model bgk --flow cooling --alpha .9 {QUICK} --times 0 -o run.csv "
            f"--initial {start}"
        )
        assert run.status == 0, run.err
        expected = 2 * v[:, 0].var() / v.var(axis=0).sum()
        assert pd.read_csv("run.csv").pressure_xx.item() == pytest.approx(expected, abs=1e-3)


def test_a_sweep_in_the_c_locale_moves_with_its_points(kinetic, tmp_path):
    line = f"sweep --model bgk --flow shear --shear-rate 1 --alpha .8 .9 --times .2 {QUICK} -o é.nc"
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    (tmp_path / "here").mkdir()
    command = [sys.executable, "-m", "kinetic", *line.split()]
    done = subprocess.run(command, cwd="here", env=os.environ | locale, capture_output=True)
    assert done.returncode == 0, done.stderr
    (tmp_path / "here").rename("there")
    assert xr.load_dataset("there/é.nc").attrs["store"] == "é.points"
    table = kn.load("there/é.nc").assign_attrs(recipe="{}")
    assert kn.full_result(table, alpha=0.9).f.ndim == 3
    points = sorted((tmp_path / "there/é.points").glob("*.nc"))
    assert kinetic(f"plot {points[0]} {points[1]}").status == 0
    assert all(point.with_suffix(".png").exists() for point in points)

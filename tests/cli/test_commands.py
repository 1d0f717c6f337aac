import errno
import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic as kn
from kinetic import theory

QUICK = "--dim 2 --accuracy quick"
BGK = f"--model bgk --flow shear {QUICK}"


def test_steady_prints_saves_and_plots(kinetic, tmp_path):
    run = kinetic(f"steady {BGK} --alpha 0.7 -o run.nc --csv run.csv")
    assert (run.status, run.err) == (0, "")
    exact = theory.steady_shear_rate(0.7, dim=2)
    assert run.shows("shear_rate", exact, 4)
    stored = float(xr.load_dataset("run.nc").pressure.sel(i="x", j="y"))
    assert run.row("pressure_xy")[1] == f"{stored:.4f}"
    assert pd.read_csv("run.csv").pressure_xy.item() == pytest.approx(stored, rel=1e-14)
    assert kinetic("plot run.nc").status == 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_only_digits_that_hold_are_printed(kinetic):
    run = kinetic("steady --model ihs --flow shear --alpha 0.7")
    assert run.shows("moment_ratio_6", 1.7559, 3) and run.shows("a3", -0.1308, 2)
    assert run.shows("pressure_xy", -0.50439, 4) and "fewer digits" not in run.out


def test_flags_reach_the_solver(kinetic):
    run = kinetic(
        "steady --model ihs --flow bath --dim 2 --masses 2 1 --fractions 0 1 --alpha .7 .8 .8 1 "
        "--points 36 --extent 8 --directions 10x1 --stencil 8 --backend fftw -o run.nc"
    )
    assert run.status == 0 and "your own points and extent" in run.out
    result = kn.load("run.nc")
    expected = {"alpha": [0.7, 0.8, 0.8, 1], "directions": [10, 1], "stencil": 8, "backend": "fftw"}
    np.testing.assert_equal({name: result.attrs[name] for name in expected}, expected)
    # A tracer in a bath: T₁/T₂ = μ₁₂(1 + α)/(2 − μ₂₁(1 + α)).
    assert float(run.row("species_temperature_1")[1]) == pytest.approx(1.2 / 1.4, abs=1e-3)


def test_evolve_has_a_line_for_each_time_and_leaves_only_its_output(kinetic, tmp_path):
    run = kinetic(f"evolve --model bgk --flow cooling {QUICK} --alpha .5 --times 1 4 -o run.csv")
    assert (run.status, run.err) == (0, "")
    exact = theory.haff_law(np.array([1.0, 4.0]), 0.5, dim=2)
    assert run.shows("1", exact[0], 3) and run.shows("4", exact[1], 3)
    assert pd.read_csv("run.csv").temperature.values == pytest.approx(exact, rel=1e-3)
    assert os.listdir(tmp_path) == ["run.csv"]


def test_errors_are_shown(kinetic):
    run = kinetic(f"steady {BGK} --alpha 0.8 --tolerance 1e-2 -o run.nc")
    assert run.row("quantity")[:3] == ["quantity", "value", "error"]
    assert float(run.row("a2")[2]) == pytest.approx(float(kn.load("run.nc").a2_error), rel=0.06)


def test_transport_shows_sonine_values_and_poles(kinetic):
    run = kinetic(f"transport --model bgk --alpha 0.5 --beta 0.1 {QUICK}")
    assert run.status == 0
    assert float(run.row("viscosity")[2]) == pytest.approx(1 / (0.1 + 0.375 / 2), rel=1e-5)
    assert run.row("conductivity")[1:3] == ["pole", "pole"]
    assert run.err.count("pole") == 1 and run.err.startswith("Warning: ") and ".py" not in run.err


def test_no_number_is_shown_for_what_the_box_cannot_hold(kinetic):
    run = kinetic(f"steady --model ihs --flow shear --alpha .7 {QUICK} --points 16 --extent 4")
    assert run.status == 0 and run.err.count("not converged") == 1
    for name in ("pressure_xy", "viscosity", "a2", "a3", "moment_ratio_6"):
        assert run.row(name)[1] == "not converged"
    run = kinetic(f"transport --model imm --alpha 0.6 {QUICK}")
    assert run.row("conductivity")[1] == "not converged"


def test_a_failed_solve_has_status_1(kinetic, tmp_path):
    run = kinetic(f"steady {BGK} --alpha 0.7 --max-iterations 1 -o run.nc")
    assert (run.status, run.out) == (1, "") and run.err.count("\n") == 1
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("command", ["steady", "evolve --shear-rate 1 --times 0.5"])
def test_a_full_disk_spares_the_table_and_the_old_file(kinetic, tmp_path, monkeypatch, command):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "run.nc").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    run = kinetic(f"{command} {BGK} --alpha 0.7 -o run.nc")
    assert run.status == 1 and "pressure_xy" in run.out
    assert "Could not write run.nc (No space left on device)" in run.err
    assert os.listdir(tmp_path) == ["run.nc"] and (tmp_path / "run.nc").read_text() == "old"


def test_sweep_goes_past_a_failure_and_reuses_its_points(kinetic, tmp_path):
    run = kinetic(f"sweep {BGK} --alpha 0.7 1 0.9 -o run.nc")
    assert run.status == 1 and "1 of 3 points failed" in run.err
    assert run.err.count("no steady state") == 1
    assert [line.split()[-1] for line in run.out.splitlines()[-3:]] == ["ok", "failed", "ok"]

    run = kinetic(f"sweep {BGK} --alpha 0.7 0.8 0.9 -o run.nc --csv run.csv")
    assert run.status == 0 and "1 computed, 2 reused" in run.err
    table = pd.read_csv("run.csv")
    exact = theory.steady_shear_rate(table.alpha.values, dim=2)
    assert table.shear_rate.values == pytest.approx(exact, abs=1e-4)
    assert kn.full_result(kn.load("run.nc"), alpha=0.8).f.ndim == 2
    assert kinetic("plot -o curve.svg run.nc").status == 0 and (tmp_path / "curve.svg").exists()

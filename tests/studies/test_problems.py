"""Sweeps over each kind of problem, against the solver's own results or closed forms."""

import io
import shutil

import pandas as pd
import pytest
import xarray as xr

import kinetic as kn
from kinetic import theory

QUICK = {"dim": 2, "accuracy": "quick"}


def test_an_s_curve_is_a_sweep_over_the_temperature():
    flow = kn.Suspension(0.3)
    table = kn.sweep(
        "steady", "bgk", flow, alpha=0.9, temperature=[2, 8], friction=[0.3, 1], **QUICK
    )
    assert table.required_shear_rate.dims == ("model", "alpha", "temperature", "friction")
    point = table.sel(model="bgk", alpha=0.9, temperature=8, friction=1)
    back = kn.steady(kn.BGK(0.9, 2), kn.Suspension(1, 1, point.rate.item()), accuracy="quick")
    assert back.temperature.item() == pytest.approx(8, rel=1e-3) and "rate" not in table.attrs
    again = kn.full_result(table.assign_attrs(store="gone"), temperature=8, friction=1)
    assert again.required_shear_rate == point.required_shear_rate


def test_channels_of_different_meshes_share_a_table():
    walls = {"wall_velocities": [(-1, 1), (0, 0.5)], "accommodation": [1, 0.8]}
    table = kn.sweep(
        "steady", "bgk", kn.Channel(knudsen=9), alpha=0.9, width=[1, 4], **walls, **QUICK
    )
    assert table.wall_stress.dims == ("model", "alpha", "width", "wall_velocities", "wall")
    direct = kn.steady(kn.BGK(0.9, 2), kn.Channel(4, (1, 1), (0, 0.5), (1, 0.8)), accuracy="quick")
    assert (table.wall_stress.sel(width=4, wall_velocities="0 0.5") == direct.wall_stress).all()
    for store in (table.attrs["store"], "gone"):
        found = kn.full_result(table.assign_attrs(store=store), width=4, wall_velocities=(0, 0.5))
        xr.testing.assert_identical(found, direct)


def test_each_species_may_have_its_friction():
    frictions = [(0.5, 2), (1, 1)]
    flow = kn.Suspension(1, bath_temperature=3)
    table = kn.sweep("steady", "bgk", flow, alpha=0.9, masses=[2, 1], friction=frictions, **QUICK)
    assert table.friction.values.tolist() == ["0.5 2", "1 1"]
    assert kn.full_result(table, friction=(0.5, 2)).attrs["friction"].tolist() == [0.5, 2]
    assert table.attrs["bath_temperature"] == 3


def test_laws_of_restitution_go_by_name_or_as_objects():
    problem = {"solver": "steady", "model": "ihs", "flow": kn.WhiteNoise(0.3), **QUICK}
    named = kn.sweep(**problem, alpha=0.9, restitution=["constant", "viscoelastic"]).squeeze()
    law = kn.Viscoelastic(0.9)
    given = kn.sweep(**problem, alpha=[0.9, law, lambda u: 1 / (1 + 0.3 * u**0.2)]).squeeze()
    assert given.restitution.values.tolist() == ["constant", "viscoelastic", "table"]
    assert given.temperature.values[:2].tolist() == named.temperature.values.tolist()
    assert given.temperature[0] > given.temperature[1] > given.temperature[2]
    assert kn.full_result(given, alpha=law).attrs["restitution"] == "viscoelastic"
    shutil.rmtree(given.attrs["store"])


def test_the_drag_varies():
    problem = {"alpha": 0.9, "packing_fraction": 0.3, "drag": ["local", "nonlocal"], **QUICK}
    table = kn.sweep("steady", "ehs", kn.Shear(1), **problem)
    assert table.temperature.values.ravel() == pytest.approx([9.50, 9.31], abs=0.03)


def test_a_sweep_goes_on_after_a_run_and_sees_it_change(tmp_path):
    for alpha, reused in ((0.5, 0), (0.5, 1), (0.6, 0)):
        kn.save(kn.evolve(kn.BGK(alpha, 2), kn.Cooling(), 1, accuracy="quick"), tmp_path / "a.nc")
        options = {"after": tmp_path / "a.nc", "store": tmp_path / "points", **QUICK}
        table = kn.sweep("evolve", "bgk", "cooling", alpha=1, times=2, **options)
        assert (table.attrs["reused"], table.attrs["continued_at"]) == (reused, 1)
        assert table.temperature.item() == pytest.approx(theory.haff_law(1, alpha, dim=2), rel=1e-3)


def test_concatenated_runs_keep_their_labels_and_warnings(tmp_path):
    good = kn.steady(kn.IHS(0.9, 2), kn.Shear(), accuracy="quick")
    with pytest.warns(kn.AccuracyWarning):
        poor = kn.steady(kn.IHS(0.7, 2), kn.Shear(), points=16, extent=4)
    both = xr.concat([one.drop_dims(["vx", "vy"]) for one in (good, poor)], "run")
    kn.to_csv(both, tmp_path / "both.csv")
    rows = pd.read_csv(tmp_path / "both.csv", keep_default_na=False)
    assert rows.alpha.tolist() == [0.9, 0.7] and rows.message.tolist() == [
        "",
        poor.attrs["warnings"],
    ]
    assert ["a3" in names.split() for names in rows.unconverged] == [False, True]


WORK = {
    "reversed": lambda t: t.isel(alpha=[1, 0], degree=[2, 1, 0], i=[1, 0]).transpose(),
    "one component": lambda t: t.sel(i="x", j="y", degree=4),
    "one point": lambda t: t.sel(alpha=0.9, time=0.1),
    "few variables": lambda t: t[["temperature", "point_id"]],
    "no attributes": lambda t: t.drop_attrs(),
    "no labels": lambda t: t.drop_vars(["alpha", "i", "j", "degree"]),
    "stacked": lambda t: t.stack(case=["model", "alpha"]),
    "joined": lambda t: xr.concat([t.sel(alpha=[0.9]), t.sel(alpha=[0.8])], "alpha"),
    "doubled": lambda t: xr.concat([t, t], "run"),
    "masked": lambda t: t.where(t.alpha < 0.85),
    "empty": lambda t: t.isel(alpha=[]),
    "averaged": lambda t: t.mean("alpha"),
    "classic": lambda t: xr.load_dataset(io.BytesIO(t.to_netcdf(engine="scipy"))),
}


@pytest.fixture(scope="module")
def cooling():
    return kn.sweep("evolve", "bgk", "cooling", alpha=[0.8, 0.9], times=[0, 0.1], **QUICK)


@pytest.mark.parametrize("name", WORK)
def test_a_table_survives_ordinary_xarray_work(cooling, name, tmp_path):
    table = WORK[name](cooling)
    try:
        kn.to_csv(table, tmp_path / "table.csv")
    except kn.InputError:
        assert name == "no labels"
    else:
        rows = pd.read_csv(tmp_path / "table.csv").dropna(subset="temperature")
        assert len(rows) == table.temperature.count()
        if name not in ("averaged", "empty"):
            exact = theory.haff_law(rows.time.values, rows.alpha.values, dim=2)
            assert rows.temperature.values == pytest.approx(exact, rel=1e-4)
    try:
        assert kn.full_result(table, alpha=0.9).attrs["alpha"] == 0.9
    except kn.InputError:
        assert name in ("no attributes", "no labels", "masked", "empty", "averaged")

import shutil
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic as kn
from kinetic import theory

QUICK = {"dim": 2, "accuracy": "quick"}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return kn.sweep(
        kn.steady,
        model=["BGK", kn.ES],
        flow=kn.Shear(),
        alpha=[0.7 + 0.1, 0.9],
        prandtl=[2 / 3, 1],
        store=tmp_path_factory.mktemp("table") / "points",
        **QUICK,
    )


def test_the_table_has_the_exact_curve(table):
    assert table.pressure.dims == ("model", "alpha", "prandtl", "i", "j")
    exact = theory.steady_shear_rate(table.alpha, dim=2)
    assert abs(table.shear_rate - exact).max(skipna=False) < 1e-4
    assert table.sel(alpha=0.8, prandtl=2 / 3, model="es").status == "ok"
    assert not {"vx", "f"} & set(table.variables)
    assert all({"long_name", "units"} <= v.attrs.keys() for v in table.variables.values())
    expected = {"solver": "sweep", "swept_solver": "steady", "flow": "shear", "dim": 2}
    assert (expected | {"beta_choice": "diffusion"}).items() <= table.attrs.items()
    assert not {"model", "alpha", "prandtl", "beta"} & table.attrs.keys()


def test_a_model_without_the_parameter_is_computed_once(table):
    assert len(set(table.point_id.sel(model="bgk").values.flat)) == 2
    assert len(set(table.point_id.sel(model="es").values.flat)) == 4


def test_a_full_result_is_that_of_the_solver(table):
    direct = kn.steady(kn.ES(0.8, 2, prandtl=2 / 3), kn.Shear(), accuracy="quick")
    xr.testing.assert_identical(
        kn.full_result(table, model="ES", alpha=0.7 + 0.1, prandtl=2 / 3), direct
    )
    assert table.a2.sel(model="es", alpha=0.8, prandtl=2 / 3) == direct.a2
    assert kn.full_result(table.sel(model="bgk"), alpha=0.9).attrs["alpha"] == 0.9
    with pytest.raises(kn.InputError, match="give prandtl"):
        kn.full_result(table, model="es", alpha=0.9)
    with pytest.raises(kn.InputError, match=r"choose from 0\.8, 0\.9"):
        kn.full_result(table, alpha=0.5)


def test_a_full_result_outlives_its_folder(table, tmp_path):
    labels = {"model": "es", "alpha": 0.9, "prandtl": 1}
    expected = kn.full_result(table, **labels)
    kn.save(table.assign_attrs(store=str(tmp_path / "gone" / "points")), tmp_path / "table.nc")
    loaded = kn.load(tmp_path / "table.nc")
    xr.testing.assert_identical(kn.full_result(loaded, **labels), expected)

    loaded["a2"] += 1e-6  # As if another release had computed the table.
    with pytest.raises(kn.InputError, match="cannot be reproduced"):
        kn.full_result(loaded, **labels)
    shutil.copytree(table.attrs["store"], tmp_path / "points")
    xr.testing.assert_identical(kn.full_result(loaded, **labels), expected)


def test_csv_has_a_row_for_each_point(table, tmp_path):
    kn.to_csv(table, tmp_path / "table.csv")
    rows = pd.read_csv(tmp_path / "table.csv")
    assert len(rows) == 8
    for row in rows.itertuples():
        point = table.sel(model=row.model, alpha=row.alpha, prandtl=row.prandtl)
        stored = point.pressure.sel(i="x", j="y").item(), point.moment_ratio.sel(degree=6).item()
        assert (row.pressure_xy, row.moment_ratio_6) == pytest.approx(stored, rel=1e-14)


def test_a_rerun_computes_only_what_is_missing_or_different(tmp_path):
    def reused(**changes):
        arguments = {"model": "bgk", "flow": "cooling", "alpha": [0.8, 0.9], **QUICK} | changes
        return kn.sweep("steady", store=tmp_path, **arguments).attrs["reused"]

    assert reused() == 0
    damaged = next(tmp_path.glob("*alpha0.8*"))
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert reused() == 1
    assert reused(alpha=[0.9, 0.7, 0.8], model=kn.BGK(0.1), threads=2) == 2
    for change in ({"beta": 1}, {"points": 48}, {"flow": "noise"}, {"alpha": 0.9 + 1e-9}):
        assert reused(**change) == 0


def test_a_rerun_sees_a_changed_initial_distribution(tmp_path):
    def run():
        options = {"alpha": 0.9, "times": [0, 0.1], "store": tmp_path, **QUICK}
        return kn.sweep(kn.evolve, "bgk", "cooling", initial=initial, **options)

    def initial(vx, vy):
        return np.exp(-(vx**2) / width - vy**2)

    for width, reused in ((2.0, 0), (2.0, 1), (1.5, 0)):
        table = run()
        assert table.attrs["reused"] == reused
        start = table.pressure.sel(time=0, i="x", j="x").item()
        assert start == pytest.approx(2 * width / (1 + width), abs=1e-4)


def test_failures_and_warnings_are_recorded(tmp_path):
    with pytest.warns(
        kn.AccuracyWarning, match="2 of 4 points failed.*1 of 4 .* warning"
    ) as caught:
        table = kn.sweep("steady", "ihs", "shear", alpha=[1, 0.8], extent=[4, 9], **QUICK)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert table.status.values.tolist() == [[["failed", "failed"], ["ok", "ok"]]]
    assert table.pressure.sel(alpha=1).isnull().all() and table.a2.sel(alpha=0.8).notnull().all()
    with pytest.raises(kn.ConvergenceError, match="no steady state"):
        kn.full_result(table, alpha=1, extent=9)
    kn.to_csv(table, tmp_path / "table.csv")
    doubts = pd.read_csv(tmp_path / "table.csv", keep_default_na=False).unconverged
    assert ["a3" in names.split() for names in doubts] == [False, False, True, False]


def test_mass_ratios_beside_a_single_gas():
    table = kn.sweep("steady", ["es", "bgk"], "cooling", alpha=0.8, mass_ratio=[1, 3], **QUICK)
    shares = table.species_temperature.sel(model="bgk", alpha=0.8)
    assert shares.sel(mass_ratio=1).values == pytest.approx([1, 1], abs=1e-5)
    assert shares.sel(mass_ratio=3, species=1) > 1.01
    assert table.a2.dims[-1] == "species" and table.a2.notnull().all()
    assert kn.full_result(table, model="bgk", mass_ratio=3).attrs["masses"].tolist() == [3, 1]


def test_rates_and_packing_fractions():
    table = kn.sweep(
        "evolve",
        "ihs",
        kn.Shear,
        alpha=0.8,
        shear_rate=[0.1, 0.5],
        packing_fraction=[0, 0.2],
        times=0,
        **QUICK,
    ).squeeze()
    assert abs(table.shear_rate - table.rate).max(skipna=False) < 1e-9
    collisional = table.collisional_pressure.sel(rate=0.1, i="x", j="x")
    exact = 1.8 * 0.2 * theory.contact_factor(0.2, dim=2)
    assert collisional.values == pytest.approx([0, exact], rel=1e-2)


def own_model(factor):
    @dataclass(frozen=True)
    class Brisk(kn.ES):
        speedup: float = 1.0
        name = "Brisk"

        @property
        def rate_factors(self):
            return factor * self.speedup * np.ones((1, 1))

    return Brisk


@pytest.mark.parametrize("given", [lambda kind: kind, lambda kind: kind(0.5)])
def test_an_own_model_is_swept_over_its_own_field(given, tmp_path):
    models = [given(own_model(1)), "bgk"]
    table = kn.sweep("steady", models, "shear", alpha=0.8, speedup=[1, 2.5], **QUICK)
    exact = [theory.steady_shear_rate(0.8, dim=2, beta=beta) for beta in (1, 2.5)]
    assert table.shear_rate.sel(model="brisk", alpha=0.8).values == pytest.approx(exact, abs=1e-4)
    kn.save(table, tmp_path / "table.nc")
    loaded = kn.load(tmp_path / "table.nc")
    assert [bool(text) for text in loaded.model_class.values[:, 0, 0]] == [True, False]
    assert kn.full_result(loaded, model="brisk", speedup=2.5).attrs["speedup"] == 2.5
    shutil.rmtree(table.attrs["store"])


def test_transport_with_named_and_numeric_beta():
    table = kn.sweep(kn.transport, "bgk", alpha=0.8, beta=["viscosity", 1], **QUICK)
    for label, beta in (("viscosity", "viscosity"), ("1.0", 1)):
        exact = theory.viscosity("bgk", 0.8, dim=2, beta=beta)
        assert table.viscosity.sel(beta=label).item() == pytest.approx(exact, rel=1e-4)
    assert kn.full_result(table, beta=1).attrs["beta"] == 1


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"alpha": None}, "needs alpha"),
        ({"alpha": []}, "empty"),
        ({"alpha": [0.3, 0.1 + 0.2]}, "twice"),
        ({"alpha": [0.5, 2]}, "between 0 and 1"),
        ({"prandtl": [1, 2]}, "does not apply"),
        ({"model": "es", "mass_ratio": 2}, "does not apply"),
        ({"model": kn.BGK(0.5), "prandtl": 1}, "does not apply"),
        ({"directions": 48}, "does not apply"),
        ({"heating_rate": [1, 2]}, "does not apply"),
        ({"times": [1]}, "does not apply"),
        ({"packing": 0.1}, "did you mean 'packing_fraction'"),
        ({"dim": [2, 3]}, "cannot vary"),
        ({"model": [kn.BGK(0.5, 2), "es"]}, "same dim"),
        ({"mass_ratio": 2, "masses": [2, 1]}, "not both"),
        ({"flow": None}, "needs a flow"),
        ({"workers": 2, "scheduler": "address"}, "only one"),
    ],
)
def test_bad_input_is_refused_before_computing(tmp_path, changes, expected):
    arguments = {"model": "bgk", "flow": "shear", "alpha": [0.8], "store": tmp_path / "points"}
    with pytest.raises(kn.InputError, match=expected):
        kn.sweep(kn.steady, **arguments | changes)
    assert not list(tmp_path.iterdir())

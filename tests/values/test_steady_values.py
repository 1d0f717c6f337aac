"""The values of steady results, through the public functions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import kinetic as kn
from kinetic import theory
from kinetic.models.relaxation import Relaxation, ellipsoidal
from kinetic.velocity.moments import gaussian

QUICK = {"accuracy": "quick"}
V = np.array([0.01, 0.4, -1.3, 2.2]), np.array([0.0, -0.02, 0.5, 0.3])


@pytest.fixture(scope="module")
def mixture():
    return kn.steady(kn.EHS(0.7, 2, masses=[4, 1]), kn.Shear(), **QUICK)


@pytest.mark.parametrize(
    ("gas", "flow"),
    [
        (kn.IHS(0.6, 2), kn.Shear()),
        (kn.IHS(0.6), kn.Cooling()),
        (kn.IHS(0.6, 2), kn.WhiteNoise()),
        (kn.BDS(0.6, 2), kn.Shear()),
        (kn.BGK(0.7, 2, packing_fraction=0.3), kn.Shear()),
        (kn.IHS(0.8, 2), kn.Suspension(1e4, 1, 5e3)),
        (kn.BGK(0.8, 2), kn.Suspension(1e4, 1, 5e3)),
    ],
)
def test_f_is_positive_and_has_the_reported_moments(gas, flow):
    result = kn.steady(gas, flow, **QUICK)
    assert result.f.min() >= 0
    assert kn.moment(result, 0) == pytest.approx(1, abs=1e-12)
    stress = kn.moment(result, (1, 1, 0)[: gas.dim])
    assert stress == pytest.approx(float(result.pressure[0, 1]), abs=1e-12)
    fourth = kn.moment(result, 4) / (gas.dim * (gas.dim + 2))
    assert fourth == pytest.approx(1 + float(result.a2), abs=1e-11)
    # The values between the nodes know nothing of those moments.
    density = kn.speed_distribution(result)
    assert (density * density.speed**2).integrate("speed") == pytest.approx(gas.dim, rel=2e-3)


@pytest.mark.parametrize("points", [None, 61])
def test_a_pole_is_announced_and_resolved(points):
    with pytest.warns(kn.AccuracyWarning, match="infinite at V = 0"):
        result = kn.steady(kn.ES(0.3, 2), kn.Shear(), points=points)
    assert np.isfinite(result.f).all()
    vx, vy = np.array([1e-9, 0, 1, 9]), np.array([0, 1e-3, 0, -4])
    exact = theory.shear_distribution(vx, vy, alpha=0.3, prandtl=0.5)
    np.testing.assert_allclose(kn.evaluate(result, vx, vy), exact, rtol=1e-3)
    with pytest.warns(kn.AccuracyWarning, match="infinite at V = 0"):
        assert np.isinf(kn.evaluate(result, 0, 0))


@pytest.mark.filterwarnings("ignore:Moments of degree")
def test_the_cusp_of_maxwell_particles_is_their_rate_over_the_drag():
    # ν = β(d + 2)/2 and γ = ζ₀/2, with β = (1 + α)/2 and ζ₀ = (1 − α²)/2.
    result = kn.steady(kn.EMM(0.7, 2), kn.Shear(), points=48, extent=11)
    assert result.cusp_exponent == pytest.approx(2 * 0.85 / (0.51 / 4) - 2, rel=1e-3)
    assert "cusp_exponent" not in kn.steady(kn.IHS(0.9, 2), kn.Shear(), **QUICK)


def test_the_mean_speed_counts_the_cusp():
    result = kn.steady(kn.ES(0.6, 2), kn.Shear())
    speeds = np.linspace(0, 3.2, 160) ** 2
    exact = np.trapezoid(kn.speed_distribution(result, speeds) * 2 * speeds**1.5, speeds**0.5)
    assert kn.moment(result, 1) == pytest.approx(float(exact), rel=5e-5)


class _Hotter(Relaxation):
    """Inherits its sources, but sends half of the particles to two other Maxwellians."""

    def __call__(self, state):
        rates, rate = super().__call__(state), self.frequency(state)[0]
        split = (gaussian(state.grid, 0.4) + gaussian(state.grid, 1.6)) / 2 - gaussian(state.grid)
        rates.change[0] += rate * split
        return rates


@dataclass(frozen=True)
class _Own(kn.BGK):
    name = "own"

    def elastic_term(self, discretisation):
        return _Hotter(ellipsoidal(self.rate_factors.item()))


def test_what_a_user_adds_to_a_term_reaches_the_values():
    squares = V[0] ** 2 + V[1] ** 2
    exact = sum(np.exp(-squares / (2 * t)) / (4 * np.pi * t) for t in (0.4, 1.6))
    result = kn.steady(_Own(0.8, 2), kn.Cooling())
    np.testing.assert_allclose(kn.evaluate(result, *V), exact, rtol=1e-3)


def test_values_survive_files_and_selections(mixture, tmp_path):
    expected = kn.evaluate(mixture, *V)
    kn.save(mixture, tmp_path / "run.nc")
    xr.testing.assert_equal(kn.evaluate(kn.load(tmp_path / "run.nc"), *V), expected)
    np.testing.assert_array_equal(kn.evaluate(mixture.sel(species=2, drop=True), *V), expected[1])
    turned = mixture.sel(species=[2, 1]).isel(vx=slice(None, None, -1)).transpose("vy", ...)
    np.testing.assert_array_equal(kn.evaluate(turned, *V), expected[::-1])
    single = mixture.map(lambda v: v.astype("f4") if v.dtype == float else v, keep_attrs=True)
    np.testing.assert_allclose(kn.evaluate(single, *V), expected, rtol=1e-4)


def test_unlike_results_keep_their_values_when_joined():
    grid = {"points": 40, "extent": 8, "stretch": 0}
    runs = [
        kn.steady(kn.BDS(0.9, 2), kn.Cooling(), **grid),
        kn.steady(kn.IHS(0.9, 2), kn.Cooling(), **grid),
        kn.steady(kn.BGK(0.9, 2), kn.Cooling(), **grid),
    ]
    joined = xr.concat(
        runs, "run", data_vars="all", coords="different", compat="equals", join="outer"
    )
    np.testing.assert_array_equal(kn.evaluate(joined, *V), [kn.evaluate(run, *V) for run in runs])


def test_lost_or_cut_values_are_refused(mixture):
    stored = [name for name in mixture.data_vars if name.endswith(("gain", "drag", "checksum"))]
    broken = [mixture.drop_vars(name) for name in [*stored, "trusted_f"]]
    broken += [mixture[["f", "trusted_speed"]], mixture.assign(flow_shear=2 * mixture.flow_shear)]
    for result in broken:
        with pytest.raises(kn.InputError, match="between its nodes"):
            kn.evaluate(result, *V)


@pytest.mark.filterwarnings("ignore::kinetic.AccuracyWarning")
def test_a_changed_f_is_interpolated(mixture):
    one = mixture.sel(species=1)
    node = float(one.vx[30]), float(one.vy[24])
    assert kn.evaluate(one.assign(f=3 * one.f), *node) == pytest.approx(3 * float(one.f[30, 24]))


def test_the_far_tail_warns(mixture):
    with pytest.warns(kn.AccuracyWarning, match="set tails"):
        assert (kn.evaluate(mixture, 0, 7.5) > 0).all()


def test_a_file_of_format_1_still_evaluates():
    old = kn.load(Path(__file__).parents[1] / "data" / "format_1.nc")
    middle = old.attrs["points"] // 2
    node = [float(old.vx[middle])] * old.attrs["dim"]
    np.testing.assert_allclose(kn.evaluate(old, *node), old.f[..., middle, middle])

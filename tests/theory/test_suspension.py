"""The closed forms of suspensions, and of the non-local cooling rate."""

import numpy as np
import pytest
import xarray as xr

from kinetic import AccuracyWarning, InputError, theory

FLUID = {"friction": 1.0, "bath_temperature": 1e-3}


@pytest.mark.parametrize("dim", [2, 3])
def test_a_steady_state_satisfies_the_moment_equations(dim):
    temperature, given = 0.4, {"friction": 0.7, "bath_temperature": 0.2, "dim": dim, "beta": 0.6}
    gradient = np.zeros((dim, dim))
    gradient[0, 1] = theory.suspension_shear_rate(temperature, 0.8, **given)
    p = temperature * theory.suspension_pressure(temperature, 0.8, **given)
    nu, one = np.sqrt(temperature), np.eye(dim)
    left = gradient @ p + p @ gradient.T + nu * theory.cooling_rate(0.8, dim=dim) * p
    right = -0.6 * nu * (p - temperature * one) - 1.4 * (p - 0.2 * one)
    np.testing.assert_allclose(left, right, atol=1e-14)
    assert np.trace(p) == pytest.approx(dim * temperature)


def test_the_temperatures_at_a_rate_lie_on_the_curve():
    rates = xr.DataArray([1.0, 6.0, 50.0], dims="rate")
    states = theory.suspension_temperatures(0.9, rate=rates, **FLUID)
    assert states.count("state").values.tolist() == [1, 3, 1]
    back = theory.suspension_shear_rate(states.fillna(1), 0.9, **FLUID)
    assert abs(back / rates - 1).where(states.notnull()).max() < 1e-12


def test_the_limits_of_no_friction_and_of_no_shear():
    dry = theory.suspension_temperatures(0.7, rate=2, friction=0)
    assert dry[0] == pytest.approx(theory.steady_shear_temperature(0.7, rate=2), rel=1e-13)
    assert theory.suspension_temperatures(1, rate=0, friction=3, bath_temperature=2)[
        0
    ] == pytest.approx(2)
    # In a cold bath elastic disks need a² = 2γ(ν + 2γ)²/ν, which is at least 16γ².
    cold = theory.suspension_temperatures(1, rate=[3.99, 5], friction=1, bath_temperature=0, dim=2)
    np.testing.assert_allclose(cold, [[np.nan] * 3, [0.25, 64, np.nan]])


def test_a_transient_ends_in_the_cold_or_the_hot_state():
    cold, _, hot = theory.suspension_temperatures(1, rate=6, **FLUID)
    assert theory.transient_shear(200, 1, rate=6, **FLUID).temperature == pytest.approx(hot)
    # The same suspension, in the units of a start that is a thousand times as hot as the bath's.
    scale = np.sqrt(1e-3)
    start = theory.transient_shear(5, 1, rate=6 / scale, friction=1 / scale, bath_temperature=1)
    assert 1e-3 * start.temperature == pytest.approx(cold)


def test_an_elastic_gas_at_rest_follows_newtons_law_of_cooling():
    times = np.array([0.1, 1, 30])
    history = theory.transient_shear(times, 1, rate=0, friction=0.4, bath_temperature=3)
    np.testing.assert_allclose(history.temperature, 3 - 2 * np.exp(-0.8 * times), rtol=1e-11)


def test_what_lies_off_the_curve():
    with pytest.warns(AccuracyWarning, match="at rest"):
        assert np.isnan(theory.suspension_shear_rate(0.5, 1, friction=1))
    with pytest.raises(InputError, match="friction"):
        theory.suspension_pressure(1, 0.9, friction=-1)


@pytest.mark.parametrize("dim, packing", [(2, np.pi / 4), (3, np.pi / 6)])
def test_the_nonlocal_factor_is_the_mean_cube_of_the_impact_speed(dim, packing):
    # Unit density and diameter, so that ν₀ is Eq. (2.14) itself.
    rng, rate = np.random.default_rng(1), 4.0
    n = rng.normal(size=(dim, 400_000))
    u = np.sqrt(2) * rng.normal(size=n.shape[1])
    shifted = u + rate * n[0] * n[1] / (n**2).sum(axis=0)
    frequency = theory.collision_frequency(density=1, diameter=1, temperature=1, mass=1, dim=dim)
    factor = theory.nonlocal_cooling_factor([0, rate / frequency], packing, dim=dim)
    assert factor == pytest.approx([1, np.sum(abs(shifted) ** 3) / np.sum(abs(u) ** 3)], rel=5e-3)

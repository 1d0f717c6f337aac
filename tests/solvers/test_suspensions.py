"""Steady suspensions, at a given rate and at a given temperature."""

import warnings

import numpy as np
import pytest

import kinetic as kn
from kinetic import theory

QUICK = {"accuracy": "quick"}
THICKENING = {"friction": 1.0, "bath_temperature": 0.004}


@pytest.mark.parametrize("model", [kn.ES, kn.EMM])
def test_the_unstable_branch_obeys_the_moment_equations(model):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Moments of degree")  # Maxwell tails are algebraic.
        state = kn.steady(model(0.9, 2), kn.Suspension(**THICKENING), temperature=0.4, **QUICK)
    rates = theory.suspension_shear_rate([0.39, 0.4, 0.41], 0.9, dim=2, **THICKENING)
    assert rates[2] < rates[0]
    assert state.required_shear_rate == pytest.approx(rates[1], rel=1e-5)
    assert state.temperature == 0.4 and state.attrs["rate"] == state.required_shear_rate
    table = kn.compare(state)
    assert "pressure_xy" in table.index and abs(table.difference / table.theory).max() < 1e-5


def test_several_states_are_reported():
    cold, _, hot = theory.suspension_temperatures(1, rate=4.2, dim=2, **THICKENING)
    with pytest.warns(kn.AccuracyWarning, match=f"3 in all.*coldest stable.*{hot:.3g} \\(stable"):
        state = kn.steady(kn.BGK(1, 2), kn.Suspension(shear_rate=4.2, **THICKENING), **QUICK)
    assert state.temperature == pytest.approx(cold, rel=1e-4)
    assert state.steady_states == 3


def test_the_count_near_a_fold_is_that_of_the_equation_and_not_of_the_forecast():
    # In a cold bath the forecast finds states of elastic disks from the rate 4 on.
    gas = kn.IHS(1, 2)
    with pytest.warns(kn.AccuracyWarning, match="infinite at V = 0"):
        least = kn.steady(gas, kn.Suspension(1, 0), temperature=4, **QUICK).required_shear_rate
    assert 4.03 < least < 4.06
    with pytest.raises(kn.InputError, match=r"above about 4\.0[3-5]"):
        kn.steady(gas, kn.Suspension(1, 0, 4.02), **QUICK)


def test_elastic_grains_at_rest_take_the_temperature_of_the_bath():
    gas = kn.IHS(1, 2, masses=[6, 1], diameters=[2, 1])
    state = kn.steady(gas, kn.Suspension([0.1, 2.0], 3.0), **QUICK)
    assert state.temperature == pytest.approx(3, rel=1e-5)
    np.testing.assert_allclose(state.species_temperature, 1, atol=1e-5)
    np.testing.assert_allclose(state.a2, 0, atol=1e-4)


def test_each_species_has_its_own_friction():
    gas = kn.IHS(0.8, 2, masses=[3, 1], fractions=[0.4, 0.6])
    frictions = np.array([0.1, 0.7])
    state = kn.steady(gas, kn.Suspension(frictions, 2.0, 0.8), **QUICK)
    excess = state.temperature.item() * state.species_temperature.values - 2.0
    fluid = 2 * (frictions * [0.4, 0.6]) @ excess / state.temperature**1.5
    work = state.viscosity * state.shear_rate**2
    assert work == pytest.approx((state.cooling_rate + fluid).item(), rel=1e-4)


def test_a_dense_suspension_ends_where_evolve_does():
    gas, flow = kn.IHS(0.7, 2, packing_fraction=0.3), kn.Suspension(1.0, 0.5, 1.5)
    state, late = kn.steady(gas, flow, **QUICK), kn.evolve(gas, flow, [8], **QUICK).isel(time=0)
    for name in ("temperature", "pressure", "collisional_pressure", "a2"):
        np.testing.assert_allclose(state[name], late[name], atol=1e-3)


def test_rate_and_temperature_are_inverses_and_have_error_bars():
    gas = kn.IHS(0.8, 2)
    state = kn.steady(gas, kn.Suspension(0.3, 1, 0.6), tolerance=1e-3, **QUICK)
    back = kn.steady(
        gas, kn.Suspension(0.3, 1), temperature=state.temperature.item(), tolerance=1e-3, **QUICK
    )
    assert (
        abs(back.required_shear_rate - 0.6)
        < back.required_shear_rate_error + 3 * state.temperature_error
    )
    assert 0 < state.temperature_error < 1e-3


@pytest.mark.parametrize("model", [kn.IHS, kn.BGK])
def test_the_viscosity_has_a_limit_at_vanishing_shear(model):
    weak, weaker = (
        kn.steady(model(0.7, 2), kn.Suspension(0.2, 2, rate), **QUICK) for rate in (1e-3, 1e-7)
    )
    assert weaker.viscosity == pytest.approx(weak.viscosity.item(), rel=1e-4)


def test_a_law_with_a_jump_has_no_spurious_states():
    gas = kn.IHS(lambda u: np.where(u < 2, 0.3, 1.0), 2)
    assert kn.steady(gas, kn.WhiteNoise(0.02), **QUICK).steady_states == 2


def test_without_friction_it_is_plain_shear():
    gas = kn.BGK(0.8, 2)
    exact = theory.steady_shear_temperature(0.8, rate=30, dim=2)
    assert kn.steady(gas, kn.Suspension(0, 1, 30), **QUICK).temperature == pytest.approx(
        exact, rel=1e-5
    )
    held = kn.steady(gas, kn.Shear(), temperature=exact, **QUICK)
    assert held.required_shear_rate == pytest.approx(30, rel=1e-5)


def test_the_temperature_at_rest_needs_no_shear():
    state = kn.steady(kn.BGK(1, 2), kn.Suspension(1, 2), temperature=2, **QUICK)
    assert state.required_shear_rate == 0


@pytest.mark.parametrize(
    "flow, options, words",
    [
        (kn.Suspension(1, 0), {}, "comes to rest"),
        (kn.Suspension(1, 0, 1), {}, "above about 4"),
        (kn.Suspension(0, 1, 1), {}, "elastic gas"),
        (kn.Suspension([1, 2], 1), {}, "2 frictions for 1 species"),
        (
            kn.Suspension(1, 2),
            {"temperature": 1.99},
            "at rest this suspension has the temperature 2",
        ),
        (kn.Suspension(1, 1, 1), {"temperature": 2}, "not both"),
        (kn.Cooling(), {"temperature": 2}, "no rate to find"),
    ],
)
def test_a_problem_without_a_state_is_refused(flow, options, words):
    with pytest.raises(kn.InputError, match=words):
        kn.steady(kn.BGK(1, 2), flow, **options)


@pytest.mark.parametrize("given", [(-1,), ([],), (1, -1), (1, 1, np.nan), ([1, "x"],)], ids=str)
def test_a_bad_suspension_is_refused(given):
    with pytest.raises(kn.InputError, match=r"friction|bath_temperature|shear_rate"):
        kn.Suspension(*given)

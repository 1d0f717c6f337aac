import numpy as np
import pytest

import kinetic as kn
from kinetic.models.relaxation import REFERENCES
from kinetic.velocity.moments import Moments, gaussian
from validation.reference import tables

SPECIES = {"masses": (3.0, 1.0), "diameters": (1.5, 1.0), "fractions": (0.3, 0.7)}
MASSES, FRACTIONS = np.array(SPECIES["masses"]), np.array(SPECIES["fractions"])
ALPHA = ((0.9, 0.6), (0.6, 0.8))
GRID = kn.Grid(2, 64, 11.0)
MODELS = [(kn.IHS, {}), (kn.EHS, {}), *((kn.BGK, {"reference": name}) for name in REFERENCES)]


@pytest.mark.parametrize("model, extra", MODELS)
def test_gaussians_exchange_energy_as_in_eq_a25(model, extra):
    temperatures = np.array([1.35, 0.85])  # T = 1
    f = np.stack([gaussian(GRID, temperature) for temperature in temperatures])
    change = Moments.of(GRID, kn.CollisionOperator(model(ALPHA, 2, **SPECIES, **extra), GRID)(f))
    rates = kn.theory.pair_energy_exchange(ALPHA, temperatures=temperatures, dim=2, **SPECIES)
    heating = np.trace(change.second, axis1=1, axis2=2) / 2
    np.testing.assert_allclose(heating, temperatures * rates.sum(1), atol=1e-6)


@pytest.mark.parametrize("reference", REFERENCES)
def test_elastic_kinetic_models_conserve_mass_momentum_and_energy(reference):
    f = np.stack([gaussian(GRID, 1.3, np.array([0.8, 0.1])), gaussian(GRID, np.diag([0.6, 0.9]))])
    gas = kn.BGK(1, 2, reference=reference, **SPECIES)
    change = Moments.of(GRID, kn.CollisionOperator(gas, GRID)(f))
    assert np.abs(change.mass).max() < 1e-10
    assert np.abs(change.first).min() > 1e-3
    assert np.abs((FRACTIONS * MASSES**0.5) @ change.first).max() < 1e-10
    assert abs(FRACTIONS @ np.trace(change.second, axis1=1, axis2=2)) < 1e-9


@pytest.mark.parametrize("model, extra", MODELS)
def test_identical_species_give_the_single_gas(model, extra):
    single = kn.steady(model(0.8, 2), kn.Shear(), accuracy="quick", residual=1e-8)
    gas = model(0.8, 2, fractions=(0.2, 0.8), **extra)
    mixture = kn.steady(gas, kn.Shear(), accuracy="quick", residual=1e-8)
    np.testing.assert_allclose(mixture.pressure, single.pressure, atol=1e-7)
    np.testing.assert_allclose(mixture.moment_ratio, [single.moment_ratio] * 2, rtol=1e-5)


@pytest.mark.parametrize("model", [kn.IHS, kn.BGK])
def test_drifting_elastic_species_keep_their_momentum_and_reach_equipartition(model):
    start = [kn.Maxwellian(2.0, (0.8, 0.3)), kn.Maxwellian(0.5, (-0.4, 0))]
    result = kn.evolve(model(1, 2, **SPECIES), kn.Cooling(), [0, 1, 30], start, accuracy="quick")
    velocities = result.species_velocity.values
    assert np.abs(np.einsum("s,tsi->ti", FRACTIONS * MASSES, velocities)).max() < 1e-12
    assert np.abs(velocities[0]).max() > 0.3 > 1e-4 > np.abs(velocities[-1]).max()
    np.testing.assert_allclose(result.temperature, 1, atol=2e-4)
    np.testing.assert_allclose(result.species_temperature[-1], 1, atol=1e-4)


def test_heat_flux_counts_the_energy_that_drifting_species_carry():
    start = [kn.Maxwellian(2.0, (0.7, 0)), kn.Maxwellian(0.5, (-0.9, 0))]
    result = kn.evolve(kn.BGK(1, 2, **SPECIES), kn.Cooling(), [0], start)
    u, thermal = np.array([0.7, -0.9]), np.array([2.0, 0.5])
    temperature = FRACTIONS @ (thermal + MASSES * u**2 / 2)
    flux = FRACTIONS @ (u * (2 * thermal + MASSES * u**2 / 2)) / temperature**1.5
    np.testing.assert_allclose(result.heat_flux[0], [flux, 0], atol=1e-8)


@pytest.mark.parametrize("dim, mass", [(2, 0.1), (3, 100.0)])
def test_a_tracer_in_a_bath_is_maxwellian_at_its_exact_temperature(dim, mass):
    result = kn.steady(kn.IHS(0.6, dim, masses=(mass, 1), fractions=(0, 1)), kn.Bath())
    assert result.species_temperature[0] == pytest.approx(1.6 / (2 + 0.4 / mass), rel=1e-5)
    np.testing.assert_allclose(result.moment_ratio, 1, atol=1e-4)


@pytest.mark.parametrize("frictional", [False, True])
def test_a_brownian_particle_relaxes_at_the_rate_of_eq_a30(frictional):
    gas = kn.Brownian(0.6, 2, masses=(50, 1), frictional=frictional)
    result = kn.evolve(gas, kn.Bath(), [20, 60], [kn.Maxwellian(2.0), None], accuracy="quick")
    rate = 1.6 * kn.theory.brownian_friction(50, dim=2)
    exact = 0.8 + 1.2 * np.exp(-rate * result.time)
    np.testing.assert_allclose(result.species_temperature.sel(species=1), exact, rtol=3e-4)


def test_a_mixture_without_a_scaling_state_says_so():
    with pytest.raises(kn.ConvergenceError, match="drift apart"):
        kn.steady(kn.Brownian(0.6, 2, masses=(100, 1)), kn.Cooling())


def test_a_rare_heavy_species_converges_quickly_under_shear():
    gas = kn.IHS(0.9, 2, masses=(100, 1), diameters=(10, 1), fractions=(0.1, 0.9))
    heavy, light = kn.steady(gas, kn.Shear(), max_iterations=50).species_temperature.values
    record = tables.find(
        d=2, model="ihs", state="shear", alpha=0.9, x1=0.1, mass_ratio=100, size_ratio=10
    )
    assert abs(heavy / light - record["values"]["T1_over_T2"]) < 4 * record["stderr"]["T1_over_T2"]


def test_a_negative_reference_is_reported():
    gas = kn.BGK(0.3, masses=(0.1, 1), reference="garzo-santos-brey")
    with pytest.warns(kn.AccuracyWarning, match="another reference"):
        state = kn.steady(gas, kn.WhiteNoise())
    assert state.moment_ratio.min() < 0


def test_a_needle_is_named_as_the_cause_of_failure():
    gas = kn.IHS(0.6, 2, masses=(100, 1), fractions=(0, 1))
    with pytest.raises(kn.ConvergenceError, match="needle"):
        kn.steady(gas, kn.Shear(), accuracy="quick", max_iterations=10)


def test_no_needle_is_blamed_without_shear():
    with pytest.raises(kn.ConvergenceError, match=r"more max_iterations\.$"):
        kn.steady(kn.IHS(0.6, 2), kn.Cooling(), points=16, extent=10, max_iterations=2)


def test_a_species_that_drag_packs_at_the_origin_has_its_cooling_state():
    gas = kn.EHS(0, 2, masses=[8, 1])
    with pytest.warns(kn.AccuracyWarning, match="infinite at V = 0"):
        state = kn.steady(gas, kn.Cooling(), accuracy="quick")
    assert state.a2.sel(species=2) == pytest.approx(1.642, abs=1e-2)

import numpy as np
import pytest
from scipy.constants import Boltzmann, atomic_mass

import kinetic as kn

# Glass beads of 1 mm, in a layer.
MASS, SIZE, DENSITY, ENERGY = 1.3e-6, 1e-3, 2e4, 1e-8
GRAINS = {"mass": MASS, "diameter": SIZE, "density": DENSITY, "temperature": ENERGY}
FREQUENCY = 2 * np.sqrt(np.pi) * DENSITY * SIZE * np.sqrt(ENERGY / MASS)


@pytest.fixture(scope="module")
def sheared():
    return kn.steady(kn.IHS(0.8, dim=2), kn.Shear(0.1), accuracy="quick", tolerance=0.02)


def integral(si, weight=1):
    return (weight * si.f * si.dvx * si.dvy).sum(si.f.dims[-2:])


def test_argon():
    mass, diameter = 39.948 * atomic_mass, 3.64e-10
    density = 101325 / (Boltzmann * 273.15)
    result = kn.transport(kn.IHS(1.0), accuracy="quick")
    si = kn.to_si(result, mass=mass, diameter=diameter, density=density, temperature_kelvin=273.15)
    # Chapman and Enskog's first approximations for hard spheres.
    viscosity = 5 / 16 * np.sqrt(mass * Boltzmann * 273.15 / np.pi) / diameter**2
    assert si.viscosity_sonine == pytest.approx(viscosity, rel=1e-12, abs=0)
    assert si.conductivity_sonine == pytest.approx(15 / 4 * viscosity / mass, rel=1e-12)
    assert si.diffusion_sonine == pytest.approx(1.2 * viscosity / (mass * density), rel=1e-9)
    assert si.viscosity == pytest.approx(2.1e-5, rel=0.03)
    assert Boltzmann * si.conductivity == pytest.approx(0.0164, rel=0.04)
    assert si.viscosity.units == "Pa s" and si.f.units == "s3 m-6"


def test_disks_obey_the_energy_balance_in_si(sheared):
    before = sheared.copy(deep=True)
    si = kn.to_si(sheared, **GRAINS)
    assert sheared.identical(before)
    stress = si.pressure.sel(i="x", j="y")
    assert si.shear_rate == pytest.approx(0.1 * FREQUENCY)
    np.testing.assert_allclose(integral(si), DENSITY)
    np.testing.assert_allclose(integral(si, MASS * si.vx * si.vy), stress)
    np.testing.assert_allclose(si.viscosity * si.shear_rate, -stress)
    loss = DENSITY * si.temperature * si.cooling_rate
    np.testing.assert_allclose(-stress * si.shear_rate, loss, rtol=2e-3)
    assert si.pressure.units == si.pressure_error.units == "N m-1"
    relative = sheared.viscosity_error / sheared.viscosity
    relative = relative + sheared.temperature_error / sheared.temperature / 2
    np.testing.assert_allclose(si.viscosity_error / si.viscosity, relative)


def test_a_mixture_in_time(tmp_path):
    gas = kn.IHS(0.8, dim=2, masses=(4, 1), fractions=(0.25, 0.75))
    start = [lambda x, y: np.exp(-((x - 1) ** 2) - y**2), kn.Maxwellian()]
    result = kn.evolve(gas, kn.WhiteNoise(0.5), [0, 1], start, accuracy="quick")
    kn.save(kn.to_si(result, **GRAINS), tmp_path / "si.nc")
    si = kn.load(tmp_path / "si.nc")
    np.testing.assert_allclose(si.time, [0, 1 / FREQUENCY])
    np.testing.assert_allclose(si.heating_rate, 0.5 * ENERGY * FREQUENCY)
    np.testing.assert_allclose(integral(si), [[0.25 * DENSITY, 0.75 * DENSITY]] * 2)
    masses = MASS * si.species.copy(data=[4, 1])
    stress = integral(si, masses * (si.vx + si.species_velocity.sel(i="x")) ** 2)
    own = si.species_pressure.sel(i="x", j="x")
    np.testing.assert_allclose(stress.transpose(*own.dims), own, rtol=1e-8)
    np.testing.assert_allclose(own.sum("species"), si.pressure.sel(i="x", j="x"))
    np.testing.assert_allclose(si.species_temperature.values @ [0.25, 0.75], si.temperature)
    np.testing.assert_allclose(si.initial_f, si.f[0], atol=1e-4 * float(si.f.max()))
    one = kn.to_si(result.isel(time=1, species=0), **GRAINS)
    np.testing.assert_allclose(one.f, si.f[1, 0])
    np.testing.assert_allclose(one.vx, si.vx[1, 0])


def test_a_dense_result_fixes_the_density():
    table = kn.sweep(
        kn.evolve, "ehs", "cooling", alpha=0.8, dim=2, packing_fraction=[0.1, 0.3], times=[0, 0.1]
    )
    si = kn.to_si(table, **GRAINS | {"density": None})
    np.testing.assert_allclose(si.density * np.pi * SIZE**2 / 4, [0.1, 0.3])
    haff = (1 + si.cooling_rate.isel(reduced_time=0, drop=True) * si.time / 2) ** -2
    np.testing.assert_allclose(si.temperature / haff, ENERGY, rtol=1e-4)
    with pytest.raises(kn.InputError, match="packing fraction"):
        kn.to_si(table.sel(packing_fraction=0.3), **GRAINS)


def test_a_dilute_result_warns_of_a_dense_gas(sheared):
    with pytest.warns(kn.AccuracyWarning, match="dilute"):
        kn.to_si(sheared, **GRAINS | {"density": 4e5})


@pytest.mark.parametrize(
    "change",
    [
        {"temperature": None},
        {"temperature_kelvin": 300},
        {"mass": 6.6e-26, "temperature": 300},
        {"diameter": 1},
        {"density": None},
        {"mass": -1},
    ],
)
def test_bad_input(sheared, change):
    with pytest.raises(kn.InputError):
        kn.to_si(sheared, **GRAINS | change)


def test_nothing_misreads_si(sheared):
    si = kn.to_si(sheared, **GRAINS)
    readers = [kn.compare, kn.marginal, kn.speed_distribution, kn.plot, kn.plot.contours]
    readers += [lambda r: kn.moment(r, 2), lambda r: kn.to_si(r, **GRAINS)]
    for read in [*readers, lambda r: kn.evaluate(r, 0, 0)]:
        with pytest.raises(kn.InputError, match="SI units"):
            read(si)

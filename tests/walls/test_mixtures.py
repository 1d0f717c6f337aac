"""Mixtures between walls, against the single gas, conservation laws and the homogeneous solver."""

import numpy as np
import pytest

import kinetic as kn
from kinetic.collision.operator import Method
from kinetic.results.accuracy import promised
from kinetic.walls.boundary import Container
from kinetic.walls.fineness import MESHES
from kinetic.walls.guess import first_guess
from kinetic.walls.newton import Newton
from kinetic.walls.probe import fit_surrogate

CHUTE = kn.Channel(2, (1.5, 1), (-0.5, 0.5), (1, 0.6), gravity=0.2, force=0.1)
METHOD = Method((16, 1), 12)
THREE = {"masses": [5, 0.4, 1], "diameters": [1.5, 0.7, 1], "fractions": [0.2, 0.3, 0.5]}


@pytest.fixture(scope="module")
def single():
    return kn.steady(kn.IHS(0.8, 2), CHUTE)


@pytest.mark.parametrize(
    "species",
    [{"fractions": [0.3, 0.7]}, {"fractions": [0, 1], "masses": [3, 1], "diameters": [2, 1]}],
    ids=["split in two", "with a tracer"],
)
def test_the_single_gas_is_unchanged(single, species):
    mixed = kn.steady(kn.IHS(0.8, 2, **species), CHUTE, progress=False)
    for name in ("wall_stress", "wall_power", "dissipation", "centre_of_mass", "wall_density"):
        np.testing.assert_allclose(mixed[name], single[name], rtol=1e-3)
    last = mixed.sel(species=2)
    assert float(last.species_mean_temperature) == pytest.approx(
        float(single.mean_temperature), rel=1e-3
    )


def test_the_whole_gas_obeys_mechanics_and_agrees_with_its_f():
    gas = kn.EHS([[0.9, 0.7], [0.7, 0.8]], 2, masses=[4, 1], fractions=[0.3, 0.7])
    result = kn.steady(gas, CHUTE, progress=False)
    load = 2 * (0.3 * 4 + 0.7)
    assert float(np.diff(result.wall_stress)[0]) == pytest.approx(0.1 * load, rel=1e-3)
    assert float(np.diff(result.wall_pressure)[0]) == pytest.approx(-0.2 * load, rel=1e-3)

    vx, vy = (
        result.frame_velocity + result.thermal_speed * result.vx,
        result.thermal_speed * result.vy,
    )
    masses = result.f * result.dvx * result.dvy * result.species.copy(data=[4, 1])
    momentum = (masses * vx).sum(["species", "vx", "vy"])
    work = 0.1 * (momentum * result.dy).sum()
    assert float(result.wall_power.sum() + work) == pytest.approx(
        float(result.dissipation), rel=1e-3
    )
    peculiar = vx - result.velocity
    energies = masses * (peculiar**2 + vy**2) / 2
    pressure = result.density * result.temperature
    np.testing.assert_allclose(energies.sum(["species", "vx", "vy"]), pressure, rtol=1e-4)
    flux = (energies * peculiar).sum(["species", "vx", "vy"]) / pressure / result.temperature**0.5
    np.testing.assert_allclose(flux, result.heat_flux.sel(i="x"), atol=1e-3)


def test_a_light_tracer_has_no_bound_where_it_is_measured_against_no_gas():
    gas = kn.BGK(1, 2, masses=[0.2, 1], fractions=[0, 1])
    bed = kn.steady(gas, kn.Bed(0.5, "thermal"), accuracy="quick", progress=False)
    tracer = bed.sel(species=1)
    between = (bed.y > bed.trusted_height) & (bed.y < tracer.species_trusted_height)
    assert between.any()
    assert np.isinf(promised(bed, "species_temperature").sel(species=1)[between]).all()
    exact = bed.density.dot(bed.dy) * 0.2 * np.exp(-0.2 * bed.y)
    bound = promised(bed, "species_density").sel(species=1)
    assert np.isfinite(bound[between]).all() and (abs(tracer.species_density - exact) < bound).all()


def test_a_heavy_tracer_in_a_shaken_box_is_cold_along_the_walls():
    """Only the gas heats it along them, to no more than about its own temperature."""
    gas = kn.IHS(0.9, 2, masses=[12, 1], fractions=[0, 1])
    flow = kn.Channel(4, vibration=(1, 1))
    box = kn.steady(gas, flow, accuracy="quick", progress=False).isel(y=0)
    along, across = np.diag(box.species_pressure[0] * box.species_temperature[0])
    assert 0.8 < along < 1.4 and across > 4


@pytest.mark.parametrize("model", [kn.IHS, kn.BGK])
def test_the_surrogate_has_the_friction_of_gaussians(model):
    gas = model(0.8, 2, **THREE)
    mix, variance = gas.composition, 1 / gas.composition.masses
    exact = 0.9 * mix.frictions(variance) / np.sqrt(np.add.outer(variance, variance) / 2)
    np.fill_diagonal(exact, 0)
    np.testing.assert_allclose(fit_surrogate(gas, METHOD, 1.0).friction, exact, rtol=2e-3)


def test_newtons_step_for_a_mixture_converges_quadratically():
    gas = kn.BGK(0.95, 2, **THREE)
    surrogate = fit_surrogate(gas, METHOD, 1.0)
    container = Container.of(gas.composition, kn.Channel(1, (1.2, 1), (0, 0.3)), 1e-3)
    state, steps = first_guess(surrogate, container, MESHES["forecast"]), []
    for _ in range(4):
        changes = Newton(surrogate, state).change(surrogate(state), state.missing)
        state = state.plus(changes)
        steps.append(max(np.abs(one).max() for one in changes))
    assert steps[2] < 10 * steps[1] ** 2 and steps[3] < 1e-8


def test_a_tolerance_gives_each_species_error_bars_that_hold():
    gas = kn.BGK(0.9, 2, masses=[3, 1], fractions=[0.4, 0.6])
    flow = kn.Channel(1, wall_temperatures=(2, 1))
    rough = kn.steady(gas, flow, accuracy="quick", tolerance=1e-2, progress=False)
    fine = kn.steady(gas, flow, accuracy="fine", progress=False)
    for name in ("species_centre_of_mass", "species_mean_temperature"):
        assert (abs(rough[name] - fine[name]) < 3 * rough[f"{name}_error"]).all()
    assert rough.species_density_error.dims == ("species", "y")


def test_a_species_too_heavy_for_its_errors_to_be_measured_warns():
    gas = kn.IHS(1, 2, masses=[400, 1], fractions=[0, 1])
    with pytest.warns(kn.AccuracyWarning, match="Species 1 is so heavy"):
        kn.steady(gas, kn.Channel(1, (1.2, 1)), accuracy="quick", progress=False)


def test_a_heavy_intruder_in_a_deep_bed_is_found():
    """Its tail is far lighter than the forecast's. The values are from Monte Carlo, to 7e-4."""
    gas = kn.IHS(0.76, 2, masses=[10, 1], diameters=[0.77, 1], fractions=[0, 1])
    bed = kn.steady(gas, kn.Bed(2.5), accuracy="quick", progress=False)
    np.testing.assert_allclose(bed.species_centre_of_mass, [1.1173, 0.7080], rtol=1e-2)

"""Walls that vibrate, open beds and a body force. The validation's group `laboratory` has the records."""

import numpy as np
import pytest
from scipy.integrate import quad

import kinetic as kn
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Wall
from validation.groups.channel_study import loads
from validation.reference.monte_carlo.surface import off_sine

SPEEDS = Panels(np.array([0, 0.1, 0.4, 1.3, 2, 3.5, 6, 9, 14, 20]), 6)


@pytest.mark.parametrize("waveform", ["sine", "sawtooth"])
@pytest.mark.parametrize(
    ("peak", "restitution"), [(1, 1), (0.7, 0.5), (1e-3, 0.9), (2, 0), (15, 1)]
)
def test_every_wall_conserves_particles(waveform, peak, restitution):
    kernel = Wall(1.3, 0, 0.25, peak, restitution, waveform).kernel(SPEEDS)
    returned = kernel.fluxes @ kernel.reflection / kernel.fluxes + kernel.fluxes @ kernel.emitted
    np.testing.assert_allclose(returned, 1, 1e-11)


@pytest.mark.parametrize("restitution", [1, 0.6, 0.1])
def test_a_sine_wall_gives_the_power_of_single_trajectories(restitution):
    kernel = Wall(vibration=1.5, restitution=restitution).kernel(SPEEDS)
    maxwellian = np.exp(-(SPEEDS.nodes**2) / 8)
    found = (kernel.fluxes * SPEEDS.nodes**2) @ kernel.reflection @ maxwellian
    shares, phases = (
        (np.arange(20_000) + 0.5) / 20_000,
        np.arange(20_000) * (np.sqrt(5) - 1) * np.pi,
    )
    arrivals = np.sqrt(-8 * np.log(shares))
    departures = [off_sine(w, 1.5, restitution, p) for w, p in zip(arrivals, phases, strict=True)]
    assert found == pytest.approx(4 * np.mean(np.square(departures)), rel=1e-3)


def test_an_elastic_sine_wall_keeps_a_constant_f():
    leaving = Wall(vibration=1).kernel(SPEEDS).reflection.sum(axis=1)
    np.testing.assert_allclose(leaving[SPEEDS.nodes < 14], 1, 0.03)


def test_a_sawtooth_leaves_a_gap_that_the_mesh_knows():
    flow = kn.Channel(2, vibration=(0.8, 0), waveform="sawtooth", wall_restitution=(0.9, 1))
    result = kn.steady(kn.BGK(0.8, 2), flow)
    gap = 1.9 * 0.8
    assert np.isclose(result.vy_edges, gap).any()
    assert abs(result.wall_f.sel(wall="lower", vy=slice(0, gap))).max() < 1e-14
    assert float(result.wall_power.sum()) == pytest.approx(float(result.dissipation), rel=1e-4)


def test_an_elastic_bed_on_a_thermal_floor_is_barometric_to_its_top():
    result = kn.steady(kn.BGK(1.0, 2), kn.Bed(2, "thermal"))
    column = 4 * np.sqrt(np.pi)
    assert float((result.density * result.dy).sum()) == pytest.approx(column, rel=1e-12)
    assert float(result.centre_of_mass) == pytest.approx(1, rel=1e-4)
    assert float(result.trusted_height) == pytest.approx(-np.log(5e-3), rel=1e-2)
    np.testing.assert_allclose(result.density, column * np.exp(-result.y), 2e-2)
    assert result.y_edges[-1] > 13 and not result.wall_f.sel(wall="upper").any()


def test_a_bed_is_a_tall_box_with_a_mirror_for_a_lid():
    gas, column = kn.BGK(0.85, 2), 2 * np.sqrt(np.pi)
    bed = kn.steady(gas, kn.Bed(1, "thermal"))
    # The box has the mean density 1, so its lengths are those of the bed times column/height.
    unit = column / 11
    box = kn.steady(gas, kn.Channel(column, accommodation=(1, 0), gravity=1 / unit))
    assert float(box.centre_of_mass / unit) == pytest.approx(float(bed.centre_of_mass), rel=5e-4)
    assert float(box.wall_power[0] * unit) == pytest.approx(float(bed.wall_power[0]), rel=5e-4)


@pytest.mark.parametrize("gas", [kn.IHS(0.8), kn.ES(0.9), kn.EHS(0.9, 2)], ids=str)
def test_the_symmetry_about_the_normal_changes_nothing(gas):
    still = kn.steady(gas, kn.Channel(1, (1.5, 1)))
    sheared = kn.steady(gas, kn.Channel(1, (1.5, 1), (0, 1e-9)))
    assert max(loads(still, sheared).values()) < 1
    weights = still.dvx * still.dvy * still.get("dvz", 1)
    np.testing.assert_allclose((still.f * weights).sum(weights.dims), still.density, 1e-12)


def test_a_weak_force_drives_a_thin_gas_as_free_flight_with_a_loss_does():
    """The first term of u is the force times the mean time since a wall or a collision."""
    width, force = 1e-3, 1e-3
    result = kn.steady(kn.BGK(1.0, 2), kn.Channel(width, force=force))

    def age(log_speed):
        depth = width / np.exp(log_speed)
        share = 1 + np.expm1(-depth) / depth
        return share * np.sqrt(2 / np.pi) * np.exp(log_speed - np.exp(2 * log_speed) / 2)

    first = force * quad(age, -25, 3, limit=200)[0]
    mean = float((result.velocity * result.dy).sum()) / width
    assert mean == pytest.approx(first / (1 - first / force), rel=1e-3)
    np.testing.assert_allclose(result.wall_stress, np.array([-1, 1]) * force * width / 2, 1e-5)


@pytest.mark.parametrize(
    ("gas", "flow", "cause"),
    [
        (kn.IHS(0.9), kn.Channel(2, wall_restitution=(0.5, 0.5)), "has no effect"),
        (kn.IHS(1.0), kn.Bed(1), "heats an elastic gas without end"),
        (kn.IHS(1.0), kn.Channel(2, vibration=(1, 1)), "heats an elastic gas without end"),
        (kn.IHS(0.9), kn.Channel(2, vibration=(1, 1), force=0.1), "cannot hold a force"),
        (kn.IHS(0.9), kn.Channel(2, accommodation=(0, 1), wall_restitution=(0, 1)), "stick"),
        (
            kn.IHS(0.9),
            kn.Channel(2, accommodation=(0, 1), gravity=1, wall_restitution=(0.9, 1)),
            "bounce to rest",
        ),
    ],
)
def test_requests_without_a_steady_state(gas, flow, cause):
    with pytest.raises(kn.InputError, match=cause):
        kn.steady(gas, flow)

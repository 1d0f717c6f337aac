"""Flows between walls. The tables and the exact limits are in the validation's group `walls`."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf, erfcx

import kinetic as kn
from kinetic.analysis.profiles import profile_at
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Slab
from kinetic.walls.lines import LateralAxis, ReducedLines
from kinetic.walls.streaming import Streaming
from kinetic.walls.sweep import Sweep

GAS = kn.BGK(0.8, dim=2)
COUETTE = kn.Channel(3, wall_velocities=(-1, 1))


def solve(gas=GAS, flow=COUETTE, **options):
    return kn.steady(gas, flow, **{"accuracy": "quick", "progress": False} | options)


@pytest.fixture(scope="module")
def couette():
    return solve()


def test_a_bed_balances_its_weight_and_its_losses():
    flow = kn.Channel(3, (1, 1.5), (0.5, 2), (0.8, 0.5), gravity=0.2)
    result = solve(kn.IHS(0.8, dim=2), flow)
    n, t = result.density, result.temperature
    assert float((n * result.dy).sum()) == pytest.approx(3, rel=1e-6)
    np.testing.assert_allclose((result.f * result.dvx * result.dvy).sum(("vx", "vy")), n, 1e-12)
    assert np.diff(result.wall_pressure) == pytest.approx([-0.2 * 3], rel=1e-4)
    np.testing.assert_allclose(n * t * result.pressure[:, 0, 1], result.wall_stress[0], 3e-3)
    losses = float((result.cooling_rate * n**2 * t**1.5 * result.dy).sum())
    assert np.diff(result.wall_energy_flux) == pytest.approx([-losses], rel=3e-3)


@pytest.mark.parametrize("width", [1, 4])
def test_gravity_between_like_walls_gives_the_barometric_law(width):
    density = solve(kn.BGK(1.0, dim=2), kn.Channel(width, gravity=0.5), accuracy="standard").density
    np.testing.assert_allclose(np.diff(np.log(density)), -0.5 * np.diff(density.y), 0, 1e-4)


def test_the_symmetry_of_the_halves_changes_nothing(couette):
    whole = solve(flow=kn.Channel(3, (1, 1 + 1e-9), (-1, 1)))
    np.testing.assert_allclose(whole.wall_energy_flux, couette.wall_energy_flux, 1e-4)
    np.testing.assert_allclose(profile_at(whole, "velocity", couette.y), couette.velocity, 0, 2e-3)


def test_moving_and_heating_both_walls_only_changes_the_units(couette):
    other = solve(flow=kn.Channel(3, (4, 4), (8, 12)))
    np.testing.assert_allclose(other.velocity, 2 * couette.velocity + 10, 1e-6)
    np.testing.assert_allclose(other.pressure, couette.pressure, 1e-5)
    work = 10 * other.wall_stress
    np.testing.assert_allclose(other.wall_energy_flux - work, 8 * couette.wall_energy_flux, 1e-5)


def test_a_law_of_restitution_sees_true_speeds():
    cold = solve(kn.IHS(lambda u: 1 / (1 + 0.2 * u), dim=2), kn.Channel(2))
    hot = solve(kn.IHS(lambda u: 1 / (1 + 0.1 * u), dim=2), kn.Channel(2, (4, 4)))
    assert float(cold.mean_temperature) < 0.8
    assert float(hot.mean_temperature / cold.mean_temperature) == pytest.approx(4, rel=1e-4)


def test_f_jumps_at_a_wall_to_its_maxwellian(couette):
    emitted = profile_at(couette, "f", -1.5).where(couette.vy > 0, drop=True)
    ratio = emitted / np.exp(-((emitted.vx + 1) ** 2 + emitted.vy**2) / 2)
    np.testing.assert_allclose(ratio, float(ratio.mean()), 1e-9)
    with pytest.raises(kn.InputError, match="between the walls"):
        profile_at(couette, "f", 1.6)
    with pytest.raises(kn.InputError, match="all its nodes"):
        profile_at(couette.isel(y=slice(1, None)), "f", 0)


def test_a_sweep_inverts_streaming_with_gravity_drag_and_mirrors():
    random = np.random.default_rng(0)
    y, vy = Panels(np.array([-1, -0.7, 0.2, 1]), 3), Panels(np.array([-4, -1, 0, 1, 4.0]), 4)
    streaming = Streaming(Slab.of(kn.Channel(2, accommodation=(0.3, 0.6), gravity=0.7), 2), y, vy)
    loss, drag, source = 1 + random.random((9, 16)), random.random(9) / 4, random.random((9, 16, 3))
    source[..., 0] = 0  # This line counts the particles, so the walls emit nothing.
    f = Sweep(streaming, loss, drag)(source.copy())
    flight = streaming(f, ReducedLines(2))
    found = loss[..., None] * f - drag[:, None, None] * (vy.contraction @ f) - flight
    np.testing.assert_allclose(found, source, 0, 1e-11)


def test_finer_nodes_keep_the_moments_of_a_stretched_axis():
    samples = np.linspace(-6, 6, 200)
    axis = LateralAxis.graded(samples, 0.6 * np.hypot(1, samples / 4), even=False)
    bell = np.exp(-(axis.nodes**2) / 2) / np.sqrt(2 * np.pi)
    for step in (0.5, 0.1):
        nodes, masses = axis.quadrature(step)
        assert np.diff(nodes)[np.abs(nodes[1:]) < 6].max() < 1.1 * step
        np.testing.assert_allclose([nodes**k @ masses @ bell for k in (0, 2, 4)], [1, 1, 3], 1e-5)


def test_a_mesh_that_is_too_small_or_too_coarse_warns():
    with pytest.warns(kn.AccuracyWarning, match="cannot hold"):
        solve(extent=3)
    with pytest.warns(kn.AccuracyWarning, match="too cold"):
        solve(points=8)


def test_a_failed_run_says_what_to_try():
    with pytest.raises(kn.ConvergenceError, match="max_iterations if they ran out"):
        solve(max_iterations=1, residual=1e-9)


@pytest.mark.parametrize("difference", [1e-3, 1e-4])
def test_a_weak_gradient_gives_the_heat_flux_of_sones_table(difference):
    flow = kn.Channel(knudsen=0.1128, wall_temperatures=(1 + difference / 2, 1 - difference / 2))
    flux = kn.steady(kn.IHS(1.0), flow).wall_energy_flux
    np.testing.assert_allclose(np.sqrt(2) * flux / difference, 0.3246, rtol=1e-3)


def test_fast_walls_far_apart_fit_into_the_default_memory():
    with pytest.raises(kn.ConvergenceError, match="after 1 iterations"):
        kn.steady(kn.IHS(0.9), kn.Channel(5, wall_velocities=(-16, 16)), max_iterations=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"gas": kn.IHS(0.8, masses=[2, 1], packing_fraction=0.1)}, "dense"),
        ({"gas": kn.IHS(0.8, packing_fraction=0.2)}, "dense"),
        ({"gas": kn.BDS(0.8)}, "homogeneous"),
        ({"flow": kn.Channel(3, accommodation=(0, 0))}, "two mirrors"),
        ({"tails": 1e-9}, "tails"),
        ({"memory_limit": 0.1}, "memory_limit"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(kn.InputError, match=cause):
        solve(**arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"width": 1, "knudsen": 1},
        {"width": -1},
        {"width": 1, "gravity": -1},
        {"width": 1, "wall_temperatures": 2},
        {"width": 1, "wall_temperatures": (1, 0)},
        {"width": 1, "wall_velocities": (1, 2, 3)},
        {"width": 1, "accommodation": (1, 1.2)},
    ],
)
def test_bad_channels(arguments):
    with pytest.raises(kn.InputError, match=next(reversed(arguments), "width")):
        kn.Channel(**arguments)


def test_error_bars_between_walls_hold_the_error():
    gas, flow = kn.BGK(0.9, 2), kn.Channel(2, wall_velocities=(0, 1.5), wall_temperatures=(1, 2))
    result = kn.steady(gas, flow, accuracy="quick", tolerance=2e-4)
    finer = kn.steady(gas, flow, accuracy="fine")
    assert result.attrs["tolerance_reached"] <= 2e-4
    for name in ("wall_stress", "wall_pressure", "wall_energy_flux", "mean_temperature"):
        error = result[f"{name}_error"]
        assert (abs(result[name] - finer[name]) < 3 * error).all() and (error < 5e-4).all()
    assert result.temperature_error.dims == ("y",)


@pytest.mark.parametrize("gas, bound", [(kn.BGK(1.0, 2), 3e-4), (kn.IHS(1.0, 2), 1e-3)], ids=str)
def test_a_bed_without_collisions_is_right_up_to_its_lid(gas, bound):
    """Its density goes as the root of the depth, because f jumps at the speed of a fall from the lid."""
    width, fall, hot = 1e-6, 3.0, 5.0
    result = kn.steady(gas, kn.Channel(width, (hot, 1), gravity=fall / width), progress=False)

    def density(y):
        drop = fall * (0.5 - y / width)
        from_floor = np.exp(drop / hot) * (1 + erf(np.sqrt(drop / hot))) / np.sqrt(hot)
        return from_floor + erfcx(np.sqrt(drop))

    mean = quad(lambda x: density(width * x), -0.5, 0.5)[0]
    np.testing.assert_allclose(result.density, density(result.y.values) / mean, bound)
    between = width * np.array([0.1, 0.49, 0.4999])
    np.testing.assert_allclose(
        profile_at(result, "density", between), density(between) / mean, 2 * bound
    )
    assert result.f.min() > -3e-3 * result.f.max()
    np.testing.assert_allclose(
        (result.f * result.dvx * result.dvy).sum(("vx", "vy")), result.density
    )
    with pytest.warns(kn.AccuracyWarning, match="jump"):
        kn.evaluate(result, 0, -np.sqrt(fall), y=0)


def test_a_fold_of_the_surrogate_does_not_stop_the_iteration():
    flow = kn.Channel(0.6, (1.1, 1), (-5.4, 5.4), gravity=4.5)
    result = kn.steady(kn.IMM(0.92, 2), flow, progress=False)
    assert float(-result.wall_pressure.diff("wall")[0]) == pytest.approx(0.6 * 4.5, rel=1e-3)


def test_rough_grids_with_their_defect_stand_for_the_fine_ones():
    gas, flow = kn.IHS(0.7, 2), kn.Channel(2, (3, 1), (-1.5, 1.5))
    corrected, direct = (
        solve(gas, flow, accuracy="standard", **o) for o in ({}, {"residual": 1e-5})
    )
    assert not corrected.temperature.equals(direct.temperature)
    np.testing.assert_allclose(corrected.temperature, direct.temperature, 5e-4)
    np.testing.assert_allclose(corrected.wall_energy_flux, direct.wall_energy_flux, 5e-4)
    settings = {name: corrected.attrs[name] for name in ("accuracy", "directions", "residual")}
    assert solve(gas, flow, **settings).f.equals(corrected.f)

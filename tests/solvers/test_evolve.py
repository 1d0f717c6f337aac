import os
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_simpson, quad, simpson, solve_ivp

import kinetic as kn
from kinetic import theory
from kinetic.homogeneous import marching
from kinetic.numerics.steppers import (
    DIAGONAL,
    exactly_forced,
    forced,
    implicit_step,
    multirate_step,
)
from kinetic.velocity.advection import Advection, Motion
from kinetic.velocity.symmetry import ISOTROPIC
from validation.groups.random_study import truth

ROTATION = np.array([[0, 3.0], [-3, -1]])


def pendulum(y):
    return ROTATION @ y + np.array([np.sin(y[1]), -(y[0] ** 2) * y[1]])


class Rotation:
    def __init__(self, substep):
        self.follow = partial(forced, self, substep=substep)

    def __call__(self, y, out):
        out[:] = ROTATION @ y

    def conserve(self, _):
        pass


def explicit(y, step):
    return multirate_step(pendulum, Rotation(step / 12), y, pendulum(y), step)


def implicit(y, step):
    inverse = np.linalg.inv(np.eye(2) - DIAGONAL * step * ROTATION)
    return implicit_step(pendulum, inverse.dot, y, step, np.ones(2), lambda x: abs(x).max() < 1e-13)


@pytest.mark.parametrize("scheme", [explicit, implicit])
def test_both_schemes_have_order_four_and_bound_their_error(scheme):
    y, errors = np.array([1.0, 0.5]), []
    for step in (0.04, 0.02):
        exact = solve_ivp(lambda _, y: pendulum(y), (0, step), y, rtol=1e-13, atol=1e-14).y[:, -1]
        result, estimate = scheme(y, step)
        errors.append(np.abs(result - exact).max())
        assert errors[-1] < np.abs(estimate).max()
    assert np.log2(errors[0] / errors[1]) > 4.6
    assert errors[1] < 2e-8


@pytest.mark.parametrize(
    "gas, beta, rate, times",
    [
        (kn.ES(0.5), 0.75, 0.3, [0, 0.7, 3]),
        (kn.IMM(0.9, 2), 0.9025, 0.4, [0.5, 2]),
        (kn.BGK(0.9999, 2), 0.99995, 0.02, [10, 1e5]),
    ],
)
def test_shear_transients_follow_eq_4_22(gas, beta, rate, times):
    result = kn.evolve(gas, kn.Shear(rate), times)
    temperature, pressure = theory.transient_shear(
        times, gas.alpha, rate=rate, dim=gas.dim, beta=beta
    )
    assert result.time.values.tolist() == times
    np.testing.assert_allclose(result.temperature, temperature, rtol=3e-5)
    np.testing.assert_allclose(result.pressure, pressure, atol=3e-5)
    assert result.attrs["steps"] < 100


def test_cooling_over_twelve_decades_ends_in_the_scaling_state():
    gas = kn.IHS(0.3, 2)
    result = kn.evolve(gas, kn.Cooling(), [1e5, 1e7], accuracy="quick", step_tolerance=1e-4)
    scaling = kn.steady(gas, kn.Cooling(), accuracy="quick")
    assert result.temperature[-1] < 1e-12
    assert result.a2[-1] == pytest.approx(float(scaling.a2), abs=1e-5)
    slope = np.diff(result.temperature**-0.5) / np.diff(result.time)
    assert slope == pytest.approx(float(scaling.cooling_rate) / 2, rel=1e-5)
    assert result.attrs["steps"] < 100


def test_an_elastic_gas_heats_a_thousandfold_at_the_rate_of_the_noise():
    result = kn.evolve(kn.IHS(1, 2), kn.WhiteNoise(rate=1), [1, 1000])
    np.testing.assert_allclose(result.temperature, [2, 1001], rtol=1e-4)
    assert abs(result.a2).max() < 1e-6


def test_mass_and_momentum_hold_without_any_symmetry():
    def lopsided(x, y):
        return np.exp(-((x - 1) ** 2) - y**2) + 0.4 * np.exp(-((x + 1) ** 2) - (y - 1) ** 2)

    result = kn.evolve(kn.IHS(0, 2), kn.Shear(0.5), [0.5, 1], lopsided, accuracy="quick")
    assert abs(result.heat_flux).min() > 1e-3
    np.testing.assert_allclose(kn.moment(result, (0, 0)), 1, atol=1e-12)
    assert max(abs(kn.moment(result, powers)).max() for powers in [(1, 0), (0, 1)]) < 1e-12


def test_violent_shear_keeps_its_moments_and_warns_of_its_values():
    with pytest.warns(kn.AccuracyWarning, match="raise points") as caught:
        result = kn.evolve(kn.IHS(0.7, 2), kn.Shear(20), [0.3], points=40, directions=8, extent=10)
    assert len(caught) == 1
    assert all(np.isfinite(variable).all() for variable in result.data_vars.values())


def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path, monkeypatch):
    def run(**options):
        return kn.evolve(kn.BGK(0.7, 2), kn.Shear(0.5), [0.3, 2], accuracy="quick", **options)

    whole, advance = run(), marching.Marcher.advance

    def interrupted(self, *arguments):
        if self.position.time > 0.5:
            raise KeyboardInterrupt
        advance(self, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(marching.Marcher, "advance", interrupted)
        run(checkpoint=tmp_path)
    resumed = run(checkpoint=tmp_path)
    assert 0.5 < resumed.attrs["resumed_at"] < 2
    assert resumed.equals(whole)
    assert "resumed_at" not in run(checkpoint=tmp_path, points=40).attrs


def test_the_grid_follows_the_state_and_resumes_to_the_same_bits(tmp_path, monkeypatch):
    run = partial(kn.evolve, kn.IHS(0.9, 2), kn.Shear(2.0), [0.5, 7], progress=False)
    advance, points, end = marching.Marcher.advance, [], np.inf

    def watched(self, stop):
        points.append(self.equation.grid.points)
        if self.position.time > end:
            raise KeyboardInterrupt
        advance(self, stop)

    monkeypatch.setattr(marching.Marcher, "advance", watched)
    whole = run()
    assert points[-1] < 0.86 * points[0]
    fixed = run(grid=kn.Grid(2, whole.attrs["points"], whole.attrs["extent"]))
    np.testing.assert_allclose(whole.temperature, fixed.temperature, 3e-5)
    np.testing.assert_allclose(whole.moment_ratio, fixed.moment_ratio, 3e-4)
    np.testing.assert_allclose(whole.f, fixed.f, atol=5e-3 * fixed.f.max().item())
    end = 6.0
    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=tmp_path)
    end = np.inf
    resumed = run(checkpoint=tmp_path)
    assert resumed.attrs["resumed_at"] > 6 and resumed.equals(whole)


@pytest.mark.parametrize("points", [16, 17])
def test_an_isotropic_state_moves_in_the_speed_as_it_does_on_the_cube(points):
    grid, motion = kn.Grid(3, points, 6.0), Motion(drag=-0.3, diffusion=0.7)
    shells, advection = ISOTROPIC.on(grid).storage(grid), Advection(grid, 4)
    rows = shells.pack((np.exp(-grid.speed_squared / 3) * (1 + grid.speed_squared))[None])
    (matrix,) = shells.averaged(advection.matrix(motion, 0)[None])
    on_cube = shells.gather(advection(shells.spread(rows)[0], motion)[None])
    np.testing.assert_allclose(rows @ shells.duals @ matrix.T @ shells.basis.T, on_cube, atol=1e-12)


def test_the_exponential_follows_a_forced_decay_exactly():
    rates, powers = np.array([0.5, 400.0]), np.array([1.0, -2.0, 3.0])
    found = exactly_forced(np.diag(-rates)[None], np.tile(powers, (1, 2, 1)), 0.7)
    forcing = np.polynomial.Polynomial(powers, [0, 0.7], [0, 1])
    exact = [quad(lambda t, k=k: forcing(0.7 - t) * np.exp(-k * t), 0, 0.7)[0] for k in rates]
    np.testing.assert_allclose(found[0], exact, 1e-9)


def test_a_checkpoint_is_not_taken_for_that_of_a_gas_that_prints_alike(tmp_path):
    def run(alpha):
        gas = kn.BGK([[alpha, 0.8], [0.8, 0.9]], 2, masses=[2, 1])
        return kn.evolve(gas, kn.Cooling(), [0.1], accuracy="quick", checkpoint=tmp_path)

    with np.printoptions(precision=2):
        first, second = run(0.696), run(0.704)
    assert second.temperature > first.temperature and "resumed_at" not in second.attrs


def test_times_may_be_a_column_of_a_table():
    result = kn.evolve(kn.BGK(0.7, 2), kn.Cooling(), pd.DataFrame([0.5, 1]), accuracy="quick")
    assert result.time.values.tolist() == [0.5, 1]


def test_the_progress_bar_goes_to_standard_error(capsys):
    kn.evolve(kn.BGK(0.7, 2), kn.Cooling(), [1], progress=True)
    printed = capsys.readouterr()
    assert "%" in printed.err and not printed.out


@pytest.mark.parametrize(
    "flow, times, words",
    [
        (kn.Shear(), [1], "needs the shear rate"),
        (kn.Channel(width=2), [1], "use steady"),
        (kn.Cooling(), {1: 0.5, 2: 1}, "list"),
        (kn.Cooling(), [2, 1], "increasing"),
        (kn.Cooling(), [], "one or more"),
        (kn.Cooling(), [-1], "0 or greater"),
        (kn.Cooling(), np.arange(20000), "20000 snapshots"),
    ],
)
def test_a_bad_request_is_refused(flow, times, words):
    with pytest.raises(kn.InputError, match=words):
        kn.evolve(kn.IHS(0.7), flow, times)


@pytest.mark.parametrize(
    "gas, rate, viscosity",
    [(kn.ES(0.99, 2), 1e-5, 0.863335), (kn.BGK(1, 2), 1e-10, 1 - np.exp(-2))],
)
def test_the_viscosity_is_right_however_weak_the_shear(gas, rate, viscosity):
    result = kn.evolve(gas, kn.Shear(rate), [2])
    assert result.viscosity.item() == pytest.approx(viscosity, rel=3e-5)


@pytest.mark.parametrize(
    "gas, flow, times",
    [
        (kn.BGK(0.8, 2), kn.Suspension(100, 2, shear_rate=1), [0.01, 100]),
        (kn.BGK(0.8, 2), kn.Suspension(1, 0), [1, 100]),
    ],
)
def test_a_suspension_follows_its_moments_however_stiff_or_cold(gas, flow, times):
    result, exact = kn.evolve(gas, flow, times), truth(gas, flow, np.array(times))
    for name in exact.keys() & {"temperature", "viscosity", "moment_ratio"}:
        np.testing.assert_allclose(result[name], exact[name], rtol=3e-5)
    assert result.attrs["steps"] < 60


def test_a_temperature_beyond_the_range_of_numbers_is_named():
    with pytest.raises(kn.ConvergenceError, match="range of numbers"):
        kn.evolve(kn.BGK(0.8, 2), kn.Suspension(1, 0), [1000], accuracy="quick")


def test_viscoelastic_grains_never_settle_into_haffs_law():
    gas = kn.IHS(kn.Viscoelastic(0.5), 2)
    result = kn.evolve(gas, kn.Cooling(), [1e8, 1e9], accuracy="quick", step_tolerance=1e-2)
    assert np.diff(np.log10(result.temperature)) == pytest.approx(-5 / 3, abs=0.02)
    # The departure from a Maxwellian fades with the inelasticity, which goes as T^(1/10).
    assert 10 ** (-1 / 6) < result.a2[1] / result.a2[0] < 0.8


def test_sheared_bgk_has_its_values_at_every_velocity():
    """Elastic, so that f is the sum of Maxwellians at the temperatures of Eq. (4.22), each sheared."""
    rate, end = 1.0, 2.0
    times = np.linspace(0, end, 401)
    temperature = theory.transient_shear(times, 1.0, rate=rate, dim=2).temperature
    collisions = cumulative_simpson(temperature**0.5, x=times, initial=0)
    points = np.array([[0, 0], [1, 0], [-2, 0.7], [6, -1], [1, 3]])
    vx, vy = points.T[..., None] * temperature[-1] ** 0.5
    born = np.exp(-((vx + rate * (end - times) * vy) ** 2 + vy**2) / (2 * temperature))
    born *= np.exp(collisions - collisions[-1]) * temperature[-1] / (2 * np.pi * temperature)
    exact = born[:, 0] + simpson(born * temperature**0.5, x=times)

    gas, flow = kn.BGK(1, 2), kn.Shear(rate)
    whole = kn.evolve(gas, flow, [0, 1, end])
    for result in (whole, kn.evolve(gas, flow, [end], after=whole.isel(time=1))):
        np.testing.assert_allclose(kn.evaluate(result.isel(time=-1), *points.T), exact, rtol=3e-4)
        assert result.f.min() >= 0


def test_an_isotropic_run_has_the_same_bits_on_any_number_of_cores():
    code = (
        "import kinetic as kn; kn.steady(kn.BGK(0.9, 2), kn.Cooling()); "
        "run = kn.evolve(kn.IHS(0.7, 2), kn.WhiteNoise(0.3), [0.5], points=200); "
        "print(run.a3.item().hex(), run.f.values[0, 3, 90].hex())"
    )
    one, two = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OPENBLAS_NUM_THREADS": n}
        )
        for n in "12"
    )
    assert one == two

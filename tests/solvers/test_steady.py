import subprocess
import sys

import numpy as np
import pytest

import kinetic as kn
from kinetic import theory
from kinetic.results.problem import problem_of
from kinetic.results.run import grid_of
from validation.reference import tables


@pytest.mark.parametrize("gas", [kn.BGK(0.7), kn.ES(0.75, 2, "viscosity"), kn.ES(0.7, 2, 0.9, 1.3)])
def test_kinetic_models_match_their_exact_shear_flow(gas):
    result = kn.steady(gas, kn.Shear())
    known = {"dim": gas.dim, "beta": gas.beta}
    shape = {"beta": gas.beta, "prandtl": getattr(gas, "prandtl", 1)}
    assert result.shear_rate == pytest.approx(
        theory.steady_shear_rate(gas.alpha, **known), abs=1e-7
    )
    np.testing.assert_allclose(
        result.pressure, theory.steady_shear_pressure(gas.alpha, **known), atol=1e-7
    )
    exact = theory.shear_moment_ratio(6, gas.alpha, dim=gas.dim, **shape)
    assert result.moment_ratio.sel(degree=6) == pytest.approx(exact, rel=1e-5)
    grid = grid_of(result)
    f = theory.shear_distribution(*grid.mesh, alpha=gas.alpha, **shape)
    assert grid.integrate(np.abs(result.f.values - f)) < 1e-5
    assert result.f.min() >= 0
    assert result.cusp_exponent == pytest.approx(
        theory.shear_cusp_exponent(gas.alpha, dim=gas.dim, **shape)
    )


def test_an_infinite_peak_is_announced_and_spoils_no_moment():
    with pytest.warns(kn.AccuracyWarning, match="infinite at V = 0"):
        result = kn.steady(kn.ES(0.2, 2), kn.Shear())
    exact = theory.shear_moment_ratio(4, 0.2, dim=2, prandtl=0.5)
    assert kn.moment(result, 4) / 8 == pytest.approx(exact, rel=1e-6)
    assert result.f.min() >= 0


@pytest.mark.parametrize("model", [kn.IHS, kn.EHS])
def test_hard_spheres_under_shear_match_monte_carlo(model):
    record = tables.find(d=3, model=model.name, state="shear", alpha=0.7)["values"]
    result = kn.steady(model(0.7), kn.Shear())
    assert result.shear_rate == pytest.approx(record["a_star"], rel=5e-4)
    assert result.pressure.sel(i="x", j="y") == pytest.approx(record["Pxy"], abs=3e-4)
    assert result.a2 == pytest.approx(record["a2"], abs=1e-3)


def test_the_grid_error_falls_quickly():
    exact = theory.a2(0.9, dim=2, model="imm")
    errors = [
        abs(kn.steady(kn.IMM(0.9, 2), kn.Cooling(), points=n, extent=11, residual=1e-11).a2 - exact)
        for n in (40, 60)
    ]
    assert np.log(errors[0] / errors[1]) / np.log(1.5) > 4
    assert errors[1] < 1e-7


@pytest.mark.parametrize("model", [kn.EHS, kn.EMM, kn.BGK, kn.ES])
@pytest.mark.parametrize("flow", [kn.Cooling(), kn.WhiteNoise()])
def test_elastic_collisions_with_drag_stay_maxwellian(model, flow):
    result = kn.steady(model(0.5, 2), flow)
    maxwellian = np.exp(-(result.vx**2 + result.vy**2) / 2) / (2 * np.pi)
    assert abs(result.f - maxwellian).max() < 1e-6
    assert result.cooling_rate == pytest.approx(0.375)


def test_bds_cools_with_the_shape_of_ihs():
    ihs, bds = (kn.steady(model(0.4, 2), kn.Cooling()) for model in (kn.IHS, kn.BDS))
    assert ihs.a2 > 0.1
    np.testing.assert_allclose(bds.moment_ratio, ihs.moment_ratio, rtol=2e-5)


def test_a_rate_sets_the_steady_temperature():
    result = kn.steady(kn.BGK(0.8, 2), kn.Shear(rate=2), accuracy="quick")
    assert result.temperature == pytest.approx(
        theory.steady_shear_temperature(0.8, rate=2, dim=2), rel=1e-5
    )
    heated = kn.steady(kn.BGK(0.8, 2), kn.WhiteNoise(rate=8 * 0.18))
    assert heated.temperature == pytest.approx(4)


def test_a_nearly_elastic_gas_has_the_navier_stokes_viscosity():
    assert kn.steady(kn.IHS(0.9999), kn.Shear()).viscosity == pytest.approx(1.016034, rel=3e-4)


def test_the_attributes_repeat_a_run_bit_for_bit():
    first = kn.steady(
        kn.EHS(((0.9, 0.8), (0.8, 0.7)), 2, masses=(2, 1)), kn.Shear(), accuracy="quick"
    )
    names = ("points", "extent", "stretch", "stencil", "directions", "residual", "backend")
    again = kn.steady(*problem_of(first), threads=2, **{n: first.attrs[n] for n in names})
    np.testing.assert_array_equal(again.f, first.f)


def test_another_process_and_the_fft_path_give_the_same_numbers():
    call = "kn.steady(kn.IHS(0.9), kn.Shear(), accuracy='quick', backend='fftw')"
    code = f"import kinetic as kn; print(float({call}.a3).hex())"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    here = float(eval(call).a3)
    assert here == float.fromhex(other.stdout)
    assert here == pytest.approx(
        float(kn.steady(kn.IHS(0.9), kn.Shear(), accuracy="quick").a3), abs=1e-11
    )


def test_a_solve_that_does_not_converge_raises():
    with pytest.raises(kn.ConvergenceError, match="max_iterations"):
        kn.steady(kn.IHS(0.7, 2), kn.Shear(), max_iterations=3)


@pytest.mark.parametrize(
    "gas, flow, options, words",
    [
        (kn.IHS(1), kn.Shear(), {}, "no steady state"),
        (kn.IHS, kn.Shear(), {}, "must be a model"),
        (kn.IHS(0.7), "shear", {}, "must be an object"),
        (kn.IHS(0.7), kn.Bath(), {}, "needs tracers"),
        (kn.Brownian(0.7, masses=(9, 1)), kn.Shear(), {}, "isotropic bath"),
        (kn.IHS(0.7), kn.Shear(), {"acuracy": "fine"}, "did you mean 'accuracy'"),
        (kn.IHS(0.7), kn.Shear(), {"stretch": 2}, "uniform grid"),
        (kn.IHS(0.7), kn.Shear(), {"stencil": 7}, "even"),
        (kn.IHS(0.7), kn.Shear(), {"step_tolerance": 1e-3}, "does not apply"),
        (kn.BGK(0.7), kn.Shear(), {"directions": 64}, "does not apply"),
        (kn.IHS(0.7), kn.Shear(), {"points": 2000}, "estimated .* GB"),
    ],
)
def test_a_bad_request_is_refused(gas, flow, options, words):
    with pytest.raises(kn.InputError, match=words):
        kn.steady(gas, flow, **options)

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import kinetic as kn
from kinetic import theory


@pytest.fixture(scope="module")
def sheared():
    return kn.steady(kn.BGK(0.7, dim=2), kn.Shear())


@pytest.fixture(scope="module")
def maxwellian():
    return kn.steady(kn.BGK(0.9), kn.Cooling(), accuracy="quick")


@pytest.fixture(scope="module")
def mixture():
    gas = kn.IHS(0.8, dim=2, masses=(4, 1))
    return kn.evolve(gas, kn.Shear(0.5), [0, 1], accuracy="quick")


def test_values_between_stretched_nodes_match_the_exact_solution(sheared):
    vx, vy = np.random.default_rng(1).uniform(-3.5, 3.5, (2, 600))
    exact = theory.shear_distribution(vx, vy, alpha=0.7)
    np.testing.assert_allclose(kn.evaluate(sheared, vx, vy), exact, rtol=5e-3)


def test_components_keep_their_order_in_3d(maxwellian):
    def gaussian(x, y, z):
        return np.exp(-((x - 0.5) ** 2) / 2 - y**2 / 3 - (z + 0.3) ** 2 + x * z / 4)

    result = maxwellian.assign(f=gaussian(maxwellian.vx, maxwellian.vy, maxwellian.vz))
    x, y, z = (xr.DataArray([-1.3, 0.2, 2.0], dims=name) for name in "abc")
    found = kn.evaluate(result.transpose("vz", "vx", ...), x, y, z)
    xr.testing.assert_allclose(found, gaussian(x, y, z).transpose(*found.dims), rtol=1e-4)


def test_a_jump_does_not_blow_up(mixture):
    one = mixture.isel(time=0, species=0)
    disk = one.assign(f=1.0 * (one.vx**2 + one.vy**2 < 4))
    with pytest.warns(kn.AccuracyWarning, match="over 5% off"):
        values = kn.evaluate(disk, np.linspace(0, 4, 200), 0.1)
    assert values.min() > -0.2 and values.max() < 1.4


def test_untrusted_velocities_warn(sheared):
    with pytest.warns(kn.AccuracyWarning, match="may be noise"):
        assert kn.evaluate(sheared, 1000, 0).isnull()
    with pytest.warns(kn.AccuracyWarning, match="cusp"):
        kn.evaluate(sheared.assign(f=2 * sheared.f, cusp_exponent=0.5), 0, 0)


def test_maxwellian_marginals_and_speeds(maxwellian):
    marginal = kn.marginal(maxwellian, "z")
    np.testing.assert_allclose(marginal, stats.norm.pdf(marginal.vz), atol=1e-5)
    speeds = [0.5, 1.0, 2.5, 4.0]
    found = kn.speed_distribution(maxwellian, speeds)
    np.testing.assert_allclose(found, stats.maxwell.pdf(speeds), rtol=1e-3)
    assert kn.speed_distribution(maxwellian, 30).isnull()


def test_sheared_speeds_have_the_exact_fourth_moment(sheared):
    density = kn.speed_distribution(sheared)
    fourth = (density * density.speed**4).integrate("speed")
    assert fourth == pytest.approx(theory.shear_fourth_moment(0.7, dim=2), rel=1e-4)


def test_time_and_species_lead(mixture):
    marginal = kn.marginal(mixture, "y")
    assert marginal.dims == ("time", "species", "vy")
    variance = (marginal * marginal.vy**2 * marginal.dvy).sum("vy")
    np.testing.assert_allclose(variance, mixture.species_pressure.sel(i="y", j="y"), rtol=1e-9)
    speeds = kn.speed_distribution(mixture, [1.0, 2.0])
    assert speeds.dims == ("time", "species", "speed")
    np.testing.assert_allclose(speeds[0, 1], stats.rayleigh.pdf([1, 2]), rtol=1e-5)
    at_node = kn.evaluate(mixture, float(mixture.vx[20]), float(mixture.vy[23]))
    np.testing.assert_allclose(at_node, mixture.f[..., 20, 23], rtol=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda r: kn.marginal(r, "z"),
        lambda r: kn.marginal(r, "xx"),
        lambda r: kn.marginal(r.f),
        lambda r: kn.marginal(r.sel(vx=slice(0, 3))),
        lambda r: kn.marginal(r.drop_vars("f")),
        lambda r: kn.speed_distribution(r, [-1]),
        lambda r: kn.evaluate(r, 0, 0, 0),
        lambda r: kn.evaluate(r, [0, 1], [0, 1, 2]),
        lambda r: kn.evaluate(r, np.nan, 0),
    ],
)
def test_bad_input(sheared, call):
    with pytest.raises(kn.InputError):
        call(sheared)


def test_a_ring_has_a_distribution_of_speeds():
    def ring(speed):
        return np.exp(-((speed - 1) ** 2) / 0.08)

    start = kn.evolve(kn.IHS(0.8, 2), kn.Cooling(), [0], initial=lambda x, y: ring(np.hypot(x, y)))
    # The start is rescaled to T = 1. Before, the mean square speed is 1 + 3·0.04.
    scale, speeds = np.sqrt(1.12 / 2), np.array([1.1, 1.35, 1.6])
    exact = scale**2 * speeds * ring(scale * speeds) / np.sqrt(0.08 * np.pi)
    np.testing.assert_allclose(kn.speed_distribution(start, speeds)[0], exact, rtol=5e-3)


def test_a_marginal_between_the_nodes_is_the_integral_of_the_exact_f(sheared):
    vy, vx = np.array([0.0, 0.03, -1.7]), np.linspace(-20, 20, 1601)
    exact = np.trapezoid(theory.shear_distribution(vx, vy[:, None], alpha=0.7), vx)
    np.testing.assert_allclose(kn.marginal(sheared, "y", vy), exact, rtol=1e-5)
    at_nodes = kn.marginal(sheared, "y")
    assert (at_nodes * at_nodes.dvy).sum() == pytest.approx(1, abs=1e-12)


def test_a_rough_transient_warns_where_it_is_wrong():
    rough = kn.evolve(kn.EHS(0.5, 2), kn.Shear(1), [3], accuracy="quick")
    with pytest.warns(kn.AccuracyWarning, match="too coarse"):
        kn.evaluate(rough, 0, 0)
    assert kn.speed_distribution(rough, 1.5) > 0
    assert "over 5% off" in kn.plot.contours(rough, Figure().add_subplot()).texts[0].get_text()

"""A user's particles beside a result."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import kinetic as kn

RNG = np.random.default_rng(0)
HEAVY = RNG.gamma(9, 0.2, (3000, 2)) + np.array([0.3, 0])
LIGHT = RNG.normal(1.8, [1.2, 0.8], (9000, 2))
MIXED = kn.Particles(np.vstack([HEAVY, LIGHT]), np.repeat([1, 2], [3000, 9000]))


@pytest.fixture(scope="module")
def mixture():
    gas = kn.BGK(0.8, 2, masses=[8, 2], fractions=[0.25, 0.75])
    return kn.evolve(gas, kn.Cooling(), [0], MIXED)


def test_a_run_begins_with_the_moments_of_its_sample(mixture):
    table = kn.compare(mixture, particles=MIXED).loc[0].dropna(subset="sample")
    assert {"pressure_xy", "heat_flux_x", "species_temperature_1", "a3_2"} <= set(table.index)
    np.testing.assert_allclose(table["sample"], table["computed"], atol=1e-5)
    heavy = kn.compare(mixture.sel(species=1), particles=HEAVY).loc[0].dropna(subset="sample")
    np.testing.assert_allclose(heavy["sample"], table["sample"][heavy.index])


@pytest.fixture(scope="module")
def equilibrium():
    return kn.steady(kn.BGK(1, 2), kn.Cooling())


def test_sampling_errors_are_those_of_a_gaussian(equilibrium):
    v = RNG.standard_normal((40_000, 2))
    table = kn.compare(equilibrium, particles=v[np.argsort(v[:, 0])])
    # In 2D, P_xy and a₂ both have the variance 1/N.
    np.testing.assert_allclose(table.sample_error[["pressure_xy", "a2"]], 1 / 200, rtol=0.25)
    assert "sample" not in kn.compare(equilibrium)


@pytest.mark.parametrize("panel", [kn.plot.marginals, kn.plot.speeds])
def test_histograms_scatter_about_the_curve_by_their_error_bars(panel, equilibrium):
    ax = panel(equilibrium, Figure().add_subplot(), particles=RNG.normal(5, 0.1, (20_000, 2)))
    points, _, (bars,) = ax.containers[0]
    v, density = points.get_data()
    errors = np.ptp(np.array(bars.get_segments())[:, :, 1], axis=1) / 2
    exact = np.exp(-v * v / 2) * (v if panel is kn.plot.speeds else (2 * np.pi) ** -0.5)
    assert 0.6 < np.sqrt(np.mean(((density - exact) / errors)[abs(v) < 3] ** 2)) < 1.4
    assert [text.get_text() for text in ax.get_legend().get_texts()].count("particles") == 1


def test_each_species_gets_its_histogram(mixture):
    assert len(kn.plot.speeds(mixture, Figure().add_subplot(), particles=MIXED).containers) == 2
    for data in (MIXED, LIGHT):
        ax = kn.plot.marginals(mixture, Figure().add_subplot(), species=2, particles=data)
        assert len(ax.containers) == 2
    with pytest.raises(kn.InputError, match="does not tell the 2 species apart"):
        kn.plot.speeds(mixture, Figure().add_subplot(), particles=LIGHT)

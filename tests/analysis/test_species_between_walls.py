"""Mixtures between walls as a user meets them, against exact states and the laws of mechanics."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure

import kinetic as kn

SPECIES = {"species": [1, 2, 3]}
MASSES = xr.DataArray([2.0, 4.0, 1.0], SPECIES)
SHARES = xr.DataArray([1.0, 0.25, 0.75], SPECIES)
"""The first species is a tracer, which is normalised as if its fraction were 1."""
COLUMN = 2 * np.sqrt(np.pi) * 0.5

KINDS = {"diameter": [3e-3, 2e-3], "mass": [3e-5, 1e-5], "number": [8, 24]}
SHAKER = {"area": 0.2, "amplitude": 4e-4, "frequency": 250, "waveform": "sawtooth", "dim": 2}
DIAMETERS, GRAIN_MASSES, NUMBERS = map(np.array, KINDS.values())
G = 9.81


@pytest.fixture(scope="module")
def atmosphere():
    """Elastic disks on a thermal floor: each species is a Maxwellian with its own barometric law."""
    gas = kn.BGK(1, 2, masses=MASSES.values, fractions=[0, 0.25, 0.75])
    return kn.steady(gas, kn.Bed(0.5, "thermal"), accuracy="quick")


@pytest.fixture(scope="module")
def free():
    """Without collisions, each species is two half Maxwellians about the velocities of the walls."""
    gas = kn.BGK(1, 2, masses=[3, 1], diameters=[2, 1], fractions=[0.4, 0.6])
    return kn.steady(gas, kn.Channel(1e-7, wall_velocities=(0.5, 1.5)))


@pytest.fixture(scope="module")
def shaken():
    return kn.steady(kn.BGK(0.9, 2), kn.experiment(**KINDS, **SHAKER), accuracy="quick")


def maxwellian(v, masses=MASSES):
    return np.exp(-masses * v**2 / 2) * np.sqrt(masses / (2 * np.pi))


def barometric(y):
    return COLUMN * SHARES * MASSES * np.exp(-MASSES * y)


def assert_close(found, exact, rtol=3e-3):
    np.testing.assert_allclose(found, exact.transpose(*found.dims), rtol)


def test_each_species_has_its_own_maxwellian_at_any_height(atmosphere, tmp_path):
    kn.save(atmosphere, tmp_path / "bed.nc")
    bed = kn.load(tmp_path / "bed.nc").transpose().isel(vy=slice(None, None, -1))
    y = xr.DataArray([0, 0.37], dims="y")
    exact = barometric(y) * maxwellian(0.3) * maxwellian(-0.6)
    assert_close(kn.evaluate(bed, 0.3, -0.6, y=y), exact)
    alone = bed.sel(species=2, drop=True)
    assert_close(kn.evaluate(alone, 0.3, -0.6, y=y), exact.sel(species=2))
    assert_close(kn.marginal(bed, "y", [0.7], y="all").squeeze(), maxwellian(0.7))
    np.testing.assert_allclose(kn.moment(bed, (0, 4), y=0.2), 3, rtol=3e-3)


def test_a_marginal_at_the_nodes_brings_the_velocities_of_each_species(atmosphere):
    every = kn.marginal(atmosphere, "x", y=0.2)
    assert_close((every * every.dvx).sum("node_x"), barometric(0.2))
    assert_close((every * every.vx**2 * every.dvx).sum("node_x"), barometric(0.2) / MASSES)
    one = kn.marginal(atmosphere.sel(species=2), "x", y=0.2)
    np.testing.assert_allclose([one, one.vx], [every.sel(species=2), every.vx.sel(species=2)])
    assert one.vx.units == "sqrt(T(0)/m)" != atmosphere.vx.units


def test_the_theory_of_a_bed_knows_the_mass_of_each_species(atmosphere):
    rows = kn.compare(atmosphere)
    assert {"species_centre_of_mass_1", "wall_pressure_lower"} <= {*rows.index.levels[-1]}
    np.testing.assert_allclose(rows.computed, rows.theory, rtol=3e-3, atol=1e-9)


def test_a_species_is_flagged_above_its_own_trusted_height(atmosphere, tmp_path):
    low, _, high = sorted(atmosphere.species_trusted_height.values)
    with pytest.warns(kn.AccuracyWarning, match="species 2 is too rare"):
        kn.moment(atmosphere, 2, y=1.2 * low)
    kn.moment(atmosphere.sel(species=3), 2, y=0.7 * high)
    kn.to_csv(atmosphere, tmp_path / "bed.csv")
    lines = (tmp_path / "bed.csv").read_text().splitlines()[1:]
    flagged = ["species_temperature_2" in line for line in lines]
    np.testing.assert_array_equal(flagged, atmosphere.y > low)
    ax = kn.plot.profiles(atmosphere, "a2", Figure().add_subplot())
    tops = [line.get_ydata().max() for line in ax.lines]
    assert (tops <= atmosphere.species_trusted_height).all() and tops[2] > 2 * low


def test_nodes_that_have_lost_their_unit_are_refused(atmosphere):
    for name in ("thermal_speed", "frame_velocity"):
        with pytest.raises(kn.InputError, match=name):
            kn.evaluate(atmosphere.drop_vars(name).sel(species=2, drop=True), 0, 0.5, y=0)
        with pytest.raises(kn.InputError, match=name):
            kn.to_si(atmosphere.drop_vars(name), mass=1, diameter=1e-3, temperature=1, gravity=1)


def test_a_heavy_species_that_never_reaches_the_lid(tmp_path):
    gas = kn.BGK(1, 2, masses=[12, 1], fractions=[0, 1])
    box = kn.steady(gas, kn.Channel(2, gravity=1), accuracy="quick")
    with pytest.warns(kn.AccuracyWarning, match="species 1 is too rare"):
        np.testing.assert_allclose(kn.moment(box, (0, 2), y=1), [np.nan, 1], rtol=3e-3)
    kn.moment(box.sel(species=2), 2, y=1)
    kn.plot.save_figure(box.drop_vars("f"), tmp_path / "box.svg")
    assert "species 1, tracer" in (tmp_path / "box.svg").read_text()


def test_velocities_are_those_of_the_laboratory(free):
    masses, shares = (xr.DataArray(one, dims="species") for one in ([3, 1], [0.4, 0.6]))
    exact = shares * maxwellian(0.9 - 0.5, masses) * maxwellian(0.4, masses)
    assert_close(kn.evaluate(free, 0.9, 0.4, y=5e-8), exact)

    si = kn.to_si(free, mass=1e-6, diameter=1e-3, density=1e3, temperature=4e-6)
    grains = si.f * si.dvx * si.dvy
    density = grains.sum(["node_x", "node_y"])
    assert_close(density, 1e3 * shares * xr.ones_like(density))
    np.testing.assert_allclose((grains * si.vx).sum(["node_x", "node_y"]) / density, 2, rtol=1e-3)
    normal = 1e-6 * masses * (grains * si.vy**2).sum(["node_x", "node_y"])
    assert_close(si.species_pressure.sel(i="y", j="y"), normal)
    np.testing.assert_allclose(si.thermal_speed, 2 * free.thermal_speed)
    np.testing.assert_allclose(si.packing_fraction, 1e-3 * np.pi / 4 * (0.4 * 4 + 0.6), rtol=1e-3)


def test_an_experiment_with_two_kinds_of_grain_obeys_mechanics(shaken):
    si = kn.to_si(shaken)
    np.testing.assert_allclose((si.species_density * si.dy).sum("y"), NUMBERS / 0.2, rtol=1e-5)
    weight = G * NUMBERS @ GRAIN_MASSES / 0.2
    assert float(si.wall_pressure[0]) == pytest.approx(weight, rel=1e-2)
    # The virial theorem.
    vertical = (si.species_pressure.sel(i="y", j="y") * si.dy).sum()
    potential = G * NUMBERS * GRAIN_MASSES @ si.species_centre_of_mass.values / 0.2
    assert float(vertical) == pytest.approx(potential, rel=1e-2)
    covered = float((si.packing_fraction * si.dy).sum()) * 0.2
    assert covered == pytest.approx(NUMBERS @ DIAMETERS**2 * np.pi / 4, rel=1e-5)
    np.testing.assert_allclose(shaken.peak_packing_fraction, si.packing_fraction.max(), rtol=0.03)
    assert "packing_fraction" not in kn.to_si(shaken.sel(species=1))


def test_the_figures_of_two_kinds_are_those_of_elementary_kinetic_theory(shaken):
    floor = kn.to_si(shaken).isel(y=0)
    variance = floor.species_temperature.values / GRAIN_MASSES
    relative_speeds = np.sqrt(np.pi / 2 * np.add.outer(variance, variance))
    rates = np.add.outer(DIAMETERS, DIAMETERS) * relative_speeds @ floor.species_density.values
    paths = np.sqrt(np.pi / 2 * variance) / rates
    assert float(shaken.period_over_free_time) == pytest.approx(rates.max() / 250, rel=0.05)
    assert float(shaken.amplitude_over_free_path) == pytest.approx(4e-4 / paths.min(), rel=0.05)


def test_a_gas_with_other_grains_than_the_experiment_is_refused():
    cell = kn.experiment(**KINDS, **SHAKER)
    one_kind = kn.experiment(diameter=2e-3, mass=1e-5, number=30, **SHAKER)
    for gas, flow, words in [
        (kn.BGK(0.9, 2, **cell.grains | {"masses": [1, 3]}), cell, "masses are"),
        (kn.BGK(0.9, 2, **cell.grains), one_kind, "one kind of grain"),
        (kn.ES(0.9, 2), cell, "no mixtures"),
    ]:
        with pytest.raises(kn.InputError, match=words):
            kn.steady(gas, flow)
        with pytest.raises(kn.InputError, match=words):
            kn.sweep(kn.steady, gas, flow)


def test_a_sweep_overrides_the_grains_of_an_experiment(tmp_path):
    ratios = {"size_ratio": [1], "mass_ratio": [1], "mole_fraction": [0]}
    cell = kn.experiment(**KINDS, **SHAKER)
    table = kn.sweep(kn.steady, "bgk", cell, alpha=0.9, dim=2, accuracy="quick", **ratios)
    # A tracer that is like the other grains moves as they do.
    heights = kn.to_si(table).species_centre_of_mass
    np.testing.assert_allclose(heights, float(heights.mean()), rtol=1e-2)
    rows = kn.compare(table).xs("wall_pressure_lower", level="quantity")
    np.testing.assert_allclose(rows.computed, rows.theory, rtol=1e-2)
    assert list(kn.full_result(table, mole_fraction=0).fractions) == [0, 1]
    kn.plot.save_figure(table, tmp_path / "table.svg")


def test_the_figure_shows_each_species_in_the_reference_temperature(shaken):
    density, temperature, *_ = kn.plot(shaken).figure.axes
    assert [text.get_text() for text in density.get_legend().texts] == ["species 1", "species 2"]
    drawn = temperature.lines[0].get_xdata()
    own = shaken.species_temperature.sel(species=1) * shaken.temperature
    np.testing.assert_allclose(drawn, own[: len(drawn)])
    pyplot.close(density.figure)

"""Starts that are easy to misread: each gives the right moments, a warning or an error."""

import numpy as np
import pytest
import xarray as xr

import kinetic as kn
from kinetic.initial import read_start

GAS, MIXTURE = kn.BGK(1, 2), kn.BGK(0.7, 2, masses=[4, 1])
NODES = np.linspace(-12, 12, 121)
FILL = 9.969209968386869e36


def start(initial, gas=GAS, **options):
    return kn.evolve(gas, kn.Cooling(), [0], initial, **options).isel(time=0)


def gaussian(x=NODES, y=NODES, variances=(1.5, 0.5), **attrs):
    """With the default variances, a₂ = 0.125."""
    values = np.exp(-(x[:, None] ** 2) / (2 * variances[0]) - y**2 / (2 * variances[1]))
    return xr.DataArray(values, {"vx": ("vx", x, attrs), "vy": ("vy", y, attrs)}, name="f")


def temperatures(initial):
    gas = MIXTURE.composition
    return gas.masses * read_start(initial, gas, False).variance


@pytest.mark.parametrize(("height", "place"), [(4000, 5), (4000, 4.97), (40, 3.3)])
def test_a_peak_that_the_samples_graze_warns(height, place):
    def f(x, y):
        return 0.9 * np.exp(-(x * x + y * y) / 2) + height * np.exp(
            -((x - place) ** 2 + y * y) / 5e-5
        )

    with pytest.warns(kn.AccuracyWarning, match="do not converge"):
        start(f)


def test_a_thin_direction_keeps_its_positive_pressure():
    with pytest.warns(kn.AccuracyWarning):
        state = start(
            lambda x, y, z: np.exp(-(x * x + y * y + 1e4 * z * z) / 2), kn.BGK(1), points=24
        )
    assert float(state.pressure.sel(i="z", j="z")) == pytest.approx(3e-4 / 2.0001, rel=1e-3)


def test_moments_that_the_grid_does_not_keep_never_pass():
    halo = gaussian(variances=(0.1, 0.1)) + 2e-5 * gaussian(variances=(9, 9))
    with pytest.warns(kn.AccuracyWarning, match="does not keep the moments.*extent"):
        start(halo, extent=8)


@pytest.fixture(scope="module")
def cooling():
    return kn.steady(MIXTURE, kn.Cooling())


SPECIES = {
    "whole": lambda s: s,
    "listed": lambda s: [s.sel(species=1), s.sel(species=2)],
    "slices": lambda s: [s.sel(species=[1]), s.sel(species=[2])],
    "reordered": lambda s: s.sel(species=[2, 1], i=["y", "x"]),
    "SI": lambda s: kn.to_si(s, mass=1e-6, diameter=1e-3, density=1e3, temperature=1e-9),
}


@pytest.mark.parametrize("form", SPECIES)
def test_species_keep_their_temperatures(form, cooling):
    expected = cooling.species_temperature.values
    assert abs(expected[0] - 1) > 0.1
    np.testing.assert_allclose(temperatures(SPECIES[form](cooling)), expected, rtol=1e-6)


def test_species_that_lost_their_temperatures_or_their_order(cooling):
    with pytest.warns(kn.AccuracyWarning, match="lost thermal_speed"):
        start(cooling.f, MIXTURE)
    with pytest.raises(kn.InputError, match="order and their labels"):
        temperatures([cooling.sel(species=2), cooling.sel(species=1)])


@pytest.mark.parametrize("gas", [kn.BGK(0.8, 2), MIXTURE])
def test_a_run_in_si_units_is_the_same_start(gas):
    moving = [kn.Maxwellian(2, (0.3, 0.1)), None][: len(gas.composition)]
    run = kn.evolve(gas, kn.Shear(0.5), [0, 0.3], moving, accuracy="quick")
    si = kn.to_si(run, mass=5e-26, diameter=3e-10, density=1e14, temperature_kelvin=300)
    plain, converted = (read_start(one, gas.composition, False) for one in (run, si))
    np.testing.assert_allclose(converted.covariance, plain.covariance, atol=1e-9)
    np.testing.assert_allclose(converted.velocity, plain.velocity, atol=1e-9)


@pytest.mark.parametrize(
    ("unit", "size"),
    [("m s-1", 1), ("m/s", 1), ("cm s^-1", 100), ("mm/s", 1e3), ("km.s**-1", 1e-3)],
)
def test_physical_units_are_common_to_the_species(unit, size):
    heavy = gaussian(size * NODES, size * NODES, [size**2 / 4] * 2, units=unit)
    light = gaussian(variances=(1, 1), units="m s-1")
    np.testing.assert_allclose(temperatures([heavy, light]), 1, rtol=1e-9)


def test_units_that_cannot_be_compared():
    with pytest.raises(kn.InputError, match="physical units and others do not"):
        temperatures([gaussian(units="m/s"), gaussian()])
    with pytest.warns(kn.AccuracyWarning, match="'sigma/tau' of initial is unknown"):
        start([gaussian(units="sigma/tau")] * 2, MIXTURE)


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_an_unwritten_record_is_refused(kind):
    records = xr.concat([gaussian(), FILL + 0 * gaussian()], "time").astype(kind)
    with pytest.raises(kn.InputError, match="never written"):
        start(records)


def test_masked_cells_are_empty(tmp_path):
    grid, f = kn.Grid(2, 64, 8.0), gaussian()
    x, y = grid.mesh
    values = np.exp(-x * x / 3 - y * y)
    spoiled = np.ma.masked_greater(np.where(values < 1e-9, 7, values), 2)
    f.where(f > 1e-9).to_netcdf(
        tmp_path / "f.nc", engine="scipy", encoding={"f": {"_FillValue": 5.0}}
    )

    def function(x, y):
        return np.ma.masked_where(x * x + y * y > 100, np.exp(-x * x / 3 - y * y) + (abs(x) > 10))

    for initial in ((spoiled, grid), tmp_path / "f.nc", function):
        assert float(start(initial).a2) == pytest.approx(0.125, abs=1e-4)


@pytest.mark.parametrize("form", ["coordinates", "variables", "bounds", "counts"])
def test_a_histogram_on_logarithmic_bins_is_the_sum_over_its_bins(form):
    side = np.geomspace(0.02, 9, 15)
    edges = np.concatenate([-side[::-1], side])
    x, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    f = gaussian(x, x)
    masses = f * np.outer(widths, widths)
    squares = f.vx**2 + f.vy**2
    a2 = masses.sum() * (masses * squares**2).sum() / (masses * squares).sum() ** 2 / 2 - 1
    data = f.assign_coords(dvx=("vx", widths), dvy=("vy", widths))
    if form == "variables":
        data = data.reset_coords()
    elif form == "counts":
        data = data.copy(data=masses).rename("counts")
    elif form == "bounds":
        data = f.to_dataset()
        for name in ("vx", "vy"):
            data[f"{name}_bnds"] = ((name, "side"), np.column_stack([edges[:-1], edges[1:]]))
            data[name].attrs["bounds"] = f"{name}_bnds"
    assert float(start(data).a2) == pytest.approx(float(a2), abs=1e-6)


def test_logarithmic_nodes_without_widths_are_right_or_warn():
    def table(count):
        side = np.geomspace(0.02, 9, count)
        return gaussian(*[np.concatenate([-side[::-1], side])] * 2)

    assert float(start(table(40)).a2) == pytest.approx(0.125, abs=1e-4)
    with pytest.warns(kn.AccuracyWarning, match="too few to fix its moments"):
        start(table(12))


def test_widths_from_before_a_selection_are_ignored():
    f = gaussian().assign_coords(dvx=("vx", [0.2] * 121), dvy=("vy", [0.2] * 121))
    thinned = f.isel(vx=[*range(60), *range(60, 121, 2)])
    assert float(start(thinned).a2) == pytest.approx(0.125, abs=1e-4)


@pytest.mark.parametrize("zero", [-1e-5, 7e-6])
def test_packed_integers_whose_zero_is_off(zero, tmp_path):
    step = 1 / 32000
    packing = {"dtype": "int16", "scale_factor": step, "add_offset": zero, "_FillValue": -32768}
    gaussian().to_netcdf(tmp_path / "f.nc", engine="h5netcdf", encoding={"f": packing})
    raw = xr.load_dataset(tmp_path / "f.nc", engine="h5netcdf", mask_and_scale=False)
    for initial in (tmp_path / "f.nc", raw):
        assert float(start(initial).a2) == pytest.approx(0.125, abs=2e-3)


@pytest.mark.parametrize(
    ("floor", "words"),
    [(1e-5, "background"), (-1e-5, "background"), (-2e-5 * np.sin(NODES) ** 2, "Negative values")],
)
def test_an_offset_in_the_tail_warns(floor, words):
    with pytest.warns(kn.AccuracyWarning, match=words):
        start(gaussian() + floor)

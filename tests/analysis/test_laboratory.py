"""Beds, boxes and experiments as a user meets them, against balances that hold in any units."""

import shutil

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import kinetic as kn
from kinetic.analysis.profiles import profile_at
from kinetic.results.problem import problem_of

GAS = kn.BGK(0.9, 2)
MASS, DIAMETER, NUMBER, LENGTH, G = 1e-5, 2e-3, 50, 0.2, 9.81
CELL = {"diameter": DIAMETER, "mass": MASS, "number": NUMBER, "area": LENGTH, "dim": 2}
SHAKER = {"amplitude": 5e-4, "frequency": 200, "waveform": "sawtooth"}
U = 2 * 5e-4 * 200
WEIGHT = NUMBER * MASS * G / LENGTH


def solve(flow):
    return kn.steady(GAS, flow, accuracy="quick")


@pytest.fixture(scope="module")
def bed():
    return solve(kn.experiment(**CELL, **SHAKER))


def test_an_experiment_in_si_units_obeys_mechanics_after_a_file(bed, tmp_path):
    kn.save(bed, tmp_path / "bed.nc")
    si = kn.to_si(kn.load(tmp_path / "bed.nc"))
    assert float((si.density * si.dy).sum()) == pytest.approx(NUMBER / LENGTH, rel=1e-6)
    assert float(si.wall_pressure[0]) == pytest.approx(WEIGHT, rel=3e-3)
    assert float(si.wall_power[0]) == pytest.approx(U * WEIGHT, rel=3e-3)
    virial = si.normal_temperature.weighted(si.density * si.dy).mean()
    assert float(virial) == pytest.approx(MASS * G * float(si.centre_of_mass), rel=3e-3)
    covered = float((si.packing_fraction * si.dy).sum()) * LENGTH
    assert covered == pytest.approx(NUMBER * np.pi * DIAMETER**2 / 4, rel=1e-6)
    assert si.attrs["si_gravity"] == pytest.approx(G)
    with pytest.raises(kn.InputError, match="knows its scales"):
        kn.to_si(bed, mass=1)


def test_the_figures_are_those_of_elementary_kinetic_theory(bed):
    si = kn.to_si(bed)
    path = 1 / (2 * np.sqrt(2) * float(si.wall_density[0]) * DIAMETER)
    speed = np.sqrt(np.pi * float(si.wall_gas_temperature[0]) / (2 * MASS))
    assert float(bed.amplitude_over_free_path) == pytest.approx(5e-4 / path)
    assert float(bed.period_over_free_time) == pytest.approx(speed / path / 200)
    np.testing.assert_allclose(bed.peak_packing_fraction, si.packing_fraction.max(), rtol=0.02)


def test_an_experiment_beyond_the_model_warns_with_its_figures():
    with pytest.warns(kn.AccuracyWarning, match="not dilute.*amplitude.*period.*weak") as caught:
        slow = solve(kn.experiment(**CELL, amplitude=2e-3, frequency=5))
    assert f"{float(slow.period_over_free_time):.2g} times" in str(caught[0].message)
    assert f"{2e-3 * (10 * np.pi) ** 2 / G:.2g} g" in str(caught[0].message)
    with pytest.warns(kn.AccuracyWarning, match="not dilute"):
        kn.to_si(slow)


def test_joined_experiments_with_the_same_reduced_values_keep_their_own_scales(bed):
    heavy = solve(kn.experiment(**CELL | {"mass": 2 * MASS}, **SHAKER))
    joined = xr.concat([bed, heavy], "run")
    si = kn.to_si(joined.isel(run=1))
    assert float(si.wall_pressure[0]) == pytest.approx(2 * WEIGHT, rel=3e-3)
    for unclear in (joined, joined.drop_vars("provenance")):
        with pytest.raises(kn.InputError, match="provenance"):
            kn.to_si(unclear)


def test_a_box_keeps_its_size_and_its_weight():
    flow = kn.experiment(**CELL, **SHAKER | {"amplitude": (5e-4, 0)}, height=0.1, gravity=1.6)
    si = kn.to_si(solve(flow))
    assert float(si.dy.sum()) == pytest.approx(0.1)
    assert float(-si.wall_pressure.diff("wall")[0]) == pytest.approx(WEIGHT * 1.6 / G, rel=1e-2)
    np.testing.assert_allclose(si.attrs["si_vibration"], [U, 0])
    np.testing.assert_allclose(si.wall_power, [U * si.wall_pressure[0], 0], 3e-3, 1e-8)


def test_a_plain_bed_and_a_force_take_explicit_scales(bed):
    plain = solve(kn.Bed(0.5, "sawtooth"))
    grains = {"mass": MASS, "diameter": DIAMETER, "temperature": MASS * U**2}
    xr.testing.assert_allclose(kn.to_si(plain, **grains, gravity=G).y, kn.to_si(bed).y)
    with pytest.raises(kn.InputError, match="gravity"):
        kn.to_si(plain, **grains)
    pipe = kn.to_si(solve(kn.Channel(2, force=0.1)), **grains, density=1e3)
    pull = MASS * 1e3 * pipe.attrs["si_width"] * pipe.attrs["si_force"]
    assert float(pipe.wall_stress.diff("wall")[0]) == pytest.approx(pull, rel=3e-3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gravity": 0}, "need a lid"),
        ({"diameter": 2}, "SI units"),
        ({"mass": [1e-5, 2e-5]}, "the number of each"),
        ({"mass": [1e-5, 2e-5], "number": [1, 2, 3]}, "one value for each kind"),
        ({"number": [0, 0]}, "no grains"),
        ({"amplitude": (1e-3, 0)}, "only a floor"),
        ({"height": 1e-4}, "fill the box"),
        ({"height": 0.1, "amplitude": 0}, "Nothing shakes"),
        ({"dim": 3}, "give both the same"),
    ],
)
def test_an_impossible_experiment_is_refused(change, words):
    with pytest.raises(kn.InputError, match=words):
        solve(kn.experiment(**CELL | SHAKER | change))


def test_the_distribution_of_all_grains(bed):
    vertical = kn.marginal(bed, "y", y="all")
    assert float((vertical * bed.dvy).sum()) == pytest.approx(1, abs=1e-6)
    height = float(bed.centre_of_mass)  # ⟨v_y²⟩ = g⟨y⟩.
    assert float((vertical * bed.vy**2 * bed.dvy).sum()) == pytest.approx(height, rel=3e-3)
    reduced = height / float(bed.mean_temperature)
    assert float(kn.moment(bed, (0, 2), y="all")) == pytest.approx(reduced, rel=3e-3)
    node = bed.sel(vx=2, vy=-2, method="nearest")
    share = float((node.f * bed.dy).sum()) / (2 * np.sqrt(np.pi) * 0.5)
    assert float(kn.evaluate(bed, node.vx.item(), node.vy.item(), y="all")) == pytest.approx(share)


def test_the_top_of_a_bed_is_flagged_and_is_no_wall(bed):
    top = float(bed.y_edges[-1])
    with pytest.warns(kn.AccuracyWarning, match="trusted_height"):
        kn.marginal(bed, y=1.1 * float(bed.trusted_height))
    with pytest.raises(kn.InputError, match="top of the bed"):
        kn.marginal(bed, y=2 * top)
    assert profile_at(bed, "density", top) != 0
    assert profile_at(bed, "density", 0) == bed.wall_density[0]
    flags = kn.compare(bed).xs("cooling_rate", level="quantity").converged
    np.testing.assert_array_equal(flags, bed.y <= bed.trusted_height)
    with pytest.raises(kn.InputError, match="steady for a Channel or a Bed"):
        kn.evolve(GAS, kn.Bed(1), [1])


def test_a_sweep_of_beds_approaches_the_limit_of_weak_inelasticity():
    floors = {"floor": ["sine", "sawtooth"], "wall_restitution": [1], "accuracy": "quick"}
    table = kn.sweep(kn.steady, "bgk", kn.Bed(2), alpha=0.995, dim=2, **floors)
    rows = kn.compare(table).xs("mean_temperature", level="quantity")
    np.testing.assert_allclose(rows.computed, rows.theory, rtol=0.05)
    assert len(rows) == 2 and "wall_restitution" in table.dims
    with pytest.raises(kn.InputError, match="does not record floor"):
        kn.compare(table.sel(floor="sawtooth", drop=True))


def test_the_accommodation_follows_the_vibration_along_a_sweep(tmp_path):
    options = {"vibration": [(0, 0), (1, 0)], "accuracy": "quick", "store": tmp_path / "points"}
    table = kn.sweep(kn.steady, GAS, kn.Channel(2), **options).squeeze()
    flows = [problem_of(table.isel(vibration=k))[1] for k in range(2)]
    assert [flow.accommodation for flow in flows] == [(1, 1), (0, 1)]
    shutil.rmtree(tmp_path / "points")
    assert list(kn.full_result(table, vibration=(1, 0)).accommodation) == [0, 1]


def test_a_sweep_of_an_experiment_keeps_its_scales():
    flow = kn.experiment(**CELL, **SHAKER)
    table = kn.sweep(kn.steady, GAS, flow, layers=[0.6], accuracy="quick").squeeze()
    pressure = kn.to_si(table).wall_pressure.sel(wall="lower")
    assert float(pressure) == pytest.approx(WEIGHT * 0.6 / 0.5, rel=3e-3)


def test_a_bed_is_drawn_with_its_height_upward(bed, tmp_path):
    solid, faint = kn.plot.profiles(bed, "density", Figure().add_subplot()).lines
    count = int((bed.y <= bed.trusted_height).sum())
    np.testing.assert_array_equal(solid.get_ydata(), [0, *bed.y.values[:count]])
    assert faint.get_ydata()[-1] > bed.trusted_height and faint.get_alpha() < 1
    kn.plot.save_figure(bed, tmp_path / "bed.svg")
    text = (tmp_path / "bed.svg").read_text()
    assert all(words in text for words in ("sawtooth floor", "all particles", "mU^2"))

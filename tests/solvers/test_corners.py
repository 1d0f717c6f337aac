"""Where two features meet, and where f has a scale that the first grid was not chosen for."""

from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

import kinetic as kn
from kinetic import theory
from kinetic.numerics.steppers import integrated
from kinetic.radial import tails
from kinetic.values.shapes import Interpolated, Table


def sticky(u):
    return u**2 / (u**2 + 0.25)


def stepped(u):
    return np.where(u < 1, 1, 0.5)


def barrier(u):
    return np.sqrt(np.maximum(0, 1 - (0.5 / u) ** 2))


def maxwellian_cooling(law, temperature, dim):
    """Eq. (2.13), with 1 − α² averaged over impacts."""
    spread = np.sqrt(2 * temperature)
    edges = np.geomspace(1e-4, 12, 30) * spread

    def lost(u):
        return (1 - law(u) ** 2) * u**3 * np.exp(-((u / spread) ** 2) / 2) / (2 * spread**4)

    total = sum(quad(lost, *pair, epsrel=1e-9)[0] for pair in pairwise(edges))
    return total * theory.cooling_rate(0.0, dim=dim)


@pytest.mark.parametrize(
    ("law", "dim", "flow", "temperature"),
    [(sticky, 3, kn.WhiteNoise(), 100), (barrier, 2, kn.Shear(), 1e6)],
)
def test_a_law_that_acts_within_one_cell(law, dim, flow, temperature):
    found = kn.steady(kn.IHS(law, dim), flow, temperature=temperature)
    assert found.cooling_rate == pytest.approx(maxwellian_cooling(law, temperature, dim), rel=5e-5)


def test_a_jump_in_the_law_leaves_the_kurtosis_converged():
    usual, fine = (
        kn.steady(kn.IHS(stepped), kn.WhiteNoise(), temperature=0.1, points=p).a2
        for p in (None, 96)
    )
    assert abs(usual - fine) < 2e-5 and usual == pytest.approx(-0.0316, abs=1e-4)


def test_a_law_that_acts_only_in_the_tail_is_refined_and_warns():
    with pytest.warns(kn.AccuracyWarning, match="may miss the promised accuracy"):
        found = kn.steady(kn.IHS(stepped, 2), kn.WhiteNoise(), temperature=0.02)
    assert found.points > 80 and found.cooling_rate == pytest.approx(1.865e-5, rel=1e-3)


def test_rounding_in_a_law_makes_no_further_state():
    assert kn.steady(kn.IHS(barrier, 2), kn.WhiteNoise(0.1)).steady_states == 1


def test_a_cusp_in_one_species_leaves_the_noise_of_another():
    found = kn.steady(kn.EHS(0.7, 2, masses=[4, 1]), kn.Suspension([1, 0], 1), tails=1e-10)
    values = kn.evaluate(found, [0.02, 1, 3], 0).sel(species=1)
    np.testing.assert_allclose(values, [0.1597, 0.0966, 1.78e-3], rtol=3e-3)
    assert found.values_defect.max() < 1e-4


def test_a_weak_noise_only_rounds_a_cusp():
    found = kn.steady(kn.EHS(0.6, 2, masses=[10, 1]), kn.Suspension([1, 1e-4], 2))
    assert kn.evaluate(found, 0, 0).sel(species=2) == pytest.approx(
        1.135, rel=0.01
    )  # With `tails`.


def test_values_that_lack_their_mass_warn(monkeypatch):
    def too_high(*arguments):
        return [Interpolated(Table(s.log_f.axes, s.log_f.values + 0.1)) for s in right(*arguments)]

    right = tails.stored_shapes
    monkeypatch.setattr(tails, "stored_shapes", too_high)
    with pytest.warns(kn.AccuracyWarning, match="miss 0.11 of its mass"):
        assert kn.steady(kn.IHS(0.7, 2), kn.Cooling(), tails=1e-6).findings == "values"


def test_equal_frictions_keep_the_drift_of_a_mixture():
    gas, first = kn.BGK(0.9, 2, masses=[1, 1]), kn.Suspension([0, 3], 1)
    start = [lambda x, y, u=u: np.exp(-((x - u) ** 2 + y**2) / 2) for u in (2, -2)]
    leg, ends = kn.evolve(gas, first, 0.5, start, accuracy="quick"), []
    for friction in (0.01, [0.01, 0.01000001]):
        between = kn.evolve(gas, kn.Suspension(friction, 1), 0.6, after=leg, accuracy="quick")
        ends.append(kn.evolve(gas, first, 2, after=between, accuracy="quick").temperature.item())
    np.testing.assert_allclose(ends, 0.9149, rtol=1e-3)


def test_a_sweep_keeps_the_table_of_each_law():
    table = kn.sweep(
        kn.steady, "ihs", kn.WhiteNoise(), alpha=[sticky, barrier], dim=2, temperature=9
    )
    assert kn.compare(table).empty and kn.plot(table).axes


def test_joined_files_keep_their_provenance(tmp_path):
    for name, alpha in (("a", 0.5), ("b", 2 / 3)):
        kn.save(kn.steady(kn.BGK(alpha, 2), kn.Cooling(), points=32, extent=9), tmp_path / name)
    short, long = sorted(
        (kn.load(tmp_path / n) for n in "ab"), key=lambda r: len(r.provenance.item())
    )
    options = {"data_vars": "all", "coords": "different", "compat": "equals"}
    xr.concat([short, long], "run", **options).to_netcdf(tmp_path / "c", engine="h5netcdf")
    assert kn.compare(kn.load(tmp_path / "c").isel(run=1)).equals(kn.compare(long))
    with pytest.raises(kn.InputError, match="was cut"):
        kn.compare(long.assign_coords(provenance=("record", [long.provenance.item()[:-5]])))


def test_the_box_of_a_transient_grows_until_it_holds_f():
    gas, flow = kn.IHS(0.95, 2, packing_fraction=0.5), kn.Shear(1.5)
    found = kn.evolve(gas, flow, 0.1)
    with pytest.warns(kn.AccuracyWarning, match="edge"):
        cramped = kn.evolve(gas, flow, 0.1, points=32, extent=6)
    assert found.moment_converged.all() and found.edge_weight < cramped.edge_weight <= 1


def test_an_integration_that_stops_short_is_an_error():
    with pytest.raises(kn.ConvergenceError, match="beyond 1"):
        integrated(lambda _, y: y**2, (0, 2), [1.0])


def test_the_beams_of_fast_walls_are_resolved():
    """The group `walls` of the validation has harder cases, with values from Monte Carlo."""
    gas, flow = kn.IHS(0.7, 2), kn.Channel(0.3, wall_velocities=(-5, 5))
    checked, unchecked = (kn.steady(gas, flow, points=count) for count in (None, 32))
    assert (
        checked.directions[0] > 18
        and abs(checked.wall_density / unchecked.wall_density - 1).max() > 1e-3
    )


def test_a_cusp_between_walls_warns():
    found = kn.steady(kn.ES(0.6, 2), kn.Channel(3), accuracy="quick")
    assert kn.evaluate(found, 0.7, 0, y=0) > 0 and kn.marginal(found, "x", [0.7], y=0) > 0
    with pytest.warns(kn.AccuracyWarning, match="cusp"):
        kn.evaluate(found, 0, 0, y=0)


def test_a_bed_on_a_mirror_takes_the_temperature_of_the_lid():
    found = kn.steady(kn.BGK(1, 2), kn.Channel(3, accommodation=(0, 1), gravity=4))
    np.testing.assert_allclose(found.temperature, 1, rtol=3e-4)


def test_a_corner_on_an_edge_of_the_table_keeps_the_cooling_rate():
    gas = kn.IHS(lambda u: np.minimum(1, u**-0.25), 2)
    options = {"temperature": 0.05, "accuracy": "quick"}
    plain, deep = (kn.steady(gas, kn.WhiteNoise(), tails=t, **options) for t in (None, 1e-3))
    assert not gas.alpha.smooth and deep.cooling_rate == plain.cooling_rate > 0
    assert deep.required_heating_rate == plain.required_heating_rate

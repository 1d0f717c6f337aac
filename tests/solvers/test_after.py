import numpy as np
import pytest
import xarray as xr

import kinetic as kn
from kinetic import theory
from kinetic.flows import Suspension
from kinetic.velocity.conservation import remap
from kinetic.velocity.moments import gaussian, grid_monomials

GAS, FLOW = kn.BGK(0.7, 2), kn.Shear(1)
DRIFTING = [kn.Maxwellian(2, [0.5, 0.2]), kn.Maxwellian()]


@pytest.fixture(scope="module")
def earlier():
    return kn.evolve(GAS, FLOW, [0.2, 0.5])


@pytest.mark.parametrize(
    "gas, flow, initial",
    [
        (GAS, FLOW, None),
        (kn.IHS(0.7, 2), FLOW, None),
        (kn.BGK(0.8, 2, masses=[4, 1]), Suspension([0.1, 1]), DRIFTING),
    ],
)
def test_a_continued_run_matches_the_uninterrupted_one(gas, flow, initial, tmp_path):
    kn.save(kn.evolve(gas, flow, [0.4], initial), tmp_path / "first.nc")
    continued = kn.evolve(gas, flow, [0.4, 1], after=tmp_path / "first.nc")
    whole = kn.evolve(gas, flow, [0.4, 1], initial)
    for name in {"temperature", "pressure", "a2", "heat_flux", "species_velocity"} & set(whole):
        xr.testing.assert_allclose(continued[name], whole[name], rtol=0, atol=3e-5)


def test_another_gas_and_flow_go_on_in_the_units_of_the_first(earlier):
    result = kn.evolve(kn.EMM(0.9, 2), kn.Cooling(), [0.5, 2], after=earlier.isel(time=0))
    start = earlier.isel(time=0)
    elapsed = (result.time.values - 0.2) * start.temperature.item() ** 0.5
    beta = kn.EMM(0.9, 2).rate_factors.item()
    exact = theory.transient_shear(
        elapsed, 0.9, rate=0, dim=2, beta=beta, initial=start.pressure.values
    )
    np.testing.assert_allclose(result.temperature, start.temperature.item() * exact[0], rtol=3e-5)
    np.testing.assert_allclose(result.pressure, exact[1], atol=3e-5)


def test_the_order_of_a_selection_does_not_matter(earlier):
    shuffled = earlier.isel(time=[1, 0], vx=slice(None, None, -1)).transpose("vy", ...)
    runs = [kn.evolve(GAS, FLOW, 0.6, after=one) for one in (earlier, shuffled)]
    xr.testing.assert_equal(runs[0].pressure, runs[1].pressure)


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda run: {"times": [0.3]}, "same clock"),
        (lambda run: {"initial": run}, "not both"),
        (lambda run: {"gas": kn.BGK(0.7)}, "2 dimensions"),
        (lambda run: {"after": run.f}, "whole result"),
        (lambda run: {"after": kn.steady(GAS, kn.Cooling())}, "result of evolve"),
        (lambda run: {"after": run.isel(time=0, drop=True)}, "lost its time"),
        (lambda run: {"after": run.drop_vars("temperature")}, "lost its temperature"),
        (lambda run: {"after": run.isel(vx=slice(4, None))}, "all its species"),
        (lambda run: {"after": run.assign(f=2 * run.f)}, "was changed"),
    ],
)
def test_what_cannot_be_continued_is_refused(earlier, change, words):
    with pytest.raises(kn.InputError, match=words):
        kn.evolve(**{"gas": GAS, "flow": FLOW, "times": [1], "after": earlier} | change(earlier))


def test_another_grid_keeps_the_moments_of_ripples():
    old, new = kn.Grid(2, 40, 12.0, 2.0), kn.Grid(2, 36, 8.0)
    f = gaussian(old) * np.random.default_rng(0).random((1, *old.shape))
    before, after = grid_monomials(old, f, 6), grid_monomials(new, remap(f, old, new), 6)
    kept = np.add.outer(range(7), range(7)) <= 6
    np.testing.assert_allclose(after[0, kept], before[0, kept], atol=1e-10)


def test_what_a_smaller_box_cuts_off_its_corners_leaves_the_peak_alone():
    old, new = kn.Grid(3, 40, 11.0), kn.Grid(3, 32, 8.0)
    moved = remap(gaussian(old)[None] + 1e-12, old, new)
    np.testing.assert_allclose(moved[0], gaussian(new), atol=1e-4)

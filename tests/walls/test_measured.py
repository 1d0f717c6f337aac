"""The errors that a run between walls measures for itself, against second methods."""

import numpy as np
import pytest

import kinetic as kn
from kinetic.collision.operator import Method
from kinetic.numerics.panels import Panels
from kinetic.numerics.skeleton import Skeleton
from kinetic.results.accuracy import Promise, promised
from kinetic.velocity.resolution import LEVELS
from kinetic.walls.boundary import Slab
from kinetic.walls.bulk import NearEquilibrium
from kinetic.walls.mesh_error import MeshError, adapted
from kinetic.walls.newton import Newton
from kinetic.walls.norm import ErrorNorm, Goal, reduced_records
from kinetic.walls.probe import fit_surrogate
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.streaming import Streaming
from validation.groups.channel_study import loads

GAS = kn.BGK(1.0, 2)
BGK = fit_surrogate(GAS, Method((8, 1), 12), 1.0)
GOAL = Goal(Promise(3e-4, 1e-3, 1e-2), GAS.composition, kn.Channel(3))
SLAB = Slab.of(kn.Channel(3, (2, 1), (-0.5, 0.5)), 2)


def solved(y, speeds):
    streaming, ones = Streaming(SLAB, y, speeds.mirrored()), np.ones(len(y))
    start = NearEquilibrium(streaming.vy, 2, 0 * ones, 1.5 * ones).equilibrium(ones)
    state = GasState([ReducedState(streaming, start, 2)])
    for _ in range(5):
        state = state.plus(Newton(BGK, state).change(BGK(state), state.missing))
    return state


@pytest.fixture(scope="module")
def exact():
    half = 1.5 - np.array([1.5, 0.8, 0.2, 0.04, 6e-3, 1e-3, 1e-4, 0])
    return solved(
        Panels(half, 5).mirrored(), Panels(np.array([0, 3e-3, 0.03, 0.3, 2, 4, 7, 10]), 6)
    )


def true_size(state, exact):
    record = reduced_records(GOAL.gas, state)
    truth = reduced_records(GOAL.gas, exact, state.y)
    return max(ErrorNorm(GOAL, record, state).shares(record, truth).values())


@pytest.mark.parametrize(
    ("y", "speeds"),
    [
        ([0, 1, 1.5], [0, 0.02, 0.2, 1, 3, 6, 9]),
        ([0, 0.8, 1.3, 1.47, 1.495, 1.5], [0, 1.5, 3, 6, 9]),
        ([0, 0.8, 1.3, 1.47, 1.495, 1.5], [0, 0.02, 0.2, 1, 3, 5]),
    ],
    ids=["thick at the walls", "wide at v_y = 0", "short in v_y"],
)
def test_the_error_of_a_mesh_is_found_and_removed(y, speeds, exact):
    state = solved(Panels(np.array(y), 4).mirrored(), Panels(np.array(speeds, float), 5))
    error = MeshError(BGK, state, GOAL)
    assert 1 < true_size(state, exact) < error.size < 2 * true_size(state, exact)
    better = adapted(error, 0.7, lambda *_: None).state
    assert true_size(solved(better.y, better.streamings[0].vy.upper_half()), exact) < 0.7


def test_a_skeleton_gives_a_quadratic_function_of_all_its_inputs():
    inputs = np.cos(np.outer(np.linspace(0, 1, 40), np.arange(4)))
    linear = inputs @ inputs.T
    skeleton = Skeleton.of(1 + linear + linear**2, np.full(40, 1e-4))
    values = inputs[:, 1] * inputs[:, 3] - inputs[:, 2]
    assert len(skeleton.chosen) < 10
    np.testing.assert_allclose(skeleton.spread(values[skeleton.chosen]), values, 0, 2e-4)


def test_the_gas_at_a_floor_that_mostly_mirrors():
    """The value is from a mesh with far thinner elements at that wall."""
    result = kn.steady(kn.ES(0.8, 2), kn.Channel(4.7, (1.4, 1), (0, 0), (0.2, 1), 0.12))
    assert float(result.wall_gas_temperature[0]) == pytest.approx(0.28372, rel=3e-4)


def test_a_jump_that_returns_to_the_lid_warns_and_shows_in_the_solved_f():
    flow = kn.Channel(0.5, (2, 1), (0, 4), (0.9, 0.4), 15)
    with pytest.warns(kn.AccuracyWarning, match="comes to rest near the lid"):
        result = kn.steady(kn.IHS(0.99, 2), flow, progress=False)
    assert float(result.negativity) > 0.05 > float(-result.f.min() / result.f.max())


def test_beams_keep_the_promise_against_one_fine_grid_for_all_nodes():
    gas, flow = kn.IHS(0.8, 2), kn.Channel(0.2, wall_velocities=(-2.5, 2.5))
    direct = kn.steady(gas, flow, points=80, extent=7, directions=48, residual=1e-4)
    assert max(loads(kn.steady(gas, flow), direct).values()) < 1


def test_the_whole_grid_grows_where_a_core_cannot_make_up_for_it(monkeypatch):
    gas, flow = kn.IHS(0.7, 2), kn.Channel(1, (1, 10))
    roomy = kn.steady(gas, flow)
    # So few points cramp this gas as the usual limit does a violent flow in 3D.
    monkeypatch.setitem(LEVELS["standard"].most_points, 2, 24)
    with pytest.warns(kn.AccuracyWarning, match="collisions may be too coarse"):
        cramped = kn.steady(gas, flow)
    assert max(loads(cramped, roomy).values()) < 1


def test_a_core_adds_no_error_of_its_own_under_a_hot_tail(monkeypatch):
    monkeypatch.setitem(LEVELS["standard"].most_points, 2, 64)
    result = kn.steady(kn.EHS(0.8, 2), kn.Channel(11, (12, 1), (-2, 2), (0.66, 1)))
    # Whole grids of 320² and 400² points, without a core, agree on this value.
    assert float(result.wall_energy_flux[0]) == pytest.approx(3.0629, rel=4e-4)


def test_the_bound_on_a_wall_flux_is_relative_with_a_floor():
    result = kn.steady(kn.BGK(1.0, 2), kn.Channel(2, (1.01, 1)))
    flux, pressure = abs(result.wall_energy_flux).max(), result.wall_pressure.max()
    np.testing.assert_allclose(promised(result, "wall_energy_flux"), float(3e-4 * flux))
    np.testing.assert_allclose(promised(result, "wall_stress"), float(3e-7 * pressure))
    assert abs(result.wall_stress).max() < 3e-7 * pressure

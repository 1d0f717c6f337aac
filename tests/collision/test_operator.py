import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinetic as kn
from kinetic.collision.operator import LineOperator, Method, Pair
from kinetic.velocity.moments import Moments, gaussian
from kinetic.velocity.symmetry import NONE, PLANAR, Symmetry
from validation.reference import bkw
from validation.reference import gaussian as exact

GRID = kn.Grid(2, 64, 10.0)
TILTED = np.array([[1.4, -0.45], [-0.45, 0.6]])


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def blobs(seed, turn=0.0):
    """A random mixture of Gaussians, of any density, rotated by `turn`."""
    random, f = np.random.default_rng(seed), 0
    for _ in range(3):
        axes = rotation(turn + random.uniform(0, np.pi))
        covariance = axes @ np.diag(random.uniform(0.5, 1.1, 2)) @ axes.T
        mean = rotation(turn) @ random.uniform(-1, 1, 2)
        f = f + random.uniform(0.2, 1) * gaussian(GRID, covariance, mean)
    return f


models = st.sampled_from([kn.IHS, kn.EHS, kn.IMM, kn.EMM, kn.BGK, kn.ES])
seeds, alphas = st.integers(0, 10**6), st.floats(0, 1)


@given(models, alphas, seeds)
def test_mass_and_momentum_are_conserved_and_energy_falls_as_it_should(model, alpha, seed):
    f = blobs(seed)
    before, change = (
        Moments.of(GRID, f),
        Moments.of(GRID, kn.CollisionOperator(model(alpha, 2), GRID)(f)),
    )
    assert abs(change.mass) < 1e-9
    assert np.abs(change.first).max() < 1e-8
    temperature = np.trace(before.covariance) / 2
    cooling = -np.trace(change.second) / (2 * before.mass**2 * temperature**1.5)
    # Eq. (2.13) is exact for all but IHS, where it is an estimate.
    assert cooling == pytest.approx((1 - alpha**2) / 2, rel=0.06 * (model is kn.IHS), abs=1e-7)


@given(models, alphas, seeds, st.floats(0, 2 * np.pi))
def test_rotating_f_rotates_its_collision_term(model, alpha, seed, turn):
    operator, matrix = kn.CollisionOperator(model(alpha, 2), GRID), rotation(turn)
    plain, turned = operator(blobs(seed)), operator(blobs(seed, turn))
    stress = matrix @ Moments.of(GRID, plain).second @ matrix.T
    np.testing.assert_allclose(Moments.of(GRID, turned).second, stress, atol=1e-6)
    assert GRID.integrate(turned**2) == pytest.approx(GRID.integrate(plain**2), rel=1e-3)
    np.testing.assert_allclose(operator(np.rot90(blobs(seed))), np.rot90(plain), atol=1e-12)


@pytest.mark.parametrize("alpha", [0.0, 0.6])
def test_the_term_of_a_gaussian_converges_to_the_exact_one(alpha):
    errors = []
    for points in (40, 60):
        grid = kn.Grid(2, points, 8.0)
        term = kn.CollisionOperator(kn.IHS(alpha, 2), grid, directions=32)(gaussian(grid, TILTED))
        truth = exact.collision_term(grid.axes, TILTED, alpha, tolerance=1e-8)
        errors.append(np.abs(term - truth).sum() / np.abs(truth).sum())
    assert np.log(errors[0] / errors[1]) / np.log(1.5) > 7
    assert errors[1] < 1e-4


@pytest.mark.parametrize("backend", ["compiled", "fftw"])
def test_the_stress_rate_of_a_gaussian_in_any_orientation(backend):
    grid = kn.Grid(3, 32, 7.0)
    pressure = np.array([[1.3, -0.3, 0.25], [-0.3, 0.8, 0.2], [0.25, 0.2, 0.9]])
    term = kn.CollisionOperator(kn.IHS(0.4), grid, backend=backend)(gaussian(grid, pressure))
    np.testing.assert_allclose(
        Moments.of(grid, term).second, exact.stress_rate(pressure, 0.4), atol=5e-6
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_maxwell_particles_follow_the_bkw_solution(dim):
    grid = kn.Grid(dim, 40, 7.0)
    term = kn.CollisionOperator(kn.IMM(1, dim), grid)(bkw.distribution(grid.axes, 1.0))
    truth = bkw.time_derivative(grid.axes, 1.0)
    assert np.abs(term - truth).max() < 2e-3 * np.abs(truth).max()


def test_threads_and_backends_do_not_change_the_result():
    grid = kn.Grid(3, 14, 5.0)
    f = np.random.default_rng(0).random(grid.shape) * gaussian(grid)
    one, two, fft = (
        kn.CollisionOperator(kn.IHS(0.7), grid, stencil=12, **options)(f)
        for options in ({}, {"threads": 2}, {"threads": 2, "backend": "fftw"})
    )
    np.testing.assert_array_equal(one, two)
    np.testing.assert_allclose(fft, one, atol=1e-15)


@pytest.mark.parametrize("inversion, mirror", [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("elevations", [4, 5])
def test_a_symmetry_saves_work_and_changes_nothing(inversion, mirror, elevations):
    grid, symmetry = kn.Grid(3, 12, 4.0), Symmetry(inversion, mirror)
    storage, method = symmetry.storage(grid), Method((6, elevations), 12)
    f = storage.unpack(storage.pack(np.random.default_rng(0).random((2, *grid.shape))))
    pairs = [Pair(0, 1, 0.01, 0.4, ratio=1.7), Pair(1, 1, 0.01, 0.8, gap=0.5)]
    full, fast = (LineOperator(grid, method, s)(f, pairs, np.ones(2)) for s in (NONE, symmetry))
    for name in ("change", "approach", "work", "approach_squared", "virial"):
        np.testing.assert_allclose(getattr(fast, name), getattr(full, name), rtol=1e-10, atol=1e-8)


def test_a_wild_state_leaves_no_trace_in_the_next():
    grid, pairs = kn.Grid(3, 14, 4.0), [Pair(0, 0, 1.0, 0.8)]
    lines, f = LineOperator(grid, Method((4, 4), 8), PLANAR), gaussian(grid)[None]
    first, _, again = (lines(g, pairs, np.ones(1)).change for g in (f, np.nan * f, f))
    np.testing.assert_array_equal(again, first)


@pytest.mark.parametrize("count", [1, 2, 5, 6, 16])
def test_images_in_a_plane_make_up_the_even_rule(count):
    lines = LineOperator(kn.Grid(2, 12, 4.0), Method((count, 1), 8), NONE)
    x, y = lines.vectors[lines.weights > 0].T
    expected = np.pi * (np.arange(count) + 0.5) / count
    np.testing.assert_allclose(np.sort(np.arctan2(y, x) % np.pi), expected)
    np.testing.assert_allclose(lines.weights[lines.weights > 0], np.pi / count)


def test_unlike_species_conserve_their_total_momentum_and_energy():
    masses, fractions = np.array([9.0, 1.0]), np.array([0.3, 0.7])
    gas = kn.IHS(1, 2, masses=masses, diameters=(2, 1), fractions=fractions)
    change = Moments.of(GRID, kn.CollisionOperator(gas, GRID)(np.stack([blobs(1), blobs(2)])))
    momenta = (fractions * np.sqrt(masses))[:, None] * change.first
    assert np.abs(momenta).min() > 1e-3
    assert np.abs(momenta.sum(0)).max() < 1e-7
    assert abs(fractions @ np.trace(change.second, axis1=1, axis2=2)) < 1e-6


@pytest.mark.parametrize(
    "f, words",
    [
        (np.ones((8, 8)), "shape"),
        (np.full(GRID.shape, np.nan), "NaN"),
        (-gaussian(GRID), "positive"),
    ],
)
def test_a_bad_distribution_is_refused(f, words):
    with pytest.raises(kn.InputError, match=words):
        kn.CollisionOperator(kn.BGK(0.7, 2), GRID)(f)

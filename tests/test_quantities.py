"""A quantity with a unit is converted or refused, and never stripped of it."""

import numpy as np
import pytest

import kinetic as kn

SIZES = {"": ("", 1), "%": ("", 0.01), "mm": ("m", 1e-3), "m/s": ("m/s", 1), "cm/s": ("m/s", 0.01)}
V = np.random.default_rng(0).normal(size=(50, 2))


class Quantity(np.ndarray):
    """Like those of unyt and quantities, it is an array whose unit `float` and NumPy drop."""

    def __new__(cls, values, units):
        quantity = np.asarray(values, float).view(cls)
        quantity.units = units
        return quantity

    def to(self, units):
        base, size = SIZES[self.units]
        if base != units:
            raise TypeError("These units do not match.")
        return Quantity(size * np.asarray(self), units)


@pytest.fixture(params=["stand-in", "unyt", "pint", "quantities", "astropy.units"])
def quantity(request):
    if request.param == "stand-in":
        return Quantity
    library = pytest.importorskip(request.param)
    return library.unyt_array if request.param == "unyt" else library.Quantity


@pytest.mark.parametrize(
    "call",
    [
        lambda q: kn.IHS(0.8, diameters=[q(2.0, "mm"), 1]),
        lambda q: kn.IHS(0.8, masses=q(np.array([2.0, 1.0]), "mm")),
        lambda q: kn.Channel(q(5.0, "mm")),
        lambda q: kn.Maxwellian(velocity=q(np.ones(2), "cm/s")),
        lambda q: kn.evolve(kn.BGK(0.9, 2), kn.Cooling(), q(np.arange(2.0), "mm")),
        lambda q: kn.Particles(q(V, "mm")),
    ],
)
def test_a_dimension_that_does_not_fit_is_refused(call, quantity):
    with pytest.raises(kn.InputError, match="has the unit"):
        call(quantity)


def test_to_si_says_that_it_takes_plain_numbers(quantity):
    state = kn.steady(kn.BGK(0.8, 2), kn.Cooling(), accuracy="quick")
    with pytest.raises(kn.InputError, match=r"diameter has the unit.*SI units"):
        kn.to_si(state, mass=1e-6, diameter=quantity(2.0, "mm"), density=1e3, temperature=1e-9)


def test_a_pure_number_is_converted(quantity):
    assert kn.IHS(quantity(80.0, "%")).alpha == pytest.approx(0.8)


def test_velocities_of_particles_are_converted(quantity):
    columns = {"vx": quantity(100 * V[:, 0], "cm/s"), "vy": quantity(V[:, 1], "m/s")}
    rows = [[quantity(100 * vx, "cm/s"), quantity(vy, "m/s")] for vx, vy in V]
    for source in (quantity(100 * V, "cm/s"), columns | {"x": quantity(V[:, 0], "mm")}, rows):
        np.testing.assert_allclose(kn.Particles(source).velocities, V)

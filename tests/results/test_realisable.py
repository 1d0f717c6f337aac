import numpy as np
import pytest
import xarray as xr

from kinetic.results.observables import implausible


def result(pressure=((1.5, -0.5), (-0.5, 0.5)), ratios=(1, 1, 1), shear_rate=0.5):
    variables = {
        "pressure": (("i", "j"), np.array(pressure)),
        "moment_ratio": ("degree", np.array(ratios)),
        "shear_rate": shear_rate,
        "viscosity": 1.0,
    }
    return xr.Dataset(variables, attrs={"dim": 2})


def test_a_ring_and_a_needle_are_the_limits_of_what_is_possible():
    assert implausible(result(pressure=[[1, 1], [1, 1]], ratios=[1, 1 / 2, 1 / 6])) == []


@pytest.mark.parametrize(
    "change, words",
    [
        ({"pressure": [[2.01, 0], [0, -0.01]]}, "negative normal stress"),
        ({"pressure": [[1, 1.01], [1.01, 1]]}, "negative normal stress"),
        ({"ratios": [1, 0.49, 1]}, "moments of the speed"),
        ({"ratios": [1, 2, 2.6]}, "moments of the speed"),
        ({"shear_rate": 1e-14}, "rounding"),
    ],
)
def test_what_no_gas_can_do_is_named(change, words):
    ((_, message),) = implausible(result(**change))
    assert words in message

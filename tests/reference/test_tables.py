"""The tables against balance equations and the paper's estimates."""

import numpy as np
import pytest
from scipy.optimize import brentq

from validation.reference import tables
from validation.reference.monte_carlo.parameters import checked

RECORDS = tables.load()


def test_every_record_is_found_by_its_parameters() -> None:
    for record in RECORDS:
        assert tables.find(**checked(record["params"])) == record
    assert "Pcxy" in tables.find(d=3, model="ihs", state="shear", alpha=0.9, phi=0.2)["values"]
    with pytest.raises(KeyError, match="no Monte Carlo record"):
        tables.find(d=3, model="ihs", state="shear")


@pytest.mark.parametrize("table", tables.TABLES)
def test_the_program_takes_the_parameters_of_every_table(table: str) -> None:
    for record in tables.load(table):
        assert tables.find(table, **checked(record["params"])) == record


def test_steady_shear_heats_as_fast_as_it_cools() -> None:
    sheared = [record for record in RECORDS if record["params"]["state"] == "shear"]
    assert sheared
    for record in sheared:
        values = record["values"]
        stress = values["Pxy"] + values.get("Pcxy", 0)
        heating = -2 / record["params"]["d"] * values["a_star"] * stress  # Eq. (1.8)
        assert heating == pytest.approx(values["zeta"], rel=1e-3), record["params"]


def gaussian_rates(params: dict, ratio: float) -> tuple[np.ndarray, float]:
    """A multiple of each species' cooling rate that is equal in a steady state, and ζ₀/ν₀."""
    d, alpha, x = params["d"], params["alpha"], np.array([params["x1"], 1 - params["x1"]])
    m, size = np.array([params["mass_ratio"], 1]), np.array([params["size_ratio"], 1])
    t = np.array([ratio, 1]) / (x @ [ratio, 1])
    rates, zeta = np.zeros(2), 0.0
    for i, j in np.ndindex(2, 2):
        nu = x[j] * (m[j] / (m[i] + m[j])) ** 2 * ((size[i] + size[j]) / 2) ** (d - 1)
        nu *= np.sqrt(2 * t[i] / m[i]) * (1 + m[i] * t[j] / (m[j] * t[i])) ** 1.5  # Eq. (A21)
        exchange = m[i] * (t[j] - t[i]) / (m[j] * t[i] + m[i] * t[j])
        rates[i] += nu * (exchange - (1 - alpha) / 2)  # Eq. (A20)
        zeta += (d + 2) / (4 * d) * x[i] * t[i] * nu * (1 - alpha**2)  # Eq. (A22)
    return rates * t / m if params["state"] == "noise" else rates, zeta


def test_isotropic_mixtures_are_near_the_gaussian_approximation() -> None:
    mixtures = [r for r in RECORDS if "x1" in r["params"] and r["params"]["state"] != "shear"]
    assert mixtures
    for record in mixtures:
        params, values = record["params"], record["values"]
        ratio = brentq(lambda x, p=params: np.subtract(*gaussian_rates(p, x)[0]), 0.01, 200)
        # The approximation neglects a₂, which reaches 0.05 here.
        assert values["T1_over_T2"] == pytest.approx(ratio, rel=2e-2), params
        assert values["zeta"] == pytest.approx(gaussian_rates(params, ratio)[1], rel=1e-2), params

import pytest

import kinetic as kn
from kinetic.results.accuracy import promised, uncertainty
from kinetic.results.variables import DIAGNOSTICS


def test_a_healthy_result_is_silent_and_labelled():
    result = kn.steady(kn.IHS(0.8, 2), kn.Shear())
    elsewhere = {"momentum_balance", "energy_balance", "collision_edge_weight", "coarseness"}
    elsewhere |= {"trusted_height", "species_trusted_height", "peak_packing_fraction"}
    elsewhere |= {"amplitude_over_free_path", "period_over_free_time"}
    assert (
        DIAGNOSTICS.keys() - elsewhere - {"steady_states"} <= result.keys()
        and "warnings" not in result.attrs
    )
    assert result.mass_defect < 1e-8 and result.negativity < 1e-6 and result.moment_converged.all()
    assert 6 < result.trusted_speed < result.attrs["extent"]
    assert all({"long_name", "units"} <= v.attrs.keys() for v in result.variables.values())


@pytest.mark.parametrize(
    "options, words",
    [({"extent": 4.5}, "raise extent"), ({"points": 16, "extent": 9}, "raise points")],
)
def test_a_bad_grid_warns_once_at_the_callers_line(options, words):
    with pytest.warns(kn.AccuracyWarning, match=words) as caught:
        result = kn.steady(kn.IHS(0.7, 2), kn.Shear(), **options)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert words in result.attrs["warnings"]


def test_a_diverging_moment_is_flagged():
    with pytest.warns(kn.AccuracyWarning, match="algebraic"):
        result = kn.steady(kn.IMM(0.1, 2), kn.Cooling())
    assert result.moment_converged.sel(degree=6) == 0


def test_the_code_of_a_finding_widens_the_bounds_and_its_text_does_not():
    with pytest.warns(kn.AccuracyWarning):
        coarse = kn.steady(kn.IHS(0.7, 2), kn.Shear(), points=16, extent=7)
    assert "edge" in coarse.attrs["findings"].split()

    def widening(**attributes):
        result = coarse.copy()
        result.attrs = {n: v for n, v in (coarse.attrs | attributes).items() if v is not None}
        return float(uncertainty(result, "shear_rate") / promised(result, "shear_rate"))

    assert widening(warnings="Other words.") == pytest.approx(30)
    assert widening(findings="infinite", warnings="Do not raise anything.") == 1
    assert widening(findings=None) == pytest.approx(30)  # A file from before there were codes.

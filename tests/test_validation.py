"""The quick subset of the validation suite, and the suite's own ability to fail."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pytest

import kinetic as kn
from kinetic import theory
from validation import exact, report
from validation.__main__ import main
from validation.cases import Case, Check
from validation.runner import GROUPS, group, run_case

QUICK = [case for name in GROUPS for case in group(name).cases() if case.quick]


@pytest.mark.parametrize("case", QUICK, ids=lambda case: case.name)
def test_quick_case_meets_its_tolerances(case: Case, tmp_path: Path) -> None:
    assert run_case(case, tmp_path).misses == []


def too_large() -> Iterator[Check]:
    yield Check("error", 2e-3, 1e-3)


def too_small() -> Iterator[Check]:
    yield Check("order", 2.0, 4.0, at_least=True)


def not_a_number() -> Iterator[Check]:
    yield Check("error", np.nan, 1e-3)


def warns() -> Iterator[Check]:
    warnings.warn("rough", kn.AccuracyWarning, stacklevel=1)
    yield Check("error", 0.0, 1e-3)


def raises() -> Iterator[Check]:
    raise kn.ConvergenceError("stuck")


def compares_nothing() -> Iterator[Check]:
    yield from ()


@pytest.mark.parametrize(
    "fault", [too_large, too_small, not_a_number, warns, raises, compares_nothing]
)
def test_a_fault_fails_the_run(
    fault: Callable[[], Iterator[Check]], tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(group("dense"), "cases", lambda: [Case(fault)])
    assert main(["dense", "-o", str(tmp_path)]) == 1
    assert "MISS" in (tmp_path / "report.md").read_text(encoding="utf-8")


def test_report_holds_tables_and_figures_and_reaches_the_docs(tmp_path, monkeypatch):
    assert main(["figures", "--quick", "-o", str(tmp_path)]) == 0
    assert "![figure-2.png]" in (tmp_path / "report.md").read_text(encoding="utf-8")
    page, results = tmp_path / "methods" / "validation.md", report.load(tmp_path)
    page.parent.mkdir()
    page.write_text("A\n<!-- results -->\nstale\n<!-- end of results -->\nZ\n", encoding="utf-8")
    (tmp_path / "figures").mkdir()
    monkeypatch.setattr(report, "DOCS", tmp_path)
    report.update_docs(results, tmp_path)
    assert page.read_text(encoding="utf-8").splitlines()[2:-2] == report.summary(results).split(
        "\n"
    )
    assert (tmp_path / "figures" / "figure-2.png").exists()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("flow", [kn.Cooling(), kn.WhiteNoise()])
def test_maxwell_hierarchy_gives_the_known_kurtosis(dim: int, flow: kn.Cooling) -> None:
    known = theory.a2(0.4, dim=dim, model="imm", flow=flow.name)
    assert exact.steady_state(kn.IMM(0.4, dim), flow)["a2"] == pytest.approx(known, rel=1e-9)
    assert exact.steady_state(kn.EMM(0.4, dim), flow)["moment_ratio"] == pytest.approx(1.0)

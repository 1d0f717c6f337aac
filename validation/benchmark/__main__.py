"""Measure everything in one run, and write the tables and the figure."""

import argparse
import os
import platform
import shutil
from pathlib import Path

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from kinetic.results.accuracy import STEADY
from validation.benchmark import operators, solves, survey, walls
from validation.benchmark.timing import Row, clock, fft
from validation.report import DOCS, fill_page

STYLES = {
    "compiled": ("kinetic", "#0072B2", "o-"),
    "fftw": ("kinetic, pyFFTW path", "#009E73", "s--"),
    "classical": ("classical fast spectral", "#D55E00", "^-."),
    "kinetic": ("kinetic: quick, standard, fine", "#0072B2", "o-"),
    "Monte Carlo": ("Monte Carlo, standard error", "#CC79A7", "d:"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.benchmark", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("output"), help="a folder")
    parser.add_argument("--docs", action="store_true", help="copy the results into docs/")
    options = parser.parse_args()
    folder = options.output
    folder.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        unit = clock(fft(), 3)
        curves = operators.ladders()
        rows = operators.rows(curves) + solves.rows() + walls.rows() + solves.commands()
        rows += solves.sweeps()
        widths, requests = walls.widths(), survey.measure_all()
        growth, whole = solves.growth(), solves.against_monte_carlo()
    rows.append(Row("Peak memory of a 64³ steady solve", growth[64][1], "MB"))
    (ours, _), (theirs, noise) = whole["kinetic"][1], whole["Monte Carlo"][-1]
    error = STEADY["sheared"].low
    name = f"Steady shear: speed-up over Monte Carlo run to the promised error, {error:g}"
    rows.append(Row(name, theirs * (noise / error) ** 2 / ours, "times"))
    report = "\n".join(
        [
            f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}.",
            f"1 FFT = {unit * 1e3:.3f} ms.\n",
            survey.table(requests),
            "| Work | Measured | Time |\n|---|---|---|",
            *map(_line, rows),
            "\n| Points | " + " | ".join(f"{n}³" for n in growth) + " |",
            "|---" * (len(growth) + 1) + "|",
            "| Time, s | " + " | ".join(f"{t:.2f}" for t, _ in growth.values()) + " |",
            "| Peak memory, MB | " + " | ".join(f"{m:.0f}" for _, m in growth.values()) + " |\n",
            "| Width | " + " | ".join(f"{width:g}" for width in widths) + " |",
            "|---" * (len(widths) + 1) + "|",
            "| Time, s | " + " | ".join(f"{t:.2f}" for t, _ in widths.values()) + " |",
            "| Iterations | " + " | ".join(f"{n}" for _, n in widths.values()) + " |\n",
        ]
    )
    print(report)
    (folder / "benchmark.md").write_text(report, encoding="utf-8")
    _figure(curves, whole).savefig(folder / "benchmark.png", dpi=110)
    if options.docs:
        fill_page("methods/performance.md", report)
        shutil.copyfile(folder / "benchmark.png", DOCS / "figures" / "benchmark.png")


def _line(row: Row) -> str:
    def amount(value: float) -> str:
        return f"{float(f'{value:.3g}'):,g} {row.unit}"

    seconds = "" if row.seconds is None else f"{row.seconds:.2g} s"
    return f"| {row.work} | {amount(row.value)} | {seconds} |"


def _figure(curves: dict[str, list[operators.Point]], whole: dict[str, list]) -> Figure:
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels = (
        ("One evaluation", "relative error of the stress rate", curves, 1),
        ("One evaluation", "relative $L^1$ error", curves, 2),
        ("Steady shear of IHS, $\\alpha = 0.7$", "error of $P_{ij}/nT$", whole, 1),
    )
    for ax, (title, quantity, data, column) in zip(figure.subplots(1, 3), panels, strict=True):
        for name, points in data.items():
            label, colour, style = STYLES[name]
            ax.loglog(
                [p[0] for p in points], [p[column] for p in points], style, c=colour, label=label
            )
        ax.set(title=title, xlabel="time on one core (s)", ylabel=quantity)
        if column == 1:
            ax.legend(
                frameon=False, fontsize="small", loc="lower left" if data is curves else "best"
            )
    return figure


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


if __name__ == "__main__":
    main()

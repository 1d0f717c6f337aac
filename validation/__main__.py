"""Run the comparisons, write one report, and fail if any misses its tolerance."""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from validation import report
from validation.runner import GROUPS, Outcome, run_group


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    add = parser.add_argument
    add("groups", nargs="*", help=f"by default all: {', '.join(GROUPS)}")
    add("-o", "--output", type=Path, default=Path("output/validation"), help="the report's folder")
    add("--quick", action="store_true", help="only the cases that the tests run")
    add("--keep", action="store_true", help="keep the other groups of the last report")
    add("--docs", action="store_true", help="copy the summary and the figures into docs/")
    add("--workers", type=int, default=1, help="processes that share the cases")
    add("-v", "--verbose", action="store_true", help="print every case, not only the misses")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.groups if name not in GROUPS]:
        parser.error(f"there is no group {unknown[0]}: choose from {', '.join(GROUPS)}")
    chosen, folder = options.groups or GROUPS, options.output
    results = report.load(folder) if options.keep else {}
    if options.docs and (options.quick or set(GROUPS) - {*chosen, *results}):
        parser.error("--docs needs every group in full")
    if options.keep and options.quick:
        parser.error("--keep would mix quick results with full ones: omit one of the two")

    def tell(outcome: Outcome) -> None:
        if options.verbose or outcome.misses:
            closest = sorted(outcome.checks, key=lambda check: -check.load)[:1]
            details = "; ".join(map(report.line, outcome.misses or closest))
            verdict = "MISS" if outcome.misses else "ok  "
            print(
                f"  {verdict} {outcome.case} [{outcome.seconds:.1f} s] {details}", file=sys.stderr
            )

    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        for name in chosen:
            print(name, file=sys.stderr)
            results[name] = run_group(
                name, folder, options.quick, tell, pool if options.workers > 1 else None
            )
            results = {name: results[name] for name in GROUPS if results.get(name)}
            report.save(results, folder)
    if options.docs:
        report.update_docs(results, folder)
    print(report.summary(results), f"\nThe report is {folder / 'report.md'}.", sep="\n")
    return int(any(outcome.misses for outcomes in results.values() for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())

"""Simulate the records of a table again and compare, or simulate new parameters."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from validation.reference import tables
from validation.reference.monte_carlo import deviations, simulate
from validation.reference.monte_carlo.parameters import checked
from validation.reference.monte_carlo.run import COLLISIONS, PARTICLES

# The tables hold about a thousand values, and their standard errors are estimates themselves.
_LIMIT = 5.0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m validation.reference.monte_carlo", None, __doc__)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--table", choices=tables.TABLES, default="main", help="default: main")
    source.add_argument("--params", nargs="+", metavar="JSON", help="new states to simulate")
    parser.add_argument("--records", nargs="+", type=int, help="only these, counted from 0")
    parser.add_argument("--collisions", type=float, default=COLLISIONS, help="for each record")
    parser.add_argument("--particles", type=int, default=PARTICLES)
    parser.add_argument("--seed", type=int, default=0, help="record k takes this plus k")
    parser.add_argument("-o", "--output", type=Path, help="write the new records as a table")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 1 if a value misses its table by more than five standard errors."""
    parser = _parser()
    args = parser.parse_args(argv)
    if args.params:
        try:
            references = [{"params": checked(json.loads(text))} for text in args.params]
        except (ValueError, TypeError) as error:
            parser.error(f"--params: {error}")
    else:
        references = tables.load(args.table)
    chosen = args.records or range(len(references))
    if not all(0 <= k < len(references) for k in chosen):
        parser.error(f"--records must lie between 0 and {len(references) - 1}")
    if args.output and not args.output.parent.is_dir():
        parser.error(f"--output: there is no folder {args.output.parent}")

    records, failed = [], False
    for k in chosen:
        params = references[k]["params"]
        try:
            record = simulate(params, int(args.collisions), args.seed + k, args.particles)
        except (ValueError, OverflowError) as error:
            parser.error(str(error))
        records.append(record)
        if args.params:
            print(json.dumps(record), flush=True)
            continue
        scores = {key: np.abs(z).max() for key, z in deviations(record, references[k]).items()}
        worst = max(scores, key=scores.__getitem__)
        failed |= not all(score <= _LIMIT for score in scores.values())
        label = " ".join(f"{key}={value}" for key, value in params.items() if key != "times")
        print(f"{k:2}  {scores[worst]:4.1f} standard errors in {worst:10}  {label}", flush=True)
    if args.output:
        tables.dump(records, args.output)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

import shlex
from decimal import Decimal
from typing import NamedTuple

import pytest

from kinetic.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    def row(self, first):
        """The cells of the line of the table that starts with this word."""
        line = next(line for line in self.out.splitlines() if line.split()[:1] == [first])
        return [cell.strip() for cell in line.split("  ") if cell.strip()]

    def shows(self, first, true, least, cell=1):
        """Whether that line has at least so many digits, all right to one unit of the last."""
        _, digits, last = (printed := Decimal(self.row(first)[cell])).as_tuple()
        return len(digits) >= least and abs(float(printed) - true) <= 10.0**last


@pytest.fixture
def kinetic(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        return Run(status, *capsys.readouterr())

    return run

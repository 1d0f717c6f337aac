"""How the rows of a text file are spelled: their delimiter, decimal mark and exponents."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.readers import columns
from kinetic.initial.readers.columns import CURE, VELOCITIES, Choice, Columns

COMMENTS = "#%!/@"

_BLANK = " \t\n,;|\"'\x1a\xa0\ufeff"
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_CELL_ERROR = re.compile(r"#(?=N/A|[A-Z/0]+[!?])")  # A spreadsheet's, which begins no comment.
_QUOTED = re.compile(r'\s*"([^"]*)"')

Line = tuple[int, str]
"""A line's number, from 1, and its text."""
_SAMPLE = 1000
"""The lines from which the spelling of a table is judged."""
_FRAME = b"item: number of atoms"
_CHUNK = 1 << 22
_WORDS = re.compile(r"[^\W\d][\w ]*(?:[\[(].*[\])])? ?[:=]?")


def lines_of(file: BinaryIO) -> Iterator[Line]:
    """The lines that hold anything. Bytes that are not UTF-8 can only be in labels, and do no harm."""
    text = io.TextIOWrapper(file, encoding="utf-8-sig", errors="replace")
    try:
        for line in enumerate(text, 1):
            if line[1].lstrip(_BLANK):
                yield line
    finally:
        if not file.closed:
            text.detach()


def is_comment(text: str) -> bool:
    text = text.lstrip(_BLANK)
    return text[0] in COMMENTS and not _CELL_ERROR.match(text)


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is None for any white space."""

    delimiter: str | None
    decimal_comma: bool = False

    @classmethod
    def of(cls, rows: Sequence[str]) -> "Dialect":
        """The one that finds the most numbers; then the most even rows; then the least text."""

        def merit(dialect: Dialect) -> tuple[int, int, int]:
            sizes = [len(dialect.numbers(row)) for row in rows]
            numbers = sum(map(dialect.count, rows))
            return numbers, max(Counter(sizes).values()), -sum(sizes) // len(rows)

        delimiters = (";", "\t", ",", "|", None)
        return max((cls(one, comma) for comma in (False, True) for one in delimiters), key=merit)

    def standard(self, text: str) -> str:
        """The row with its numbers as NumPy reads them. Points among decimal commas are spoiled."""
        if not text.isascii():
            text = text.replace("−", "-").replace("\xa0", " ")
        if "#" in text:
            text = _CELL_ERROR.sub("?", text)
        if self.decimal_comma:
            text = text.replace(".", "'")
            if self.delimiter != ",":
                text = text.replace(",", ".")
        if '"' in text and self.delimiter == ",":
            mark = "." if self.decimal_comma else " "
            text = _QUOTED.sub(lambda field: field[1].replace(",", mark), text)
        return _FORTRAN.sub("e", text) if "D" in text or "d" in text else text

    def split(self, text: str) -> list[str]:
        if self.delimiter is None:
            return [field.strip('"') for field in re.findall(r'"[^"]*"|\S+', text)]
        rows = csv.reader([text[: csv.field_size_limit()]], delimiter=self.delimiter)
        return [field.strip() for field in next(rows)]

    def fields(self, text: str) -> list[str]:
        return self.split(self.standard(text).partition("#")[0].rstrip("\n"))

    def numbers(self, text: str) -> list[float | None]:
        """The value of each field, or None if it is no number."""
        return [_number(field) for field in self.fields(text)]

    def count(self, text: str) -> int:
        return sum(number is not None for number in self.numbers(text))


def _number(field: str) -> float | None:
    try:
        return None if "_" in field else float(field)
    except ValueError:
        return None


def read_text(file: BinaryIO, name: str, choice: Choice) -> Columns:
    """The columns that matter, from a file that can seek."""
    if _FRAME in file.read(4096).lower():
        return _last_frame(file, name, choice)
    file.seek(0)
    lines = lines_of(file)
    head: list[Line] = []
    rows: list[Line] = []
    for line in lines:
        head.append(line)
        rows += [] if is_comment(line[1]) else [line]
        if len(rows) == _SAMPLE:
            break
    if not rows:
        raise InputError(f"{name} holds no particles: it is empty, or all comments.")
    table = _Table(Dialect.of([text for _, text in rows[-20:]]), lambda k: f"{name}, line {k}")
    rows = table.body(rows)
    roles = table.named_roles([line for line in head if line < rows[0]], rows, choice)
    if not roles:
        if choice is None and name.lower().endswith("xyz"):
            raise InputError(f"{name} names no velocities, and its format holds positions: {CURE}.")
        roles = columns.unnamed_roles(table.sample(rows), choice, f"{table.place(rows[0][0])},")
    return table.parse(rows, lines, roles)


@dataclass(frozen=True)
class _Table:
    dialect: Dialect
    place: Callable[[int], str]
    """Names a line in a message."""

    def body(self, lines: list[Line]) -> list[Line]:
        """From the first line that has the shape of most."""
        shapes = [(len(self.dialect.fields(text)), self.dialect.count(text)) for _, text in lines]
        usual = size, count = Counter(reversed(shapes)).most_common(1)[0][0]
        if count < 2:
            number, text = lines[shapes.index(usual)]
            raise InputError(
                f"{self.place(number)}: {_quoted(text)} is no row of velocity components. Give a netCDF "
                "file with f, or particles as CSV, text, .npy or a LAMMPS dump."
            )
        first = next(k for k, (n, m) in enumerate(shapes) if n == size and 2 * m > count)
        # pandas heads unnamed columns with their numbers.
        fields = [field for field in self.dialect.fields(lines[first][1]) if field]
        counts = fields == list(map(str, range(len(fields)))) and first + 1 < len(lines)
        return lines[first + counts :]

    def sample(self, rows: list[Line]) -> np.ndarray:
        """The rows of the right length, with NaN for what is no number."""
        numbers = [self.dialect.numbers(text) for _, text in rows]
        return np.array([row for row in numbers if len(row) == len(numbers[0])], dtype=float)

    def named_roles(self, above: list[Line], rows: list[Line], choice: Choice) -> dict[str, int]:
        """From the nearest line above the rows that names the velocities."""
        fields, misfit, stray = self.dialect.fields(rows[0][1]), "", None
        for number, text in reversed(above):
            for names in self._readings(text):
                if columns.velocity_columns(names, choice):
                    names = _completed(names, fields)
                    if choice is None and not is_comment(text) and len(fields) > 3:
                        misfit = misfit or f"{self.place(number)}, names {len(names)} columns"
                if len(names) == len(fields) and (
                    roles := columns.named_roles(names, choice, f"{self.place(number)},")
                ):
                    if stray:
                        raise InputError(self.fault(stray, len(fields), roles))
                    return roles
            # A damaged first row must not pass for a title, or for a row of units.
            values = [] if is_comment(text) else self.dialect.numbers(text)
            found = [value for value in values if value is not None]
            if any(value % 1 for value in found):
                stray = number, text
                like_a_row = len(values) == len(fields) or 2 * len(found) > len(values) > 1
                if like_a_row and not _WORDS.fullmatch(self.dialect.fields(text)[0]):
                    raise InputError(self.fault(stray, len(fields), {}))
        if misfit:
            raise InputError(
                f"{misfit}, but line {rows[0][0]} has {len(fields)}: name every column, and do not "
                "use the comma both as a delimiter and as a decimal mark."
            )
        return {}

    def _readings(self, text: str) -> Iterator[list[str]]:
        """The ways to take a line as the names of columns."""
        text = text.strip("\n ").lstrip(COMMENTS).partition(" #")[0]
        yield self.dialect.split(text)
        # Units go with their names, and a lead such as "columns:" is no name.
        text = re.sub(r"\s+(?=[\[(])", "", re.sub(r"^[^:=]*[:=]\s", "", text))
        yield re.findall(r"(?:[\[(][^\])]*[\])]|[^\s,;|\"])+", text)

    def parse(self, rows: list[Line], rest: Iterable[Line], roles: dict[str, int]) -> Columns:
        """The columns of `roles`, in the sample `rows` and in the `rest`."""
        numeric = np.isfinite(self.sample(rows)).all(axis=0)
        roles = {r: k for r, k in roles.items() if numeric[k] or r in (*VELOCITIES, "type")}
        kinds = ["U1"] * len(numeric)  # The others count, but are not kept.
        for role, k in roles.items():
            kinds[k] = "f8" if numeric[k] or role in VELOCITIES else "U16"
        line, standard = rows[0], self.dialect.standard

        def texts() -> Iterator[str]:
            nonlocal line
            for candidate in itertools.chain(rows, rest):
                text = candidate[1]
                if text[0] in "-0123456789" or not is_comment(text):
                    line = candidate
                    if "n" in text or "N" in text:
                        self._require_finite(line, len(kinds), roles)
                    yield standard(text)

        try:
            delimiter = self.dialect.delimiter
            table = np.loadtxt(texts(), ",".join(kinds), "#", delimiter, quotechar='"', ndmin=1)
        except InputError:
            raise
        except ValueError:  # NumPy takes one line at a time, so the last one is at fault.
            raise InputError(self.fault(line, len(kinds), roles)) from None
        first, last = (self.dialect.numbers(one[1])[0] for one in (rows[0], line))
        if last is None and first is not None and _WORDS.fullmatch(self.dialect.fields(line[1])[0]):
            raise InputError(
                f"{self.place(line[0])}: {_quoted(line[1])} looks like a summary and not like a "
                "particle. Remove that line."
            )
        return {role: table[f"f{k}"] for role, k in roles.items()}

    def _require_finite(self, line: Line, size: int, roles: dict[str, int]) -> None:
        if "nan" in (text := line[1].lower()) or "inf" in text:
            values = np.array(self.dialect.numbers(line[1]), dtype=float)
            used = [k for role, k in roles.items() if role in VELOCITIES]
            if len(values) != size or not np.isfinite(values[used]).all():
                raise InputError(self.fault(line, size, roles))

    def fault(self, line: Line, size: int, roles: dict[str, int]) -> str:
        values = np.array(self.dialect.numbers(line[1]), dtype=float)
        cause = "cannot be read as numbers"
        if len(values) != size:
            cause = f"has {len(values)} columns, where other rows have {size}"
        elif bad := [role for role, k in roles.items() if not np.isfinite(values[k])]:
            mark = "comma" if self.dialect.decimal_comma else "point"
            cause = f"has no finite number with a decimal {mark} for {bad[0]}"
        return f"{self.place(line[0])}: {_quoted(line[1])} {cause}. Correct or remove that line."


def _completed(names: list[str], fields: list[str]) -> list[str]:
    """With a name for the empty field after a closing delimiter, or for the row numbers of R."""
    if len(names) == len(fields) - 1 and fields[-1] == "":
        return [*names, ""]
    return ["", *names] if len(names) == len(fields) - 1 and fields[0] == "1" else names


def _last_frame(file: BinaryIO, name: str, choice: Choice) -> Columns:
    """Of a dump, which is searched from its end, however long it is."""
    start, found = file.seek(0, 2), -1
    while found < 0:
        start = file.seek(max(start - _CHUNK, 0))
        found = file.read(_CHUNK + len(_FRAME)).lower().rfind(_FRAME)

    def place(number: int) -> str:
        file.seek(0)
        chunks = (
            file.read(min(_CHUNK, start + found - k)) for k in range(0, start + found, _CHUNK)
        )
        before = sum(chunk.count(b"\n") for chunk in chunks)
        return f"{name}, line {before + number}"

    file.seek(start + found)
    lines = lines_of(file)
    preamble = []
    for line in lines:
        preamble.append(line[1].split())
        if line[1].lower().startswith("item: atoms"):
            break
    body = itertools.takewhile(lambda row: row[1][:5].upper() != "ITEM:", lines)
    rows = list(itertools.islice(body, _SAMPLE))
    cut = f"The last frame of {name} is cut short: remove that frame, or write the dump again."
    if not rows or not preamble[1][0].isdigit():
        raise InputError(cut)
    names, table = preamble[-1][2:], _Table(Dialect(None), place)
    if not columns.velocity_columns(names, choice):
        raise InputError(
            f"{name} holds the columns {' '.join(names)}, and no velocities: write it by dump custom, "
            "with type vx vy vz."
        )
    roles = columns.named_roles(names, choice, name)
    if len(rows[0][1].split()) != len(names):
        raise InputError(table.fault(rows[0], len(names), roles))
    read = table.parse(rows, body, roles)
    if len(read["vx"]) != int(preamble[1][0]):
        raise InputError(f"{cut} It has {len(read['vx'])} of {preamble[1][0]} atoms.")
    return read


def _quoted(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")

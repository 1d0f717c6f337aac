"""Tables in text: how their rows are spelled, where they begin, and what is wrong with a row."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.readers import columns
from kinetic.initial.readers import names as naming
from kinetic.initial.readers.columns import CHOOSE, SAMPLE, Choice, Columns, Layout, Reading
from kinetic.initial.readers.names import OTHER, VELOCITIES

COMMENTS = "#%!/@"

_BLANK = " \t\n,;|\"'\x1a\xa0\ufeff"
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_CELL_ERROR = re.compile(r"#(?=N/A|[A-Z/0]+[!?])")  # A spreadsheet's, which begins no comment.
_REMARK = re.compile(r"(?:#\s|(?<=\d) *#).*")  # The # of a label such as "grain #2" begins none.
_QUOTED = re.compile(r'\s*"([^"]*)"')

_LABEL = re.compile(rf'\s*"?[{COMMENTS}](?!N/A)\w')
_STRUCK_OUT = 0.1
"""Below this share of the rows, "#12" among plain numbers is a row that someone has struck out."""
_WORDS = re.compile(r"[^\W\d][\w ]*(?:[\[(].*[\])])? ?[:=]?")
_OTHER_SUBJECT = re.compile(
    r"(?i)\b(positions?|coordinates|cent(er|re|roid)s|histogram|pdf|forces|angular|x[\W_]+y(?![a-z]))"
)


class Line(NamedTuple):
    """A line of a file, with its number from 1."""

    number: int
    text: str


class Header(NamedTuple):
    number: int
    names: list[str]


def lines_of(content: bytes) -> list[Line]:
    """The lines that hold anything. Bytes that are not UTF-8 can only be in labels, and do no harm."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8-sig", errors="replace")
    return [Line(number, line) for number, line in enumerate(text, 1) if line.lstrip(_BLANK)]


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
            text = _REMARK.sub("", text)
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
        return self.split(self.standard(text).rstrip("\n"))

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


def read_text(content: bytes, name: str, choice: Choice) -> Reading:
    """The columns that matter, from a file that is one table below its titles."""
    lines = lines_of(content)
    rows = list(itertools.islice((line for line in lines if not is_comment(line.text)), SAMPLE))
    if not rows:
        raise InputError(f"{name} holds no particles: it is empty, or all comments.")
    table = Table(Dialect.of([text for _, text in rows[-20:]]), name)
    rows = table.body(rows)
    above = lines[: lines.index(rows[0])]
    header = table.header(above, rows, choice)
    if choice is None and not (header and naming.velocity_columns(header.names)):
        _refuse_positions(above, rows, name)
    layout = table.layout(header, rows, choice)
    if choice is None and header is None:
        layout = _doubted_by_title(layout, above, table)
    labelled = [] if 0 in map(layout.roles.get, VELOCITIES) else table.labelled(lines, rows)
    rows = [line for line in lines[len(above) :] if not is_comment(line.text)]
    return layout.reading(table.parse(sorted(rows + labelled), layout.roles))


def _refuse_positions(above: list[Line], rows: list[Line], name: str) -> None:
    """Formats of positions begin with counts and a box. XYZ has a count, a title and labelled rows."""
    counts = [text for _, text in above if re.match(r"\s*-?[\d.]+\s", text)]
    number, first = rows[0]
    counted = bool(above) and above[0].text.strip().isdigit()
    xyz = number == 3 and counted and len(first.split()) > 3
    if len(counts) > 1 or xyz or name.lower().endswith("xyz"):
        raise InputError(
            f"{name} names no velocities, and its format holds positions: write it with velocities. "
            f"If it has further columns that are velocities, choose them with {CHOOSE}."
        )


def _doubted_by_title(layout: Layout, above: list[Line], table: "Table") -> Layout:
    """A table without a header is not bare if a title says that it holds something else."""
    for number, text in above:
        subject = _OTHER_SUBJECT.search(text)
        if subject and not re.search(r"(?i)(?<!angular )velocities", text):
            return layout.guessed(f"{table.place(number)},", f"speaks of {subject[0]!r}")
    return layout


@dataclass(frozen=True)
class Table:
    dialect: Dialect
    name: str
    content: bytes = b""
    start: int = 0
    """Where in the file's `content` the lines begin. Those before are counted only for a message."""

    def place(self, number: int) -> str:
        return f"{self.name}, line {number + self.content[: self.start].count(10)}"

    def body(self, lines: list[Line]) -> list[Line]:
        """The lines from the first one on that has the shape of most."""
        shapes = [(len(self.dialect.fields(text)), self.dialect.count(text)) for _, text in lines]
        ((usual, _),) = Counter(reversed(shapes)).most_common(1)
        size, count = usual
        if count < 2:
            number, text = lines[shapes.index(usual)]
            raise InputError(
                f"{self.place(number)}: {_quoted(text)} is no row of velocity components. Give a netCDF "
                "file with f, or particles as CSV, text, .npy or the output of a DEM code."
            )
        first = next(k for k, (n, m) in enumerate(shapes) if n == size and 2 * m > count)
        # pandas heads unnamed columns with their numbers.
        fields = [field for field in self.dialect.fields(lines[first].text) if field]
        counts = fields == list(map(str, range(len(fields)))) and first + 1 < len(lines)
        return lines[first + counts :]

    def sample(self, rows: list[Line]) -> np.ndarray:
        """The rows of the right length, with NaN for what is no number."""
        numbers = [self.dialect.numbers(text) for _, text in rows]
        return np.array([row for row in numbers if len(row) == len(numbers[0])], dtype=float)

    def layout(self, header: Header | None, rows: list[Line], choice: Choice) -> Layout:
        """The roles of the columns, by the header if there is one."""
        fields = self.dialect.fields(rows[0].text)
        sample = self.sample(rows)
        if header:
            return columns.layout_of(header.names, choice, f"{self.place(header.number)},", sample)
        # A closing delimiter adds no column.
        if fields[-1] == "" and np.isnan(sample[:, -1]).all():
            sample = sample[:, :-1]
        names = [""] * sample.shape[1]
        return columns.layout_of(names, choice, f"{self.place(rows[0].number)},", sample)

    def header(self, above: list[Line], rows: list[Line], choice: Choice) -> Header | None:
        """The nearest line above the rows that names the velocities, or else any other columns."""
        fields = self.dialect.fields(rows[0].text)
        misfit = ""
        stray = None
        unknown = None
        for number, text in reversed(above):
            for reading in self._readings(text):
                names = _completed(reading, fields)
                moving = columns.named_velocities(names, choice)
                if moving and choice is None and not is_comment(text) and len(fields) > 3:
                    misfit = misfit or f"{self.place(number)}, names {len(names)} columns"
                if len(names) != len(fields):
                    continue
                if moving and stray:
                    roles = dict(zip(VELOCITIES, moving, strict=False))
                    raise InputError(self.fault(stray, len(fields), roles))
                if moving:
                    return Header(number, names)
                if not _may_be_header(names):
                    continue
                known = sum(map(naming.is_other_quantity, names)) > 1
                if known and not misfit and (choice is None or columns.by_number(choice)):
                    return Header(number, names)
                # Among rows with commas, words with spaces between them are a title.
                if len(reading) == len(self.dialect.split(text.lstrip(COMMENTS))):
                    unknown = unknown or Header(number, names)
            # A damaged first row must not pass for a title, or for a row of units.
            values = [] if is_comment(text) else self.dialect.numbers(text)
            found = [value for value in values if value is not None]
            if any(value % 1 for value in found):
                stray = Line(number, text)
                like_a_row = len(values) == len(fields) or 2 * len(found) > len(values) > 1
                if like_a_row and not _WORDS.fullmatch(self.dialect.fields(text)[0]):
                    raise InputError(self.fault(stray, len(fields), {}))
        if misfit:
            raise InputError(
                f"{misfit}, but line {rows[0].number} has {len(fields)}: name every column, and do not "
                "use the comma both as a delimiter and as a decimal mark."
            )
        return unknown

    def _readings(self, text: str) -> Iterator[list[str]]:
        """The ways to take a line as the names of columns."""
        text = text.strip("\n ").lstrip(COMMENTS).partition(" #")[0]
        yield self.dialect.split(text)
        # Units go with their names, and a lead such as "columns:" is no name.
        text = re.sub(r"\s+(?=[\[(])", "", re.sub(r"^[^:=]*[:=]\s", "", text))
        yield re.findall(r"(?:[\[(][^\])]*[\])]|[^\s,;|\"])+", text)

    def labelled(self, lines: list[Line], rows: list[Line]) -> list[Line]:
        """The seeming comments that are like `rows`, but for a first field such as "#12"."""
        numeric = np.isfinite(self.sample(rows)).all(axis=0)
        marked = (line for line in lines if _LABEL.match(line.text))
        found = [one for one in marked if self.dialect.count(one.text) == numeric[1:].sum()]
        return [] if numeric[0] and len(found) < _STRUCK_OUT * len(lines) else found

    def parse(self, rows: list[Line], roles: dict[str, int]) -> Columns:
        """The columns of `roles`."""
        numeric = np.isfinite(self.sample(rows[:SAMPLE])).all(axis=0)
        kinds = ["U1"] * len(numeric)  # The others count, but are not kept.
        head = [self.dialect.fields(text) for _, text in rows[:SAMPLE]]
        head = [row for row in head if len(row) == len(kinds)]
        roles = {r: k for r, k in roles.items() if columns.may_matter(r, [row[k] for row in head])}
        for role, k in roles.items():
            label = role == "id" or role.startswith(OTHER)
            kinds[k] = "f8" if role in VELOCITIES or (numeric[k] and not label) else "O"
        texts = (self.dialect.standard(text) for _, text in rows)
        delimiter = self.dialect.delimiter
        try:
            table = np.loadtxt(texts, ",".join(kinds), None, delimiter, quotechar='"', ndmin=1)
        except ValueError:  # NumPy takes one line at a time, so the last one taken is at fault.
            raise InputError(self.fault(rows[-1 - len(list(texts))], len(kinds), roles)) from None
        found = {r: table[f"f{k}"].astype(kinds[k].replace("O", "U")) for r, k in roles.items()}
        finite = np.isfinite([found[r] for r in VELOCITIES if r in found]).all(0)
        if not finite.all():
            raise InputError(self.fault(rows[finite.argmin()], len(kinds), roles))
        first, last = (self.dialect.fields(rows[k].text)[0] for k in (0, -1))
        if _number(last) is None and _number(first) is not None and _WORDS.fullmatch(last):
            raise InputError(
                f"{self.place(rows[-1].number)}: {_quoted(rows[-1].text)} looks like a summary and "
                "not like a particle. Remove that line."
            )
        return found

    def fault(self, line: Line, size: int, roles: dict[str, int]) -> str:
        values = np.array(self.dialect.numbers(line.text), dtype=float)
        cause = "cannot be read as numbers"
        if len(values) != size:
            cause = f"has {len(values)} columns, where other rows have {size}"
        elif bad := [role for role, k in roles.items() if not np.isfinite(values[k])]:
            mark = "comma" if self.dialect.decimal_comma else "point"
            cause = f"has no finite number with a decimal {mark} for {bad[0]}"
        return (
            f"{self.place(line.number)}: {_quoted(line.text)} {cause}. Correct or remove that line."
        )


def _may_be_header(names: list[str]) -> bool:
    """Whether these are neither numbers, nor units, nor a title such as "grain velocities"."""
    if any(_number(name) is not None for name in names) or naming.is_row_of_units(names):
        return False
    # A spreadsheet pads a title with empty cells.
    return sum(map(bool, names)) > 1 and "velocities" not in map(str.lower, names)


def _completed(names: list[str], fields: list[str]) -> list[str]:
    """With a name for the empty field after a closing delimiter, or for the row numbers of R."""
    if len(names) == len(fields) - 1 and fields[-1] == "":
        return [*names, ""]
    return ["", *names] if len(names) == len(fields) - 1 and fields[0] == "1" else names


def _quoted(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")

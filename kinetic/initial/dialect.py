"""How the rows of a text file are spelled: their delimiter, decimal mark and exponents."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

COMMENTS = "#%!/@"

_BLANK = " \t\n,;|\"'\x1a\xa0\ufeff"
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_CELL_ERROR = re.compile(r"#(?=N/A|[A-Z/0]+[!?])")  # A spreadsheet's, which begins no comment.
_QUOTED = re.compile(r'\s*"([^"]*)"')

Line = tuple[int, str]
"""A line's number, from 1, and its text."""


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

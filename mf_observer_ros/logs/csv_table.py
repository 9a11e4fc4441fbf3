"""A CSV file as columns of text: its delimiter, its header row and the rows below it."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

from mf_observer_ros.errors import LogError, shorten
from mf_observer_ros.logs.log import Warn
from mf_observer_ros.samples import Drop, Drops

_DELIMITERS = ",;\t| "
_TITLE_LINES = 200
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|])")
"""A spreadsheet's error, such as #DIV/0! or ###, does not start a comment."""
_FORMULA = r"(?='*[=+\-@\t])"


@dataclass(frozen=True)
class Table:
    """Cells in row order, with the line of the file that each row is on."""

    path: Path
    delimiter: str
    headers: list[str]
    cells: list[str]
    lines: Sequence[int]

    def column(self, index: int) -> list[str]:
        """The cells under one header."""
        return self.cells[index :: len(self.headers)]

    def error(self, row: int, index: int, problem: str) -> LogError:
        """Name a cell, and what is wrong with it."""
        cell = self.cells[row * len(self.headers) + index]
        return LogError(
            f"{self.path}, line {self.lines[row]}, column {shorten(self.headers[index])}: "
            f"{shorten(cell.strip())} {problem}"
        )


def protect_header(name: str) -> str:
    """Spell a header so that a spreadsheet shows it as text and never runs it as a formula."""
    name = re.sub("^" + _FORMULA, "'", re.sub(r"[\r\n]", " ", name))
    quoted = re.search(r'[",;\t| ]', name)
    return '"' + name.replace('"', '""') + '"' if quoted else name


def read_table(
    path: Path, text: str, score: Callable[[list[str]], int], drops: Drops, warn: Warn
) -> Table:
    """Split `text` below the early line whose cells `score` best as headers."""
    *head, _ = (text + "\n").split("\n", _TITLE_LINES)
    number, delimiter, headers = _find_header(path, head, score)
    body = text[sum(map(len, head[: number + 1])) + number + 1 :]
    first = number + 2
    regular = delimiter != " " and not any(mark in body for mark in ('"', "#", head[number]))
    if regular:
        rows = body.rstrip("\n").split("\n")
        if set(map(str.count, rows, repeat(delimiter))) == {len(headers) - 1}:
            cells = delimiter.join(rows).split(delimiter)
            return Table(path, delimiter, headers, cells, range(first, first + len(rows)))
    lines: list[int] = []
    table = Table(path, delimiter, headers, [], lines)
    unended = first + body.count("\n")
    for line, row in _rows(path, body, delimiter, first):
        if headers[0] in row[0] and _as_headers(row) == headers:
            continue
        if len(row) < len(headers) and line == unended:
            warn(f"{path}, line {line}: the last row is cut off and was left out")
            drops[Drop.MALFORMED] += 1
            continue
        table.cells.extend(_fit(table, line, row))
        lines.append(line)
    return table


def _find_header(
    path: Path, head: list[str], score: Callable[[list[str]], int]
) -> tuple[int, str, list[str]]:
    best, found = (-1, 0), None
    for number, line in enumerate(head):
        if not re.search(r"[^\W\d_eE]|^\W*[eE]", line):
            continue
        for delimiter in _DELIMITERS:
            try:
                row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            headers = _as_headers(row[1:] if delimiter == " " and row[0] in "#%" else row)
            # Where nothing matches, the widest line is the one to list in the message.
            points = score(headers)
            rank = (points, delimiter != " " and (len(headers) > 1 if points else len(headers)))
            if headers and rank > best:
                best, found = rank, (number, delimiter, headers)
    if found is None:
        raise LogError(f"{path} has no header row; add one that names the columns, such as time,y")
    return found


def _as_headers(row: list[str]) -> list[str]:
    return [re.sub("^'" + _FORMULA, "", cell.strip(" \ufeff")) for cell in row]


def _rows(path: Path, body: str, delimiter: str, first: int) -> list[tuple[int, list[str]]]:
    """The rows that are neither empty nor comments, with their lines."""
    source = ("\n" if _COMMENT.match(line) else line for line in io.StringIO(body, newline="\n"))
    if delimiter == " ":
        source = (line.strip() for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    rows, line = [], first
    try:
        for row in reader:
            if "".join(row).strip(" \t\n\xa0\x1a"):
                rows.append((line, row))
            line = first + reader.line_num
    except csv.Error as error:
        raise LogError(f"{path}, line {line}: {error}; check for an unclosed quote") from None
    return rows


def _fit(table: Table, line: int, row: list[str]) -> list[str]:
    """Pad or trim empty cells at the end of a row, which programs write or omit at will."""
    width = len(table.headers)
    if len(row) == width:
        return row
    where = f"{table.path}, line {line} has {len(row)} cells under {width} headers"
    if table.delimiter == " ":
        raise LogError(f"{where}; spaces cannot mark an empty cell, so separate with commas")
    if "".join(row[width:]).strip():
        raise LogError(f"{where}; if the numbers have decimal commas, separate with semicolons")
    return row[:width] + [""] * (width - len(row))

"""A CSV file as a table: its delimiter, its header row if it has one, and the rows below."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import repeat, takewhile, zip_longest
from pathlib import Path
from typing import NamedTuple

from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.log import Warn
from mf_observer_ros.logs.tables.headers import is_unit, with_unit
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.samples import Drop, Drops

Score = Callable[[list[str]], int]
"""How many of a line's cells are wanted headers."""

_DELIMITERS = ",;\t| "
_TITLE_LINES, _LONGEST_VALUE = 200, 60
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|])")
"""A spreadsheet's error, such as #DIV/0! or ###, does not start a comment."""
_FORMULA = r"(?='*[=+\-@\t])"
_VALUE = re.compile(r"[-+\u2212]?([\d.][\d.,eE+-]*|nan|inf)|[\d/:.TZ +-]+:[\d:.Z+-]+|\[.*", re.I)
"""A number, a date or a list."""
_LIST = re.compile(r"(?<![^,;|\s])\[[^\[\]\n]*\]")


class _Opening(NamedTuple):
    """A line near the top of the file: its index, its delimiter and its cells."""

    line: int
    delimiter: str
    cells: list[str]


def protect_header(name: str) -> str:
    """Spell a header so that a spreadsheet shows it as text and never runs it as a formula."""
    name = re.sub("^" + _FORMULA, "'", re.sub(r"[\r\n]", " ", name))
    quoted = re.search(r'[",;\t| ]', name)
    return '"' + name.replace('"', '""') + '"' if quoted else name


def csv_table(path: Path, text: str, score: Score, drops: Drops, warn: Warn) -> Table:
    """Split `text` below the early line whose cells `score` best as headers."""
    *head, _ = (text + "\n").split("\n", _TITLE_LINES)
    header, data = _header_row(head, score), _first_values(head)
    if data and not (header and _names(header, data, head[data.line], score)):
        delimiter, headers = data.delimiter, [str(i + 1) for i in range(len(data.cells))]
        # A data frame without names is saved with its columns' numbers.
        is_numbering = data.cells == list(map(str, range(len(headers)))) and len(headers) > 1
        above, header = data.line + is_numbering, None
    elif header:
        above, delimiter, headers = header.line + 1, header.delimiter, header.cells
    else:
        raise LogError(f"{path} has no header row and no row of numbers; export it again")
    units = _units(head[above], delimiter, len(headers)) if header and above < len(head) else []
    above += bool(units)
    body = text[sum(map(len, head[:above])) + above :]
    empty = Table(path, delimiter, headers, [], [], is_headed=bool(header))
    marks = ['"', "#", "[", *([head[header.line]] if header else [])]
    is_plain = delimiter != " " and not any(mark in body for mark in marks)
    cells, lines = _body(empty, body, above + 1, is_plain, drops, warn)
    columns = [cells[index :: len(headers)] for index in range(len(headers))]
    headers = [with_unit(*pair) for pair in zip_longest(headers, units, fillvalue="")]
    return replace(empty, headers=headers, columns=columns, lines=lines)


def _units(line: str, delimiter: str, width: int) -> list[str]:
    """The units in the line under the header row; empty if it is any other line."""
    cells = [cell.strip(" ()[]'") for cell in _cells(line.lstrip("#% "), delimiter)]
    units = ["" if cell in ("-", "1") else cell for cell in cells]
    is_words = not (_share_of_values(units) or any(units[width:]))
    known = sum(map(is_unit, units))
    # A comment may mention a unit in passing.
    is_clear = 2 * known > len(units) if _COMMENT.match(line) else known or "-" in cells
    return units[:width] if is_words and is_clear else []


def _header_row(head: list[str], score: Score) -> _Opening | None:
    best, found = (-1, 0), None
    for number, line in enumerate(head):
        if not re.search(r"[^\W\d_eE]|^\W*[eE]", line):
            continue
        for delimiter in _DELIMITERS:
            row = _cells(line, delimiter)
            is_marked = delimiter == " " and row and row[0] in "#%"
            headers = _as_headers(row[1:] if is_marked else row)
            # Where nothing matches, the widest line is the one to list in the message.
            points = score(headers)
            rank = (points, delimiter != " " and (len(headers) > 1 if points else len(headers)))
            if headers and rank > best:
                best, found = rank, _Opening(number, delimiter, headers)
    return found


def _first_values(head: list[str]) -> _Opening | None:
    """The first line that is mostly values, or any just above it that is a damaged one."""
    for number, line in enumerate(head):
        # Semicolons come first, since a comma beside them is a decimal mark.
        splits = [(delimiter, _loose_cells(line, delimiter)) for delimiter in ";\t|, "]
        for delimiter, cells in sorted(splits, key=lambda split: len(split[1]) < 2):
            if _share_of_values(cells) > 1 / 2 and not _COMMENT.match(line):
                above = (_loose_cells(earlier, delimiter) for earlier in reversed(head[:number]))
                return _Opening(number - _alike(above, len(cells)), delimiter, _trimmed(cells))
    return None


def _alike(rows: Iterable[list[str]], width: int) -> int:
    """How many of the first rows have `width` cells and hold a value."""
    return len(list(takewhile(lambda row: len(row) == width and _share_of_values(row), rows)))


def _share_of_values(cells: list[str]) -> float:
    filled = list(filter(None, map(str.strip, cells)))
    values = sum(bool(_VALUE.fullmatch(cell[:_LONGEST_VALUE])) for cell in filled)
    return values / max(len(filled), 1)


def _trimmed(cells: list[str]) -> list[str]:
    """The cells without the empty one after a delimiter that ends the line."""
    return cells[:-1] if len(cells) > 2 and not cells[-1].strip() else cells


def _names(header: _Opening, data: _Opening, line: str, score: Score) -> bool:
    """Whether the best header row names the columns, and is no title or row of values."""
    width = len(_trimmed(_loose_cells(line, header.delimiter)))
    if score(header.cells):
        return header.line >= data.line or width > 1 or len(data.cells) in (1, len(header.cells))
    names = len(list(filter(None, header.cells)))
    is_as_wide = width == len(_trimmed(header.cells)) and names > len(data.cells) / 2
    return header.line < data.line and is_as_wide and not header.cells[0].startswith("sep=")


def _body(
    table: Table, body: str, first: int, is_plain: bool, drops: Drops, warn: Warn
) -> tuple[list[str], Sequence[int]]:
    """The cells in row order, and each row's line number, counted on from `first`."""
    path, delimiter, headers = table.path, table.delimiter, table.headers
    if is_plain:
        rows = body.rstrip("\n").split("\n")
        if set(map(str.count, rows, repeat(delimiter))) == {len(headers) - 1}:
            return delimiter.join(rows).split(delimiter), range(first, first + len(rows))
    cells, lines, unended = [], [], first + body.count("\n")
    for line, row in _rows(path, body, delimiter, first):
        if table.is_headed and headers[0] in row[0] and _as_headers(row) == headers:
            continue
        is_open = row[-1].count("[") > row[-1].count("]")
        if (len(row) < len(headers) or is_open) and line == unended:
            warn(f"{path}, line {line}: the last row is cut off and was left out")
            drops[Drop.MALFORMED] += 1
            continue
        cells += _fit(table, line, row)
        lines.append(line)
    return cells, lines


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _loose_cells(line: str, delimiter: str) -> list[str]:
    return _cells(_quote_lists(line).strip(" "), delimiter)


def _quote_lists(line: str) -> str:
    """A program that prints a list leaves out the quotes that its commas need."""
    return _LIST.sub(r'"\g<0>"', line) if "[" in line and '"' not in line else line


def _as_headers(row: list[str]) -> list[str]:
    return [re.sub("^'" + _FORMULA, "", cell.strip(" \ufeff")) for cell in row]


def _rows(path: Path, body: str, delimiter: str, first: int) -> list[tuple[int, list[str]]]:
    """The rows that are neither empty nor comments, with their lines."""
    source: Iterable[str] = io.StringIO(body, newline="\n")
    source = ("\n" if _COMMENT.match(line) else _quote_lists(line) for line in source)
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

"""Columns of text to numbers, whichever decimal mark they use."""

import re
from collections.abc import Iterable
from contextlib import suppress
from math import isfinite, nan

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros.logs.tables.table import Table

_ENOUGH = 500
_WORDS = dict.fromkeys(("na", "n/a", "#n/a", "null", "none"), nan) | {"true": 1.0, "false": 0.0}


def _grouped(separator: str, mark: str) -> re.Pattern[str]:
    return re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+(?:[{mark}]\d*)?")


_GROUPED = {".": _grouped(",", "."), ",": _grouped(".", ",")}
"""For each decimal mark, a number whose thousands are set off by the other mark."""


def number_columns(table: Table, indices: Iterable[int]) -> dict[int, list[str]]:
    """The cells of numeric columns, respelt with a decimal point and no thousands separator."""
    columns = {index: table.columns[index] for index in indices}
    if not any("," in "".join(cells) for cells in columns.values()):
        return columns
    marks = {index: _evident_mark(table, index, cells) for index, cells in columns.items()}
    usual = set(marks.values()) - {""} or ({","} if table.delimiter == ";" else set())
    for index, cells in columns.items():
        mark = marks[index] or _assumed_mark(table, index, cells, usual)
        other = "," if mark == "." else "."
        columns[index] = [cell.replace(other, "").replace(",", ".") for cell in cells]
    return columns


def _evident_mark(table: Table, index: int, cells: list[str]) -> str:
    """The decimal mark that some cell of the column can only be read with."""
    text = "".join(cells)
    rows = {}
    for mark, other in (".,", ",."):
        if mark in text:
            proofs = (
                row
                for row, cell in enumerate(cells)
                if mark in cell and not _GROUPED[other].fullmatch(cell.strip())
            )
            if (row := next(proofs, None)) is not None:
                rows[mark] = row
    if len(rows) == 2:
        raise table.error(
            max(rows.values()), index, "mixes decimal points and commas in one column; use one"
        )
    return next(iter(rows), "")


def _assumed_mark(table: Table, index: int, cells: list[str], usual: set[str]) -> str:
    """The decimal mark of a column like 1,234 or 1.234, if the rest of the file agrees on it."""
    for row, cell in enumerate(cells):
        for mark in ".,":
            if mark in cell and usual != {mark}:
                raise table.error(
                    row,
                    index,
                    "may hold a decimal mark or a thousands separator; "
                    "save the file with decimal points and no thousands separators",
                )
    return "," if usual == {","} else "."


def parse_numbers(
    table: Table, index: int, cells: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Give the column's values, NaN where empty, and which cells are filled."""
    try:
        if "_" in "".join(cells):
            raise ValueError  # Python would read 1_0 as ten.
        filled = np.fromiter(map(bool, cells), bool, len(cells))
        values = np.full(len(cells), nan)
        values[filled] = np.fromiter(map(float, filter(None, cells)), float)
    except ValueError:
        cells = [tidy(cell) for cell in cells]
        filled = np.fromiter(map(bool, cells), bool, len(cells))
        values = np.array([_number(table, row, index, cell) for row, cell in enumerate(cells)])
    return values, filled


def rough_numbers(table: Table, index: int) -> list[float]:
    """Some numbers from all along a column, to tell what it is. Other cells are passed over."""
    cells, values = table.columns[index], []
    for cell in cells[:: len(cells) // _ENOUGH + 1]:
        with suppress(ValueError):
            values.append(float(tidy(cell).replace(",", ".")))
    return list(filter(isfinite, values))


def tidy(cell: str) -> str:
    """Undo what typesetting and spreadsheets add to a number."""
    return cell.strip().removeprefix("'").replace("\u2212", "-")


def _number(table: Table, row: int, index: int, cell: str) -> float:
    if not cell:
        return nan
    try:
        return float(cell.replace("_", "?"))
    except ValueError:
        if cell.lower() in _WORDS:
            return _WORDS[cell.lower()]
        problem = "is not a number; correct it, or remove a row of units, totals or notes"
        raise table.error(row, index, problem) from None

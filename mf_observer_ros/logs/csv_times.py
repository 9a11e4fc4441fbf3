"""A column of times to exact integer nanoseconds."""

import re
from datetime import datetime, timedelta
from decimal import Context, Decimal

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros.errors import LogError, shorten
from mf_observer_ros.logs.csv_numbers import parse_numbers, tidy
from mf_observer_ros.logs.csv_table import Table
from mf_observer_ros.samples import SECOND

Stamps = tuple[NDArray[np.int64], NDArray[np.bool_]]
"""Nanoseconds for each row, and which rows have a time."""

LARGEST_STAMP = 4 * 10**18
"""In the year 2096. A stamp plus an offset of this size still fits 64 bits."""

_POWERS = {
    "s": 9,
    "sec": 9,
    "secs": 9,
    "seconds": 9,
    "ms": 6,
    "msec": 6,
    "millis": 6,
    "milliseconds": 6,
    "us": 3,
    "µs": 3,
    "μs": 3,
    "ns": 0,
}
UNIT = re.compile(rf"[\s_(\[/]+({'|'.join(_POWERS)})[)\]]?\s*$", re.IGNORECASE)
"""The unit at the end of a header such as `time [ms]` or `time_ns`."""

_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,30}))?)?)?"
    r" ?(Z|UTC|([-+])(\d\d)(?::?(\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_DATE_LIKE = re.compile(r"\d+[-/]\d+[-/]\d|\d\d?\.\d\d?\.\d{4}\b|\d+:\d")
_FEW_ROWS = 10
_EXACT = Context(prec=60)
_EPOCH = datetime(1970, 1, 1)
UNIT_ADVICE = "put the unit in the header: time [s], time [ms], time [us] or time [ns]"


def holds_dates(table: Table, index: int) -> bool:
    """Whether the column's first time is a date or a time of day."""
    first = next(filter(None, _stripped(table.column(index))), "")
    return bool(_DATE_LIKE.match(first[:40]))


def parse_dates(table: Table, index: int) -> Stamps:
    """Read ISO 8601 dates. Without a zone they count as UTC."""
    cells = _stripped(table.column(index))
    stamps = np.zeros(len(cells), np.int64)
    zoned = set()
    for row, cell in enumerate(cells):
        if not cell:
            continue
        match = _DATE.fullmatch(cell)
        if not match or (stamp := _date_stamp(match)) is None:
            raise table.error(
                row, index, "is not an ISO date; write seconds, or as in 2024-01-31T12:00:00.250Z"
            )
        zoned.add(bool(match[8]))
        if len(zoned) > 1:
            raise table.error(row, index, "mixes dates with and without a time zone; use one kind")
        stamps[row] = clip(stamp)
    return stamps, np.fromiter(map(bool, cells), bool, len(cells))


def _stripped(cells: list[str]) -> list[str]:
    """Empty where a program wrote that there is no date."""
    return ["" if x.lower() in ("nan", "nat", "na", "null") else x for x in map(str.strip, cells)]


def _date_stamp(match: re.Match[str]) -> int | None:
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    try:
        moment = datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
    zone = (int(match[10] or 0) * 3600 + int(match[11] or 0) * 60) * (-1 if match[9] == "-" else 1)
    seconds = (moment - _EPOCH) // timedelta(seconds=1) - zone
    return seconds * SECOND + int((match[7] or "").ljust(9, "0")[:9])


def parse_times(table: Table, index: int, cells: list[str]) -> Stamps:
    """Read decimal times. They are seconds unless the header or their size says otherwise."""
    values, filled = parse_numbers(table, index, cells)
    filled = filled & np.isfinite(values)
    stamps = np.zeros(len(cells), np.int64)
    rows = np.flatnonzero(filled)
    if not len(rows):
        return stamps, filled
    power = _power(table, index, rows, values[rows])
    scaled = np.clip(values[rows], -1e30, 1e30) * 10.0**power
    stamps[rows] = np.rint(np.clip(scaled, -LARGEST_STAMP, LARGEST_STAMP))
    # Below 1e15 ns a float errs by under a quarter of a nanosecond; above, the digits are needed.
    large = rows[(np.abs(scaled) >= 1e15) & (np.abs(scaled) < LARGEST_STAMP)]
    stamps[large] = _exact([cells[row] for row in large.tolist()], power)
    return stamps, filled


def check_pace(table: Table, index: int, times: Stamps, longest: float) -> None:
    """Refuse times without a unit if, as seconds, they are too far apart to estimate from."""
    gaps = np.diff(np.unique(times[0][times[1]]))
    if (
        len(gaps) >= _FEW_ROWS
        and np.median(gaps) > longest
        and not UNIT.search(table.headers[index])
    ):
        raise LogError(
            f"{table.path}: if {shorten(table.headers[index])} is in seconds, the rows are "
            f"{np.median(gaps) / SECOND:g} s apart; it may be in milliseconds, so {UNIT_ADVICE}"
        )


def _exact(cells: list[str], power: int) -> list[int]:
    try:
        return [round(Decimal(cell).scaleb(power, _EXACT)) for cell in cells]
    except ArithmeticError:
        return [round(Decimal(tidy(cell)).scaleb(power, _EXACT)) for cell in cells]


def _power(table: Table, index: int, rows: NDArray[np.intp], values: NDArray[np.float64]) -> int:
    """The power of ten from the column's unit to nanoseconds, judged by its middle value."""
    middle = int(np.argsort(np.abs(values), kind="stable")[(len(values) - 1) // 2])
    row, size = int(rows[middle]), abs(float(values[middle]))
    steps = np.diff(np.unique(np.clip(values, -1e30, 1e30)))
    cell = table.cells[row * len(table.headers) + index].strip()
    rounded = re.fullmatch(r"\d[.,]?\d{0,6}[eE]\+?\d+", cell)
    if rounded and size > 1e9 and len(steps) + 1 <= len(values) / 2:
        raise table.error(
            row, index, "has lost its last digits; export the times again without a spreadsheet"
        )
    if unit := UNIT.search(table.headers[index]):
        power = _POWERS[unit[1].casefold()]
    elif size >= 1e17:
        power = 0
    else:
        power = 9
        whole = len(steps) > 1 and steps.min() >= 1000 and not np.any(values % 1)
        if whole or size * SECOND > LARGEST_STAMP:
            raise table.error(row, index, f"does not look like seconds; {UNIT_ADVICE}")
    if size * 10**power > LARGEST_STAMP:
        raise table.error(row, index, f"lies after the year 2096; {UNIT_ADVICE}")
    return power


def clip(nanoseconds: int) -> int:
    """Bring a wild time within 64 bits. It stays wild enough to be found as a gap."""
    return max(-LARGEST_STAMP, min(LARGEST_STAMP, nanoseconds))

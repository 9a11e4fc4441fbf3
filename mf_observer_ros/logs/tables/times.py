"""A column of times to exact integer nanoseconds."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Context, Decimal

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros.logs.tables.numbers import parse_numbers, rough_numbers, tidy
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.logs.tables.time_units import LARGEST_STAMP, POWERS, Clues, TimeUnit, unit_of
from mf_observer_ros.samples import SECOND

Stamps = tuple[NDArray[np.int64], NDArray[np.bool_]]
"""Nanoseconds for each row, and which rows have a time."""

_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,30}))?)?)?"
    r" ?(Z|UTC|([-+])(\d\d)(?::?(\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_DATE_LIKE = re.compile(r"\d+[-/]\d+[-/]\d|\d\d?\.\d\d?\.\d{4}\b|\d+:\d")
_MOSTLY = 0.95
_EXACT = Context(prec=60)
_EPOCH = datetime(1970, 1, 1)


def holds_dates(table: Table, index: int) -> bool:
    """Whether the column's first time is a date or a time of day."""
    first = next(filter(None, _stripped(table.columns[index][:1000])), "")
    return bool(_DATE_LIKE.match(first[:40]))


def rising_column(table: Table, passed_over: Collection[int]) -> int | None:
    """The first column that could be the time. A mere count of the rows comes last."""
    counters = []
    for index in sorted(set(range(len(table.headers))).difference(passed_over)):
        steps = np.diff(values := rough_numbers(table, index))
        rises = len(steps) > 0 and np.mean(steps > 0) > _MOSTLY
        if rises and abs(values[-1] - values[0] - len(table.lines)) <= 1 + steps[0]:
            counters.append(index)
        elif rises or holds_dates(table, index):
            return index
    return next(iter(counters), None)


def parse_dates(table: Table, index: int) -> Stamps:
    """Read ISO 8601 dates. Without a zone they count as UTC."""
    cells = _stripped(table.columns[index])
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
    """The cells without spaces, and empty where a program wrote that there is no date."""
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


def parse_times(
    table: Table, index: int, cells: list[str], clues: Clues
) -> tuple[Stamps, TimeUnit]:
    """Read decimal times as nanoseconds, and say which unit they were in."""
    values, filled = parse_numbers(table, index, cells)
    filled = filled & np.isfinite(values)
    stamps, rows = np.zeros(len(cells), np.int64), np.flatnonzero(filled)
    unit = unit_of(table, index, values, clues)
    power = POWERS[unit.symbol]
    scaled = np.clip(values[rows], -1e30, 1e30) * 10.0**power
    stamps[rows] = np.rint(np.clip(scaled, -LARGEST_STAMP, LARGEST_STAMP))
    # Below 1e15 ns a float errs by under a quarter of a nanosecond; above, the digits are needed.
    large = rows[(np.abs(scaled) >= 1e15) & (np.abs(scaled) < LARGEST_STAMP)]
    stamps[large] = _exact([cells[row] for row in large.tolist()], power)
    return (stamps, filled), unit


def _exact(cells: list[str], power: int) -> list[int]:
    try:
        return [round(Decimal(cell).scaleb(power, _EXACT)) for cell in cells]
    except ArithmeticError:
        return [round(Decimal(tidy(cell)).scaleb(power, _EXACT)) for cell in cells]


def clip(nanoseconds: int) -> int:
    """Bring a wild time within 64 bits. It stays wild enough to be found as a gap."""
    return max(-LARGEST_STAMP, min(LARGEST_STAMP, nanoseconds))

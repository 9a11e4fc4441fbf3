"""The unit of a column of times: as it is stated, or as the log itself shows it."""

import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros.errors import UnsureError, shorten
from mf_observer_ros.logs.tables.headers import TIME_UNIT, rostopic_stamps
from mf_observer_ros.logs.tables.table import Table

Column = NDArray[np.float64]
Motions = Iterable[tuple[Column, Column]]

POWERS = {"s": 9, "ms": 6, "us": 3, "ns": 0}
"""From each unit to nanoseconds, as a power of ten."""
UNIT_ADVICE = "put the unit in the header: time [s], time [ms], time [us] or time [ns]"
LARGEST_STAMP = 4 * 10**18
"""In nanoseconds, in the year 2096. A stamp plus an offset of this size still fits 64 bits."""
SLOWEST_SENSOR = 0.9
"""The longest usual gap in seconds: just under what milliseconds at 1 kHz look like."""

_WORDS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_FEW_ROWS, _USUAL_GAP, _YEAR_2001 = 10, 0.01, 1e18
# A driver's velocity is rough, and units are a thousand apart.
_MOST_MISMATCH, _LEAST_CORRELATION = 3.0, 0.5


class TimeUnit(NamedTuple):
    """A unit of time, as a key of `POWERS`, and what showed it if nothing stated it."""

    symbol: str
    evidence: str = ""

    def __str__(self) -> str:
        return _WORDS[self.symbol] + f" (as {self.evidence})" * bool(self.evidence)


class Clues(NamedTuple):
    """What is known of the unit of a column of times, besides the times themselves.

    Attributes:
        stated: The unit that the user gave, or empty.
        longest_gap: The longest median gap, in seconds, that the observer could work with.
        motions: Gives joints' positions, each with the driver's velocities, in SI units.
    """

    stated: str = ""
    longest_gap: float = math.inf
    motions: Callable[[], Motions] = tuple


def unit_of(table: Table, index: int, times: Column, clues: Clues) -> TimeUnit:
    """The unit of a column of times: seconds, unless it is stated or the log shows another."""
    rows = np.flatnonzero(np.isfinite(times))
    if not len(rows):
        return TimeUnit("s")
    values = np.clip(times[rows], -1e30, 1e30)
    row = int(rows[np.argsort(np.abs(values), kind="stable")[(len(values) - 1) // 2]])
    size, steps = abs(float(times[row])), np.diff(np.unique(values))
    rounded = re.fullmatch(r"\d[.,]?\d{0,6}[eE]\+?\d+", table.columns[index][row].strip())
    if rounded and size > 1e9 and len(steps) + 1 <= len(values) / 2:
        raise table.error(
            row, index, "has lost its last digits; export the times again without a spreadsheet"
        )
    written = TIME_UNIT.search(table.headers[index])
    # `rostopic echo -p` prints nanoseconds, for a simulator's clock too.
    echoed = rostopic_stamps(table.headers)
    is_echoed = index in echoed or (bool(echoed) and table.headers[index] == "%time")
    symbol = clues.stated or (written and written.lastgroup) or "ns" * (is_echoed or size >= 1e17)
    gap = float(np.median(steps)) if len(steps) >= _FEW_ROWS else 0.0
    is_whole = len(steps) > 1 and steps.min() >= 1000 and not np.any(values % 1)
    if not symbol and (is_whole or size * 1e9 > LARGEST_STAMP or gap > clues.longest_gap):
        return _shown(table, index, times, row, gap, clues)
    if size * 10 ** POWERS[symbol or "s"] > LARGEST_STAMP:
        raise table.error(row, index, f"lies after the year 2096; {UNIT_ADVICE}")
    return TimeUnit(symbol or "s")


def _shown(table: Table, index: int, times: Column, row: int, gap: float, clues: Clues) -> TimeUnit:
    """The unit in which the gaps are a sensor's, and which the date or the velocities bear out."""
    lengths = {symbol: 10.0 ** (power - 9) for symbol, power in POWERS.items() if symbol != "s"}
    by_motion = _length_by_motion(times, clues.motions())
    for symbol, length in lengths.items():
        if 0 < gap * length < SLOWEST_SENSOR:
            if _YEAR_2001 < times[row] * length * 1e9 < LARGEST_STAMP:
                return TimeUnit(symbol, "the date shows")
            if 1 / _MOST_MISMATCH < by_motion / length < _MOST_MISMATCH:
                return TimeUnit(symbol, "the velocities show")
    likeliest = min(lengths, key=lambda x: abs(math.log((gap or 10) * lengths[x] / _USUAL_GAP)))
    cause = f"{shorten(table.headers[index])} does not look like seconds, at {times[row]:.15g}"
    if gap:
        cause = f"if {shorten(table.headers[index])} is in seconds, the rows are {gap:g} s apart"
    raise UnsureError(
        f"{table.path}: {cause}; it may be in {_WORDS[likeliest]}, so give --time-unit, or "
        f"{UNIT_ADVICE}",
        time_unit=likeliest,
    )


def _length_by_motion(times: Column, motions: Motions) -> float:
    """The seconds in a unit of `times`: how far the joints go, over how far their speeds say."""
    gone, said = [np.zeros(0)], [np.zeros(0)]
    with np.errstate(all="ignore"):
        for positions, velocities in motions:
            known = np.isfinite(times + positions + velocities)
            gone.append(np.diff(positions[known]))
            said.append(np.diff(times[known]) * velocities[known][1:])
        a, b = np.concatenate(gone), np.concatenate(said)
        agrees = a @ b > _LEAST_CORRELATION * np.sqrt((a @ a) * (b @ b))
        return float((a @ b) / (b @ b)) if agrees else math.nan

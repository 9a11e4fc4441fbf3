"""A CSV file to samples sorted by stamp. Whole columns are converted at once, for speed."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros import limits
from mf_observer_ros.errors import LogError
from mf_observer_ros.files import decode_text
from mf_observer_ros.logs.csv_columns import ColumnFinder, Layout, stamp_columns
from mf_observer_ros.logs.csv_numbers import number_columns, parse_numbers
from mf_observer_ros.logs.csv_table import Table, read_table
from mf_observer_ros.logs.csv_times import (
    UNIT_ADVICE,
    Stamps,
    clip,
    holds_dates,
    parse_dates,
    parse_times,
)
from mf_observer_ros.logs.log import Log, Warn
from mf_observer_ros.samples import SECOND, Drop, Drops, Sample, Signal, Wiring

_BATCH = 256


@dataclass(frozen=True)
class _Rows:
    """Samples as arrays, with the table row that each came from."""

    stamps: NDArray[np.int64]
    values: NDArray[np.float64]
    origins: NDArray[np.intp]

    def take(self, which: NDArray[np.intp] | slice) -> "_Rows":
        return _Rows(self.stamps[which], self.values[which], self.origins[which])


def open_csv(
    path: Path,
    wiring: Wiring,
    columns: Mapping[str, str],
    optional: Collection[str],
    drops: Drops,
    warn: Warn,
) -> Log:
    """Read the whole file, so that every fault is reported before any sample is used."""
    signals = wiring.outputs + wiring.inputs
    finder = ColumnFinder(signals, columns, optional)
    table = read_table(path, _text(path), finder.score, drops, warn)
    layout = finder.layout(table)
    times, values = _parse(table, layout, len(wiring.outputs), drops)
    clocks = _clocks(table, layout, signals, times, values, "time" not in columns)
    rows = _stamp_rows(table, layout, clocks, values)
    if not len(rows.stamps):
        raise LogError(f"{path} has no rows below its header; record or export it again")
    rows = _without_strays(table, rows.take(np.argsort(rows.stamps, kind="stable")), drops, warn)
    absent = {signal.name for signal, index in zip(signals, layout.signals) if index is None}
    return Log(partial(_samples, rows, len(wiring.outputs)), len(rows.stamps), False, absent)


def _text(path: Path) -> str:
    text = decode_text(path.read_bytes())
    if text[:1000].rstrip("\0").count("\0") > 3:
        raise LogError(f"{path} is neither text nor a bag; export it as CSV")
    return text.rstrip("\0\x1a")


def _parse(
    table: Table, layout: Layout, outputs: int, drops: Drops
) -> tuple[Stamps, NDArray[np.float64]]:
    dated = holds_dates(table, layout.time)
    indices = [index for index in layout.signals if index is not None]
    cells = number_columns(table, indices if dated else [layout.time, *indices])
    if dated:
        times = parse_dates(table, layout.time)
    else:
        times = parse_times(table, layout.time, cells[layout.time])
    values = np.full((len(table.lines), len(layout.signals)), np.nan)
    filled = np.zeros(values.shape, bool)
    for slot, index in enumerate(layout.signals):
        if index is not None:
            values[:, slot], filled[:, slot] = parse_numbers(table, index, cells[index])
    bad = filled & ~np.isfinite(values)
    if bad.any():
        values[bad] = np.nan
        kinds = bad[:, :outputs], bad[:, outputs:]
        drops[Drop.NOT_FINITE] += sum(int(kind.any(axis=1).sum()) for kind in kinds)
    return times, values


def _clocks(
    table: Table,
    layout: Layout,
    signals: tuple[Signal, ...],
    times: Stamps,
    values: NDArray[np.float64],
    use_headers: bool,
) -> list[tuple[Stamps, list[int]]]:
    """Group the signals' slots by where their stamps come from, and add their offsets."""
    groups: dict[tuple[tuple[int, ...], int], list[int]] = {}
    for slot, (signal, index) in enumerate(zip(signals, layout.signals)):
        if index is not None:
            source = stamp_columns(table, index) if use_headers and not signal.receive_time else ()
            groups.setdefault((source, signal.offset), []).append(slot)
    clocks = []
    for (source, offset), slots in (groups or {((), 0): []}).items():
        header = source and _header_stamps(table, source, _any_value(values[:, slots]))
        stamps, known = header or times
        clocks.append(((stamps + clip(offset), known), slots))
    return clocks


def _header_stamps(table: Table, source: tuple[int, ...], used: NDArray[np.bool_]) -> Stamps | None:
    """The stamps of a PlotJuggler topic, unless they are missing, zero or rounded."""
    cells = number_columns(table, source)
    try:
        stamps, known = parse_times(table, source[0], cells[source[0]])
    except LogError:
        return None
    if len(source) == 2:
        fraction, _ = parse_numbers(table, source[1], cells[source[1]])
        known = known & (fraction >= 0) & (fraction < SECOND)
        stamps = stamps + np.where(known, fraction, 0).astype(np.int64)
    elif max((len(cell.partition(".")[2]) for cell in cells[source[0]]), default=0) < 6:
        return None
    return (stamps, known) if known[used].all() and stamps[used].any() else None


def _stamp_rows(
    table: Table,
    layout: Layout,
    clocks: list[tuple[Stamps, list[int]]],
    values: NDArray[np.float64],
) -> _Rows:
    """Give a row one sample for each clock that it has values on, or else an empty one."""
    empty = ~_any_value(values)
    parts = []
    for number, ((stamps, known), slots) in enumerate(clocks):
        used = _any_value(values[:, slots])
        if len(untimed := np.flatnonzero(used & ~known)):
            raise table.error(
                int(untimed[0]), layout.time, "is empty in a row with values; give the row a time"
            )
        origins = np.flatnonzero(used | (known & empty) if number == 0 else used)
        mine = np.isin(np.arange(values.shape[1]), slots)
        parts.append((stamps[origins], np.where(mine, values[origins], np.nan), origins))
    return _Rows(*(np.concatenate(arrays) for arrays in zip(*parts)))


def _without_strays(table: Table, rows: _Rows, drops: Drops, warn: Warn) -> _Rows:
    """Leave out a lone row far from all others. Any other huge gap is likely a wrong unit."""
    gaps = np.flatnonzero(np.diff(rows.stamps / SECOND) > limits.MAX_LOG_GAP_SECONDS) + 1
    start, stop = 0, len(rows.stamps)
    days = f"{limits.MAX_LOG_GAP_SECONDS / 86_400:g} days"
    for gap in gaps.tolist():
        before, after = (
            len(np.unique(side)) for side in np.split(rows.origins[start:], [gap - start])
        )
        lines = [table.lines[rows.origins[row]] for row in (gap - 1, gap)]
        if start == 0 and before == 1 and after > 1:
            start, line, reason = gap, lines[0], Drop.LATE
        elif after == 1 and before > 1:
            stop, line, reason = gap, lines[1], Drop.FUTURE
        else:
            first, last = (int(rows.stamps[row]) / SECOND for row in (gap - 1, gap))
            raise LogError(
                f"{table.path}: the time jumps from {first:.12g} s on line {lines[0]} to "
                f"{last:.12g} s on line {lines[1]}, over the limit of {days}; split the file, "
                f"or if these are not seconds, {UNIT_ADVICE}"
            )
        warn(f"{table.path}, line {line}: left out, as its time is over {days} from all others")
        drops[reason] += 1
    return rows.take(slice(start, stop))


def _samples(rows: _Rows, outputs: int) -> Iterator[Sample]:
    for start in range(0, len(rows.stamps), _BATCH):
        values = rows.values[start : start + _BATCH]
        stamps = rows.stamps[start : start + _BATCH].tolist()
        yield from map(Sample, stamps, _lists(values[:, :outputs]), _lists(values[:, outputs:]))


def _lists(values: NDArray[np.float64]) -> list[list[float] | None]:
    return [
        row if some else None for row, some in zip(values.tolist(), _any_value(values).tolist())
    ]


def _any_value(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return ~np.asarray(np.isnan(values).all(axis=1))

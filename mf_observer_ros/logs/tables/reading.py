"""A table to samples sorted by run and stamp. Whole columns are converted at once, for speed."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros import limits
from mf_observer_ros.errors import LogError, shorten
from mf_observer_ros.logs.log import Log, Warn
from mf_observer_ros.logs.tables.columns import ColumnFinder, Layout, stamp_columns
from mf_observer_ros.logs.tables.headers import factor_of, split_unit
from mf_observer_ros.logs.tables.joints import beside
from mf_observer_ros.logs.tables.numbers import number_columns, parse_numbers
from mf_observer_ros.logs.tables.runs import run_numbers
from mf_observer_ros.logs.tables.shapes import read_table
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.logs.tables.taken import columns_taken, is_as_documented
from mf_observer_ros.logs.tables.time_units import LARGEST_STAMP, UNIT_ADVICE, Clues, Column
from mf_observer_ros.logs.tables.times import Stamps, clip, holds_dates, parse_dates, parse_times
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


class _Timebase(NamedTuple):
    """The stamps that some signals share.

    Attributes:
        slots: The indices of those signals among the wiring's.
        source: The columns of their header stamp; empty if they go by the table's time.
    """

    stamps: Stamps
    slots: list[int]
    source: tuple[int, ...]


class TableOptions(NamedTuple):
    """How to read a table, as the command line and the settings say.

    Attributes:
        columns: The header of `time` or of a signal, by its name; or a pattern for all joints.
        rate: Rows a second, in place of a column of times; or 0.
        time_unit: The unit of the times: s, ms, us or ns; or empty.
        longest_gap: The longest median gap, in seconds, of times that pass for seconds unlabelled.
    """

    columns: Mapping[str, str]
    rate: float
    time_unit: str
    longest_gap: float


def open_table(
    path: Path,
    wiring: Wiring,
    options: TableOptions,
    optional: Collection[str],
    drops: Drops,
    warn: Warn,
) -> Log:
    """Read the whole file, so that every fault is reported before any sample is used."""
    signals, outputs = wiring.signals, len(wiring.outputs)
    finder = ColumnFinder(signals, options.columns, optional)
    table = read_table(path, finder.score, drops, warn)
    layout = finder.layout(table, needs_time=not options.rate)
    time = layout.time
    needed = len(signals) - len(wiring.velocities)
    numeric = [index for index in layout.signals[:needed] if index is not None]
    is_decimal = time is not None and not holds_dates(table, time)
    cells = number_columns(table, [time, *numeric] if time is not None and is_decimal else numeric)
    values = _values(table, layout.signals[:needed], cells, wiring, drops)
    _warn_of_unread(table, layout.signals[:outputs], values, warn)
    speeds = [_velocities(table, index, numeric, warn) for index in layout.signals[needed:]]
    values = np.column_stack([values, *speeds]) * _factors(table, layout, signals, warn)
    if time is None:
        times, unit = _counted(table, options.rate), f"the rows, at {options.rate:g} a second"
    elif is_decimal:
        motions = partial(_motions, table, layout.signals[:outputs], values)
        clues = Clues(options.time_unit, options.longest_gap, motions)
        times, found = parse_times(table, time, cells[time], clues)
        unit = str(found)
    else:
        times, unit = parse_dates(table, time), "dates"
    use_headers = "time" not in options.columns and not options.rate
    clocks = _clocks(table, layout, signals, times, values, use_headers)
    rows = _stamp_rows(clocks, values, drops)
    if not len(rows.stamps):
        raise LogError(f"{path} has no rows with a time below its header; export it again")
    runs = run_numbers(rows.stamps, rows.origins, np.isfinite(rows.values[:, :outputs]))
    rows = _without_strays(table, rows.take(np.lexsort((rows.stamps, runs))), drops, warn)
    return Log(
        partial(_samples, rows, [outputs, needed]),
        len(rows.stamps),
        False,
        layout.absent,
        columns_taken(table, layout, signals, unit, {clock.source for clock in clocks}),
        unit != "seconds" or not is_as_documented(table, layout, signals),
    )


def _values(
    table: Table,
    columns: list[int | None],
    cells: dict[int, list[str]],
    wiring: Wiring,
    drops: Drops,
) -> NDArray[np.float64]:
    """The outputs and inputs. An optional input, such as a passive joint's effort, may be NaN."""
    outputs = len(wiring.outputs)
    needed = [outputs + index for index, signal in enumerate(wiring.inputs) if not signal.optional]
    values = np.full((len(table.lines), len(columns)), np.nan)
    filled = np.zeros(values.shape, bool)
    for slot, index in enumerate(columns):
        if index is not None:
            values[:, slot], filled[:, slot] = parse_numbers(table, index, cells[index])
    bad = filled & ~np.isfinite(values)
    if bad.any():
        values[bad] = np.nan
        values[:, :outputs][bad[:, :outputs]] = np.inf
        kinds = bad[:, :outputs], bad[:, needed]
        drops[Drop.NOT_FINITE] += sum(int(kind.any(axis=1).sum()) for kind in kinds)
    return values


def _warn_of_unread(
    table: Table, outputs: list[int | None], values: NDArray[np.float64], warn: Warn
) -> None:
    """Name each output whose column holds no number, if another's does."""
    has_numbers = [np.isfinite(column).any() for column in values.T[: len(outputs)]]
    for index, has_number in zip(outputs, has_numbers):
        if index is not None and any(has_numbers) and not has_number:
            header = shorten(table.headers[index])
            warn(f"{table.path} has no number under {header}, so it gets no estimate")


def _velocities(
    table: Table, index: int | None, others: list[int], warn: Warn
) -> NDArray[np.float64]:
    """A second signal's column, whose faults stop nothing. `others` may show its decimal mark."""
    if index is not None:
        try:
            has_commas = table.delimiter == ";" or "," in "".join(table.columns[index])
            cells = number_columns(table, [index, *others] if has_commas else [index])
            values, _ = parse_numbers(table, index, cells[index])
            return np.where(np.isfinite(values), values, np.nan)
        except LogError as error:
            warn(f"going on without {shorten(table.headers[index])}: {error}")
    return np.full(len(table.lines), np.nan)


def _motions(
    table: Table, positions: list[int | None], values: NDArray[np.float64]
) -> Iterator[tuple[Column, Column]]:
    """Each output that has a driver's velocity beside it, and that velocity."""
    for position, column in zip(positions, values.T):
        is_alone = len(positions) == 1
        for index in [] if position is None else beside(table, position, "velocity", is_alone):
            with suppress(LogError):
                speeds, _ = parse_numbers(table, index, number_columns(table, [index])[index])
                yield column, speeds * (factor_of(split_unit(table.headers[index])[1]) or 1.0)


def _counted(table: Table, rate: float) -> Stamps:
    stamps = np.minimum(np.rint(np.arange(len(table.lines)) * (SECOND / rate)), LARGEST_STAMP)
    return stamps.astype(np.int64), np.ones(len(stamps), bool)


def _factors(
    table: Table, layout: Layout, signals: tuple[Signal, ...], warn: Warn
) -> NDArray[np.float64]:
    """Each signal's factor from its header's unit to SI and radians. An effort may have any."""
    factors, converted = np.ones(len(signals)), []
    for slot, (signal, index) in enumerate(zip(signals, layout.signals)):
        header = "" if index is None else table.headers[index]
        unit = "" if header == signal.name else split_unit(header)[1]
        if unit and (factor := factor_of(unit)):
            factors[slot] = factor
            converted += [header] * (factor != 1)
        elif unit and signal.name == f"{signal.joint}/position":
            problem = f"{table.path}: the unit of {shorten(header)} is not known"
            if index not in layout.chosen:
                raise LogError(f"{problem}; convert the column to rad, deg, rev, m or mm")
            warn(f"{problem}, so it is taken for radians or metres")
    if converted:
        warn(f"converted to SI units and radians: {shorten(converted, 400)[1:-1]}")
    return factors


def _clocks(
    table: Table,
    layout: Layout,
    signals: tuple[Signal, ...],
    times: Stamps,
    values: NDArray[np.float64],
    use_headers: bool,
) -> list[_Timebase]:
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
        clocks.append(_Timebase((stamps + clip(offset), known), slots, source if header else ()))
    return clocks


def _header_stamps(table: Table, source: tuple[int, ...], used: NDArray[np.bool_]) -> Stamps | None:
    """A topic's header stamps, unless they are missing, zero or rounded."""
    cells = number_columns(table, source)
    try:
        (stamps, known), unit = parse_times(table, source[0], cells[source[0]], Clues())
    except LogError:
        return None
    if len(source) == 2:
        fraction, _ = parse_numbers(table, source[1], cells[source[1]])
        known = known & (fraction >= 0) & (fraction < SECOND)
        stamps = stamps + np.where(known, fraction, 0).astype(np.int64)
    elif unit.symbol == "s" and all(len(x.partition(".")[2]) < 6 for x in cells[source[0]]):
        return None
    return (stamps, known) if known[used].all() and stamps[used].any() else None


def _stamp_rows(clocks: list[_Timebase], values: NDArray[np.float64], drops: Drops) -> _Rows:
    """Give a row one sample for each clock that it has values on, or else an empty one."""
    empty = ~_any_value(values)
    parts = []
    for number, ((stamps, known), slots, _) in enumerate(clocks):
        used = _any_value(values[:, slots])
        if untimed := int(np.count_nonzero(used & ~known)):
            drops[Drop.MALFORMED] += untimed
        origins = np.flatnonzero(known & (used | empty if number == 0 else used))
        on_clock = np.isin(np.arange(values.shape[1]), slots)
        parts.append((stamps[origins], np.where(on_clock, values[origins], np.nan), origins))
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
        lines = [table.place(rows.origins[row]) for row in (gap - 1, gap)]
        if start == 0 and before == 1 and after > 1:
            start, line, reason = gap, lines[0], Drop.LATE
        elif after == 1 and before > 1:
            stop, line, reason = gap, lines[1], Drop.FUTURE
        else:
            first, last = (int(rows.stamps[row]) / SECOND for row in (gap - 1, gap))
            raise LogError(
                f"{table.path}: the time jumps from {first:.12g} s on {lines[0]} to "
                f"{last:.12g} s on {lines[1]}, over the limit of {days}; split the file, "
                f"or if these are not seconds, {UNIT_ADVICE}"
            )
        warn(f"{table.path}, {line}: left out, as its time is over {days} from all others")
        drops[reason] += 1
    return rows.take(slice(start, stop))


def _samples(rows: _Rows, splits: list[int]) -> Iterator[Sample]:
    """The rows as samples. `splits` has the first slot of the inputs and of the velocities."""
    for start in range(0, len(rows.stamps), _BATCH):
        values = rows.values[start : start + _BATCH]
        stamps = rows.stamps[start : start + _BATCH].tolist()
        yield from map(Sample, stamps, *map(_lists, np.hsplit(values, splits)))


def _lists(values: NDArray[np.float64]) -> list[list[float] | None]:
    return [
        row if some else None for row, some in zip(values.tolist(), _any_value(values).tolist())
    ]


def _any_value(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return ~np.asarray(np.isnan(values).all(axis=1))

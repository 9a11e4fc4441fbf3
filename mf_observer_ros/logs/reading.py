"""Opening a recording of any format."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType

from mf_observer_ros.errors import LogError
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.logs.bags.bag import may_be_bag
from mf_observer_ros.logs.bags.reading import open_bag
from mf_observer_ros.logs.log import Log, Warn
from mf_observer_ros.logs.tables.columns import ColumnFinder
from mf_observer_ros.logs.tables.parquet import is_parquet
from mf_observer_ros.logs.tables.reading import TableOptions, open_table
from mf_observer_ros.logs.tables.shapes import read_table
from mf_observer_ros.logs.tables.time_units import SLOWEST_SENSOR
from mf_observer_ros.samples import SECOND, Drops, Signal, Wiring

__all__ = ["Log", "absent_signals", "is_bag", "open_log", "reading"]


def open_log(
    path: Path,
    wiring: Wiring,
    *,
    columns: Mapping[str, str] = MappingProxyType({}),
    drops: Drops,
    warn: Warn,
    optional: Collection[str] = (),
    rate: float = 0.0,
    time_unit: str = "",
    timing: Timing | None = None,
) -> Log:
    """Open a table or a bag, and check that it holds the wanted signals.

    Args:
        path: A table of any kind, a rosbag2 folder or storage file, or a ROS 1 bag.
        wiring: The signals to read.
        columns: For a table, the header of `time` or of a signal, by its name.
        drops: Counts each value that is left out, by its reason.
        warn: Is told, in one line, of damage that did not stop the reading.
        optional: Names of signals that the log may lack, besides the inputs marked so.
        rate: For a table without times, its rows a second.
        time_unit: For a table, the unit of its times: s, ms, us or ns.
        timing: The estimator's timing, which says how far apart clocks and samples may be.
    """
    optional = {*optional, *(x.name for x in wiring.inputs + wiring.velocities if x.optional)}
    with reading(path):
        if not is_bag(path):
            longest_gap = max(SLOWEST_SENSOR, timing.timeout / SECOND) if timing else math.inf
            options = TableOptions(columns, rate, time_unit, longest_gap)
            return open_table(path, wiring, options, optional, drops, warn)
        if columns or rate or time_unit:
            flag = "--column" if columns else "--rate" if rate else "--time-unit"
            warn(f"{path} is a bag, so {flag} has no effect; the settings name its topics")
        return open_bag(path, wiring, optional, drops, warn, timing.max_delay if timing else 0)


def is_bag(path: Path) -> bool:
    """Whether a path is a bag. Any folder is taken for one, unless it holds Parquet files."""
    return may_be_bag(path) and not (path.is_dir() and is_parquet(path))


def absent_signals(
    path: Path, signals: tuple[Signal, ...], columns: Mapping[str, str], rate: float
) -> Collection[str]:
    """The names of the optional signals that a log lacks. No number of a table is parsed."""
    optional = [signal.name for signal in signals if signal.optional]
    with reading(path):
        if is_bag(path):
            return open_bag(path, Wiring(signals, ()), optional, Drops(), lambda _: None, 0).absent
        finder = ColumnFinder(signals, columns, optional)
        table = read_table(path, finder.score, Drops(), lambda _: None)
        return finder.layout(table, needs_time=not rate).absent


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn an `OSError` in the block into a `LogError` that names the file."""
    try:
        yield
    except OSError as error:
        raise LogError(f"cannot read {error.filename or path}: {error.strerror or error}") from None

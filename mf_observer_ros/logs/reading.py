"""Opening a recording of any format."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType

from mf_observer_ros.errors import LogError
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.logs.bags.bag import is_bag
from mf_observer_ros.logs.bags.reading import open_bag
from mf_observer_ros.logs.csv_reading import CsvOptions, absent_from_csv, open_csv
from mf_observer_ros.logs.log import Log, Warn
from mf_observer_ros.samples import SECOND, Drops, Signal, Wiring

__all__ = ["Log", "absent_signals", "open_log", "reading"]

# Just under what milliseconds at 1 kHz look like.
_SLOWEST_SENSOR = 0.9 * SECOND


def open_log(
    path: Path,
    wiring: Wiring,
    *,
    columns: Mapping[str, str] = MappingProxyType({}),
    drops: Drops,
    warn: Warn,
    optional: Collection[str] = (),
    rate: float = 0.0,
    timing: Timing | None = None,
) -> Log:
    """Open a CSV file or a bag, and check that it holds the wanted signals.

    Args:
        path: A CSV file, a rosbag2 folder or storage file, or a ROS 1 bag.
        wiring: The signals to read.
        columns: For a CSV, the header of `time` or of a signal, by its name.
        drops: Counts each value that is left out, by its reason.
        warn: Is told, in one line, of damage that did not stop the reading.
        optional: Names of signals that the log may lack, besides the inputs marked so.
        rate: For a CSV without times, its rows a second.
        timing: The estimator's, which says how far apart clocks and samples may be.
    """
    optional = {*optional, *(signal.name for signal in wiring.inputs if signal.optional)}
    with reading(path):
        if not is_bag(path):
            usual_gap = max(_SLOWEST_SENSOR, timing.timeout) if timing else math.inf
            options = CsvOptions(columns, rate, usual_gap)
            return open_csv(path, wiring, options, optional, drops, warn)
        if columns or rate:
            flag = "--column" if columns else "--rate"
            warn(f"{path} is a bag, so {flag} has no effect; the settings name its topics")
        return open_bag(path, wiring, optional, drops, warn, timing.max_delay if timing else 0)


def absent_signals(
    path: Path, signals: tuple[Signal, ...], columns: Mapping[str, str], rate: float
) -> Collection[str]:
    """The names of the optional ones that a log lacks."""
    optional = [signal.name for signal in signals if signal.optional]
    with reading(path):
        if is_bag(path):
            return open_bag(path, Wiring(signals, ()), optional, Drops(), lambda _: None, 0).absent
        return absent_from_csv(path, signals, CsvOptions(columns, rate, math.inf), optional)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Word the system's errors."""
    try:
        yield
    except OSError as error:
        raise LogError(f"cannot read {error.filename or path}: {error.strerror or error}") from None

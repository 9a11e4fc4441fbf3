"""Opening a recording of any format."""

from collections.abc import Collection, Mapping
from pathlib import Path
from types import MappingProxyType

from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.bags.bag import is_bag
from mf_observer_ros.logs.bags.reading import open_bag
from mf_observer_ros.logs.csv_reading import open_csv
from mf_observer_ros.logs.log import Log, Warn
from mf_observer_ros.samples import Drops, Wiring

__all__ = ["Log", "open_log"]


def open_log(
    path: Path,
    wiring: Wiring,
    *,
    columns: Mapping[str, str] = MappingProxyType({}),
    drops: Drops,
    warn: Warn,
    optional: Collection[str] = (),
    max_delay: int = 0,
) -> Log:
    """Open a CSV file or a bag, and check that it holds the wanted signals.

    Args:
        path: A CSV file, a rosbag2 folder or storage file, or a ROS 1 bag.
        wiring: The signals to read.
        columns: For a CSV, the header of `time` or of a signal, by its name.
        drops: Counts each value that is left out, by its reason.
        warn: Is told, in one line, of damage that did not stop the reading.
        optional: Names of signals that the log may lack, besides the inputs marked so.
        max_delay: For a bag, the nanoseconds by which sources may differ and be on one clock.
    """
    optional = {*optional, *(signal.name for signal in wiring.inputs if signal.optional)}
    try:
        if not is_bag(path):
            return open_csv(path, wiring, columns, optional, drops, warn)
        if columns:
            warn(f"{path} is a bag, so --column has no effect; the settings name its topics")
        return open_bag(path, wiring, optional, drops, warn, max_delay)
    except OSError as error:
        raise LogError(f"cannot read {error.filename or path}: {error.strerror or error}") from None

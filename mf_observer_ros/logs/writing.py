"""Writing a recording in the format that its name asks for."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from mf_observer_ros.errors import LogError
from mf_observer_ros.files import whole_output
from mf_observer_ros.logs.bags.writing import bag_writer
from mf_observer_ros.logs.tables.writing import csv_writer
from mf_observer_ros.samples import Signal


class Writer(Protocol):
    """Takes the rows of a recording."""

    def write(self, stamp: int, values: Sequence[float]) -> None:
        """Add one value for each column under one stamp, in nanoseconds. NaN means no sample."""


@contextmanager
def open_writer(
    path: Path, columns: Sequence[Signal], *, inputs: Iterable[Path] = ()
) -> Iterator[Writer]:
    """Write a `.csv`, `.mcap` or `.db3` file, or a rosbag2 folder if `path` has no suffix.

    The output appears only if the block succeeds, and never in place of one of `inputs`. A CSV
    names its columns by `Signal.name`; a bag puts each where its `Signal` says.
    """
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".mcap", ".db3", ""):
        raise LogError(
            f"cannot tell which format to write {path} in; end its name in .csv, .mcap or .db3, "
            "or give no suffix for a rosbag2 folder"
        )
    start = csv_writer if suffix == ".csv" else bag_writer
    with whole_output(path, inputs) as scratch, start(scratch, columns) as writer:
        yield writer

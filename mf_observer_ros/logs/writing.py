"""Writing a recording in the format that its name asks for."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from mf_observer_ros.errors import LogError
from mf_observer_ros.files import whole_output
from mf_observer_ros.logs.csv_writing import csv_writer
from mf_observer_ros.samples import Signal


class Writer(Protocol):
    """Takes the rows of a recording."""

    def write(self, stamp: int, values: Sequence[float]) -> None:
        """Add one value for each column under one stamp. NaN means no sample."""


@contextmanager
def open_writer(
    path: Path, columns: Sequence[Signal], *, inputs: Iterable[Path] = ()
) -> Iterator[Writer]:
    """Write a `.csv` file. It appears only if the block succeeds, and never over `inputs`."""
    if path.suffix.lower() != ".csv":
        raise LogError(f"cannot tell the format of {path}; end its name in .csv")
    with whole_output(path, inputs) as scratch, csv_writer(scratch, columns) as writer:
        yield writer

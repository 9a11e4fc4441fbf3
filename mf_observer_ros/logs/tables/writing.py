"""Rows of values to a CSV file that reads back exactly."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import nan
from pathlib import Path
from typing import TextIO

from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.decimals import Cells
from mf_observer_ros.logs.tables.csv_text import protect_header
from mf_observer_ros.samples import SECOND, Signal

_BATCH = 1024


class CsvWriter:
    """Writes exact decimal times, floats to 17 digits, 0 or 1 for flags, nothing for NaN."""

    def __init__(self, file: TextIO, offsets: Sequence[int]) -> None:
        self._file = file
        self._offsets = offsets if any(offsets) else ()
        self._lines: list[str] = []
        self._spell = Cells(len(offsets)).spell

    def write(self, stamp: int, values: Sequence[float]) -> None:
        """Add a row at `stamp` nanoseconds, or one for each offset, which reading adds again."""
        if not self._offsets:
            self._add(stamp, values)
            return
        used = [offset for offset, value in zip(self._offsets, values) if value == value]
        for offset in dict.fromkeys(used or self._offsets[:1]):
            row = [value if shift == offset else nan for shift, value in zip(self._offsets, values)]
            self._add(stamp - offset, row)

    def _add(self, stamp: int, values: Sequence[float]) -> None:
        sign, (seconds, rest) = "-" if stamp < 0 else "", divmod(abs(stamp), SECOND)
        self._lines.append(f"{sign}{seconds}.{rest:09d}{self._spell(values)}\n")
        if len(self._lines) >= _BATCH:
            self.flush()

    def flush(self) -> None:
        """Write the waiting rows."""
        self._file.write("".join(self._lines))
        self._lines.clear()


@contextmanager
def csv_writer(path: Path, columns: Sequence[Signal]) -> Iterator[CsvWriter]:
    """Open a CSV file, write its header row, and yield the writer of its rows."""
    names = ["time", *(signal.name for signal in columns)]
    for name in names:
        if names.count(name) > 1:
            raise LogError(f"{path.name} would have two columns '{name}'; rename one in the model")
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(protect_header, names)) + "\n")
        writer = CsvWriter(file, [signal.offset for signal in columns])
        yield writer
        writer.flush()

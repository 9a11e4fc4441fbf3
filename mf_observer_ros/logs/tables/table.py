"""A log as columns of text, whatever kind of file it came from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mf_observer_ros.errors import MOST_LISTED, LogError, shorten


@dataclass(frozen=True)
class Table:
    """The cells under each header.

    Attributes:
        lines: Where each row is in the file, counted in `row_word`s.
        is_headed: Whether the file names its columns. If not, their numbers do, from 1.
        names: The joints that its cells name. The `spent` columns were sorted into theirs.
    """

    path: Path
    delimiter: str
    headers: list[str]
    columns: list[list[str]]
    lines: Sequence[int]
    row_word: str = "line"
    is_headed: bool = True
    names: tuple[str, ...] = ()
    spent: Collection[int] = ()

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.row_word} {self.lines[row]}"

    def error(self, row: int, index: int, problem: str) -> LogError:
        """Name a cell, and what is wrong with it."""
        return LogError(
            f"{self.path}, {self.place(row)}, column {shorten(self.headers[index])}: "
            f"{shorten(self.columns[index][row].strip())} {problem}"
        )

    def rows(self, chosen: Sequence[int]) -> "Table":
        """The table with only the chosen rows."""
        columns = [[cells[row] for row in chosen] for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in chosen])

    def first_cell(self, index: int) -> str:
        """A column's first cell that is not empty."""
        return next(filter(None, map(str.strip, self.columns[index])), "")

    def argument(self, index: int) -> str:
        """What names a column on the command line: its header if that is plain and its own."""
        header = self.headers[index]
        is_plain = header.isprintable() and "*" not in header and 0 < len(header) < 100
        return header if is_plain and self.headers.count(header) == 1 else str(index + 1)

    def listed_headers(self) -> str:
        """The file's headers in brackets, for a message."""
        if not self.is_headed:
            return f"(it has no header row, and the columns {shown(self.headers)})"
        return f"(it has: {shown(self.headers)})"


def shown(headers: Sequence[str], most: int = MOST_LISTED) -> str:
    """Headers as a list for a message. Of more than `most`, the first ones and the last."""
    names = [x if x.isprintable() and len(x) < 100 else shorten(x) for x in headers if x]
    return ", ".join(names if len(names) <= most else [*names[: most - 1], "...", names[-1]])

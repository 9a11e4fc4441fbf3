"""Which column holds the time, and which each signal."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from mf_observer_ros.errors import LogError, shorten, suggest
from mf_observer_ros.logs.csv_table import Table
from mf_observer_ros.logs.csv_times import UNIT
from mf_observer_ros.logs.fields import field_of
from mf_observer_ros.samples import Signal


@dataclass(frozen=True)
class Layout:
    """Column indices: of the time, and of each signal in order (None where absent)."""

    time: int
    signals: list[int | None]


def plain(header: str) -> str:
    """A header without the case, spacing and comment mark that people vary."""
    text = unicodedata.normalize("NFKC", header).casefold().strip().lstrip("#% ")
    return re.sub(r"[\s_]+", "_", "/".join(part.strip() for part in text.split("/")))


class ColumnFinder:
    """Matches the wanted signals to headers, exactly where it can and loosely otherwise."""

    def __init__(
        self, signals: Sequence[Signal], columns: Mapping[str, str], optional: Collection[str]
    ) -> None:
        names = ["time", *(signal.name for signal in signals)]
        for name in columns:
            if name not in names:
                raise LogError(
                    f"--column {shorten(name)} is not a signal of the model; {suggest(name, names)}"
                )
        self._signals = signals
        self._columns = columns
        self._optional = optional
        self._exact = {columns.get(name, name) for name in names}
        joints = {name for signal in signals for name in self._other_names(signal)}
        self._plain = set(map(plain, self._exact | joints))

    def score(self, headers: list[str]) -> int:
        """How many wanted columns a line names, to tell the header row from a title."""
        return sum(name in self._plain or _is_time(name) for name in set(map(plain, headers)))

    def layout(self, table: Table) -> Layout:
        """Find every column, or say which is missing and what the file has."""
        headers = [plain(header) for header in table.headers]
        wanted = self._columns.get("time", "time")
        found = self._named(table, headers, wanted)
        if not found and "time" not in self._columns:
            found = [index for index, header in enumerate(headers) if _is_time(header)]
        time = self._only(table, "time", found)
        return Layout(time, [self._signal(table, headers, signal) for signal in self._signals])

    def _signal(self, table: Table, headers: list[str], signal: Signal) -> int | None:
        found = self._named(table, headers, self._columns.get(signal.name, signal.name))
        if signal.name not in self._columns:
            for other in self._other_names(signal):
                found = found or self._named(table, headers, other)
            found = found or _plotjuggler(headers, signal)
            if not found and signal.name in self._optional:
                return None
        return self._only(table, signal.name, found)

    def _other_names(self, signal: Signal) -> list[str]:
        array = field_of(signal)
        name = f"{signal.joint}/{array}"
        # A driver's own JOINT/velocity must not pass for a reference that nobody asked for.
        if not signal.joint or (signal.name in self._optional and signal.name != name):
            return []
        joints = {
            own.joint for own in self._signals if own.optional or own.name not in self._optional
        }
        bare = [array, *(["torque"] if array == "effort" else [])]
        return [name, *(bare if len(joints) == 1 else [])]

    def _named(self, table: Table, headers: list[str], name: str) -> list[int]:
        exact = [index for index, header in enumerate(table.headers) if header == name]
        loose = plain(name)
        # A model may have both `u` and `U`, and then neither stands in for the other.
        return exact or [
            index
            for index, header in enumerate(headers)
            if header == loose and table.headers[index] not in self._exact
        ]

    def _only(self, table: Table, name: str, found: list[int]) -> int:
        if len(found) == 1:
            return found[0]
        if found:
            listed = ", ".join(f"{shorten(table.headers[i])} (column {i + 1})" for i in found[:9])
            raise LogError(
                f"{table.path} has several columns for '{name}': {listed}; "
                f"remove or rename all but one, or choose with --column {name}=HEADER"
            )
        wanted = self._columns.get(name, name)
        shown = [h if h.isprintable() and len(h) < 100 else shorten(h) for h in table.headers if h]
        raise LogError(
            f"{table.path} has no column {shorten(wanted)}; name its header with "
            f"--column {name}=HEADER; {suggest(wanted, shown)}"
        )


def _is_time(header: str) -> bool:
    return len(header) < 30 and UNIT.sub("", header) in ("time", "_time")


def _plotjuggler(headers: list[str], signal: Signal) -> list[int]:
    """PlotJuggler names a column by its topic, its joint and its field."""
    if not signal.joint and not signal.topic:
        return []
    parts = (signal.topic.lstrip("~").strip("/"), signal.joint, field_of(signal).replace(".", "/"))
    name = plain("/" + "/".join(filter(None, parts)))
    exact = [index for index, header in enumerate(headers) if header == name]
    if exact or signal.topic.startswith("/"):
        return exact
    return [index for index, header in enumerate(headers) if header.endswith(name)]


def stamp_columns(table: Table, index: int) -> tuple[int, ...]:
    """PlotJuggler's header stamp for a column: seconds, or whole seconds and nanoseconds."""
    topic = table.headers[index]
    while topic := topic.rpartition("/")[0]:
        for stamp in (f"{topic}/header/stamp", f"{topic}/header.stamp"):
            for ends in (("/sec", "/nanosec"), ("/sec", "/nsec"), ("",)):
                if all(stamp + end in table.headers for end in ends):
                    return tuple(table.headers.index(stamp + end) for end in ends)
    return ()

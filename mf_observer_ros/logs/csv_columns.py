"""Which column holds the time, and which each signal."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from mf_observer_ros.errors import LogError, shorten, suggest
from mf_observer_ros.logs.csv_headers import SEPARATORS, WORDS, plain, split_unit, time_rank
from mf_observer_ros.logs.csv_table import Table
from mf_observer_ros.logs.fields import field_of
from mf_observer_ros.samples import Signal

_ARRAYS = (*WORDS, "reference_velocity")
_MOST_LISTED = 40


@dataclass(frozen=True)
class Layout:
    """Column indices: of the time, and of each signal in order. None is a column that is absent.

    Attributes:
        chosen: The columns that the user named.
    """

    time: int | None
    signals: list[int | None]
    chosen: set[int]


def joint_patterns(columns: Mapping[str, str]) -> dict[str, str]:
    """Of `--column position=*_pos` and its like, each array's header with a * for the joint."""
    starred = {
        name.replace("{joint}", "*").removeprefix("*/"): header.replace("{joint}", "*")
        for name, header in columns.items()
    }
    return {name: header for name, header in starred.items() if name in _ARRAYS and "*" in header}


def listed_headers(table: Table) -> str:
    """What the file has, for a message."""
    shown = [h if h.isprintable() and len(h) < 100 else shorten(h) for h in table.headers if h]
    return f"(it has: {', '.join(shown[:_MOST_LISTED])}{', ...' * (len(shown) > _MOST_LISTED)})"


class ColumnFinder:
    """Matches the wanted signals to headers, exactly where it can and loosely otherwise."""

    def __init__(
        self, signals: Sequence[Signal], columns: Mapping[str, str], optional: Collection[str]
    ) -> None:
        names, patterns = ["time", *(signal.name for signal in signals)], joint_patterns(columns)
        for name, header in columns.items():
            if name not in names and not joint_patterns({name: header}):
                raise LogError(
                    f"--column {shorten(name)} is not a signal of the model; {suggest(name, names)}"
                )
        self._signals, self._optional, self._given = signals, optional, columns
        self._columns = {
            signal.name: pattern.replace("*", signal.joint)
            for array, pattern in patterns.items()
            for signal in signals
            if signal.name == f"{signal.joint}/{array}"
        } | dict(columns)
        self._exact = {self._columns.get(name, name) for name in names}
        joints = {name for signal in signals for name in self._other_names(signal)}
        self._plain = set(map(plain, self._exact | joints))

    def score(self, headers: list[str]) -> int:
        """How many wanted columns a line names, to tell the header row from a title."""
        return sum(
            not self._plain.isdisjoint((plain(header), plain(split_unit(header)[0])))
            or time_rank(plain(header)) is not None
            for header in set(headers)
        )

    def layout(self, table: Table, needs_time: bool = True) -> Layout:
        """Find every column, or say which are missing and what the file has."""
        found = {signal.name: self._signal(table, signal) for signal in self._signals}
        taken = {index for indices in found.values() for index in indices}
        found["time"] = self._time(table, taken) if needs_time else []
        for name, indices in found.items():
            if len(indices) > 1:
                raise _several(table, name, indices)
        spare = {*self._optional, *([] if needs_time else ["time"])} - set(self._given)
        if missing := [name for name, own in found.items() if not (own or name in spare)]:
            raise self._missing(table, missing, taken | set(found["time"]))
        columns = {name: own[0] for name, own in found.items() if own}
        chosen = {index for name, index in columns.items() if name in self._columns}
        return Layout(columns.get("time"), [columns.get(s.name) for s in self._signals], chosen)

    def _time(self, table: Table, taken: set[int]) -> list[int]:
        found = self._named(table, self._columns.get("time", "time"), with_unit=False)
        if found or "time" in self._columns:
            return found
        ranks = {i: time_rank(plain(x)) for i, x in enumerate(table.headers) if i not in taken}
        best = min((rank for rank in ranks.values() if rank is not None), default=-1)
        return [index for index, rank in ranks.items() if rank == best]

    def _signal(self, table: Table, signal: Signal) -> list[int]:
        if signal.name in self._columns:
            return self._named(table, self._columns[signal.name])
        for name in (signal.name, *self._other_names(signal)):
            if found := self._named(table, name):
                return found
        return _plotjuggler([plain(header) for header in table.headers], signal)

    def _other_names(self, signal: Signal) -> list[str]:
        array = field_of(signal)
        if not signal.joint:
            return []
        # A driver's own JOINT/velocity must not pass for a reference that nobody asked for.
        if signal.name in self._optional and signal.name != f"{signal.joint}/{array}":
            array = signal.name.rpartition("/")[2]
        words = WORDS.get(array, (array,))
        joints = {s.joint for s in self._signals if s.optional or s.name not in self._optional}
        names = [f"{signal.joint}{separator}{word}" for word in words for separator in SEPARATORS]
        return [*names, *(words if len(joints) == 1 else ())]

    def _named(self, table: Table, name: str, with_unit: bool = True) -> list[int]:
        """The columns of that very header; else of a loose spelling; else of that with a unit."""
        # A model may have both `u` and `U`, and then neither stands in for the other.
        free = {i: header for i, header in enumerate(table.headers) if header not in self._exact}
        loose = plain(name)
        return (
            [index for index, header in enumerate(table.headers) if header == name]
            or [index for index, header in free.items() if plain(header) == loose]
            or [i for i, x in free.items() if with_unit and plain(split_unit(x)[0]) == loose]
        )

    def _missing(self, table: Table, names: list[str], taken: set[int]) -> LogError:
        """A header is suggested only if nothing else reads it, and it names the same joint."""
        joints = {s.name: s.joint for s in self._signals if s.name.startswith(f"{s.joint}/")}
        free = [header for index, header in enumerate(table.headers) if index not in taken]
        parts = []
        for name in names[:_MOST_LISTED]:
            wanted, joint = self._columns.get(name, name), plain(joints.get(name, ""))
            own = [x for x in free if _mentions(plain(x), joint)]
            near = difflib.get_close_matches(wanted[:200], own, n=1)
            parts.append(shorten(wanted) + (f" (did you mean {shorten(near[0])}?)" if near else ""))
        advice = f"name its header with --column {names[0]}=HEADER"
        if len(names) > 1 and (name := next((x for x in names if x in joints), "")):
            advice = (
                f"name them with --column '{name.rpartition('/')[2]}=*_HEADER', * for the joint"
            )
        advice += ", or give --rate HZ if there is no time" * ("time" in names)
        return LogError(
            f"{table.path} has no column {', '.join(parts)}; {advice} {listed_headers(table)}"
        )


def _mentions(header: str, joint: str) -> bool:
    """Whether a header holds a joint's name, and not as the start of a longer one's."""
    _, found, after = header.partition(joint) if joint else ("", "-", "")
    return bool(found) and not after[:1].isalnum()


def _several(table: Table, name: str, found: list[int]) -> LogError:
    listed = ", ".join(f"{shorten(table.headers[i])} (column {i + 1})" for i in found[:9])
    return LogError(
        f"{table.path} has several columns for '{name}': {listed}; "
        f"remove or rename all but one, or choose with --column {name}=HEADER"
    )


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

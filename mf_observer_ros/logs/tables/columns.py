"""Which column holds the time, and which each signal."""

import difflib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from mf_observer_ros.errors import MOST_LISTED, LogError, UnsureError, shorten, suggest
from mf_observer_ros.logs.fields import field_of
from mf_observer_ros.logs.tables import joints
from mf_observer_ros.logs.tables.csv_text import Score
from mf_observer_ros.logs.tables.headers import (
    SEPARATORS,
    WORDS,
    is_command,
    is_named,
    meaning,
    plain,
    rostopic_stamps,
    split_unit,
    time_rank,
)
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.logs.tables.times import rising_column
from mf_observer_ros.samples import Signal


@dataclass(frozen=True)
class Layout:
    """Column indices: of the time, and of each signal in order. None is a column that is absent.

    Attributes:
        chosen: The columns that the user named.
        absent: The names of the signals that have no column.
    """

    time: int | None
    signals: list[int | None]
    chosen: set[int]
    absent: set[str]


def header_scorer(names: Iterable[str]) -> Score:
    """A function that counts the cells of a line that name a time, a joint's array or `names`."""
    wanted = {plain(name) for name in names if not name.isdigit()}
    return lambda headers: sum(
        plain(header) in wanted
        or plain(split_unit(header)[0]) in wanted
        or time_rank(header) is not None
        or meaning(header) is not None
        for header in set(headers)
    )


class ColumnFinder:
    """Matches the wanted signals to headers, exactly where it can and loosely otherwise.

    Attributes:
        score: Counts the wanted headers in a line, to tell the header row from a title.
    """

    def __init__(
        self, signals: Sequence[Signal], columns: Mapping[str, str], optional: Collection[str]
    ) -> None:
        names = ["time", *(signal.name for signal in signals)]
        self._patterns = joints.array_patterns({k: v for k, v in columns.items() if k not in names})
        for name, header in columns.items():
            if name not in names and not joints.array_patterns({name: header}):
                raise LogError(
                    f"--column {shorten(name)} is not a signal of the model; {suggest(name, names)}"
                )
        self._signals, self._optional, self._given = signals, optional, columns
        self._joints = [s.joint for s in signals if s.name == f"{s.joint}/position"]
        self._columns = {
            signal.name: pattern.replace("*", signal.joint)
            for array, pattern in self._patterns.items()
            for signal in signals
            if signal.name == f"{signal.joint}/{array}"
        } | dict(columns)
        # A model may have both `u` and `U`, and then neither stands in for the other.
        self._exact = {self._columns.get(name, name) for name in names}
        others = {name for signal in signals for name in self._other_names(signal)}
        self.score = header_scorer([*self._exact, *others, *self._joints])

    def layout(self, table: Table, needs_time: bool) -> Layout:
        """Find every column, or say which are missing and what the file has."""
        found = {signal.name: self._signal(table, signal) for signal in self._signals}
        self._add_evident(table, found)
        taken = {index for indices in found.values() for index in indices}
        found["time"] = self._time(table, taken) if needs_time else []
        for name, indices in found.items():
            if len(indices) > 1 and name.endswith("/velocity") and name not in self._columns:
                found[name] = []  # A joint can do without.
            elif len(indices) > 1:
                raise joints.several(table, name, indices)
        spare = {*self._optional, *([] if needs_time else ["time"])} - set(self._given)
        if missing := [name for name in found if not (found[name] or name in spare)]:
            raise self._missing(table, missing, taken | set(found["time"]))
        columns = {name: indices[0] for name, indices in found.items() if indices}
        chosen = {index for name, index in columns.items() if name in self._columns}
        names = [signal.name for signal in self._signals]
        return Layout(
            columns.get("time"), [*map(columns.get, names)], chosen, {*names} - {*columns}
        )

    def _time(self, table: Table, taken: set[int]) -> list[int]:
        name, is_given = self._columns.get("time", "time"), "time" in self._columns
        if (found := joints.named(table, name, self._exact, with_unit=is_given)) or is_given:
            return found
        if not table.is_headed:
            return [0] if rising_column(table, taken) == 0 else []
        ranks = {i: time_rank(x) for i, x in enumerate(table.headers) if i not in taken}
        best = min((rank for rank in ranks.values() if rank is not None), default=-1)
        return [index for index, rank in ranks.items() if rank == best]

    def _signal(self, table: Table, signal: Signal) -> list[int]:
        if signal.name in self._given:
            return joints.named(table, self._given[signal.name], self._exact)
        if signal.name in self._columns:
            return self._of_pattern(table, signal)
        for name in (signal.name, *self._other_names(signal)):
            if found := joints.named(table, name, self._exact):
                # A header that holds the joint's name, however spelt, beats the array's word alone.
                is_bare = name in WORDS.get(array := signal.name.rpartition("/")[2], ())
                return (is_bare and joints.of_joint(table, signal.joint, array)) or found
        return _plotjuggler([plain(header) for header in table.headers], signal)

    def _of_pattern(self, table: Table, signal: Signal) -> list[int]:
        """The column that a `--column` pattern gives a joint: by name, or else by their order."""
        pattern = self._patterns[signal.name.rpartition("/")[2]]
        if "*" in pattern and (found := joints.named(table, self._columns[signal.name])):
            return found
        columns, names = joints.matching(table, pattern), self._joints or [signal.joint]
        if {signal.joint, *names} <= set(columns):
            return [columns[signal.joint]]
        is_numbered = "*" not in pattern or all(map(str.isdigit, columns))
        if is_numbered and len(columns) == len(names) and signal.joint in names:
            ordered = sorted(columns, key=lambda name: (len(name), name))
            return [columns[ordered[names.index(signal.joint)]]]
        return []

    def _add_evident(self, table: Table, found: dict[str, list[int]]) -> None:
        """Fill in `found` for joints that no name matched: positions, then what is beside them."""
        evident, is_alone = joints.evident_positions(table, self._joints), len(self._joints) == 1
        # Else q0 to q5 could be taken for joint_1 to joint_6, each for its neighbour.
        is_whole = all(table.headers[index] == label for label, index in evident) or (
            set(map(plain, self._joints)) <= {plain(label) for label, _ in evident}
        )
        for joint in self._joints:
            name = f"{joint}/position"
            if not found[name] and name not in self._columns and is_whole:
                found[name] = [index for label, index in evident if plain(label) == plain(joint)]
            if not found[name] and name not in self._columns and is_alone and len(evident) == 1:
                found[name] = [i for _, i in evident if not is_named(table.headers[i])]
            for array in ("velocity", "effort"):
                other = f"{joint}/{array}"
                if found[name] and found.get(other) == [] and other not in self._columns:
                    found[other] = joints.beside(table, found[name][0], array, is_alone)

    def _other_names(self, signal: Signal) -> list[str]:
        array = field_of(signal)
        if not signal.joint:
            return []
        # A driver's own JOINT/velocity must not pass for a reference that nobody asked for.
        if signal.name in self._optional and signal.name != f"{signal.joint}/{array}":
            array = signal.name.rpartition("/")[2]
        words = WORDS.get(array, (array,))
        named = (s for s in self._signals if s.joint or not s.name.endswith("/velocity"))
        measured = {s.joint for s in named if s.optional or s.name not in self._optional}
        names = [f"{signal.joint}{separator}{word}" for word in words for separator in SEPARATORS]
        return [*names, *(words if len(measured) == 1 else ())]

    def _missing(self, table: Table, names: list[str], taken: set[int]) -> LogError:
        """The error for absent columns. It suggests only unread headers of the same joint."""
        of_joints = {s.name: s.joint for s in self._signals if s.name.startswith(f"{s.joint}/")}
        free = [x for i, x in enumerate(table.headers) if i not in taken and not is_command(x)]
        parts, guesses = [], dict[str, str]()
        for name in names[:MOST_LISTED]:
            wanted, joint = self._columns.get(name, name), plain(of_joints.get(name, ""))
            candidates = [x for x in free if _mentions(plain(x), joint)]
            near = difflib.get_close_matches(wanted[:200], candidates, n=1)
            parts.append(shorten(wanted) + (f" (did you mean {shorten(near[0])}?)" if near else ""))
            guesses |= {name: table.argument(table.headers.index(near[0]))} if near else {}
        advice = f"name its header with --column {names[0]}=HEADER"
        if len(names) > 1 and (name := next((x for x in names if x in of_joints), "")):
            advice = (
                f"name them with --column '{name.rpartition('/')[2]}=*_HEADER', * for the joint"
            )
        advice += ", or give --rate HZ if there is no time" * ("time" in names)
        guesses = self._guesses(table, names, taken) or guesses
        return UnsureError(
            f"{table.path} has no column {', '.join(parts)}; {advice} {table.listed_headers()}",
            guesses.items(),
        )

    def _guesses(self, table: Table, names: list[str], taken: set[int]) -> dict[str, str]:
        """Columns to offer for the time, or for all outputs in their order."""
        if "time" in names and (rising := rising_column(table, taken)) is not None:
            return {"time": table.argument(rising)}
        outputs = [f"{joint}/position" for joint in self._joints] or [self._signals[0].name]
        likely = [index for _, index in joints.evident_positions(table) if index not in taken]
        likely = likely or joints.likely_positions(table, taken)
        if len(likely) == 1:
            likely = [*joints.matching(table, joints.pattern_of(table, likely[0])).values()]
        is_fit = set(outputs) <= set(names) and len(likely) == len(outputs)
        return dict(zip(outputs, map(table.argument, likely))) if is_fit else {}


def _mentions(header: str, joint: str) -> bool:
    """Whether a header holds a joint's name, and not as the start of a longer one's."""
    _, found, after = header.partition(joint) if joint else ("", "-", "")
    return bool(found) and not after[:1].isalnum()


def _plotjuggler(headers: list[str], signal: Signal) -> list[int]:
    """The columns that PlotJuggler would name by a signal's topic, joint and field."""
    if not signal.joint and not signal.topic:
        return []
    parts = (signal.topic.lstrip("~").strip("/"), signal.joint, field_of(signal).replace(".", "/"))
    name = plain("/" + "/".join(filter(None, parts)))
    exact = [index for index, header in enumerate(headers) if header == name]
    if exact or signal.topic.startswith("/"):
        return exact
    return [index for index, header in enumerate(headers) if header.endswith(name)]


def stamp_columns(table: Table, index: int) -> tuple[int, ...]:
    """The columns of a topic's header stamp: one, or whole seconds and nanoseconds."""
    if echoed := rostopic_stamps(table.headers):
        return echoed
    topic = table.headers[index]
    while topic := topic.rpartition("/")[0]:
        for stamp in (f"{topic}/header/stamp", f"{topic}/header.stamp"):
            for ends in (("/sec", "/nanosec"), ("/sec", "/nsec"), ("",)):
                if all(stamp + end in table.headers for end in ends):
                    return tuple(table.headers.index(stamp + end) for end in ends)
    return ()

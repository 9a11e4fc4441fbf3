"""What `ros2 topic echo` and `rostopic echo` print, as a table.

Both print YAML, with `---` after each message. As CSV they print a JointState's arrays one after
another, so a row's width depends on its message. ROS 2 gives no header row, and an empty cell for
an empty array. ROS 1 gives the first message's header row, and leaves an empty array out.
"""

import re
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from mf_observer_ros.errors import LogError, shorten
from mf_observer_ros.logs.log import Warn
from mf_observer_ros.logs.tables.json_text import records_table
from mf_observer_ros.logs.tables.numbers import tidy
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.samples import Drop, Drops

_ARRAYS = ("position", "velocity", "effort")
_ROS_1 = ["%time", "field.header.seq", "field.header.stamp", "field.header.frame_id"]
_ROS_1_HEADER = re.compile(
    rf"{re.escape(','.join(_ROS_1))}(,field\.(name|{'|'.join(_ARRAYS)})\d+)+"
)
_LOOKED_AT, _FIRST_ROWS = 20_000, 8
_LOST = re.compile(r"A message was lost!!!\s+total count change: *\d+\s+total count: *\d+---")
_REMARK = re.compile(r"\x1b\[[\d;]*[A-Za-z]|^(?:WARNING:|\[(?:WARN|INFO)\]|\^C).*", re.M)
_MESSAGE = re.compile(r"^\{?header:(?:\s+|\s*\{)(?:seq|stamp):", re.M)
_NUMBER = r"[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|\.\d+|nan|inf)"
_IS_NUMBER = re.compile(_NUMBER, re.I).fullmatch
# With --include-message-info, some stamps and counts come before the message's own stamp.
_ROS_2_ROW = re.compile(
    rf"(?:(?:\d+|None),){{0,4}}?(\d+),(\d{{1,9}}),([^,\d][^,]*|),(?!{_NUMBER},)([^,].*)"
)
_SPECIAL = re.compile(r"(?<![\w'\"])(-?)\.(nan|inf)\b")
# No message has an alias, or so much nesting that the parser's stack would overflow.
_ALIAS = re.compile(r"[-:,\[]\s*\*\w")
_NESTING, _DEEPEST = re.compile(r"[\[{]|[-?:] (?=[-?:] )"), 2000
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def is_echoed_yaml(text: str) -> bool:
    """Whether a text opens with messages that have a header, as YAML."""
    return bool(_MESSAGE.search(_REMARK.sub("", text[:_LOOKED_AT])))


def echo_table(path: Path, text: str, drops: Drops, warn: Warn) -> Table | None:
    """The table of an echoed topic; None if the text is something else."""
    opening = _without_remarks(text[:_LOOKED_AT]).lstrip().split("\n", _FIRST_ROWS)[:_FIRST_ROWS]
    header = opening[0].strip() if _ROS_1_HEADER.fullmatch(opening[0].strip()) else ""
    # Where all of ROS 1's rows fit its header row, they are an ordinary table.
    is_ragged = header and len({row.count(",") for row in re.findall(r"(?m)^[%\d].*", text)}) > 1
    if not (is_echoed_yaml(text) or is_ragged or (not header and _is_ros_2(opening))):
        return None
    if lost := len(_LOST.findall(text)):
        warn(f"{path} says {lost} time(s) that the echo lost messages; a bag loses fewer")
    text = _without_remarks(text)
    if is_echoed_yaml(text):
        return records_table(path, _messages(path, text, drops, warn), "message")
    return _joint_states(path, text, header, drops, warn)


def _is_ros_2(lines: list[str]) -> bool:
    """Whether some lines are JointStates, with no row of as many headers above them."""
    first = next((index for index, line in enumerate(lines) if _of_ros_2(line)), None)
    if first is None:
        return False
    widths = [len(_cells(line)) for line in lines[:first] if not line[:1].isdigit()]
    return all(2 * width < len(_cells(lines[first])) for width in widths)


def _without_remarks(text: str) -> str:
    """The text without what the tools and the terminal add. Lines keep their numbers."""
    return _REMARK.sub("", _LOST.sub(lambda found: "\n" * found[0].count("\n"), text))


def _messages(path: Path, text: str, drops: Drops, warn: Warn) -> list[Any]:
    *ended, rest = re.split(r"^--- *$", text, flags=re.M)
    lines = ended[-1].strip().count("\n") if ended else 0
    if rest.endswith("\n") and rest.strip().count("\n") >= lines > 0:
        ended.append(rest)
    elif rest.strip():
        warn(f"{path}: the last message is cut off and was left out")
        drops[Drop.MALFORMED] += 1
    messages: list[Any] = []
    for part in ended:
        if start := _MESSAGE.search(part):
            part = _SPECIAL.sub(r"\1\2", part[start.start() :])
            try:
                if _ALIAS.search(part) or len(_NESTING.findall(part)) > _DEEPEST:
                    raise yaml.YAMLError("it has an alias, or is nested too deeply")
                messages.append(yaml.load(part, _LOADER))
            except (yaml.YAMLError, RecursionError) as error:
                cause = shorten(" ".join(str(error).split()), 200)
                raise LogError(
                    f"{path}, message {len(messages) + 1}: not valid YAML: {cause}"
                ) from None
    return messages


def _joint_states(path: Path, text: str, header: str, drops: Drops, warn: Warn) -> Table:
    """JointStates as CSV, with a column for each place of each array. ROS 1 has a `header` row."""
    present = [array for array in _ARRAYS if not header or f"field.{array}0" in header]
    rows, numbers, unread = [], [], []
    *lines, unended = map(str.strip, text.split("\n"))
    if unended and lines and len(_cells(unended)) != len(_cells(lines[-1])):
        unended = "cut off"
    for number, line in enumerate([*lines, unended], 1):
        if line.strip(",") and line != header:
            if row := _of_ros_1(line, present) if header else _of_ros_2(line):
                rows.append(row)
                numbers.append(number)
            else:
                unread.append(number)
    if not rows:
        raise LogError(f"{path} has no row whose arrays are as long as its names; echo it as YAML")
    if unread:
        warn(f"{path}: {len(unread)} row(s) from line {unread[0]} on hold no whole JointState")
        drops[Drop.MALFORMED] += len(unread)
    headers, prefix = (list(_ROS_1), "field.") if header else (["header.stamp"], "")
    columns = [list(cells) for cells in zip(*(row["head"] for row in rows))]
    for array in ("name", *_ARRAYS):
        for place in range(max(len(row.get(array, ())) for row in rows)):
            headers.append(f"{prefix}{array}{place}")
            columns.append(["".join(row.get(array, [])[place : place + 1]) for row in rows])
    return Table(path, ",", headers, columns, numbers)


def _cells(line: str) -> list[str]:
    """A row's cells, also after a spreadsheet has saved it with its own marks."""
    cells = (
        re.split("[;\t]", line.replace(",", ".")) if re.search("[;\t]", line) else line.split(",")
    )
    return [tidy(cell.strip(' "')) for cell in cells]


def _names_and_rest(cells: list[str]) -> tuple[list[str], list[str]]:
    names = list(takewhile(lambda cell: cell and not _IS_NUMBER(cell), cells))
    return names, cells[len(names) :]


def _of_ros_1(line: str, present: list[str]) -> dict[str, list[str]] | None:
    cells = line.rstrip(",").split(",")
    names, rest = _names_and_rest(cells[len(_ROS_1) :])
    count, odd = divmod(len(rest), len(names) or 1)
    if odd or not names or not 0 < count <= len(_ARRAYS):
        return None
    # Of two arrays, only the header row can say whether the second is the velocity.
    arrays = present if count == len(present) else _ARRAYS[: 1 if count == 2 else count]
    values = {x: rest[i * len(names) : (i + 1) * len(names)] for i, x in enumerate(arrays)}
    return {"head": cells[: len(_ROS_1)], "name": names} | values


def _of_ros_2(line: str) -> dict[str, list[str]] | None:
    if not (found := _ROS_2_ROW.fullmatch(",".join(_cells(line)))):
        return None
    names, rest = _names_and_rest(found[4].split(","))
    row = {"head": [f"{found[1]}.{found[2]:0>9}"], "name": names}
    for array in _ARRAYS:
        width = len(names) if rest and rest[0] else 0
        row[array], rest = rest[:width], rest[width or 1 :]
        if len(row[array]) < width or not all(map(_IS_NUMBER, row[array])):
            return None
    return row if names and any(row[array] for array in _ARRAYS) and not any(rest) else None

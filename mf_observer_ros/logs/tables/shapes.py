"""Bringing any table to one shape: a row for each sample, and a number in each cell."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from mf_observer_ros import limits
from mf_observer_ros.errors import LogError
from mf_observer_ros.files import decode_text
from mf_observer_ros.logs.log import Warn
from mf_observer_ros.logs.tables.csv_text import Score, csv_table
from mf_observer_ros.logs.tables.echo import echo_table
from mf_observer_ros.logs.tables.headers import is_command, meaning, plain, split_unit
from mf_observer_ros.logs.tables.json_text import is_json, json_table
from mf_observer_ros.logs.tables.parquet import is_parquet, parquet_table
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.samples import Drops

_BRACKETED = re.compile(r"(?:array\((?:'\w', *)?)?[\[({](.*)[\])}](?:(?<=\])[^\[\]]*\))?", re.S)
_SPACED = re.compile(r"(?:[-+]?\d+\.\d+(?:e[-+]?\d+)?(?:[; ]+|$)){2,}", re.I)
_NAMES = re.compile(r"(.*[./])?(?:(?:joint|motor)(?:_id|_names?)?|names?)(?:[._/]?\[?(\d+)\]?)?")
_TOTALS = ("total", "totals", "sum", "mean", "average")
_KINDS = ("type", "kind", "topic", "source")


def read_table(path: Path, score: Score, drops: Drops, warn: Warn) -> Table:
    """A whole table, of whatever kind and in whatever encoding. `score` finds a CSV's header."""
    try:
        table = (
            parquet_table(path, warn) if is_parquet(path) else _of_text(path, score, drops, warn)
        )
    except RecursionError:
        raise LogError(f"{path} is nested too deeply to be a log") from None
    table = _without_commands(_without_total(table, warn), warn)
    return _with_named_joints(_with_lists_spread(table))


def _of_text(path: Path, score: Score, drops: Drops, warn: Warn) -> Table:
    text = decode_text(path.read_bytes())
    if text[:1000].rstrip("\0").count("\0") > 3:
        raise LogError(f"{path} is neither text nor a bag; export it as CSV")
    text = text.rstrip("\0\x1a")
    if is_json(path, text):
        return json_table(path, text, drops, warn)
    return echo_table(path, text, drops, warn) or csv_table(path, text, score, drops, warn)


def _without_total(table: Table, warn: Warn) -> Table:
    """Leave out a last row that a spreadsheet has added below the samples."""
    last = len(table.lines) - 1
    ends = (cells[last] for cells in table.columns if cells[last] != cells[0])
    if last < 1 or not any(plain(cell) in _TOTALS for cell in ends):
        return table
    warn(f"{table.path}, {table.place(last)}: the row of totals was left out")
    return table.rows(range(last))


def command_rows(table: Table) -> set[int]:
    """The rows that a column of kinds marks as commands. A mode like `torque_control` is none."""
    rows = set[int]()
    for header, cells in zip(table.headers, table.columns):
        if plain(header) in _KINDS:
            kinds = {tag for tag in set(cells) if is_command(tag) and "_control" not in plain(tag)}
            rows.update(row for row, cell in enumerate(cells) if cell in kinds)
    return rows


def _without_commands(table: Table, warn: Warn) -> Table:
    """Leave out the rows that are marked as commands, unless all are."""
    if not 0 < len(commands := command_rows(table)) < len(table.lines):
        return table
    warn(f"{table.path}: {len(commands)} rows are marked as commands, and were left out")
    return table.rows([row for row in range(len(table.lines)) if row not in commands])


def _with_lists_spread(table: Table) -> Table:
    """Spread each column of lists into `HEADER[0]`, `HEADER[1]` and so on."""
    headers, columns = [], []
    is_named = any(_NAMES.fullmatch(plain(header)) for header in table.headers)
    for index, (header, cells) in enumerate(zip(table.headers, table.columns)):
        is_list = _entries(table.first_cell(index)) is not None
        lists = [_entries(cell.strip()) for cell in cells] if is_list else []
        lengths = Counter(len(entries) for entries in lists if entries)
        if not lengths or max(lengths) > limits.MAX_JOINTS:
            headers.append(header)
            columns.append([""] * len(cells) if is_list and not lengths else cells)
            continue
        width = max(lengths) if is_named else lengths.most_common(1)[0][0]
        name, unit = split_unit(header)
        headers += [f"{name}[{place}]{f' [{unit}]' * bool(unit)}" for place in range(width)]
        columns += map(list, zip(*(_padded(*pair, width, is_named) for pair in zip(lists, cells))))
    return replace(table, headers=headers, columns=columns)


def _entries(cell: str) -> list[str] | None:
    """The entries of a list as Python, NumPy, JSON or MATLAB writes it; None if it is no list."""
    if bracketed := _BRACKETED.fullmatch(cell):
        cell = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", bracketed[1]).strip("[] \n")
    elif not _SPACED.fullmatch(cell):
        return None
    separator = next((mark for mark in ";," if mark in cell), None)
    return [entry.strip(" \n'\"") for entry in cell.rstrip(",;").split(separator)] if cell else []


def _padded(entries: list[str] | None, cell: str, width: int, is_named: bool) -> list[str]:
    """A list's entries, padded to `width`. An odd list without names stays whole, as no number."""
    if entries is None or not (is_named or len(entries) in (0, width)):
        return [cell] * width
    return entries + [""] * (width - len(entries))


def _with_named_joints(table: Table) -> Table:
    """Add `JOINT/position` and its like where cells name the joints, which may change by row.

    That is a JointState's `name` beside its arrays, or a row for each joint in turn.
    """
    added: dict[str, list[str]] = {}
    spent, every = set[int](), dict[str, None]()
    for header, names in zip(table.headers, table.columns):
        found = _NAMES.fullmatch(plain(header))
        if not found or not _names_joints(names, is_array=bool(found[2])):
            continue
        group = header[: len(found[1] or "")]
        every |= dict.fromkeys(filter(None, map(str.strip, names)))
        for index, (other, cells) in enumerate(zip(table.headers, table.columns)):
            meant = meaning(other) if other.startswith(group) else None
            if meant and meant.number == (found[2] or "") and (group or not meant.prefix):
                unit = f" [{unit}]" if (unit := split_unit(other)[1]) else ""
                spent.add(index)
                topic = group if group.startswith("/") else ""
                for row, name in enumerate(map(str.strip, names)):
                    if name:
                        key = f"{topic}{name}/{meant.array}{unit}"
                        if key not in added:
                            added[key] = [""] * len(cells)
                        added[key][row] = cells[row]
    added = {header: cells for header, cells in added.items() if header not in table.headers}
    headers, columns = [*table.headers, *added], [*table.columns, *added.values()]
    names_in_cells = tuple(every) if spent else ()
    return replace(table, headers=headers, columns=columns, spent=spent, names=names_in_cells)


def _names_joints(cells: list[str], is_array: bool) -> bool:
    """Whether cells name joints: words in an array, or names that take turns from row to row."""
    names = set(map(str.strip, cells)) - {""}
    decimals = (re.match(r"[-+]?\d*[.,]\d", name) for name in names)
    if not 0 < len(names) <= limits.MAX_JOINTS or any(decimals):
        return False
    if is_array:
        return not any(re.fullmatch(r"[-+]?\d+|nan", name, re.I) for name in names)
    return 2 * sum(a != b for a, b in pairwise(cells)) > len(cells)

"""JSON and JSON Lines as a table. Numbers stay text, so that a stamp keeps all its digits."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mf_observer_ros.errors import LogError, shorten
from mf_observer_ros.logs.log import Warn
from mf_observer_ros.logs.tables.headers import is_command
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.samples import Drop, Drops

_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_BETWEEN = re.compile(r"[\s\ufeff]*")
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')
_STAMPS = ({"sec", "nanosec"}, {"secs", "nsecs"}, {"sec", "nsec"})
# Records with hardly a key in common are no table, and would fill the memory as one.
_MOST_EMPTY_CELLS = 1000


def is_json(path: Path, text: str) -> bool:
    """Whether a file is JSON or JSON Lines, by its name or by how it opens."""
    return path.suffix.lower() in (".json", ".jsonl", ".ndjson") or bool(_OPENING.match(text))


def json_table(path: Path, text: str, drops: Drops, warn: Warn) -> Table:
    """A table with a row for each record. Dots join nested keys, and a list stays in one cell."""
    values = list(_values(path, text, drops, warn))
    return records_table(path, values if len(values) != 1 else _records(path, values[0]), "record")


def records_table(path: Path, records: list[Any], row_word: str) -> Table:
    """The table of parsed records, whose numbers are still text."""
    rows = [dict(_cells(record, "")) for record in map(_keyed, records)]
    headers = list(dict.fromkeys(key for row in rows for key in row))
    if not headers or len(headers) * len(rows) > _MOST_EMPTY_CELLS * sum(map(len, rows)):
        raise LogError(f"{path} holds no records with keys in common; export it as a table")
    columns = [[row.get(header, "") for row in rows] for header in headers]
    is_headed = any(isinstance(record, dict) for record in records)
    return Table(path, ",", headers, columns, range(1, len(rows) + 1), row_word, is_headed)


def _values(path: Path, text: str, drops: Drops, warn: Warn) -> Iterator[Any]:
    """The top-level values: one for JSON, one a line for JSON Lines, whose last may be cut off."""
    at, count = 0, 0
    while (at := _after_space(text, at)) < len(text):
        try:
            value, at = _DECODER.raw_decode(text, at)
        except json.JSONDecodeError as error:
            if not count or "\n" in text[at:]:
                raise LogError(
                    f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: "
                    f"{error.msg}"
                ) from None
            warn(f"{path}, line {error.lineno}: the last record is cut off and was left out")
            drops[Drop.MALFORMED] += 1
            return
        count += 1
        yield value


def _after_space(text: str, at: int) -> int:
    found = _BETWEEN.match(text, at)
    return found.end() if found else at


def _records(path: Path, document: Any) -> list[Any]:
    """A document's longest list of records, or longest lists side by side, but not commands."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else []
    lists = {key: values for key, values in _lists(document, "") if not is_command(key)}
    length = max(map(len, lists.values()), default=0)
    longest = {key: values for key, values in lists.items() if len(values) == length > 0}
    of_records = [key for key, values in longest.items() if isinstance(values[0], dict)]
    if len(of_records) > 1:
        raise LogError(f"{path} holds several logs, {shorten(of_records)}; keep one")
    if len(longest) == 1 or of_records:
        return longest[(of_records or list(longest))[0]]
    return [dict(zip(longest, row)) for row in zip(*longest.values())]


def _lists(document: dict[str, Any], prefix: str) -> Iterator[tuple[str, list[Any]]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _lists(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield prefix + key, value


def _keyed(record: Any) -> dict[str, Any]:
    """A record as a mapping. One without keys gets the numbers of its places."""
    if isinstance(record, dict):
        return record
    values = record if isinstance(record, list) else [record]
    return {str(place): value for place, value in enumerate(values, 1)}


def _cells(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            value = {name: [entry.get(name) for entry in value] for name in value[0]}
        if isinstance(value, dict) and set(value) in _STAMPS:
            fraction, whole = (_text(value[name]) for name in sorted(value))
            yield prefix + key, f"{whole}.{fraction.rjust(9, '0')}"
        elif isinstance(value, dict):
            yield from _cells(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join('nan' if entry is None else _text(entry) for entry in value)}]"
    return "" if value is None else str(value)

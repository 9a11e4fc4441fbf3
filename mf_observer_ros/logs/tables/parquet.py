"""Parquet files as a table, and with them the data sets of LeRobot.

A data set has its rows under `data/`, an episode or many to a file. `meta/info.json` names the
entries of each list, but gives no unit.
"""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from mf_observer_ros import limits
from mf_observer_ros.errors import LogError, import_extra, shorten
from mf_observer_ros.files import decode_text, numeric_order
from mf_observer_ros.logs.log import Warn
from mf_observer_ros.logs.tables.table import Table

_MAGIC, _INFO, _STATE = b"PAR1", Path("meta/info.json"), "observation.state"
_ARRAYS = {_STATE: "position", "observation.velocity": "velocity", "observation.effort": "effort"}
_ENDINGS = {"pos": "position", "vel": "velocity", "torque": "effort", "effort": "effort"}
# Most joints stay within a turn and a tenth.
_TURN = 1.1


def is_parquet(path: Path) -> bool:
    """Whether a path is a Parquet file, a LeRobot data set, or a folder of its rows."""
    if path.is_dir():
        return (path / _INFO).is_file() or bool(_files(path))
    if not path.is_file():
        return False  # A pipe would lose what is read of it here.
    with path.open("rb") as file:
        return path.suffix.lower() == ".parquet" or file.read(len(_MAGIC)) == _MAGIC


def parquet_table(path: Path, warn: Warn) -> Table:
    """All files in their order. Columns of images and other bytes are not read."""
    files = _files(path) if path.is_dir() else [path]
    if not files:
        raise LogError(f"{path} has no Parquet file under data/; download the data set's rows too")
    parts = [_columns(file) for file in files]
    lengths = [max(map(len, part.values()), default=0) for part in parts]
    columns = {
        header: [x for part, rows in zip(parts, lengths) for x in part.get(header, [""] * rows)]
        for header in dict.fromkeys(header for part in parts for header in part)
    }
    if f"{_STATE}[0]" in columns:
        columns |= _joint_columns(path, columns, warn)
    return Table(path, ",", [*columns], [*columns.values()], range(1, sum(lengths) + 1), "row")


def _files(folder: Path) -> list[Path]:
    patterns = ("data/*/*.parquet", "data/*.parquet", "chunk-*/*.parquet", "*.parquet")
    found = next(filter(None, (list(folder.glob(pattern)) for pattern in patterns)), [])
    return sorted(found, key=numeric_order)


def _columns(file: Path) -> dict[str, list[str]]:
    """A file's columns as text. A column of lists is spread into `HEADER[0]` and so on."""
    arrow = import_extra("pyarrow", "parquet", "reading Parquet")
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    try:
        with parquet.ParquetFile(file) as source:
            fields = source.schema_arrow
            wanted = [
                x.name for x in fields if not re.search("binary|struct|list.*list", str(x.type))
            ]
            table = source.read(wanted)
        columns: dict[str, list[str]] = {}
        for name, column in zip(table.column_names, table.columns):
            # Python's dates would lose the nanoseconds.
            is_date = arrow.types.is_timestamp(column.type)
            columns |= _spread(name, (column.cast("string") if is_date else column).to_pylist())
    except (arrow.ArrowException, OSError) as error:
        raise LogError(
            f"{file} is not readable as Parquet ({shorten(str(error), 200)}); if it is a pointer "
            "of Git LFS, download the file itself"
        ) from None
    return columns


def _spread(name: str, values: list[Any]) -> dict[str, list[str]]:
    lists = [value for value in values if isinstance(value, list)]
    if not lists:
        return {name: ["" if value is None else str(value) for value in values]}
    width, columns = max(map(len, lists)), dict[str, list[str]]()
    for place in range(width if width <= limits.MAX_JOINTS else 0):
        entries = [row[place] if row and place < len(row) else None for row in values]
        columns |= _spread(name if name == "timestamp" else f"{name}[{place}]", entries)
    return columns


def _joint_columns(path: Path, columns: dict[str, list[str]], warn: Warn) -> dict[str, list[str]]:
    """The entries of a LeRobot observation, as `JOINT/position` and its like."""
    features, found = _features(path), {}
    for key, array in _ARRAYS.items():
        cells = [columns[x] for x in columns if x.startswith(f"{key}[")]
        names = _names(features.get(key)) or _names(features.get(_STATE))
        if len(set(names)) != len(cells) or len(names) != len(cells):
            names = [f"joint_{place}" for place in range(len(cells))]
        for name, column in zip(names, cells):
            joint, _, ending = name.rpartition(".")
            is_marked = joint and ending in _ENDINGS
            kind = _ENDINGS[ending] if is_marked and key == _STATE else array
            found[f"{joint if is_marked else name}/{kind}"] = column
    positions = [column for header, column in found.items() if header.endswith("/position")]
    if not _is_in_degrees(path, positions, warn):
        return found
    units = {"position": " [deg]", "velocity": " [deg/s]", "effort": ""}
    return {header + units[header.rpartition("/")[2]]: column for header, column in found.items()}


def _features(path: Path) -> dict[str, Any]:
    """What the data set around a path says of its columns; nothing if there is none."""
    infos = (folder / _INFO for folder in (path, *path.resolve().parents[:3]))
    if (info := next(filter(Path.is_file, infos), None)) is None:
        return {}
    try:
        return dict(json.loads(decode_text(info.read_bytes()))["features"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise LogError(f"{info} is not JSON with the key 'features'; download it again") from None


def _names(feature: Any) -> list[str]:
    """A feature's names. Versions keep them in a list, a list in a list, or lists by kind."""
    names = feature.get("names") if isinstance(feature, dict) else None
    if isinstance(names, dict):
        is_placed = all(isinstance(place, int) for place in names.values())
        names = sorted(names, key=names.__getitem__) if is_placed else list(names.values())
    groups = (x if isinstance(x, list) else [x] for x in names) if isinstance(names, list) else ()
    return [str(name) for group in groups for name in group]


def _is_in_degrees(path: Path, positions: list[list[str]], warn: Warn) -> bool:
    """Judge the unit by the size of most joints' positions, and say what is assumed."""
    try:
        sizes = np.nan_to_num(np.abs([[float(x or 0) for x in cells] for cells in positions]))
    except ValueError:
        return False  # Reading them in earnest names the cell.
    size = float(np.median(sizes.max(axis=1))) if sizes.size else 0.0
    is_in_degrees = _TURN * math.tau < size <= _TURN * 360
    if is_in_degrees:
        assumed = (
            "degrees. If they are normalised to ±100, multiply all results by 180/π, or keep "
            f"them as they are with --column position={_STATE}"
        )
    else:
        assumed = "radians or metres. If they are normalised or counts, so are all results"
    warn(f"{path} gives no unit; its positions reach about {size:.3g}, and are taken for {assumed}")
    return is_in_degrees

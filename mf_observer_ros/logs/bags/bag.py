"""A bag as one stream of stored messages, whatever files it is made of."""

import re
import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import yaml

from mf_observer_ros.errors import LogError
from mf_observer_ros.files import decode_text, numeric_order
from mf_observer_ros.logs.bags import mcap, ros1, sqlite
from mf_observer_ros.logs.bags.storage import (
    CUT_OFF,
    ZSTD_MAGIC,
    Channel,
    Storage,
    unreadable,
    zstd,
)
from mf_observer_ros.logs.log import Warn

_METADATA = "metadata.yaml"
_STORAGE_NAME = re.compile(r".*\.(db3|mcap|bag)(\.active|\.zstd?)?", re.IGNORECASE)


class _Metadata(NamedTuple):
    files: list[str]
    total: int
    topic_counts: Counter[str]


def may_be_bag(path: Path) -> bool:
    """Whether a path is a folder, or a bag by its content or, if that is damaged, by its name."""
    if path.is_dir() or path.name == _METADATA or _STORAGE_NAME.fullmatch(path.name):
        return True
    return path.is_file() and _head(path).startswith((mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC))


class Bag:
    """The storage files of a folder in their order, or one bare file.

    Attributes:
        counts: The number of stored messages of each topic, and `types` their type.
        warn: Passes each warning on once, though the files are walked more than once.
    """

    def __init__(self, path: Path, warn: Warn) -> None:
        self.path = path.parent if path.name == _METADATA and path.exists() else path
        self.warn: Warn = cache(warn)
        self._scratch = Path(tempfile.mkdtemp(prefix="mf-observer-"))
        weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        metadata = _read_metadata(self.path / _METADATA) if self.path.is_dir() else None
        self._storages = self._open_all(self._files(metadata) if self.path.is_dir() else [path])
        self.counts: Counter[str] = Counter()
        self.types: dict[str, str] = {}
        for storage in self._storages:
            for key, channel in storage.channels.items():
                self.counts[channel.topic] += storage.counts.get(key, 0)
                self.types[channel.topic] = channel.message_type
        if metadata:
            self._compare(metadata)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[Channel, int, bytes]]:
        """Each stored message of some topics with its time of receipt in nanoseconds, in order."""
        for storage in self._storages:
            channels = {key: c for key, c in storage.channels.items() if c.topic in topics}
            if not channels:
                continue
            count = 0
            try:
                for key, time, data in storage.records(channels):
                    count += 1
                    yield channels[key], time, data
            except OSError as error:
                raise LogError(f"cannot read {storage.path}: {error.strerror or error}") from None
            listed = sum(storage.counts.get(key, 0) for key in channels)
            if count != listed:
                self.warn(
                    f"{storage.path} lists {listed:,} messages on {', '.join(sorted(topics))}, "
                    f"but {count:,} could be read"
                )

    def _files(self, metadata: _Metadata | None) -> list[Path]:
        names = {file.name for file in self.path.iterdir() if file.is_file()}
        # A recorder killed while compressing leaves a whole file beside a partial copy.
        found = [n for n in names if _STORAGE_NAME.fullmatch(n) and Path(n).stem not in names]
        # `rosbag reindex` and `rosbag compress` keep the file that they replace.
        for name in [n for n in found if ".orig.bag" in n and n.replace(".orig.", ".") in found]:
            self.warn(f"{self.path / name} is a backup of the bag beside it, and is left out")
            found.remove(name)
        found.sort(key=numeric_order)
        if not found and not (metadata and names & set(metadata.files)):
            raise LogError(f"{self.path} holds no .db3, .mcap or .bag file; name a bag or a CSV")
        if metadata and (listed := [name for name in metadata.files if name in names]):
            for name in sorted(set(metadata.files) - names):
                self.warn(f"{self.path / name} is missing; reading the rest of the bag")
            for name in sorted(set(found) - set(listed)):
                self.warn(f"{self.path / name} is not listed in {_METADATA} and is left out")
            found = listed
        elif not metadata and not all(".bag" in name for name in found):
            self.warn(
                f"{self.path} has no readable {_METADATA}, as when a recorder is killed; "
                f"reading {', '.join(found)}"
            )
        return [self.path / name for name in found]

    def _open_all(self, files: list[Path]) -> list[Storage]:
        storages, errors = [], []
        for file in files:
            try:
                storages.append(self._open(file))
            except LogError as error:
                errors.append(error)
        if not storages:
            raise errors[0]
        for problem in errors:
            self.warn(f"{problem}; reading the rest of the bag")
        return storages

    def _open(self, file: Path) -> Storage:
        source = self._expanded(file) if _head(file).startswith(ZSTD_MAGIC) else file
        head = _head(source)
        if head.startswith(mcap.MAGIC):
            return mcap.McapFile(file, source, self.warn)
        if head.startswith(ros1.MAGIC):
            return ros1.Ros1File(file, source, self.warn)
        if head.startswith(sqlite.MAGIC):
            return sqlite.SqliteFile(file, source, self.warn, self._scratch)
        raise unreadable(file, "not MCAP, SQLite or ROS 1 format 2.0" if head else "it is empty")

    def _expanded(self, file: Path) -> Path:
        """Decompress to the scratch folder, since SQLite needs a file that it can seek in."""
        target = self._scratch / file.name
        with zstd().open(file) as source, target.open("wb") as copy:
            try:
                while block := source.read1(2**17):
                    copy.write(block)
            except (EOFError, zstd().ZstdError):
                self.warn(f"{file} {CUT_OFF}")
        return target

    def _compare(self, metadata: _Metadata) -> None:
        listed = metadata.topic_counts
        for topic in sorted({*listed, *self.counts}):
            if listed[topic] != self.counts[topic]:
                self.warn(
                    f"{self.path / _METADATA} lists {listed[topic]:,} messages on {topic}, "
                    f"but the bag holds {self.counts[topic]:,}"
                )
        if +listed == +self.counts and metadata.total != self.counts.total():
            self.warn(
                f"{self.path / _METADATA} lists {metadata.total:,} messages, "
                f"but the bag holds {self.counts.total():,}"
            )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _read_metadata(path: Path) -> _Metadata | None:
    """The files and counts that a metadata file lists; None if it cannot be read."""
    try:
        # Every scalar stays text with this loader, whatever a file or topic is called.
        document = yaml.load(decode_text(path.read_bytes()), yaml.BaseLoader)
        top = document["rosbag2_bagfile_information"]
        counts: Counter[str] = Counter()
        for entry in top["topics_with_message_count"]:
            counts[entry["topic_metadata"]["name"]] += int(entry["message_count"])
        files = dict.fromkeys(PureWindowsPath(name).name for name in top["relative_file_paths"])
        return _Metadata(list(files), int(top["message_count"]), counts)
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
        return None

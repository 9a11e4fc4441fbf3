"""The records of a ROS 1 bag, read front to back so that no index is needed."""

import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from mf_observer_ros.logs.bags.storage import CUT_OFF, Channel, DamageError, Record, Storage, expand
from mf_observer_ros.logs.log import Warn
from mf_observer_ros.samples import SECOND

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"

_Fields = dict[bytes, bytes]


class Ros1File(Storage):
    """A ROS 1 bag file. Its channels come from the index at the end, or else from a full pass."""

    def __init__(self, path: Path, source: Path, warn: Warn) -> None:
        super().__init__(path, source, warn)
        head, _ = next(self._walk(len(MAGIC)), (_Fields(), b""))
        index = _integer(head, b"index_pos")
        indexed = 0 < index <= self._size
        if not indexed or self._list_channels(index) != _integer(head, b"chunk_count"):
            warn(f"{path} {CUT_OFF}")
            self._list_channels(len(MAGIC))

    def records(self, ids: Collection[int]) -> Iterator[Record]:
        """The messages of some channels, in the order in which they were written."""
        for head, data in self._walk(len(MAGIC)):
            if head.get(b"op") == _MESSAGE and (channel := _integer(head, b"conn")) in ids:
                nanoseconds, seconds = divmod(_integer(head, b"time"), 2**32)
                yield channel, seconds * SECOND + nanoseconds, data

    def _list_channels(self, start: int) -> int:
        """Fill the channels and counts from `start` on, and count the chunks that are indexed."""
        met: Counter[int] = Counter()
        indexed: Counter[int] = Counter()
        chunks = 0
        for head, data in self._walk(start):
            opcode = head.get(b"op")
            with suppress(struct.error, KeyError):
                if opcode == _MESSAGE:
                    met[_integer(head, b"conn")] += 1
                elif opcode == _CONNECTION:
                    fields = _fields(data)
                    texts = head[b"topic"], fields[b"type"], b"ros1", fields[b"message_definition"]
                    channel = Channel(*(text.decode(errors="replace") for text in texts))
                    self.channels[_integer(head, b"conn")] = channel
                elif opcode == _CHUNK_INFO:
                    indexed.update(dict(struct.iter_unpack("<II", data)))
                    chunks += 1
        self.counts = dict(met or indexed)
        return chunks

    def _walk(self, start: int) -> Iterator[tuple[_Fields, bytes]]:
        """Each whole record, with chunks replaced by the records in them."""
        with self._source.open("rb") as file:
            file.seek(start)
            for head, data, whole in _records(file, self._size):
                if head.get(b"op") == _CHUNK:
                    compression = head.get(b"compression", b"").decode(errors="replace")
                    if not data and compression != "none":
                        data = file.read(2**26)  # A chunk's length is filled in when it is closed.
                    yield from self._chunk(data, compression)
                elif whole:
                    yield head, data

    def _chunk(self, data: bytes, compression: str) -> Iterator[tuple[_Fields, bytes]]:
        try:
            data = expand(data, compression)
        except DamageError as error:
            self._warn(f"{self.path} has a damaged chunk ({error}); its messages are left out")
            return
        for head, inner, whole in _records(io.BytesIO(data), len(data)):
            if whole:
                yield head, inner


def _records(file: BinaryIO, size: int) -> Iterator[tuple[_Fields, bytes, bool]]:
    """The header fields and data of each record, and whether the data are all there."""
    while length := int.from_bytes(file.read(4), "little"):
        head = file.read(min(length, size) + 4)
        if len(head) < length + 4:
            return
        wanted = int.from_bytes(head[-4:], "little")
        data = file.read(min(wanted, size))
        yield _fields(head[:-4]), data, len(data) == wanted


def _fields(data: bytes) -> _Fields:
    fields, position = {}, 0
    while position < len(data):
        start = position + 4
        position = start + int.from_bytes(data[position:start], "little")
        name, _, value = data[start:position].partition(b"=")
        fields[name] = value
    return fields


def _integer(fields: _Fields, name: bytes) -> int:
    return int.from_bytes(fields.get(name, b"")[:8], "little")

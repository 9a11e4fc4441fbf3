"""The records of an MCAP file, read front to back so that no index is needed.

Where there is an index, chunks that hold none of the wanted channels are passed over.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from mf_observer_ros.logs.bags.storage import CUT_OFF, Channel, DamageError, Record, Storage, expand
from mf_observer_ros.logs.log import Warn

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _STATISTICS = 2, 3, 4, 5, 6, 8, 11
_PREFIX = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")
_FOOTER_TO_END = struct.Struct("<BQQ12x8s")


class McapFile(Storage):
    """An MCAP file. Its channels come from the summary at the end, or else from a full pass."""

    def __init__(self, path: Path, source: Path, warn: Warn) -> None:
        super().__init__(path, source, warn)
        self._chunks: dict[int, set[int]] = {}  # The channels in the chunk at each offset.
        if summary := self._summary_start():
            self._list_channels(summary)
        if not self.counts or not self.counts.keys() <= self.channels.keys():
            self._list_channels(len(MAGIC))

    def records(self, ids: Collection[int]) -> Iterator[Record]:
        """The messages of some channels, in the order in which they were written."""
        unwanted = {at for at, held in self._chunks.items() if held and held.isdisjoint(ids)}
        for opcode, body in self._walk(len(MAGIC), unwanted):
            if opcode == _MESSAGE and len(body) >= _MESSAGE_HEAD.size:
                channel, time = _MESSAGE_HEAD.unpack_from(body)
                if channel in ids:
                    yield channel, time, bytes(body[_MESSAGE_HEAD.size :])

    def _summary_start(self) -> int:
        with self._source.open("rb") as file:
            file.seek(max(0, self._size - _FOOTER_TO_END.size))
            with suppress(struct.error):
                opcode, _, start, magic = _FOOTER_TO_END.unpack(file.read())
                if opcode == _FOOTER and magic == MAGIC and start < self._size:
                    return int(start)
        return 0

    def _list_channels(self, start: int) -> None:
        schemas: dict[int, list[str]] = {0: ["", "", ""]}
        counts: Counter[int] = Counter()
        for opcode, body in self._walk(start):
            with suppress(struct.error, KeyError):
                if opcode == _MESSAGE:
                    counts[_MESSAGE_HEAD.unpack_from(body)[0]] += 1
                elif opcode == _SCHEMA:
                    schemas[struct.unpack_from("<H", body)[0]] = _strings(body, 2, 3)
                elif opcode == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    topic, encoding = _strings(body, 4, 2)
                    name, _, definition = schemas[schema]
                    self.channels[channel] = Channel(topic, name, encoding, definition)
                elif opcode == _CHUNK_INDEX:
                    offset, size = struct.unpack_from("<Q8xI", body, 16)
                    self._chunks[offset] = {
                        i for (i,) in struct.iter_unpack("<H8x", body[36 : 36 + size])
                    }
                elif opcode == _STATISTICS and not counts:
                    (size,) = struct.unpack_from("<I", body, 42)
                    counts.update(dict(struct.iter_unpack("<HQ", body[46 : 46 + size])))
        self.counts = dict(counts)

    def _walk(self, start: int, unwanted: Collection[int] = ()) -> Iterator[tuple[int, memoryview]]:
        """Each record up to the footer, with chunks replaced by the records in them.

        Args:
            unwanted: The offsets of chunks to pass over.
        """
        with self._source.open("rb") as file:
            file.seek(start)
            while len(prefix := file.read(_PREFIX.size)) == _PREFIX.size and prefix[0]:
                opcode, length = _PREFIX.unpack(prefix)
                if opcode == _FOOTER:
                    return
                if file.tell() - _PREFIX.size in unwanted:
                    file.seek(min(file.tell() + length, self._size))
                    continue
                body = memoryview(file.read(min(length, self._size - start)))
                if opcode == _CHUNK:
                    yield from self._chunk(body, whole=len(body) == length)
                elif len(body) == length:
                    yield opcode, body
        self._warn(f"{self.path} {CUT_OFF}")

    def _chunk(self, body: memoryview, whole: bool) -> Iterator[tuple[int, memoryview]]:
        try:
            size, checksum = struct.unpack_from("<QI", body, 16)
            (compression,) = _strings(body, 28, 1)
            data = body[40 + len(compression) :]
            if compression:
                data = memoryview(expand(bytes(data), compression))
            if whole and (len(data) < size or (checksum and zlib.crc32(data[:size]) != checksum)):
                raise DamageError("wrong size or checksum")
        except (struct.error, DamageError) as error:
            if whole:
                self._warn(f"{self.path} has a damaged chunk ({error}); its messages are left out")
            return
        view, position = data[:size], 0
        while position + _PREFIX.size <= len(view):
            opcode, length = _PREFIX.unpack_from(view, position)
            position += _PREFIX.size + length
            if position <= len(view):
                yield opcode, view[position - length : position]


def _strings(body: memoryview, position: int, count: int) -> list[str]:
    strings = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", body, position)
        position += 4 + length
        strings.append(str(body[position - length : position], "utf-8", "replace"))
    return strings

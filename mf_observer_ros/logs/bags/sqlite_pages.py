"""Rows from the leaf pages of a damaged SQLite file.

SQLite reaches rows through interior pages, and a file that is cut off may have lost those while
most rows are still there. The layout is that of https://www.sqlite.org/fileformat2.html.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from mf_observer_ros.logs.bags.storage import DamageError, Record

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {8: 0, 9: 1}


def is_cut_off(path: Path) -> bool:
    """Whether the file is shorter than its header says."""
    with path.open("rb") as file:
        head = file.read(100)
    return path.stat().st_size < _page_size(head) * int.from_bytes(head[28:32], "big")


def salvage_messages(path: Path, after: int) -> Iterator[Record]:
    """The whole rows of the `messages` table with an id above `after`, in order."""
    with path.open("rb") as file:
        pages = _Pages(file, path.stat().st_size)
        leaves = [
            (first[0], number)
            for number in range(2, pages.count + 1)
            if (first := next(pages.messages(number), None))
        ]
        for _, number in sorted(leaves):
            for row, record in pages.messages(number):
                if row > after:  # A freed page may hold an old copy of a row.
                    after = row
                    yield record


class _Pages:
    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file = file
        self._size = _page_size(file.read(100))
        self.count = length // self._size

    def messages(self, number: int) -> Iterator[tuple[int, Record]]:
        """The rows on a page that have the shape of a message, with their ids."""
        page = self._read(number)
        cells = int.from_bytes(page[3:5], "big")
        if page[0] != _TABLE_LEAF or 8 + 2 * cells > self._size:
            return
        for start in struct.unpack_from(f">{cells}H", page, 8):
            with suppress(DamageError, IndexError):
                length, start = _varint(page, start)
                row, start = _varint(page, start)
                yield row, _message(self._payload(page, start, length))

    def _read(self, number: int) -> bytes:
        if not 1 < number <= self.count:
            raise DamageError
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._size)

    def _payload(self, page: bytes, start: int, length: int) -> bytes:
        """A row's bytes. A long one starts on the leaf and goes on in overflow pages."""
        most, least = self._size - 35, (self._size - 12) * 32 // 255 - 23
        if length <= most:
            return page[start : start + length]
        if length > self.count * self._size:
            raise DamageError
        local = least + (length - least) % (self._size - 4)
        end = start + (local if local <= most else least)
        payload, link = bytearray(page[start:end]), page[end : end + 4]
        while len(payload) < length:
            page = self._read(int.from_bytes(link, "big"))
            link = page[:4]
            payload += page[4:]
        return bytes(payload[:length])


def _message(payload: bytes) -> Record:
    """Decode a row of four columns: the id (stored as NULL), two integers and a blob."""
    end, position = _varint(payload, 0)
    kinds = []
    for _ in range(4):
        kind, position = _varint(payload, position)
        kinds.append(kind)
    if position != end or kinds[0] or kinds[3] < 12 or kinds[3] % 2:
        raise DamageError
    integers = []
    for kind in kinds[1:3]:
        if kind not in _INTEGER_BYTES and kind not in _CONSTANTS:
            raise DamageError
        start, position = position, position + _INTEGER_BYTES.get(kind, 0)
        stored = int.from_bytes(payload[start:position], "big", signed=True)
        integers.append(_CONSTANTS.get(kind, stored))
    if len(payload) - position != (kinds[3] - 12) // 2:
        raise DamageError
    return integers[0], integers[1], payload[position:]


def _varint(data: bytes, position: int) -> tuple[int, int]:
    value = 0
    for index in range(position, position + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[position + 8], position + 9


def _page_size(head: bytes) -> int:
    size = int.from_bytes(head[16:18], "big")
    return size if size >= 512 else 65536

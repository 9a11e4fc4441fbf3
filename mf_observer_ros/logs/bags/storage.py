"""What the storage formats have in common.

The storage files are walked here and not by `rosbags`, whose readers need an intact index and sort
by time, which would shuffle a recording made across a reset of simulated time.
"""

import bz2
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from mf_observer_ros.errors import LogError, import_extra, shorten
from mf_observer_ros.logs.log import Warn

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
CUT_OFF = "is cut off or has no index, as when a recorder is killed; reading what is there"
_MAX_EXPANDED_BYTES = 2**31

Record = tuple[int, int, bytes]
"""A message as stored: its channel's id, its time of receipt in nanoseconds and its bytes."""


@dataclass(frozen=True)
class Channel:
    """A topic in one storage file.

    Attributes:
        encoding: `cdr`, `ros1`, or something that cannot be decoded.
        definition: The type's message definition or IDL; empty before ROS 2 Iron.
    """

    topic: str
    message_type: str
    encoding: str
    definition: str


class Storage(ABC):
    """One file of a bag, with its channels and their message counts by id.

    Args:
        path: The file as messages name it.
        source: The file to read, which is an expanded copy if `path` is compressed.
    """

    def __init__(self, path: Path, source: Path, warn: Warn) -> None:
        self.path, self._source, self._warn = path, source, warn
        self._size = source.stat().st_size
        self.channels: dict[int, Channel] = {}
        self.counts: dict[int, int] = {}

    @abstractmethod
    def records(self, ids: Collection[int]) -> Iterator[Record]:
        """The messages of some channels, in the order in which they were written."""


class DamageError(Exception):
    """Stored bytes that make no sense. The reader warns, and goes on where it can."""


def bag_module(name: str) -> ModuleType:
    """Import `rosbags` or one of its dependencies."""
    return import_extra(name, "bags", "reading or writing a bag")


def zstd() -> ModuleType:
    """The Zstandard module, which joined the standard library in Python 3.14."""
    return bag_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def expand(data: bytes, compression: str) -> bytes:
    """Decompress as much of `data` as is there, so that a cut-off chunk gives its start."""
    if compression in ("", "none"):
        return data
    decompressor: Any
    if compression == "zstd":
        decompressor = zstd().ZstdDecompressor()
    elif compression == "lz4":
        decompressor = bag_module("lz4.frame").LZ4FrameDecompressor()
    elif compression == "bz2":
        decompressor = bz2.BZ2Decompressor()
    else:
        raise DamageError(f"unknown compression {shorten(compression, 20)}")
    parts: list[bytes] = []
    step = 2**22
    try:
        parts.append(decompressor.decompress(data, step))
        while len(parts[-1]) == step and not decompressor.eof:
            if len(parts) * step > _MAX_EXPANDED_BYTES:
                raise DamageError("it expands to over 2 GiB")
            parts.append(decompressor.decompress(b"", step))
    except (OSError, RuntimeError, EOFError, zstd().ZstdError) as error:
        raise DamageError(str(error)) from None
    return b"".join(parts)


def unreadable(path: Path, cause: object) -> LogError:
    """The error for a storage file that gives nothing at all."""
    return LogError(f"{path} is not a readable bag file ({cause}); copy or record it again")

"""JointState and JointTrajectory to and from their serialised bytes.

rclpy's conversion of a seven-joint message to Python objects and back costs more than the
observer's step. The layout is plain CDR, and tests hold it against rclpy's own serialiser.
"""

import struct
from collections.abc import Sequence

from mf_observer_ros.samples import SECOND

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_HEAD = struct.Struct("<4siI")
_COUNT = struct.Struct("<I")

Fields = tuple[int, Sequence[str], Sequence[float], Sequence[float], Sequence[float]]


def _array_format(offset: int, length: int) -> str:
    """A count and its doubles, which align to 8 bytes from the end of the 4-byte preamble."""
    return f"I{(-offset % 8) if length else 0}x{length}d"


def _string(word: str) -> bytes:
    encoded = word.encode() + b"\0"
    return _COUNT.pack(len(encoded)) + encoded + b"\0" * (-len(encoded) % 4)


class JointStateWriter:
    """Serialises messages that all have the same names and the same arrays."""

    before_arrays, zeros_after = b"", 0

    def __init__(self, names: Sequence[str], position: bool, velocity: bool, effort: bool) -> None:
        self._text = _string("") + _COUNT.pack(len(names)) + b"".join(map(_string, names))
        self._text += self.before_arrays
        layout = f"{_HEAD.format}{len(self._text)}s"
        self._lengths = [len(names) * present for present in (position, velocity, effort)]
        for length in self._lengths:
            layout += _array_format(struct.calcsize(layout), length)
        self._pack = struct.Struct(f"{layout}{self.zeros_after}x").pack

    def write(self, stamp: int, values: Sequence[float]) -> bytes:
        """One message's bytes. `stamp` is in nanoseconds; `values` holds the arrays in turn."""
        first, second, third = self._lengths
        return self._pack(
            _LITTLE_ENDIAN, *divmod(stamp, SECOND), self._text,
            first, *values[:first], second, *values[first : first + second],
            third, *values[first + second :],
        )  # fmt: skip


class TrajectoryWriter(JointStateWriter):
    """Serialises a JointTrajectory of one point, whose third array holds the accelerations.

    The number of points comes before the arrays. After them come no efforts, and a time of zero.
    """

    before_arrays, zeros_after = _COUNT.pack(1), _COUNT.size + struct.calcsize("<iI")


class JointStateReader:
    """Reads a message in one call if it has the layout of the last one that `learn` saw."""

    def __init__(self) -> None:
        self._layouts: dict[int, tuple[struct.Struct, bytes, tuple[str, ...], list[int]]] = {}

    def read(self, data: bytes) -> Fields | None:
        """The stamp, names, position, velocity and effort; None for a new layout or odd stamp."""
        known = self._layouts.get(len(data))
        if known is None:
            return None
        layout, text, names, (first, second, third) = known
        values = layout.unpack_from(data)
        middle, last = 6 + first, 7 + first + second
        found = values[0][:2], values[3], values[4], values[middle - 1], values[last - 1]
        if found != (_LITTLE_ENDIAN[:2], text, first, second, third) or values[2] >= SECOND:
            return None
        stamp = values[1] * SECOND + values[2]
        return stamp, names, values[5 : middle - 1], values[middle : last - 1], values[last:]

    def learn(self, data: bytes, frame: str, fields: Fields) -> None:
        """Remember the layout of a message that rclpy has decoded."""
        names, lengths = tuple(fields[1]), [len(array) for array in fields[2:]]
        size = 4 + sum(4 + (len(word.encode()) + 4) // 4 * 4 for word in (frame, *names))
        layout = f"{_HEAD.format}{size}s"
        for length in lengths:
            layout += _array_format(struct.calcsize(layout), length)
        if len(self._layouts) > 64:
            self._layouts.clear()
        if struct.calcsize(layout) <= len(data):
            text = data[_HEAD.size : _HEAD.size + size]
            self._layouts[len(data)] = struct.Struct(layout), text, names, lengths

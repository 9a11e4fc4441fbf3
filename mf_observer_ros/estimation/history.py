"""The filter's memory: y and psi on the grid, with a way to take back changes to the past."""

from collections import deque

import numpy as np

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.model.interface import Array, Vector

_CACHED_SHAPES = 256


class History:
    """A sliding buffer, long enough that the window is always one contiguous slice.

    Attributes:
        last_row: The last row that fits; call `slide` before writing a later one.
    """

    def __init__(self, bank: Bank, rewind_steps: int) -> None:
        channels, outputs, points, self._width = bank.taps.shape
        self._steps, self._kept = points - 1, points + rewind_steps
        self._taps = bank.taps.reshape(channels, outputs, -1)
        self._span = points * self._width
        self._data = np.zeros((channels, self._kept + max(self._kept // 4, 64), self._width))
        self._rows = self._data.transpose(1, 2, 0)
        self._flat = self._data.reshape(channels, -1, 1)
        self._result = np.zeros((channels, outputs, 1))
        self._read_outs = self._result[:, :, 0].T
        self._powers = np.array([[own.correction_power] for own in bank.filters])
        self._shapes: dict[int, Array] = {}
        self._undo: deque[tuple[int, int, Array]] = deque()
        self.begin(0)

    def begin(self, row: int) -> None:
        """Forget everything, and make `row` the next one."""
        self._base: int = row - self._steps
        self.last_row = self._base + len(self._rows) - 1
        self._undo.clear()

    def slide(self) -> int:
        """Make room, and return the earliest row that can still be written again."""
        shift = len(self._rows) - self._kept
        self._data[:, : self._kept] = self._data[:, shift:]
        self._base += shift
        self.last_row += shift
        earliest: int = self._base + self._steps
        while self._undo and self._undo[0][0] < earliest:
            self._undo.popleft()
        return earliest

    def filter(self, row: int, columns: list[Vector]) -> list[Vector]:
        """Write y and psi at a row, and return the read-outs of the window that ends there."""
        index = row - self._base
        self._rows[index] = columns
        start = (index - self._steps) * self._width
        np.matmul(self._taps, self._flat[:, start : start + self._span], self._result)
        read_outs: list[Vector] = self._read_outs.tolist()
        return read_outs

    def outputs(self, row: int) -> Vector:
        """The stored y of each channel."""
        values: Vector = self._rows[max(row - self._base, 0), 0].tolist()
        return values

    def fill(self, row: int, pasts: dict[int, Vector]) -> None:
        """Give some channels a constant past before `row`."""
        window = self._save(row, self._steps)
        for channel, values in pasts.items():
            window[channel] = values

    def correct(self, row: int, gap: int, innovations: Vector) -> None:
        """Spread innovations back over the `gap` steps before `row`, as (age / gap) ** power."""
        shape = self._shapes.get(gap)
        if shape is None:
            if len(self._shapes) >= _CACHED_SHAPES:
                self._shapes.clear()
            ages = np.arange(max(1, gap - self._steps), gap)
            shape = self._shapes[gap] = (ages / gap) ** self._powers
        self._save(row, shape.shape[1])[:, :, 0] += shape * np.array(innovations)[:, None]

    def rewind(self, row: int) -> None:
        """Take back what `row` and later ones did to the rows before them."""
        undo = self._undo
        while undo and undo[-1][0] >= row:
            end, length, saved = undo.pop()
            self._data[:, end - length - self._base : end - self._base] = saved

    def _save(self, row: int, length: int) -> Array:
        past = self._data[:, row - length - self._base : row - self._base]
        self._undo.append((row, length, past.copy()))
        return past

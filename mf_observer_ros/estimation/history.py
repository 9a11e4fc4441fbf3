"""The filter's memory: y and psi on the grid, with a way to take back changes to the past."""

import struct
from collections import deque

import numpy as np

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.model.interface import (
    CURVATURE,
    NEXT_RATE,
    NEXT_Y,
    Array,
    Lanes,
    ReadOuts,
    Vector,
)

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
        self._columns = list(self._data.transpose(2, 1, 0))
        self._driven = self._columns[1:]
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
        self.last_row = self._base + self._data.shape[1] - 1
        self._undo.clear()

    def slide(self) -> int:
        """Make room, and return the earliest row that can still be written again."""
        shift = self._data.shape[1] - self._kept
        self._data[:, : self._kept] = self._data[:, shift:]
        self._base += shift
        self.last_row += shift
        earliest: int = self._base + self._steps
        while self._undo and self._undo[0][0] < earliest:
            self._undo.popleft()
        return earliest

    def filter(self, row: int, y: Lanes, psi: list[Lanes]) -> ReadOuts:
        """Write y and psi at a row, and return the read-outs of the window that ends there."""
        index = row - self._base
        self._columns[0][index] = y
        for column, values in zip(self._driven, psi):
            column[index] = values
        start = (index - self._steps) * self._width
        np.matmul(self._taps, self._flat[:, start : start + self._span], self._result)
        return self._read_outs.copy()

    def outputs(self, row: int) -> Array:
        """The stored y of each channel."""
        return self._data[:, max(row - self._base, 0), 0].copy()

    def fill(self, row: int, pasts: dict[int, Vector]) -> None:
        """Give some channels a constant past before `row`."""
        window = self._save(row, self._steps)
        for channel, values in pasts.items():
            window[channel] = values

    def correct(self, row: int, gap: int, innovations: Lanes) -> None:
        """Spread innovations back over the `gap` steps before `row`, as (age / gap) ** power."""
        shape = self._shapes.get(gap)
        if shape is None:
            if len(self._shapes) >= _CACHED_SHAPES:
                self._shapes.clear()
            ages = np.arange(max(1, gap - self._steps), gap)
            shape = self._shapes[gap] = (ages / gap) ** self._powers
        self._save(row, shape.shape[1])[:, :, 0] += shape * np.asarray(innovations).reshape(-1, 1)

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


class ScalarHistory(History):
    """The same for one channel of floats, at half the cost of a step."""

    def __init__(self, bank: Bank, rewind_steps: int) -> None:
        super().__init__(bank, rewind_steps)
        # One row fewer: BLAS takes four rows, those of order 2, in about the time of one.
        self._line, self._product = self._data.ravel(), np.delete(self._taps[0], NEXT_Y, axis=0).dot
        self._step = bank.filters[0].step
        self._write = struct.Struct(f"{self._width}d").pack_into
        self._bytes = self._line.data

    def filter(self, row: int, y: Lanes, psi: list[Lanes]) -> ReadOuts:
        start = (row - self._base) * self._width
        self._write(self._bytes, 8 * start, y, *psi)
        end = start + self._width
        out, h = self._product(self._line[end - self._span : end]).tolist(), self._step
        out.insert(NEXT_RATE, y + h * (out[NEXT_RATE] - h / 2 * out[CURVATURE]))
        return out

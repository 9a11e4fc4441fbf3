"""Telling the runs of a table whose time starts again from rows that are only out of order."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros.model.interface import Indices, Mask
from mf_observer_ros.samples import SECOND

# Less is a sample that came late.
_LEAST_STEP_BACK = SECOND // 10
# Shuffled rows do not rise for so long, and a stray stamp does not stay back for so long.
_LEAST_ROWS = 8


def run_numbers(stamps: NDArray[np.int64], lines: Indices, measured: Mask) -> Indices:
    """The number of the run that each sample belongs to.

    A run begins where time steps back, and an output then rises through times that it already has.
    So the rows of one joint after those of another, or parts in the wrong order, stay one run.

    Args:
        stamps: In nanoseconds, shape (samples,).
        lines: Each sample's row in the file.
        measured: Which outputs each sample has, shape (samples, outputs).
    """
    order = np.argsort(lines, kind="stable")
    stamps, measured = stamps[order], measured[order]
    steps_back = np.flatnonzero(np.diff(stamps / SECOND) < -_LEAST_STEP_BACK / SECOND) + 1
    numbers = np.zeros(len(stamps), np.intp)
    if len(steps_back) * _LEAST_ROWS > len(stamps):
        return numbers
    run, covered = 0, dict[int, list[tuple[int, int]]]()
    for start, end in pairwise([0, *steps_back.tolist(), len(stamps)]):
        parts = {i: stamps[start:end][mask] for i, mask in enumerate(measured[start:end].T)}
        parts = {output: times for output, times in parts.items() if len(times) >= _LEAST_ROWS}
        if any(_overlaps(times, covered.get(output, [])) for output, times in parts.items()):
            run, covered = run + 1, {}
        for output, times in parts.items():
            covered.setdefault(output, []).append((int(times[1]), int(times[-2])))
        numbers[order[start:end]] = run
    return numbers


def _overlaps(stamps: NDArray[np.int64], spans: list[tuple[int, int]]) -> bool:
    inside = (np.count_nonzero((low <= stamps) & (stamps <= high)) for low, high in spans)
    return int(sum(inside)) >= _LEAST_ROWS // 2

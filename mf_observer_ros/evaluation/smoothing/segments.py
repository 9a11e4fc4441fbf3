"""One joint's samples as the observer accepts them, smoothed segment by segment.

A segment ends where the observer restarts the joint, or the joint times out. A long one is smoothed
in overlapping blocks, so that memory does not grow with the log.
"""

from collections import deque
from math import inf, nan
from typing import NamedTuple

import numpy as np

from mf_observer_ros.compiled import sizes
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.sensor.wraps import Wraps
from mf_observer_ros.evaluation.smoothing.blend import smoothed
from mf_observer_ros.samples import SECOND

# In samples. A block gives no rows within the margin of an end that another block covers.
_BLOCK, _MARGIN = 8192, 512
# After a segment's last sample, its motion holds for so many usual gaps.
_BEYOND = 1.5
# A step of under so many counts is one count.
_ONE_COUNT = 1.5


class JointRow(NamedTuple):
    """One joint at one row of the log, in radians or metres and seconds."""

    position: float
    velocity: float
    acceleration: float = nan
    position_std: float = nan
    velocity_std: float = nan
    acceleration_std: float = nan
    valid: bool = False


class _Asked(NamedTuple):
    """A row that waits, at its `time` in the segment, with the observer's own estimate.

    Attributes:
        blur: The seconds by which its clock may be off, and `slip` the share by which its rate may.
    """

    time: float
    causal: JointRow
    wraps: Wraps
    has_one_source: bool
    blur: float
    slip: float


class _Step(NamedTuple):
    """A homing's `shift`, of the samples after one time and of the rows from another."""

    shift: float
    after: float
    since: float


class Segments:
    """Follows one joint of an observer from row to row.

    Attributes:
        done: The finished rows, in order, which the owner takes away.
    """

    def __init__(self) -> None:
        self.done: deque[JointRow] = deque()
        self._asked: list[_Asked] = []
        self._begin()

    def _begin(self) -> None:
        self._key: tuple[object, int] | None = None
        self._samples: list[tuple[float, float]] = []
        self._steps: list[_Step] = []
        self._wraps, self._is_sound, self._count, self._covered = Wraps(0.0), False, 0.0, 0.0

    def follow(self, joint: Joint, run: object, now: float, settled: float, row: JointRow) -> None:
        """Take the samples that the joint has accepted since the last row, and add a row.

        Args:
            run: Differs whenever the observer has made its joints anew.
            now: The row's stamp as the joint's sensor counts time, and `settled` the latest start
                that has settled by then.
            row: The observer's own estimate, which stands where there is no other.
        """
        sensor, ladder = joint.sensor, joint.ladder
        if self._key != (run, sensor.openings):
            self.close()
            self._key = run, sensor.openings
        last = self._samples[-1][0] if self._samples else -inf
        self._samples += ladder.window.since(last)
        age = sensor.age + sensor.late + (now - sensor.stamp) / SECOND
        time, wraps = ladder.window.elapsed + age, sensor.wraps
        if not sensor.detector.held and age <= _BEYOND * ladder.gap:
            self._covered = time
        if (wraps.shift, wraps.has_range) != (self._wraps.shift, self._wraps.has_range):
            if sensor.unbroken == sensor.stamp:
                self._steps.append(_Step(wraps.shift - self._wraps.shift, last, time))
            self._wraps = wraps.copy()
        self._is_sound = self._is_sound or joint.is_valid(settled)
        self._count = sensor.lags.count or sensor.unseen_count()
        is_alone, blur = not sensor.second_source.is_detected(), sensor.blur()
        self._asked.append(_Asked(time, row, self._wraps, is_alone, blur, sensor.slip))
        if len(self._samples) >= _BLOCK:
            self._finish(self._samples[-_MARGIN][0])
            del self._samples[: -2 * _MARGIN]

    def skip(self, row: JointRow) -> None:
        """Add a row at which the joint has not begun, or has timed out."""
        self.close()
        self.done.append(row)

    def close(self) -> None:
        """End the segment, and finish all rows."""
        if self._asked:
            self._finish(inf)
            self._begin()

    def _finish(self, until: float) -> None:
        """Finish the rows before the first that lies after the time `until`."""
        end = next((i for i, row in enumerate(self._asked) if row.time > until), len(self._asked))
        rows, self._asked = self._asked[:end], self._asked[end:]
        if not (rows and self._is_sound and len(self._samples) >= sizes.FIRST):
            self.done.extend(row.causal for row in rows)
            return
        times, positions = np.transpose(self._samples)
        covered = max(self._covered, self._samples[-1][0])
        asked = np.minimum([row.time for row in rows], covered)
        # The first count after a long rest may pass for a homing, until later ones show its size.
        counts = [step for step in self._steps if abs(step.shift) < _ONE_COUNT * self._count]
        positions -= sum(step.shift * (times > step.after) for step in counts)
        means, deviations = smoothed(times, positions, self._count, asked)
        means[0] += sum(step.shift * (asked >= step.since) for step in counts)
        blurs, slips = np.transpose([(row.blur, row.slip) for row in rows])
        deviations[:2] = np.maximum(deviations[:2], np.abs(means[1:]) * blurs)
        deviations[1:] = np.maximum(deviations[1:], np.abs(means[1:]) * slips)
        found = np.vstack([means, deviations]).T.tolist()
        for row, (position, *others) in zip(rows, found):
            position -= row.wraps.output_shift(position)
            smooth = JointRow._make((position, *others, row.has_one_source))
            self.done.append(smooth if row.time <= covered else row.causal)

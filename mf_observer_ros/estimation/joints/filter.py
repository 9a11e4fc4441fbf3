"""Hands each self-tuning joint its samples, one stamp after another."""

import math
from typing import TypeAlias

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.filter import Report
from mf_observer_ros.estimation.findings import Problem
from mf_observer_ros.estimation.joints.arm import Arm
from mf_observer_ros.estimation.joints.drive import Drive
from mf_observer_ros.estimation.joints.effort_check import EffortCheck
from mf_observer_ros.estimation.joints.efforts import is_long
from mf_observer_ros.estimation.joints.hindsight import Hindsight
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.joints.local_drive import LocalDrive
from mf_observer_ros.estimation.joints.local_terms import LocalTerms
from mf_observer_ros.estimation.joints.modulation import Modulator
from mf_observer_ros.estimation.joints.signal_check import signal_findings
from mf_observer_ros.estimation.joints.velocities import Velocities
from mf_observer_ros.estimation.self_tuning import SelfTuningFilter
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.stream.clock import Clock
from mf_observer_ros.estimation.stream.stream import Stream
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.estimation.tolerances import COARSEST_COUNT
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import Settings

# While no sample is late, one state in so many is saved. Fewer cost less, and a late sample more.
_SAVING_SPACING = 256
# Stamps under so many seconds apart differ only by rounding.
_AT_ONCE = 0.5 / SECOND
Saved: TypeAlias = "tuple[list[Joint], list[Clock], int]"


class JointsFilter(SelfTuningFilter):
    """The self-tuning filter of joints. It runs all of a model's, and answers for some `channels`.

    Attributes:
        joints: All of them, since each moves the others, in the model's order.
    """

    _model: JointModel

    def __init__(
        self, model: JointModel, settings: Settings, timing: Timing, channels: "list[int]"
    ) -> None:
        SelfTuningFilter.__init__(self, model, settings, timing, channels)
        self._settings = [settings.filter_for(name) for name in model.channels]
        self._count, self._modulator = len(model.channels), Modulator()
        self._timeout, self._effort_check = timing.timeout, EffortCheck(model, settings)
        self._has_arm = isinstance(model, ArmModel) and bool(model.driven)
        self._values, self._aheads = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._message, self._sinces = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._leads, self._is_silent = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._weights, self._added = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._hindsight = Hindsight()

    def begin(self, stream: Stream, again: bool) -> None:
        SelfTuningFilter.begin(self, stream, again)
        model, timeout = self._model, self._timeout / SECOND
        if isinstance(model, ArmModel) and self._has_arm:
            self._arm = Arm(model, stream.inputs)
        self._local_terms = LocalTerms(model, stream.inputs)
        self._velocities = Velocities(model, stream.velocities)
        self.joints: list[Joint] = []
        for index, (period, settings) in enumerate(zip(model.periods, self._settings)):
            gate, longest = settings.gate or math.inf, settings.longest_horizon or math.inf
            period, delta = period * settings.unwrap, self._deltas[index]
            sensor = Sensor(index, period, gate, timeout, COARSEST_COUNT, delta)
            may_learn = index in model.learning
            self.joints.append(Joint(self._modulator, sensor, self._has_arm, may_learn, longest))
        self._clocks: list[Clock] = []
        signals = stream.outputs, stream.inputs, stream.velocities
        self.rewind_from(stream.first - 1, signals, _SAVING_SPACING)

    def states(self, stamp: int, wrapped: bool) -> Vector:
        self._look_ahead(stamp)
        drives = self._drive_until(stamp)
        self._weigh_signals(stamp)
        values = [math.nan] * (2 * self._count)
        for index in range(self._count):
            joint = self.joints[index]
            if joint.sensor.source >= 0:
                position = joint.position(self._aheads[index])
                values[index] = position - joint.sensor.wraps.output_shift(position) * wrapped
                velocity = joint.likely_velocity(self._aheads[index])
                values[self._count + index] = velocity + self._added[index]
        for joint, drive, local in drives:
            joint.drive, joint.local = drive, local
        return values

    def accelerations(self, stamp: int) -> Vector:
        self._look_ahead(stamp)
        values = [math.nan] * self._count
        for index in range(self._count):
            joint = self.joints[index]
            if joint.sensor.source >= 0:
                values[index] = joint.acceleration(self._aheads[index])
        return values

    def deviations(self, stamp: int) -> Vector:
        values, now = [math.nan] * (2 * self._count), float(stamp - self.first)
        self._weigh_signals(stamp)
        for index in range(self._count):
            joint = self.joints[index]
            if joint.sensor.source >= 0:
                ahead = (now - joint.sensor.stamp) / SECOND
                values[index] = joint.position_deviation(ahead)
                values[self._count + index] = joint.velocity_deviation(ahead, self._weights[index])
        return values

    def disturbances(self, stamp: int) -> Vector:
        horizon, silent = self._timing.horizon / SECOND, self._outputs.stale(stamp)
        torques = self._arm.external_torques(self.joints, horizon, silent)
        for index in self._inputs.stale(stamp):
            torques[self._model.driven[index]] = math.nan
        return [torques[channel] for channel in self._model.disturbed]

    def is_valid(self, stamp: int) -> bool:
        settled = self._settled(stamp)
        for index in self.channels:
            joint = self.joints[index]
            if joint.sensor.source >= 0 and not joint.is_valid(settled):
                return False
        return True

    def report(self, stamp: int) -> Report:
        joints = {channel: self.joints[channel] for channel in self.channels}
        sensors, check = [self.joints[channel].sensor for channel in joints], self._effort_check
        report = self._report(sensors, stamp, False)
        for channel, joint in joints.items():
            if joint.sensor.source >= 0:
                state = joint.is_valid(self._settled(stamp)), joint.choice()
                report.channels[channel] = self._channel_report(joint.sensor, stamp, *state)
        if check.is_stop_real(sensors, self._inputs, self.stamp):
            report.findings.pop(Problem.FROZEN, None)
        signals = {self._model.channels[channel]: joints[channel].second for channel in joints}
        report.findings.update(signal_findings(signals))
        if self._has_arm:
            report.findings.update(check.findings(joints, self._inputs, stamp, self.disturbances))
        return report

    def advance(self, until: int) -> bool:
        stamp = self._outputs.next_stamp(self.stamp, until + 1)
        if stamp <= until:
            self._measure(stamp)
        return stamp <= until

    def first_changed(self, track: Track, stamp: int) -> int:
        return stamp

    def saved(self) -> Saved:
        return _copies(self.joints, self._clocks, self.outliers)

    def restore(self, state: Saved) -> None:
        self.joints, self._clocks, self.outliers = _copies(*state)

    def _drive_until(self, stamp: int) -> "list[tuple[Joint, Drive, LocalDrive]]":
        """Integrate copies of the drives to `stamp`, where worth it. Return the originals."""
        asks_arm = self._has_arm and self._arm.is_worth_asking(self.joints, stamp - self.stamp)
        drives, now = [], float(stamp - self.first)
        self._local_terms.aim_at(self.joints, stamp)
        for index in range(self._count):
            joint, ahead = self.joints[index], self._aheads[index]
            asks_local = joint.learns and ahead > 0 and is_long(max(ahead, joint.ladder.gap))
            self._leads[index] = lead = ahead + joint.sensor.late
            if asks_arm or asks_local:
                drives.append((joint, joint.drive, joint.local))
                joint.copy_drives()
            if asks_local:
                self._local_terms.integrate(joint, index, lead, now - joint.sensor.stamp)
        if asks_arm:
            self._arm.integrate(self.joints, self._leads, self.stamp, stamp)
        return drives

    def _weigh_signals(self, stamp: int) -> None:
        """Fill `_weights` of the second signals at `stamp`, and what they have `_added`."""
        now, signals = float(stamp - self.first), self._velocities
        signals.read(self.joints, stamp)
        for index in range(self._count):
            joint, value, slope = self.joints[index], signals.values[index], signals.slopes[index]
            ahead = (now - joint.sensor.stamp) / SECOND - signals.ages[index]
            weight, added = joint.second.weight, joint.second.added
            if ahead > _AT_ONCE and math.isfinite(value):
                weight, added = joint.weigh_signal(ahead, value, slope)
            self._weights[index], self._added[index] = weight, added

    def _take_signal(self, joint: Joint, channel: int) -> None:
        """Give a joint its second signal, carried on to the time of its message."""
        signals = self._velocities
        value = signals.values[channel] + signals.ages[channel] * signals.slopes[channel]
        joint.take_signal(self._hindsight, value, signals.slopes[channel])

    def _measure(self, stamp: int) -> None:
        """Apply the samples at `stamp`: first to the clocks, then the model, then each joint."""
        values, now, beginners = self._values, float(stamp - self.first), []
        for channel in range(self._count):
            joint = self.joints[channel]
            values[channel], self._sinces[channel] = math.nan, joint.sensor.stamp
        for track in self._outputs.tracks:
            index = track.count_before(stamp)
            if index < len(track.stamps) and track.stamps[index] == stamp:
                signals = track.signals
                sample = track.values[index]
                is_first, is_silent = track.begins_run(index), track.is_repeat(index)
                for place in range(len(signals)):
                    channel = signals[place]  # A joint's position is the output of its index.
                    joint = self.joints[channel]
                    if is_first or joint.sensor.source < 0:
                        beginners.append((channel, sample[place]))
                    else:
                        values[channel], self._is_silent[channel] = sample[place], is_silent
        source = self._tick(now)
        if self._has_arm and self._clocks:
            self._look_ahead(stamp)
            for channel in range(self._count):
                joint = self.joints[channel]
                self._aheads[channel] += joint.sensor.late if math.isnan(values[channel]) else 0.0
            self._arm.integrate(self.joints, self._aheads, self.stamp, stamp)
        outliers = 0
        self._velocities.read(self.joints, stamp)
        self._local_terms.note_efforts(self.joints, stamp)
        self._local_terms.aim_at(self.joints, stamp)
        for channel in range(self._count):
            if not math.isnan(values[channel]):
                joint = self.joints[channel]
                clock = self._clocks[joint.sensor.source]
                if joint.learns:
                    self._local_terms.integrate(joint, channel, 0.0, now - self._sinces[channel])
                sensor, is_silent = joint.sensor, self._is_silent[channel] > 0
                if not sensor.delta or sensor.is_telling(joint, values[channel], is_silent):
                    dropped = sensor.take(joint, values[channel], clock.steps.jitter / SECOND)
                    outliers = dropped if dropped > outliers else outliers
                    # An old reading comes with an old velocity.
                    if not sensor.repeats.is_stale:
                        self._take_signal(joint, channel)
        if beginners:
            self._start(now, beginners, source)
        self.stamp, self.outliers = stamp, self.outliers + outliers

    def _tick(self, now: float) -> int:
        """Time the message on the clock of each joint in it. Return a clock's index, or -1.

        A joint that is sent on delta shows no ticks, and goes by its stamps.
        """
        ticked = -1
        for index in range(self._count):
            joint = self.joints[index]
            if joint.sensor.delta and not math.isnan(self._values[index]):
                joint.sensor.tick(now, now, 0.0, 0.0)
        for source in range(len(self._clocks)):
            clock, is_sender = self._clocks[source], False
            for index in range(self._count):
                joint, value = self.joints[index], self._values[index]
                is_timed = joint.sensor.source == source and not joint.sensor.delta
                self._message[index] = value if is_timed else math.nan
                is_sender = is_sender or not math.isnan(self._message[index])
            if is_sender:
                clock.take(now, self._message, self._count)
                ticked = source
                if self._tick_sensors(clock, now) > 0:
                    clock.take_out_step()
                    self._tick_sensors(clock, now)
        return ticked

    def _tick_sensors(self, clock: Clock, now: float) -> float:
        """Bring the sensors of a message to its time. Return their votes for a clock step."""
        votes, step, is_owed = 0.0, clock.steps.step, clock.steps.is_owed
        for index in range(self._count):
            if not math.isnan(self._message[index]):
                joint = self.joints[index]
                joint.sensor.tick(now, clock.time, clock.late, clock.slip)
                if clock.is_revised:
                    joint.retime(clock.line.period / SECOND)
                if joint.sensor.second_source.is_detected():
                    clock.forget_ticks()
                if step:
                    votes += joint.sensor.vote(joint, self._message[index], step, is_owed)
        return votes

    def _start(self, now: float, beginners: "list[tuple[int, float]]", source: int) -> None:
        """Start joints on the clock of the others in their message, or on a new one."""
        if source < 0:
            others = set(range(self._count)).difference(dict(beginners))
            used = {self.joints[channel].sensor.source for channel in others}
            source = sorted(set(range(self._count)) - used)[0]
            self._clocks[source : source + 1] = [Clock(now)]
        clock = self._clocks[source]
        for channel, value in beginners:
            joint = self.joints[channel]
            joint.sensor.start(joint, now, now if joint.sensor.delta else clock.time, value, source)

    def _look_ahead(self, stamp: int) -> None:
        """Fill `_aheads`: the seconds from each joint's last message to `stamp`, or its timeout."""
        now = float(stamp - self.first)
        for index in range(self._count):
            joint, until = self.joints[index], now
            if now - joint.sensor.stamp > self._timeout and joint.sensor.source >= 0:
                track, last = self._outputs.of(index), self.first + round(joint.sensor.stamp)
                until = min(now, joint.sensor.stamp + track.timeout_after_stamp(last))
            self._aheads[index] = (until - joint.sensor.stamp) / SECOND


def _copies(joints: "list[Joint]", clocks: "list[Clock]", outliers: int) -> Saved:
    return [joint.copy() for joint in joints], [clock.copy() for clock in clocks], outliers

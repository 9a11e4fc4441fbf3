"""Hands each self-tuning joint its samples, one stamp after another."""

import math
from bisect import bisect_left, bisect_right
from typing import TypeAlias

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.follower import Stream
from mf_observer_ros.estimation.intake.clock import Clock
from mf_observer_ros.estimation.intake.track import Track
from mf_observer_ros.estimation.joints.arm import Arm
from mf_observer_ros.estimation.joints.drive import Drive
from mf_observer_ros.estimation.joints.efforts import is_long
from mf_observer_ros.estimation.joints.filters import Filters
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.joints.own_drive import OwnDrive
from mf_observer_ros.estimation.joints.own_terms import OwnTerms
from mf_observer_ros.estimation.rewinding import Rewinder
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import ObserverSettings

# While no sample is late, one state in so many is saved. Fewer cost less, and a late sample more.
_SAVING_SPACING = 256
Saved: TypeAlias = "tuple[list[Joint], list[Clock], int]"
Sensors: TypeAlias = "dict[int, Joint]"


class JointsFollower(Rewinder):
    """All joints of a model, since each moves the others. It answers for some `channels`.

    Attributes:
        joints: In the model's order. They count their stamps from `first`, so doubles hold them.
    """

    def __init__(
        self,
        model: JointModel,
        filters: "list[ObserverSettings]",
        timing: Timing,
        channels: "list[int]",
    ) -> None:
        self.channels, self.outliers = channels, 0
        self._model, self._settings, self._timing = model, filters, timing
        self._count, self._filters = len(model.channels), Filters()
        self._timeout, self._settling = timing.timeout, timing.settling
        self._has_arm = isinstance(model, ArmModel) and bool(model.driven)
        self._values, self._aheads = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._own, self._sinces = zeros(sizes.JOINTS), zeros(sizes.JOINTS)

    def begin(self, stream: Stream, again: bool) -> None:
        self.outliers = self.oldest_state()[-1] if again else self.outliers
        self._outputs, self._inputs, self.first = stream.outputs, stream.inputs, stream.first
        if isinstance(self._model, ArmModel) and self._has_arm:
            self._arm = Arm(self._model, stream.inputs)
        self._own_terms, learning = OwnTerms(self._model, stream.inputs), self._model.learning
        self.joints = [
            Joint(
                self._filters,
                period * own.unwrap,
                own.gate or math.inf,
                self._has_arm,
                channel in learning,
                self._timeout / SECOND,
                own.longest_horizon or math.inf,
            )
            for channel, (period, own) in enumerate(zip(self._model.periods, self._settings))
        ]
        self._clocks: list[Clock] = []
        self.rewind_from(stream.first - 1, stream.outputs, stream.inputs, _SAVING_SPACING)

    def sensors(self) -> Sensors:
        """The joints that it answers for, by channel."""
        return {channel: self.joints[channel] for channel in self.channels}

    def states(self, stamp: int, wrapped: bool) -> Vector:
        self._look_ahead(stamp)
        drives = self._drive_until(stamp)
        values = [math.nan] * (2 * self._count)
        for index in range(self._count):
            joint = self.joints[index]
            if joint.source >= 0:
                position = joint.position(self._aheads[index])
                values[index] = position - joint.wraps.output_shift(position) * wrapped
                values[self._count + index] = joint.velocity(self._aheads[index])
        for joint, drive, own in drives:
            joint.drive, joint.own = drive, own
        return values

    def accelerations(self, stamp: int) -> Vector:
        self._look_ahead(stamp)
        values = [math.nan] * self._count
        for index in range(self._count):
            joint = self.joints[index]
            if joint.source >= 0:
                values[index] = joint.acceleration(self._aheads[index])
        return values

    def deviations(self, stamp: int) -> Vector:
        values, now = [math.nan] * (2 * self._count), float(stamp - self.first)
        for index in range(self._count):
            joint = self.joints[index]
            if joint.source >= 0:
                ahead = (now - joint.stamp) / SECOND
                values[index] = joint.position_deviation(ahead)
                values[self._count + index] = joint.velocity_deviation(ahead)
        return values

    def disturbances(self, stamp: int) -> Vector:
        horizon, silent = self._timing.horizon / SECOND, self._outputs.stale(stamp)
        torques = self._arm.external_torques(self.joints, horizon, silent)
        for index in self._inputs.stale(stamp):
            torques[self._model.driven[index]] = math.nan
        return [torques[channel] for channel in self._model.disturbed]

    def is_valid(self, stamp: int) -> bool:
        settled = float(stamp - self.first) - self._settling
        for index in self.channels:
            joint = self.joints[index]
            if joint.source >= 0 and not joint.is_valid(settled):
                return False
        return True

    def is_valid_alone(self, channel: int, stamp: int) -> bool:
        joint = self.joints[channel]
        return joint.source >= 0 and joint.is_valid(float(stamp - self.first) - self._settling)

    def started(self, channel: int) -> "int | None":
        joint = self.joints[channel]
        return self.first + round(joint.started) if joint.source >= 0 else None

    def stretch(self, channel: int) -> "tuple[int, int, float | None]":
        joint = self.joints[channel]
        return self.first + round(joint.unbroken), joint.screen.held, joint.wraps.offset()

    def advance(self, until: int) -> bool:
        stamp, found = until, False
        if self.stamp < until:
            for track in self._outputs.tracks:
                index = bisect_right(track.stamps, self.stamp)
                if index < len(track.stamps) and track.stamps[index] <= stamp:
                    stamp, found = track.stamps[index], True
        if found:
            self._measure(stamp)
        return found

    def first_changed(self, track: Track, stamp: int) -> int:
        return stamp

    def saved(self) -> Saved:
        return _copies(self.joints, self._clocks, self.outliers)

    def restore(self, state: Saved) -> None:
        self.joints, self._clocks, self.outliers = _copies(*state)

    def _drive_until(self, stamp: int) -> "list[tuple[Joint, Drive, OwnDrive]]":
        """Lead copies of the drives on, where that is worth it. Return the originals."""
        asks_arm = self._has_arm and self._arm.is_worth_asking(self.joints, stamp - self.stamp)
        drives, now = [], float(stamp - self.first)
        self._own_terms.aim_at(stamp)
        for index in range(self._count):
            joint, ahead = self.joints[index], self._aheads[index]
            asks_own = joint.learns and ahead > 0 and is_long(max(ahead, joint.ladder.gap))
            self._own[index] = ahead + joint.late
            if asks_arm or asks_own:
                drives.append((joint, joint.drive, joint.own))
                joint.copy_drives()
            if asks_own:
                self._own_terms.integrate(joint, index, self._own[index], now - joint.stamp)
        if asks_arm:
            self._arm.integrate(self.joints, self._own, self.stamp, stamp)
        return drives

    def _measure(self, stamp: int) -> None:
        """The clocks, the model up to now, and then each joint on its own."""
        values, now, beginners = self._values, float(stamp - self.first), []
        for channel in range(self._count):
            joint = self.joints[channel]
            values[channel], self._sinces[channel] = math.nan, joint.stamp
        for track in self._outputs.tracks:
            index = bisect_left(track.stamps, stamp)
            if index < len(track.stamps) and track.stamps[index] == stamp:
                channels = track.channels
                sample = track.values[index]
                is_first = track.begins_run(index)
                for place in range(len(channels)):
                    channel = channels[place]
                    joint = self.joints[channel]
                    if is_first or joint.source < 0:
                        beginners.append((channel, sample[place]))
                    else:
                        values[channel] = sample[place]
        source = self._tick(now)
        if self._has_arm and self._clocks:
            self._look_ahead(stamp)
            for channel in range(self._count):
                joint = self.joints[channel]
                self._aheads[channel] += joint.late if math.isnan(values[channel]) else 0.0
            self._arm.integrate(self.joints, self._aheads, self.stamp, stamp)
        outliers = 0
        self._own_terms.aim_at(stamp)
        for channel in range(self._count):
            if not math.isnan(values[channel]):
                joint = self.joints[channel]
                clock = self._clocks[joint.source]
                if joint.learns:
                    self._own_terms.integrate(joint, channel, 0.0, now - self._sinces[channel])
                dropped = joint.take(values[channel], clock.gaps.jitter / SECOND)
                outliers = dropped if dropped > outliers else outliers
        if beginners:
            self._start(now, beginners, source)
        self.stamp, self.outliers = stamp, self.outliers + outliers

    def _tick(self, now: float) -> int:
        """Time the message on the clock of each joint in it. Return one of those, or -1."""
        ticked = -1
        for source in range(len(self._clocks)):
            clock, is_sender = self._clocks[source], False
            for index in range(self._count):
                joint = self.joints[index]
                self._own[index] = self._values[index] if joint.source == source else math.nan
                is_sender = is_sender or not math.isnan(self._own[index])
            if is_sender:
                clock.take(now, self._own, self._count)
                ticked = source
                if self._follow(clock, now) > 0:
                    clock.take_out_step()
                    self._follow(clock, now)
        return ticked

    def _follow(self, clock: Clock, now: float) -> float:
        """Bring the joints of a message to its time. Return their votes for a step in that."""
        votes = 0.0
        for index in range(self._count):
            if not math.isnan(self._own[index]):
                joint = self.joints[index]
                joint.tick(now, clock.time, clock.late, clock.slip)
                if clock.is_revised:
                    joint.retime(clock.line.period / SECOND)
                if joint.rivals.is_contested():
                    clock.forget_ticks()
                if clock.gaps.step:
                    votes += joint.vote(self._own[index], clock.gaps.step, clock.gaps.is_owed)
        return votes

    def _start(self, now: float, beginners: "list[tuple[int, float]]", source: int) -> None:
        """Joints that begin share the clock of the others in their message, or get a new one."""
        if source < 0:
            others = set(range(self._count)).difference(dict(beginners))
            used = {self.joints[channel].source for channel in others}
            source = sorted(set(range(self._count)) - used)[0]
            self._clocks[source : source + 1] = [Clock(now)]
        clock = self._clocks[source]
        for channel, value in beginners:
            joint = self.joints[channel]
            joint.start(now, clock.time, value, source)

    def _look_ahead(self, stamp: int) -> None:
        """The seconds from each joint's last message to `stamp`, or to its timeout."""
        now = float(stamp - self.first)
        for index in range(self._count):
            joint, until = self.joints[index], now
            if now - joint.stamp > self._timeout and joint.source >= 0:
                last = self.first + round(joint.stamp)
                until = min(now, joint.stamp + self._outputs.of(index).timeout_after_stamp(last))
            self._aheads[index] = (until - joint.stamp) / SECOND


def _copies(joints: "list[Joint]", clocks: "list[Clock]", outliers: int) -> Saved:
    return [joint.copy() for joint in joints], [own.copy() for own in clocks], outliers

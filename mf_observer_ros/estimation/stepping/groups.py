"""The self-tuning filter's samples: a state for each stamp, with the joints in groups."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from math import dist, inf, isnan, nan, sqrt
from typing import NamedTuple

from mf_observer_ros.estimation.core.deviation import deviations
from mf_observer_ros.estimation.core.predictor import ModelAt
from mf_observer_ros.estimation.core.self_tuning import SelfTuningFilter
from mf_observer_ros.estimation.core.state import Prediction
from mf_observer_ros.estimation.intake.jumps import Ruling, ruled
from mf_observer_ros.estimation.intake.repeats import noted
from mf_observer_ros.estimation.intake.retiming import ticked
from mf_observer_ros.estimation.intake.screening import Event, Memory, Screen
from mf_observer_ros.estimation.intake.tracks import Track
from mf_observer_ros.estimation.stepping.arm_terms import ArmTerms
from mf_observer_ros.estimation.stepping.group import Group, divided, first_group, without
from mf_observer_ros.estimation.stepping.interface import Arrival, Arrivals
from mf_observer_ros.estimation.stepping.stream import Stream
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.drives import TERMS
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.settings.schema import ObserverSettings

LEAST_SAMPLES = 6


class GroupsState(NamedTuple):
    """As of the measurements under one stamp. A channel that has had none is in no group."""

    stamp: int
    groups: tuple[Group, ...]
    memory: Memory


class GroupsFilter:
    """Runs the self-tuning core for each group."""

    def __init__(
        self,
        model: Model,
        filters: Sequence[ObserverSettings],
        timing: Timing,
        stream: Stream,
        arrivals: Arrivals,
    ) -> None:
        self.arrivals = arrivals
        self._stream, self._width, self._patience = stream, len(model.channels), timing.timeout
        self._arm = (
            ArmTerms(model, stream) if isinstance(model, ArmModel) and model.modelled else None
        )
        self._core = SelfTuningFilter(timing.step, len(TERMS) if self._arm else 0, timing.horizon)
        self._screen = Screen(model, filters, timing, stream.outputs)

    def start(self, memory: Memory) -> GroupsState:
        return GroupsState(self._stream.first - 1, (), memory)

    def advance(self, state: GroupsState, until: int) -> GroupsState | None:
        if state.stamp >= until:
            return None
        stamp, new = until, list[tuple[Track, int]]()
        for track in self._stream.outputs:
            index = bisect_right(track.stamps, state.stamp)
            if index < len(track.stamps) and (own := track.stamps[index]) <= stamp:
                stamp, new = own, [*new, (track, index)] if own == stamp else [(track, index)]
        return self._measure(state, stamp, new) if new else None

    def first_changed(self, track: Track, stamp: int) -> int:
        return stamp

    def states(self, state: GroupsState, stamp: int) -> Vector:
        values = [nan] * (2 * self._width)
        for group in state.groups:
            motion = self.predict(state, group, stamp).motion
            for channel, position, velocity in zip(
                group.channels, motion.position, motion.velocity
            ):
                values[channel], values[self._width + channel] = position, velocity
        return values

    def outputs(self, state: GroupsState, stamp: int) -> Vector:
        return self.states(state, stamp)[: self._width]

    def disturbances(self, state: GroupsState, stamp: int) -> Vector:
        return self._arm.external_torques(state.groups, stamp) if self._arm else []

    def deviations(self, state: GroupsState, stamp: int) -> Vector:
        values = [nan] * (2 * self._width)
        for group in state.groups:
            joints, reading = group.joints, group.joints.reading
            squares = joints.recent_square, joints.usual_square, reading.resolution.size
            own = deviations(reading.spread, *squares, joints.motion.velocity, stamp - joints.stamp)
            if reading.window.seen < 2:
                own = ([inf] * len(group.channels),) * 2
            for channel, position, velocity in zip(group.channels, *own):
                values[channel], values[self._width + channel] = position, velocity
        return values

    def contradicted(self, state: GroupsState) -> list[int]:
        """None: a filter that misses its samples loses its weight at once."""
        return []

    def is_ready(self, state: GroupsState, stamp: int) -> bool:
        return all(group.joints.reading.window.seen >= LEAST_SAMPLES for group in state.groups)

    def predict(self, state: GroupsState, group: Group, stamp: int) -> Prediction:
        """A group's motion at `stamp`. Past its timeout it stands still."""
        joints = group.joints
        if stamp == joints.stamp:
            return Prediction(stamp, joints.motion, None)
        until = self._stream.outputs.of(group.channels[0]).predictable_until(stamp)
        return self._core.predict(joints, until, self._model_of(state, group, until))

    def _measure(self, state: GroupsState, stamp: int, new: list[tuple[Track, int]]) -> GroupsState:
        """Hand each group its values, and start a new one for the joints that begin afresh."""
        values, restarts = [nan] * self._width, dict[int, float]()
        for track, index in new:
            if not track.begins_run(index) and track.stamps[index - 1] >= self._stream.first:
                for channel, value in zip(track.channels, track.values[index]):
                    values[channel] = value
                continue
            restarts.update(zip(track.channels, track.values[index]))
            if index:
                self.arrivals.add(
                    Arrival(stamp, stamp - track.stamps[index - 1], track.channels, [])
                )
        groups, memory, timed_out = [], state.memory, set(restarts)
        for group in state.groups:
            taking, waiting = divided(group, values)
            if taking:
                taken, memory, jumped = self._take(state, taking, stamp, values, memory)
                groups.append(taken)
                restarts.update(jumped)
            if waiting:
                groups.append(waiting)
        if restarts:
            channels = sorted(restarts)
            y = [restarts[channel] for channel in channels]
            before = [] if timed_out else groups
            fresh = first_group(channels, stamp, y, self._core.start(stamp, y), before)
            groups = [*without(groups, channels), fresh]
            memory = memory.restart(set(channels), stamp)
        return GroupsState(stamp, tuple(groups), memory)

    def _take(
        self, state: GroupsState, group: Group, stamp: int, values: Vector, memory: Memory
    ) -> tuple[Group, Memory, dict[int, float]]:
        """Pass a sample through the intake to the core. Also return the values to restart at."""
        channels, joints, own = group.channels, group.joints, [values[c] for c in group.channels]
        repeats = noted(group.repeats, stamp, own)
        if repeats.is_stale(stamp):
            memory = (
                memory.note(Event.REPUBLISHED, stamp, channels) if repeats.republished else memory
            )
            return group._replace(repeats=repeats), memory, {}
        if repeats.republished and not group.repeats.republished:
            # The window holds the staircase that showed it.
            return group._replace(repeats=repeats), memory, _measured(channels, own)
        if repeats.is_frozen(stamp) and not group.repeats.is_frozen(group.clock.stamps.time):
            memory = memory.note(Event.FROZEN, stamp, channels)

        clock, model = ticked(group.clock, stamp, own), self._model_of(state, group, stamp)
        now = self._core.predict(joints, clock.taken, model)
        expected = now.motion.position
        verdict = self._screen.judge(memory, stamp, channels, own, expected)
        if all(map(isnan, verdict.values)):
            return group, verdict.memory, verdict.restarts
        y = [guess if isnan(value) else value for value, guess in zip(verdict.values, expected)]

        usual = sqrt(max(sum(joints.usual_square), sum(joints.recent_square)))
        surprise = dist(y, expected) / usual if usual else inf
        gap = max(joints.usual_gap or clock.stamps.gap, clock.period)
        course, ruling, wild = ruled(group.course, stamp, y, own, gap, self._patience, surprise)
        if ruling is Ruling.HOLD:
            return group._replace(course=course), memory, {}
        if ruling is Ruling.RESTART:
            memory = memory.note(Event.JUMP, stamp, channels, outliers=1)
            return group._replace(course=course), memory, _measured(channels, own)
        memory = verdict.memory.note(Event.WILD, stamp, channels, wild) if wild else verdict.memory

        self.arrivals.add(Arrival(stamp, clock.stamps.gap, channels, verdict.innovations))
        if clock.in_batches and not group.clock.in_batches:
            # The window and the scores rest on the stamps, which have proved to be far off.
            joints = self._core.start(clock.taken, y)
        else:
            joints = self._core.take(joints, now, y, model)
        taken = Group(channels, repeats, clock, course, joints, group.missed)
        return taken, memory, verdict.restarts

    def _model_of(self, state: GroupsState, group: Group, until: int) -> ModelAt | None:
        return (
            partial(self._arm.between, state.groups, group.channels, until) if self._arm else None
        )


def _measured(channels: list[int], values: Vector) -> dict[int, float]:
    return {channel: value for channel, value in zip(channels, values) if not isnan(value)}

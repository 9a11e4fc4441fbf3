"""The self-tuning filter's samples: a state for each stamp, with the joints in groups.

Joints that are sampled together share their stamps, and so most of the work. A joint that misses a
rare sample is given its prediction, and stays in its group. One that keeps its own clock leaves.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from mf_observer_ros.estimation.core.loads import balance
from mf_observer_ros.estimation.core.predictor import ModelAt, carry
from mf_observer_ros.estimation.core.self_tuning import Joints, Prediction, SelfTuningFilter
from mf_observer_ros.estimation.core.window import POSITION
from mf_observer_ros.estimation.intake.inputs import means_between
from mf_observer_ros.estimation.intake.retiming import Clock, first_clock, ticked
from mf_observer_ros.estimation.intake.screening import Memory, Screen
from mf_observer_ros.estimation.intake.tracks import Track
from mf_observer_ros.estimation.stepping.interface import Arrival, Arrivals
from mf_observer_ros.estimation.stepping.stream import Stream
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.drives import TERMS, Drives, DriveTerms
from mf_observer_ros.model.interface import Array, Model, Vector
from mf_observer_ros.settings.schema import ObserverSettings

LEAST_SAMPLES = 6
_RARE = 32


class Group(NamedTuple):
    """Some channels, and their filter's state.

    Attributes:
        patched: The count of samples at which one of them was last given its prediction.
    """

    channels: list[int]
    clock: Clock
    joints: Joints
    patched: int = 0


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
        self._model, self._stream, self._width = model, stream, len(model.channels)
        self._drives = Drives(model) if isinstance(model, ArmModel) and model.modelled else None
        terms = len(TERMS) if self._drives else 0
        self._core = SelfTuningFilter(timing.step, terms, timing.horizon)
        self._screen = Screen(model, filters, timing, calm=None)

    def start(self, memory: Memory) -> GroupsState:
        return GroupsState(self._stream.first - 1, (), memory)

    def advance(self, state: GroupsState, until: int) -> GroupsState | None:
        if state.stamp >= until:
            return None
        following = [
            (track.stamps[index], track, index)
            for track in self._stream.outputs
            if (index := bisect_right(track.stamps, state.stamp)) < len(track.stamps)
        ]
        if not following or (stamp := min([own for own, _, _ in following])) > until:
            return None
        return self._measure(state, stamp, [(t, i) for own, t, i in following if own == stamp])

    def first_changed(self, track: Track, stamp: int) -> int:
        return stamp

    def states(self, state: GroupsState, stamp: int) -> Vector:
        values = [nan] * (2 * self._width)
        for group in state.groups:
            positions, velocities = self.predict(state, group, stamp).motion[:2].tolist()
            for channel, position, velocity in zip(group.channels, positions, velocities):
                values[channel], values[self._width + channel] = position, velocity
        return values

    def outputs(self, state: GroupsState, stamp: int) -> Vector:
        return self.states(state, stamp)[: self._width]

    def disturbances(self, state: GroupsState, stamp: int) -> Vector:
        """The external torques; NaN for a joint whose effort or position is missing."""
        model = self._model
        assert isinstance(model, ArmModel)
        acceleration, torque, pose = np.zeros(self._width), np.full(self._width, nan), None
        for channels, _, joints, _ in state.groups:
            if self._horizon_of(channels, stamp) == stamp and (own := balance(joints.reading)):
                acceleration[channels], torque[channels], pose = own
        if pose is None:
            return [nan] * len(model.disturbed)
        for track in self._stream.inputs:
            if track.fresh_since(stamp) is None:
                torque[[model.modelled[index] for index in track.channels]] = nan
        loads = (model.mechanism.inertia(pose) @ acceleration - torque).tolist()
        return [loads[channel] for channel in model.disturbed]

    def is_ready(self, state: GroupsState, stamp: int) -> bool:
        return all([group.joints.reading.window.count >= LEAST_SAMPLES for group in state.groups])

    def predict(self, state: GroupsState, group: Group, stamp: int) -> Prediction:
        """A group's motion at `stamp`. Past its timeout it stands still."""
        joints = group.joints
        if stamp == joints.stamp:
            return Prediction(stamp, joints.motion, None)
        until = self._horizon_of(group.channels, stamp)
        return self._core.predict(joints, until, self._model_of(state, group, until))

    def _measure(self, state: GroupsState, stamp: int, new: list[tuple[Track, int]]) -> GroupsState:
        """Predict, screen, and hand each group its clean values."""
        raw, expected, predictions = [nan] * self._width, [nan] * self._width, {}
        going = [(track, index) for track, index in new if not self._begins(state, track, index)]
        for track, index in going:
            for channel, value in zip(track.channels, track.values[index]):
                raw[channel] = value
        old = list(state.groups)
        for place, group in enumerate(old):
            own = [raw[channel] for channel in group.channels]
            if not all(map(isnan, own)):
                old[place] = group = group._replace(clock=ticked(group.clock, stamp, own))
                model = self._model_of(state, group, stamp)
                predictions[place] = now = self._core.predict(group.joints, group.clock.taken, model)
                for channel, position in zip(group.channels, now.motion[POSITION].tolist()):
                    expected[channel] = position

        memory, values, restarts = state.memory, [nan] * self._width, {}
        for track, index in new:
            verdict = None
            if (track, index) in going:
                verdict = self._screen.judge(memory, track, index, expected)
                memory, restarts = verdict.memory, restarts | verdict.restarts
                for channel, innovation in zip(track.channels, verdict.innovations):
                    values[channel] = expected[channel] + innovation
            else:
                restarts |= dict(zip(track.channels, track.values[index]))
            if index:
                gap, misses = stamp - track.stamps[index - 1], verdict.innovations if verdict else []
                self.arrivals.add(Arrival(stamp, gap, track.channels, misses))

        groups: list[Group] = []
        for place, group in enumerate(old):
            groups += self._updated(state, group, predictions.get(place), values, restarts)
        if restarts:
            channels = sorted(restarts)
            y = np.array([restarts[channel] for channel in channels])
            groups.append(Group(channels, first_clock(stamp, y.tolist()), self._core.start(stamp, y)))
            memory = memory.restart(set(channels), stamp)
        return GroupsState(stamp, tuple(groups), memory)

    def _updated(
        self,
        state: GroupsState,
        group: Group,
        now: Prediction | None,
        values: Vector,
        restarts: dict[int, float],
    ) -> Iterator[Group]:
        """What becomes of a group: those of its joints that take a sample, and those that wait."""
        y, count = [values[channel] for channel in group.channels], group.joints.reading.window.count
        if now and isnan(sum(y)):
            rare = count - group.patched >= _RARE and restarts.keys().isdisjoint(group.channels)
            if rare and not all(map(isnan, y)):
                y = np.where(np.isnan(y), now.motion[POSITION], y).tolist()
                group = group._replace(patched=count)
        if now and not isnan(sum(y)):
            model = self._model_of(state, group, group.clock.stamps.time)
            joints = self._core.take(group.joints, now, np.array(y), model)
            yield Group(group.channels, group.clock, joints, group.patched)
            return
        staying = [i for i, channel in enumerate(group.channels) if channel not in restarts]
        if waiting := [i for i in staying if isnan(y[i])]:
            yield _part(group, waiting)
        if now and (taking := [i for i in staying if not isnan(y[i])]):
            part = _part(group, taking)
            own = self._core.predict(part.joints, now.stamp, self._model_of(state, part, now.stamp))
            yield from self._updated(state, part, own, values, {})

    def _begins(self, state: GroupsState, track: Track, index: int) -> bool:
        """Whether a sample starts its joints afresh."""
        return track.begins_run(index) or track.stamps[index - 1] < self._stream.first

    def _horizon_of(self, channels: list[int], stamp: int) -> int:
        """`stamp`, or the earlier time at which these channels timed out."""
        return self._stream.outputs.of(channels[0]).predictable_until(stamp)

    def _model_of(self, state: GroupsState, group: Group, until: int) -> ModelAt | None:
        return partial(self._terms, state, group.channels, until) if self._drives else None

    def _terms(
        self, state: GroupsState, own: list[int], until: int, start: int, end: int, q: Array, v: Array
    ) -> DriveTerms:
        """The arm's terms for one group. Joints that were never measured are at zero."""
        assert self._drives is not None
        efforts = means_between(self._stream.inputs, start, end, until)
        if len(own) == self._width:
            return self._drives.at(q, v, efforts)
        whole, middle = np.zeros((2, self._width)), (start + end) // 2
        for channels, _, joints, _ in state.groups:
            if channels != own:
                ahead = self._horizon_of(channels, middle) - joints.stamp
                whole[:, channels] = carry(ahead)[:2] @ joints.motion
        whole[:, own] = q, v
        return self._drives.at(*whole, efforts).only(np.array(own))


def _part(group: Group, places: list[int]) -> Group:
    if len(places) == len(group.channels):
        return group
    channels = [group.channels[place] for place in places]
    clock = first_clock(group.clock.stamps.time, [group.clock.values[place] for place in places])
    return Group(channels, clock, group.joints.only(np.array(places)), group.patched)

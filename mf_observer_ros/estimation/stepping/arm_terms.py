"""The arm's model, as one group of self-tuning joints sees it."""

from collections.abc import Sequence

import numpy as np

from mf_observer_ros.estimation.core.loads import balance
from mf_observer_ros.estimation.intake.inputs import means_between
from mf_observer_ros.estimation.stepping.group import Group
from mf_observer_ros.estimation.stepping.stream import Stream
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.drives import Drives, DriveTerms
from mf_observer_ros.model.interface import Array, Vector


class ArmTerms:
    """Joins the efforts, and the motion of all groups, to the URDF."""

    def __init__(self, model: ArmModel, stream: Stream) -> None:
        self._model, self._drives, self._stream = model, Drives(model), stream
        self._width = len(model.channels)

    def between(
        self,
        groups: Sequence[Group],
        own: list[int],
        until: int,
        start: int,
        end: int,
        q: Array,
        v: Array,
    ) -> DriveTerms:
        """The terms of the channels `own`, from the samples up to `until`.

        An effort that has stopped keeps its last value. A joint never measured is locked at zero.
        """
        efforts = means_between(self._stream.inputs, start, end, until)
        if len(own) == self._width:
            return self._drives.at(q, v, efforts)
        whole, middle = np.zeros((2, self._width)), (start + end) // 2
        for group in groups:
            time = self._stream.outputs.of(group.channels[0]).predictable_until(middle)
            motion = group.joints.motion.after(time - group.joints.stamp)
            whole[:, group.channels] = motion.position, motion.velocity
        whole[:, own] = q, v
        measured = {channel for group in groups for channel in group.channels}
        locked = [channel for channel in range(self._width) if channel not in measured]
        return self._drives.at(whole[0], whole[1], efforts, locked).only(np.array(own))

    def external_torques(self, groups: Sequence[Group], stamp: int) -> Vector:
        """One for each disturbance name; NaN for a joint whose effort or position is missing."""
        model = self._model
        acceleration, torque, pose = np.zeros(self._width), np.full(self._width, np.nan), None
        for group in groups:
            fresh = self._stream.outputs.of(group.channels[0]).is_fresh(stamp)
            if fresh and (own := balance(group.joints.reading)):
                acceleration[group.channels], torque[group.channels], pose = own
        for track in self._stream.inputs:
            if not track.is_fresh(stamp):
                torque[[model.modelled[index] for index in track.channels]] = np.nan
        loads = torque if pose is None else model.mechanism.inertia(pose) @ acceleration - torque
        values = loads.tolist()
        return [values[channel] for channel in model.disturbed]

"""The terms of ψ for a joint with no URDF: its effort, gravity on a pendulum, and friction.

On a robot with a passive joint, no effort is a term. The motor moves that joint too, and feedback
that balances it subtracts the two velocities. It fails if only one of them answers the effort at
once.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import CONSTANT, COSINE, EFFORT, SINE, SLIDING
from mf_observer_ros.estimation.joints.efforts import Efforts, padded, pieces_in
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.joints import JointModel


class LocalTerms:
    """Integrates each joint's local drive. No joint's motion enters another's terms."""

    def __init__(self, model: JointModel, inputs: Tracks) -> None:
        self._efforts, self._terms = Efforts(model, inputs), zeros(sizes.INTEGRANDS)
        self._widths = padded(model.declared_friction_velocities)
        self._inputs, self._driven = inputs, model.driven

    def note_efforts(self, joints: "list[Joint]", stamp: int) -> None:
        """Let each joint that has an effort at `stamp` be passive no longer."""
        for track in self._inputs.tracks:
            for place in range(len(track.signals) if track.stamps else 0):
                joint = joints[self._driven[track.signals[place]]]
                joint.is_passive = joint.is_passive and not track.latest(stamp)[place]

    def aim_at(self, joints: "list[Joint]", end: int) -> None:
        """Integrate up to the stamp `end` from now on.

        Efforts may have come since the last call.
        """
        self._end, self._span, self._piece, self._uses_efforts = end, math.nan, 0, True
        for channel in self._driven:
            joint = joints[channel]
            if joint.is_passive and joint.sensor.source >= 0:
                self._uses_efforts = False

    def integrate(self, joint: Joint, channel: int, ahead: float, span: float) -> None:
        """Carry a joint's local drive over the last `span` nanoseconds.

        They end `ahead` seconds after the joint's last sample.
        """
        pieces, terms = pieces_in(span), self._terms
        for piece in range(pieces):
            left = max(joint.sensor.age + ahead - joint.local.time, 0.0)
            duration = left / (pieces - piece)
            midway = ahead - joint.sensor.late - left + duration / 2
            q, v = joint.position(midway), joint.velocity(midway)
            if span != self._span or piece != self._piece:
                self._average(span, piece, pieces)
            terms[SINE], terms[COSINE] = math.sin(q), math.cos(q)
            terms[CONSTANT], terms[SLIDING] = 1.0, math.tanh(v / self._widths[channel])
            terms[EFFORT] = self._efforts.means[channel] if self._uses_efforts else 0.0
            joint.local.integrate(duration, terms)

    def _average(self, span: float, piece: int, pieces: int) -> None:
        """Average the efforts over one piece. Joints that were sampled together share the means."""
        length, self._span, self._piece = round(span), span, piece
        since, until = [length * edge // pieces - length for edge in (piece, piece + 1)]
        self._efforts.average(self._end + since, self._end + until, self._end)

"""The external torque of self-tuning joints, from the URDF alone.

Under a modulating function φ of unit area that vanishes at both ends of the window,

    external torque = M(q) ∫ φ q̈ dτ - ∫ φ (effort - friction - gravity - Coriolis) dτ

φ is linear between the samples, so the first integral is exactly a sum over their slopes. Nothing
that a joint has learnt enters, so learning cannot absorb a payload.
"""

from mf_observer_ros.compiled import sizes
from mf_observer_ros.estimation.joints.window import SampleWindow

_LEAST_GAPS = 4


class Balance:
    """One joint's two integrals, and its mean position under φ.

    Attributes:
        is_known: False until it has had three samples.
    """

    def integrate(self, window: SampleWindow, horizon: float) -> None:
        """Compute the integrals over the last `horizon` seconds, or four gaps if that is longer."""
        gaps, span = 0, 0.0
        while gaps < min(window.seen, sizes.WINDOW) - 1:
            if gaps >= _LEAST_GAPS and span + window.gaps[gaps] / 2 > horizon:
                break
            span += window.gaps[gaps]
            gaps += 1
        age = newer = area = acceleration = torque = position = 0.0
        newest = window.place(0)
        for back in range(gaps):
            gap, place = window.gaps[back], (newest - back) % sizes.WINDOW
            impulse, moment = window.impulses[place], window.moments[place]
            age += gap
            bump = age * (span - age)
            older = bump * bump
            area += gap * (newer + older) / 2
            # By parts, ∫ φ q̈ = -∫ φ' q̇.
            slope = (older - newer) / gap
            acceleration += slope * (window.y[back] - window.y[back + 1])
            torque += newer * impulse + slope * moment
            position += gap * (newer * window.y[back] + older * window.y[back + 1]) / 2
            newer = older
        self.is_known, scale = area > 0, 1 / area if area > 0 else 0.0
        self.acceleration, self.torque = scale * acceleration, scale * torque
        self.position = scale * position

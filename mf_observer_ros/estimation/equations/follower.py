"""Steps self-tuning equations from each sample, of the output or an input, to the next."""

import math
from bisect import bisect_left, bisect_right
from typing import TypeAlias

from mf_observer_ros.estimation.equations.leg import Leg
from mf_observer_ros.estimation.equations.matrix import Exponential
from mf_observer_ros.estimation.equations.output import Output
from mf_observer_ros.estimation.follower import Stream
from mf_observer_ros.estimation.intake.track import Track
from mf_observer_ros.estimation.rewinding import Rewinder
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.interface import Formulas, Model, Vector
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import ObserverSettings

# While no sample is late, one state in so many is saved.
_SAVING_SPACING = 64
# The predictor takes about so many steps in a usual gap, and at most so many in any.
_STEPS, _MOST_STEPS = 2.0, 64.0
Saved: TypeAlias = "tuple[Output, int]"
Sensors: TypeAlias = "dict[int, Output]"


class EquationsFollower(Rewinder):
    """Its one sensor counts stamps from `first`, so that doubles hold them."""

    def __init__(
        self, model: Model, formulas: Formulas, settings: ObserverSettings, timing: Timing
    ) -> None:
        self.channels, self.outliers = [0], 0
        self._model, self._formulas, self._settings, self._timing = (
            model,
            formulas,
            settings,
            timing,
        )
        self._order, self._settling = len(model.state_names), timing.settling
        self._exponential = Exponential(self._order + 2)

    def begin(self, stream: Stream, again: bool) -> None:
        self.outliers = self.oldest_state()[-1] if again else self.outliers
        self._samples, self._inputs = stream.outputs.of(0), stream.inputs
        self.first, self._origin, own = stream.first, stream.origin, self._settings
        self.output = Output(
            self._order,
            self._formulas.reveals_load,
            self._model.periods[0] * own.unwrap,
            own.gate or math.inf,
            self._timing.timeout / SECOND,
            own.longest_horizon or math.inf,
        )
        self.rewind_from(stream.first - 1, stream.outputs, stream.inputs, _SAVING_SPACING)

    def sensors(self) -> Sensors:
        """By channel."""
        return {0: self.output}

    def states(self, stamp: int, wrapped: bool) -> Vector:
        values, angle = self.output.estimate(self._leg_until(stamp)), self._model.angles[0]
        if wrapped and angle and math.isfinite(values[angle.state]):
            shift = self.output.wraps.output_shift(angle.gain * values[angle.state])
            values[angle.state] -= shift / angle.gain
        return values[: self._order]

    def accelerations(self, stamp: int) -> Vector:
        """With the load."""
        z = self.output.estimate(self._leg_until(stamp))
        rates = self._formulas.rates(
            self._time(stamp), z, self._inputs_at(stamp, self.stamp, stamp)
        )
        return [
            rates[velocity] if rates else math.nan for _, velocity in self._model.joints.values()
        ]

    def deviations(self, stamp: int) -> Vector:
        return self.output.deviations(self._leg_until(stamp))

    def disturbances(self, stamp: int) -> Vector:
        return []

    def is_valid(self, stamp: int) -> bool:
        for track in self._inputs.tracks:
            start = track.fresh_since(stamp)
            if start is None or stamp - start < self._settling:
                return False
        return self.output.is_valid(float(stamp - self.first) - self._settling)

    def is_valid_alone(self, channel: int, stamp: int) -> bool:
        return self.is_valid(stamp)

    def started(self, channel: int) -> "int | None":
        return self.first + round(self.output.started) if self.output.source >= 0 else None

    def stretch(self, channel: int) -> "tuple[int, int, float | None]":
        output = self.output
        return self.first + round(output.unbroken), output.screen.held, output.wraps.offset()

    def advance(self, until: int) -> bool:
        stamp, found = until, False
        if self.stamp < until:
            for track in [self._samples, *self._inputs.tracks]:
                index = bisect_right(track.stamps, self.stamp)
                if index < len(track.stamps) and track.stamps[index] <= stamp:
                    stamp, found = track.stamps[index], True
        if found:
            self._integrate(self.output.leg, stamp, until)
            self._measure(stamp)
            self.stamp = stamp
        return found

    def first_changed(self, track: Track, stamp: int) -> int:
        """An input's sample changes its interpolant back to the one before."""
        index = bisect_left(track.stamps, stamp)
        if track is self._samples or track.held or track.begins_run(index):
            return stamp
        return int(track.stamps[index - 1]) + 1

    def forget_before(self, stamp: int) -> int:
        """A slow input's next sample may yet lead back to its last."""
        needed = stamp
        for track in self._inputs.tracks:
            if not track.held and track.is_fresh(stamp):
                needed = min(needed, track.last_stamp(stamp) or 0)
        return Rewinder.forget_before(self, needed)

    def saved(self) -> Saved:
        return self.output.copy(), self.outliers

    def restore(self, state: Saved) -> None:
        output, self.outliers = state
        self.output = output.copy()

    def _measure(self, stamp: int) -> None:
        track, output, now = self._samples, self.output, float(stamp - self.first)
        index = bisect_left(track.stamps, stamp)
        if index < len(track.stamps) and track.stamps[index] == stamp:
            output.close_leg(self._formulas.gains(self._time(stamp)))
            if output.source < 0 or track.begins_run(index):
                output.start(now, now, track.values[index][0], 0)
            else:
                output.tick(now, now, 0.0, 0.0)
                self.outliers += output.take(track.values[index][0], 0.0)

    def _leg_until(self, stamp: int) -> Leg:
        """The present one, led on to a stamp before the next sample."""
        leg = self.output.leg
        if stamp > self.stamp:
            leg = leg.copy()
            self._integrate(leg, stamp, stamp)
        return leg

    def _integrate(self, leg: Leg, end: int, known_until: int) -> None:
        """Lead a leg from the present state to the stamp `end`, with no sample between the two."""
        duration, gap = float(end - self.stamp) / SECOND, self.output.gap
        steps = int(min(max(_STEPS * duration / (gap or duration) + 0.5, 1), _MOST_STEPS))
        start, time = self.stamp, self._time(self.stamp)
        before = self._inputs_at(start, start, known_until)
        for step in range(steps if self.output.source >= 0 else 0):
            after = self._inputs_at(start + (end - start) * (step + 1) // steps, start, known_until)
            began = time + duration * step / steps
            leg.step(self._formulas, self._exponential, began, duration / steps, before, after)
            before = after

    def _inputs_at(self, stamp: int, since: int, known_until: int) -> Vector:
        """On the stretch that begins with each one's last sample up to `since`; 0 before any."""
        values = [0.0] * self._inputs.width
        for track in self._inputs.tracks:
            stamps, later = track.stamps, bisect_right(track.stamps, since)
            if later:
                old = new = track.values[later - 1]
                share, is_known = 0.0, later < len(stamps) and stamps[later] <= known_until
                if is_known and not track.held and not track.begins_run(later):
                    new = track.values[later]
                    share = (stamp - stamps[later - 1]) / (stamps[later] - stamps[later - 1])
                for place in range(len(track.channels)):
                    values[track.channels[place]] = old[place] + share * (new[place] - old[place])
        return values

    def _time(self, stamp: int) -> float:
        return float(stamp - self._origin) / SECOND

"""One self-tuning joint: its sensor, and the ladder and drives that get the accepted samples."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.estimation.indices import ACCELERATION, TORQUE, VELOCITY
from mf_observer_ros.estimation.joints.drive import Drive
from mf_observer_ros.estimation.joints.edge import Edge
from mf_observer_ros.estimation.joints.hindsight import Hindsight
from mf_observer_ros.estimation.joints.ladder import Ladder
from mf_observer_ros.estimation.joints.local_drive import LocalDrive
from mf_observer_ros.estimation.joints.modulation import Modulator
from mf_observer_ros.estimation.joints.second_signal import SecondSignal, remaining_deviation
from mf_observer_ros.estimation.sensor.predictor import Predictor
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.tolerances import SAME, SETTING_OFF
from mf_observer_ros.samples import SECOND

# A sample that comes within this share of the usual gap would make short filters amplify noise.
_BURST = 0.2
# Messages under so many seconds apart came together, however far the joint has moved.
_BATCHED = 0.0006
# The power by which a prediction's error grows with its age, in the filter's time constants.
_GROWTH_POWER = 2.5
# A joint learns its own dynamics if its samples are so many seconds apart. A faster
# sensor gains little by it, and would pay for it at every sample.
_SLOW = 0.003
# Its filters with ψ run from when their penalty first falls under this.
_WORTH_TRYING = 6.0
# With a URDF it learns them too while that misses this share of the acceleration, and changes over
# if they miss under this share of what the URDF does, times the weight that the URDF has not won.
_UNEXPLAINED, _BETTER = 0.1, 0.7


class Joint(Predictor):
    """The whole state of one joint. The `Modulator` holds none of that, and serves all joints.

    Positions are continuous, in radians or metres. A method's `ahead` is the seconds since the
    sensor's last message.

    Attributes:
        sensor: The sensor of its position.
        drive: The URDF's ψ, and `local` one that is learnt from this joint's terms alone.
        learns: Whether the latter is given those terms, and `uses_local` whether it is in use.
        is_passive: Whether every effort so far has been zero or NaN.
        second: What is known of its second signal. A restart keeps that.
    """

    def __init__(
        self, modulator: Modulator, sensor: Sensor, has_urdf: bool, may_learn: bool, longest: float
    ) -> None:
        """Build a joint whose windows span at most `longest` seconds."""
        self._modulator, self.sensor, self._longest = modulator, sensor, longest
        self._has_urdf, self._may_learn = has_urdf, may_learn
        self.is_passive, self.second = True, SecondSignal()
        self.sensor.start(self, 0.0, 0.0, 0.0, -1)

    def open(self, value: float) -> None:
        self.ladder = Ladder(value, 1 + self._has_urdf, self._longest)
        self.drive, self.local, self._edge = Drive(value), LocalDrive(value), Edge(value)
        self.learns, self.uses_local = self._may_learn, False
        # The share by which the speed may be off, since its samples were given even times.
        self._retimed = 0.0

    def copy(self) -> "Joint":
        """A copy that no later sample of this joint changes."""
        other = plain.copied(self)
        other.sensor, other.ladder = self.sensor.copy(), self.ladder.copy()
        other._edge, other.second = plain.copied(self._edge), self.second.copy()
        other.copy_drives()
        return other

    def copy_drives(self) -> None:
        """Go on with copies of the drives, and leave the originals as they are."""
        self.drive, self.local = plain.copied(self.drive), plain.copied(self.local)

    def position(self, ahead: float) -> float:
        """The predicted position."""
        age = self._age(ahead)
        return self.ladder.position(age, self.used_drive().distance(age))

    def velocity(self, ahead: float) -> float:
        """The predicted velocity, if all of the acceleration lasts. The models are given this."""
        age = self._age(ahead)
        return self.ladder.velocity(age, self.used_drive().speed(age))

    def likely_velocity(self, ahead: float) -> float:
        """The predicted velocity, under as much of the acceleration as usually lasts."""
        return self.velocity(ahead) - self.ladder.fading(self._age(ahead))

    def take_signal(self, hindsight: Hindsight, value: float, slope: float) -> None:
        """Take the second signal as it was at the last message; NaN if there is none."""
        own, deviation = self.likely_velocity(-self.sensor.late), self._deviation(-self.sensor.late)
        if not self.sensor.age:
            self.second.learn(hindsight, self.ladder, value, slope)
        self.second.take(value, slope, own, deviation * deviation)

    def weigh_signal(self, ahead: float, value: float, slope: float) -> "tuple[float, float]":
        """The weight of a sample of the second signal after the last message, and what it adds."""
        ahead -= self.sensor.late
        x = self.second.calibration.corrected(value, slope) - self.likely_velocity(ahead)
        weight = self.second.weight_of(x, math.pow(self._deviation(ahead), 2))
        return weight, weight * x if weight else 0.0

    def acceleration(self, ahead: float) -> float:
        """The predicted acceleration."""
        ladder = self.ladder
        return ladder.acceleration.after(self._age(ahead), self.used_drive().psi, ladder.weights)

    def position_deviation(self, ahead: float) -> float:
        """The position's standard deviation. It covers a held sample, and a count not yet seen."""
        deviation = self.ladder.deviation.of_position(self._age(ahead))
        rounding = self.sensor.unseen_count() / math.sqrt(12)
        return max(deviation, max(self.sensor.held_innovation(), rounding))

    def velocity_deviation(self, ahead: float, weight: float) -> float:
        """The velocity's standard deviation, when the second signal has that `weight`.

        It covers a held sample, a count not yet seen, what the clock may add, and an acceleration
        that lasts after all.
        """
        sensor, ladder = self.sensor, self.ladder
        deviation = self._deviation(ahead) * remaining_deviation(weight)
        if sensor.detector.held:
            deviation = max(deviation, sensor.held_innovation() / sensor.age)
        acceleration = ladder.z[ACCELERATION] + ladder.trust * self.used_drive().psi
        deviation = max(deviation, abs(acceleration) * sensor.blur())
        deviation = max(deviation, abs(ladder.z[VELOCITY]) * (sensor.slip + self._retimed))
        deviation = max(deviation, abs(ladder.fading(self._age(ahead))) / 2)
        still = min((sensor.stamp - sensor.started) / SECOND, SETTING_OFF)
        return max(deviation, sensor.unseen_count() / still) if still else deviation

    def retime(self, period: float) -> None:
        """Begin again from the last messages, which prove to be `period` seconds apart."""
        if self.sensor.retime(self, period):
            self._retimed = SAME

    def is_valid(self, settled: float) -> bool:
        """Whether it started before the stamp `settled`, and has had enough sound samples."""
        return self.ladder.window.seen >= sizes.FIRST and self.sensor.is_sure(settled)

    def choice(self) -> "dict[str, float]":
        """Its filters' mean horizon, order and trust, and its second signal's weight.

        It has chosen nothing at its first sample.
        """
        if self.ladder.window.seen <= 1:
            return {}
        return self.ladder.choice() | {"velocity_weight": self.second.weight}

    def used_drive(self) -> Drive:
        """The drive whose ψ the ladder gets."""
        return self.local if self.uses_local else self.drive

    def absorb(self, gap: float, y: float, count: float) -> float:
        y, age = self._edge.position(y, count), self.sensor.age
        used, drive, share = self.used_drive(), self.drive, gap / age
        window, trust = self.ladder.window, self.ladder.trust
        if self.ladder.families > 1:
            window.add_integrals(
                share * used.speed(age),
                share * share * used.distance(age),
                share * drive.speeds[TORQUE],
                share * share * drive.distances[TORQUE],
            )
        speed, distance = trust * window.speeds[0], trust * window.distances[0]
        self.sensor.lags.add(gap, y - window.y[0], speed, distance)
        # Only now, so that no model is scored on what it was fitted to.
        resolution = count + math.sqrt(self.ladder.noise.white)
        if self._has_urdf:
            drive.learn(gap, y, share, resolution)
        # Samples that were held back before it began to learn come without their terms.
        if self.learns and self.local.time:
            self.local.learn(gap, y, share, resolution)
        else:
            self.local.begin(y)
        self.ladder.weights.penalty = self.local.penalty() if self.uses_local else 0.0
        self.ladder.take(self._modulator, gap, y, count)
        self._retimed /= 2
        if self._may_learn:
            self._choose_drive()
        return self.ladder.z[VELOCITY]

    def rezero(self, shift: float) -> None:
        self.sensor.wraps.shift = shift

    def usual_gap(self) -> float:
        return self.ladder.gap

    def newest(self) -> float:
        return self.ladder.window.y[0]

    def travel(self, age: float) -> float:
        share = age / self.sensor.age
        distance = share * share * self.used_drive().distance(self.sensor.age)
        return self.ladder.position(age, distance) - self.ladder.window.y[0]

    def growth(self, age: float) -> float:
        beyond = (age - self.ladder.gap) * self.ladder.deviation.bandwidth
        return math.pow(1 + beyond, _GROWTH_POWER) if beyond > 0 else 1.0

    def limit(self, jitter: float) -> float:
        """The largest innovation that passes now, plus all that the model adds.

        A model may be wrong by that much, as when a finger closes on an object.
        """
        age = self.sensor.age
        of_model = self.ladder.trust * abs(self.used_drive().distance(age))
        return self.sensor.detector.spread.limit_at(age, self.growth(age), jitter) + of_model

    def is_lost(self) -> bool:
        return not math.isfinite(self.ladder.velocity(1.0, 0.0))

    def is_burst(self, gap: float, value: float) -> bool:
        """Whether a sample comes too soon after the last, as in a batch.

        In a batch, the joint moves no further than it did from one batch to the next. If it does,
        it has rather set off between the heartbeats of a sender on change.
        """
        if gap > _BURST * self.ladder.gap:
            return False
        y, noise = self.ladder.window.y, 4 * math.sqrt(self.ladder.noise.white)
        reach = min(abs(y[0] - y[1]), abs(y[1] - y[2])) + noise
        return self.sensor.last_gap < _BATCHED or abs(self.sensor.change(self, gap, value)) <= reach

    def adopt_repeats(self) -> None:
        """Replace the window's staircase by the readings themselves."""
        self.sensor.refill(self, self.sensor.last_gap)
        self._retimed = SAME

    def _deviation(self, ahead: float) -> float:
        return self.ladder.deviation.of_velocity(self._age(ahead))

    def _age(self, ahead: float) -> float:
        return self.sensor.age + self.sensor.late + ahead

    def _choose_drive(self) -> None:
        """Use the local drive once it is worth trying, and while it beats any URDF's."""
        local, drive = self.local, self.drive
        if self.uses_local:
            self.uses_local = not self._has_urdf or local.unexplained() < drive.unexplained()
        elif self.learns and local.penalty() < _WORTH_TRYING:
            to_beat = _BETTER * (1 - self.ladder.trust) * drive.unexplained()
            self.uses_local = not self._has_urdf or local.unexplained() < to_beat
            if self.uses_local and self.ladder.trust < 0.5:
                self.ladder.take_in_model()
        is_wanted = not self._has_urdf or drive.unexplained() > _UNEXPLAINED
        self.learns = self.uses_local or (is_wanted and self.ladder.gap >= _SLOW)

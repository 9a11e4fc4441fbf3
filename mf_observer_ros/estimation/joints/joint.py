"""One self-tuning joint: a sensor whose accepted samples go to a ladder and its drives."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.estimation.indices import ACCELERATION, TORQUE, VELOCITY
from mf_observer_ros.estimation.intake.sensor import Sensor
from mf_observer_ros.estimation.intake.tolerances import COARSEST_COUNT
from mf_observer_ros.estimation.joints.drive import Drive
from mf_observer_ros.estimation.joints.filters import Filters
from mf_observer_ros.estimation.joints.ladder import Ladder
from mf_observer_ros.estimation.joints.own_drive import OwnDrive
from mf_observer_ros.samples import SECOND

# A sample that comes within this share of the usual gap would make short filters amplify noise.
_BURST = 0.2
# The power by which a prediction's error grows with its age, in the filter's own time.
_GROWTH_POWER = 2.5
# A joint that has never moved may cross a count within so many seconds, however long it has stood.
_SETTING_OFF = 2.0
# A joint learns its own dynamics if its samples are so many seconds apart. A faster
# sensor gains little by it, and would pay for it at every sample.
_SLOW = 0.003
# Its filters with ψ run from when their handicap first falls under this.
_WORTH_TRYING = 6.0
# With a URDF it learns them too while that misses this share of the acceleration, and changes over
# if they miss under this share of what the URDF does, times the weight that the URDF has not won.
_DOUBTFUL, _BETTER = 0.1, 0.7


class Joint(Sensor):
    """Its whole state. The `filters` hold none of that, and serve all joints.

    Attributes:
        drive: The URDF's ψ, and `own` one from the joint's own terms.
        learns: Whether the latter is given those terms, and `uses_own` whether it is in use.
    """

    def __init__(
        self,
        filters: Filters,
        period: float,
        gate: float,
        has_urdf: bool,
        may_learn: bool,
        timeout: float,
        longest: float,
    ) -> None:
        self._filters, self._longest = filters, longest
        self._has_urdf, self._may_learn = has_urdf, may_learn
        Sensor.__init__(self, period, gate, timeout, COARSEST_COUNT, _BURST)

    def _open(self, value: float) -> None:
        self.ladder = Ladder(value, 1 + self._has_urdf, self._longest)
        self.drive, self.own = Drive(value), OwnDrive(value)
        self.learns, self.uses_own = self._may_learn, False

    def copy(self) -> "Joint":
        """One that shares nothing that a sample changes."""
        other = plain.copied(self)
        other.part_from_original()
        other.ladder = self.ladder.copy()
        other.copy_drives()
        return other

    def copy_drives(self) -> None:
        """Go on with copies, and leave the drives as they are."""
        self.drive, self.own = plain.copied(self.drive), plain.copied(self.own)

    def position(self, ahead: float) -> float:
        """The continuous one, so many seconds after `stamp`."""
        age = self.age + self.late + ahead
        return self.ladder.position(age, self.used_drive().distance(age))

    def velocity(self, ahead: float) -> float:
        """Likewise."""
        age = self.age + self.late + ahead
        return self.ladder.velocity(age, self.used_drive().speed(age))

    def acceleration(self, ahead: float) -> float:
        """Likewise."""
        age = self.age + self.late + ahead
        return self.ladder.acceleration.after(age, self.used_drive().psi, self.ladder.weights)

    def position_deviation(self, ahead: float) -> float:
        """It covers a sample that is held, and a count that no sample has shown."""
        own = self.ladder.deviation.of_position(self.age + self.late + ahead)
        rounding = self.screen.unseen_count(self.repeats.least) / math.sqrt(12)
        return max(own, max(self._doubt(), rounding))

    def velocity_deviation(self, ahead: float) -> float:
        """Likewise."""
        own = self.ladder.deviation.of_velocity(self.age + self.late + ahead)
        if self.screen.held:
            own = max(own, self._doubt() / self.age)
        # How late a stamp is on the robot's ticks is itself an estimate.
        acceleration = self.ladder.z[ACCELERATION] + self.ladder.trust * self.used_drive().psi
        own = max(own, abs(acceleration) * max(self._lag, self.late / 2) / 2)
        own = max(own, abs(self.ladder.z[VELOCITY]) * self._slip)
        still = min((self.stamp - self.started) / SECOND, _SETTING_OFF)
        return max(own, self.screen.unseen_count(self.repeats.least) / still) if still else own

    def is_valid(self, settled: float) -> bool:
        """Whether it started before that stamp, and has had enough samples that leave no doubt."""
        return self.ladder.window.seen >= sizes.FIRST and self.is_sure(settled)

    def choice(self) -> "dict[str, float]":
        """What its filters have in the mean; nothing at its first sample."""
        return self.ladder.choice() if self.ladder.window.seen > 1 else {}

    def used_drive(self) -> Drive:
        """The one whose ψ the ladder gets."""
        return self.own if self.uses_own else self.drive

    def _absorb(self, gap: float, y: float, count: float) -> float:
        used, drive, share = self.used_drive(), self.drive, gap / self.age
        if self.ladder.families > 1:
            self.ladder.window.add_integrals(
                share * used.speed(self.age),
                share * share * used.distance(self.age),
                share * drive.speeds[TORQUE],
                share * share * drive.distances[TORQUE],
            )
        # Only now, so that no model is judged on what it was fitted to.
        resolution = count + math.sqrt(self.ladder.noise.white)
        if self._has_urdf:
            drive.learn(gap, y, share, resolution)
        # Samples that were held back before it began to learn come without their terms.
        if self.learns and self.own.time:
            self.own.learn(gap, y, share, resolution)
        else:
            self.own.begin(y)
        self.ladder.weights.handicap = self.own.handicap() if self.uses_own else 0.0
        self.ladder.take(self._filters, gap, y, count)
        if self._may_learn:
            self._choose_drive()
        return self.ladder.z[VELOCITY]

    def _choose_drive(self) -> None:
        """Its own takes over once it is worth trying, and for as long as it beats any URDF's."""
        own, drive = self.own, self.drive
        if self.uses_own:
            self.uses_own = not self._has_urdf or own.doubt() < drive.doubt()
        elif self.learns and own.handicap() < _WORTH_TRYING:
            to_beat = _BETTER * (1 - self.ladder.trust) * drive.doubt()
            self.uses_own = not self._has_urdf or own.doubt() < to_beat
            if self.uses_own and self.ladder.trust < 0.5:
                self.ladder.take_in_model()
        is_wanted = not self._has_urdf or drive.doubt() > _DOUBTFUL
        self.learns = self.uses_own or (is_wanted and self.ladder.gap >= _SLOW)

    def _rezero(self, shift: float) -> None:
        self.wraps.shift = shift

    def _usual_gap(self) -> float:
        return self.ladder.gap

    def _newest(self) -> float:
        return self.ladder.window.y[0]

    def _travel(self, age: float) -> float:
        share = age / self.age
        distance = share * share * self.used_drive().distance(self.age)
        return self.ladder.position(age, distance) - self.ladder.window.y[0]

    def _growth(self, age: float) -> float:
        beyond = (age - self.ladder.gap) * self.ladder.deviation.pace
        return math.pow(1 + beyond, _GROWTH_POWER) if beyond > 0 else 1.0

    def _limit(self, jitter: float) -> float:
        return self.screen.spread.limit_at(self.age, self._growth(self.age), jitter)

    def _is_lost(self) -> bool:
        return not math.isfinite(self.ladder.velocity(1.0, 0.0))

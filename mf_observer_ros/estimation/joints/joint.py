"""One self-tuning joint: a sensor whose accepted samples go to a ladder and its drives."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.estimation.indices import ACCELERATION, TORQUE, VELOCITY
from mf_observer_ros.estimation.intake.sensor import Sensor
from mf_observer_ros.estimation.intake.tolerances import COARSEST_COUNT, SAME
from mf_observer_ros.estimation.joints.drive import Drive
from mf_observer_ros.estimation.joints.edge import Edge
from mf_observer_ros.estimation.joints.filters import Filters
from mf_observer_ros.estimation.joints.ladder import Ladder
from mf_observer_ros.estimation.joints.own_drive import OwnDrive
from mf_observer_ros.estimation.motion.lags import Lags
from mf_observer_ros.samples import SECOND

# A sample that comes within this share of the usual gap would make short filters amplify noise.
_BURST = 0.2
# Messages under so many seconds apart came together, however far the joint has moved.
_BATCHED = 0.0006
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
        lags: Its recent motion, for the margin. A restart keeps it.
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
        self.lags = Lags()
        Sensor.__init__(self, period, gate, timeout, COARSEST_COUNT)

    def _open(self, value: float) -> None:
        if self.age > 0:
            self.lags.add(self.age, value - self._last, 0.0, 0.0)
        self.ladder = Ladder(value, 1 + self._has_urdf, self._longest)
        self.drive, self.own, self._edge = Drive(value), OwnDrive(value), Edge(value)
        self.learns, self.uses_own = self._may_learn, False
        # The share by which the speed may be off, since its samples were given even times.
        self._retimed = 0.0

    def copy(self) -> "Joint":
        """One that shares nothing that a sample changes."""
        other = plain.copied(self)
        other.part_from_original()
        other.ladder, other.lags = self.ladder.copy(), self.lags.copy()
        other._edge = plain.copied(self._edge)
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
        rounding = self._unseen_count() / math.sqrt(12)
        return max(own, max(self._doubt(), rounding))

    def velocity_deviation(self, ahead: float) -> float:
        """Likewise."""
        own = self.ladder.deviation.of_velocity(self.age + self.late + ahead)
        if self.screen.held:
            own = max(own, self._doubt() / self.age)
        # How late a stamp is on the robot's ticks is itself an estimate.
        acceleration = self.ladder.z[ACCELERATION] + self.ladder.trust * self.used_drive().psi
        own = max(own, abs(acceleration) * max(self._lag, self.late / 2) / 2)
        own = max(own, abs(self.ladder.z[VELOCITY]) * (self._slip + self._retimed))
        still = min((self.stamp - self.started) / SECOND, _SETTING_OFF)
        return max(own, self._unseen_count() / still) if still else own

    def vote(self, value: float, step: float, is_owed: bool) -> float:
        """Up to 1 if that message's sample shows that its time is `step` too late; else down to -1.

        It takes clear evidence, unless the time `is_owed` since it was taken out a message ago.
        """
        other, limit = self.age - step / SECOND, self.screen.spread.limit
        if self.screen.held or self.repeats.republished or min(self.age, other) <= 0:
            return 0.0
        travel, usual = self._travel(self.age), self._travel(other)
        as_it_is = abs(self._change(self.age, value) - travel)
        without = abs(self._change(other, value) - usual)
        if without > limit + abs(usual) / 2 and not is_owed:
            return -1.0
        # A sender on change is silent while the joint stops, as a curved prediction may foretell.
        curved = 8 * abs(travel - 2 * self._travel(self.age / 2))
        is_clear = as_it_is > max(max(without / SAME, limit), curved) and value != self._last
        larger = max(max(as_it_is, without), limit)
        return (as_it_is - without) / larger if larger and (is_owed or is_clear) else 0.0

    def take(self, value: float, jitter: float) -> int:
        """Once readings prove to be sent repeatedly, the window's staircase is replaced by them."""
        was_republished = self.repeats.republished
        dropped = Sensor.take(self, value, jitter)
        if was_republished or not self.repeats.republished:
            return dropped
        self._take_again(self._last_gap)
        self.jump_at = -math.inf
        return 0

    def retime(self, period: float) -> None:
        """The last messages prove to be `period` seconds apart, whatever their stamps said."""
        if self.repeats.unchanged == 0 and not self.rivals.is_contested():
            self._take_again(period)
            self.age = self._gap = period

    def is_valid(self, settled: float) -> bool:
        """Whether it started before that stamp, and has had enough samples that leave no doubt."""
        return self.ladder.window.seen >= sizes.FIRST and self.is_sure(settled)

    def choice(self) -> "dict[str, float]":
        """What its filters have in the mean; nothing at its first sample."""
        return self.ladder.choice() if self.ladder.window.seen > 1 else {}

    def used_drive(self) -> Drive:
        """The one whose ψ the ladder gets."""
        return self.own if self.uses_own else self.drive

    def _unseen_count(self) -> float:
        """The count that the encoder may hide, until it has moved."""
        return 0.0 if self.screen.has_moved else min(self.repeats.least, COARSEST_COUNT)

    def _absorb(self, gap: float, y: float, count: float) -> float:
        y = self._edge.position(y, count)
        used, drive, share = self.used_drive(), self.drive, gap / self.age
        if self.ladder.families > 1:
            self.ladder.window.add_integrals(
                share * used.speed(self.age),
                share * share * used.distance(self.age),
                share * drive.speeds[TORQUE],
                share * share * drive.distances[TORQUE],
            )
        window, trust = self.ladder.window, self.ladder.trust
        self.lags.add(gap, y - window.y[0], trust * window.speeds[0], trust * window.distances[0])
        self.lags.count = count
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
        self._retimed /= 2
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
        self.lags.add_jump(self.wraps.shift - shift)
        self.wraps.shift = shift

    def _usual_gap(self) -> float:
        return self.ladder.gap

    def _is_burst(self, gap: float, value: float) -> bool:
        """In a batch, the joint moves no further than it did from one batch to the next.

        If it does, it has rather set off between the heartbeats of a sender on change.
        """
        if gap > _BURST * self.ladder.gap:
            return False
        y, noise = self.ladder.window.y, 4 * math.sqrt(self.ladder.noise.white)
        travel = min(abs(y[0] - y[1]), abs(y[1] - y[2]))
        return self._last_gap < _BATCHED or abs(self._change(gap, value)) <= travel + noise

    def _take_again(self, gap: float) -> None:
        """Fill a new window from the last readings, for messages `gap` seconds apart."""
        readings, spacing = self.repeats.readings, gap * self.repeats.spacing
        self.lags, self.age = Lags(), 0.0
        self._begin(readings[sizes.FIRST - 1])
        for back in range(sizes.FIRST - 2, -1, -1):
            self.age = spacing
            self._accept(spacing, readings[back])
        self._retimed = SAME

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
        """A model may be wrong by all that it adds, as when a finger closes on an object."""
        of_model = self.ladder.trust * abs(self.used_drive().distance(self.age))
        return self.screen.spread.limit_at(self.age, self._growth(self.age), jitter) + of_model

    def _is_lost(self) -> bool:
        return not math.isfinite(self.ladder.velocity(1.0, 0.0))

"""What the self-tuning filters of joints and of equations share."""

from mf_observer_ros.estimation.filter import ChannelReport, Report, SignalReport, Stretch
from mf_observer_ros.estimation.findings import NOTICE
from mf_observer_ros.estimation.motion.limit import losing_gap
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.sensor.symptoms import sample_faults
from mf_observer_ros.estimation.stream.gaps import RecentGaps
from mf_observer_ros.estimation.stream.rewinding import Rewinder
from mf_observer_ros.estimation.stream.stream import Stream
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import Settings


class SelfTuningFilter(Rewinder):
    """A filter whose samples pass through sensors. Its saved state ends with `outliers`.

    Attributes:
        first: The stamp from which the sensors count theirs, so that doubles hold them.
    """

    def __init__(
        self, model: Model, settings: Settings, timing: Timing, channels: "list[int]"
    ) -> None:
        self._deltas = [settings.send_on_delta(name) for name in model.labels]
        self.channels, self.outliers = channels, 0
        self._model, self._timing, self._settling = model, timing, timing.settling
        self._gaps = RecentGaps(timing.horizon)

    def begin(self, stream: Stream, again: bool) -> None:
        self.outliers = self.oldest_state()[-1] if again else self.outliers
        self._outputs, self._inputs, self.first = stream.outputs, stream.inputs, stream.first

    def _settled(self, stamp: int) -> float:
        """The latest start that has settled by `stamp`, as the sensors count time."""
        return float(stamp - self.first) - self._settling

    def _notice_from(self, stamp: int) -> float:
        """The time after which a fault is still worth telling, as the sensors count time."""
        return float(stamp - self.first - NOTICE)

    def _channel_report(
        self, sensor: Sensor, stamp: int, is_valid: bool, choice: "dict[str, float]"
    ) -> ChannelReport:
        """The report of a channel that `sensor` measures."""
        started, since = self.first + round(sensor.started), self.first + round(sensor.unbroken)
        stretch = Stretch(sensor.signal, since, sensor.detector.held, sensor.wraps.offset())
        is_fresh = self._outputs.of(sensor.signal).is_fresh(stamp)
        return ChannelReport(is_valid and is_fresh, started, stretch, choice)

    def _report(self, sensors: "list[Sensor]", stamp: int, needs_inputs: bool) -> Report:
        """What the sensors show. The filter adds its channels and its other findings."""
        self._gaps.look(stamp, self._outputs.timeout)
        signals, turns = {}, self._model.periods
        for track in self._outputs.tracks:
            gap, rate = self._gaps.read(track, stamp), self._gaps.sample_rate(track.signals[0])
            timeout = track.timeout / SECOND
            for sensor in sensors:
                if sensor.signal in track.signals:
                    limit = min(timeout, losing_gap(sensor.lags, turns[sensor.signal]))
                    signals[sensor.signal] = SignalReport(limit, "measured", gap, rate)
        named = {self._model.labels[sensor.signal]: sensor for sensor in sensors}
        faults = sample_faults(named, self._notice_from(stamp))
        innovation = max([sensor.innovation for sensor in sensors])
        return Report(signals, {}, faults, {}, {}, innovation, needs_inputs)

"""The samples of one unbroken clock, and the filters that read them."""

from collections.abc import Container, Sequence

from mf_observer_ros.estimation.stream.inputs import INTERPOLATION_LIMIT
from mf_observer_ros.estimation.stream.rewinding import Rewinder
from mf_observer_ros.estimation.stream.stream import Stream
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.interface import ByIndex, Model, Vector
from mf_observer_ros.samples import Drops


class Run:
    """Stores samples, and tells the filters of them.

    Attributes:
        first: The stamp of the first measurement since all sensors last fell silent.
        newest: The stamp of the latest measurement.
        origin: The stamp at which the model's `t` is 0.
        timeout: The longest prediction, as of the latest measurements.
    """

    def __init__(
        self,
        model: Model,
        deltas: Vector,
        filters: "Sequence[Rewinder]",
        timing: Timing,
        drops: Drops,
        optional: "Container[int]",
        first: int,
        origin: int,
    ) -> None:
        self._filters, self._timing = filters, timing
        self.outputs = Tracks([False] * len(deltas), deltas, timing, drops, optional)
        self.inputs = Tracks(model.held_inputs, [0.0] * len(model.held_inputs), timing, drops)
        # A second signal is no loss, so its drops are not counted.
        aided = len(model.wiring.velocities)
        self.velocities = Tracks([False] * aided, [0.0] * aided, timing, Drops())
        self.newest = self._anchor = self.first = self._tidied = first
        self.origin = origin
        self._begin(again=False)

    @property
    def timeout(self) -> int:
        return self.outputs.timeout

    def predictable_until(self, stamp: int) -> int:
        """`stamp`, or the earlier time at which all sensors timed out."""
        is_soon = stamp <= self.newest + self._timing.timeout
        return stamp if is_soon else min(stamp, self.newest + self.timeout)

    def is_in_reach(self, stamp: int) -> bool:
        """Whether a sample is neither too late, nor too far ahead for a late one to join it on."""
        ahead, timing = stamp - self.newest, self._timing
        return -timing.max_delay <= ahead and (ahead <= timing.reach or ahead <= self.reach)

    @property
    def reach(self) -> int:
        """How far ahead of the newest measurement a sample may be, in nanoseconds."""
        return self.timeout + self._timing.max_delay

    def add_outputs(self, stamp: int, values: Vector) -> bool:
        """Store a measurement; False if it was dropped."""
        anew = stamp > self.newest and not self.is_in_reach(stamp)
        tracks = self.outputs.add(stamp, values)
        if not tracks:
            return False
        if stamp < self.first:
            self._anchor = stamp if self.first == self._anchor else self._anchor
            self.first = stamp
            self.move_origin(self.origin)
        elif anew:
            self.first = stamp
            self._begin(again=False)
        else:
            self._note(tracks, stamp)
        if stamp > self.newest:
            self.newest = stamp
        if stamp > self._tidied + self._timing.reach:
            self._tidy()
        return True

    def add_inputs(self, stamp: int, values: Vector) -> None:
        """Store a sample of the inputs."""
        self._note(self.inputs.add(stamp, values), stamp)

    def add_velocities(self, stamp: int, values: Vector) -> None:
        """Store a sample of the joints' second signals."""
        self._note(self.velocities.add(stamp, values), stamp)

    def fill_silences(self, now: int, transit: int) -> ByIndex:
        """Give the filters what is known at `now` of the outputs that are sent on delta.

        Args:
            transit: How long a sample may be under way, in nanoseconds.

        Returns:
            The last sample of each output that was silent at its latest look, by its index.
        """
        silent: ByIndex = {}
        for track in self.outputs.tracks:
            if track.silences is not None:
                changed = track.silences.fill(track.stamps, track.values, now, transit)
                if changed is not None:
                    self._note([track], changed)
                index = track.count_until(now) - 1
                if index < 1 or not track.is_repeat(index):
                    continue
                earlier, look = track.stamps[index - 1], track.stamps[index]
                # Longer ago than that, a look says little of the present.
                if now - look < 2 * (look - earlier):
                    silent.update(zip(track.signals, track.silences.last_values(now)))
        return silent

    def move_origin(self, origin: int) -> None:
        """Make all states again, with `t` counted from `origin`. This is for just after a start."""
        self.origin = origin
        self._begin(again=True)

    def _begin(self, again: bool) -> None:
        tracks = self.outputs, self.inputs, self.velocities
        stream = Stream(*tracks, self.first, self._anchor, self.origin)
        for reader in self._filters:
            reader.begin(stream, again)

    def _note(self, tracks: "list[Track]", stamp: int) -> None:
        for reader in self._filters:
            for track in tracks:
                reader.note(track, stamp)

    def _tidy(self) -> None:
        """Free the states that no late sample can lead back to, and the samples before them."""
        self._tidied, margin = self.newest, self.reach + INTERPOLATION_LIMIT
        oldest = min(reader.forget_before(self.newest - margin) for reader in self._filters)
        for track in self.outputs.tracks + self.inputs.tracks + self.velocities.tracks:
            track.forget_before(oldest - margin)

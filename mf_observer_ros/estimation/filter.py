"""An estimate, what is asked of a filter for it, and the report that `health` sees of a filter.

A *signal* is one measured output or input, with its own samples. A *channel* is what a filter
estimates as a whole: one joint, or one set of equations. Stamps are in nanoseconds.
"""

import math
from typing import NamedTuple, Protocol

from mf_observer_ros.estimation.findings import Basis, Findings
from mf_observer_ros.model.interface import Vector


class Estimate(NamedTuple):
    """The state at one time.

    Attributes:
        stamp: The time described, in nanoseconds.
        valid: Whether a controller may use it: the filter has settled, no signal that it needs is
            stale, and the samples do not contradict it.
        values: One for each state name; NaN for a joint that has had no sample.
    """

    stamp: int
    valid: bool
    values: Vector


class SignalReport(NamedTuple):
    """The gaps between the samples of one output, in seconds.

    Attributes:
        max_gap: The longest gap that the filter bears, and `basis` what stands behind that figure.
        largest_gap: The longest recent gap, with the one that is still open.
        sample_rate: Recent samples a second.
        theorem_rate: Theorem 2's λ in 1/s; NaN where that is not defined.
        advice: What the filter needs for a longer `max_gap`, as words that follow the name.
    """

    max_gap: float
    basis: Basis
    largest_gap: float = math.inf
    sample_rate: float = 0.0
    theorem_rate: float = math.nan
    advice: str = ""


class Stretch(NamedTuple):
    """The samples of one output that a filter takes for one unbroken motion.

    Attributes:
        since: The stamp of the first.
        left_out: How many of the newest it has not accepted.
        shift: What makes the newest of the rest continuous; None if the output has not wrapped.
    """

    signal: int
    since: int
    left_out: int
    shift: float | None


class ChannelReport(NamedTuple):
    """One joint or set of equations that has had a sample.

    Attributes:
        is_valid: Whether its estimate may be used, whatever the other channels do.
        started: The stamp at which it last restarted.
        choice: What a self-tuning filter has chosen, as `Health.choices` gives it.
    """

    is_valid: bool
    started: int
    stretch: Stretch
    choice: dict[str, float]


class Report(NamedTuple):
    """A filter's condition at one time.

    Attributes:
        signals: By the index of each output that it reads.
        channels: By the index of each channel that it answers for, once that has begun.
        findings: What is wrong now.
        events: What has happened since the last report, and is worth telling for a while.
        bounds: The error bounds that it proves, by state name.
        innovation: The largest recent innovation, in the output's unit.
        needs_inputs: Whether its estimate is invalid without them.
    """

    signals: dict[int, SignalReport]
    channels: dict[int, ChannelReport]
    findings: Findings
    events: Findings
    bounds: dict[str, float]
    innovation: float = 0.0
    needs_inputs: bool = False

    def joined(self, other: "Report") -> "Report":
        """The report of two filters that answer for different channels."""
        return Report(
            self.signals | other.signals,
            self.channels | other.channels,
            self.findings | other.findings,
            self.events | other.events,
            self.bounds | other.bounds,
            max(self.innovation, other.innovation),
            self.needs_inputs or other.needs_inputs,
        )


class Filter(Protocol):
    """Estimates some channels. It answers from the state that `seek` has led to.

    A filter inherits `seek`, and its handling of late samples, from `Rewinder`. Each vector covers
    the whole model, and only the entries of the filter's channels are read.
    """

    channels: list[int]

    @property
    def outliers(self) -> int:
        """How many samples it has rejected."""

    def seek(self, stamp: int) -> bool:
        """Apply the samples up to `stamp`, and no others; False if that time is gone."""

    def states(self, stamp: int, wrapped: bool) -> Vector:
        """The model's states. Angles are continuous, or `wrapped` as their samples are."""

    def accelerations(self, stamp: int) -> Vector:
        """The acceleration of each of the model's joints; NaN for one whose filter has none."""

    def disturbances(self, stamp: int) -> Vector:
        """The estimate of each of the model's disturbances."""

    def deviations(self, stamp: int) -> Vector:
        """The standard deviation of each state's error."""

    def is_valid(self, stamp: int) -> bool:
        """Whether the channels that have been measured have settled, and agree with the samples."""

    def report(self, stamp: int) -> Report:
        """The filter's condition at `stamp`."""

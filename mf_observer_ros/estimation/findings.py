"""How far the estimate can be trusted, and what to do if it cannot."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import Literal

from mf_observer_ros.samples import SECOND

NOTICE = 3 * SECOND
"""For how long a passing fault stays among the findings, in nanoseconds."""


class Level(IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


class Problem(Enum):
    """Each thing that can be wrong: its level, its opening words, and the remedy."""

    NO_DATA = Level.STALE, "no measurement yet", "check the topic and the joint names"
    SILENT = Level.STALE, "measurements have stopped", "check the sensor, or raise observer.timeout"
    ONE_SILENT = (
        Level.WARN,
        "an output is silent, and the others carry on",
        "check that sensor and its topic; the deviations show what the estimate has lost",
    )
    UNREVEALED = (
        Level.ERROR,
        "the samples do not reveal every state, so do not use the estimate",
        "move the plant so that the state acts on an output, or measure it",
    )
    HIDDEN_LOAD = (
        Level.OK,
        "a constant load would shift states without any output showing it",
        "nothing is needed if the loads average to zero; else measure one of those states",
    )
    NO_INPUT = (
        Level.STALE,
        "an input is missing",
        "check its topic, clock and values; or set interpolation: hold, or use_model: false",
    )
    NO_EFFORT = (
        Level.OK,
        "joints run on their positions, since an effort is missing",
        "nothing is needed, unless you want the external torque",
    )
    PASSIVE = (
        Level.OK,
        "joints have never had an effort, and are taken as passive",
        "nothing is needed; if a motor drives them, their external torque includes its effort",
    )
    ABSENT = (
        Level.OK,
        "joints of the URDF have never been published, and are left out",
        "nothing is needed; they are taken in if they appear",
    )
    UNKNOWN_INPUT = (
        Level.OK,
        "there is no error bound while an input is not known between its samples",
        "declare its design.input_rates, or send it at every observer.step",
    )
    UNDECLARED = (
        Level.OK,
        "joints have no error bound",
        "declare their noise_bound and acceleration_bound",
    )
    UNREADABLE = (
        Level.WARN,
        "joints have never had a position that is a number, and are left out",
        "nothing is needed if they have no position sensor; else check the driver",
    )
    CONTESTED = (
        Level.ERROR,
        "two sources disagree about a joint, so do not use it",
        "look for a second publisher on the topic; without one, the joint swings back and forth "
        "between samples, so sample faster",
    )
    DISAGREES = (
        Level.ERROR,
        "the samples contradict the estimate, so do not use it",
        "check the model and its inputs; a fixed horizon may also be too long for this motion, and "
        "without kernel settings the observer tunes itself",
    )
    DIVERGED = (
        Level.ERROR,
        "the filter diverged",
        "the model may be undefined, or too fast for a fixed filter; try without kernel settings",
    )
    UNDEFINED = (
        Level.ERROR,
        "the formulas have no value at the estimate",
        "check the model, and keep the argument of a root or a logarithm in range with max()",
    )
    WILD = (
        Level.WARN,
        "values that cannot be motion are being dropped",
        "nothing is needed for a few; if they keep coming, look for failed reads in the driver, "
        "or for a second publisher on the topic",
    )
    VALUES_JUMPED = (
        Level.WARN,
        "the position jumped",
        "nothing is needed if the hardware has just started or was homed; else check the driver",
    )
    REPUBLISHED = (
        Level.WARN,
        "old readings are sent again under new stamps, and are skipped",
        "nothing is needed; the estimate is better if each reading comes once, with its own stamp",
    )
    FROZEN = (
        Level.WARN,
        "all values froze at once while moving",
        "nothing is needed if the robot stopped dead; if it is still moving, the driver may be "
        "repeating its last reading",
    )
    ONE_FROZEN = (
        Level.WARN,
        "a joint's value froze while it was moving, and others go on",
        "its sensor may have failed, unless it has hit a stop; the estimate follows the value",
    )
    NOT_RADIANS = (
        Level.WARN,
        "angles do not look like radians",
        "convert them in the driver; nothing is needed for a joint that really makes many turns",
    )
    BAD_EFFORT = (
        Level.WARN,
        "the efforts do not explain the motion",
        "the velocity is not affected, but the external torque is; if you need that, and no brake "
        "or load is the cause, `mf-observer tune` fits effort_scale and friction to free motion",
    )
    BAD_VELOCITY = (
        Level.WARN,
        "a second signal is wrong",
        "the estimate corrects it or does without it; mend the driver for its other readers, or "
        "set use_velocity: false",
    )
    NO_VELOCITY = (
        Level.WARN,
        "joints run without their second signal, since its topic cannot be read",
        "check velocity_topic and velocity_field",
    )
    BAD_NANOSEC = (
        Level.WARN,
        "stamps have a nanosec of 1e9 or more",
        "the driver fills the header wrongly; mend it, or set stamp: receive",
    )
    BAD_STAMPS = (
        Level.WARN,
        "stamps do not keep pace with their arrival",
        "velocities are per second of the stamps; for a bag or a simulator set use_sim_time, else "
        "mend the driver's stamps or set stamp: receive",
    )
    UNCERTIFIED = (
        Level.WARN,
        "gaps exceed the certificate",
        "the estimate has no guarantee, but is good while it is valid; for one, sample faster, "
        "run `mf-observer tune --certified`, or under observer.certify raise design.gap",
    )
    LOW_MARGIN = Level.WARN, "gaps are near the certificate's limit", "sample faster"
    TOO_SLOW = (
        Level.WARN,
        "the motion is too fast for the gaps between samples, so the velocity may be far off",
        "sample faster, or move more slowly; nothing is needed for a rare dropout",
    )
    LONG_GAP = (
        Level.WARN,
        "a gap came near the timeout, or over it",
        "nothing is needed for a rare dropout; if such gaps are usual, raise observer.timeout",
    )
    CONTRADICTED = (
        Level.WARN,
        "the innovation contradicts the declared bounds",
        "check the model, or raise the noise_bound or another bound under design",
    )
    JUMPED = Level.WARN, "time went back", "nothing is needed if a bag looped or a simulator reset"
    DROPPING = Level.WARN, "samples are being dropped", "see the counts"
    SETTLING = (
        Level.WARN,
        "settling",
        "wait for a fifth of a second of data, or one and a half fixed horizons",
    )
    NO_CERTIFICATE = Level.WARN, "this model has no certificate", "`mf-observer design` says why"
    NO_PUBLISHER = Level.STALE, "a topic has no publisher", "start it, or correct the topic's name"
    BAD_QOS = Level.ERROR, "a publisher's QoS is incompatible", "correct qos_overrides"
    BAD_MESSAGE = Level.ERROR, "a topic does not hold the signal", "correct its field or type"
    INACTIVE = Level.STALE, "the node is not active", "configure and activate it"
    NO_DESCRIPTION = (
        Level.STALE,
        "waiting for the URDF",
        "start robot_state_publisher, or set model.urdf or model.joints",
    )
    CLOCKS = (
        Level.WARN,
        "stamps and the node's clock disagree",
        "set use_sim_time to match, or the topic's offset, or stamp: receive",
    )
    BEHIND = (
        Level.WARN,
        "measurements have fallen behind",
        "their publisher, the link or this node cannot keep up; free a core, or lower their rate",
    )
    DELAYED = (
        Level.WARN,
        "measurements arrive with a delay",
        "the _now topics predict over it, and are the less accurate for it; shorten the transport, "
        "or if it is a clock's offset, synchronise the clocks or set measurement.offset",
    )
    SKEWED = (
        Level.WARN,
        "a source's clock differs from the others', so its stamps are moved",
        "synchronise the clocks; if it is a real delay, raise observer.max_delay above it",
    )
    TWIN = (
        Level.WARN,
        "another node publishes the same estimates",
        "stop the second copy, or give it another name or namespace",
    )
    URDF_CHANGED = Level.WARN, "the URDF has changed", "restart the node to use the new one"
    OVERLOADED = (
        Level.WARN,
        "the node is overloaded",
        "lower publish.rate or free a core; for a fixed filter, raise observer.step",
    )

    def __init__(self, level: Level, summary: str, remedy: str) -> None:
        self.level, self.summary, self.remedy = level, summary, remedy

    def message(self, detail: str = "") -> str:
        """The words for a diagnostic status."""
        return f"{self.summary}{f' ({detail})' if detail else ''}: {self.remedy}"


_SHARPER = " (theorem_ratio is over 1, but a sharper proof than the paper's Theorem 2 applies)"
Findings = dict[Problem, str]
Basis = Literal["proved", "measured", "none"]


def listed(names: Iterable[str]) -> str:
    """Joints or signals, for a message."""
    return ", ".join(names)


def verdict(findings: Findings, proved: bool = False, ratio: float = 0.0) -> tuple[Level, str]:
    """The worst level, and every message, worst first.

    Args:
        proved: Whether a proof covers all channels.
        ratio: That of Theorem 2, which holds if it is under 1.
    """
    ranked = sorted(findings, key=lambda problem: -problem.level)
    if not ranked:
        text = f"{'certified' if proved else 'agrees with its samples'}: nothing to do"
        return Level.OK, text + _SHARPER * (proved and ratio >= 1)
    return ranked[0].level, "; ".join(problem.message(findings[problem]) for problem in ranked)


@dataclass(frozen=True)
class Health:
    """The observer's condition at one time. For an arm, gaps are those of the worst joint.

    Attributes:
        message: What is wrong and what to do.
        margin: 1 - largest_gap / max_gap. It is -inf for a fixed filter without a certificate.
        largest_gap: The longest recent gap between measurements in seconds, the open one included.
        max_gap: The longest certified gap of a fixed filter, or under `observer.certify`. Else the
            lesser of the timeout and the gap at which the present motion would be lost.
        theorem_ratio: `largest_gap` times the paper's lambda; NaN where that is not defined.
            Theorem 2 needs it under 1. `margin` rests on a sharper proof, which does not.
        error_bounds: Each state's error is under this, if the declarations under `design` hold.
            Infinite while none is known; empty if nothing is declared or equations have none.
        innovation: The largest recent difference between a sample and its prediction.
        sample_rate: Recent measurements a second.
        dropped: How many samples have been dropped, by reason.
        uncertainty: The standard deviation of each state's error; empty for fixed equations.
        valid_joints: For joints, whether each one's own estimate may be used.
        choices: For each self-tuning joint, its `horizon` in seconds, `order`, and `model_trust`
            from 0 to 1. Each is a mean over the joint's filters. `velocity_weight` is that of its
            second signal, from 0 to 1. Equations have the first two, under `y`.
        margin_basis: What stands behind `margin` and `max_gap`. It is `proved` for a certificate,
            and `measured` for a channel that tunes itself without one. It is `none` for a fixed
            filter that has no certificate, or whose URDF the certificate leaves out.
    """

    level: Level
    message: str
    margin: float
    largest_gap: float
    max_gap: float
    theorem_ratio: float
    error_bounds: dict[str, float]
    innovation: float
    sample_rate: float
    dropped: dict[str, int]
    choices: dict[str, dict[str, float]] = field(default_factory=dict)
    uncertainty: dict[str, float] = field(default_factory=dict)
    valid_joints: dict[str, bool] = field(default_factory=dict)
    margin_basis: Basis = "none"

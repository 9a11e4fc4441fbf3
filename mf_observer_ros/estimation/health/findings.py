"""How far the estimate can be trusted, and what to do if it cannot."""

from dataclasses import dataclass, field
from enum import Enum, IntEnum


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
    DIVERGED = (
        Level.ERROR,
        "the filter diverged",
        "check the model with `mf-observer design`, or sample faster",
    )
    UNCERTIFIED = (
        Level.ERROR,
        "gaps exceed the certificate",
        "sample faster, or change observer.horizon and check `mf-observer design`",
    )
    LOW_MARGIN = Level.WARN, "gaps are near the certificate's limit", "sample faster"
    CONTRADICTED = (
        Level.WARN,
        "the innovation contradicts the declared bounds",
        "check the model, or raise design.noise_bound, disturbance_bound or initial_error",
    )
    JUMPED = Level.WARN, "time went back", "nothing is needed if a bag looped or a simulator reset"
    DROPPING = Level.WARN, "samples are being dropped", "see the counts"
    SETTLING = Level.WARN, "settling", "wait for one and a half horizons of data"
    NO_CERTIFICATE = Level.WARN, "this model has no certificate", "`mf-observer design` says why"
    NO_PUBLISHER = Level.STALE, "a topic has no publisher", "start it, or correct the topic's name"
    BAD_QOS = Level.ERROR, "a publisher's QoS is incompatible", "correct qos_overrides"
    BAD_MESSAGE = Level.ERROR, "a topic does not hold the signal", "correct its field or type"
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
    OVERLOADED = (
        Level.WARN,
        "the node is overloaded",
        "raise observer.step, lower publish.rate, or free a core",
    )

    def __init__(self, level: Level, summary: str, remedy: str) -> None:
        self.level, self.summary, self.remedy = level, summary, remedy

    def message(self, detail: str = "") -> str:
        """The words for a diagnostic status."""
        return f"{self.summary}{f' ({detail})' if detail else ''}: {self.remedy}"


Findings = dict[Problem, str]


def verdict(findings: Findings) -> tuple[Level, str]:
    """The worst level, and every message, worst first."""
    ranked = sorted(findings, key=lambda problem: -problem.level)
    if not ranked:
        return Level.OK, "certified: nothing to do"
    return ranked[0].level, "; ".join(problem.message(findings[problem]) for problem in ranked)


@dataclass(frozen=True)
class Health:
    """The observer's condition at one time. For an arm, gaps are those of the worst joint.

    Attributes:
        message: What is wrong and what to do.
        margin: 1 - largest_gap / max_gap. Certified if positive; -inf without a certificate.
        largest_gap: The longest recent gap between measurements in seconds, the open one included.
        max_gap: The longest certified gap; for a self-tuning joint, the timeout.
        theorem_ratio: `largest_gap` times the paper's lambda; NaN where that is not defined.
        error_bounds: Each state's error is under this, if the declarations under `design` hold.
            Empty if nothing is declared or there is no certificate.
        innovation: The largest recent difference between a sample and its prediction.
        sample_rate: Recent measurements a second.
        dropped: How many samples have been dropped, by reason.
        choices: For each self-tuning joint, its `horizon` in seconds, `order`, and `model_trust`
            from 0 to 1. Each is a mean over the joint's filters.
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

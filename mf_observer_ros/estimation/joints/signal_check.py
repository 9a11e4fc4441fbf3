"""What is wrong with the joints' second signals, in words."""

import math
from collections.abc import Mapping

from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.estimation.indices import HINDSIGHT, SIGNAL
from mf_observer_ros.estimation.joints.second_signal import SecondSignal

_LEAST_SAMPLES = 200
# A signal is judged by a motion whose variance is so many times that of the observer's error, and
# at least this share of the greatest that it has followed. A driver may round a creep to zero.
_CLEAR, _OF_FOLLOWED = 200.0, 0.1
# Squares of its correlation with the motion: under the first it does not follow that, and over the
# second its scale and offset are known.
_UNRELATED, _RELATED = 0.5, 0.9
# A scale may be off by the first factor, or by the second while it is known only roughly. An offset
# may be this share of the motion's RMS.
_SCALE, _ROUGH_SCALE, _OFFSET = 1.25, 3.0, 0.5
_UNITS = {
    "in turns a second": 1 / math.tau,
    "in degrees a second": 180 / math.pi,
    "in turns a minute": 60 / math.tau,
    "in thousandths": 1000.0,
}
_SAME_UNIT = 0.05


def signal_findings(signals: Mapping[str, SecondSignal]) -> Findings:
    """The faults of second signals, by the joints' names. One that is never filled in has none."""
    faults: dict[str, list[str]] = {}
    for name, signal in signals.items():
        if fault := _fault(signal):
            faults.setdefault(fault, []).append(name)
    parts = [f"{listed(names)}: the driver's velocity {fault}" for fault, names in faults.items()]
    return {Problem.BAD_VELOCITY: "; ".join(parts)} if parts else {}


def _fault(signal: SecondSignal) -> str:
    known = signal.calibration
    if known.samples < _LEAST_SAMPLES:
        return ""
    covariances = known.covariances
    motion, is_zero = covariances[HINDSIGHT][HINDSIGHT], not known.means[SIGNAL]
    is_clear = motion > max(_CLEAR * known.variance, _OF_FOLLOWED * signal.followed)
    if is_clear and known.relation < _UNRELATED and (signal.followed or not is_zero):
        return "does not follow the motion" if covariances[SIGNAL][SIGNAL] else "has frozen"
    if known.proven < _LEAST_SAMPLES or not known.scale:
        return ""
    is_known = is_clear and known.relation > _RELATED
    most = _SCALE if is_known else _ROUGH_SCALE
    if not 1 / most < (ratio := 1 / known.scale) < most:
        return f"is {ratio:.3g} times the motion{_guess(ratio)}"
    is_biased = abs(known.offset) > _OFFSET * math.sqrt(motion + known.means[HINDSIGHT] ** 2)
    return f"is off by {-known.offset:.2g}" if is_known and is_biased else ""


def _guess(ratio: float) -> str:
    """A question that names the likely unit and sign; empty if no usual one fits."""
    guesses = [unit for unit, size in _UNITS.items() if abs(abs(ratio) / size - 1) < _SAME_UNIT]
    guesses += ["of the opposite sign"] * (ratio < 0)
    return f"; is it {', and '.join(guesses)}?" if guesses else ""

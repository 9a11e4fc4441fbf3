"""What a comparison comes to: who wins, and the worst joint."""

import math
from typing import Any

import numpy as np

from mf_observer_ros.estimation.findings import Findings, Problem
from mf_observer_ros.evaluation.scoring.methods import DRIVER, KALMAN, OBSERVER
from mf_observer_ros.evaluation.scoring.reference_faults import ReferenceFault
from mf_observer_ros.model.interface import Mask

Results = dict[str, dict[str, Any]]

_SPOKEN = {KALMAN: "Kalman filter without a model"}
_NEGLIGIBLE = 1e-9
_TIE, _CLOSE, _BAD = 1.005, 1.1, 1.5
# An estimate that is invalid for over this share of the time is remarked on.
_OFTEN = 0.005


def verdict(
    results: Results, units: dict[str, str], valid: Mask, findings: Findings, moving: list[str]
) -> tuple[dict[str, Any], str]:
    """The result in words that do not favour the observer, and any clearly better baseline.

    Args:
        units: The unit of each scored state, by name.
        valid: Whether the observer's estimate was valid, at each scored row.
        moving: The scored states whose outputs are not constant.
    """
    overall = {method: result["rms"] for method, result in results.items()}
    by_state = {
        name: {method: result["states"][name]["rms"] for method, result in results.items()}
        for name in units
    }
    baseline, ratio = _against_best(overall)
    if not moving:
        text = "There is none, since every position in this log is constant."
    elif not baseline and len(results) > 1:
        text = "No baseline estimates every scored state, so compare them state by state."
    elif not baseline:
        text = "No baseline could run on this log."
    elif 1 / _TIE < ratio < _TIE:
        text = f"The observer ties with the {baseline}."
    else:
        opening = "A baseline wins: the observer" if ratio > 1 else "The observer wins: it"
        text = f"{opening} errs {compared(ratio)} the {baseline}."
    if fault := findings.get(Problem.BAD_VELOCITY):
        text += f" A second signal is wrong ({fault})."
    elif moving and baseline != DRIVER and overall.get(DRIVER, math.nan) > 0:
        _, over_driver = _against_best({name: overall[name] for name in (OBSERVER, DRIVER)})
        text += f" It errs {compared(over_driver)} the {DRIVER}."
    if is_often_invalid(float(valid.mean())):
        spells = int(np.count_nonzero(np.diff(valid.astype(int), prepend=1) < 0))
        text += (
            f" Its estimate is invalid for {1 - valid.mean():.1%} of the time, in {spells} "
            f"spell{'s' * (spells > 1)}, and a controller would have to stop in each. "
            "Those rows are scored too."
        )

    ratios = {name: _against_best(by_state[name])[1] for name in moving or by_state}
    behind = [name for name, factor in ratios.items() if factor > _BAD]
    worst = max(behind or ratios, key=lambda name: by_state[name][OBSERVER])
    joint = worst.removesuffix("/velocity")
    detail = f"{joint} errs by {by_state[worst][OBSERVER]:.3g} {units[worst]} RMS"
    if best_there := _against_best(by_state[worst])[0] if moving else "":
        detail += f", {compared(ratios[worst])} the {best_there}"
    words = {
        "best": _least(overall),
        "best_by_state": {name: _least(errors) for name, errors in by_state.items()},
        "verdict": text,
        "worst_joint": joint,
        "worst": f"{detail}.",
    }
    return words, baseline if ratio > _CLOSE else best_there if behind else ""


def reference_words(faults: dict[str, ReferenceFault]) -> str:
    """A sentence on each kind of fault that the references of some states have; or nothing."""
    late = [f"{1000 * x.delay:.3g} ms for {name}" for name, x in faults.items() if x.delay > 0]
    early = [f"{-1000 * x.delay:.3g} ms for {name}" for name, x in faults.items() if x.delay < 0]
    scaled = [f"{x.scale:.3g} times {name}" for name, x in faults.items() if x.scale != 1]
    sentences = (
        (late, " The reference is late, by {}. It was advanced by that before scoring."),
        (early, " The reference is ahead of the positions, by {}. Check measurement.offset."),
        (scaled, " The reference is {}. It was divided by that before scoring."),
    )
    return "".join(text.format(", ".join(found)) for found, text in sentences if found)


def is_often_invalid(valid_share: float) -> bool:
    """Whether a user must be told of an estimate that is valid for that share of the rows."""
    return valid_share < 1 - _OFTEN


def compared(ratio: float) -> str:
    """A ratio of two errors in words, such as `12% less than`."""
    if not 1 / 2 < ratio < 2:
        times = max(ratio, 1 / ratio)
        size = "over 1,000" if times > 1000 else f"{times:.2g}" if times < 10 else f"{times:.0f}"
        return f"{size} times {'as much as' if ratio > 1 else 'less than'}"
    if 1 / _TIE < ratio < _TIE:
        return "as much as"
    return f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'} than"


def best_baseline(errors: dict[str, float]) -> str:
    """The method with the least error, the observer aside; empty if none ran."""
    return _least({method: error for method, error in errors.items() if method != OBSERVER})


def _least(errors: dict[str, float]) -> str:
    ran = (name for name, error in errors.items() if not math.isnan(error))
    return min(ran, key=errors.__getitem__, default="")


def _against_best(errors: dict[str, float]) -> tuple[str, float]:
    """The best baseline's name in a sentence, and the observer's error over that baseline's."""
    baseline = best_baseline(errors)
    ours, theirs = (max(errors[name], _NEGLIGIBLE) for name in (OBSERVER, baseline or OBSERVER))
    return _SPOKEN.get(baseline, baseline), min(ours / theirs, 1 / _NEGLIGIBLE)

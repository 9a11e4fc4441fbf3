"""What a comparison comes to: who wins, and the worst joint."""

import math
from typing import Any

from mf_observer_ros.evaluation.scoring.methods import DRIVER, KALMAN, OBSERVER

Results = dict[str, dict[str, Any]]

_SPOKEN = {KALMAN: "Kalman filter without a model"}
_NEGLIGIBLE = 1e-9
_TIE, _CLOSE, _BAD = 1.005, 1.1, 1.5
MOSTLY = 0.9
"""An estimate that is valid for less of the time is remarked on."""


def verdict(
    results: Results, units: dict[str, str], valid_share: float
) -> tuple[dict[str, Any], str]:
    """In words that do not favour the observer; and the baseline that is clearly better, if any.

    Args:
        units: Each scored state's.
    """
    overall = {method: result["rms"] for method, result in results.items()}
    by_state = {
        name: {method: result["states"][name]["rms"] for method, result in results.items()}
        for name in units
    }
    rival, ratio = _rival(overall)
    if not rival:
        text = "No baseline could run on this log."
    elif 1 / _TIE < ratio < _TIE:
        text = f"The observer ties with the {rival}."
    else:
        opening = "A baseline wins: the observer" if ratio > 1 else "The observer wins: it"
        text = f"{opening} errs {compared(ratio)} the {rival}."
    if rival != DRIVER and overall.get(DRIVER, math.nan) > 0:
        _, over_driver = _rival({name: overall[name] for name in (OBSERVER, DRIVER)})
        text += f" It errs {compared(over_driver)} the {DRIVER}."
    if valid_share < MOSTLY:
        text += f" Its estimate is valid for {valid_share:.0%} of the time."

    ratios = {name: _rival(errors)[1] for name, errors in by_state.items()}
    behind = [name for name, own in ratios.items() if own > _BAD]
    worst = max(behind or by_state, key=lambda name: by_state[name][OBSERVER])
    joint = worst.removesuffix("/velocity")
    detail = f"{joint} errs by {by_state[worst][OBSERVER]:.3g} {units[worst]} RMS"
    if own_rival := _rival(by_state[worst])[0]:
        detail += f", {compared(ratios[worst])} the {own_rival}"
    words = {
        "best": _least(overall),
        "best_by_state": {name: _least(errors) for name, errors in by_state.items()},
        "verdict": text,
        "worst_joint": joint,
        "worst": f"{detail}.",
    }
    return words, rival if ratio > _CLOSE else own_rival if behind else ""


def compared(ratio: float) -> str:
    """An error beside another, such as `12% less than`."""
    if not 1 / 2 < ratio < 2:
        times = max(ratio, 1 / ratio)
        size = "over 1,000" if times > 1000 else f"{times:.2g}" if times < 10 else f"{times:.0f}"
        return f"{size} times {'as much as' if ratio > 1 else 'less than'}"
    if 1 / _TIE < ratio < _TIE:
        return "as much as"
    return f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'} than"


def _least(errors: dict[str, float]) -> str:
    ran = (name for name, error in errors.items() if not math.isnan(error))
    return min(ran, key=errors.__getitem__, default="")


def _rival(errors: dict[str, float]) -> tuple[str, float]:
    """The best baseline, and the observer's error over its."""
    rival = _least({method: error for method, error in errors.items() if method != OBSERVER})
    ours, theirs = (max(errors[name], _NEGLIGIBLE) for name in (OBSERVER, rival or OBSERVER))
    return _SPOKEN.get(rival, rival), min(ours / theirs, 1 / _NEGLIGIBLE)

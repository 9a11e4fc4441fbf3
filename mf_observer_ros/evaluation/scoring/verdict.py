"""What a comparison comes to: who wins, the worst joint, and the next step."""

import math
from typing import Any, NamedTuple

from mf_observer_ros.estimation.health.findings import Findings, Level, Problem
from mf_observer_ros.evaluation.scoring.methods import DRIVER, KALMAN, OBSERVER

Results = dict[str, dict[str, Any]]

_SPOKEN = {KALMAN: "Kalman filter without a model"}
_NEGLIGIBLE = 1e-9
_TIE, _CLOSE, _BAD = 1.005, 1.1, 1.5
_MOSTLY = 0.9
# These say what is proved, which is no reason to change settings that work.
_OF_CERTIFICATES = (Problem.UNCERTIFIED, Problem.LOW_MARGIN, Problem.NO_CERTIFICATE)


class Circumstances(NamedTuple):
    """What the advice depends on.

    Attributes:
        needs_kernel: Whether equations declare bounds, which only a fixed filter has.
        is_tuned: Whether `tune` wrote the settings.
        valid_share: That of the log's time.
    """

    has_equations: bool
    has_fixed_filter: bool
    needs_kernel: bool
    has_model: bool
    is_tuned: bool
    valid_share: float
    findings: Findings


def verdict(results: Results, units: dict[str, str], known: Circumstances) -> dict[str, Any]:
    """In words that do not favour the observer. `units` has each scored state's."""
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
    if known.valid_share < _MOSTLY:
        text += f" Its estimate is valid for {known.valid_share:.0%} of the time."

    ratios = {name: _rival(errors)[1] for name, errors in by_state.items()}
    behind = [name for name, own in ratios.items() if own > _BAD]
    worst = max(behind or by_state, key=lambda name: by_state[name][OBSERVER])
    joint = worst if known.has_equations else worst.rpartition("/")[0]
    detail = f"{joint} errs by {by_state[worst][OBSERVER]:.3g} {units[worst]} RMS"
    if own_rival := _rival(by_state[worst])[0]:
        detail += f", {compared(ratios[worst])} the {own_rival}"
    return {
        "best": _least(overall),
        "best_by_state": {name: _least(errors) for name, errors in by_state.items()},
        "verdict": text,
        "worst_joint": joint,
        "worst": f"{detail}.",
        "next_step": _next_step(rival if ratio > _CLOSE or behind else "", known),
    }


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


def _next_step(winner: str, known: Circumstances) -> str:
    """`winner` is the baseline that is clearly better, if one is."""
    is_bad = winner or known.valid_share < _MOSTLY
    if is_bad and known.has_fixed_filter and not known.needs_kernel:
        return "Remove the kernel settings, such as observer.horizon, so that it tunes itself."
    if is_bad and known.has_equations:
        if known.is_tuned or not known.has_fixed_filter:
            return "Check the equations and the inputs; if they are right, a baseline suits better."
        return "Run `mf-observer tune` on this log, or declare no bounds so that it tunes itself."
    if winner == DRIVER:
        return "Keep the driver's velocity, which has more to go on than the published positions."
    told = [p for p in known.findings if p.level > Level.OK and p not in _OF_CERTIFICATES]
    for problem in sorted(told, key=lambda own: (-own.level, own is Problem.BAD_EFFORT)):
        if problem is not Problem.BAD_EFFORT:
            text = problem.message(known.findings[problem])
            return f"{text[0].upper()}{text[1:]}."
        if not known.is_tuned:
            return (
                "Use the velocities as they are. For the external torque, run `mf-observer tune`."
            )
    if winner and not known.has_model:
        return "Give a URDF with --urdf, if the log has efforts: the dynamics help a slow sensor."
    if winner:
        return "Sample faster or more evenly if you can; else a baseline suits this motion better."
    return "Nothing needs changing: start the node."

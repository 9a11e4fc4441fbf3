"""Everything that can be said of the settings before any data: the figures."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mf_observer_ros.design.certificate import certify
from mf_observer_ros.design.declarations import declared_for
from mf_observer_ros.design.gains import outside_theorem, paper_gains
from mf_observer_ros.design.lyapunov import MOST_STEPS
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.response import (
    Response,
    respond,
    respond_self_tuning,
    respond_with_equations,
)
from mf_observer_ros.evaluation.scoring.trial import self_tuning
from mf_observer_ros.evaluation.scoring.units import state_units
from mf_observer_ros.model.equations import EquationModel
from mf_observer_ros.model.interface import Model
from mf_observer_ros.model.splitting import OUTPUT
from mf_observer_ros.samples import SECOND

Report = dict[str, Any]

_LIVE = (
    "This error bound is for exactly known inputs. The live one adds their age, and the grid's "
    "truncation, which grows with the signals. Integrals over the window are numerical."
)
_OF_JOINTS = "A joint's live error bound comes from its samples instead, and holds at any gap."
_COARSER = (
    "max_gap is the near-exact certificate's. It was found on a grid of {} steps to the window, "
    "and cut by a quarter to allow for that."
)
_SELF_TUNING = (
    "A self-tuning joint reads only its last samples, so it cannot diverge, but nothing proves "
    "that it follows the motion. Its noise is given at rest, and is higher in motion. Its error "
    "bound comes live, from its samples, noise_bound and acceleration_bound."
)
_OF_EQUATIONS = (
    "These equations tune themselves, which no certificate covers. Their noise is given for the "
    "plant let go from {}, with no input."
)
_OF_FIXED = (
    "The kernel's constants are those of the fixed filter, which `observer.self_tuning: false` "
    "runs. That filter is proved stable for {}. For a proof and an error bound beside "
    "self-tuning, declare bounds under design and set observer.certify."
)
_GUARANTEED = (
    "These equations tune themselves. The paper's observer runs beside them, with a horizon of "
    "{:g} s and the {} kernel, {}. The margin, the constants and these notes are its own, and the "
    "error bound of the published estimate is at most twice its own."
)
_SHARPER = (
    "The paper's Theorem 2 covers gaps of up to {:.3g} s. A sharper proof gives max_gap, so "
    "theorem_ratio may be over 1 while a gap is certified."
)
_NO_PAPER = "There is no certificate, since the paper's observer cannot run here: {}."
_MEASURED = (
    "max_gap is given at rest, where it is the timeout, after which the observer restarts. In "
    "motion it is measured, and may be far shorter; `mf-observer evaluate` finds it on a log."
)
_OF_KERNELS = (
    *("order", "horizon", "kernel", "K1", "K2", "K3", "P_norm", "lipschitz", "lipschitz_source"),
    *("eta_a", "eta_phi", "eta_d", "lambda", "max_gap_theorem", "max_gap_integral"),
    *("l2_gain_noise", "l2_gain_disturbance", "error_bounds", "max_gap_weighted"),
    *("bound_theorem_1", "bound_theorem_2", "bound_theorem_2_output", "finer_step"),
)


def design_report(estimator: Estimator) -> Report:
    """The figures of the channel with the shortest `max_gap`, and under `joints` of each."""
    model = estimator.model
    known: dict[object, Report] = {}
    channels = {}
    for index, name in enumerate(model.channels):
        tuned = _equations if model.formulas else _joint
        tuned = _guaranteed if estimator.guarantor else tuned
        describe = _fixed_filter if index in estimator.fixed else tuned
        declared = declared_for(estimator.settings, model, index)
        key = (
            describe,
            model.forms[index : index + 1],
            estimator.settings.filter_for(name),
            declared,
        )
        known[key] = channels[name] = known.get(key) or describe(estimator, index)
    worst = min(channels, key=lambda name: channels[name]["max_gap"] or 0.0)
    report = {**channels[worst], "companion_form": _companion_form(model)}
    units = dict(zip(model.state_names, state_units(model)))
    is_certified = all(channel["certified"] for channel in channels.values())
    report |= {"units": units, "certified": is_certified}
    if worst in model.measured_joints:
        units = {array: units[f"{worst}/{array}"] for array in ("position", "velocity")}
        report |= {"units": units, "joint": worst, "joints": channels}
    return report


def _fixed_filter(estimator: Estimator, index: int) -> Report:
    """The figures of a channel that runs the fixed filter."""
    model, design = estimator.model, estimator.settings.design
    name, form = model.channels[index], model.forms[index]
    kernel, observer = estimator.design.kernels[index], estimator.design.filters[index]
    gains, certificate = paper_gains(form, kernel), certify(form, kernel, observer)
    response = respond(model, estimator.settings, name)
    notes = [*model.notes, *certificate.notes, *form.conditions]
    outside = outside_theorem(form)
    if outside:
        notes.append(f"Theorem 2 does not apply, since {outside}.")
    elif observer.correct_history:
        notes.append("The theorems' figures are for this kernel without the history's correction.")
    if not outside and gains.rate * certificate.max_gap > 1:
        notes.append(_SHARPER.format(1 / gains.rate))
    if (timeout := estimator.timing.timeout / SECOND) < certificate.max_gap:
        notes.append(f"A gap over {timeout:g} s restarts the filter; observer.timeout sets that.")
    if response.settling_time == math.inf:
        notes.append(
            f"With a sample every {response.gap:g} s it does not settle, and may be unstable."
        )
    if observer.gate:
        notes.append(
            "A sample that the gate rejects lengthens the gap, and a restart counts as a start."
        )
    if certificate.max_gap > certificate.weighted_gap:
        if round(kernel.horizon / observer.step) > MOST_STEPS:
            notes.append(_COARSER.format(MOST_STEPS))
        reach = certificate.weighted_gap
        notes.append(f"The certificate gives an error bound only for gaps of up to {reach:.3g} s.")
    bounds = estimator.certification.bounds(index, response.gap)
    source = "declared" if design.lipschitz is not None else "range" if design.ranges else "derived"
    return {
        "self_tuning": False,
        "order": form.order,
        "horizon": kernel.horizon,
        "kernel": observer.kernel,
        "K1": gains.k1,
        "K2": gains.k2,
        "K3": gains.k3,
        "P_norm": gains.p_norm,
        "lipschitz": gains.lipschitz if form.exact else None,
        "lipschitz_source": source if form.exact and math.isfinite(gains.lipschitz) else None,
        "eta_a": gains.eta_a,
        "eta_phi": gains.eta_phi,
        "eta_d": gains.eta_d,
        "lambda": None if outside else gains.rate,
        "max_gap_theorem": None if outside or not gains.rate else 1 / gains.rate,
        "l2_gain_noise": gains.noise_l2,
        "l2_gain_disturbance": gains.disturbance_l2,
        "certified": bool(certificate.max_gap) and form.exact,
        "converges": bool(certificate.max_gap) and certificate.converges,
        "max_gap_integral": certificate.integral_gap or None,
        "max_gap_weighted": certificate.weighted_gap or None,
        "max_gap": certificate.max_gap or None,
        "timeout": timeout,
        "finer_step": certificate.finer_step or None,
        "gap": response.gap,
        "settling_time": response.settling_time,
        "sensor_noise": design.noise_std,
        "state_noise": {state: design.noise_std * x for state, x in response.noise_gains.items()},
        "error_bounds": bounds.states if bounds and certificate.weighted_gap else None,
        "bound_theorem_1": bounds and bounds.theorem_1,
        "bound_theorem_2": bounds and bounds.theorem_2,
        "bound_theorem_2_output": bounds and bounds.theorem_2_output,
        "notes": [
            *notes,
            form.times_note,
            *([_OF_JOINTS if name in model.measured_joints else _LIVE] if bounds else []),
        ],
    }


def _joint(estimator: Estimator, index: int) -> Report:
    """The figures of a self-tuning joint, which has none of a kernel's constants."""
    response = respond_self_tuning(estimator.settings, estimator.model.channels[index])
    return _self_tuning(estimator, response) | {
        **dict.fromkeys(_OF_KERNELS),
        "notes": [*estimator.model.notes, _SELF_TUNING, _MEASURED],
    }


def _equations(estimator: Estimator, index: int) -> Report:
    """The figures of self-tuning equations, with the constants that a fixed filter would have."""
    settings, model = estimator.settings, estimator.model
    report = _self_tuning(estimator, respond_with_equations(model, settings))
    note = _OF_EQUATIONS.format("model.initial_state" if settings.model.initial_state else "zero")
    if math.isnan(report["settling_time"]):
        note += " That plant diverges or leaves the range of its formulas, so there is no figure."
    if model.objection:
        notes = [_NO_PAPER.format(model.objection), note, _MEASURED]
        return report | dict.fromkeys(_OF_KERNELS) | {"notes": notes}
    # The constants do not depend on the timeout, which may be too long for the fixed filter.
    observer = replace(settings.observer, self_tuning=False, timeout=None, max_delay=0.0)
    fixed = _fixed_filter(Estimator(replace(settings, observer=observer), model), index)
    reach = f"gaps of up to {fixed['max_gap']:.3g} s" if fixed["max_gap"] else "no gap"
    notes = [f"{note} {_OF_FIXED.format(reach)}", _MEASURED]
    return report | {key: fixed[key] for key in _OF_KERNELS} | {"notes": notes}


def _guaranteed(estimator: Estimator, index: int) -> Report:
    """The figures of the paper's observer, with the noise and the bounds of the bank beside it."""
    fixed = _fixed_filter(estimator.guarantor or estimator, index)
    settings = self_tuning(estimator.settings)
    alone = replace(
        settings,
        observer=replace(settings.observer, certify=False),
        design=replace(
            settings.design, noise_bound=None, disturbance_bound=None, initial_error=None
        ),
    )
    tuned = _self_tuning(estimator, respond_with_equations(estimator.model, alone))
    how = "as set" if estimator.settings.observer.fixes_kernel else "chosen for the least bound"
    note = _GUARANTEED.format(fixed["horizon"], fixed["kernel"], how)
    bounds = {name: 2 * bound for name, bound in fixed["error_bounds"].items()}
    notes = [note, *fixed["notes"]]
    shared = ("self_tuning", "timeout", "settling_time", "state_noise")
    return fixed | {key: tuned[key] for key in shared} | {"error_bounds": bounds, "notes": notes}


def _self_tuning(estimator: Estimator, response: Response) -> Report:
    timeout = max(estimator.timing.timeout / SECOND, response.timeout)
    noise = estimator.settings.design.noise_std
    return {
        "self_tuning": True,
        "certified": False,
        "converges": False,
        "max_gap": timeout,
        "timeout": timeout,
        "gap": response.gap,
        "settling_time": response.settling_time,
        "sensor_noise": noise,
        "state_noise": {name: noise * gain for name, gain in response.noise_gains.items()},
    }


def _companion_form(model: Model) -> dict[str, str] | None:
    if model.objection:
        return None
    if not isinstance(model, EquationModel):
        return {"a": "0: each joint is a chain of integrators", "P": "I"}
    equations = model.equations
    shown = {"A": equations.a, "C": equations.c, "f": equations.f}
    if any(equations.g):
        shown["g"] = equations.g
    found = model.companion.formulas()
    written = {
        name: str(matrix.tolist() if min(matrix.shape) > 1 else list(matrix))
        for name, matrix in {**shown, **(found or {})}.items()
    }
    written = {name: text.replace(str(OUTPUT), "y") for name, text in written.items()}
    if not found:
        at = model.companion.coefficients(np.zeros(1))
        written |= {
            "a at t = 0": str(at.a[0].round(6).tolist()),
            "P at t = 0": str(at.p[0].round(6).tolist()),
        }
    return written

"""The design's report for a terminal: what can be acted on, and on request the theory."""

import math
import textwrap
from functools import partial

from mf_observer_ros.errors import printable
from mf_observer_ros.evaluation.reports.design_report import Report
from mf_observer_ros.evaluation.reports.tables import number, opening, paragraph
from mf_observer_ros.evaluation.scoring.units import UNKNOWN

Sections = dict[str, dict[str, str]]

_number = partial(number, digits=4)
_TOO_LONG, _LONGER = "none at this gap", "lengthen observer.horizon"


def design_text(report: Report, verbose: bool) -> str:
    """A design's report as text. The figures of an arm are those of its worst joint."""
    sections = _practice(report) | (_theory(report) if verbose and report["kernel"] else {})
    lines = [paragraph(opening(_verdict(report))), ""]
    for heading, rows in sections.items():
        shown = (printable(f"  {label:<30} {text}") for label, text in rows.items())
        lines += [heading, *shown, ""]
    channels = (report, *report.get("joints", {}).values())
    notes = list(dict.fromkeys(note for channel in channels for note in channel["notes"] if note))
    notes += ["--verbose adds the theory's constants."] * bool(report["kernel"] and not verbose)
    wrapped = [textwrap.fill(n, 98, initial_indent="  - ", subsequent_indent="    ") for n in notes]
    return "\n".join([*lines, "Notes", *wrapped])


def _verdict(report: Report) -> dict[str, str]:
    gap, limit = report["gap"], report["max_gap"]
    step = "Record a log of the real sensor, and run `mf-observer evaluate` on it."
    if report["self_tuning"] and not report["certified"]:
        verdict = (
            f"The observer tunes itself, and stays valid across gaps of up to {limit:.3g} s. "
            "Fast motion needs shorter ones."
        )
    elif not limit:
        verdict = "No gap between samples is certified for this model."
        step = "See the notes for what a certificate needs; the observer runs without one."
    elif any(joint["self_tuning"] for joint in report.get("joints", {}).values()):
        verdict = (
            f"The fixed filters alone bear gaps of {limit:.3g} s. "
            "No proof covers the joints that tune themselves."
        )
    elif not report["certified"]:
        verdict = f"Nothing is certified with a URDF. The filter alone bears gaps of {limit:.3g} s."
    elif gap <= limit:
        verdict = f"A sample every {gap:g} s is certified, as are gaps of up to {limit:.3g} s."
    else:
        verdict = f"A sample every {gap:g} s is not certified; gaps of up to {limit:.3g} s are."
        other = "" if report["self_tuning"] else ", or try another horizon"
        step = f"For a guarantee, sample at over {1 / limit:.3g} Hz{other}."
    if report["settling_time"] == math.inf:
        verdict += " At that gap the estimate does not settle."
        step = f"Sample faster, or {'check the model' if report['self_tuning'] else _LONGER}."
    if gap > report["timeout"]:
        verdict = f"A gap of {gap:g} s is over the timeout, so every sample would be a new start."
        step = "Sample faster, or raise observer.timeout."
    if report["finer_step"] and _is_of_paper(report):
        step = f"Lower observer.step to {report['finer_step']:g} s."
    noises = report["state_noise"]
    state = "velocity" if "joint" in report else max(noises, key=noises.get)
    size = f"{_number(noises[state])} {report['units'].get(state, UNKNOWN)}"
    worst = f"{report.get('joint', state)} has an RMS noise of {size}."
    return {"verdict": verdict, "worst": worst, "next_step": step}


def _is_of_paper(report: Report) -> bool:
    """Whether the paper's observer runs on the leading channel, alone or as a guarantor."""
    return not report["self_tuning"] or bool(report["certified"])


def _has_proof(report: Report) -> bool:
    """Whether a certificate covers the channel whose figures lead the report."""
    return bool((report["joints"][report["joint"]] if "joint" in report else report)["certified"])


def _with_units(report: Report, values: dict[str, float]) -> str:
    units = report["units"]
    return ", ".join(f"{k} {_number(x)} {units.get(k, UNKNOWN)}" for k, x in values.items())


def _practice(report: Report) -> Sections:
    settling = "valid after" if report["self_tuning"] else "settling time, to 1%"
    noises = _with_units(report, report["state_noise"])
    figures = {
        "largest gap, max_gap": _number(report["max_gap"], " s"),
        settling: _number(report["settling_time"], " s"),
        f"RMS noise, sensor's {report['sensor_noise']:g}": noises,
    }
    if _is_of_paper(report):
        bounds = _with_units(report, report["error_bounds"] or {})
        bounds = _TOO_LONG if math.inf in (report["error_bounds"] or {}).values() else bounds
        figures["error bound"] = bounds or (
            "none: declare design.noise_bound"
            if _has_proof(report) and not report["finer_step"]
            else "none"
        )
        if report["bound_theorem_1"] is not None:
            sizes = report["bound_theorem_1"], report["bound_theorem_2"]
            norms = (_TOO_LONG if size == math.inf else _number(size) for size in sizes)
            figures["its norm, by Theorems 1 and 2"] = "; ".join(norms)
    sections = {f"With a sample every {report['gap']:g} s": figures}
    if len(joints := report.get("joints", {})) > 1:
        sections["Joints"] = {
            name: f"max_gap {_number(joint['max_gap'], ' s')}, settling "
            f"{_number(joint['settling_time'], ' s')}, velocity noise "
            f"{_number(joint['state_noise']['velocity'])} rad/s or m/s"
            for name, joint in joints.items()
        }
    return sections


def _theory(report: Report) -> Sections:
    def show(*keys: str, unit: str = "") -> str:
        return ", ".join(_number(report[key], unit) for key in keys)

    title = f"order {report['order']}, horizon {report['horizon']:g} s, {report['kernel']} kernel"
    source = report["lipschitz_source"] or "none found"
    return {
        f"Other limits of the gap ({title})": {
            "age-weighted": show("max_gap_weighted", unit=" s"),
            "by the integral bound": show("max_gap_integral", unit=" s"),
            "by Theorem 2": f"{show('max_gap_theorem', unit=' s')} (lambda {show('lambda')})",
        },
        "Constants": {
            "K1, K2, K3, sup |P|": show("K1", "K2", "K3", "P_norm"),
            "Lipschitz constant": f"{show('lipschitz')} ({source})",
            "eta_a, eta_phi, eta_d": show("eta_a", "eta_phi", "eta_d"),
            "L2 gains: noise, disturbance": show("l2_gain_noise", "l2_gain_disturbance"),
        },
        "Companion form": report["companion_form"],
    }

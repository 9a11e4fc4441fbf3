"""What `tune` says of its result."""

import math
from typing import Any

from mf_observer_ros.evaluation.reports.tables import TextTable, number
from mf_observer_ros.evaluation.scoring.verdict import compared
from mf_observer_ros.evaluation.tuning.drives import SCALE, TO_RECORD

Summary = dict[str, Any]

_MUCH_WORSE = 1.5
_UNITS = {
    "N m": ("N m per unit", "N m", "kg m^2", "N m s/rad", "N m"),
    "N": ("N per unit", "N", "kg", "N s/m", "N"),
}


def opening(summary: Summary, out: str) -> list[str]:
    """The first lines: the verdict, the worst joint and the next step. `out` is the new file."""
    before, after = summary["rms_held_out_before"], summary["rms_held_out"]
    verdict = f"On the held-out quarter of the log the RMS error is {after:.3g} {summary['unit']}"
    verdict += f", {compared(max(after, 1e-12) / before)} before." if before else "."
    if summary["self_tuning"]:
        verdict += " The observer tunes itself: no fixed filter did better there."
    drives = summary["drives"]
    if fitted := [name for name, drive in drives.items() if drive["after"] < drive["before"]]:
        verdict += f" The drives of {len(fitted)} of {len(drives)} joints were fitted."
    step = f"Start the node with `ros2 launch mf_observer_ros observer.launch.py config:={out}`."
    if unscaled := [name for name, drive in drives.items() if _lacks_scale(drive)]:
        step += f" Do not rely on the external torque of {', '.join(unscaled)} yet; see below."
    if before and after > _MUCH_WORSE * before:
        step = "Keep the settings that you had, unless you need these at that cost in accuracy."
    worst = f"{summary['worst_joint']} errs by {summary['worst']} RMS."
    return [f"Verdict: {verdict}", f"Worst: {worst}", f"Next step: {step}"]


def tune_tables(summary: Summary) -> list[TextTable]:
    """Tables of the changed settings, and of each drive's values and external torque."""
    changes = [[name, *map(_shown, both)] for name, both in summary["changes"].items()]
    values = [
        [joint, key, _status(fit), number(fit["value"], digits=4), _deviation(fit), unit]
        for joint, drive in summary["drives"].items()
        if not _lacks_scale(drive)
        for (key, fit), unit in zip(drive["values"].items(), _UNITS[drive["unit"]])
    ]
    loads = [
        [joint, number(drive["before"]), number(drive["after"]), drive["unit"]]
        for joint, drive in summary["drives"].items()
    ]
    tables = [
        TextTable("Changed (SI units)", ["setting", "from", "to"], changes),
        TextTable("Drives", ["joint", "setting", "", "value", "uncertainty", "unit"], values, 3),
        TextTable("RMS external torque in this log", ["joint", "before", "after", "unit"], loads),
    ]
    return [table for table in tables if table.rows]


def tune_notes(summary: Summary) -> list[str]:
    """What was left alone and why, and the other figures."""
    notes = [] if summary["changes"] else ["No setting was changed."]
    for key, motion in TO_RECORD.items():
        hidden = [
            joint
            for joint, drive in summary["drives"].items()
            if not drive["values"][key]["revealed"] and (key == SCALE) == _lacks_scale(drive)
        ]
        if hidden:
            rest = ", and with it the rest of the drive," * (key == SCALE)
            notes.append(f"{key} of {', '.join(hidden)}{rest} is left alone; record {motion}.")
    unit = summary["unit"]
    notes += [
        f"Reference: {summary['reference']}.",
        f"RMS error on the fitted part: {summary['rms_fitted']:.3g} {unit}; "
        f"on all: {summary['rms']:.3g} {unit}.",
    ]
    margin = f"with a margin of {summary['margin']:.2g}"
    if summary["self_tuning"]:
        advice = "; sample faster, unless that gap is a rare dropout" * (summary["margin"] < 0)
        notes.append(
            f"The log's longest gap leaves a measured margin of {summary['margin']:.2g}{advice}."
        )
    elif summary["margin"] < 0:
        notes.append("The log's longest gap is not certified; `--certified` seeks settings for it.")
    else:
        notes.append(
            f"The log's longest gap is certified, {margin}."
            if summary["certified"]
            else f"The filter alone bears the log's longest gap, {margin}; no certificate covers "
            "the URDF's dynamics."
        )
    return notes


def _lacks_scale(drive: dict[str, Any]) -> bool:
    return not any(fit["revealed"] for fit in drive["values"].values())


def _status(value: dict[str, Any]) -> str:
    return "fitted" if value["changed"] else "as given" if value["revealed"] else "not revealed"


def _deviation(value: dict[str, Any]) -> str:
    return number(value["deviation"], digits=2) if math.isfinite(value["deviation"]) else "unknown"


def _shown(value: object) -> str:
    if value is None or isinstance(value, bool):
        return "not set" if value is None else str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)

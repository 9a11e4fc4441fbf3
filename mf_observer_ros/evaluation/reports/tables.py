"""A comparison's summary as tables, which the terminal and the HTML report both show."""

import math
from typing import Any, NamedTuple

from mf_observer_ros.errors import printable

_PROVED = "Gaps at which the fixed filter is proved stable (this says nothing of its error's size)"
_MEASURED = "Gaps that the motion would bear, up to the timeout (measured, not proved)"


class TextTable(NamedTuple):
    """A titled table of text. The first `labels` columns are names, and the rest numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1


def opening(summary: dict[str, Any]) -> list[str]:
    """A report's first lines: the verdict, the worst joint and the next step."""
    labels = {"verdict": "Verdict", "worst": "Worst", "next_step": "Next step"}
    return [f"{label}: {summary[key]}" for key, label in labels.items()]


def comparison_tables(summary: dict[str, Any]) -> list[TextTable]:
    """Overall scores, scores by state, and the log's timing."""
    results = summary["methods"]
    errors = {name: result["rms"] for name, result in results.items()}
    unit = " or ".join(dict.fromkeys(summary["units"].values()))
    overall = [
        [name + " *" * (name == summary["best"]), number(rms), _ratio(rms, errors["observer"])]
        for name, rms in errors.items()
    ]
    by_state = [
        [
            f"{state} ({summary['units'][state]})",
            name + " *" * (name == best),
            *(number(scores[key]) for key in ("rms", "peak")),
            number(1000 * scores["lag"]),
            number(1000 * scores["settling_time"]).replace("unbounded", "not seen"),
        ]
        for state, best in summary["best_by_state"].items()
        for name, result in results.items()
        if (scores := result["states"][state])
    ]
    gaps = ("median_gap", "p99_gap", "largest_gap")
    timing = [
        [
            name,
            str(channel["timing"]["samples"]),
            *(number(1000 * channel["timing"][key]) for key in gaps),
            str(channel["timing"]["long_gaps"]),
            f"{channel['valid_share']:.0%}",
        ]
        for name, channel in summary["joints"].items()
    ]
    overall_header = ["method", f"RMS error ({unit})", "over the observer's"]
    state_header = ["state", "method", "RMS", "peak", "lag (ms)", "settling (ms)"]
    gap_header = ["median gap (ms)", "99% (ms)", "largest (ms)", "long gaps"]
    return [
        TextTable("Overall (* is best)", overall_header, overall),
        TextTable("By state", state_header, by_state, 2),
        TextTable("Timing", ["signal", "samples", *gap_header, "valid"], timing),
    ]


def certified(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The summary of each channel whose fixed filter a certificate covers, by name."""
    joints = summary["joints"].items()
    return {name: channel for name, channel in joints if channel["certified_share"] is not None}


def measured(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The summary of each self-tuning channel, whose margin is measured, by name."""
    return {name: channel for name, channel in summary["joints"].items() if channel["choice"]}


def joint_tables(summary: dict[str, Any]) -> list[TextTable]:
    """What self-tuning channels chose, the limits of the gaps, and the external torques."""
    choices = [
        [
            name,
            number(1000 * choice["horizon"]),
            f"{choice['order']:.1f}",
            f"{choice.get('model_trust', 1):.0%}",
            f"{choice.get('velocity_weight', 0):.0%}",
        ]
        for name, joint in summary["joints"].items()
        if (choice := joint["choice"])
    ]
    loads = [
        [name, number(torque["rms"], f" {torque['unit']}")]
        for name, joint in summary["joints"].items()
        if (torque := joint["external_torque"])
    ]
    proofs = [
        [name, number(row["max_gap"] and 1000 * row["max_gap"]), f"{row['certified_share']:.0%}"]
        for name, row in certified(summary).items()
    ]
    limits = [
        [
            name,
            *(number(1000 * channel[key]) for key in ("max_gap", "least_max_gap")),
            f"{channel['positive_margin_share']:.0%}",
        ]
        for name, channel in measured(summary).items()
    ]
    header = [
        "joint",
        "horizon (ms)",
        "order",
        "trust in the model",
        "weight of the driver's velocity",
    ]
    tables = [
        TextTable("What the observer chose (medians)", header, choices),
        TextTable(_MEASURED, ["signal", "median max_gap (ms)", "least", "time within it"], limits),
        TextTable(_PROVED, ["signal", "max_gap (ms)", "time within it"], proofs),
        TextTable("External torque", ["joint", "RMS"], loads),
    ]
    return [table for table in tables if table.rows]


def comparison_notes(summary: dict[str, Any]) -> list[str]:
    """What a reader must know to understand the tables."""
    notes = [
        f"Reference: {summary['reference']}.",
        f"Rows are scored whether the estimate is valid or not: {summary['invalid_scored_rows']} "
        f"of the {summary['scored_rows']} are invalid.",
        "The observer ran as it is set. Each baseline was tuned on this log, joint by joint.",
        *(
            f"The {name} is slow, so it was tuned on the liveliest {result['tuned_on']:.0f} s."
            for name, result in summary["methods"].items()
            if result.get("tuned_on", math.inf) < summary["duration"]
        ),
        *(f"The {name} was not run: {reason}." for name, reason in summary["not_run"].items()),
    ]
    notes += [f"{text[0].upper()}{text[1:]}." for text in summary["findings"]]
    return notes + [
        f"Dropped as {reason}: {count}." for reason, count in summary["dropped"].items()
    ]


def paragraph(lines: list[str]) -> str:
    """Sentences for a terminal, one to a line."""
    return "\n".join(map(printable, lines))


def table_text(table: TextTable) -> str:
    """A table in aligned columns. A control character in a name is shown as an escape."""
    rows = [
        [cell if cell.isprintable() else ascii(cell) for cell in row]
        for row in (table.header, *table.rows)
    ]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [
        "  ".join(
            c.ljust(w) if i < table.labels else c.rjust(w)
            for i, (c, w) in enumerate(zip(row, widths))
        )
        for row in rows
    ]
    return "\n  ".join([table.title, *lines])


def number(value: float | None, unit: str = "", digits: int = 3) -> str:
    """A value as text, to so many significant digits, with `unit` after it."""
    if value is None or math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "unbounded"
    return (f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}") + unit


def _ratio(error: float, ours: float) -> str:
    if not (ours and error >= 0):
        return "n/a"
    ratio = error / ours
    return "under 0.01" if ratio < 0.01 else "over 1,000" if ratio > 1000 else f"{ratio:.2f}"

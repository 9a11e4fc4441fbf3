"""A comparison as one HTML page that needs no other file."""

import base64
import io
import re
import warnings
from html import escape

from matplotlib.figure import Figure

from mf_observer_ros.evaluation.reports.plots import state_figure, timing_figure, torque_figure
from mf_observer_ros.evaluation.reports.tables import (
    Table,
    comparison_notes,
    comparison_tables,
    joint_tables,
    opening,
)
from mf_observer_ros.evaluation.scoring.comparison import Comparison

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1000px; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .8em; border-bottom: 1px solid #ddd; text-align: right; }
.name { text-align: left; } .best { font-weight: 600; background: #eef5fa; }
.verdict { font-size: 1.15em; padding: .7em 1em; border-left: 4px solid #0072b2; }
.verdict p { margin: .3em 0; } code { background: #f2f2f2; padding: 0 .2em; }
img { max-width: 100%; } .scroll { overflow-x: auto; }
"""


def report_html(comparison: Comparison, title: str) -> str:
    """The verdict, the tables, and plots of the estimates, errors, gaps and margin."""
    summary = comparison.summary
    overall, by_state, timing = comparison_tables(summary)
    notes = "".join(f"<li>{_prose(note)}</li>" for note in comparison_notes(summary))
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<div class="verdict">{"".join(map(_labelled, opening(summary)))}</div>',
        _table(overall),
        f"<ul>{notes}</ul>",
        *map(_table, joint_tables(summary)),
        *_torque_images(comparison),
        _table(timing),
        "<p>A long gap is over three times the median. The margin is 1 - (largest recent gap) / "
        "max_gap, and the estimate is certified while it is positive. No certificate covers a "
        "URDF's dynamics.</p>",
        _image(timing_figure(comparison), "Gaps and margin"),
    ]
    for index, (state, unit) in enumerate(summary["units"].items()):
        rows = [row[1:] for row in by_state.rows if row[0] == f"{state} ({unit})"]
        header = ["method", f"RMS ({unit})", f"peak ({unit})", *by_state.header[4:]]
        parts.append(_table(Table(state, header, rows)))
        parts.append(_image(state_figure(comparison, index), f"Estimates and errors of {state}"))
    parts.append(
        "<p>Lag is the delay that best explains the error, over this log's own motion. "
        "Settling is the time from a cold start until a method's RMS error over half a second is "
        "at most 1.5 times what it has when it has been running.</p>"
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _prose(text: str) -> str:
    """Escaped, with a command in backticks set as code."""
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", escape(text))


def _labelled(line: str) -> str:
    label, _, text = line.partition(": ")
    return f"<p><b>{label}:</b> {_prose(text)}</p>"


def _torque_images(comparison: Comparison) -> list[str]:
    has_torques = any(own["external_torque"] for own in comparison.summary["joints"].values())
    return [_image(torque_figure(comparison), "External torques")] if has_torques else []


def _table(table: Table) -> str:
    def cells(tag: str, row: list[str]) -> str:
        kinds = [' class="name"'] * table.labels + [""] * len(row)
        return "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for cell, kind in zip(row, kinds))

    best = ' class="best"'
    rows = "".join(
        f"<tr{best * row[0].endswith(' *')}>{cells('td', row)}</tr>" for row in table.rows
    )
    body = f"<table><tr>{cells('th', table.header)}</tr>{rows}</table>"
    return f'<h2>{escape(table.title)}</h2><div class="scroll">{body}</div>'


def _image(figure: Figure, text: str) -> str:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(data, format="png", dpi=100)
    encoded = base64.b64encode(data.getvalue()).decode()
    return f'<img alt="{escape(text)}" src="data:image/png;base64,{encoded}">'

"""A comparison as one HTML page that needs no other file."""

import base64
import io
import re
import warnings
from html import escape

from matplotlib.figure import Figure

from mf_observer_ros.evaluation.reports.plots import state_figure, timing_figure, torque_figure
from mf_observer_ros.evaluation.reports.tables import (
    TextTable,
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
_PICTURE = (
    "The error is the estimate less the reference. The band, if there is one, is the observer's "
    "own account of its error, so about 95% of the errors should lie in it."
)
_SCORES = (
    "Lag is the delay that best explains the error, over this log's own motion. "
    "Settling is the time from a cold start until a method's RMS error over half a second is "
    "at most 1.5 times what it has when it has been running."
)
_TIMING = (
    "A gap is the time between two samples, and a long one is over three times the median. The "
    "estimate is not valid while it settles after a start, nor while samples are missing or in "
    "doubt. The margin is 1 - (largest recent gap) / max_gap. Where the observer tunes itself, "
    "max_gap is measured on the motion, and a negative margin means that the velocity may be far "
    "off."
)


def report_html(comparison: Comparison, title: str) -> str:
    """The page: the verdict and the worst joint's picture, then the tables and other pictures."""
    summary = comparison.summary
    overall, by_state, timing = comparison_tables(summary)
    states = list(summary["units"])
    worst = [state.removesuffix("/velocity") for state in states].index(summary["worst_joint"])
    has_torques = any(joint["external_torque"] for joint in summary["joints"].values())
    notes = comparison_notes(summary)
    notes += [f"It took the {summary['columns']}."] if summary["columns"] else []
    pictures = [
        f"<h2>{escape(state)}</h2>\n"
        + _image(state_figure(comparison, index), f"Estimates and errors of {state}")
        for index, state in enumerate(states)
    ]
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<div class="verdict">{"".join(map(_labelled, opening(summary)))}</div>',
        pictures.pop(worst),
        f"<p>{_PICTURE}</p>",
        _table(overall),
        f"<ul>{''.join(f'<li>{_prose(note)}</li>' for note in notes)}</ul>",
        _table(by_state),
        f"<p>{_SCORES}</p>",
        *map(_table, joint_tables(summary)),
        *([_image(torque_figure(comparison), "External torques")] if has_torques else []),
        _table(timing),
        f"<p>{_TIMING}</p>",
        _image(timing_figure(comparison), "Gaps between samples, and the margin"),
        *pictures,
    ]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _prose(text: str) -> str:
    """Text as HTML, with a command in backticks set as code."""
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", escape(text))


def _labelled(line: str) -> str:
    label, _, text = line.partition(": ")
    return f"<p><b>{label}:</b> {_prose(text)}</p>"


def _table(table: TextTable) -> str:
    def cells(tag: str, row: list[str]) -> str:
        kinds = [' class="name"'] * table.labels + [""] * len(row)
        return "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for cell, kind in zip(row, kinds))

    best = ' class="best"'
    rows = "".join(
        f"<tr{best * row[table.labels - 1].endswith(' *')}>{cells('td', row)}</tr>"
        for row in table.rows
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

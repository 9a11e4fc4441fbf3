"""A comparison as one HTML page that needs no other file."""

import base64
import io
import warnings
from html import escape

import numpy as np
from matplotlib.figure import Figure

from mf_observer_ros.evaluation.reports.figures import COLOURS, legend_above, literal, panels
from mf_observer_ros.evaluation.reports.tables import (
    Table,
    choice_tables,
    comparison_notes,
    comparison_tables,
)
from mf_observer_ros.evaluation.scoring.comparison import Comparison
from mf_observer_ros.evaluation.scoring.methods import OBSERVER

_ZOOM = 1.0
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1000px; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .8em; border-bottom: 1px solid #ddd; text-align: right; }
.name { text-align: left; } .best { font-weight: 600; background: #eef5fa; }
.verdict { font-size: 1.15em; padding: .7em 1em; border-left: 4px solid #0072b2; }
img { max-width: 100%; } .scroll { overflow-x: auto; }
"""


def report_html(comparison: Comparison, title: str) -> str:
    """The verdict, the tables, and plots of the estimates, errors, gaps and margin."""
    summary = comparison.summary
    overall, by_state, timing = comparison_tables(summary)
    notes = "".join(f"<li>{escape(note)}</li>" for note in comparison_notes(summary))
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<p class="verdict">{escape(summary["verdict"])}</p><ul>{notes}</ul>',
        _table(overall),
        *map(_table, choice_tables(summary)),
        _table(timing),
        "<p>A long gap is over three times the median. The margin is 1 - (largest recent gap) / "
        "max_gap, and the estimate is certified while it is positive.</p>",
        _image(_timing_figure(comparison), "Gaps and margin"),
    ]
    for index, state in enumerate(summary["best_by_state"]):
        rows = [row[1:] for row in by_state.rows if row[0] == state]
        parts.append(_table(Table(state, by_state.header[1:], rows)))
        parts.append(
            _image(_state_figure(comparison, index, state), f"Estimates and errors of {state}")
        )
    parts.append(
        "<p>Errors are in the state's SI unit. Lag is the delay that best explains the error. "
        "Settling is the time from a cold start until a method stays within its RMS error of what "
        "it gives when it has been running.</p>"
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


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


def _state_figure(comparison: Comparison, index: int, state: str) -> Figure:
    """The observer and its best rival, over the whole log and around its own worst error."""
    figure, (whole, close, errors, close_errors) = panels(2, 2, height=2.0, share_x=False)
    times, reference = comparison.trial.recording.times, comparison.trial.reference[:, index]
    scores = {
        name: own["states"][state]["rms"] for name, own in comparison.summary["methods"].items()
    }
    rivals = sorted(
        (name for name in scores if name != OBSERVER and scores[name] >= 0), key=scores.__getitem__
    )
    misses = np.abs(np.nan_to_num(comparison.estimates[OBSERVER][:, index] - reference))
    scored = ~np.isnan(reference)
    near = scored & (np.abs(times - times[misses.argmax()]) <= _ZOOM / 2)
    for rows, top, bottom in ((scored, whole, errors), (near, close, close_errors)):
        top.plot(times[rows], reference[rows], color="0.8", linewidth=4, label="reference")
        for name, colour in [*zip(rivals[:1], COLOURS[1:]), (OBSERVER, COLOURS[0])]:
            values = comparison.estimates[name][rows, index]
            top.plot(times[rows], values, color=colour, linewidth=1, label=name)
            bottom.plot(times[rows], values - reference[rows], color=colour, linewidth=0.8)
        if comparison.deviations is not None:
            band = 2 * np.nan_to_num(comparison.deviations[rows, index], posinf=0.0)
            label = "the observer's own 2 standard deviations"
            bottom.fill_between(
                times[rows], -band, band, color=COLOURS[0], alpha=0.2, linewidth=0, label=label
            )
        bottom.set(
            xlabel="time (s)" if top is whole else "time (s), around the observer's peak error"
        )
    whole.set(ylabel="estimate")
    errors.set(ylabel="error")
    legend_above(close)
    if comparison.deviations is not None:
        legend_above(close_errors)
    return figure


def _timing_figure(comparison: Comparison) -> Figure:
    figure, (gaps, margin) = panels(2, height=1.8)
    for channel, name in enumerate(comparison.summary["joints"]):
        times = comparison.trial.recording.sample_times(channel)
        gaps.plot(times[1:], 1000 * np.diff(times), ".", markersize=2, color="0.3")
        margin.plot(
            comparison.margin_times, comparison.margins[:, channel], label=" " + literal(name)
        )
    margin.axhline(0, color="black", linewidth=0.8)
    gaps.set(ylabel="gap (ms)", ylim=(0, None))
    margin.set(ylabel="margin", xlabel="time (s)")
    legend_above(margin)
    return figure

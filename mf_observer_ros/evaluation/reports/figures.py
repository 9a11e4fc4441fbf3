"""What all plots share."""

from pathlib import Path
from typing import Any, Literal

from matplotlib.figure import Figure

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.files import whole_output

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#777777", "#000000")


def panels(
    rows: int,
    columns: int = 1,
    height: float = 2.2,
    share_x: bool | Literal["col"] = True,
    widths: tuple[int, ...] | None = None,
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row. `height` is a row's, in inches."""
    figure = Figure(figsize=(10, rows * height + 0.5), constrained_layout=True)
    grid = {"width_ratios": widths}
    axes = list(
        figure.subplots(rows, columns, sharex=share_x, squeeze=False, gridspec_kw=grid).flat
    )
    for axis in axes:
        axis.set_prop_cycle(color=COLOURS)
        axis.grid(alpha=0.25)
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(name: str) -> str:
    """A user's name as plain text, which Matplotlib would otherwise read as a formula."""
    return name.replace("$", r"\$")


def legend_above(axis: Any) -> None:
    """Put one row of labels over a panel, where it hides no data."""
    axis.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncol=6,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
    )


def save(figure: Figure, path: Path, inputs: tuple[Path, ...] = ()) -> None:
    """Write a picture whole, in the format that its suffix names."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ObserverError(f"cannot tell which format to write {path} in; use .png, .svg or .pdf")
    with whole_output(path, inputs) as scratch:
        figure.savefig(scratch, dpi=100)

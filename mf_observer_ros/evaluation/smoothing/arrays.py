"""The smoother's public face: arrays in, and arrays out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mf_observer_ros.errors import ObserverError, shorten, suggest
from mf_observer_ros.evaluation.smoothing.segments import JointRow
from mf_observer_ros.evaluation.smoothing.smoother import Smoother
from mf_observer_ros.logs.tables.runs import run_numbers
from mf_observer_ros.model.interface import Array
from mf_observer_ros.samples import Sample
from mf_observer_ros.settings.parsing import settings_from_dict
from mf_observer_ros.settings.schema import Settings


def smooth(
    stamps: ArrayLike, positions: Mapping[str, ArrayLike], settings: Settings | None = None
) -> dict[str, NDArray[Any]]:
    """Each joint's motion with no lag, from all samples of a recording. It is not causal.

    Glitches, wraps, repeats and episodes are treated as `Observer` treats them.

    Args:
        stamps: Integer nanoseconds, in any order. If they start again, so does the motion.
        positions: For each joint's name, a position at each stamp, or NaN for no sample.
        settings: Those of joints, for such things as `model.prismatic` or `observer.timeout`.

    Returns:
        Arrays with a value for each stamp: `valid`, and for each joint `JOINT/position`,
        `JOINT/velocity` and `JOINT/acceleration`, with the deviation of each under its name plus
        `_std`.

    Raises:
        ObserverError: If the arguments are not as above, or the settings are of equations.
    """
    times = np.asarray(stamps)
    if times.ndim != 1 or not np.issubdtype(times.dtype, np.integer):
        raise ObserverError(
            "the stamps are not a list of integer nanoseconds; "
            "use np.round(seconds * 1e9).astype(int)"
        )
    if not (isinstance(positions, Mapping) and positions):
        raise ObserverError("give the positions by joint, such as {'elbow': [0.1, 0.2]}")
    smoother = Smoother(settings or settings_from_dict({"model": {"joints": list(positions)}}))
    names, times = smoother.model.channels, times.astype(np.int64)
    values = _columns(positions, names, len(times))
    runs = run_numbers(times, np.arange(len(times)), np.isfinite(values))
    order = np.lexsort((times, runs))
    rows = list(smoother.rows(map(Sample, times[order].tolist(), values[order].tolist())))
    # Samples under one stamp share a row.
    places = np.empty(len(times), np.intp)
    places[order] = np.cumsum(np.diff(times[order], prepend=times[order[:1]]) != 0)
    shape = len(rows), len(names), len(JointRow._fields)
    found = np.reshape([row.joints for row in rows], shape)[places]
    return {"valid": np.array([row.valid for row in rows], bool)[places]} | {
        f"{name}/{quantity}": found[:, joint, place]
        for joint, name in enumerate(names)
        for place, quantity in enumerate(JointRow._fields[:-1])
    }


def _columns(positions: Mapping[str, ArrayLike], names: tuple[str, ...], count: int) -> Array:
    """The positions in the model's order, shape (stamps, joints), with NaN for what is absent."""
    values = np.full((count, len(names)), np.nan)
    for name, column in positions.items():
        if name not in names:
            advice = suggest(str(name), names)
            raise ObserverError(f"the settings have no joint {shorten(name)}; {advice}")
        try:
            values[:, names.index(name)] = np.asarray(column, float).reshape(count)
        except (TypeError, ValueError):
            raise ObserverError(
                f"the positions of {shorten(name)} are not {count} numbers, one for each stamp"
            ) from None
    return np.where(np.isfinite(values), values, np.nan)

"""The times at which a time-varying model is examined."""

from dataclasses import replace

import numpy as np

from mf_observer_ros.model.interface import Coefficients, Form
from mf_observer_ros.model.observability import Span

_FINE = 8001
_MOST_UNUSUAL, _PLACES = 12, 9
# Two times are alike if no coefficient differs by more than this share of its range.
_ALIKE = 0.1


def over_time(form: Form, span: Span, horizon: float) -> Form:
    """Sample evenly, and add the windows that hold a coefficient's peak or an unusual stretch."""
    fine = np.linspace(0.0, span.length, _FINE)
    at = form.coefficients(fine)
    parts = at.a, at.p, at.p_inverse, at.c, at.e
    sizes = np.nan_to_num([np.abs(part).reshape(_FINE, -1).max(axis=1) for part in parts])
    peaks = fine[sizes.argmax(axis=1), None] + np.linspace(0.0, horizon, 5)
    times = np.union1d(np.linspace(0.0, span.length, 64 if span.periodic else 256), peaks)
    unusual = fine[_unusual(at, horizon / fine[1]), None] + np.linspace(0.0, horizon, _PLACES)
    reach = "one period of the model" if span.periodic else "nothing is claimed for later times"
    note = (
        f"Suprema over time are sampled, and not proved: in {len(np.union1d(times, unusual))} "
        f"windows from 0 to {span.length:.4g} s ({reach}), spread evenly and around the "
        f"coefficients' peaks and pulses. One that lasts under {fine[1]:.2g} s can be missed."
    )
    return replace(
        form,
        times=times,
        unusual_times=unusual.ravel(),
        periodic=span.periodic,
        times_note=note,
        since=form.since if span.periodic else 0.0,
        until=form.until if span.periodic else span.length,
    )


def _unusual(at: Coefficients, window: float) -> list[int]:
    """Points that are each the least like the usual and like those before, on three time scales.

    A tall pulse stands out in the values, and a wide one in their means over `window` points.
    """
    values = np.nan_to_num(np.hstack([part.reshape(_FINE, -1) for part in at]))
    values = values[:, np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0)]
    values = values - np.median(values, axis=0)
    sums, points, scales = np.abs(values).cumsum(axis=0), np.arange(_FINE), [values]
    for half in (round(window / 16) + 1, round(window / 2) + 1):
        scales.append(
            sums[np.minimum(points + half, _FINE - 1)] - sums[np.maximum(points - half, 0)]
        )
    features = np.hstack(scales)
    features /= np.maximum(np.abs(features).max(axis=0), np.finfo(float).tiny)
    distances, found = np.abs(features).max(axis=1, initial=0.0), list[int]()
    while len(found) < _MOST_UNUSUAL and distances.max() > _ALIKE:
        found.append(int(distances.argmax()))
        distances = np.minimum(distances, np.abs(features - features[found[-1]]).max(axis=1))
    return found

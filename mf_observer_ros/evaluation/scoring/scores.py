"""How good an estimate is, and how healthy a log's timing is."""

import math
from collections.abc import Callable

import numpy as np

from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.evaluation.scoring.trial import Trial
from mf_observer_ros.model.interface import Array

_COLD_STARTS = (0.2, 0.4, 0.6)
_COLD_RUN, _CALM_SHARE, _SETTLED = 3.0, 1 / 6, 1.5


def state_scores(
    trial: Trial, estimates: Array, rerun: Callable[[Recording], Array] | None
) -> list[dict[str, float]]:
    """RMS and peak error, lag and settling time of each scored state.

    Args:
        rerun: Runs the same method anew on a part of the recording, if that can be done.
    """
    times, rms = trial.recording.times, trial.rms(estimates)
    settling = _settling_times(trial, estimates, rms, rerun) if rerun else rms * math.nan
    scores = []
    for index, (values, reference) in enumerate(zip(estimates.T, trial.reference.T)):
        rows = ~np.isnan(reference)
        errors = np.nan_to_num(values[rows]) - reference[rows]
        found = {
            "rms": rms[index],
            "peak": np.abs(errors).max(),
            "lag": _lag(times[rows], errors, reference[rows]),
            "settling_time": settling[index],
        }
        estimated = not np.isnan(values).all()
        scores.append(
            {key: float(value) if estimated else math.nan for key, value in found.items()}
        )
    return scores


def timing_health(recording: Recording, output: int) -> dict[str, float]:
    """A output's sample count, rate and gaps, in seconds. A long gap is over three medians."""
    gaps = np.diff(recording.sample_times(output))
    gaps = gaps if len(gaps) else np.full(1, np.nan)
    median = float(np.median(gaps))
    return {
        "samples": len(recording.sample_times(output)),
        "rate": float(1 / gaps.mean()),
        "least_gap": float(gaps.min()),
        "median_gap": median,
        "p99_gap": float(np.quantile(gaps, 0.99)),
        "largest_gap": float(gaps.max()),
        "long_gaps": int((gaps > 3 * median).sum()),
    }


def _lag(times: Array, errors: Array, reference: Array) -> float:
    """The delay that best explains the error: a late estimate errs by -lag times the slope.

    It is a mean over the log's own motion, so it holds for a filter that adapts.
    """
    spans, changes = times[2:] - times[:-2], reference[2:] - reference[:-2]
    power = np.sum(changes**2 / spans)
    # No delay makes an error as large as the signal itself.
    is_defined = power and errors @ errors < reference @ reference
    return float(-(errors[1:-1] @ changes) / power) if is_defined else math.nan


def _settling_times(
    trial: Trial, running: Array, rms: Array, rerun: Callable[[Recording], Array]
) -> Array:
    """How soon after a cold start a method errs about as little as when it has been running.

    Errors are compared, since a joint that tunes itself chooses other filters from another past.
    """
    times, longest = trial.recording.times, np.zeros(len(rms))
    length = max(_COLD_RUN, 5 * trial.settings.observer.horizon)
    measured = ~np.isnan(trial.recording.outputs).all(axis=1)
    scored = times[~np.isnan(trial.reference).all(axis=1)]
    starts = np.flatnonzero(measured & (times >= scored[0]) & (times <= scored[-1]))
    for share in _COLD_STARTS if len(starts) else ():
        first = starts[int(share * len(starts))]
        rows = slice(first, int(np.searchsorted(times, times[first] + length)))
        ages, cold = times[rows] - times[first], rerun(trial.recording.rows(rows))
        cold_errors, errors = cold - trial.reference[rows], running[rows] - trial.reference[rows]
        for state, known in enumerate(~np.isnan(errors).T):
            series = ages[known], cold_errors[known, state], errors[known, state]
            longest[state] = max(longest[state], _settled_after(*series, rms[state]))
    return longest


def _settled_after(ages: Array, cold: Array, running: Array, rms: float) -> float:
    """The start of the first stretch whose cold errors are near the running or usual ones."""
    ends = np.searchsorted(ages, ages + _CALM_SHARE * ages.max(initial=0.0), "right")
    for first, end in enumerate(ends):
        usual = max(rms**2, float(np.mean(running[first:end] ** 2)))
        if np.mean(cold[first:end] ** 2) <= _SETTLED**2 * usual:
            return float(ages[first])
        if end == len(ages):
            break
    return math.inf

"""How good an estimate is, and how healthy a log's timing is."""

import math
from collections.abc import Callable

import numpy as np

from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.evaluation.scoring.trial import Trial
from mf_observer_ros.model.interface import Array

_COLD_STARTS = (0.2, 0.4, 0.6)
_COLD_RUN, _CALM_SHARE = 3.0, 1 / 6
_EXPLAINED = 0.1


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


def timing_health(recording: Recording, channel: int) -> dict[str, float]:
    """A channel's sample count, rate and gaps, in seconds. A long gap is over three medians."""
    gaps = np.diff(recording.sample_times(channel))
    gaps = gaps if len(gaps) else np.full(1, np.nan)
    median = float(np.median(gaps))
    return {
        "samples": len(recording.sample_times(channel)),
        "rate": float(1 / gaps.mean()),
        "least_gap": float(gaps.min()),
        "median_gap": median,
        "p99_gap": float(np.quantile(gaps, 0.99)),
        "largest_gap": float(gaps.max()),
        "long_gaps": int((gaps > 3 * median).sum()),
    }


def _lag(times: Array, errors: Array, reference: Array) -> float:
    """The delay that best explains the error: a late estimate errs by -lag times the slope.

    It is NaN if a delay explains hardly any of it.
    """
    spans, changes = times[2:] - times[:-2], reference[2:] - reference[:-2]
    power = np.sum(changes**2 / spans)
    lag = float(-(errors[1:-1] @ changes) / power) if power else math.nan
    explains = lag * lag * power >= _EXPLAINED * (errors[1:-1] ** 2 @ spans)
    # No delay makes an error as large as the signal itself.
    return lag if explains and errors @ errors < reference @ reference else math.nan


def _settling_times(
    trial: Trial, running: Array, rms: Array, rerun: Callable[[Recording], Array]
) -> Array:
    """How soon after a cold start the estimate first stays within its RMS error of the running one.

    A joint that tunes itself strays again now and then, since it chooses from another past.
    """
    times, longest = trial.recording.times, np.zeros(len(rms))
    measured = np.flatnonzero(~np.isnan(trial.recording.outputs).all(axis=1))
    length = max(_COLD_RUN, 5 * trial.settings.observer.horizon)
    for share in _COLD_STARTS:
        first = measured[int(share * len(measured))]
        rows = slice(first, int(np.searchsorted(times, times[first] + length)))
        apart = ~(np.abs(rerun(trial.recording.rows(rows)) - running[rows]) <= rms)
        ages = times[rows] - times[first]
        for state, own in enumerate(apart.T):
            misses = np.concatenate([[0.0], ages[own], ages[-1:]])
            calm = misses[:-1][np.diff(misses) >= _CALM_SHARE * ages[-1]]
            longest[state] = max(longest[state], calm[0] if len(calm) else np.inf)
    return longest

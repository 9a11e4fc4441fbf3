"""What each self-tuning joint has chosen."""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ladder import ORDERS, SPANS
from mf_observer_ros.estimation.stepping.groups import GroupsState


class Choice(NamedTuple):
    """Means over a joint's filters, by their weights.

    Attributes:
        horizon: In seconds; the geometric mean.
        model_trust: The weight of the filters that use the model, from 0 to 1.
    """

    horizon: float
    order: float
    model_trust: float


def choices_of(state: GroupsState) -> dict[int, Choice]:
    """For each channel that has had two samples."""
    found: dict[int, Choice] = {}
    for group in state.groups:
        reading = group.joints.reading
        window, weights = reading.window, reading.weights
        if window.seen > 1:
            shares = (weights.within * weights.families).sum(axis=2)
            spans = -window.times[np.minimum(SPANS, window.seen) - 1]
            horizons = np.exp(np.log(spans).ravel() @ shares.reshape(SPANS.size, -1))
            rows = horizons, ORDERS @ shares.sum(axis=0), reading.departure.trust
            found |= dict(zip(group.channels, map(Choice._make, np.transpose(rows).tolist())))
    return found

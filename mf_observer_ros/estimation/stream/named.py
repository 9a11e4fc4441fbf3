"""Values by name, as the Python API takes them, to a sample's list."""

import math
from collections.abc import Mapping

from mf_observer_ros.errors import ObserverError, shorten, suggest
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import Drop, Drops


def in_order(
    values: "Mapping[str, float]",
    places: "dict[str, int]",
    unreadable: float,
    drops: "Drops | None",
) -> "Vector | None":
    """Named values as a list, with NaN for an absent one; None if no value is of use.

    A value that is not finite becomes `unreadable`, and is counted in `drops`. Without `drops`, a
    value that is no number passes in silence.
    """
    ordered, has_number = [math.nan] * len(places), False
    for name, value in values.items():
        if name not in places:
            advice = suggest(name, list(places))
            raise ObserverError(f"the model has no signal {shorten(name)}; {advice}")
        is_number = isinstance(value, float) or hasattr(value, "__float__")
        if is_number and math.isfinite(value):
            ordered[places[name]], has_number = float(value), True
        elif is_number and drops is not None:
            ordered[places[name]] = unreadable
            drops[Drop.NOT_FINITE] += 1
        elif drops is not None:
            raise ObserverError(f"the value of {shorten(name)} is {shorten(value)}, not a number")
    return ordered if has_number or math.inf in ordered else None

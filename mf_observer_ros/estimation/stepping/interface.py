"""What the estimator asks of either kind of filter."""

from collections import OrderedDict
from typing import NamedTuple, Protocol, TypeVar

from mf_observer_ros.estimation.intake.screening import Memory
from mf_observer_ros.estimation.rewinding import Stamped, Stepper
from mf_observer_ros.model.interface import Vector

_KEPT_ARRIVALS = 4096


class Screened(Stamped, Protocol):
    """A state that carries what screening has found."""

    @property
    def memory(self) -> Memory:
        """As of this state."""


State = TypeVar("State", bound=Screened)


class Arrival(NamedTuple):
    """A measurement, and the gap that it closed. It has no innovations if it restarted a filter."""

    stamp: int
    gap: int
    channels: list[int]
    innovations: Vector


class Arrivals:
    """The measurements that the monitor has not seen. One that is applied again counts once."""

    def __init__(self) -> None:
        self._new: OrderedDict[tuple[int, int], Arrival] = OrderedDict()

    def add(self, arrival: Arrival) -> None:
        """Record one."""
        self._new[arrival.stamp, arrival.channels[0]] = arrival
        if len(self._new) > _KEPT_ARRIVALS:
            self._new.popitem(last=False)

    def take(self) -> tuple[list[Arrival], bool]:
        """Those since the last call, in order, and whether there were too many to keep."""
        taken = [self._new[key] for key in sorted(self._new)]
        self._new.clear()
        return taken, len(taken) == _KEPT_ARRIVALS


class Filter(Stepper[State], Protocol[State]):
    """A core with its samples. Channels' values are continuous: no wrap is put back."""

    arrivals: Arrivals

    def start(self, memory: Memory) -> State:
        """The state before the first measurement."""

    def states(self, state: State, stamp: int) -> Vector:
        """The model's states at a stamp at which `state` holds."""

    def outputs(self, state: State, stamp: int) -> Vector:
        """The channels' outputs then."""

    def disturbances(self, state: State, stamp: int) -> Vector:
        """The model's disturbance estimates then."""

    def deviations(self, state: State, stamp: int) -> Vector:
        """The standard deviations of the outputs' errors then, and after them of their rates'."""

    def contradicted(self, state: State) -> list[int]:
        """The channels whose samples contradict the filter."""

    def is_ready(self, state: State, stamp: int) -> bool:
        """Whether it has had all that it needs, besides measurements for the settling time."""

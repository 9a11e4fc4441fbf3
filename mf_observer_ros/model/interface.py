"""What the design and the filter need to know of any plant.

A *signal* is one measured output or input. A *channel* is what is estimated as a whole: equations
are one, and an arm has one for each joint. The fixed filter takes a channel in companion form, with
the output of the same index:

    dz_i/dt = z_(i+1) + psi_i        y = z_1        psi = -a(t) y + P(t)^-1 f        x = P(t) z
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros.samples import Wiring

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Vector = list[float]
ByIndex = dict[int, float]
"""Values of some signals, channels or states, under their indices."""


class ReadOut(Protocol):
    """One channel of the fixed filter at one row.

    Attributes:
        z: The companion state, and then two zeros.
        rate: dŷ/dt, and `curvature` its derivative.
    """

    z: Vector
    rate: float
    curvature: float


class Row(Protocol):
    """The fixed filter at one point of the grid, with the inputs `u` there."""

    number: int
    u: Vector

    @property
    def channels(self) -> Sequence[ReadOut]:
        """In the model's order."""


class DirectOutput(NamedTuple):
    """An output that measures one state, as `gain` x + `offset`."""

    state: int
    gain: float
    offset: float = 0.0


class Dynamics(Protocol):
    """A plant's online terms on one grid of times."""

    def at_rest(self, row: int, y: float) -> Vector:
        """The companion state that a channel starts from when its output is `y`."""

    def injection(self, before: Row, y: Vector, u: Vector) -> tuple[list[Vector], float]:
        """For the next row, each channel's y and then psi; and a_(n-1), which is 0 for joints."""

    def states(self, row: Row, ahead: float) -> Vector:
        """x, `ahead` seconds after a row. That of equations ends with any estimated disturbance."""

    def disturbance(self, row: Row, lagged_y: Vector) -> Vector:
        """The disturbance estimates, given the outputs at the time that they describe."""


class Formulas(Protocol):
    """The online terms of equations that tune themselves. z is x and then the loads.

    Attributes:
        hidden: For each load, a change of z that holds a unit of it, and that no output shows;
            empty if there is none.
        shifted: The names of the states that a constant load could shift unnoticed.
        unused: For each state, whether the dynamics do without it.
    """

    hidden: tuple[Vector, ...]
    shifted: tuple[str, ...]
    unused: tuple[bool, ...]

    def rates(self, time: float, z: Vector, u: Vector) -> Vector | None:
        """dx/dt; None where it has no value."""

    def expansion(self, time: float, z: Vector, u: Vector, u_rates: Vector) -> Vector | None:
        """dx/dt, its change a second at a constant z, and then its Jacobian in z, row by row.

        It is None where dx/dt has no value.
        """

    def linear_expansion(self, time: float, z: Vector, u: Vector, u_rates: Vector) -> Vector:
        """The `expansion` of the linear terms alone, which stand in where that is None."""

    def outputs(self, time: float, z: Vector, u: Vector) -> Vector | None:
        """For each output in turn, its value and its slopes in x; None where one has no value."""

    def fitted(self, time: float, samples: Vector, u: Vector) -> Vector:
        """An x near the user's guess that gives the outputs' samples. NaN is no sample."""


class Coefficients(NamedTuple):
    """A channel's linear part at an array of times, whose shape leads each member's shape.

    Attributes:
        a: The companion form's column. The rest are P, its inverse, C, E and, as `linear`, A.
    """

    a: Array
    p: Array
    p_inverse: Array
    c: Array
    e: Array
    linear: Array


@dataclass(frozen=True)
class Nonlinearity:
    """Bounds on the terms outside the linear part, by equation. Infinite where none is known.

    Attributes:
        low: The least slope of f in y, shape (n,).
        high: The greatest slope of f in y, shape (n,).
        lipschitz: A bound on the norm of that slope.
        declared: Whether the user gave `lipschitz`, which then replaces `low` and `high`.
        state_slopes: Bounds on the slopes of the state-dependent terms in y and each state,
            shape (n, 1 + n).
        state_spread: The range of each of those terms, shape (n,).
        input_drifts: For each input, how fast each equation goes wrong while that input is not
            renewed, shape (n,). Infinite if its rate is not declared.
    """

    low: Array
    high: Array
    lipschitz: float
    declared: bool
    state_slopes: Array
    state_spread: Array
    input_drifts: tuple[Array, ...] = ()


@dataclass(frozen=True, eq=False)
class Form:
    """One channel, as the offline maths sees it.

    Attributes:
        states: The names of x, with the disturbance last if it is estimated.
        coefficients: Evaluates the linear part.
        times: The window ends that a kernel is fitted to.
        unusual_times: Those that suprema are taken over as well.
        periodic: Whether those times span a period, so that a window may reach before 0.
        times_note: Those times, in words.
        until: The time after which nothing is claimed, and `since` that before which.
        conditions: What a certificate for this channel assumes, in words.
        exact: False if the observer evaluates a model that `nonlinearity` does not describe.
    """

    states: tuple[str, ...]
    coefficients: Callable[[Array], Coefficients]
    nonlinearity: Nonlinearity
    times: Array = field(default_factory=lambda: np.zeros(1))
    unusual_times: Array = field(default_factory=lambda: np.zeros(0))
    periodic: bool = True
    times_note: str = "The linear part is time-invariant, so its suprema hold at all times."
    since: float = -math.inf
    until: float = math.inf
    conditions: tuple[str, ...] = ()
    exact: bool = True

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.states)


class Model:
    """A plant, as equations, a URDF or bare joints.

    Attributes:
        has_equations: Whether it is given by equations, and not by joints.
        has_dynamics: Whether those or a URDF say how its inputs move it.
        channels: The joints' names, or `y` for equations.
        labels: What messages call each output.
        measured_joints: The joints whose positions are the first outputs; none for equations.
        wiring: Where its outputs and inputs are found.
        aided: The channels that take a second signal, one for each of the wiring's velocities.
        held_inputs: Which inputs keep their value between samples instead of being interpolated.
        state_names: The names of an estimate's values.
        state_channels: The channel of each of those.
        disturbance_names: The names of the disturbance estimates.
        disturbed: The channel of each of those.
        forms: Each channel's companion form; none for equations that have none.
        angles: For each output, the angle that it measures; None if it never wraps.
        direct_outputs: For each output, the one state that it measures; None if it is not so.
        joints: The joints that estimates describe, each with the indices of its position and
            velocity among the states.
        objection: Why the paper's observer cannot run on it; empty if it can.
        notes: What the user should know of how the model was read.
        formulas: Those of equations that tune themselves.
        offset: What the output of equations adds to C x, if they have a companion form.
    """

    has_equations: bool
    has_dynamics = True
    channels: tuple[str, ...]
    labels: tuple[str, ...]
    measured_joints: tuple[str, ...] = ()
    wiring: Wiring
    aided: Sequence[int] = ()
    held_inputs: tuple[bool, ...]
    state_names: tuple[str, ...]
    state_channels: tuple[int, ...]
    disturbance_names: tuple[str, ...]
    disturbed: tuple[int, ...]
    forms: tuple[Form, ...]
    angles: tuple[DirectOutput | None, ...]
    direct_outputs: tuple[DirectOutput | None, ...]
    joints: dict[str, tuple[int, int]]
    objection = ""
    notes: tuple[str, ...] = ()
    formulas: Formulas | None = None
    offset = 0.0

    @property
    def order(self) -> int:
        """The highest order of any channel."""
        return max(form.order for form in self.forms)

    @property
    def has_deviations(self) -> bool:
        """Whether its states come with standard deviations. Those of fixed equations do not."""
        return not self.has_equations or self.formulas is not None

    @property
    def is_provable(self) -> bool:
        """Whether a certificate can cover it. None covers a URDF, or self-tuning equations."""
        return self.formulas is None and all(form.exact for form in self.forms)

    @property
    def history_width(self) -> int:
        """The entries of a point of the history: y, and at least the two of psi for (14a)."""
        return 1 + max(self.order, 2)

    @property
    def periods(self) -> Vector:
        """For each output, the jump that is a wrap; 0 if it never wraps."""
        return [math.tau * abs(angle.gain) if angle else 0.0 for angle in self.angles]

    def on_grid(self, start: float, step: float) -> Dynamics:
        """The fixed filter's terms, where row k is at the time `start + k * step`."""
        raise NotImplementedError

"""A plant's equations as the user wrote them, in symbols."""

from dataclasses import dataclass

import sympy

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError, shorten
from mf_observer_ros.model.expressions import TIME, check_name, exact, parse
from mf_observer_ros.model.interface import DirectOutput
from mf_observer_ros.settings.schema import ModelSettings

_RESERVED_COLUMNS = ("time", "valid", "disturbance")


@dataclass(frozen=True)
class Plant:
    """dx/dt = dynamics(t, x, u) + e(t) d, with outputs that are formulas of t, x and u.

    Attributes:
        outputs: By name. That of `model.output` is `y`.
        e: The column by which the disturbance d enters, and `declares_e` whether the user gave it.
        guess: A state to start from.
    """

    states: tuple[sympy.Symbol, ...]
    inputs: tuple[sympy.Symbol, ...]
    dynamics: sympy.Matrix
    outputs: dict[str, sympy.Expr]
    e: sympy.Matrix
    declares_e: bool
    guess: tuple[float, ...]

    def direct(self, output: sympy.Expr) -> DirectOutput | None:
        """The one state that an output measures, if it is a linear function of one."""
        for index, state in enumerate(self.states):
            gain, offset = output.diff(state), output.subs(state, 0)
            if gain.is_number and gain != 0 and offset.is_number:
                return DirectOutput(index, float(gain), float(offset))
        return None

    def is_angle(self, index: int) -> bool:
        """Whether a full turn of the state with that index changes no rate."""
        state = self.states[index]
        return bool(self.dynamics.subs(state, state + 2 * sympy.pi) == self.dynamics)


def read_plant(model: ModelSettings) -> Plant:
    """Parse the equations in the settings."""
    _check_sizes(model)
    _check_names(model)
    states = tuple(sympy.Symbol(name, real=True) for name in model.states)
    inputs = tuple(sympy.Symbol(name, real=True) for name in model.inputs)
    names = {**constants_of(model), **{symbol.name: symbol for symbol in states + inputs}}
    dynamics = [parse(text, names, f"model.dynamics[{i}]") for i, text in enumerate(model.dynamics)]
    outputs = {}
    for name, text in (model.outputs or {"y": model.output}).items():
        where = f"model.outputs.{name}" if model.outputs else "model.output"
        outputs[name] = parse(text, names, where)
        if not outputs[name].has(*states):
            raise ModelError(f"{where} holds no state, so the model is not observable by it")
    column = model.disturbance or ("0",) * (len(states) - 1) + ("1",)
    e = sympy.Matrix([parse(x, names, f"model.disturbance[{i}]") for i, x in enumerate(column)])
    if e.free_symbols - {TIME}:
        raise ModelError("model.disturbance may depend on t alone; count the rest as part of d")
    guess = model.initial_state or (0.0,) * len(states)
    return Plant(states, inputs, sympy.Matrix(dynamics), outputs, e, bool(model.disturbance), guess)


def constants_of(model: ModelSettings) -> dict[str, sympy.Expr]:
    """The named constants, for `parse`."""
    return {name: exact(value) for name, value in model.constants.items()}


def _check_sizes(model: ModelSettings) -> None:
    order = len(model.states)
    given = {"states": order, "dynamics": model.dynamics, "output": model.output or model.outputs}
    for key, value in given.items():
        if not value:
            raise ModelError(
                f"model.{key} is missing; equations need states, dynamics, and output or outputs"
            )
    if model.output and model.outputs:
        raise ModelError("model.outputs takes the place of model.output; keep one of them")
    if order > limits.MAX_ORDER or len(model.inputs) > limits.MAX_INPUTS:
        raise ModelError(
            f"the model has {order} states and {len(model.inputs)} inputs, over the limit of "
            f"{limits.MAX_ORDER} states or {limits.MAX_INPUTS} inputs"
        )
    if len(model.outputs) > limits.MAX_OUTPUTS:
        raise ModelError(
            f"the model has {len(model.outputs)} outputs, over the limit of {limits.MAX_OUTPUTS}"
        )
    for key in ("dynamics", "disturbance", "initial_state"):
        if len(entries := getattr(model, key)) not in (0, order):
            raise ModelError(
                f"model.{key} has {len(entries)} entries for the {order} states "
                f"{shorten(list(model.states))}; give one for each state"
            )


def _check_names(model: ModelSettings) -> None:
    """An output may be named after a state, since no formula and no log holds both."""
    seen, columns = set(), _RESERVED_COLUMNS + (() if model.outputs else ("y",))
    for key in ("states", "inputs", "constants"):
        for name in getattr(model, key):
            check_name(name, f"model.{key}")
            if name in seen:
                raise ModelError(f"model.{key}: the name '{name}' is used twice; rename one")
            if name in {"states": _RESERVED_COLUMNS, "inputs": columns}.get(key, ()):
                raise ModelError(f"model.{key}: '{name}' is a column of the logs; rename it")
            seen.add(name)
    for name in model.outputs:
        check_name(name, "model.outputs", is_in_formulas=False)
        if name in _RESERVED_COLUMNS:
            raise ModelError(f"model.outputs: '{name}' is a column of the logs; rename it")
        if name in model.inputs:
            raise ModelError(f"model.outputs: '{name}' is an input too; rename one")

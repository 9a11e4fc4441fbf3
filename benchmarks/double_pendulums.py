"""The two recorded double pendulums, written as equations, over the best tuned peer.

They are scored as in `benchmarks.recordings`. Friction builds up over 0.1 rad/s, as with a URDF.
"""

import csv
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pinocchio
import sympy

from benchmarks.recordings import CASES, Measured, table
from benchmarks.rigs import accelerations
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.model.expressions import compile_formulas, exact, parse

NAMES = ("double_a", "double_c")
_JOINTS, _INPUTS = ("shoulder", "elbow"), ("u1", "u2")
_FRICTION_VELOCITY = 0.1


def _urdf(data: Path, name: str) -> Path:
    return data / "models" / f"{CASES[name].model}.urdf"


def model_of(urdf: Path) -> dict:
    """What stands under `model`, for two links that hang along -z and turn about y."""
    robot = ElementTree.parse(urdf)

    def number(path: str, attribute: str) -> float:
        return float(robot.find(path).get(attribute).split()[-1])

    constants = {"g": 9.81, "l": -number("joint[@name='elbow']/origin", "xyz")}
    for i, joint in enumerate(_JOINTS, 1):
        link, dynamics = f"link[@name='{joint}_link']/inertial", f"joint[@name='{joint}']/dynamics"
        constants |= {
            f"m{i}": number(f"{link}/mass", "value"),
            f"r{i}": -number(f"{link}/origin", "xyz"),
            f"J{i}": number(f"{link}/inertia", "iyy"),
            f"b{i}": number(dynamics, "damping"),
            f"f{i}": number(dynamics, "friction"),
        }
    outer, coupling, weight = "J2 + m2*r2^2", "m2*l*r2", "m2*g*r2*sin(q1 + q2)"
    torques = [f"u{i} - b{i}*v{i} - f{i}*tanh(v{i}/{_FRICTION_VELOCITY})" for i in (1, 2)]
    first, second = accelerations(
        (
            f"J1 + m1*r1^2 + m2*l^2 + {outer} + 2*{coupling}*cos(q2)",
            f"{outer} + {coupling}*cos(q2)",
            outer,
        ),
        (
            f"{torques[0]} + {coupling}*sin(q2)*v2*(2*v1 + v2) - (m1*r1 + m2*l)*g*sin(q1)"
            f" - {weight}",
            f"{torques[1]} - {coupling}*sin(q2)*v1^2 - {weight}",
        ),
    )
    return {
        "states": ("q1", "v1", "q2", "v2"),
        "inputs": _INPUTS,
        "dynamics": ("v1", first, "v2", second),
        "outputs": dict(zip(_JOINTS, ("q1", "q2"))),
        "constants": constants,
    }


def mismatch(urdf: Path) -> float:
    """The largest difference from Pinocchio's accelerations at random states, in rad/s²."""
    model, robot = model_of(urdf), pinocchio.buildModelFromUrdf(str(urdf))
    symbols = {name: sympy.Symbol(name, real=True) for name in model["states"] + _INPUTS}
    names = symbols | {name: exact(value) for name, value in model["constants"].items()}
    formulas = [parse(text, names, "the dynamics") for text in model["dynamics"][1::2]]
    ours, worst = compile_formulas(list(symbols.values()), formulas), 0.0
    for point in np.random.default_rng(0).normal(0, 2, (100, 6)):
        q, v, u = point[0:4:2].copy(), point[1:4:2].copy(), point[4:]
        torque = u - robot.damping * v - robot.friction * np.tanh(v / _FRICTION_VELOCITY)
        theirs = pinocchio.aba(robot, robot.createData(), q, v, torque)
        worst = max(worst, float(np.abs(theirs - ours(*point)).max()))
    return worst


def measured(data: Path, name: str) -> Measured:
    """The observer's result on one of `NAMES`, with no settings but the equations."""
    observer = Observer(settings_from_dict({"model": model_of(_urdf(data, name))}))
    rows, level, next_look = [], Level.OK, 0
    with open(data / "cases" / f"{name}.csv", newline="") as file:
        records = list(csv.DictReader(file))
    for record in records:
        stamp = round(float(record["time"]) * 1e9)
        efforts, positions, reference = (
            [float(cell) for joint in _JOINTS if (cell := record[f"{joint}/{signal}"])]
            for signal in ("effort", "position", "reference_velocity")
        )
        if efforts:
            observer.add_input(stamp, dict(zip(_INPUTS, efforts)))
        if positions:
            observer.add_measurement(stamp, dict(zip(_JOINTS, positions)))
        if reference:
            _, valid, values = observer.estimate(stamp)
            deviations = list(observer.uncertainty(stamp).values())
            rows.append([np.subtract(values[1::2], reference), deviations[1::2], [valid] * 2])
            if stamp >= next_look:
                level, next_look = max(level, observer.health(stamp).level), stamp + 200_000_000
    errors, deviations, valid = np.array(rows).swapaxes(0, 1)
    rms, covered = np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) <= 2 * deviations)
    return Measured(
        rms / CASES[name].peer, np.sqrt(np.mean(deviations**2)) / rms, covered, valid.mean(), level
    )


def main(data: Path) -> None:
    rows = []
    for name in NAMES:
        assert mismatch(_urdf(data, name)) < 1e-8, f"the equations of {name} are not its URDF's"
        ratio, deviation, covered, valid, level = measured(data, name)
        figures = f"{ratio:.2f}", f"{deviation:.2f}", f"{covered:.0%}", f"{valid:.1%}"
        rows.append([f"`{name}`", *figures, level.name])
    table(["Recording", "Equations", "Deviation", "Covered", "Valid", "Worst level"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

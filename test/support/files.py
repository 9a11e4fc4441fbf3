"""Small settings files, URDFs and CSV files, and the command line."""

import importlib.util
import json

import numpy as np
import pytest
import yaml

from benchmarks.fault_logs import read_csv as read_csv
from benchmarks.recordings import CASES
from mf_observer_ros.cli.main import main
from support.paths import DATA

needs_pinocchio = pytest.mark.skipif(
    importlib.util.find_spec("pinocchio") is None, reason="Pinocchio is not installed"
)

FREE_PENDULUM = {
    "model": {
        "states": ["theta", "omega"],
        "dynamics": ["omega", "-64.219*sin(theta) - 0.0672*omega"],
        "output": "theta",
    },
    "measurement": {"topic": "joint_states", "joint": "pivot"},
    "observer": {
        "horizon": 0.1,
        "kernel": "minimal",
        "estimate_disturbance": False,
        "correct_history": False,
    },
}


def case_model(case):
    return {"urdf": str(DATA / "models" / f"{CASES[case].model}.urdf")}


def write_settings(folder, values, name="settings.yaml", node="/**"):
    path = folder / name
    path.write_text(yaml.safe_dump(json.loads(json.dumps({node: {"ros__parameters": values}}))))
    return path


def command(*arguments):
    assert main([str(argument) for argument in arguments]) == 0


def command_json(capsys, *arguments):
    capsys.readouterr()
    command(*arguments, "--json")
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def refusal(capsys, *arguments):
    """The one line of standard error with which a command fails."""
    capsys.readouterr()
    assert main([str(argument) for argument in arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    return line


def velocity_rms(estimates, case):
    """The score of ../shared/data/README.md."""
    log = read_csv(DATA / "cases" / f"{case}.csv")
    joints = [name.split("/")[0] for name in log if name.endswith("/position")]
    errors = [
        estimates[f"{joint}/velocity"] - log[f"{joint}/reference_velocity"] for joint in joints
    ]
    scored = ~np.isnan(log[f"{joints[0]}/reference_velocity"])
    return np.sqrt(np.mean(np.array(errors)[:, scored] ** 2))


def link(name, mass=0.0, at="0 0 0"):
    point = '<inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/>'
    inertial = f'<inertial><origin xyz="{at}"/><mass value="{mass}"/>{point}</inertial>'
    return f'<link name="{name}">{inertial if mass else ""}</link>'


def joint(name, parent, child, kind="revolute", at="0 0 0", axis="0 1 0", more=""):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{at}"/><axis xyz="{axis}"/>{more}</joint>'
    )


def robot(*parts):
    return f'<robot name="test">{link("base")}{"".join(parts)}</robot>'


# Point masses of 2 kg and 1 kg on rods of 0.5 m and 0.4 m, hanging at zero.
ROD = robot(joint("pivot", "base", "rod"), link("rod", 2.0, "0 0 -0.5"))
TWO_RODS = robot(
    joint("upper", "base", "rod"),
    link("rod", 2.0, "0 0 -0.5"),
    joint("lower", "rod", "tip", "continuous", "0 0 -0.5"),
    link("tip", 1.0, "0 0 -0.4"),
)


def two_rods(q, v):
    """The mass matrix and bias torque of TWO_RODS, from Lagrange's equations."""
    coupling, second = 1.0 * 0.5 * 0.4, 1.0 * 0.4**2
    cross = second + coupling * np.cos(q[1])
    inertia = np.array([[3.0 * 0.5**2 + 2 * cross - second, cross], [cross, second]])
    weight = 9.81 * 0.4 * np.sin(q[0] + q[1])
    spin = coupling * np.sin(q[1])
    upper = 9.81 * 3.0 * 0.5 * np.sin(q[0]) + weight - spin * (2 * v[0] + v[1]) * v[1]
    return inertia, np.array([upper, weight + spin * v[0] ** 2])

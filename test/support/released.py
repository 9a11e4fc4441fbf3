"""Seeded runs through the public API, whose results under commit ac1a443 are in test/released/.

`python -m support.released` prints them for the package that it imports.
"""

import json
import math
import random

from mf_observer_ros import Observer, settings_from_dict
from support.files import TWO_RODS
from support.paths import CONFIG
from support.plants import MS, PAPER, PENDULUM, THIRD_ORDER, equations

RUNS = {
    "equations_on_defaults": {"model": PENDULUM.model, "observer": {"self_tuning": False}},
    "paper": {"model": PENDULUM.model, "observer": PAPER | {"horizon": 0.5}},
    "first_order": {"model": equations("q", ["u - q"], "q", "u"), "design": {"noise_bound": 1}},
    "time_varying": {"model": THIRD_ORDER.model, "observer": {"horizon": 0.6, "step": 0.002}},
    "friction_and_held_input": {
        "model": equations("q v", ["v + w", "-9*sin(q) - 2*v - tanh(v) + u"], "q", "u w"),
        "inputs": {"w": {"interpolation": "hold"}},
        "observer": {"estimate_disturbance": True, "gate": 0.3},
    },
    "joints": {"model": {"joints": ["a", "b", "c"]}, "observer": {"horizon": 0.12, "gate": 0.3}},
    "joints_of_their_own": {
        "robot_description": TWO_RODS,
        "observer": {"kernel": "mixed"},
        "joints": {
            "upper": {"horizon": 0.2, "estimate_disturbance": False, "effort_scale": 2},
            "lower": {"correction_power": 2.5, "rotor_inertia": 0.1},
        },
    },
    "joint_without_model": {
        "robot_description": TWO_RODS,
        "observer": {"kernel_weight": 30},
        "joints": {"lower": {"use_model": False}},
    },
    "arm": {"model": {"urdf": str(CONFIG / "arm.urdf")}, "observer": {"horizon": 0.12}},
}


def run(values):
    """Bursts, silences, wraps, wild values and partial samples. One row for every 20th stamp."""
    observer, chance = Observer(settings_from_dict(values)), random.Random(1)
    joints = [name[:-9] for name in observer.state_names if name.endswith("/position")]
    inputs = values.get("model", {}).get("inputs", joints)
    stamp, rows = 0, []
    for count in range(1000):
        stamp += {400: 300 * MS, 700: 2000 * MS}.get(count, int(chance.uniform(0.2, 9) * MS))
        t, wild = stamp / 1e9, count in (150, 250, 251)
        angles = {
            name: math.remainder((2 - 3 * (i % 2)) * t * (i != 1) + 0.3 * math.sin(3 * t), math.tau)
            + chance.uniform(-1e-4, 1e-4)
            + (0.5 if wild and i == 0 else 0)
            for i, name in enumerate(joints or ["y"])
        }
        observer.add_input(
            stamp, {name: math.sin(5 * t + i) for i, name in enumerate(inputs) if count % (i + 3)}
        )
        if wild or count % 3 == 0:
            sent = {name: x for name, x in angles.items() if count < 500 or chance.random() < 0.8}
            observer.add_measurement(stamp, sent)
        estimate = observer.estimate(stamp)
        if count % 20 == 19:
            rows.append([estimate.valid, *estimate.values, *observer.disturbance(stamp).values()])
    return rows


if __name__ == "__main__":
    lines = [
        f'"{name}": {json.dumps([[float(f"{x:.11g}") for x in row] for row in run(values)])}'
        for name, values in RUNS.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")

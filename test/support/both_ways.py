"""`python -m support.both_ways` prints what the package that it imports makes of a rough run."""

import importlib.util
import json
import math
import random

import numpy as np

from mf_observer_ros import Observer, settings_from_dict
from mf_observer_ros.estimation.joints import ladder
from mf_observer_ros.evaluation.smoothing.chain import Chain, nearby_sums
from support.files import TWO_RODS
from support.plants import MS, equations


def run(values):
    """A wrap, glitches, a step in position and in time, late samples and a missing joint."""
    observer, chance, rows = Observer(settings_from_dict(values)), random.Random(0), []
    order = [count ^ 1 if 40 <= count < 44 else count for count in range(540)]
    for count in order:
        stamp, t = count * 10 * MS + 60 * MS * (count > 300), count / 100
        upper = chance.gauss(math.sin(2 * t), 1e-5) + (count in (100, 150, 151)) + (count > 200) / 2
        lower = math.nan if count % 97 == 0 else math.remainder(3 * t, math.tau)
        observer.add_input(stamp, {"upper": math.cos(t), "lower": 0.1})
        observer.add_measurement(stamp, {"upper": upper, "lower": lower})
        _, valid, found = observer.estimate(stamp + 3 * MS)
        more = observer.uncertainty(stamp) | observer.disturbance(stamp)
        rows.append([valid, *found, *more.values()])
    return rows


def run_equations():
    """A wrap, a glitch, a step, a late input, and a term that is sometimes undefined."""
    model = equations("q v", ["v", "-sin(q) - sqrt(v + 0.1) + u"], "q", "u")
    observer, chance, rows = Observer(settings_from_dict({"model": model})), random.Random(0), []
    for count in range(90):
        stamp, angle = count * 20 * MS, chance.gauss(2.9 + count / 100, 1e-4)
        observer.add_measurement(
            stamp, math.remainder(angle + (count == 40) + (count > 60), math.tau)
        )
        observer.add_input(stamp - 7 * MS, {"u": math.cos(count / 9)})
        _, valid, found = observer.estimate(stamp + 3 * MS)
        rows.append([valid, *found, *observer.uncertainty(stamp + 3 * MS).values()])
    return rows


def run_outputs():
    """Two outputs at two rates, a glitch and a silence, and a load that neither reveals."""
    model = {"states": ["x", "v", "q", "w"], "dynamics": ["v", "-sin(q)", "w", "-4*sin(q)"]}
    model["outputs"] = {"gyro": "w", "wheel": "x + tanh(q)"}
    observer, chance, rows = Observer(settings_from_dict({"model": model})), random.Random(0), []
    for count in range(150):
        stamp, q = count * 20 * MS, 0.01 * math.sin(count / 25)
        values = {"gyro": chance.gauss(0.02 * math.cos(count / 25), 1e-4) + (count == 40)}
        if count % 2 and not 100 < count < 118:
            values["wheel"] = chance.gauss(1.25 * q, 1e-5)
        observer.add_measurement(stamp, values)
        _, valid, found = observer.estimate(stamp + 3 * MS)
        rows.append([valid, *found, *observer.uncertainty(stamp + 3 * MS).values()])
    return rows


def run_certified():
    """The paper's observer beside the bank, on a sensor that sends on delta."""
    values = {"model": equations("q v", ["v", "-sin(q)"], "q"), "measurement.send_on_delta": 0.002}
    values |= {
        "observer": {"certify": True, "horizon": 0.2, "step": 0.002},
        "design.noise_bound": 0,
    }
    observer, rows = Observer(settings_from_dict(values | {"design.initial_error": 1})), []
    for count in range(120):
        if count < 70 or count % 10 == 0:
            observer.add_measurement(count * 20 * MS, 0.3 * math.sin(min(count, 70) / 50))
        _, valid, found = observer.estimate(stamp := count * 20 * MS + 3 * MS)
        rows.append([valid, *found, *observer.health(stamp).error_bounds.values()])
    return rows


def run_smoother():
    """The smoother's compiled part, on uneven times."""
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 40))
    chain, ones = Chain(5, times, np.sin(times / 5)), np.ones(40)
    chain.forward(1e-4 * ones, 1e-6 * ones)
    means, variances, used, seen = chain.backward(1e-6 * ones, times, 3, 3)
    return np.transpose([ones, *means, *variances, used, nearby_sums(seen, ones / 2)]).tolist()


def results():
    models = [{"model": {"joints": ["upper", "lower"]}}]
    models += [{"robot_description": TWO_RODS}] * bool(importlib.util.find_spec("pinocchio"))
    runs = [*map(run, models), run_equations(), run_outputs(), run_certified(), run_smoother()]
    return {"is_compiled": not ladder.__file__.endswith(".py"), "runs": runs}


if __name__ == "__main__":
    print(json.dumps(results()))

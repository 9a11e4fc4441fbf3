"""`make soak`: hours of data time with random faults, watching memory and accuracy.

A pendulum driven by a known torque turns for ever, so its wrapped angle and its true velocity have
closed forms. The sensor runs at about 50 Hz, and the filter at its default step of 1 ms. A
self-tuning arm then gets the faults of real drivers, for twice as long.
"""

import math
import random
import sys
from collections import Counter
from pathlib import Path

from mf_observer_ros import Observer, settings_from_dict

SECOND = 10**9
EPOCH = 1_800_000_000 * SECOND
HORIZON = 0.3
SETTINGS = {
    "model": {
        "states": ["q", "v"],
        "inputs": ["u"],
        "dynamics": ["v", "u - 9.81*sin(q) - v/10"],
        "output": "q",
    },
    "observer": {"horizon": HORIZON, "gate": 0.05, "estimate_disturbance": True},
    "design": {
        "noise_bound": 1e-4,
        "disturbance_bound": 0.1,
        "initial_error": 5,
        "input_rates": {"u": 31},
    },
}
FAULTS = ("silence", "input silence", "future", "late", "repeat", "not finite", "wild", "loop")
ARM_FAULTS = ("republished", "zeros", "jump", "batches", "counts", "no efforts")
_WHEEL = (
    '<joint name="{0}" type="continuous"><parent link="base"/><child link="{0}"/></joint>'
    '<link name="{0}"><inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1"/>'
    "</inertial></link>"
)
ARM = {
    "robot_description": f'<robot><link name="base"/>{"".join(map(_WHEEL.format, "ab"))}</robot>'
}


def truth(t: float) -> tuple[float, float, float]:
    q, v = 2 * t + math.sin(t), 2 + math.cos(t)
    return math.remainder(q, math.tau), v, -math.sin(t) + 9.81 * math.sin(q) + v / 10


def resident_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def arm_truth(t: float) -> tuple[list[float], list[float]]:
    """The positions and velocities of two wheels of unit inertia."""
    return [1 + math.sin(t), -1 + math.sin(2 * t) / 2], [math.cos(t), math.cos(2 * t)]


def soak_arm(hours: int) -> None:
    """A self-tuning arm at 50 Hz. Each fault lasts three seconds, and is scored from two after."""
    observer, chance, faults = Observer(settings_from_dict(ARM)), random.Random(0), Counter()
    fault, began, offset = "", -1000, 0.0
    for hour in range(1, hours + 1):
        squares = count = invalid = 0
        for tick in range((hour - 1) * 180_000, hour * 180_000):
            if tick > began + 500 and chance.random() < 1e-3:
                fault, began = chance.choice(ARM_FAULTS), tick
                faults[fault] += 1
                offset = 0.7 - offset if fault == "jump" else offset
            active = fault if tick < began + 150 else ""
            read = tick // 4 * 4 if active == "republished" else tick
            late = (3 - tick % 4) * 19_900_000 * (active == "batches")
            stamp, (q, _) = EPOCH + tick * 20_000_000 + late, arm_truth(read / 50)
            q = [round(x + offset, 5) for x in q]
            q = [0.0, 0.0] if active == "zeros" and tick % 7 == 0 else q
            scale = {"counts": -500, "no efforts": math.nan}.get(active, 1)
            efforts = [-scale * math.sin(tick / 50), -2 * scale * math.sin(tick / 25)]
            observer.add_input(stamp, dict(zip("ab", efforts)))
            observer.add_measurement(stamp, dict(zip("ab", q)))
            estimate = observer.estimate(stamp)
            if tick % 50 == 0:
                observer.health(stamp)
            if tick > max(began + 250, 100):
                squares += math.dist(estimate.values[2:], arm_truth(tick / 50)[1]) ** 2 / 2
                count, invalid = count + 1, invalid + (not estimate.valid)
        print(
            f"arm, hour {hour:2}: {resident_megabytes():.1f} MB; RMS error "
            f"{math.sqrt(squares / count):.5f}, {invalid} invalid",
            flush=True,
        )
    print(f"faults: {dict(faults)}")


def main(hours: int) -> None:
    observer, chance, faults = Observer(settings_from_dict(SETTINGS)), random.Random(0), Counter()
    now = looped = quiet_until = input_from = looked = 0
    for hour in range(1, hours + 1):
        squares = count = worst = unrecovered = 0
        while now < hour * 3600 * SECOND:
            now += chance.randrange(SECOND // 100, 3 * SECOND // 100)
            fault = chance.choice(FAULTS) if now > quiet_until and chance.random() < 1e-3 else ""
            now += (fault == "silence") * chance.randrange(SECOND, 20 * SECOND)
            looped += (fault == "loop") * 60 * SECOND
            input_from = now + SECOND if fault == "input silence" else input_from
            stamp, (q, v, u) = EPOCH + now - looped, truth(now / SECOND)
            if fault:
                faults[fault] += 1
                quiet_until = max(now, input_from) + round(2 * HORIZON * SECOND)
            if now >= input_from:
                observer.add_input(stamp, {"u": u})
            wrong = {"not finite": math.nan, "wild": 1.0}.get(fault, 0.0)
            observer.add_measurement(stamp, q + wrong + chance.uniform(-1e-4, 1e-4))
            if fault in ("future", "late", "repeat"):
                shift = {"future": 10**6 * SECOND, "late": -SECOND, "repeat": 0}[fault]
                observer.add_measurement(stamp + shift, q)
            estimate = observer.estimate(stamp)
            if now - looked > SECOND:
                looked, health = now, observer.health(stamp)
            if now > max(quiet_until, SECOND):
                error = estimate.values[1] - v
                squares, count, worst = squares + error**2, count + 1, max(worst, abs(error))
                unrecovered += not estimate.valid
        print(
            f"hour {hour:2}: {resident_megabytes():.1f} MB; two horizons after any fault, RMS "
            f"error {math.sqrt(squares / count):.5f}, peak {worst:.4f}, {unrecovered} invalid",
            flush=True,
        )
    print(f"faults: {dict(faults)}\ndropped: {health.dropped}")


if __name__ == "__main__":
    length = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    main(length)
    soak_arm(2 * length)

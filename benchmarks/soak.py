"""`make soak`: 24 hours of data time with random faults, watching memory and accuracy.

A pendulum driven by a known torque turns for ever, so its wrapped angle and its true velocity have
closed forms. The sensor runs at about 50 Hz, and the filter at its default step of 1 ms.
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
    "design": {"noise_bound": 1e-4, "disturbance_bound": 0.1, "initial_error": 5},
}
FAULTS = ("silence", "input silence", "future", "late", "repeat", "not finite", "wild", "loop")


def truth(t: float) -> tuple[float, float, float]:
    q, v = 2 * t + math.sin(t), 2 + math.cos(t)
    return math.remainder(q, math.tau), v, -math.sin(t) + 9.81 * math.sin(q) + v / 10


def resident_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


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
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 24)

"""`mf-observer replay` against real time, and how it scales with the log's length."""

import contextlib
import io
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.seven_joints import CONFIG, write_settings
from mf_observer_ros.cli.main import main

SHORT, LONG = 10, 100


def run(*arguments: object) -> float:
    """Seconds for a command in this process, where its imports are already done."""
    began = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        if main(list(map(str, arguments))):
            sys.exit(f"failed: {arguments}")
    return time.perf_counter() - began


def peak_memory(*arguments: object) -> float:
    """The resident megabytes of a command in a process of its own."""
    code = (
        "from mf_observer_ros.cli.main import main; assert not main(); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    result = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, check=True
    )
    return int(result.stdout.split()[-1]) / 1024


def pendulum(folder: Path, duration: float, input_gap: float) -> Path:
    text = (CONFIG / "paper_pendulum.yaml").read_text()
    path = folder / "pendulum.yaml"
    path.write_text(
        text.replace("duration: 10.0", f"duration: {duration}\n      input_gap: {input_gap}")
    )
    return path


def measure(folder: Path) -> None:
    out = folder / "out.csv"
    for name, settings, target in (
        ("pendulum, a row every 20 ms", lambda n: pendulum(folder, n, 0.02), " (target 80)"),
        ("pendulum, a row every step", lambda length: pendulum(folder, length, 0.001), ""),
        ("seven joints at 1 kHz", lambda length: write_settings(folder, length), " (target 6)"),
        ("seven joints at 100 Hz", lambda n: write_settings(folder, n, 0.01), " (target 50)"),
    ):
        logs = {length: folder / f"{length}.csv" for length in (SHORT, LONG)}
        for length, log in logs.items():
            run("simulate", config := settings(length), "--out", log)
        # Ten short runs against one long, so that both meet the same share of a noisy machine.
        rounds = [
            [
                statistics.mean(
                    run("replay", config, log, "--out", out) for _ in range(LONG // length)
                )
                for length, log in logs.items()
            ]
            for _ in range(3)
        ]
        short, long = map(statistics.median, zip(*rounds))
        print(f"replay, {name}: {LONG / long:.1f} times real time{target}")
        print(f"  ten times the log takes {long / short:.1f} times as long (target 11)")
    memory = []
    for length in (SHORT, LONG):
        run("simulate", config := pendulum(folder, length, 0.001), "--out", folder / "bag.mcap")
        memory.append(peak_memory("replay", config, folder / "bag.mcap", "--out", out))
    print(f"replay from a bag: {memory[0]:.0f} MB, and {memory[1]:.0f} MB for ten times the log")

"""`make accuracy`: the observer and the baselines on six real recordings, as Markdown tables.

With `--defaults`, it ranks candidate default settings over all six instead.
"""

import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.methods import run_observer
from mf_observer_ros.evaluation.trial import TrialOptions, load_trial
from mf_observer_ros.settings.parsing import settings_from_dict

CASES = {
    "pendulum_swingup": "pendulum",
    "pendulum_pushed": "pendulum",
    "pendulum_free": "free_pendulum",
    "double_a": "double_pendulum_a",
    "double_c": "double_pendulum_c",
    "kuka": "kuka_lwr4",
}


def command(*arguments: object) -> dict:
    program = Path(sys.executable).with_name("mf-observer")
    result = subprocess.run(
        [program, *map(str, arguments), "--json"], capture_output=True, check=True
    )
    return json.loads(result.stdout)


def scorer(data: Path, case: str):
    """A function from changes of the default settings to the scores with and without the URDF."""
    arm = settings_from_dict({"model": {"urdf": str(data / "models" / f"{CASES[case]}.urdf")}})
    estimator = Estimator(arm)
    free = settings_from_dict({"model": {"joints": estimator.model.channels}})
    trial = load_trial(
        estimator, estimator.model, data / "cases" / f"{case}.csv", TrialOptions(), print
    )

    def score(**changes: object) -> list[float]:
        both = [replace(own, observer=replace(own.observer, **changes)) for own in (arm, free)]
        return [trial.overall(trial.rms(run_observer(trial, own, trial.recording))) for own in both]

    return score


def table(header: list[str], rows: list[list[str]]) -> None:
    print(
        *(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)), "", sep="\n"
    )


def compare(data: Path, folder: Path) -> None:
    scores, details, ratios = [], [], []
    for case, urdf in CASES.items():
        config, tuned, log = (
            folder / "urdf.yaml",
            folder / "tuned.yaml",
            data / "cases" / f"{case}.csv",
        )
        config.write_text(
            json.dumps(
                {
                    "/**": {
                        "ros__parameters": {
                            "model": {"urdf": str(data / "models" / f"{urdf}.urdf")}
                        }
                    }
                }
            )
        )
        began = time.monotonic()
        margin = command("tune", config, log, "--out", tuned)["margin"]
        seconds = time.monotonic() - began
        ours, *others = (own["rms"] for own in command("evaluate", tuned, log)["methods"].values())
        ratios.append(ours / min(others))
        scores.append([f"`{case}`", *(f"{x:.3g}" for x in (*others, ours)), f"{ratios[-1]:.2f}"])
        certified = command("tune", config, log, "--out", tuned, "--certified")["rms"]
        figures = (*scorer(data, case)(), margin, certified)
        details.append([f"`{case}`", *(f"{x:.3g}" for x in figures), f"{seconds:.0f} s"])
    names = ["Filtered difference", "Kalman, no model", "EKF", "EKF with disturbance state"]
    table(["Case", *names, "Observer, tuned", "Over the best baseline"], scores)
    print(f"Geometric mean of the last column: {statistics.geometric_mean(ratios):.3f}\n")
    table(
        [
            "Case",
            "Defaults, URDF",
            "Defaults, no model",
            "Margin, tuned",
            "`tune --certified`",
            "Time to tune",
        ],
        details,
    )


def rank_defaults(data: Path) -> None:
    scorers, found = [scorer(data, case) for case in CASES], []
    grid = {
        "estimate_disturbance": (False, True),
        "horizon": (0.04, 0.08, 0.12, 0.18),
        "kernel_weight": (0, 3, 30),
        "correction_power": (1, 1.5, 2),
    }
    for values in itertools.product(*grid.values()):
        changes = dict(zip(grid, values))
        found.append(
            (statistics.geometric_mean(min(score(**changes)) for score in scorers), str(changes))
        )
    print(*(f"{mean:.5f} {changes}" for mean, changes in sorted(found)), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if "--defaults" in sys.argv:
            rank_defaults(Path(sys.argv[1]).resolve())
        else:
            compare(Path(sys.argv[1]).resolve(), Path(scratch))

"""The logs of faulty and healthy robots, each replayed on defaults and held against its terms."""

import contextlib
import csv
import io
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.recordings import table
from mf_observer_ros.cli.main import main


class Terms(NamedTuple):
    """What a replay must meet from `start` on: a share of valid rows, and errors in rad/s."""

    valid: float = 0.8
    rms: float = 0.003
    peak: float = 0.01
    start: float = 2.0
    most_valid: float = 1.0
    says: tuple[str, ...] = ()
    never_says: tuple[str, ...] = ()


TERMS = {
    "repeated_readings": Terms(0.9, 0.08, np.inf),
    "stray_zeros": Terms(0.8, 0.03, np.inf),
    "zeros_until_started": Terms(0.8, 0.01, np.inf),
    "hard_stop": Terms(0.9, 0.03, np.inf),
    "batches": Terms(0.9, 0.04, np.inf),
    "fast_shaft": Terms(0.9, 0.1, np.inf),
    "creeping_encoder": Terms(0.9, 0.005, np.inf),
    "slow_sensor": Terms(0.8, 0.01, np.inf),
    "light_wrist_at_rest": Terms(0.9, 0.003, np.inf),
    "stiff_friction": Terms(0.9, 0.01, np.inf),
    "raw_effort_units": Terms(0.9, 0.01, np.inf),
    "failed_reads": Terms(),
    "recurring_glitches": Terms(),
    "glitch_beside_wheel": Terms(),
    "rezeroed_at_rest": Terms(),
    "clock_steps_forward": Terms(),
    "rate_dips": Terms(0.95, 0.0015, 0.006, start=9),
    "polled": Terms(0.95, 0.004, 0.03),
    "hall_wheels_set_off": Terms(0.95, 0.3, 2, never_says=("jumped",)),
    "slow_gripper": Terms(0.9, never_says=("jumped", "cannot be motion")),
    "arms_in_turn": Terms(0.95, never_says=("stopped",)),
    "second_robot": Terms(0, start=1, most_valid=0.05, says=("publisher",)),
    "episodes": Terms(start=0),
    "nan_joint": Terms(0.95),
}
_BLAME = ("jumped", "sent again")
HEALTHY = {
    "tx40_1khz": Terms(0.995, np.inf, np.inf, 1, never_says=_BLAME),
    "fine_creep": Terms(0.995, np.inf, 0.002, 1, never_says=_BLAME),
    "hard_start": Terms(0.99, np.inf, 7.5, 1, never_says=_BLAME),
    "sent_on_change": Terms(0.8, np.inf, 0.05, 1, never_says=_BLAME),
    "stalled_poller": Terms(0.995, np.inf, 0.03, 1, never_says=("jumped",)),
}


class Outcome(NamedTuple):
    valid: float
    rms: float
    peak: float
    warnings: str
    keeps_stamps: bool

    def meets(self, terms: Terms) -> bool:
        return (
            terms.valid <= self.valid <= terms.most_valid
            and self.rms <= terms.rms
            and self.peak <= terms.peak
            and all(word in self.warnings for word in terms.says)
            and not any(word in self.warnings for word in terms.never_says)
            and self.keeps_stamps
        )


def read_csv(path: Path) -> dict[str, np.ndarray]:
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array([[float(cell or "nan") for cell in row] for row in rows]).T))


def replayed(data: Path, name: str) -> Outcome:
    """The outcome of `mf-observer replay` on a log, with the log's own settings if it has any."""
    log, said = data / ("faults" if name in TERMS else "healthy") / f"{name}.csv", io.StringIO()
    settings = [str(path) for path in [log.with_suffix(".yaml")] if path.exists()]
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            if main(["replay", *settings, str(log), "--out", f"{folder}/out.csv"]):
                raise RuntimeError(said.getvalue())
        given, found = read_csv(log), read_csv(Path(folder, "out.csv"))
    scored = given["time"] >= (TERMS | HEALTHY)[name].start
    valid, rms, peak = scored & (found["valid"] == 1), 0.0, 0.0
    for column, reference in given.items():
        if column.endswith("/reference_velocity") and not np.isnan(reference[valid]).all():
            errors = (found[column.replace("reference_", "")] - reference)[
                valid & ~np.isnan(reference)
            ]
            rms, peak = np.max([rms, np.sqrt(np.mean(errors**2))]), np.max([peak, *np.abs(errors)])
    keeps_stamps = np.allclose(found["time"], given["time"], rtol=0, atol=1e-9)
    return Outcome(valid.sum() / scored.sum(), rms, peak, said.getvalue(), keeps_stamps)


if __name__ == "__main__":
    outcomes = {name: replayed(Path(sys.argv[1]), name) for name in TERMS | HEALTHY}
    table(
        ["Log", "Valid", "RMS error (rad/s)", "Peak", "Meets its terms"],
        [
            [
                f"`{name}`",
                f"{outcome.valid:.1%}",
                f"{outcome.rms:.2g}",
                f"{outcome.peak:.2g}",
                str(outcome.meets((TERMS | HEALTHY)[name])),
            ]
            for name, outcome in outcomes.items()
        ],
    )

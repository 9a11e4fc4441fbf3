"""The untuned observer on real recordings, over peers that were tuned on each, as Markdown."""

import statistics
import sys
from pathlib import Path

from benchmarks.recordings import CASES, HEALTHY, ROBOTS, measured, table


def main(data: Path) -> None:
    for recordings in (CASES, ROBOTS):
        found = {name: [measured(data, name, x) for x in (False, True)] for name in recordings}
        ratios = {name: [run.ratio for run in both] for name, both in found.items()}
        rows = [
            [
                f"`{name}`",
                f"{recordings[name].peer:g}",
                *(f"{x:.2f}" for x in ratios[name]),
                f"{run.deviation:.2f}",
                f"{run.covered:.0%}",
            ]
            for name, (_, run) in found.items()
        ]
        for label, mean in (
            ("Mean", statistics.mean),
            ("Geometric mean", statistics.geometric_mean),
        ):
            rows.append(
                [label, "", *(f"{mean(column):.2f}" for column in zip(*ratios.values())), "", ""]
            )
        table(
            ["Recording", "Tuned peer (rad/s)", "Names only", "URDF", "Deviation", "Covered"], rows
        )
        runs = [run for both in found.values() for run in both]
        worst = max(run.level for run in runs).name
        print(f"Valid: at least {min(run.valid for run in runs):.1%}. Worst level: {worst}")
        print(f"URDF over names, at most: {max(b / a for a, b in ratios.values()):.3f}\n")
    for label, urdf in (("by name", False), ("with a URDF", True)):
        every = [measured(data, name, urdf).ratio for name in CASES | ROBOTS]
        mean = statistics.geometric_mean(every)
        print(f"All {len(every)} {label}: {mean:.2f}, from {min(every):.2f} to {max(every):.2f}")
    for name in HEALTHY:
        print(f"{name} by name: {measured(data, name, False).ratio:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

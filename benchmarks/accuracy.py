"""The untuned observer on real recordings, over peers that were tuned on each, as Markdown."""

import statistics
import sys
from pathlib import Path

from benchmarks.recordings import CASES, ROBOTS, measured, table


def main(data: Path) -> None:
    for recordings in (CASES, ROBOTS):
        found = {name: [measured(data, name, x) for x in (False, True)] for name in recordings}
        ratios = {name: [own.ratio for own in both] for name, both in found.items()}
        rows = [
            [
                f"`{name}`",
                f"{recordings[name].peer:g}",
                *(f"{x:.2f}" for x in ratios[name]),
                f"{own.deviation:.2f}",
                f"{own.covered:.0%}",
            ]
            for name, (_, own) in found.items()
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
        runs = [own for both in found.values() for own in both]
        worst = max(own.level for own in runs).name
        print(f"Valid: at least {min(own.valid for own in runs):.1%}. Worst level: {worst}")
        print(f"URDF over names, at most: {max(b / a for a, b in ratios.values()):.3f}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

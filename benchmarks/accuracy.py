"""The untuned observer on real recordings, over peers that were tuned on each, as Markdown."""

import statistics
import sys
from pathlib import Path

from benchmarks.recordings import CASES, ROBOTS, over_peer, table


def main(data: Path) -> None:
    for recordings in (CASES, ROBOTS):
        ratios = {name: [over_peer(data, name, x) for x in (False, True)] for name in recordings}
        rows = [
            [f"`{name}`", f"{recordings[name].peer:g}", *(f"{x:.2f}" for x in own)]
            for name, own in ratios.items()
        ]
        for label, mean in (
            ("Mean", statistics.mean),
            ("Geometric mean", statistics.geometric_mean),
        ):
            rows.append([label, "", *(f"{mean(column):.2f}" for column in zip(*ratios.values()))])
        table(["Recording", "Tuned peer (rad/s)", "Names only", "URDF"], rows)
        print(f"URDF over names, at most: {max(b / a for a, b in ratios.values()):.3f}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

"""The velocity's gain and lag against frequency, as the manual's picture."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.loops import response
from mf_observer_ros.evaluation.reports.figures import legend_above, panels, save

FREQUENCIES = np.geomspace(0.002, 0.3, 37)
AMPLITUDES = (3, 20, 250, 3000)


def main(path: Path) -> None:
    figure, (gains, lags) = panels(2, height=2.6)
    with ProcessPoolExecutor() as pool:
        for source, counts in [*(("names only", x) for x in AMPLITUDES), ("difference", 3000)]:
            runs = [(source, 1000, frequency, counts, False) for frequency in FREQUENCIES]
            found = np.array(list(pool.map(response, *zip(*runs))))
            style = {"color": "black", "linestyle": "--"} if source == "difference" else {}
            label = "difference" if style else f"sine of {counts} counts"
            gains.semilogx(FREQUENCIES, np.abs(found), label=label, **style)
            lags.semilogx(FREQUENCIES, -np.degrees(np.angle(found)), **style)
    gains.set(ylabel="gain", ylim=(0, None))
    lags.set(ylabel="lag (degrees)", xlabel="frequency, as a share of the sample rate")
    ticks = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3]
    lags.set_xticks(ticks, list(map(str, ticks)))
    legend_above(gains)
    save(figure, path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""`evaluate` and `tune` on the TIAGo's log, and the external torque that the fitted drives give."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from mf_observer_ros import load_settings
from mf_observer_ros.model.building import build_model


def run(*arguments: object) -> float:
    """Seconds for a command in a process of its own, imports included."""
    code = "from mf_observer_ros.cli.main import main; raise SystemExit(main())"
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, check=True
    )
    return time.perf_counter() - began


def held_out_torques(log: Path, urdf: Path, fitted: float, folder: Path) -> dict[str, list[float]]:
    """Each joint's RMS torques after the first `fitted` seconds of a log.

    They are its external torque with the URDF alone, that with the drives fitted to those seconds,
    and its gravity torque.
    """
    tuned, tables = folder / "tuned.yaml", []
    run("tune", log, "--urdf", urdf, "--duration", fitted, "--out", tuned)
    for arguments in ((log, "--urdf", urdf), (tuned, log)):
        run("replay", *arguments, "--out", folder / "out.csv")
        table = np.genfromtxt(folder / "out.csv", delimiter=",", names=True, deletechars="")
        tables.append(table[table["time"] > table["time"][0] + fitted])
    model = build_model(load_settings(tuned))
    poses = np.column_stack([tables[0][f"{name}/position"] for name in model.channels])
    gravity = np.array([model.mechanism.gravity(pose) for pose in poses])
    return {
        name: [
            float(np.sqrt(np.nanmean(torques**2)))
            for torques in (*(table[f"{name}/external_torque"] for table in tables), column)
        ]
        for name, column in zip(model.channels, gravity.T)
    }


def main(data: Path, folder: Path) -> None:
    log, urdf = data / "robots/tiago_100hz.csv", data / "models/tiago.urdf"
    for model in ((), ("--urdf", urdf)):
        for command in (("evaluate",), ("tune", "--out", folder / "tuned.yaml")):
            seconds = statistics.median(run(*command, log, *model) for _ in range(3))
            print(f"{command[0]}, {'URDF' if model else 'names only'}: {seconds:.0f} s (target 30)")
    kuka = data / "models/kuka_lwr4.urdf"
    for recording, model_file, fitted in (
        (log, urdf, 30),
        (data / "cases/kuka.csv", kuka, 16),
        (data / "robots/kuka_200hz.csv", kuka, 8),
    ):
        print(f"{recording.name} after {fitted} s, in N m: URDF alone, fitted, gravity")
        torques = held_out_torques(recording, model_file, fitted, folder)
        for name, values in list(torques.items())[1:4]:
            print(f"  {name}: {', '.join(f'{value:.3g}' for value in values)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch))

"""A seven-joint arm of our own, so that the speed benchmarks need no recording."""

from pathlib import Path

from mf_observer_ros.evaluation.simulating.simulation import Simulation
from mf_observer_ros.model.building import build_model
from mf_observer_ros.samples import Sample
from mf_observer_ros.settings.yaml_file import load_settings

CONFIG = Path(__file__).resolve().parents[1] / "config"
JOINTS = [f"joint_{index}" for index in range(1, 8)]
_PAIRS = ("xx", "xy", "xz", "yy", "yz", "zz")


def write_settings(folder: Path, duration: float, gap: float = 0.001, urdf: bool = True) -> Path:
    """Default settings for the arm, whose sensor gives positions and efforts every `gap`."""
    parts = ['<robot name="seven"><link name="link_0"/>']
    for index, name in enumerate(JOINTS):
        mass, axis = 4.0 - index / 2, "0 1 0" if index % 2 else "0 0 1"
        inertia = " ".join(f'i{a}{b}="{(a == b) * mass / 100}"' for a, b in _PAIRS)
        parts.append(
            f'<joint name="{name}" type="revolute"><origin xyz="0 0 0.2"/><axis xyz="{axis}"/>'
            f'<parent link="link_{index}"/><child link="link_{index + 1}"/>'
            '<dynamics damping="0.05" friction="0.02"/></joint>'
            f'<link name="link_{index + 1}"><inertial><origin xyz="0.01 0 0.1"/>'
            f'<mass value="{mass}"/><inertia {inertia}/></inertial></link>'
        )
    (folder / "seven.urdf").write_text("".join(parts) + "</robot>")
    simulation = f"{{duration: {duration}, gap: {gap}, input_gap: {gap}, noise_std: 1.0e-5}}"
    path = folder / "seven.yaml"
    model = "urdf: seven.urdf" if urdf else f"joints: {JOINTS}"
    path.write_text(f"/**: {{ros__parameters: {{model: {{{model}}}, simulation: {simulation}}}}}")
    return path


def simulated(config: Path) -> list[Sample]:
    """The samples of a settings file's simulation."""
    settings = load_settings(config)
    return [moment.sample for moment in Simulation(build_model(settings), settings).run()]

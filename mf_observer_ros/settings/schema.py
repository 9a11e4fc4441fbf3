"""Every setting, with its type, default and range. docs/reference.md explains each one."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from mf_observer_ros import limits

KernelAim = Literal["minimal", "margin", "noise", "disturbance", "disturbance_peak", "mixed"]

KERNEL_SETTINGS = (
    "horizon",
    "kernel",
    "kernel_weight",
    "kernel_margin_weight",
    "kernel_terms",
    "estimate_disturbance",
    "correct_history",
    "correction_power",
)
"""The settings of the fixed filter. A channel tunes itself unless one of them is set."""

BOUND_SETTINGS = ("noise_bound", "acceleration_bound", "disturbance_bound", "initial_error")
"""What the user declares in return for an error bound."""

_LONGEST = 3600.0


def _within(default: Any, low: float, high: float = 1e12) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class ModelSettings:
    """The plant: equations, a URDF, or only joint names."""

    states: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    dynamics: tuple[str, ...] = ()
    output: str = ""
    disturbance: tuple[str, ...] = ()
    constants: dict[str, float] = field(default_factory=dict)
    time_origin: float | None = _within(None, -1e10, 1e10)
    joint: str = ""
    position: str = ""
    velocity: str = ""
    urdf: str = ""
    urdf_topic: str = ""
    base_rpy: tuple[float, ...] = (0.0, 0.0, 0.0)
    joints: tuple[str, ...] = ()
    prismatic: tuple[str, ...] = ()
    outputs: dict[str, str] = field(default_factory=dict)
    initial_state: tuple[float, ...] = ()


@dataclass(frozen=True)
class SourceSettings:
    """Where in which messages a signal is found."""

    topic: str = ""
    joint: str = ""
    field: str = ""
    type: str = ""
    stamp: Literal["header", "receive"] | None = None
    offset: float | None = _within(None, -1e10, 1e10)


@dataclass(frozen=True)
class MeasurementSettings(SourceSettings):
    """Where an output is found, and when its sensor sends."""

    send_on_delta: float | None = _within(None, 0.0)


@dataclass(frozen=True)
class InputSettings(SourceSettings):
    """Where an input is found, and how it moves between its samples."""

    interpolation: Literal["linear", "hold"] = "linear"


@dataclass(frozen=True)
class ObserverSettings:
    """The settings of the filter, for all channels. Times are in seconds."""

    horizon: float = _within(0.12, 1e-6, _LONGEST)
    step: float = _within(0.001, 1e-6, 10.0)
    kernel: KernelAim = "mixed"
    kernel_weight: float = _within(3.0, 0.0)
    kernel_margin_weight: float = _within(0.0, 0.0)
    kernel_terms: int = _within(8, 1, limits.MAX_KERNEL_TERMS)
    estimate_disturbance: bool | None = None
    correct_history: bool = True
    correction_power: float = _within(1.5, 1.0, 4.0)
    unwrap: bool = True
    gate: float | None = _within(None, 1e-12)
    max_delay: float = _within(0.1, 0.0, _LONGEST)
    timeout: float | None = _within(None, 1e-6, _LONGEST)
    self_tuning: bool = True
    longest_horizon: float | None = _within(None, 1e-6, _LONGEST)
    certify: bool = False
    use_velocity: bool = True

    @property
    def fixes_kernel(self) -> bool:
        """Whether these settings ask for the fixed filter."""
        changed = (getattr(self, key) != getattr(ObserverSettings, key) for key in KERNEL_SETTINGS)
        return any(changed) or not self.self_tuning


@dataclass(frozen=True)
class JointSettings:
    """The settings of one joint. A filter setting left at None follows `observer`."""

    horizon: float | None = _within(None, 1e-6, _LONGEST)
    kernel: KernelAim | None = None
    kernel_weight: float | None = _within(None, 0.0)
    estimate_disturbance: bool | None = None
    correction_power: float | None = _within(None, 1.0, 4.0)
    gate: float | None = _within(None, 1e-12)
    use_model: bool = True
    effort_scale: float = _within(1.0, -1e12)
    effort_offset: float = _within(0.0, -1e12)
    rotor_inertia: float = _within(0.0, 0.0)
    damping: float | None = _within(None, 0.0)
    friction: float | None = _within(None, 0.0)
    friction_velocity: float = _within(0.1, 1e-9)
    topic: str = ""
    noise_bound: float | None = _within(None, 0.0)
    acceleration_bound: float | None = _within(None, 0.0)
    longest_horizon: float | None = _within(None, 1e-6, _LONGEST)
    send_on_delta: float | None = _within(None, 0.0)
    use_velocity: bool | None = None
    velocity_topic: str = ""
    velocity_field: str = ""


@dataclass(frozen=True)
class DesignSettings:
    """What the user declares of the plant and the sensor, for certificates and bounds."""

    noise_bound: float | None = _within(None, 0.0)
    disturbance_bound: float | None = _within(None, 0.0)
    initial_error: float | None = _within(None, 0.0)
    noise_std: float = _within(0.001, 0.0)
    gap: float | None = _within(None, 1e-6, _LONGEST)
    lipschitz: float | None = _within(None, 0.0)
    ranges: dict[str, tuple[float, ...]] = field(default_factory=dict)
    time_span: float | None = _within(None, 1e-6, 1e7)
    acceleration_bound: float | None = _within(None, 0.0)
    input_rates: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class PublishSettings:
    """What the node publishes besides one estimate for each measurement."""

    rate: float = _within(100.0, 0.0, 10_000.0)
    max_lag: float = _within(1.0, 0.05, _LONGEST)


@dataclass(frozen=True)
class SensorSettings:
    """The simulated sensor of one output. A setting left at None follows `simulation`."""

    gap: float | None = _within(None, 1e-6, _LONGEST)
    noise_std: float | None = _within(None, 0.0)


@dataclass(frozen=True)
class SimulationSettings:
    """The simulated plant and its sensor."""

    duration: float = _within(10.0, 1e-6, 1e7)
    initial_state: tuple[float, ...] = ()
    inputs: dict[str, str] = field(default_factory=dict)
    disturbance: str = "0"
    gap: float = _within(0.02, 1e-6, _LONGEST)
    jitter: float = _within(0.0, 0.0, 0.999)
    drop: float = _within(0.0, 0.0, 0.999)
    noise_std: float = _within(0.0, 0.0)
    input_gap: float | None = _within(None, 1e-6, _LONGEST)
    payload: float = _within(0.0, 0.0)
    payload_time: float = _within(0.0, 0.0)
    seed: int = _within(0, 0, 2**63)
    outputs: dict[str, SensorSettings] = field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    """All settings, as `load_settings` and `settings_from_dict` return them."""

    model: ModelSettings = ModelSettings()
    measurement: MeasurementSettings = MeasurementSettings()
    inputs: dict[str, InputSettings] = field(default_factory=dict)
    observer: ObserverSettings = ObserverSettings()
    joints: dict[str, JointSettings] = field(default_factory=dict)
    design: DesignSettings = DesignSettings()
    publish: PublishSettings = PublishSettings()
    simulation: SimulationSettings = SimulationSettings()
    robot_description: str = ""
    measurements: dict[str, MeasurementSettings] = field(default_factory=dict)

    def joint(self, name: str) -> JointSettings:
        """The settings of the joint of that name; the defaults if it has no section."""
        return self.joints.get(name, JointSettings())

    def send_on_delta(self, name: str) -> float:
        """The change at which a joint or an output is sent; 0 if it is sent whatever it does."""
        section = self.joints.get(name) or self.measurements.get(name) or self.measurement
        given = section.send_on_delta
        return (self.measurement.send_on_delta or 0.0) if given is None else given

    @property
    def declares_bounds(self) -> bool:
        """Whether anything is declared in return for an error bound."""
        parts = self.design, *self.joints.values()
        return any(getattr(x, key, None) is not None for x in parts for key in BOUND_SETTINGS)

    def tunes_itself(self, name: str) -> bool:
        """Whether a channel has no kernel setting. The bounds of equations need a fixed kernel.

        Under `observer.certify`, that kernel runs beside equations that tune themselves.
        """
        values = (getattr(self.joint(name), key, None) for key in KERNEL_SETTINGS)
        fixed = self.observer.fixes_kernel or any(value is not None for value in values)
        return self.observer.certify or not (fixed or (self.model.states and self.declares_bounds))

    def filter_for(self, name: str) -> ObserverSettings:
        """The filter settings of one joint: its own where it has them, else the common ones."""
        values = vars(self.joint(name))
        shared = {k: v for k, v in values.items() if v is not None and hasattr(self.observer, k)}
        return replace(self.observer, **shared)

"""Any plant that is given by its equations, as the self-tuning filter needs it."""

from dataclasses import fields, replace

from mf_observer_ros.errors import SettingsError, shorten, suggest
from mf_observer_ros.model.formulas import PlantFormulas
from mf_observer_ros.model.interface import Model
from mf_observer_ros.model.loads import choose_loads
from mf_observer_ros.model.observability import DEFAULT_SPAN
from mf_observer_ros.model.plant import Plant
from mf_observer_ros.model.sources import signal
from mf_observer_ros.samples import Wiring
from mf_observer_ros.settings.schema import InputSettings, Settings, SourceSettings


class PlantModel(Model):
    """One channel, with any outputs and inputs.

    Attributes:
        written: The user's equations.
    """

    has_equations = True

    def __init__(self, settings: Settings, plant: Plant, objection: str = "") -> None:
        if settings.design.acceleration_bound is not None:
            raise SettingsError(
                "design.acceleration_bound is for joints; equations take design.disturbance_bound"
            )
        self.written, self.objection, self.forms = plant, objection, ()
        self.channels, self.labels = ("y",), tuple(plant.outputs)
        self.state_names, self.state_channels = settings.model.states, (0,) * len(plant.states)
        self.wiring, self.held_inputs = _wire(settings, self.labels)
        self.joints = _declared_joint(settings)
        self.disturbance_names = ("disturbance",) * bool(settings.observer.estimate_disturbance)
        if settings.tunes_itself("y"):
            loads = choose_loads(plant, settings.design.time_span or DEFAULT_SPAN)
            self.formulas, self.disturbance_names = PlantFormulas(plant, loads), loads.names
        self.disturbed = (0,) * len(self.disturbance_names)
        self.direct_outputs = tuple(map(plant.direct, plant.outputs.values()))
        angles = [x if x and plant.is_angle(x.state) else None for x in self.direct_outputs]
        # A fixed filter would take any large jump of a length for a wrap.
        self.angles = tuple(
            x if x and (self.formulas or plant.dynamics.has(plant.states[x.state])) else None
            for x in angles
        )


def _wire(settings: Settings, outputs: tuple[str, ...]) -> tuple[Wiring, tuple[bool, ...]]:
    names = settings.model.inputs
    for key, given, known in (
        ("inputs", settings.inputs, names),
        ("measurements", settings.measurements, outputs),
    ):
        for name in given:
            if name not in known:
                raise SettingsError(f"{key} names {shorten(name)}; {suggest(name, known)}")
    measured = [_inheriting(settings.measurements.get(x), settings.measurement) for x in outputs]
    sources = [settings.inputs.get(name, InputSettings()) for name in names]
    wiring = Wiring(
        tuple(signal(name, x, [x], "position") for name, x in zip(outputs, measured)),
        tuple(signal(name, x, measured, "effort") for name, x in zip(names, sources)),
    )
    return wiring, tuple(source.interpolation == "hold" for source in sources)


def _inheriting(source: SourceSettings | None, common: SourceSettings) -> SourceSettings:
    """An output's settings, with those under `measurement` for what it leaves unset."""
    given = {x.name: getattr(source, x.name) for x in fields(SourceSettings)} if source else {}
    return replace(common, **{key: x for key, x in given.items() if x not in ("", None)})


def _declared_joint(settings: Settings) -> dict[str, tuple[int, int]]:
    model = settings.model
    if not (model.joint or model.position or model.velocity):
        return {}
    joint = model.joint or settings.measurement.joint
    if not joint:
        raise SettingsError("model.position and model.velocity need model.joint, the joint's name")
    for key, name in (("position", model.position), ("velocity", model.velocity)):
        if name not in model.states:
            hint = suggest(name, model.states)
            raise SettingsError(f"model.{key} must name a state, but is {shorten(name)}; {hint}")
    return {joint: (model.states.index(model.position), model.states.index(model.velocity))}

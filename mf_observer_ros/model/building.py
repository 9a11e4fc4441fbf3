"""Choosing the kind of model that the settings describe."""

from dataclasses import fields, replace

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError, OutsidePaperError, SettingsError
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.deadline import algebra_deadline
from mf_observer_ros.model.interface import Model
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.model.urdf import parse_urdf, read_urdf
from mf_observer_ros.settings.parsing import changed_values
from mf_observer_ros.settings.schema import (
    BOUND_SETTINGS,
    KERNEL_SETTINGS,
    InputSettings,
    MeasurementSettings,
    ModelSettings,
    Settings,
)

_OF_ARMS = ("urdf", "urdf_topic", "base_rpy", "joints", "prismatic")


def build_model(settings: Settings) -> Model:
    """Equations if any are given; else an arm if there is a URDF; else bare joints."""
    model = settings.model
    given = [
        f.name for f in fields(model) if getattr(model, f.name) != getattr(ModelSettings(), f.name)
    ]
    of_arms = [f"model.{key}" for key in given if key in _OF_ARMS] + ["joints"] * bool(
        settings.joints
    )
    of_equations = [f"model.{key}" for key in given if key not in _OF_ARMS]
    of_equations += [f"measurements.{name}" for name in settings.measurements]
    if of_arms and of_equations:
        raise SettingsError(
            f"{of_equations[0]} is for equations and {of_arms[0]} for arms; keep one kind of model"
        )
    if of_equations:
        with algebra_deadline(limits.MAX_ALGEBRA_SECONDS):
            return _of_equations(settings)
    if settings.observer.certify:
        raise SettingsError(
            "observer.certify is for equations; joints need none, since their error bound comes "
            "from their samples once design.noise_bound and design.acceleration_bound are declared"
        )
    if model.urdf:
        return ArmModel(settings, read_urdf(model.urdf))
    if settings.robot_description:
        return ArmModel(settings, parse_urdf(settings.robot_description, "robot_description"))
    if model.joints and not model.urdf_topic:
        return JointModel(settings, model.joints, set(model.prismatic))
    raise SettingsError(
        "no model is set; give model.urdf, or model.joints, "
        "or model.states with model.dynamics and model.output"
    )


def _of_equations(settings: Settings) -> Model:
    """Equations that tune themselves need no companion form, but have one where they can."""
    # SymPy takes a third of a second to import, and arms have no use for it.
    from mf_observer_ros.model.equations import EquationModel
    from mf_observer_ros.model.loads import check_structure
    from mf_observer_ros.model.plant import read_plant
    from mf_observer_ros.model.plant_model import PlantModel

    check_structure(plant := read_plant(settings.model))
    try:
        return EquationModel(settings, plant)
    except OutsidePaperError as error:
        if settings.tunes_itself("y") and not settings.observer.certify:
            return PlantModel(settings, plant, str(error))
        what = "certify, " * settings.observer.certify + "kernel settings and declared bounds"
        raise ModelError(
            f"{_asking_for_paper(settings)} asks for the paper's observer, which cannot run here: "
            f"{error}. Without {what}, these equations tune themselves"
        ) from None


def _asking_for_paper(settings: Settings) -> str:
    """A setting that needs the paper's observer."""
    changed = changed_values(settings.observer)
    named = [f"observer.{key}" for key in ("certify", *KERNEL_SETTINGS) if key in changed]
    named += [f"design.{x}" for x in BOUND_SETTINGS if getattr(settings.design, x) is not None]
    return named[0] if named else "a kernel setting, or observer.self_tuning: false,"


def description_topic(settings: Settings) -> str:
    """The topic that a node must get its URDF from; empty if the settings need none."""
    model = settings.model
    if (
        model.urdf
        or settings.robot_description
        or model.states
        or model.dynamics
        or model.outputs
        or model.output
    ):
        return ""
    return model.urdf_topic or ("" if model.joints else "robot_description")


def with_all_sections(settings: Settings, model: Model) -> Settings:
    """The same settings, with a section of defaults for each joint or signal that has none."""
    inputs = ("effort",) if model.measured_joints else settings.model.inputs
    return replace(
        settings,
        inputs={name: settings.inputs.get(name, InputSettings()) for name in inputs},
        measurements={
            x: settings.measurements.get(x, MeasurementSettings()) for x in settings.model.outputs
        },
        joints={name: settings.joint(name) for name in model.measured_joints},
    )

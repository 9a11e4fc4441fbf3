"""From the `measurement` and `inputs` settings to the signals that a model reads."""

from collections.abc import Sequence

from mf_observer_ros.samples import SECOND, Signal
from mf_observer_ros.settings.schema import SourceSettings

JOINT_STATE = "sensor_msgs/msg/JointState"


def signal(
    name: str, source: SourceSettings, measurements: Sequence[SourceSettings], joint_field: str
) -> Signal:
    """Fill in a source's defaults. One on a measurement's topic shares its clock settings.

    Args:
        joint_field: The array to read if the source names a joint and no field.
    """
    topic = source.topic or ("joint_states" if source.joint else "")
    shared = next((x for x in measurements if topic == (x.topic or "joint_states")), source)
    offset = shared.offset if source.offset is None else source.offset
    return Signal(
        name,
        topic,
        source.joint,
        source.field or (joint_field if source.joint else "data"),
        source.type or (JOINT_STATE if source.joint else ""),
        (source.stamp or shared.stamp) == "receive",
        round((offset or 0.0) * SECOND),
    )

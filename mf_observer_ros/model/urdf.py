"""Finding and checking a URDF, and reducing it to what dynamics needs.

Pinocchio builds the model from the reduced text. It is not given the user's own, since its parser
prints the cause of a refusal instead of raising it, and older ones ignore `quat_xyzw`.
"""

import math
import os
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError, shorten
from mf_observer_ros.files import decode_text, read_bytes
from mf_observer_ros.model.lenient_xml import top_elements
from mf_observer_ros.model.urdf_tree import Tree

_MOVING = ("revolute", "continuous", "prismatic")
_INERTIA = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
_MOST_NOTES = 5
# An exporter may leave a moment of zero just below it.
_ROUNDING = 1e-6
_ENDS = ("lower", "upper")
_EXPAND = "expand it first with `xacro FILE > robot.urdf`"


@dataclass(frozen=True)
class UrdfJoint:
    """A moving joint. If it has a `leader`, its position is `multiplier * leader + offset`."""

    name: str
    prismatic: bool
    damping: float
    friction: float
    velocity_limit: float
    is_limited: bool
    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True)
class Robot:
    """The moving joints, and a URDF of only the tree and its inertias.

    In that URDF no joint is continuous or a mimic, so each has one plain coordinate.
    `notes` tell of what was ignored, and `unsound` has the joints whose dynamics that spoils.
    """

    joints: dict[str, UrdfJoint]
    xml: str
    notes: tuple[str, ...] = ()
    unsound: frozenset[str] = frozenset()


def read_urdf(location: str) -> Robot:
    """Read a URDF from a path, a `file://` URL or a `package://` URL."""
    path = resolve(location)
    data = read_bytes(path, limits.MAX_URDF_BYTES)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    return parse_urdf(decode_text(data, declared[1].decode() if declared else ""), str(path))


def resolve(location: str) -> Path:
    """The file that a URL names. Packages are found as the ament index does, without ROS."""
    if not location.startswith("package://"):
        if "://" in location.removeprefix("file://"):
            raise ModelError(f"model.urdf is {shorten(location)}; give a path or a package:// URL")
        return Path(location.removeprefix("file://"))
    package, _, inside = location.removeprefix("package://").partition("/")
    prefixes = [
        *filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)),
        sys.prefix,
    ]
    for prefix in prefixes:
        if os.path.isdir(share := Path(prefix, "share", package)):
            return share / inside
    raise ModelError(
        f"model.urdf: the package {shorten(package)} is not on AMENT_PREFIX_PATH; "
        "source its workspace, or give a path"
    )


def parse_urdf(text: str, where: str) -> Robot:
    """Check a URDF's text. `where` names it in errors."""
    has_macros = False
    try:
        root, notes = _root(text)
        has_macros = any(element.tag.startswith("xacro:") for element in root.iter())
        notes += [f"its xacro tags are ignored; if they matter, {_EXPAND}"] * has_macros
        notes += _turn_quaternions(root)
        robot, faults = _reduced(root)
        moving = [_moving(joint) for joint in root.findall("joint") if joint.get("type") in _MOVING]
        notes += _omissions(root, moving)
        if not moving:
            raise ModelError("it has no revolute, continuous or prismatic joint")
    except ModelError as error:
        advice = f"; it holds xacro macros, so {_EXPAND}" * has_macros
        raise ModelError(f"{where}: {error}{advice}") from None
    joints = {joint.name: joint for joint in moving}
    for joint in moving:
        if joint.leader and not _has_leader(joint, joints):
            joints[joint.name] = replace(joint, leader="")
            notes.append(f"{shorten(joint.name)} mimics no other joint, so it moves by itself")
    unsound = {cause: [name for name in names if name in joints] for cause, names in faults}
    for cause, names in list(unsound.items())[:_MOST_NOTES]:
        effect = f"{listed} run on positions alone" if (listed := shorten(names)[1:-1]) else ""
        notes.append(f"{cause}, so {effect or 'it is ignored'}")
    if len(unsound) > _MOST_NOTES:
        notes.append(f"it has {len(unsound) - _MOST_NOTES} more such faults")
    xml, notes = ElementTree.tostring(robot, "unicode"), [f"{where}: {note}" for note in notes]
    return Robot(joints, xml, tuple(notes), frozenset().union(*unsound.values()))


def _root(text: str) -> tuple[Element, list[str]]:
    """And a note if what follows it is broken."""
    if len(text) > limits.MAX_URDF_BYTES:
        raise ModelError(f"it is over the limit of {limits.MAX_URDF_BYTES:,} bytes")
    elements, fault = top_elements(text)
    for element in elements:
        if element.tag == "robot":
            return element, [f"what follows </robot> is ignored: {fault}"] * bool(fault)
    if fault or not elements:
        raise ModelError(f"it is not valid XML: {fault or 'it has no element'}")
    raise ModelError(f"its root element is {shorten(elements[0].tag)}, not 'robot'")


def _reduced(root: Element) -> tuple[Element, list[tuple[str, list[str]]]]:
    """The tree and its inertias; and each fault that ROS bears, with the joints that it spoils."""
    robot, weightless = Element("robot", name="robot"), {}
    for source in root.findall("link"):
        link = SubElement(robot, "link", name=source.get("name", ""))
        try:
            link.append(_inertial(source))
        except ModelError as error:
            weightless[link.get("name", "")] = str(error)
    joints = root.findall("joint")
    robot.extend([_joint(source) for source in joints])
    tree = Tree(robot)
    faults = [(cause, tree.carriers(link)) for link, cause in weightless.items()]
    faults += [(f"link {shorten(link)} has two parents", around) for link, around in tree.loops]
    for name in (x.get("name", "") for x in joints if x.get("type") in _MOVING and not _axis(x)):
        faults.append((f"joint {shorten(name)} has a zero axis", [name]))
    return robot, faults


def _omissions(root: Element, moving: list[UrdfJoint]) -> list[str]:
    """A note on each kind of value that is likely a slip, and is used all the same."""
    places: dict[str, list[str]] = {}
    for link in root.findall("link[inertial]"):
        mass, inertia = link.find("inertial/mass[@value]"), link.find("inertial/inertia")
        lacking = ["<mass>"] * (mass is None)
        lacking += (
            ["<inertia>"] if inertia is None else [x for x in _INERTIA if x not in inertia.attrib]
        )
        if lacking:
            note = f"an <inertial> has no {', '.join(lacking)}, which is taken as 0, in link"
            places.setdefault(note, []).append(link.get("name", ""))
    for joint in moving:
        for key, value in (("damping", joint.damping), ("friction", joint.friction)):
            if value < 0:
                note = f"the {key} is negative, and so drives the motion on, in joint"
                places.setdefault(note, []).append(joint.name)
    return [f"{note} {shorten(names, 200)[1:-1]}" for note, names in places.items()]


def _has_leader(joint: UrdfJoint, joints: dict[str, UrdfJoint]) -> bool:
    """Whether a mimic follows a moving joint, and not round a ring back to itself."""
    leader = joint.leader
    for _ in joints:
        if leader in (joint.name, "") or leader not in joints:
            break
        leader = joints[leader].leader
    return joint.leader in joints and leader != joint.name


def _turn_quaternions(root: Element) -> list[str]:
    """Write each origin's quaternion as angles. Return a note if the version knows none."""
    paths = [(joint, "origin") for joint in root.findall("joint")]
    paths += [(link, "inertial/origin") for link in root.findall("link")]
    for owner, path in paths:
        if (origin := owner.find(path)) is None or "quat_xyzw" not in origin.attrib:
            continue
        if root.get("version", "1.0") == "1.0":
            return ["quat_xyzw is ignored, as ROS ignores it; write each such rotation as rpy"]
        if "rpy" in origin.attrib:
            raise ModelError(f"{owner.tag} {shorten(owner.get('name'))} has both rpy and quat_xyzw")
        x, y, z, w = _numbers(owner, path, "quat_xyzw", "0 0 0 1")
        # The half sum and half difference of yaw and roll stay exact at a pitch of a right angle.
        total, difference = math.atan2(z + x, w - y), math.atan2(z - x, w + y)
        pitch = 2 * math.atan2(math.hypot(w + y, z - x), math.hypot(w - y, z + x)) - math.pi / 2
        if any((x, y, z, w)):
            origin.set("rpy", f"{total - difference!r} {pitch!r} {total + difference!r}")
    return []


def _numbers(owner: Element, path: str, key: str, default: str) -> list[float]:
    """As many finite numbers as `default` has, from an attribute below a link or joint."""
    element = owner.find(path)
    text = default if element is None else element.get(key, default)
    try:
        values = [float(word) for word in text.split()]
    except ValueError:
        values = []
    if len(values) != len(default.split()) or not all(map(math.isfinite, values)):
        raise ModelError(
            f"{owner.tag} {shorten(owner.get('name'))} has {path} {key}={shorten(text)}, "
            f"where {len(default.split())} number(s) with decimal points belong"
        )
    return values


def _copy(owner: Element, path: str, target: Element, defaults: dict[str, str]) -> None:
    values = {k: " ".join(map(repr, _numbers(owner, path, k, v))) for k, v in defaults.items()}
    SubElement(target, path.rpartition("/")[2], values)


def _inertial(link: Element) -> Element:
    inertial = Element("inertial")
    _copy(link, "inertial/origin", inertial, {"xyz": "0 0 0", "rpy": "0 0 0"})
    _copy(link, "inertial/mass", inertial, {"value": "0"})
    _copy(link, "inertial/inertia", inertial, dict.fromkeys(_INERTIA, "0"))
    mass = float(inertial[1].attrib["value"])
    moments = [float(inertial[2].attrib[key]) for key in ("ixx", "iyy", "izz")]
    if mass < 0 or min(moments) < -_ROUNDING * max(moments):
        raise ModelError(
            f"link {shorten(link.get('name'))} has a negative {'mass' if mass < 0 else 'inertia'}"
        )
    return inertial


def _axis(joint: Element) -> list[float]:
    """A joint's axis, of unit length; empty if it is zero."""
    axis = _numbers(joint, "axis", "xyz", "1 0 0")
    return [x / length for x in axis] if (length := math.hypot(*axis)) else []


def _joint(source: Element) -> Element:
    name, kind = source.get("name", ""), source.get("type", "")
    if kind not in (*_MOVING, "fixed", "floating", "planar"):
        raise ModelError(f"joint {shorten(name)} has the unknown type {shorten(kind)}")
    # No JointState describes a floating or planar joint, so the arm's base is taken to stand still.
    plain = {"continuous": "revolute", "floating": "fixed", "planar": "fixed"}.get(kind, kind)
    joint = Element("joint", name=name, type=plain)
    for end in ("parent", "child"):
        element = source.find(end)
        SubElement(joint, end, link="" if element is None else element.get("link", ""))
    _copy(source, "origin", joint, {"xyz": "0 0 0", "rpy": "0 0 0"})
    if kind in _MOVING:
        SubElement(joint, "axis", xyz=" ".join(map(repr, _axis(source) or [1, 0, 0])))
        SubElement(joint, "limit", lower="-1", upper="1", effort="1", velocity="1")
    return joint


def _has_stops(limit: Element | None) -> bool:
    """Whether it keeps a joint within four turns. Some wheels are revolute, with huge limits."""
    try:
        lower, upper = (float(limit.get(end, 0)) if limit is not None else 0 for end in _ENDS)
    except ValueError:
        return False
    return -limits.MAX_TURNS * math.tau <= lower < upper <= limits.MAX_TURNS * math.tau


def _moving(source: Element) -> UrdfJoint:
    mimic = source.find("mimic")
    return UrdfJoint(
        source.get("name", ""),
        source.get("type") == "prismatic",
        damping=_numbers(source, "dynamics", "damping", "0")[0],
        friction=_numbers(source, "dynamics", "friction", "0")[0],
        velocity_limit=_numbers(source, "limit", "velocity", "0")[0],
        is_limited=source.get("type") == "revolute" and _has_stops(source.find("limit")),
        leader="" if mimic is None else mimic.get("joint", ""),
        multiplier=_numbers(source, "mimic", "multiplier", "1")[0],
        offset=_numbers(source, "mimic", "offset", "0")[0],
    )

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

_MOVING = ("revolute", "continuous", "prismatic")
_INERTIA = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
_MAX_LINKS = 20 * limits.MAX_JOINTS
_EXPAND = "expand it first with `xacro FILE > robot.urdf`"


@dataclass(frozen=True)
class Joint:
    """A moving joint. If it has a `leader`, its position is `multiplier * leader + offset`."""

    name: str
    prismatic: bool
    damping: float
    friction: float
    velocity_limit: float
    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True)
class Robot:
    """The moving joints, and a URDF of only the tree and its inertias.

    In that URDF no joint is continuous or a mimic, so each has one plain coordinate.
    `notes` tell of what was ignored.
    """

    joints: dict[str, Joint]
    xml: str
    notes: tuple[str, ...] = ()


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
        root = _root(text)
        has_macros = any(element.tag.startswith("xacro:") for element in root.iter())
        notes = [f"its xacro tags are ignored; if they matter, {_EXPAND}"] * has_macros
        notes += _turn_quaternions(root)
        robot = Element("robot", name="robot")
        robot.extend([*map(_link, root.findall("link")), *map(_joint, root.findall("joint"))])
        _check_tree(robot)
        moving = [_moving(joint) for joint in root.findall("joint") if joint.get("type") in _MOVING]
        if not moving:
            raise ModelError("it has no revolute, continuous or prismatic joint")
    except ModelError as error:
        advice = f"; it holds xacro macros, so {_EXPAND}" * has_macros
        raise ModelError(f"{where}: {error}{advice}") from None
    joints = {joint.name: joint for joint in moving}
    for joint in moving:
        if joint.leader and joint.leader not in joints:
            joints[joint.name] = replace(joint, leader="")
            notes.append(f"{shorten(joint.name)} mimics no moving joint, so it moves by itself")
    xml = ElementTree.tostring(robot, "unicode")
    return Robot(joints, xml, tuple(f"{where}: {note}" for note in notes))


def _root(text: str) -> Element:
    if len(text) > limits.MAX_URDF_BYTES:
        raise ModelError(f"it is over the limit of {limits.MAX_URDF_BYTES:,} bytes")
    if "<!ENTITY" in text:
        raise ModelError("XML entities are not allowed; expand them first")
    if not (elements := top_elements(text)):
        raise ModelError("it is not valid XML: it has no element")
    for element in elements:
        if element.tag == "robot":
            return element
    raise ModelError(f"its root element is {shorten(elements[0].tag)}, not 'robot'")


def _turn_quaternions(root: Element) -> list[str]:
    """Write each origin's quaternion as angles. Return a note if the version knows none."""
    paths = [(own, "origin") for own in root.findall("joint")]
    paths += [(own, "inertial/origin") for own in root.findall("link")]
    for owner, path in paths:
        if (origin := owner.find(path)) is None or "quat_xyzw" not in origin.attrib:
            continue
        if root.get("version", "1.0") == "1.0":
            return ['quat_xyzw is ignored, as ROS does, unless the robot has version="1.1"']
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


def _link(source: Element) -> Element:
    link = Element("link", name=source.get("name", ""))
    if _numbers(source, "inertial/mass", "value", "0")[0] < 0:
        raise ModelError(f"link {shorten(source.get('name'))} has a negative mass")
    inertial = SubElement(link, "inertial")
    _copy(source, "inertial/origin", inertial, {"xyz": "0 0 0", "rpy": "0 0 0"})
    _copy(source, "inertial/mass", inertial, {"value": "0"})
    _copy(source, "inertial/inertia", inertial, dict.fromkeys(_INERTIA, "0"))
    return link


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
        axis = _numbers(source, "axis", "xyz", "1 0 0")
        if not (length := math.hypot(*axis)):
            raise ModelError(f"joint {shorten(name)} has a zero axis")
        SubElement(joint, "axis", xyz=" ".join(repr(x / length) for x in axis))
        SubElement(joint, "limit", lower="-1", upper="1", effort="1", velocity="1")
    return joint


def _moving(source: Element) -> Joint:
    mimic = source.find("mimic")
    return Joint(
        source.get("name", ""),
        source.get("type") == "prismatic",
        damping=_numbers(source, "dynamics", "damping", "0")[0],
        friction=_numbers(source, "dynamics", "friction", "0")[0],
        velocity_limit=_numbers(source, "limit", "velocity", "0")[0],
        leader="" if mimic is None else mimic.get("joint", ""),
        multiplier=_numbers(source, "mimic", "multiplier", "1")[0],
        offset=_numbers(source, "mimic", "offset", "0")[0],
    )


def _check_tree(robot: Element) -> None:
    links = [link.get("name", "") for link in robot.findall("link")]
    joints = [joint.get("name", "") for joint in robot.findall("joint")]
    if max(len(links), len(joints)) > _MAX_LINKS:
        raise ModelError(f"it is over the limit of {_MAX_LINKS} links or joints")
    for kind, names in (("link", links), ("joint", joints)):
        for name in names:
            if not name or names.count(name) > 1:
                raise ModelError(f"a {kind} has an empty or repeated name: {shorten(name)}")
    parents: dict[str, str] = {}
    for name, joint in zip(joints, robot.findall("joint")):
        parent, child = joint[0].get("link", ""), joint[1].get("link", "")
        for link in (parent, child):
            if link not in links:
                raise ModelError(f"joint {shorten(name)} names the unknown link {shorten(link)}")
        if child in parents:
            raise ModelError(f"link {shorten(child)} is the child of two joints")
        parents[child] = parent
    reached = [link for link in links if link not in parents]
    roots = len(reached)
    for link in reached:
        reached.extend(child for child, parent in parents.items() if parent == link)
    if roots != 1 or len(reached) != len(links):
        raise ModelError(f"its links do not form one tree: it has {roots} roots, or a loop")

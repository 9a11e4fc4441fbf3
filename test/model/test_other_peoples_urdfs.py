"""Where Pinocchio's own parser reads a file, its dynamics are the expected value."""

import re

import numpy as np
import pytest

from mf_observer_ros import Observer, ObserverError, settings_from_dict
from mf_observer_ros.model.building import build_model
from support.files import ROD, TWO_RODS, joint, link, robot, two_rods

pin = pytest.importorskip("pinocchio")
Q = np.array([0.4, -0.7])
WHOLE = robot(
    joint("pivot", "base", "rod", more='<limit effort="1" velocity="1"/>'),
    '<link name="rod"><inertial><origin xyz="0.1 0.2 -0.5" rpy="0 0 0"/><mass value="2"/>'
    '<inertia ixx="0.1" ixy="0" ixz="0" iyy="0.2" iyz="0" izz="0.3"/></inertial></link>',
)


def build(text, **more):
    return build_model(settings_from_dict({"robot_description": text, **more}))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("</robot>", "<gazebo><sensor:camera ros:name='a'/></gazebo></robot>"),
        ("</robot>", '<xacro:include filename="$(find a)/b.xacro"/></robot>'),
        ("<robot ", '<robot xmlns="http://www.ros.org" '),
        ("</robot>", '<gazebo when="a && b < c">R&D &nbsp;</gazebo></robot>'),
        ("</robot>", "<!-- ---- <link name='old'/> ---- --></robot>"),
        ("</robot>", "<a><![CDATA[ <link name='old'/> ]]></a></robot><!-- end -->"),
        ("<robot ", '\n<?xml version="1.0"?>\n<!DOCTYPE robot>\n<robot '),
        ('name="pivot"', "name = 'pi&#118;ot'"),
        ("</joint>", '<mimic joint="gone"/></joint>'),
    ],
)
def test_what_urdfdom_accepts_is_read_alike(old, new):
    text = WHOLE.replace(old, new)
    theirs, ours = pin.buildModelFromXML(text), build(text)
    assert ours.channels == tuple(theirs.names)[1:] == ("pivot",)
    expected = pin.computeGeneralizedGravity(theirs, theirs.createData(), Q[:1])
    assert ours.mechanism.gravity(Q[:1]) == pytest.approx(expected)
    assert bool(ours.notes) == ("xacro" in new or "mimic" in new)


def full_link(name, mass="1", ixx="0.1"):
    return (
        f'<link name="{name}"><inertial><origin xyz="0 0 -0.3"/><mass value="{mass}"/>'
        f'<inertia ixx="{ixx}" ixy="0" ixz="0" iyy="0.1" iyz="0" izz="0.1"/></inertial></link>'
    )


def two_arms(*more, **links):
    """From the base, `a` and then `b` lead to the link B, and `c` leads to C."""
    ends = [("a", "base", "A"), ("b", "A", "B"), ("c", "base", "C")]
    joints = [joint(*end, "continuous", "0 0 -0.5") for end in ends]
    return robot(*joints, *(full_link(x, **links.get(x, {})) for x in "ABC"), *more)


def turning(name, parent, child, **more):
    return joint(name, parent, child, "continuous", **more)


FAULTS = {
    "negative mass": (two_arms(B={"mass": "-1"}), "'B' has a negative mass, so 'a', 'b' run", "c"),
    "empty mass": (two_arms(A={"mass": ""}), "'A' has inertial/mass value=''", "bc"),
    "decimal comma": (two_arms(C={"mass": "2,0"}), "value='2,0'.*, so 'c' run", "ab"),
    "unexpanded inertia": (two_arms(C={"ixx": "${x}"}), "inertia ixx=", "ab"),
    "negative inertia": (two_arms(C={"ixx": "-0.1"}), "negative inertia", "ab"),
    "on the base": (
        two_arms(joint("f", "base", "F", "fixed"), full_link("F", mass="nan")),
        "so it is ignored",
        "abc",
    ),
    "zero axis": (
        two_arms(turning("d", "C", "D", axis="0 0 0"), link("D")),
        "'d' has a zero axis",
        "abc",
    ),
    "two parents": (two_arms(turning("d", "A", "C")), "'C' has two parents", "b"),
    "loose ring": (
        two_arms(link("D"), link("E"), turning("d", "D", "E"), turning("e", "E", "D")),
        "'D' has two parents",
        "abc",
    ),
    "mimics itself": (
        two_arms().replace("</joint>", '<mimic joint="a"/></joint>', 1),
        "'a' mimics no other",
        "abc",
    ),
    "entity in a comment": (two_arms('<!-- <!ENTITY a "b"> -->'), "", "abc"),
    "stray closing tag": (two_arms() + "\n</robot>", "follows </robot>.*line 2", "abc"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_that_ros_bears_costs_only_its_joints_their_model(fault):
    text, words, modelled = FAULTS[fault]
    model = build(text, model={"joints": ["a", "b", "c"]})
    assert "".join(model.channels[index] for index in model.modelled) == modelled
    assert len(model.notes) == bool(words)
    assert re.search(words, "".join(model.notes))
    if "c" in modelled:
        weight = model.mechanism.gravity(np.array([0.0, 0.0, 0.4]))[2]
        assert weight == pytest.approx(9.81 * 0.3 * np.sin(0.4))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("filters", [{}, {"horizon": 0.1}], ids=["self-tuning", "fixed"])
def test_every_joint_of_such_a_robot_has_a_valid_velocity(fault, filters):
    settings = {"robot_description": FAULTS[fault][0], "observer": filters}
    observer = Observer(settings_from_dict(settings | {"model": {"joints": ["a", "b", "c"]}}))
    driven = FAULTS[fault][2]
    for stamp in range(0, 10**9, 10**7):
        observer.add_input(stamp, dict.fromkeys(driven, 0.0))
        observer.add_measurement(stamp, dict.fromkeys("abc", 0.05 * stamp / 1e9))
    assert observer.estimate(stamp).valid
    assert observer.estimate(stamp).values[3:] == pytest.approx([0.05] * 3, abs=0.005)


@pytest.mark.parametrize(
    "rpy", [(0.3, -1.1, 2.5), (0.4, np.pi / 2, 0), (-3, -np.pi / 2, 1), (0, 0, 0)]
)
def test_a_quaternion_turns_as_its_angles_do(rpy):
    def turned(attribute, version):
        text = WHOLE.replace('rpy="0 0 0"', attribute).replace('xyz="0 0 0"', attribute)
        return build(text.replace("<robot ", f'<robot version="{version}" '))

    xyzw = 3 * pin.Quaternion(pin.rpy.rpyToMatrix(*map(float, rpy))).coeffs()
    quaternion = 'quat_xyzw="{} {} {} {}"'.format(*xyzw)
    ours, expected = turned(quaternion, 1.1), turned('rpy="{} {} {}"'.format(*rpy), 1.0)
    assert ours.mechanism.gravity(Q[:1]) == pytest.approx(expected.mechanism.gravity(Q[:1]))
    assert ours.mechanism.inertia(Q[:1]) == pytest.approx(expected.mechanism.inertia(Q[:1]))
    (note,) = turned(quaternion, 1.0).notes
    assert "quat_xyzw is ignored" in note
    assert "as rpy" in note
    assert "1.1" not in note
    with pytest.raises(ObserverError, match="both rpy and quat_xyzw"):
        turned(f'{quaternion} rpy="0 0 0"' if any(rpy) else f'rpy="1 0 0" {quaternion}', 1.1)


@pytest.mark.parametrize("names", [["upper", "lower"], ["lower", "upper"]])
def test_a_listed_mimic_follows_its_leader_in_either_order(names):
    tip = link("tip", 1.0, "0 0 -0.4")
    text = TWO_RODS.replace(
        f"</joint>{tip}", f'<mimic joint="upper" multiplier="-2"/></joint>{tip}'
    )
    model, upper, spread = build(text, model={"joints": names}), names.index("upper"), [1.0, -2.0]
    inertia, bias = two_rods(0.4 * np.array(spread), [0.0, 0.0])
    q = np.array([0.4 if name == "upper" else 9.0 for name in names])
    assert (model.modelled, model.notes) == ([upper], ())
    assert model.mechanism.inertia(q)[upper, upper] == pytest.approx(spread @ inertia @ spread)
    assert model.mechanism.gravity(q)[upper] == pytest.approx(spread @ bias)


def test_the_rotor_inertia_does_not_rely_on_the_armature_of_pinocchio_2(monkeypatch):
    monkeypatch.setattr(pin, "__version__", "2.7.0")
    mechanism = build(ROD, joints={"pivot": {"rotor_inertia": 0.25}}).mechanism
    assert not mechanism._model.armature.any()
    assert mechanism.mobility(Q[:1])[0, 0] == pytest.approx(1 / 0.75)


@pytest.mark.parametrize("opening", ["<!--", "<a ", "<a>", '<a b="'])
def test_endless_openings_are_refused(opening):
    with pytest.raises(ObserverError, match="not valid XML"):
        build(opening * 10**5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('<mass value="2"/>', "", "no <mass>, which is taken as 0, in link 'rod'"),
        ('ixy="0" ', "", "no ixy, which is taken as 0, in link 'rod'"),
        ("<inertia ", "<inertias ", "no <inertia>"),
        ("</joint>", '<dynamics damping="-0.1"/></joint>', "damping is negative.*joint 'pivot'"),
        ("</joint>", '<dynamics friction="-1"/></joint>', "friction is negative"),
    ],
)
def test_a_likely_slip_is_told(old, new, words):
    (note,) = build(WHOLE.replace(old, new)).notes
    assert re.search(words, note)

"""Where Pinocchio's own parser reads a file, its dynamics are the expected value."""

import numpy as np
import pytest

from mf_observer_ros import ObserverError, settings_from_dict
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
    assert "quat_xyzw is ignored" in turned(quaternion, 1.0).notes[0]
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

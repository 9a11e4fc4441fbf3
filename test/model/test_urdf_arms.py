import sys
from types import SimpleNamespace

import numpy as np
import pytest

from mf_observer_ros import ObserverError, settings_from_dict
from mf_observer_ros.model.building import build_model
from support.files import ROD, TWO_RODS, joint, link, needs_pinocchio, robot, two_rods

pytestmark = needs_pinocchio
Q, V = np.array([0.4, -7.1]), np.array([1.5, -2.0])


def build(text, model=None, joints=None):
    values = {"robot_description": text, "model": model or {}, "joints": joints or {}}
    return build_model(settings_from_dict(values))


def acceleration(model, q, v, efforts):
    before = SimpleNamespace(channels=[SimpleNamespace(rate=x, curvature=0.0) for x in v])
    signals, _ = model.on_grid(0, 0.001).injection(before, list(map(float, q)), efforts)
    return np.array(signals)[:, 2]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_coupled_dynamics_are_lagranges_in_any_order_of_joints(order):
    inertia, bias = two_rods(Q, V)
    names = np.array(["upper", "lower"])[order].tolist()
    model = build(TWO_RODS, {"joints": names}, {"lower": {"rotor_inertia": 0.05}})
    inertia[1, 1] += 0.05
    torque = np.array([1.0, -0.5])
    found = acceleration(model, Q[order], V[order], torque[order].tolist())
    np.testing.assert_allclose(found, np.linalg.solve(inertia, torque - bias)[order])
    np.testing.assert_allclose(model.mechanism.inertia(Q[order]), inertia[np.ix_(order, order)])


@pytest.mark.parametrize("names", [["upper", "lower"], ["lower", "upper"]])
def test_jacobians_match_finite_differences(names):
    mechanism = build(TWO_RODS, {"joints": names}, {"lower": {"rotor_inertia": 0.05}}).mechanism
    point = np.array([Q, V, [1.0, -0.5]])
    found = [x.copy() for x in mechanism.linearised(*point)]
    np.testing.assert_allclose(found[0], mechanism.acceleration(*point))
    for step, slope in zip(1e-6 * np.eye(6).reshape(6, 3, 2), np.hstack(found[1:]).T):
        up, down = (mechanism.acceleration(*(point + s * step)).copy() for s in (1, -1))
        np.testing.assert_allclose(slope, (up - down) / 2e-6, atol=1e-6)


def test_damping_friction_and_effort_scale():
    text = ROD.replace("</joint>", '<dynamics damping="0.3" friction="0.2"/></joint>')
    model = build(text, joints={"pivot": {"effort_scale": 4}})
    expected = (4 * 0.5 - 9.81 * np.sin(0.4) + 0.3 * 3 + 0.2) / 0.5
    assert acceleration(model, [0.4], [-3.0], [0.5]) == pytest.approx([expected])


def test_a_prismatic_joint_on_a_tilted_base_slides_down_and_never_wraps():
    text = robot(joint("slide", "base", "cart", "prismatic", axis="2 0 0"), link("cart", 3.0))
    model = build(text, {"base_rpy": [0, 0.3, 0]})
    assert acceleration(model, [9.0], [0.0], [6.0]) == pytest.approx([2 + 9.81 * np.sin(0.3)])
    assert model.periods == [0.0]


def test_a_mimic_joint_follows_its_leader():
    mimic = '<mimic joint="upper" multiplier="-2" offset="0.1"/></joint>' + link(
        "tip", 1.0, "0 0 -0.4"
    )
    model = build(TWO_RODS.replace("</joint>" + link("tip", 1.0, "0 0 -0.4"), mimic))
    spread = np.array([1.0, -2.0])
    inertia, bias = two_rods(0.4 * spread + [0, 0.1], 1.5 * spread)
    assert model.channels == ("upper",)
    expected = (0.7 - spread @ bias) / (spread @ inertia @ spread)
    assert acceleration(model, [0.4], [1.5], [0.7]) == pytest.approx([expected])


def test_a_chain_of_mimics_adds_its_offsets_and_friction_to_its_leader():
    """Three coaxial rods, at the angles q, 2 q + 0.1 and -3 (2 q + 0.1) + 0.2."""
    dynamics = '<dynamics damping="0.3" friction="0.2"/>'
    mimic = '<mimic joint="{}" multiplier="{}" offset="{}"/>'
    mimics = {"a": "", "b": mimic.format("a", 2, 0.1), "c": mimic.format("b", -3, 0.2)}
    parts = [
        joint(name, "base", f"rod_{name}", more=dynamics + more)
        + link(f"rod_{name}", 2, "0 0 -0.5")
        for name, more in mimics.items()
    ]
    gears, angles = np.array([1, 2, -6]), np.array([0.4, 0.9, -2.5])
    torques = 9.81 * np.sin(angles) + 0.3 * 3 * gears + 0.2 * np.sign(gears)
    expected = (0.7 - gears @ torques) / (0.5 * gears @ gears)
    assert acceleration(build(robot(*parts)), [0.4], [3.0], [0.7]) == pytest.approx([expected])


def test_a_joint_that_is_held_does_not_yield_to_the_others():
    mobility = build(TWO_RODS).mechanism.terms(Q.tolist(), V.tolist(), [1])[2]
    np.testing.assert_allclose(mobility, [[1 / two_rods(Q, V)[0][0, 0], 0], [0, 0]], atol=1e-12)


def test_a_joint_that_is_not_observed_is_locked_and_its_mass_still_counts():
    inertia, bias = two_rods([0.4, 0.0], [1.5, 0.0])
    found = acceleration(build(TWO_RODS, {"joints": ["upper"]}), [0.4], [1.5], [0.7])
    assert found == pytest.approx([(0.7 - bias[0]) / inertia[0, 0]])


def test_a_joint_that_moves_no_inertia_runs_without_the_model():
    model = build(ROD.replace("</robot>", joint("finger", "rod", "pad") + link("pad") + "</robot>"))
    assert [signal.name for signal in model.wiring.inputs] == ["pivot/effort"]
    assert "'finger' moves no inertia" in model.notes[0]
    assert acceleration(model, [0.0, 1.0], [0.0, 1.0], [1.0]) == pytest.approx([2.0, 0.0])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-15"])
def test_a_package_url_is_found_in_any_encoding(tmp_path, monkeypatch, encoding):
    folder = tmp_path / "share" / "my_robot" / "urdf"
    folder.mkdir(parents=True)
    text = f'<?xml version="1.0" encoding="{encoding}"?>\r\n' + ROD.replace("pivot", "pivot€")
    (folder / "a.urdf").write_bytes(text.encode(encoding))
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"/nowhere:{tmp_path}")
    assert build("", {"urdf": "package://my_robot/urdf/a.urdf"}).channels == ("pivot€",)


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        (ROD[:-3], {}, "not valid XML"),
        ('<!DOCTYPE r [<!ENTITY a "aa">]>' + ROD, {}, "entities are not allowed"),
        ('<robot xmlns:xacro="http://ros.org/wiki/xacro"><xacro:arm/></robot>', {}, "xacro"),
        ("<sdf/>", {}, "not 'robot'"),
        (ROD.replace("revolute", "fixed"), {}, "no revolute, continuous or prismatic joint"),
        (ROD.replace("revolute", "ball"), {}, "unknown type 'ball'"),
        (ROD.replace('"0 1 0"', '"0 1,0 0"'), {}, "joint 'pivot' has axis xyz='0 1,0 0'"),
        (ROD.replace('child link="rod"', 'child link="rdo"'), {}, "unknown link 'rdo'"),
        (ROD.replace("</robot>", link("loose") + "</robot>"), {}, "do not form one tree"),
        (ROD.replace("</joint>", "</link></joint>"), {}, "closing tag 'link' matches no open"),
        (ROD, {"joints": ["pivt"]}, "did you mean 'pivot'"),
        ("", {"urdf": "package://nowhere/a.urdf"}, "'nowhere' is not on AMENT_PREFIX_PATH"),
        ("", {"urdf": "missing.urdf"}, "cannot read .*missing.urdf"),
    ],
    ids=range(13),
)
def test_a_wrong_urdf_is_refused_with_its_cause(text, model, message, capfd):
    with pytest.raises(ObserverError, match=message):
        build(text, model)
    assert capfd.readouterr() == ("", "")


def test_missing_pinocchio_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pinocchio", None)
    with pytest.raises(ObserverError, match=r"needs the module 'pinocchio'.*\[arm\]"):
        build(ROD)

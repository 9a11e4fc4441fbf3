import numpy as np
import pytest

from mf_observer_ros import Observer, settings_from_dict
from support.files import ROD, TWO_RODS, needs_pinocchio, two_rods
from support.paths import CONFIG
from support.plants import MS

pytestmark = needs_pinocchio
NAMES = ("upper", "lower")


def follow(observer, load=(0.0, 0.0), scale=1.0, end=600, valid=True):
    """Swing TWO_RODS along sines, with the torque that takes; return the last velocity error."""
    rates = np.array([2.0, 3.0])
    for stamp in range(0, (end + 1) * MS, MS):
        phase = rates * stamp / 1e9 + [0.3, 1.0]
        q, v = 0.8 * np.sin(phase), 0.8 * rates * np.cos(phase)
        inertia, bias = two_rods(q, v)
        observer.add_input(
            stamp, dict(zip(NAMES, (inertia @ (-(rates**2) * q) + bias - load) / scale))
        )
        observer.add_measurement(
            stamp, {n: x for n, x, gap in zip(NAMES, q, (7, 11)) if stamp % (gap * MS) == 0}
        )
        estimate = observer.estimate(stamp)
    assert estimate.valid == valid
    return np.abs(estimate.values[2:] - v)


def arm(joints=None, **observer):
    values = {"robot_description": TWO_RODS, "joints": joints or {}, "observer": observer}
    return Observer(settings_from_dict(values))


@pytest.mark.parametrize("disturbance", [False, True])
def test_coupled_joints_on_their_own_clocks_converge(disturbance):
    assert follow(arm(estimate_disturbance=disturbance)).max() < 5e-6


def test_effort_is_scaled_and_each_joint_has_its_own_filter():
    joints = {
        "upper": {"effort_scale": 4.0, "horizon": 0.2, "estimate_disturbance": False},
        "lower": {"effort_scale": -0.5, "kernel": "minimal", "correction_power": 2},
    }
    observer = arm(joints)
    assert follow(observer, scale=np.array([4.0, -0.5])).max() < 5e-6
    assert list(observer.disturbance(600 * MS)) == ["lower/external_torque"]


def test_a_constant_load_is_estimated_within_two_horizons_and_leaves_no_bias():
    observer, load = arm(), np.array([1.5, -0.6])
    biased = follow(arm(estimate_disturbance=False), load, end=240, valid=False)
    assert (follow(observer, load, end=240) < biased / 10).all()
    assert list(observer.disturbance(240 * MS).values()) == pytest.approx(load, abs=0.02)


def test_a_constant_load_on_one_joint_leaves_no_bias_at_all():
    observer = Observer(settings_from_dict({"robot_description": ROD}))
    for stamp in range(0, 241 * MS, 5 * MS):
        observer.add_input(stamp, {"pivot": 9.81 * np.sin(0.5) - 2.0})
        observer.add_measurement(stamp, 0.5)
    assert observer.estimate(stamp).values == pytest.approx([0.5, 0.0], abs=1e-4)
    assert observer.disturbance(stamp) == {"pivot/external_torque": pytest.approx(2.0, rel=1e-3)}


def test_a_joint_that_opts_out_ignores_its_effort_and_matches_the_model_free_observer():
    free = Observer(settings_from_dict({"model": {"joints": list(NAMES)}}))
    mixed = follow(arm({"lower": {"use_model": False}}), scale=np.array([1.0, 1e-6]))
    assert mixed[1] == pytest.approx(follow(free)[1], abs=1e-9)
    assert mixed[0] < 1e-4


@pytest.mark.parametrize("dynamics", ['friction="50"', 'damping="20"', 'damping="2000"'])
@pytest.mark.parametrize("filters", [{}, {"horizon": 0.12}])
def test_stiff_friction_on_a_light_joint_does_not_chatter_or_diverge(dynamics, filters):
    light = ROD.replace('"2.0"', '"0.01"').replace("</joint>", f"<dynamics {dynamics}/></joint>")
    observer = Observer(settings_from_dict({"robot_description": light, "observer": filters}))
    noise, speeds = np.random.default_rng(0), []
    for stamp in range(0, 3000 * MS, 5 * MS):
        observer.add_input(stamp, {"pivot": 0.0})
        observer.add_measurement(stamp, noise.normal(0, 1e-5))
        speeds.append(observer.estimate(stamp).values[1])
    assert np.abs(speeds).max() < 0.01


def test_a_fixed_filter_follows_a_damped_waist_under_an_upright_arm():
    urdf = (CONFIG / "arm.urdf").read_text().replace('damping="0.1"', 'damping="3"', 1)
    observer = Observer(
        settings_from_dict({"robot_description": urdf, "observer": {"horizon": 0.12}})
    )
    inertia = 0.00135 + 0.0009 + 0.00054
    for stamp in range(0, 2000 * MS, MS):
        q, v = np.sin(2 * stamp / 1e9), 2 * np.cos(2 * stamp / 1e9)
        torque = -4 * q * inertia + 3 * v + 0.05 * np.tanh(v / 0.1)
        observer.add_input(stamp, {"waist": torque, "shoulder": 0.0, "elbow": 0.0})
        if stamp % (8 * MS) == 0:
            observer.add_measurement(stamp, {"waist": q, "shoulder": -np.pi / 2, "elbow": 0.0})
        assert stamp < 500 * MS or observer.estimate(stamp).values[3] == pytest.approx(v, abs=0.02)


@pytest.mark.parametrize("filters", [{}, {"horizon": 0.12}], ids=["self-tuning", "fixed"])
def test_a_declared_drive_leaves_only_the_load_as_the_external_torque(filters):
    """ROD's inertia is 0.5 kg m². Positions come every 20 ms, and efforts every 5 ms."""
    drive = {"effort_scale": 2.0, "effort_offset": 0.7, "damping": 0.3, "friction": 0.4}
    values = {"robot_description": ROD, "joints": {"pivot": drive}, "observer": filters}
    observer, found = Observer(settings_from_dict(values)), []
    for stamp in range(0, 2000 * MS, 5 * MS):
        t = stamp / 1e9
        q, v, a = 3 * t + 0.2 * np.sin(6 * t), 3 + 1.2 * np.cos(6 * t), -7.2 * np.sin(6 * t)
        torque = 0.5 * a + 9.81 * np.sin(q) + 0.3 * v + 0.4 - 1.5
        observer.add_input(stamp, {"pivot": (torque - 0.7) / 2})
        if stamp % (20 * MS) == 0:
            observer.add_measurement(stamp, q)
            found += observer.disturbance(stamp).values()
    assert found[50:] == pytest.approx([1.5] * 50, abs=0.003)


def test_a_fixed_filter_turns_a_load_into_torque_at_the_pose_that_its_window_saw():
    observer, load = arm(horizon=0.12), np.array([1.5, -0.6])
    follow(observer, load)
    assert list(observer.disturbance(600 * MS).values()) == pytest.approx(load, abs=0.004)

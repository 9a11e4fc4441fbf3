import numpy as np
import pytest

from benchmarks.commands import held_out_torques
from mf_observer_ros import load_settings
from mf_observer_ros.model.building import build_model
from support.files import (
    ROD,
    TWO_RODS,
    command,
    command_json,
    needs_pinocchio,
    read_csv,
    two_rods,
    write_settings,
)
from support.paths import CONFIG, DATA, needs_data

pytestmark = needs_pinocchio
KEYS = ("effort_scale", "effort_offset", "rotor_inertia", "damping", "friction")
DRIVES = {"upper": (-12.0, 0.7, 0.3, 1.5, 0.8), "lower": (0.002, -0.2, 0.05, 0.3, 0.25)}


def rods_log(path, payload=0.0):
    """From Lagrange's equations, at 100 Hz with noise. Returns the payload's torques."""
    random, times = np.random.default_rng(0), np.arange(2000) / 100
    rates, sizes = np.array([[0.9, 1.3], [3.7, 4.9]]), np.array([[1.0, 0.9], [0.25, 0.3]])
    scale, offset, rotor, damping, friction = np.transpose(list(DRIVES.values()))
    rows, loads = [], []
    for time in times:
        sines, cosines = sizes * np.sin(rates * time), sizes * np.cos(rates * time)
        q, v, a = sines.sum(0), (rates * cosines).sum(0), -(rates**2 * sines).sum(0)
        inertia, bias = two_rods(q, v)
        hanging = 0.4 * np.sin(q.sum())
        loads.append(-payload * 9.81 * np.array([0.5 * np.sin(q[0]) + hanging, hanging]))
        torque = inertia @ a + bias + rotor * a + damping * v + friction * np.tanh(v / 0.03)
        effort = (random.normal(torque - loads[-1], 0.05) - offset) / scale
        rows.append([time, *random.normal(q, 2e-5), *effort])
    header = "time,upper/position,lower/position,upper/effort,lower/effort"
    np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return np.array(loads)


def test_unknown_drives_are_found_and_a_payload_then_reads_right(tmp_path, capsys):
    (urdf := tmp_path / "rods.urdf").write_text(TWO_RODS)
    log, tuned = tmp_path / "log.csv", tmp_path / "tuned.yaml"
    rods_log(log)
    result = command_json(capsys, "tune", log, "--urdf", urdf, "--out", tuned)
    for name, true in DRIVES.items():
        written, told = load_settings(tuned).joint(name), result["drives"][name]["values"]
        assert [getattr(written, key) for key in KEYS] == pytest.approx(true, rel=0.05)
        assert all(0 < told[key]["deviation"] < 0.05 * abs(x) for key, x in zip(KEYS, true))
        assert result["changes"][f"joints.{name}.effort_scale"] == [1, written.effort_scale]

    loads = rods_log(log, payload=1.0)
    command("replay", tuned, log, "--out", tmp_path / "out.csv")
    out = read_csv(tmp_path / "out.csv")
    for name, load in zip(DRIVES, loads.T):
        # The torque is that of the middle of its window, six samples ago.
        error = out[f"{name}/external_torque"][106:] - load[100:-6]
        assert np.linalg.norm(error) < 0.1 * np.linalg.norm(load[100:-6])

    command("evaluate", tuned, log, "--duration", 4, "--report", tmp_path / "report.html")
    assert 'alt="External torques"' in (tmp_path / "report.html").read_text()
    assert "mf-observer tune" not in capsys.readouterr().out


def test_a_joint_that_gravity_never_loads_is_left_alone(tmp_path, capsys):
    arm = {"model": {"urdf": str(CONFIG / "arm.urdf")}}
    drives = {name: {"effort_scale": 8.0, "friction": 0.3} for name in ("waist", "shoulder")}
    simulation = {"duration": 10, "gap": 0.01, "input_gap": 0.01, "noise_std": 1e-5}
    true = write_settings(tmp_path, arm | {"joints": drives, "simulation": simulation}, "true.yaml")
    command("simulate", true, "--out", tmp_path / "log.csv")
    command(
        "tune", write_settings(tmp_path, arm), tmp_path / "log.csv", "--out", tmp_path / "a.yaml"
    )
    tuned, text = load_settings(tmp_path / "a.yaml"), capsys.readouterr().out
    assert (tuned.joint("waist").effort_scale, tuned.joint("waist").friction) == (1, None)
    assert tuned.joint("shoulder").effort_scale == pytest.approx(8, rel=0.01)
    assert tuned.joint("elbow").effort_scale == 1
    assert "effort_scale of waist, and with it the rest of the drive, is left alone; record" in text


@pytest.mark.parametrize("flags", [(), ("--certified",)])
def test_tuning_keeps_the_external_torque_whatever_the_efforts(tmp_path, flags):
    times, random = np.arange(400) / 100, np.random.default_rng(0)
    rows = [times, random.normal(np.sin(2 * times), 1e-4), random.normal(0, 50, len(times))]
    np.savetxt(tmp_path / "log.csv", np.transpose(rows), header="time position effort")
    values = {"robot_description": ROD, "joints": {"pivot": {"use_model": False}}}
    config = write_settings(tmp_path, values | {"observer": {"step": 0.002}})
    command("tune", config, tmp_path / "log.csv", "--out", tmp_path / "tuned.yaml", *flags)
    tuned = load_settings(tmp_path / "tuned.yaml")
    assert build_model(tuned).disturbance_names == ("pivot/external_torque",)
    assert tuned.joint("pivot").effort_scale == 1


@needs_data
def test_the_tiagos_second_joint_is_explained_on_time_that_was_not_fitted(tmp_path):
    files = DATA / "robots/tiago_100hz.csv", DATA / "models/tiago.urdf"
    _, fitted, gravity = held_out_torques(*files, 30, tmp_path)["arm_2_joint"]
    assert fitted < gravity / 11


@needs_data
def test_so_are_the_kukas_loaded_joints(tmp_path):
    found = held_out_torques(DATA / "cases/kuka.csv", DATA / "models/kuka_lwr4.urdf", 16, tmp_path)
    assert all(fitted < 0.7 * alone for alone, fitted, _ in list(found.values())[1:4])

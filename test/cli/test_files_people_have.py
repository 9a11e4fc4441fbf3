"""Echoed topics, LeRobot data sets, rows of units, and tables whose joints are not evident."""

import json
import os

import numpy as np
import pytest
import yaml

from support.files import command, command_json, read_csv, refusal, write_settings
from support.paths import DATA, needs_data

TIMES = np.arange(120) / 50
KNEE, HIP = np.sin(2 * TIMES), np.cos(3 * TIMES)
KNEE_SPEEDS, HIP_SPEEDS = 2 * np.cos(2 * TIMES), -3 * np.sin(3 * TIMES)
LOST = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"


def smoothed(tmp_path, log, *options):
    command("smooth", log, "--out", tmp_path / "out.csv", *options)
    return read_csv(tmp_path / "out.csv")


def joints_of(found):
    return [name.removesuffix("/position") for name in found if name.endswith("/position")]


def table(tmp_path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*(np.asarray(x).tolist() for x in columns)))
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]) + "\n")
    return tmp_path / "log.csv"


def messages(start):
    """Stamps in nanoseconds, names and positions. A gripper has its own messages in between."""
    for index, time in enumerate(TIMES.tolist()):
        stamp = start + round(time * 1e9)
        yield stamp, ["knee", "hip"], [KNEE.item(index), HIP.item(index)]
        if index % 3 == 0:
            yield stamp + 1_000_000, ["finger"], [0.5 * (time + 0.001)]


def ros_2_yaml(stamp, names, positions, **options):
    header = {"stamp": dict(zip(("sec", "nanosec"), divmod(stamp, 10**9))), "frame_id": ""}
    arrays = {"position": positions, "velocity": [], "effort": [float("nan")] * len(names)}
    return (
        yaml.dump({"header": header, "name": names} | arrays, sort_keys=False, **options) + "---\n"
    )


def ros_1_yaml(stamp, names, positions):
    listed, (secs, nsecs) = "".join(f"\n  - {name}" for name in names), divmod(stamp, 10**9)
    return (
        f"header: \n  seq: 7\n  stamp: \n    secs: {secs}\n    nsecs: {nsecs:9d}\n  frame_id: ''\n"
        f"name: {listed}\nposition: {positions}\nvelocity: []\neffort: []\n---\n"
    )


def ros_2_csv(stamp, names, positions):
    cells = [*divmod(stamp, 10**9), "base", *names, *positions, "", *["nan"] * len(names)]
    return ",".join(map(str, cells)) + "\n"


def ros_1_csv(stamp, names, positions):
    received = stamp + 3_000_000 + stamp // 10**6 * 7919 % 9 * 10**6
    return ",".join(map(str, [received, 7, stamp, "", *names, *positions])) + "\n"


ROS_1_HEADER = (
    "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
    "field.name0,field.name1,field.position0,field.position1\n"
)
WAITING = "WARNING: topic [/joint_states] does not appear to be published yet\n"
ECHOES = {
    "ros2.yaml": (WAITING + LOST, ros_2_yaml),
    "flow.txt": ("", lambda *message: ros_2_yaml(*message, default_flow_style=True, width=999)),
    "info.txt": (
        "",
        lambda *x: f"received_timestamp: 5\nsource_timestamp: 4\n\n---\n{ros_2_yaml(*x)}",
    ),
    "ros1.yaml": ("", ros_1_yaml),
    "ros2.csv": (WAITING + LOST, ros_2_csv),
    "info.csv": ("", lambda *message: f"1700000000000000000,0,3,None,{ros_2_csv(*message)}"),
    "ros1.csv": (ROS_1_HEADER, ros_1_csv),
}


@pytest.mark.parametrize("start", [5 * 10**9, 1_700_000_000 * 10**9])
@pytest.mark.parametrize("name", ECHOES)
def test_an_echoed_topic_is_read_at_its_headers_stamps(tmp_path, capsys, name, start):
    opening, form = ECHOES[name]
    text = opening + "".join(form(*message) for message in messages(start))
    last = form(start + 3 * 10**9, ["knee", "hip"], [9.25, 9.25])
    (tmp_path / name).write_text(text + last[: last.index("9.25") + 3])
    found, said = smoothed(tmp_path, tmp_path / name), capsys.readouterr().err
    assert sorted(joints_of(found)) == ["finger", "hip", "knee"]
    times = found["time"] - start / 1e9
    assert times[[0, -1]] == pytest.approx(TIMES[[0, -1]], abs=1e-6)
    assert found["knee/velocity"] == pytest.approx(2 * np.cos(2 * times), abs=1e-4)
    assert found["hip/velocity"] == pytest.approx(-3 * np.sin(3 * times), abs=1e-4)
    assert found["finger/velocity"][5:-5] == pytest.approx(0.5, abs=1e-4)
    assert "dropped as malformed: 1" in said
    assert ("lost messages" in said) == (LOST in opening)
    assert "passed over" not in said


@pytest.mark.parametrize(
    "more", ["name: &a [x]\nposition: *a\n", "name: " + "[" * 10**5, "name: [a\n"]
)
def test_yaml_that_no_echo_prints_is_refused(tmp_path, capsys, more):
    (tmp_path / "echo.txt").write_text(f"header:\n  stamp: {{sec: 1, nanosec: 0}}\n{more}\n---\n")
    assert "message 1: not valid YAML" in refusal(capsys, "evaluate", tmp_path / "echo.txt")


def data_set(folder, names, scale, in_one_file):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    (folder / "meta").mkdir(parents=True)
    (folder / "data/chunk-000").mkdir(parents=True)
    info = {"fps": 50, "features": {"observation.state": {"names": names}}}
    (folder / "meta/info.json").write_text(json.dumps(info))
    states = (scale * np.transpose([KNEE, HIP])).tolist()
    columns = {"observation.state": states, "action": states[::-1], "timestamp": TIMES}
    episode = arrow.table(columns | {"observation.image": [{"bytes": b"\xff"}] * len(TIMES)})
    files = [arrow.concat_tables([episode] * 2)] if in_one_file else [episode] * 2
    for number, rows in enumerate(files):
        parquet.write_table(rows, folder / f"data/chunk-000/file-{number:03}.parquet")
    return folder


@pytest.mark.parametrize(
    ("names", "scale", "in_one_file", "inside", "unit"),
    [
        ([["knee", "hip"]], 1, False, "", "radians"),
        ({"motors": ["knee", "hip"]}, 180 / np.pi, False, "data", "degrees"),
        (["knee.pos", "hip.pos"], 180 / np.pi, True, "data/chunk-000/file-000.parquet", "degrees"),
        (None, 1, True, "", "radians"),
    ],
)
def test_a_lerobot_data_set_gives_each_episode_and_says_the_unit(
    tmp_path, capsys, names, scale, in_one_file, inside, unit
):
    found = smoothed(tmp_path, data_set(tmp_path / "set", names, scale, in_one_file) / inside)
    first, second = joints_of(found)
    assert [first, second] == (["knee", "hip"] if names else ["joint_0", "joint_1"])
    assert found[f"{second}/velocity"] == pytest.approx(np.tile(HIP_SPEEDS, 2), abs=1e-4)
    assert f"are taken for {unit}" in capsys.readouterr().err


def test_normalised_positions_can_be_kept_as_the_warning_says(tmp_path, capsys):
    folder = data_set(tmp_path / "set", ["knee.pos", "hip.pos"], 30, True)
    smoothed(tmp_path, folder)
    assert "--column position=observation.state" in capsys.readouterr().err
    found = smoothed(tmp_path, folder, "--column", "position=observation.state")
    assert found["joint_1/velocity"] == pytest.approx(30 * np.tile(HIP_SPEEDS, 2), abs=0.01)


def test_a_pointer_in_place_of_a_parquet_file_is_refused(tmp_path, capsys):
    pytest.importorskip("pyarrow")
    (tmp_path / "episode.parquet").write_text("version 1\noid sha256:0\n")
    assert "Git LFS" in refusal(capsys, "evaluate", tmp_path / "episode.parquet")


@needs_data
def test_the_recorded_data_set_has_its_joints_names(tmp_path):
    pytest.importorskip("pyarrow")
    found = smoothed(tmp_path, DATA / "raw/lerobot_g1")
    assert (len(joints_of(found)), joints_of(found)[3]) == (26, "kLeftElbow")
    assert found["kLeftElbow/position"][0] == pytest.approx(1.1844, abs=1e-3)
    assert np.count_nonzero(found["time"] == 0) == 2 and found["valid"].mean() > 0.99


@pytest.mark.parametrize("units", ["ms,deg,-", "[ms],[deg],[V]", "(ms),(°),", "# ms,deg,V"])
def test_a_row_of_units_is_obeyed(tmp_path, units):
    log = table(tmp_path, f"time,knee_pos,supply\n{units}", 1000 * TIMES, np.degrees(KNEE), HIP)
    assert smoothed(tmp_path, log)["knee/velocity"] == pytest.approx(KNEE_SPEEDS, abs=1e-4)


def test_a_comment_that_mentions_a_unit_is_no_row_of_units(tmp_path):
    log = table(tmp_path, "time,knee_pos,supply\n# not,in,deg", TIMES, KNEE, HIP)
    assert smoothed(tmp_path, log)["knee/velocity"] == pytest.approx(KNEE_SPEEDS, abs=1e-4)


def test_a_table_from_a_pipe_is_read_whole(tmp_path):
    config = write_settings(tmp_path, {"model": {"joints": ["knee"]}})
    source, sink = os.pipe()
    with open(sink, "wb") as file:
        file.write(table(tmp_path, "time,knee/position", TIMES, KNEE).read_bytes())
    with open(source, "rb"):
        command("replay", config, f"/dev/fd/{source}", "--out", tmp_path / "out.csv")
    assert read_csv(tmp_path / "out.csv")["time"] == pytest.approx(TIMES)


def cart_pole(tmp_path, stick):
    header = "time,angle,angleD,angleDD,position,positionD,stickPos"
    return table(tmp_path, header, TIMES, KNEE, KNEE_SPEEDS, -4 * KNEE, HIP, HIP_SPEEDS, stick)


def test_a_cart_poles_table_gives_both_joints_and_names_the_constant(tmp_path, capsys):
    command("evaluate", cart_pole(tmp_path, 0 * TIMES), "--json")
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert summary["units"] == {"angle/velocity": "rad/s", "position/velocity": "m/s"}
    assert summary["methods"]["driver's own velocity"]["rms"] < 0.01
    assert "passed over stickPos" in printed.err


def test_a_joint_by_its_name_gets_its_own_column_and_others_are_named(tmp_path, capsys):
    found = smoothed(tmp_path, cart_pole(tmp_path, 0.1 * TIMES))
    assert joints_of(found) == ["stick"] and found["stick/velocity"] == pytest.approx(0.1)
    assert "passed over angle, position; if one is a joint" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stick", "column", "joint"),
    [
        (0, "pole/position=angle", "pole"),
        (1, "position=angle", "joint"),
        (1, "stick/position=2", "stick"),
    ],
)
def test_a_column_that_is_given_replaces_a_guess(tmp_path, stick, column, joint):
    found = smoothed(tmp_path, cart_pole(tmp_path, stick * TIMES), "--column", column)
    assert joints_of(found) == [joint]
    assert found[f"{joint}/velocity"] == pytest.approx(KNEE_SPEEDS, abs=1e-4)


def test_a_constant_gets_no_verdict(tmp_path, capsys):
    summary = command_json(
        capsys, "evaluate", table(tmp_path, "time,knee_pos", TIMES, 0 * KNEE + 1)
    )
    assert "every position in this log is constant" in summary["verdict"]
    assert "Record a log with motion" in summary["next_step"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time,knee_pos,hip_pos", "{},N/A"),
        ("time,knee_pos,hip_pos", "{},"),
        ("time,name,position", '"[knee, hip]","[{}]"'),
    ],
)
def test_a_joint_without_numbers_is_named(tmp_path, capsys, header, cells):
    smoothed(tmp_path, table(tmp_path, header, TIMES, [cells.format(x) for x in KNEE]))
    warnings = [x for x in capsys.readouterr().err.splitlines() if x.startswith("warning")]
    assert any("hip" in x and ("no number" in x or "no position" in x) for x in warnings)


@pytest.mark.parametrize(("delay", "scale"), [(0.013, 1), (0.0, 1), (-0.013, 1), (0.013, -1)])
def test_a_references_delay_is_found_and_taken_out(tmp_path, capsys, delay, scale):
    times, random = np.arange(800) / 100, np.random.default_rng(0)
    late = times - delay
    gyro = scale * random.normal(2 * np.cos(2 * late) + 1.5 * np.cos(5 * late), 0.005)
    angles = random.normal(np.sin(2 * times) + 0.3 * np.sin(5 * times), 1e-4)
    log = table(tmp_path, "time,a/position,a/reference_velocity", times, angles, gyro)
    summary = command_json(capsys, "evaluate", log)
    assert summary["reference_delays"] == {
        "a/velocity": pytest.approx(delay, abs=3e-4 * bool(delay))
    }
    assert ("The reference is late, by 13" in summary["verdict"]) == (delay > 0)
    assert ("is -1 times a/velocity" in summary["verdict"]) == (scale < 0)
    assert ("ahead of the positions, by 13" in summary["verdict"]) == (delay < 0)
    assert (summary["methods"]["observer"]["rms"] < 0.02) == (delay >= 0)


def test_a_true_reference_of_motion_that_the_derivative_smooths_is_left_alone(tmp_path, capsys):
    times = np.arange(800) / 400
    motion = 0.01 * np.sin(140 * times), 1.4 * np.cos(140 * times)
    log = table(tmp_path, "time,a/position,a/reference_velocity", times, *motion)
    assert "The reference" not in command_json(capsys, "evaluate", log)["verdict"]


def test_the_report_says_that_invalid_rows_are_scored(tmp_path, capsys):
    times = np.r_[:300, 350:600] / 100
    log = table(
        tmp_path, "time,a/position,a/reference_velocity", times, np.sin(times), np.cos(times)
    )
    summary = command_json(capsys, "evaluate", log)
    assert 10 < summary["invalid_scored_rows"] < 30 and summary["scored_rows"] == 450
    command("evaluate", log)
    assert f"valid or not: {summary['invalid_scored_rows']} of the 450" in capsys.readouterr().out

"""Each layout holds the same two joints, and must give what the plain table gives."""

import json
import random
import shlex

import numpy as np
import pytest

from mf_observer_ros import load_settings
from mf_observer_ros.cli.main import main
from support.files import (
    ROD,
    TWO_RODS,
    command,
    command_json,
    needs_pinocchio,
    read_csv,
    refusal,
    write_settings,
)

TIMES = np.arange(150) / 100
ROWS = [
    (t, a, b, va, vb, 0.5 * t)
    for t, a, b, va, vb in np.transpose(
        [TIMES, np.sin(5 * TIMES), np.cos(3 * TIMES), 5 * np.cos(5 * TIMES), -3 * np.sin(3 * TIMES)]
    ).tolist()
]


def lines(header, row):
    """`row` is a format of t, a and b, their velocities va and vb, and a goal g."""
    names = ("t", "a", "b", "va", "vb", "g")
    rows = (
        dict(zip(names, numbers), us=numbers[0] * 1e6, ms=round(numbers[0] * 1e3))
        for numbers in ROWS
    )
    return "\n".join([*filter(None, [header]), *(row.format(**cells) for cells in rows)]) + "\n"


def records(record):
    return [record(*row) for row in ROWS]


def json_lines(record):
    return "".join(json.dumps(entry) + "\n" for entry in records(record))


def joint_state(t, a, b, *_):
    """The joints change places from message to message."""
    order = slice(None, None, 1 if round(100 * t) % 2 == 0 else -1)
    stamp = dict(zip(("sec", "nanosec"), divmod(round(t * 1e9), 10**9)))
    return {"header": {"stamp": stamp}, "name": ["knee", "hip"][order], "position": [a, b][order]}


NUMBERED, NAMED = ("joint_0", "joint_1"), ("knee", "hip")
LAYOUTS = {
    "lists": (lines("time,positions", '{t},"[{a}, {b}]"'), NUMBERED),
    "lists without quotes": (lines("time,q,goal", "{t},[{a}, {b}],[{g}, {g}]"), NUMBERED),
    "numpy lists": (lines("t,joint_pos", "{t},[ {a}  {b}]"), NUMBERED),
    "tuples": (lines("t;qpos", "{t};({a}, {b})"), NUMBERED),
    "arrays of rclpy": (lines("t,position", "{t},\"array('d', [{a}, {b}])\""), NUMBERED),
    "numpy scalars": (lines("t,q", '{t},"[np.float64({a}), np.float64({b})]"'), NUMBERED),
    "q0": (lines("t,q0,q1,qd0,qd1", "{t},{a},{b},{va},{vb}"), NUMBERED),
    "from one": (
        lines("t,pos_meas1,pos_meas2,pos_des1", "{t},{a},{b},{g}"),
        ("joint_1", "joint_2"),
    ),
    "out of order": (lines("t,q1,q0", "{t},{b},{a}"), NUMBERED),
    "brackets": (lines("time,position[0],position[1]", "{t},{a},{b}"), NUMBERED),
    "rtde": (
        lines("timestamp target_q_0 actual_q_0 actual_q_1 actual_TCP_pose_0", "{t} {g} {a} {b} 1"),
        NUMBERED,
    ),
    "beside a tool": (lines("t,ee_pos_0,q_0,q_1", "{t},{g},{a},{b}"), NUMBERED),
    "symbols": (lines("t, target_theta, theta, alpha", "{t}, {g}, {a}, {b}"), ("theta", "alpha")),
    "numbered joints": (
        lines("t,joint1,joint2,joint1_cmd", "{t},{a},{b},{g}"),
        ("joint1", "joint2"),
    ),
    "goals": (
        lines("t,knee_goal_pos,knee_pos,hipPosition,hipSetpointPosition", "{t},{g},{a},{b},{g}"),
        NAMED,
    ),
    "joints named like other things": (
        lines("t,q/position,control_arm_pos,control_position", "{t},{a},{b},{g}"),
        ("q", "control_arm"),
    ),
    "a row for each joint": (lines("t,joint,position", "{t},knee,{a}\n{t},hip,{b}"), NAMED),
    "modes of control": (lines("type,t,q0,q1", "position_control,{t},{a},{b}"), NUMBERED),
    "rows of commands": (
        lines("type,t,q", 'STATE,{t},"[{a}, {b}]"\nCOMMAND,{t},"[{g}, {g}]"'),
        NUMBERED,
    ),
    "rostopic echo": (
        lines(
            "%time,field.name0,field.name1,field.position0,field.position1", "{t},knee,hip,{a},{b}"
        ),
        NAMED,
    ),
    "microseconds": (lines("timestamp,q0,q1,dq0,dq1", "{us},{a},{b},{va},{vb}"), NUMBERED),
    "json records": (json.dumps(records(lambda t, a, b, *_: {"t": t, "q": [a, b]})), NUMBERED),
    "json with settings": (
        json.dumps(
            {
                "gains": [1, 2],
                "commands": records(lambda t, *_: {"t": t, "q": [t, t]}),
                "log": {"entries": records(lambda t, a, b, *_: {"t": t, "q": [a, b]})},
            },
            indent=1,
        ),
        NUMBERED,
    ),
    "json columns": (
        json.dumps({"kp": [1], "t": list(TIMES), "q": records(lambda t, a, b, *_: [a, b])}),
        NUMBERED,
    ),
    "json lines": (
        json_lines(lambda t, a, b, *_: {"time": t, "knee": {"pos": a}, "hip": {"pos": b}}),
        NAMED,
    ),
    "json by joint": (
        json_lines(lambda t, a, b, *_: {"time": t, "position": {"knee": a, "hip": b}}),
        NAMED,
    ),
    "json lines, cut off": (json_lines(joint_state) + '{"header": {"st', NAMED),
    "json joint states": (json_lines(joint_state), NAMED),
    "json list of joints": (
        json_lines(
            lambda t, a, b, *_: {
                "t": t,
                "joints": [{"name": "knee", "position": a}, {"name": "hip", "position": b}],
            }
        ),
        NAMED,
    ),
}


@pytest.fixture
def replayed(tmp_path):
    def replayed(text, *flags):
        (tmp_path / "log").write_text(text)
        command("replay", *flags, tmp_path / "log", "--out", tmp_path / "out.csv")
        return read_csv(tmp_path / "out.csv")

    return replayed


def assert_is_the_motion(found, joints):
    assert [x for x in found if x.endswith("/position")] == [f"{x}/position" for x in joints]
    assert found["time"] - found["time"][0] == pytest.approx(TIMES, abs=1e-6)
    for place, joint in enumerate(joints):
        assert found[f"{joint}/position"][-1] == pytest.approx(ROWS[-1][1 + place], abs=1e-3)
        assert found[f"{joint}/velocity"][-1] == pytest.approx(ROWS[-1][3 + place], abs=0.02)


@pytest.mark.parametrize("with_settings", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read(tmp_path, replayed, layout, with_settings):
    text, joints = LAYOUTS[layout]
    config = [write_settings(tmp_path, {"model": {"joints": joints}})] * with_settings
    assert_is_the_motion(replayed(text, *config), joints)


@pytest.mark.parametrize(
    ("text", "joint"),
    [
        (lines("", "{t},{a}"), "joint"),
        (lines("# a run of the pendulum", "{t} {a}"), "joint"),
        (lines("0,1", "{t},{a}"), "joint"),
        (lines("sep=,\nMy report,\n,", "{t},{a},"), "joint"),
        (lines("kind,t,q", "state,{t},{a}") + "Total,111.75,\n", "joint"),
        (json.dumps(records(lambda t, a, *_: [t, a])), "joint"),
        (lines("t,theta,omega,alpha", "{t},{a},{va},{g}"), "theta"),
        (lines("timestamp,goal_position,position", "{t},{g},{a}"), "joint"),
        (lines("t,q_ref,q,i_q", "{t},{g},{a},{g}"), "joint"),
        (lines("time,angle", "170000000{ms:04},{a}"), "joint"),
    ],
    ids=range(10),
)
def test_one_joint_needs_no_name(replayed, text, joint):
    assert_is_the_motion(replayed(text), [joint])


@pytest.mark.parametrize(
    ("text", "flags", "joints"),
    [
        (lines("", "{g};{a};{t};{b}"), "time=3 hip/position=4 knee/position=2", NAMED),
        (lines("t,enc,q", '{t},"[{a}, {b}]",{g}'), "position=enc", NUMBERED),
        (
            lines("t,enc", '{t},"[{g}, {a}, {b}]"'),
            "knee/position=enc[1] hip/position=enc[2]",
            NAMED,
        ),
        (lines("t,x,position", "{t},{a},{g}"), "position=x", ["joint"]),
        (lines("t,knee_pos,knee_ref_pos", "{t},{a},{g}"), "position=*_pos", ["knee"]),
        (json_lines(lambda t, a, *_: {"at": t, "s": {"x": a}}), "time=at position=s.x", ["joint"]),
    ],
    ids=range(6),
)
def test_column_names_any_of_them(replayed, text, flags, joints):
    found = replayed(text, *(word for flag in flags.split() for word in ("--column", flag)))
    assert_is_the_motion(found, joints)


def pasted(tmp_path, capsys, text, *arguments):
    """The refusal, and what the command that it offers writes."""
    log = tmp_path / "my log's.csv"
    log.write_text(text)
    capsys.readouterr()
    assert main(["replay", *map(str, arguments), str(log), "--out", str(tmp_path / "out.csv")]) == 1
    cause, _, offer = capsys.readouterr().err.splitlines()[-1].partition("run: ")
    program, *words = shlex.split(offer)
    assert program == "mf-observer"
    command(*words)
    return cause, read_csv(tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("text", "words", "joints"),
    [
        (lines("", "{t},{a},{g}"), "does not say which columns", ["column_2"]),
        (lines("t,q0,q1", "{ms},{a},{b}"), "may be in milliseconds", NUMBERED),
        (lines("t,q0,q1", "{us},{a},{b}"), "may be in microseconds", NUMBERED),
        (lines("millis,enc A,enc B", "{ms},{a},{b}"), "no column of a joint", ("enc_A", "enc_B")),
        (lines("t,action,state", '{t},"[{g}, {g}]","[{a}, {b}]"'), "no column of a", NUMBERED),
        (lines("t,q0,q1,pos0,pos1", "{t},{a},{b},{g},{g}"), "several columns", NUMBERED),
        (lines("t,pos,pos", "{t},{a},{g}"), "several columns", ["joint"]),
        (lines("t,$(touch x); '", "{t},{a}"), "no column of a joint", ["touch_x"]),
    ],
    ids=range(8),
)
def test_a_refusal_offers_a_command_that_works(tmp_path, capsys, text, words, joints):
    cause, found = pasted(tmp_path, capsys, text)
    assert words in cause
    assert_is_the_motion(found, joints)


@pytest.mark.parametrize("joints", [NAMED, ("joint_1", "joint_2")])
def test_the_order_of_numbered_columns_is_not_guessed(tmp_path, capsys, replayed, joints):
    config = write_settings(tmp_path, {"model": {"joints": joints}})
    assert_is_the_motion(pasted(tmp_path, capsys, LAYOUTS["q0"][0], config)[1], joints)
    for flag in ("position=q", "position=q*"):
        assert_is_the_motion(replayed(LAYOUTS["q0"][0], config, "--column", flag), joints)


@needs_pinocchio
def test_a_urdf_takes_numbered_columns_and_their_efforts_once_told(tmp_path, capsys, replayed):
    urdf, text = tmp_path / "a.urdf", lines("t,q0,q1,tau0,tau1", "{t},{a},{b},{g},{g}")
    urdf.write_text(TWO_RODS)
    cause, found = pasted(tmp_path, capsys, text, "--urdf", urdf)
    assert "does not say which of ['upper', 'lower']" in cause
    assert np.isfinite(found["lower/external_torque"][-1])
    for output in (found, replayed(text, "--urdf", urdf, "--column", "position=q")):
        assert_is_the_motion(output, ("upper", "lower"))
    named = lines("t,lower,upper", "{t},{b},{a}")
    assert_is_the_motion(replayed(named, "--urdf", urdf), ("upper", "lower"))
    urdf.write_text(ROD)
    assert_is_the_motion(replayed(lines("t,theta", "{t},{a}"), "--urdf", urdf), ["pivot"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lines("t,goal_position,cmd_pos,q_des0", "{t},{a},{a},{a}"), "no column of a joint's"),
        (lines("t,/joint_commands/a/position", "{t},{a}"), "no column of a joint's"),
        (json.dumps({"targets": records(lambda t, a, *_: {"t": t, "q": a})}), "no records"),
        (LAYOUTS["lists"][0] + '2,"[0.5]"\n', "line 152, column 'positions[0]': '[0.5]' is not"),
        (LAYOUTS["json records"][0][:-30], "line 1, column"),
        ('[{"t": 0, "q": 1}, {"t": 1, "q": "a"}]', "record 2, column 'q': 'a' is not a number"),
        (lines("type,t,q", "CONTROL,{t},{a}"), "every row is marked as a command"),
        ("[" * 10**5, "nested too deeply"),
        (lines("#DIV/0!,0", "{t},{a}"), "line 1, column '1': '#DIV/0!' is not a number"),
    ],
    ids=range(9),
)
def test_what_is_no_measurement_is_refused_without_an_offer(tmp_path, capsys, text, words):
    (tmp_path / "log").write_text(text)
    assert main(["replay", str(tmp_path / "log"), "--out", str(tmp_path / "out.csv")]) == 1
    line = capsys.readouterr().err.splitlines()[-1]
    assert words in line
    assert "run:" not in line


def test_a_wheel_that_only_goes_forwards_is_offered_too(tmp_path, capsys):
    _, found = pasted(tmp_path, capsys, lines("", "{t},{g},{a}"))
    assert found["column_2/velocity"][-1] == pytest.approx(0.5)


def test_one_line_says_what_was_taken(tmp_path, capsys, replayed):
    replayed(lines("stamp,goal_q0,q0,dq0,tau0", "{us},{g},{a},{va},{g}"))
    assert capsys.readouterr().err.splitlines()[-1] == (
        "took the time from stamp in microseconds (as the velocities show); position from q0; "
        "effort from tau0; velocity from dq0; not goal_q0"
    )
    config = write_settings(tmp_path, {"model": {"joints": ["a"]}})
    replayed(lines("time,a/position", "{t},{a}"), config)
    assert capsys.readouterr().err == ""


def test_a_json_stamp_keeps_its_nanoseconds(tmp_path):
    start = 1_700_000_000_123_456_789
    rows = (f'{{"t": {start + 10**7 * i}, "q": {i / 100}}}' for i in range(30))
    (tmp_path / "log.jsonl").write_text("\n".join(rows))
    command("replay", tmp_path / "log.jsonl", "--out", tmp_path / "out.csv")
    assert "\n1700000000.123456789," in (tmp_path / "out.csv").read_text()


@pytest.mark.parametrize("kind", ["log.csv", "bag"])
def test_a_joint_that_is_always_nan_leaves_the_others_scored(tmp_path, capsys, kind):
    log = tmp_path / kind
    if kind == "bag":
        write_bag(log, "/joint_states", [(t, [a, np.nan]) for t, a, *_ in ROWS])
    else:
        log.write_text(lines("time,knee/position,hip/position", "{t},{a},nan"))
    command("evaluate", log)
    told = capsys.readouterr().err
    assert "going on without hip" in told
    assert "\r" not in told
    assert list(command_json(capsys, "evaluate", log)["joints"]) == ["knee"]
    command("tune", log, "--out", tmp_path / "tuned.yaml")
    assert load_settings(tmp_path / "tuned.yaml").model.joints == ("knee",)


def test_a_bag_of_commands_alone_is_refused(tmp_path, capsys):
    write_bag(tmp_path / "bag", "/joint_goals", [(t, [a, b]) for t, a, b, *_ in ROWS])
    assert "no JointState messages but commands" in refusal(capsys, "evaluate", tmp_path / "bag")


def write_bag(path, topic, rows):
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    from rosbags.typesys import Stores, get_typestore

    store, kind = get_typestore(Stores.ROS2_HUMBLE), "sensor_msgs/msg/JointState"
    with rosbag2.Writer(path, version=8) as bag:
        connection = bag.add_connection(topic, kind, typestore=store)
        for t, positions in rows:
            stamp = round((1 + t) * 1e9)
            time = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
            header, nan = store.types["std_msgs/msg/Header"](time, ""), np.full(2, np.nan)
            message = store.types[kind](header, list(NAMED), np.array(positions), nan, nan)
            bag.write(connection, stamp, store.serialize_cdr(message, kind))


@needs_pinocchio
def test_tuned_settings_find_their_urdf_after_a_move(tmp_path, monkeypatch):
    home = tmp_path / "share" / "robot"
    (home / "urdf").mkdir(parents=True)
    (home / "urdf" / "a.urdf").write_text(ROD)
    (tmp_path / "log.csv").write_text(lines("t,theta", "{t},{a}"))
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    url, out = "package://robot/urdf/a.urdf", home / "config" / "tuned.yaml"
    command("tune", tmp_path / "log.csv", "--urdf", url, "--out", out)
    assert load_settings(out).model.urdf == url
    command("tune", tmp_path / "log.csv", "--urdf", home / "urdf" / "a.urdf", "--out", out)
    moved = home.rename(tmp_path / "elsewhere") / "config" / "tuned.yaml"
    command("replay", moved, tmp_path / "log.csv", "--out", tmp_path / "out.csv")


@pytest.mark.parametrize("seed", range(2))
def test_damaged_layouts_give_estimates_or_one_clear_error(tmp_path, seed):
    chance, log = random.Random(seed), tmp_path / "log"
    pieces = [
        *',;\n" .-[]{}():#0*',
        "nan",
        "null",
        "[]",
        "{}",
        "1e999",
        "name",
        "t",
        "q",
        "[[",
        '""',
    ]
    texts = [text[:400] + text[-1:] for text, _ in LAYOUTS.values()] + [lines("", "{t},{a}")[:400]]
    texts += ['[{"t": 0, "q": [1]}, {"t": 1, "q": [2]}]', '{"t": [0, 1], "q": [1, 2]}', "[[0, 1]]"]
    statuses = set()
    for _ in range(300):
        text = chance.choice(texts)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(min(len(text), chance.choice([40, 400])) + 1)
            text = text[:at] + chance.choice(pieces) + text[at + chance.choice((0, 1, 5)) :]
        log.write_text(text)
        flags = chance.choice([[], [], ["--column", "position=q"], ["--rate", "100"]])
        statuses.add(main(["replay", str(log), *flags, "--out", str(tmp_path / "out.csv")]))
    assert statuses == {0, 1}

import random
from dataclasses import replace

import pytest

from mf_observer_ros import Observer, ObserverError, load_settings, settings_from_dict
from mf_observer_ros.settings.listing import listed_settings
from mf_observer_ros.settings.writing import settings_text
from mf_observer_ros.settings.yaml_file import node_parameters
from support.paths import CONFIG

TEXT = """\
# Réglages
/**:
  ros__parameters:
    use_sim_time: true
    model:
      states: [x, y]
      dynamics: [y, -1e-3]
      output: x
      constants: {n: 2}
    observer.horizon: 1
    design:
    observer: {step: 1e-3, correct_history: off}
"""
LAUGHS = "[&a0 x, " + ", ".join(f"&a{i + 1} [{f'*a{i}, ' * 9}]" for i in range(12)) + "]"


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "settings.yaml"
    path.write_bytes(text.encode(encoding))
    return load_settings(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_values_take_the_type_that_the_setting_has(tmp_path, encoding, line_end):
    settings = load(tmp_path, TEXT.replace("\n", line_end), encoding)
    assert (settings.observer.horizon, settings.observer.step) == (1.0, 0.001)
    assert settings.observer.correct_history is False
    assert (settings.model.states, settings.model.dynamics) == (("x", "y"), ("y", "-1e-3"))
    assert settings.model.constants == {"n": 2.0}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("step:", "stpe:", "unknown setting 'observer.stpe'; did you mean 'step'"),
        ("model:", "modell:", "did you mean 'model'"),
        ("1e-3,", "fast,", "observer.step takes a finite number, but is 'fast'"),
        ("1e-3,", ",", "observer.step takes a finite number, but is ''"),
        ("1e-3,", ".nan,", "observer.step takes a finite number"),
        ("1e-3,", "-1,", "observer.step is -1; it must lie between"),
        ("1e-3,", "[1, 2],", "observer.step takes one value"),
        ("1e-3,", "{a: 1},", "observer.step takes a value"),
        ("off", "2", "observer.correct_history takes true or false"),
        ("step: 1e-3", "kernel: minmal", "did you mean 'minimal'"),
        ("step: 1e-3", "kernel_terms: 2.5", "takes a whole number"),
        ("step: 1e-3", "step: 1, step: 2", "line 12: 'step' is given twice"),
        ("/**", "other_node", "holds settings for '/other_node', not for the node mf_observer"),
        ("ros__parameters", "ros_parameters", "is not a ROS parameters file"),
        ("[x, y]", "[x, y", "line 7: not valid YAML"),
        ("{n: 2}", "&a [*a]", "over the limit .* aliases"),
        ("{n: 2}", LAUGHS, "over the limit .* aliases"),
        ("{n: 2}", "[" * 5000, "over the limit"),
        ("{n: 2}", "[" + "1," * 60000 + "]", "over the limit"),
        (TEXT, "", "is not a ROS parameters file"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(ObserverError, match=message):
        load(tmp_path, TEXT.replace(old, new))


def test_a_python_tag_runs_nothing(tmp_path):
    tag = f'!!python/object/apply:os.mkdir ["{tmp_path}/made"]'
    with pytest.raises(ObserverError):
        load(tmp_path, TEXT.replace("{n: 2}", tag))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("key", "node", "matches"),
    [
        ("mf_observer", "/mf_observer", True),
        ("mf_observer", "/arm/mf_observer", False),
        ("/**/mf_observer", "/a/b/mf_observer", True),
        ("/*/mf_observer", "/a/b/mf_observer", False),
        ("/arm/mf_observer", "", True),
    ],
)
def test_sections_are_matched_to_node_names_as_ros_does(tmp_path, key, node, matches):
    path = tmp_path / "settings.yaml"
    path.write_text(TEXT.replace("/**", key), encoding="utf-8")
    if matches:
        assert node_parameters(path, node)["model.output"] == "x"
    else:
        with pytest.raises(ObserverError, match="not for the node"):
            node_parameters(path, node)


@pytest.mark.parametrize(
    ("observer", "message"),
    [
        ({"horizon": 0.002}, "observer.horizon is 0.002 s, under 4 steps of 0.001 s"),
        ({"horizon": 100}, "over the limit of 20,000 taps"),
        ({"max_delay": 3000, "self_tuning": False}, "steps of history, over the limit"),
    ],
)
def test_sizes_that_cannot_work_are_refused(observer, message):
    with pytest.raises(ObserverError, match=message):
        Observer(settings_from_dict({"model": {"joints": "a"}, "observer": observer}))


def test_written_settings_read_back_whole(tmp_path):
    names = ["arm/a.b", 'q"#: é', "y", "12"]
    joints = {name: {"horizon": 1e-5, "use_model": False} for name in names}
    awkward = settings_from_dict({"model": {"joints": names}, "joints": joints})
    for settings in (awkward, *map(load_settings, CONFIG.glob("*.yaml"))):
        settings = replace(settings, robot_description="<a>\n</a>")
        text = settings_text(settings, ["a\nb: c"], {"use_sim_time": "true"})
        assert load(tmp_path, text) == settings
        assert node_parameters(tmp_path / "settings.yaml")["use_sim_time"] == "true"


def test_fuzzed_settings_give_only_clean_errors(tmp_path):
    chance, outcomes = random.Random(0), set()
    sources = [(CONFIG / name).read_text() for name in ("paper_linear.yaml", "joints.yaml")]
    pieces = [
        *"[]{}:,#&*!|>'\"-\n\t\0 0é.",
        "1e999",
        "-1",
        "null",
        "~",
        "joints",
        "\\U7fffffff",
        "? ",
        "<<",
    ]
    for count in range(600):
        text = chance.choice(sources)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(pieces) + text[at + chance.choice([0, 0, 1, 5]) :]
        try:
            settings = load(tmp_path, text)
            if count % 3 == 0:
                Observer(settings)
            outcomes.add("read")
        except ObserverError as error:
            assert "\n" not in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_every_setting_has_a_description():
    named = {"joints.a.gate": 1, "inputs.u.topic": "u", "simulation.inputs.u": "t"}
    named |= {"model.constants.k": 1, "design.ranges.y": [0, 1], "design.input_rates.u": 1}
    listed = {
        setting.name: setting.description for setting in listed_settings(settings_from_dict(named))
    }
    assert all(listed.values())
    assert {*named, "joints.a.acceleration_bound"} <= listed.keys()

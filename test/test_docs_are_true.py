import dataclasses
import math
import re
import shutil
import typing

import pytest
import yaml

import mf_observer_ros
from mf_observer_ros import limits
from mf_observer_ros.cli.main import build_parser
from mf_observer_ros.estimation.findings import Problem
from mf_observer_ros.model.expressions import FUNCTIONS
from mf_observer_ros.samples import Drop
from support.files import needs_pinocchio
from support.paths import CONFIG, ROOT

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
REFERENCE, TROUBLE, ROBOT = (
    PAGES[ROOT / f"docs/{name}.md"] for name in ("reference", "troubleshooting", "your-robot")
)


def rows(page, heading):
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    return [
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in section.splitlines()
        if line.startswith("| ")
    ]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def schema(kind, prefix=""):
    for name, hint in typing.get_type_hints(kind).items():
        if typing.get_origin(hint) is dict:
            name, hint = f"{name}.NAME", typing.get_args(hint)[1]
        if dataclasses.is_dataclass(hint):
            yield from schema(hint, f"{prefix}{name}.")
        else:
            default = getattr(kind, name, None)
            yield prefix + name, None if default in ("", ()) else default


def test_every_setting_is_listed_with_its_default():
    listed = {
        key: "".join(quoted(row[1]))
        for row in rows(REFERENCE, "Settings")
        for key in quoted(row[0])
    }
    defaults = dict(schema(mf_observer_ros.Settings))
    assert listed.keys() == defaults.keys()
    for key, default in defaults.items():
        found = listed[key] if isinstance(default, str) else yaml.safe_load(listed[key])
        assert found == (list(default) if isinstance(default, tuple) else default), key


def test_every_command_is_listed_with_its_options():
    listed = {
        row[0].split()[1]: {option.split()[0] for option in quoted(row[1])}
        for row in rows(REFERENCE, "Commands")
        if "mf-observer" in row[0]
    }
    commands = build_parser()._subparsers._group_actions[0].choices
    assert listed == {
        name: set(command._option_string_actions) - {"-h", "--help"}
        for name, command in commands.items()
    }


def test_every_topic_and_launch_argument_is_listed():
    source = "".join(path.read_text() for path in (ROOT / "mf_observer_ros").rglob("*.py"))
    listed = {name for row in rows(REFERENCE, "The node") for name in quoted(row[0])}
    assert listed == set(re.findall(r'"(~/\w+|/diagnostics)"', source))
    listed = {name for row in rows(REFERENCE, "Launch files") for name in quoted(" ".join(row))}
    found = set()
    for path in (ROOT / "launch").glob("*.py"):
        found |= {path.name, *re.findall(r'(?:Argument\(\s*|^    )"(\w+)"', path.read_text(), re.M)}
    assert listed == found


def test_the_api_the_functions_and_the_limits_are_listed():
    names = {name for row in rows(REFERENCE, "Python") for name in quoted(" ".join(row))}
    assert all(getattr(mf_observer_ros, name) and name in names for name in mf_observer_ros.__all__)
    assert {name for name in vars(mf_observer_ros.Observer) if name[0] != "_"} <= names
    assert " ".join(sorted(FUNCTIONS)) in " ".join(ROBOT.split())
    numbers = re.findall(r"\d[\d,]*\d|\d", str(rows(REFERENCE, "Limits")))
    assert {f"{value:,}" for name, value in vars(limits).items() if name.isupper()} <= set(numbers)


def test_every_diagnostic_has_a_remedy():
    listed = {(row[0], row[1]) for row in rows(TROUBLE, "Messages")[1:]}
    assert listed == {(problem.level.name, problem.summary) for problem in Problem}
    assert {row[0] for row in rows(TROUBLE, "Dropped samples")[1:]} == {
        f"`{drop.key}`" for drop in Drop
    }


def test_links_lead_somewhere_and_commands_parse():
    for path, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (path.parent / target).exists(), f"{path.name}: {target}"
        for line in re.findall(r"^mf-observer ([^#\n]*)", text, re.M):
            build_parser().parse_args(line.split())


def test_the_manuals_loop_comes_to_its_target():
    variables = {}
    exec(re.search(r"```python\n(.*?)```", PAGES[ROOT / "docs/control.md"], re.S)[1], variables)
    assert variables["angle"] == pytest.approx(1, abs=2 * variables["count"])


def test_the_manuals_smoothing_finds_the_velocity():
    variables = {}
    exec(re.search(r"```python\n(.*?)```", PAGES[ROOT / "docs/smoothing.md"], re.S)[1], variables)
    assert variables["velocity"][100] == pytest.approx(math.cos(1), abs=5e-4)


@needs_pinocchio
def test_the_examples_work(tmp_path):
    shutil.copy(CONFIG / "arm.urdf", tmp_path)
    names = []
    for text in re.findall(r"```yaml\n(.*?)```", ROBOT, re.S):
        (tmp_path / "robot.yaml").write_text(text)
        names.append(
            mf_observer_ros.Observer(
                mf_observer_ros.load_settings(tmp_path / "robot.yaml")
            ).state_names[-1]
        )
    assert names == ["elbow/velocity", "pivot/velocity", "elbow/velocity", "omega", "omega"]
    variables = {}
    exec(re.search(r"```python\n(.*?)```", ROBOT, re.S)[1], variables)
    assert variables["estimate"].values == pytest.approx([math.sin(0.5), math.cos(0.5)], abs=0.005)

import ast
import subprocess
import sys
from collections import defaultdict

import pytest

from support.paths import ROOT

PACKAGE = ROOT / "mf_observer_ros"
LAYERS = [
    "settings",
    "model",
    "design",
    "estimation",
    "logs",
    "evaluation",
    "ros",
    "cli",
    "demo.py",
]
PARTS = ["indices", "tolerances", "findings", "filter", "stream", "motion", "sensor", "fixed"]
PARTS += [
    "self_tuning",
    "joints",
    "equations",
    "guarantor",
    "reader",
    "estimator",
    "health",
    "observer",
]
ROS = ("rclpy", "launch", "ament_index_python", "rcl_interfaces", "builtin_interfaces", "std_srvs")
FILES = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def rank(part):
    return LAYERS.index(part) if part in LAYERS else -1


def test_imports_run_one_way():
    found = {
        (path.relative_to(PACKAGE).parts[0], name[1])
        for path in FILES
        for name in imports(path)
        if name[0] == PACKAGE.name
    }
    assert ("estimation", "design") in found
    assert [pair for pair in found if rank(pair[1]) > rank(pair[0]) or pair == ("cli", "ros")] == []


def test_imports_run_one_way_within_the_estimator():
    found = {
        (path.relative_to(PACKAGE).with_suffix("").parts[1], name[2])
        for path in PACKAGE.glob("estimation/**/*.py")
        for name in imports(path)
        if name[:2] == [PACKAGE.name, "estimation"]
    }
    assert ("joints", "sensor") in found
    assert [pair for pair in found if PARTS.index(pair[1]) > PARTS.index(pair[0])] == []
    assert not found & {("joints", "fixed"), ("equations", "fixed"), ("equations", "joints")}
    known_to_health = {other for part, other in found if part == "health"}
    assert known_to_health == {"health", "estimator", "filter", "findings", "stream"}


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in FILES:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(str(path.relative_to(PACKAGE)))
    assert "Observer" in places
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_the_ros_package_draws_nothing():
    names = [name for path in PACKAGE.glob("ros/*.py") for name in imports(path)]
    assert [name for name in names if "reports" in name or "matplotlib" in name] == []


def test_only_the_ros_package_imports_ros():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path in FILES
        for name in imports(path)
        if name[0] in ROS or name[0].endswith("_msgs")
    }
    assert users == {"ros"}


@pytest.mark.parametrize(
    ("call", "status", "text"),
    [
        ("cli(['design', 'config/joints.yaml'])", 0, ""),
        ("cli(['design', 'config/arm.yaml'])", 1, "[arm]"),
        ("cli(['simulate', 'config/joints.yaml', '--out', sys.argv[1]])", 1, "[bags]"),
        ("observer_node()", 1, "needs ROS 2"),
    ],
)
def test_without_ros_or_extras_it_works_or_names_what_is_missing(tmp_path, call, status, text):
    code = (
        "import sys; sys.modules.update(rclpy=None, pinocchio=None, rosbags=None); "
        "from mf_observer_ros.cli.main import main as cli; "
        f"from mf_observer_ros.ros.programs import observer_node; sys.exit({call})"
    )
    result = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "a.mcap"], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == status
    assert text in result.stderr
    assert len(result.stderr.splitlines()) == status

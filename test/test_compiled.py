"""One source, which runs compiled or interpreted."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import mf_observer_ros
from mf_observer_ros.compiled import sizes
from support.both_ways import results
from support.paths import ROOT

needs_compiler = pytest.mark.skipif(
    not (shutil.which("cc") and Path(sysconfig.get_path("include"), "Python.h").exists()),
    reason="there is no C compiler, or Python has no headers",
)
WHERE = "from mf_observer_ros.estimation.joints import ladder; print(ladder.__file__)"


def copy_package(folder, *left_out):
    source, ignore = Path(mf_observer_ros.__file__).parent, shutil.ignore_patterns(*left_out)
    return Path(shutil.copytree(source, folder / source.name, ignore=ignore))


def python(folder, *arguments, **environment):
    path = os.pathsep.join([str(folder), str(ROOT / "test"), str(ROOT)])
    environment = os.environ | {"PYTHONPATH": path} | environment
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], check=True, **options)


@needs_compiler
def test_both_ways_give_the_same_numbers_and_the_slow_one_says_so_once(tmp_path):
    copy_package(tmp_path, "*.so")
    result, compiled = python(tmp_path, "-m", "support.both_ways"), results()
    interpreted = json.loads(result.stdout)
    assert (compiled["is_compiled"], interpreted["is_compiled"]) == (True, False)
    for fast, slow in zip(compiled["runs"], interpreted["runs"], strict=True):
        assert np.mean([row[0] for row in fast]) > 0.8
        np.testing.assert_allclose(fast, slow, rtol=1e-9, atol=1e-12)
    (line,) = result.stderr.splitlines()
    assert re.search("runs interpreted.*slower.*not compiled.*C compiler", line)


@needs_compiler
@pytest.mark.parametrize("edited", ["", "joints/weights.py", "sensor/wraps.pxd"])
def test_a_binary_runs_only_beside_the_sources_that_it_was_built_from(tmp_path, edited):
    package = copy_package(tmp_path)
    if edited:
        with open(package / "estimation" / edited, "a") as file:
            file.write("# Edited.\n")
    result = python(tmp_path, "-c", WHERE)
    assert Path(result.stdout.strip()).is_relative_to(package)
    assert result.stdout.endswith(".py\n" if edited else ".so\n")
    assert ("have changed; run `make setup`" in result.stderr) == bool(edited)


def test_without_a_compiler_the_build_warns_and_gives_the_sources(tmp_path):
    pytest.importorskip("setuptools")
    copy_package(tmp_path, "*.so")
    shutil.copy(ROOT / "setup.py", tmp_path)
    result = python(tmp_path, "setup.py", "build", "--build-lib", "lib", CC="/no/compiler")
    assert "is not compiled, and will be slow" in result.stderr + result.stdout
    assert python(tmp_path / "lib", "-c", WHERE).stdout.startswith(f"{tmp_path}/lib/")


def test_both_ways_have_the_same_sizes():
    text = (ROOT / "mf_observer_ros/compiled/sizes.pxd").read_text()
    declared = {name: int(size) for name, size in re.findall(r"(\w+) = (\d+)", text)}
    assert declared == {name: size for name, size in vars(sizes).items() if name.isupper()}


def untraversed_attributes(declarations):
    """The attributes in a .pxd file's text that hold a reference which `tp_traverse` skips.

    Cython skips the built-in types that cannot be part of a cycle, and memory views. In a .pxd file
    `int`, `long`, `float` and `complex` are C types, and `object` is traversed.
    """
    kind = r"(?:(?:str|unicode|basestring|bytes|bytearray|bool|py_\w+)\b|[\w .]+\[[^]]*:[^]]*\])"
    start = r"^ +(?:cdef +)?(?:(?:readonly|public) +)?"
    return re.findall(rf"{start}{kind} +(\w[\w, ]*?) *(?:#.*)?$", declarations, re.MULTILINE)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("cdef str name", ["name"]),
        ("cdef readonly bytes first, second", ["first, second"]),
        ("cdef:\n        public unicode name  # In a block.", ["name"]),
        ("cdef double[:, ::1] view", ["view"]),
        ("cdef object name", []),
        ("cpdef str spell(self, str name)", []),
        ("cdef str spell(self)", []),
    ],
)
def test_attributes_that_cython_does_not_traverse_are_recognised(line, names):
    assert untraversed_attributes(f"cdef class Part:\n    {line}\n") == names


def test_no_compiled_class_has_an_attribute_that_a_copy_would_free_too_early():
    """`plain.copied` counts references through `tp_traverse`. Declare these as `object`."""
    package = ROOT / "mf_observer_ros"
    found = {
        (str(path.relative_to(package)), name)
        for path in package.rglob("*.pxd")
        for name in untraversed_attributes(path.read_text())
    }
    # That one is a buffer, in a layer that copies nothing.
    assert {path for path, _ in found} <= {"logs/decimals.pxd"} and len(found) <= 1, found
    assert not [path for path in package.glob("logs/**/*.py") if "copied(" in path.read_text()]

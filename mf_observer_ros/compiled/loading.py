"""Chooses between the binaries and their sources.

Python prefers a binary to its source, however old it is. Here the source wins unless all fit.
"""

import logging
import multiprocessing
import sys
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

from mf_observer_ros.compiled.sources import digests, module_name

_NOT_BUILT = (
    "it was not compiled for this Python; install a C compiler, Python's headers and Cython, and "
    "then install or build the package again"
)


class SourceFinder:
    """Imports some modules from their `.py` files."""

    def __init__(self, sources: list[Path]) -> None:
        self._sources = {module_name(path): path for path in sources}

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        """The spec of a module's source, as `sys.meta_path` asks; None for any other module."""
        return spec_from_file_location(name, self._sources[name]) if name in self._sources else None


def choose_binaries_or_sources() -> None:
    """Import from the sources if any binary is missing or stale. Call it before importing one."""
    expected = digests()
    if reason := next(filter(None, map(_objection, expected, expected.values())), ""):
        sys.meta_path.insert(0, SourceFinder(list(expected)))
        if multiprocessing.parent_process() is None:
            logging.getLogger("mf_observer_ros").warning(
                "mf_observer_ros: the observer runs interpreted, which makes self-tuning "
                "several hundred times slower, since %s",
                reason,
            )


def _objection(source: Path, digest: str) -> str:
    for binary in map(source.with_suffix, EXTENSION_SUFFIXES):
        if binary.exists():
            stale = f"the sources of {binary.name} have changed; run `make setup`, or build again"
            return "" if digest.encode() in binary.read_bytes() else stale
    return _NOT_BUILT

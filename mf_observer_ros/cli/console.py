"""What the commands print."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from mf_observer_ros.errors import printable
from mf_observer_ros.model.urdf import resolve
from mf_observer_ros.samples import Drops
from mf_observer_ros.settings.schema import Settings

Item = TypeVar("Item")


def warn(message: str) -> None:
    """Print a warning as one line on standard error."""
    tqdm.write(f"warning: {message}", file=sys.stderr)


def tell(message: str) -> None:
    """Say what a command has decided by itself, on standard error, which leaves JSON whole."""
    tqdm.write(printable(message), file=sys.stderr)


def warn_of_drops(drops: Drops) -> None:
    """Warn once for each reason that samples were dropped for."""
    for reason, count in (+drops).items():
        warn(f"dropped as {reason.key}: {count} {reason.value}")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar once the work has taken two seconds, if standard error is a terminal."""
    bar: Iterable[Item] = tqdm(items, label, total, leave=False, delay=2, disable=None)
    return bar


def print_json(value: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_finite(value), indent=2))


def input_paths(options: Namespace, settings: Settings) -> tuple[Path, ...]:
    """The files that a command reads, and so must not overwrite."""
    urdf = resolve(settings.model.urdf) if settings.model.urdf else None
    return tuple(filter(None, (options.config, urdf, vars(options).get("log"))))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

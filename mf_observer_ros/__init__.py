"""State estimates with proved or measured margins from irregularly stamped samples.

The names in `__all__` are the public API, and keep working in later releases. Everything in the
subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mf_observer_ros.design.bounds import DesignBounds
    from mf_observer_ros.errors import ObserverError
    from mf_observer_ros.estimation.filter import Estimate
    from mf_observer_ros.estimation.findings import Health, Level
    from mf_observer_ros.estimation.observer import Observer
    from mf_observer_ros.evaluation.smoothing.arrays import smooth
    from mf_observer_ros.settings.parsing import settings_from_dict
    from mf_observer_ros.settings.schema import Settings
    from mf_observer_ros.settings.yaml_file import load_settings

__all__ = [
    "DesignBounds",
    "Estimate",
    "Health",
    "Level",
    "Observer",
    "ObserverError",
    "Settings",
    "load_settings",
    "settings_from_dict",
    "smooth",
]

# Imported on first use, since the programs must limit BLAS threads before NumPy loads.
_HOMES = {
    "DesignBounds": "design.bounds",
    "Estimate": "estimation.filter",
    "Health": "estimation.findings",
    "Level": "estimation.findings",
    "Observer": "estimation.observer",
    "ObserverError": "errors",
    "Settings": "settings.schema",
    "load_settings": "settings.yaml_file",
    "settings_from_dict": "settings.parsing",
    "smooth": "evaluation.smoothing.arrays",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

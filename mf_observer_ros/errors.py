"""The errors that bad input raises, and helpers that word them."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

MOST_LISTED = 40
"""How many names a message lists before it leaves the rest out."""


class ObserverError(Exception):
    """The base of all errors for bad input. It says what is wrong, where, and how to mend it."""


class SettingsError(ObserverError):
    """A setting is unknown, missing or out of range."""


class ModelError(ObserverError):
    """The plant's equations or URDF cannot be used."""


class OutsidePaperError(ModelError):
    """Equations are not of the kind that the paper's observer needs."""


class LogError(ObserverError):
    """A table, a bag or a message cannot be read or written."""


class UnsureError(LogError):
    """A log can be read in several ways.

    Args:
        columns: The likeliest reading, as the NAME and HEADER of each `--column`.
        time_unit: The likeliest unit of the times, if that is the question.

    Attributes:
        flags: The command line's words for that reading; empty if there is no guess.
    """

    def __init__(
        self, message: str, columns: Iterable[tuple[str, str]] = (), time_unit: str = ""
    ) -> None:
        super().__init__(message)
        self.flags = ["--time-unit", time_unit] if time_unit else []
        for name, header in columns:
            self.flags += ["--column", f"{name}={header}"]


def suggest(name: str, valid: Iterable[str]) -> str:
    """Word the nearest valid name, if one is near, and the valid names."""
    names = list(valid)
    nearest = difflib.get_close_matches(name[:200], names, n=1)
    hint = f"did you mean '{nearest[0]}'? " if nearest else ""
    listed = ", ".join(names[:MOST_LISTED]) + (", ..." if len(names) > MOST_LISTED else "")
    return f"{hint}(valid: {listed or 'none'})"


def shorten(value: object, length: int = 80) -> str:
    """Quote a user's value for a one-line message."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def printable(text: str) -> str:
    """Text for a terminal, with each control character as its escape."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ObserverError(
            f"{purpose} needs the module '{module.split('.')[0]}' ({error}); "
            f"run pip install '.[{extra}]' in the mf_observer_ros checkout"
        ) from None

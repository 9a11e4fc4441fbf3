"""The topic in a bag that a topic in the settings stands for."""

from collections.abc import Mapping
from pathlib import Path

from mf_observer_ros.errors import LogError


def absolute_topic(topic: str) -> str:
    """A topic's full name, for a node with the default name and no namespace."""
    return "/mf_observer" + topic[1:] if topic.startswith("~/") else "/" + topic.removeprefix("/")


def find_topic(path: Path, topic: str, counts: Mapping[str, int]) -> str | None:
    """The bag's name for a topic: the same, or the only one with it in a namespace; or None."""
    exact = [name for name in counts if absolute_topic(name) == absolute_topic(topic)]
    if exact:
        return max(exact, key=counts.__getitem__)
    if topic.startswith("/"):
        return None
    found = sorted(name for name in counts if name.endswith("/" + topic.removeprefix("~/")))
    if len(found) > 1:
        raise LogError(
            f"{path} has several topics that end in '{topic}': {', '.join(found)}; "
            "give the full name of one in the settings"
        )
    return found[0] if found else None


def missing_topic(path: Path, topic: str, counts: Mapping[str, int]) -> LogError:
    """The error for a topic without messages, which lists what the bag has instead."""
    names = sorted(counts, key=lambda name: (not counts[name], name))
    listed = ", ".join(f"{name} ({counts[name]:,})" for name in names[:60])
    return LogError(
        f"{path} has no messages on '{topic}'; set the topic to one that it has: "
        f"{listed or 'none'}{', ...' if len(names) > 60 else ''}"
    )

"""Stored bytes to messages, by the bag's own definitions or else the standard ones."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.bags.storage import ZSTD_MAGIC, Channel, bag_module, expand

_MOST_SPARE_BYTES = 12


@cache
def standard_types(release: str) -> Any:
    """The `rosbags` type store of a release, such as `ROS2_HUMBLE`."""
    typesys = bag_module("rosbags.typesys")
    return typesys.get_typestore(typesys.Stores[release])


def full_type_name(name: str) -> str:
    """Spell `sensor_msgs/Imu` as `sensor_msgs/msg/Imu`."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


@lru_cache(maxsize=64)
def deserializer(channel: Channel) -> Callable[[bytes], Any]:
    """A function from a channel's stored bytes to its message, or to None if they are malformed."""
    if channel.encoding not in ("cdr", "ros1"):
        raise LogError(
            f"topic '{channel.topic}' is encoded as '{channel.encoding}'; only CDR and ROS 1 "
            "messages can be read, so convert the bag"
        )
    name = full_type_name(channel.message_type)
    is_cdr = channel.encoding == "cdr"
    defined = _defined_types(name, channel.definition)
    if defined is None and _standard_types_with(name, is_cdr) is None:
        raise LogError(
            f"topic '{channel.topic}' has the type '{channel.message_type}', which is not standard "
            "and has no usable definition in the bag; record it on ROS 2 Iron or later"
        )

    def message(data: bytes) -> Any:
        # Some converted bags carry a definition that does not fit their standard messages.
        decoded = defined and _deserialized(defined, name, is_cdr, data)
        return decoded or _deserialized(_standard_types_with(name, is_cdr), name, is_cdr, data)

    return message


def _deserialized(store: Any, name: str, is_cdr: bool, data: bytes) -> Any:
    try:
        if not is_cdr:
            return store and store.deserialize_ros1(data, name)
        # CDR starts with a zero byte, so this tells compression without the metadata.
        data = expand(data, "zstd") if data.startswith(ZSTD_MAGIC) else data
        return store and _from_cdr(store, name, data)
    except Exception:  # Generated decoders fail in many ways on bad bytes.
        return None


def _from_cdr(store: Any, name: str, data: bytes) -> Any:
    """Decode CDR, less the padding that Fast DDS may leave at the end for an empty array."""
    for spare in range(0, _MOST_SPARE_BYTES, 4):
        with suppress(Exception):
            return store.deserialize_cdr(data[: len(data) - spare], name)
    return store.deserialize_cdr(data[:-_MOST_SPARE_BYTES], name)


def _defined_types(name: str, definition: str) -> Any:
    """A type store of one channel's definition, which no other can spoil; None if unusable."""
    if not definition.strip():
        return None
    typesys = bag_module("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    try:
        if re.search(r"^\s*module \w+\s*\{", definition, re.MULTILINE):
            types: dict[str, Any] = {}
            # A bag holds the included files too, so the preprocessor's lines have no more to say.
            plain = re.sub(r"^[ \t]*#.*$", "", definition, flags=re.MULTILINE)
            for part in re.split(r"^=+\nIDL: .*\n", plain, flags=re.MULTILINE):
                types.update(typesys.get_types_from_idl(part) if part.strip() else {})
        else:
            types = typesys.get_types_from_msg(definition, name)
        store.register(types)
        store.get_msgdef(name)
    except Exception:  # The parsers fail in many ways on a bad definition.
        return None
    return store


def _standard_types_with(name: str, is_cdr: bool) -> Any:
    """A standard store that has a type. Humble, the last without definitions, comes first."""
    for release in ("ROS2_HUMBLE", "LATEST") if is_cdr else ("ROS1_NOETIC",):
        if name in standard_types(release).types:
            return standard_types(release)
    return None

"""A bag to a stream of samples, through the decoder that the live node uses."""

import heapq
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from math import isnan
from operator import itemgetter
from pathlib import Path

from mf_observer_ros.errors import LogError, shorten, suggest
from mf_observer_ros.logs.bags.bag import Bag
from mf_observer_ros.logs.bags.message_types import deserializer
from mf_observer_ros.logs.bags.storage import Channel, bag_module
from mf_observer_ros.logs.bags.topics import find_topic, missing_topic
from mf_observer_ros.logs.log import Log, Warn
from mf_observer_ros.logs.messages import TopicDecoder, topics_of
from mf_observer_ros.logs.sources import SourceClocks
from mf_observer_ros.samples import SECOND, Drop, Drops, Sample, Signal, Wiring

_INTERLEAVED_WITHIN = SECOND // 10


def open_bag(
    path: Path, wiring: Wiring, optional: Collection[str], drops: Drops, warn: Warn, max_delay: int
) -> Log:
    """Open a bag, and read ahead until every signal shows up, so that a wrong name fails early.

    Args:
        max_delay: The nanoseconds by which the clocks of two drivers may differ.
    """
    bag_module("rosbags")
    required = _mapped(wiring, lambda s: replace(s, topic="-") if s.name in optional else s)
    topics_of(required)
    bag = Bag(path, warn)
    asked = wiring.velocities
    wiring = _mapped(wiring, lambda signal: _located(bag, signal, signal.name in optional))
    lacking = {wanted.topic for wanted, found in zip(asked, wiring.velocities) if not found.topic}
    clocks = SourceClocks(wiring, max_delay, lambda: None)
    absent, interleaved = _look_ahead(bag, wiring, optional, clocks)
    for topic in sorted(lacking):
        warn(f"{path} has no message on {shorten(topic)}, so joints run without that velocity")
    wiring = _mapped(wiring, lambda s: replace(s, topic="") if s.name in absent else s)
    total = sum(bag.counts[topic] for topic in _topics(wiring))
    return Log(
        partial(_samples, bag, wiring, drops, interleaved, warn, clocks), total, True, absent
    )


class _Decoders:
    """One decoder for each topic of a wiring."""

    def __init__(self, path: Path, wiring: Wiring, drops: Drops) -> None:
        self.by_topic = {topic: TopicDecoder(topic, wiring, drops) for topic in _topics(wiring)}
        self._path = path
        self._drops = drops

    def decode(self, channel: Channel, received: int, data: bytes) -> list[Sample] | None:
        """The samples in a stored message, or None if it is malformed."""
        try:
            message = deserializer(channel)(data)
            if message is not None:
                return self.by_topic[channel.topic].decode(message, received)
        except LogError as error:
            raise LogError(f"{self._path}: {error}") from None
        self._drops[Drop.MALFORMED] += 1
        return None


def _mapped(wiring: Wiring, change: Callable[[Signal], Signal]) -> Wiring:
    return Wiring(*(tuple(map(change, signals)) for signals in wiring.kinds))


def _topics(wiring: Wiring) -> list[str]:
    return list(dict.fromkeys(s.topic for s in wiring.signals if s.topic))


def _located(bag: Bag, signal: Signal, optional: bool) -> Signal:
    """Give a signal its topic's name in the bag, or no topic if it may be absent and is."""
    topic = signal.topic and find_topic(bag.path, signal.topic, bag.counts)
    if topic and bag.counts[topic]:
        return replace(signal, topic=topic)
    if optional:
        return replace(signal, topic="")
    raise missing_topic(bag.path, signal.topic, bag.counts)


def _look_ahead(
    bag: Bag, wiring: Wiring, optional: Collection[str], clocks: SourceClocks
) -> tuple[set[str], bool]:
    """Find the optional signals that never have a value, and whether topics are interleaved.

    A recorder interleaves topics, but a converter may write one after another. `clocks`
    meets every source, and so knows their shifts from the first sample on. Of the velocities, only
    the topics are waited for.
    """
    signals = wiring.outputs + wiring.inputs
    decoders = _Decoders(bag.path, wiring, Counter())
    valueless = {signal.name for signal in signals if signal.name in optional}
    signals += tuple(replace(signal, joint="") for signal in wiring.velocities)
    waiting = [signal for signal in signals if signal.topic]
    decoded: set[str] = set()
    interleaved, previous = True, 0

    def has_shown(signal: Signal) -> bool:
        joints = decoders.by_topic[signal.topic].seen_joints
        named = signal.topic in decoded and (not signal.joint or signal.joint in joints)
        return named and signal.name not in valueless

    for channel, received, data in bag.messages(decoders.by_topic):
        if channel.topic not in decoded and received < previous - _INTERLEAVED_WITHIN:
            interleaved = False
        previous = received
        if (samples := decoders.decode(channel, received, data)) is None:
            continue
        decoded.add(channel.topic)
        for sample in samples if interleaved else ():
            clocks.aligned(sample, received, Counter())
        if valueless:
            valueless.difference_update(_names_with_values(wiring, samples))
        if not (waiting := [signal for signal in waiting if not has_shown(signal)]):
            break
    for signal in waiting:
        if signal.name not in optional:
            joints = decoders.by_topic[signal.topic].seen_joints
            raise _never_shown(bag.path, signal, joints if signal.topic in decoded else None)
    return valueless, interleaved


def _names_with_values(wiring: Wiring, samples: list[Sample]) -> Iterator[str]:
    for _, outputs, inputs, _ in samples:
        pairs = chain(zip(wiring.outputs, outputs or ()), zip(wiring.inputs, inputs or ()))
        yield from (signal.name for signal, value in pairs if not isnan(value))


def _never_shown(path: Path, signal: Signal, joints: set[str] | None) -> LogError:
    if joints is None:
        return LogError(
            f"{path}: no message on '{signal.topic}' could be decoded; "
            "the bag is damaged, or its type differs from the standard one of that name"
        )
    return LogError(
        f"{path} has no joint '{signal.joint}' on '{signal.topic}'; "
        f"{suggest(signal.joint, sorted(joints))}"
    )


def _samples(
    bag: Bag, wiring: Wiring, drops: Drops, interleaved: bool, warn: Warn, clocks: SourceClocks
) -> Iterator[Sample]:
    decoders = _Decoders(bag.path, wiring, drops)
    messages: Iterable[tuple[Channel, int, bytes]]
    if interleaved:
        messages = bag.messages(decoders.by_topic)
    else:
        streams = [bag.messages([topic]) for topic in decoders.by_topic]
        messages = heapq.merge(*streams, key=itemgetter(1))
    found = {}
    clocks.rewind()
    for channel, received, data in messages:
        for sample in decoders.decode(channel, received, data) or ():
            if aligned := clocks.aligned(sample, received, drops):
                yield aligned
        found.update(decoders.by_topic[channel.topic].stamps.findings())
    for problem, detail in (found | clocks.findings()).items():
        warn(problem.message(detail))

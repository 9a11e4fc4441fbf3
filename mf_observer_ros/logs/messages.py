"""Message fields to samples. The live node and bag replay share this, so they behave alike."""

from collections.abc import Sequence
from math import inf, nan
from typing import Any, NamedTuple

from mf_observer_ros.errors import LogError, SettingsError, suggest
from mf_observer_ros.logs.fields import (
    JOINT_ARRAYS,
    Steps,
    field_names,
    field_of,
    header_stamp,
    is_array,
    parse_path,
    read_number,
)
from mf_observer_ros.logs.picking import pick
from mf_observer_ros.logs.stamps import StampWatch
from mf_observer_ros.samples import Drop, Drops, Sample, Signal, Wiring

_OUTPUTS, _INPUTS, _VELOCITIES = range(3)
_MAX_PLANS = 64
_MAX_SEEN_JOINTS = 1000


class _Read(NamedTuple):
    """Copies from one array of a message into one kind of a sample's values."""

    kind: int
    array: int
    length: int
    slots_and_indices: list[tuple[int, int]]


_Plan = list[tuple[bool, int, list[_Read]]]
"""For each distinct `receive_time` and `offset`, what to copy."""


def topics_of(wiring: Wiring) -> list[str]:
    """The distinct topics of all signals, in their order."""
    places: dict[tuple[str, str, str], str] = {}
    for signal in wiring.outputs:
        if not signal.topic:
            key = f"measurements.{signal.name}" if len(wiring.outputs) > 1 else "measurement"
            raise SettingsError(f"no topic carries '{signal.name}'; set {key}.topic")
        first = places.setdefault((signal.topic, signal.joint, field_of(signal)), signal.name)
        if first != signal.name:
            raise SettingsError(
                f"'{first}' and '{signal.name}' are the same field of '{signal.topic}'; give "
                f"measurements.{signal.name} its own topic, joint or field"
            )
    for signal in wiring.inputs:
        if not signal.topic:
            raise SettingsError(f"no topic carries '{signal.name}'; set inputs.{signal.name}.topic")
    return list(dict.fromkeys(signal.topic for signal in wiring.signals))


class TopicDecoder:
    """Turns the messages of one topic into samples, and counts the values that it drops.

    Stamps pass unchecked: only the estimator knows which are late or repeated.

    Attributes:
        seen_joints: Joint names met so far. Of those that no signal wants, at most 1000 are kept.
        stamps: Watches the stamps that are used.
    """

    def __init__(self, topic: str, wiring: Wiring, drops: Drops) -> None:
        self.topic = topic
        self.seen_joints: set[str] = set()
        self.stamps = StampWatch(topic)
        self._drops = drops
        self._spare = {signal.joint for signal in wiring.outputs if signal.optional}
        self._sizes = [len(signals) for signals in wiring.kinds]
        # Drivers without efforts or velocities send an empty array, or NaN.
        self._is_optional = False, all(signal.optional for signal in wiring.inputs), True
        self._signals = [
            (kind, slot, signal)
            for kind, signals in enumerate(wiring.kinds)
            for slot, signal in enumerate(signals)
            if signal.topic == topic
        ]
        carried = [signal for _, _, signal in self._signals]
        self._reads_stamps = not all(signal.receive_time for signal in carried)
        self._joints = list(dict.fromkeys(signal.joint for signal in carried if signal.joint))
        self._arrays = list(dict.fromkeys(field_of(signal) for signal in carried if signal.joint))
        self._paths: dict[str, Steps] = {
            field_of(signal): parse_path(field_of(signal), topic)
            for signal in carried
            if not signal.joint
        }
        self._joint_state = not self._paths and set(self._arrays) <= set(JOINT_ARRAYS)
        if self._joint_state:
            self._arrays = list(JOINT_ARRAYS)
        self._wanted = {field_of(signal) for signal in carried if signal.joint}
        self._plans: dict[tuple[str, ...], _Plan] = {}

    def missing_joints(self) -> list[str]:
        """The wanted joints that no message has named yet. Optional ones count only if all are."""
        missing = [joint for joint in self._joints if joint not in self.seen_joints]
        return missing if missing == self._joints else [x for x in missing if x not in self._spare]

    def decode(self, message: Any, received: int) -> list[Sample]:
        """A message's samples, one for each distinct clock. `received` is in nanoseconds."""
        stamp = header_stamp(message)
        if stamp is None:
            stamp = received
        elif self._reads_stamps:
            self.stamps.note_header(message)
        if self._joint_state and self._joints:
            try:
                fields = (message.name, message.position, message.velocity, message.effort)
                return self.decode_joints(stamp, *fields, received)
            except (AttributeError, TypeError):
                pass  # Not a JointState: the general path reads it, or says what it lacks.
        names = self._array(message, "name") if self._joints else ()
        arrays = [self._array(message, a) if a in self._wanted else () for a in self._arrays]
        for steps in self._paths.values():
            number = read_number(message, steps, self.topic)
            arrays.append(() if number is None else (number,))
        try:
            return self._samples(stamp, names, arrays, received)
        except TypeError:
            raise LogError(
                f"topic '{self.topic}': {', '.join(sorted(self._wanted))} must hold one number "
                "for each joint in `name`; choose another field"
            ) from None

    def decode_joints(
        self,
        stamp: int,
        names: Sequence[str],
        position: Sequence[float],
        velocity: Sequence[float],
        effort: Sequence[float],
        received: int,
    ) -> list[Sample]:
        """Decode the fields of a JointState, for a topic whose signals all name a joint."""
        if not self._joint_state:
            raise LogError(
                f"topic '{self.topic}' carries JointState; give each of its signals a joint "
                f"and one of the fields {', '.join(JOINT_ARRAYS)}"
            )
        return self._samples(stamp, names, (position, velocity, effort), received)

    def _samples(
        self, stamp: int, names: Sequence[str], arrays: Sequence[Any], received: int
    ) -> list[Sample]:
        if self._reads_stamps:
            self.stamps.note(stamp, received)
        key = tuple(names)
        plan = self._plans.get(key)
        if plan is None:
            plan = self._plan(key)
        samples = []
        short = not_finite = 0  # One bit for each kind, so that a message counts once for each.
        for receive_time, offset, reads in plan:
            kinds: list[list[float] | None] = [None, None, None]
            for kind, which, length, pairs in reads:
                array = arrays[which]
                if len(array) < length:
                    short |= self._is_short(kind, array, arrays) << kind
                    continue
                values = kinds[kind] or [nan] * self._sizes[kind]
                lost = pick(array, pairs, values, inf if kind == _OUTPUTS else nan)
                if lost < len(pairs) or kind == _OUTPUTS:
                    kinds[kind] = values
                if lost and not self._is_optional[kind]:
                    not_finite |= 1 << kind
            if any(kinds):
                samples.append(Sample((received if receive_time else stamp) + offset, *kinds))
        if short:
            self._drops[Drop.SHORT_ARRAY] += short.bit_count()
        if not_finite:
            self._drops[Drop.NOT_FINITE] += not_finite.bit_count()
        return samples

    def _is_short(self, kind: int, array: Sequence[float], arrays: Sequence[Any]) -> bool:
        """Whether an array that lacks some of its message's joints counts as a dropped sample."""
        if len(array) or kind == _VELOCITIES:
            return kind != _VELOCITIES
        # A JointState may leave out its positions when it only brings new efforts.
        only_efforts = kind == _OUTPUTS and self._sizes[_INPUTS] and any(map(len, arrays))
        return not (only_efforts or self._is_optional[kind])

    def _plan(self, names: tuple[str, ...]) -> _Plan:
        """Work out once for each list of names which number goes where."""
        indices = {name: index for index, name in reversed(list(enumerate(names)))}
        self.seen_joints.update(joint for joint in self._joints if joint in indices)
        self.seen_joints.update(names[: max(0, _MAX_SEEN_JOINTS - len(self.seen_joints))])
        clocks: dict[tuple[bool, int], dict[tuple[int, int], _Read]] = {}
        for kind, slot, signal in self._signals:
            if signal.joint and signal.joint not in indices:
                continue
            array = self._array_index(signal)
            length, index = (len(names), indices[signal.joint]) if signal.joint else (1, 0)
            reads = clocks.setdefault((signal.receive_time, signal.offset), {})
            read = reads.setdefault((kind, array), _Read(kind, array, length, []))
            read.slots_and_indices.append((slot, index))
        if len(self._plans) >= _MAX_PLANS:
            self._plans.clear()
        self._plans[names] = [(*clock, list(reads.values())) for clock, reads in clocks.items()]
        return self._plans[names]

    def _array_index(self, signal: Signal) -> int:
        """The number at a path counts as an array of one, placed after the joints' arrays."""
        if signal.joint:
            return self._arrays.index(field_of(signal))
        return len(self._arrays) + list(self._paths).index(field_of(signal))

    def _array(self, message: Any, name: str) -> Any:
        array = None if name.startswith("_") else getattr(message, name, None)
        if is_array(array):
            return array
        if name == "name":
            raise LogError(
                f"topic '{self.topic}' has no `name` array to find joint '{self._joints[0]}' in; "
                f"remove the joint and set field to a path (fields: "
                f"{', '.join(field_names(message))})"
            )
        valid = [f for f in field_names(message) if f != "name" and is_array(getattr(message, f))]
        raise LogError(f"topic '{self.topic}' has no array '{name}'; {suggest(name, valid)}")

"""Joints that are sampled together share their stamps, and so most of the work."""

from math import isnan
from typing import NamedTuple

import numpy as np

from mf_observer_ros.estimation.core.state import Joints
from mf_observer_ros.estimation.intake.jumps import Course
from mf_observer_ros.estimation.intake.repeats import Repeats, first_repeats
from mf_observer_ros.estimation.intake.retiming import Clock, first_clock
from mf_observer_ros.model.interface import Vector

_RARE = 32


class Group(NamedTuple):
    """Some channels, and their filter's state.

    Attributes:
        missed: The count of samples at which one of them last had none.
    """

    channels: list[int]
    repeats: Repeats
    clock: Clock
    course: Course
    joints: Joints
    missed: int = 0

    def only(self, channels: list[int]) -> "Group":
        """The same for some of its channels."""
        if channels == self.channels:
            return self
        places = [self.channels.index(channel) for channel in channels]
        stamp, values = self.clock.stamps.time, [self.clock.values[i] for i in places]
        course = self.course._replace(values=[self.course.values[i] for i in places], held=())
        intake = first_repeats(stamp, values), first_clock(stamp, values), course
        return Group(channels, *intake, self.joints.only(np.array(places)), self.missed)


def first_group(
    channels: list[int], stamp: int, y: Vector, joints: Joints, before: list[Group]
) -> Group:
    """At a first sample. Channels that were a group `before` keep what is known of their driver."""
    repeats, course = first_repeats(stamp, y), Course(stamp, y)
    for old in before:
        if old.channels == channels:
            repeats = old.repeats._replace(changed=stamp, values=y, run=0, cruise=0)
            course = old.course._replace(stamp=stamp, values=y, taken=0, held=())
    return Group(channels, repeats, first_clock(stamp, y), course, joints)


def divided(group: Group, values: Vector) -> tuple[Group | None, Group | None]:
    """The part of a group that takes a sample, in which NaN is an absent value, and the rest.

    A joint that rarely misses a sample stays with the others, and is given its prediction. One that
    keeps its own clock leaves them.
    """
    absent = [channel for channel in group.channels if isnan(values[channel])]
    if not absent:
        return group, None
    if absent == group.channels:
        return None, group
    if (count := group.joints.reading.window.seen) - group.missed >= _RARE:
        return group._replace(missed=count), None
    return group.only([c for c in group.channels if c not in absent]), group.only(absent)


def without(groups: list[Group], channels: list[int]) -> list[Group]:
    """The groups, less some channels."""
    kept = ([channel for channel in group.channels if channel not in channels] for group in groups)
    return [group.only(own) for group, own in zip(groups, kept) if own]

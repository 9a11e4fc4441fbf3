"""Which columns hold joints' positions, by their headers or by what the user says."""

import re
from collections.abc import Collection, Mapping, Sequence

from mf_observer_ros.errors import UnsureError, shorten
from mf_observer_ros.logs.tables.headers import (
    WORDS,
    Meaning,
    Naming,
    is_command,
    meaning,
    plain,
    split_unit,
    time_rank,
)
from mf_observer_ros.logs.tables.numbers import rough_numbers
from mf_observer_ros.logs.tables.table import Table
from mf_observer_ros.logs.tables.times import rising_column

ARRAYS = (*WORDS, "reference_velocity")
_RATE_ENDINGS = ("D", "Dot", "dot", "_dot")
_NUMBERED = re.compile(r"(.*?)[\s_./-]?[\[(]?(\d{1,3})[\])]?")


def array_patterns(columns: Mapping[str, str]) -> dict[str, str]:
    """The pattern for each array that `--column` gives for all joints, as in `position=*_pos`."""
    starred = {
        name.replace("{joint}", "*").removeprefix("*/"): header.replace("{joint}", "*")
        for name, header in columns.items()
    }
    return {name: header for name, header in starred.items() if name in ARRAYS}


def matching(table: Table, pattern: str) -> dict[str, int]:
    """The columns of a pattern, by joint: what its * stands for, or the place in its list.

    The one column of a pattern that is just its header is under the empty name.
    """
    names = [split_unit(header)[0] for header in table.headers]
    if "*" in pattern:
        before, _, after = map(re.escape, pattern.partition("*"))
        found = (
            (index, re.fullmatch(f"{before}(.+){after}", spelling))
            for index, both in enumerate(zip(table.headers, names))
            for spelling in dict.fromkeys(both[::-1])
        )
        joints = {index: match[1] for index, match in reversed(list(found)) if match}
        arrays = {i: meant.array for i in joints if (meant := meaning(table.headers[i]))}
        # `q*` means q0, and not the velocity qd0.
        others = {i for i, x in arrays.items() if x != "position" and "position" in arrays.values()}
        return {joints[i]: i for i in sorted(joints.keys() - others) if not is_command(joints[i])}
    if whole := named(table, pattern):
        return {"": whole[0]}
    numbered = {index: _NUMBERED.fullmatch(name) for index, name in enumerate(names)}
    return {
        f"joint_{int(match[2])}": index
        for index, match in numbered.items()
        if match and plain(match[1]) == plain(split_unit(pattern)[0])
    }


def named(
    table: Table, name: str, reserved: Collection[str] = (), with_unit: bool = True
) -> list[int]:
    """The columns headed `name`: exactly, else loosely spelt, with a unit, or by their number.

    Args:
        reserved: Headers that other signals have exactly, and that no loose spelling may take.
    """
    free = {i: header for i, header in enumerate(table.headers) if header not in reserved}
    loose = plain(name)
    return (
        [index for index, header in enumerate(table.headers) if header == name]
        or [index for index, header in free.items() if plain(header) == loose]
        or [i for i, x in free.items() if with_unit and plain(split_unit(x)[0]) == loose]
        or [index for index in range(len(table.headers)) if name == str(index + 1)]
    )


def evident_positions(table: Table, known: Collection[str] = ()) -> list[tuple[str, int]]:
    """Each joint that the headers show, with its column. Only the surest naming among them counts.

    Args:
        known: Names of joints, whose bare names are then headers of positions too.
    """
    found = _position_headers(table)
    # A constant is no evidence against a less surely named column that moves.
    moving = [meant.naming for index, meant in found.items() if varies(table, index)]
    surest = min(moving or [meant.naming for meant in found.values()], default=Naming.SYMBOL)
    if any(
        plain(meant.joint) in map(plain, known) for meant in found.values() if meant.naming < surest
    ):
        surest = min(meant.naming for meant in found.values())
    bare = [
        (joint, index) for joint in known if not joint.isdigit() for index in named(table, joint)
    ]
    if bare and surest > Naming.SOLE:
        return bare
    if not table.is_headed:
        return [("", len(table.headers) - 1)] if len(table.headers) <= 2 else []
    found = {index: meant for index, meant in found.items() if meant.naming == surest}
    if surest == Naming.INDEXED and not all(meant.prefix for meant in found.values()):
        found = {index: meant for index, meant in found.items() if not meant.prefix}
    if any(plain(split_unit(header)[0]) == "omega" for header in table.headers) and len(found) > 1:
        # Beside an angle and its rate omega, alpha is the acceleration.
        found = {index: meant for index, meant in found.items() if plain(meant.joint) != "alpha"}
    if surest == Naming.SOLE and is_cart_and_pole(table, found):
        return [(plain(split_unit(table.headers[index])[0]), index) for index in found]
    ordered = sorted(
        found, key=lambda i: (found[i].prefix, int(found[i].number)) if found[i].number else ("", 0)
    )
    return [(found[index].joint, index) for index in ordered]


def is_cart_and_pole(table: Table, columns: Collection[int]) -> bool:
    """Whether the columns are one bare `angle` and one bare `position`, and so two joints."""
    names = sorted(plain(split_unit(table.headers[index])[0]) for index in columns)
    return names in (["angle", "pos"], ["angle", "position"])


def passed_over(table: Table, taken: Collection[int]) -> list[int]:
    """The other columns that are headed as positions. Constants count if they were as sure."""
    found = _position_headers(table)
    chosen = min((found[index].naming for index in taken if index in found), default=Naming.SYMBOL)
    others = (index for index in found if index not in taken)
    return [index for index in others if found[index].naming <= chosen or varies(table, index)]


def varies(table: Table, index: int) -> bool:
    """Whether a column holds more than one value."""
    return len(set(table.columns[index]) - {""}) > 1


def _position_headers(table: Table) -> dict[int, Meaning]:
    meanings = {i: meaning(x) for i, x in enumerate(table.headers) if i not in table.spent}
    return {i: meant for i, meant in meanings.items() if meant and meant.array == "position"}


def of_joint(table: Table, joint: str, array: str) -> list[int]:
    """The columns whose headers name that joint and array."""
    meanings = enumerate(map(meaning, table.headers))
    return [i for i, x in meanings if x and (plain(x.joint), x.array) == (plain(joint), array)]


def beside(table: Table, position: int, array: str, is_alone: bool) -> list[int]:
    """The first column of `array` for the joint whose positions are in the column `position`.

    Args:
        is_alone: Whether it is the only joint, so that a header without a joint is its too.
    """
    name, meant = split_unit(table.headers[position])[0], meaning(table.headers[position])
    rates = [name + ending for ending in _RATE_ENDINGS] if array == "velocity" else []
    found = [i for i, header in enumerate(table.headers) if split_unit(header)[0] in rates]
    joints = [*([meant.joint] if meant and meant.joint else []), *([""] if is_alone else [])]
    return (found + [index for joint in joints for index in of_joint(table, joint, array)])[:1]


def pattern_of(table: Table, index: int) -> str:
    """The common name of the list or numbered columns that a column is in; else its own name."""
    numbered = _NUMBERED.fullmatch(split_unit(table.headers[index])[0])
    stem = numbered[1] if numbered else ""
    is_stem = stem.isprintable() and "*" not in stem and index in matching(table, stem).values()
    return stem if stem and is_stem else table.argument(index)


def likely_positions(table: Table, taken: Collection[int] = ()) -> list[int]:
    """A guess, to offer: the columns that vary and speak of a position, or else the first."""
    has_time = any(time_rank(header) is not None for header in table.headers)
    time = None if has_time else rising_column(table, ())
    varying = [
        index
        for index, header in enumerate(table.headers)
        if index not in (time, *taken) and time_rank(header) is None
        if not (is_command(header) or ((meant := meaning(header)) and meant.array != "position"))
        if len(set(rough_numbers(table, index))) > 1
    ]
    speaking = re.compile(r"(?<![a-z])(pos|ang|joint|enc|theta|q(?![a-z]))")
    return [i for i in varying if speaking.search(plain(table.headers[i]))] or varying[:1]


def no_positions(table: Table) -> UnsureError:
    """The error for a table whose headers show no joint, with a guess to offer."""
    cause = "does not say which columns are positions"
    if table.is_headed:
        cause = "has no column of a joint's position, such as knee/position, q0 or theta"
    likely, guesses = likely_positions(table), []
    if likely and (stem := pattern_of(table, likely[0])) != table.argument(likely[0]):
        guesses.append(("position", stem))
    for index in [] if guesses else likely:
        joint = re.sub(r"\W+", "_", split_unit(table.headers[index])[0]).strip("_")
        joint = joint if joint and not joint[0].isdigit() else f"column_{index + 1}"
        guesses.append((f"{joint}/position", table.argument(index)))
    return UnsureError(
        f"{table.path} {cause} {table.listed_headers()}; "
        "name each joint's with --column JOINT/position=COLUMN",
        guesses,
    )


def several(table: Table, name: str, found: Sequence[int], stem: str = "") -> UnsureError:
    """The error for several columns that fit one signal, with an offer to take the first.

    Args:
        stem: If given, the offer is to take the numbered columns of this name as all positions.
    """
    listed = ", ".join(f"{shorten(table.headers[i])} (column {i + 1})" for i in found[:9])
    return UnsureError(
        f"{table.path} has several columns for '{name}': {listed}; "
        "remove or rename all but one, or choose with --column",
        [("position", stem) if stem else (name, table.argument(found[0]))],
    )

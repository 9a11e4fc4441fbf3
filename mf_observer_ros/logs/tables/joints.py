"""Which columns hold joints' positions, by their headers or by what the user says."""

import re
from collections.abc import Collection, Mapping, Sequence

from mf_observer_ros.errors import UnsureError, shorten
from mf_observer_ros.logs.tables.headers import (
    WORDS,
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
    meanings = {index: meant for index, x in enumerate(table.headers) if (meant := meaning(x))}
    found = {index: meant for index, meant in meanings.items() if meant.array == "position"}
    surest = min((meant.naming for meant in found.values()), default=Naming.SYMBOL)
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
    ordered = sorted(
        found, key=lambda i: (found[i].prefix, int(found[i].number)) if found[i].number else ("", 0)
    )
    return [(found[index].joint, index) for index in ordered]


def beside(table: Table, position: int, array: str, is_alone: bool) -> list[int]:
    """The first column of `array` for the joint whose positions are in the column `position`.

    Args:
        is_alone: Whether it is the only joint, so that a header without a joint is its too.
    """
    meant = meaning(table.headers[position])
    joints = [*([plain(meant.joint)] if meant else []), *([""] if is_alone else [])]
    others = [(index, meaning(header)) for index, header in enumerate(table.headers)]
    found = [i for x in joints for i, m in others if m and (plain(m.joint), m.array) == (x, array)]
    return found[:1]


def pattern_of(table: Table, index: int) -> str:
    """The common name of the list or numbered columns that a column is in; else its own name."""
    numbered = _NUMBERED.fullmatch(split_unit(table.headers[index])[0])
    stem = numbered[1] if numbered else ""
    is_stem = stem.isprintable() and "*" not in stem and index in matching(table, stem).values()
    return stem if stem and is_stem else table.argument(index)


def likely_positions(table: Table, passed_over: Collection[int] = ()) -> list[int]:
    """A guess, to offer: the columns that vary and speak of a position, or else the first."""
    has_time = any(time_rank(header) is not None for header in table.headers)
    time = None if has_time else rising_column(table, ())
    varying = [
        index
        for index, header in enumerate(table.headers)
        if index not in (time, *passed_over) and time_rank(header) is None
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

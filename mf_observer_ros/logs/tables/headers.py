"""What a header says: a name as people vary it, a joint's array, and perhaps a unit."""

import math
import re
import unicodedata
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

WORDS = {
    "position": ("position", "pos", "angle"),
    "velocity": ("velocity", "vel"),
    "effort": ("effort", "torque"),
}
"""What labs most often call a joint's arrays."""

SEPARATORS = "/_."
TIME_UNIT = re.compile(
    r"[\s_(\[/]+(?:(?P<s>s|secs?|seconds)|(?P<ms>ms|msec|millis|milliseconds)"
    r"|(?P<us>[uµμ]s|usec|micros|microseconds)|(?P<ns>ns|nanos|nanoseconds))[)\]]?\s*$",
    re.IGNORECASE,
)
"""The unit at the end of a header such as `time [ms]` or `time_ns`, by the group that it fills."""

_TIMES = (
    *(("time", "_time"), ("timestamp", "time_stamp"), ("stamp",), ("t",)),
    *(("header.stamp", "header/stamp"), ("times", "timestamps"), ("elapsed", "elapsed_time")),
)
_SIZES = {
    **dict.fromkeys(("rad", "rads", "radian", "radians", "m"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), math.pi / 180),
    **dict.fromkeys(("rev", "revs", "revolutions", "turn", "turns"), math.tau),
    "mrad": 1e-3,
    "cm": 1e-2,
    "mm": 1e-3,
    "um": 1e-6,
    "μm": 1e-6,
}
_FACTORS = {
    **_SIZES,
    **{f"{name}/{second}": size for name, size in _SIZES.items() for second in ("s", "sec")},
    "rpm": math.tau / 60,
    "nm": 1.0,
    "n": 1.0,
    "mnm": 1e-3,
    "ncm": 1e-2,
}
_BRACKETED = re.compile(r"(.*?\S)\s*[(\[]\s*([^()\[\]\d][^()\[\]]{0,15}?)\s*[)\]]\s*")
_SUFFIXED = re.compile(r"(.*[^\s_])[\s_]+(rad|deg|degrees|rev|mm|rpm|nm)\s*", re.IGNORECASE)
_LONGEST = 300

# Words for what a joint is asked to do, and for how far it is from that.
_COMMAND = re.compile(
    r"goal|target|tgt|command(ed)?|cmd|reference|ref|desired?|des|set_?point|sp|demand(ed)?"
    r"|request(ed)?|planned|wanted|action|error|err"
)
# Words that add nothing to the name of a joint's array.
_MEASURED = "actual|measured|meas|present|current|feedback|observed|observation|obs|real"
_NEUTRAL = re.compile(rf"{_MEASURED}|joints?|states?|field|data|msg|robot|encoder")
_ARRAYS = {
    "position": "positions?|q?pos|angles?|q",
    "velocity": "velocity|velocities|q?vel|speeds?|q_?dot|dq|qd|omega",
    "effort": "efforts?|torques?|tau|currents?",
}
_ANY_ARRAY = "|".join(_ARRAYS.values())
_CONTROL = re.compile(rf"\bcontrol( ({_ANY_ARRAY}|\d+)\b|$)")
_GREEK = "theta|alpha|beta|gamma|phi|psi|[θαβγφψ]"
_GAP = r"[\s_./-]"
_START = rf"(?:^|(?<={_GAP})|(?-i:(?<=[a-z0-9])(?=[A-Z])))"
_TAG = rf"(?:{_GAP}?(?:{_MEASURED}))?"
_ARRAY = re.compile(
    rf"(?P<prefix>.*?){_START}(?:{'|'.join(f'(?P<{k}>{v})' for k, v in _ARRAYS.items())})"
    rf"{_TAG}(?:{_GAP}?[\[(]?(?P<index>\d{{1,3}})[\])]?{_TAG}"
    rf"|[./](?!(?:{_ANY_ARRAY})$)(?P<joint>[^./]+))?",
    re.IGNORECASE,
)
_SYMBOL = re.compile(
    rf"(?:(?:{_MEASURED}){_GAP})?(?P<rate>d_?)?"
    rf"(?P<joint>(?:{_GREEK})(?:{_GAP}?\[?\d{{1,3}}\]?)?|(?:joint|j){_GAP}?\d{{1,3}})"
    rf"(?P<dot>{_GAP}?dot)?{_TAG}",
    re.IGNORECASE,
)


class Naming(IntEnum):
    """How a header says whose array it holds, from the surest way down."""

    NAMED = 0  # knee/position
    SOLE = 1  # position
    INDEXED = 2  # position[3], actual_q_0
    SYMBOL = 3  # theta, q


class Meaning(NamedTuple):
    """The joint and the array that a header names. The joint is empty if it names none.

    Attributes:
        prefix: What stands before the array's word, less words such as `actual`.
        number: The index in a header such as `position[3]`, as it is written.
    """

    joint: str
    array: str
    naming: Naming
    prefix: str = ""
    number: str = ""


@lru_cache(maxsize=4096)
def plain(header: str) -> str:
    """A header without the case, spacing and comment mark that people vary."""
    text = unicodedata.normalize("NFKC", header).casefold().strip().lstrip("#% ")
    return re.sub(r"[\s_]+", "_", "/".join(part.strip() for part in text.split("/")))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit of `knee [deg]`, `knee (deg)` or `knee_deg`. The unit may be empty."""
    if len(header) > _LONGEST:
        return header, ""
    found = _BRACKETED.fullmatch(header) or _SUFFIXED.fullmatch(header)
    return (found[1], found[2]) if found else (header, "")


def factor_of(unit: str) -> float | None:
    """The factor from a unit to SI and radians; None if the unit is not known."""
    return _FACTORS.get(re.sub(r"[_*.·-]", "", plain(unit)))


def is_unit(text: str) -> bool:
    """Whether a text is a unit of time, or one that can be converted."""
    return factor_of(text) is not None or bool(TIME_UNIT.fullmatch(f" {text}"))


def with_unit(header: str, unit: str) -> str:
    """A header with a unit in brackets, unless it has one already."""
    has_one = split_unit(header)[1] or (TIME_UNIT.search(header) and is_unit(unit))
    return header if has_one or not (header and unit) else f"{header} [{unit}]"


def time_rank(header: str) -> int | None:
    """If a header names the time, how surely: 0 for `time`, and more for its aliases."""
    name = TIME_UNIT.sub("", plain(header)) if len(header) < 40 else ""
    return next((rank for rank, names in enumerate(_TIMES) if name in names), None)


def rostopic_stamps(headers: list[str]) -> tuple[int, ...]:
    """The column of the header's stamp, if `rostopic echo -p` has printed one; else nothing."""
    return tuple(i for i, x in enumerate(headers) if plain(x) == "field.header.stamp")[:1]


def is_command(name: str) -> bool:
    """Whether a header or a topic names a goal, a target, a command, a reference or an error."""
    words = _words(re.sub(r"(?i)(?<=set)[\W_](?=point)", "", name[:_LONGEST]))
    # `control_position` is one, but neither a `control_arm` nor the namespace `/arm_control`.
    if _CONTROL.search(" ".join(words)):
        return True
    stems = (stem for word in words for stem in (word.removesuffix("s"), word, word.lstrip("q")))
    return any(map(_COMMAND.fullmatch, stems))


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning | None:
    """The measured array that a header names, if any."""
    name = split_unit(header)[0].strip().lstrip("#% ")
    if len(name) > _LONGEST or is_command(header):
        return None
    if symbol := _SYMBOL.fullmatch(name):
        array = "velocity" if symbol["rate"] or symbol["dot"] else "position"
        return Meaning(symbol["joint"], array, Naming.SYMBOL)
    if not (found := _ARRAY.fullmatch(name)):
        return None
    array = next(key for key in _ARRAYS if found[key])
    before = re.sub(rf"{_GAP}+$", "", found["prefix"])
    prefix = "_".join(word for word in _words(before) if not _NEUTRAL.fullmatch(word))
    if index := found["index"]:
        return Meaning(f"{prefix or 'joint'}_{int(index)}", array, Naming.INDEXED, prefix, index)
    if found["joint"] or found[array].casefold() == "q":
        # `pose.position.x` and a motor's current `i_q` are no joint's.
        return None if prefix else Meaning(found["joint"] or "", array, Naming.SYMBOL)
    return Meaning(before, array, Naming.NAMED if before else Naming.SOLE, prefix)


def is_named(header: str) -> bool:
    """Whether a header has a joint's own name beside the word for its array."""
    return bool((found := meaning(header)) and found.naming == Naming.NAMED)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())

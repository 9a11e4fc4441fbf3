"""What a header says: a name as people vary it, and perhaps a unit."""

import math
import re
import unicodedata
from functools import lru_cache

from mf_observer_ros.logs.csv_times import UNIT

WORDS = {
    "position": ("position", "pos", "angle"),
    "velocity": ("velocity", "vel"),
    "effort": ("effort", "torque"),
}
"""What labs call a joint's arrays."""

SEPARATORS = "/_."
_TIMES = (("time", "_time"), ("timestamp", "time_stamp"), ("stamp",), ("t",))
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
    """What turns a value in that unit into SI and radians; None if it is not known."""
    return _FACTORS.get(re.sub(r"[_*.·-]", "", plain(unit)))


def time_rank(header: str) -> int | None:
    """If a plain header names the time, how surely: 0 for `time`, and more for its aliases."""
    name = UNIT.sub("", header) if len(header) < 30 else ""
    return next((rank for rank, names in enumerate(_TIMES) if name in names), None)


def joint_of(header: str) -> str | None:
    """The joint whose position a header holds, as it is spelt there; empty if it names none."""
    name = split_unit(header)[0].strip().lstrip("#% ")
    if name.casefold() in WORDS["position"]:
        return ""
    pattern = rf"(.*[^\s{SEPARATORS}])[\s{SEPARATORS}]+({'|'.join(WORDS['position'])})"
    found = re.fullmatch(pattern, name, re.IGNORECASE) if len(name) <= _LONGEST else None
    return found[1] if found and not found[1].casefold().endswith("reference") else None

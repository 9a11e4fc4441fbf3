"""Reading text as people save it, and writing outputs whole or not at all."""

import codecs
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mf_observer_ros.errors import ObserverError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes, declared: str = "") -> str:
    """Decode by the byte-order mark, else as UTF-16, `declared`, UTF-8 or Windows-1252.

    A legacy code page cannot be told from its bytes. Digits and ASCII names read alike in all of
    them, and a misread name fails to match, so the last guess never changes a number.
    """
    return _decoded(data, declared).replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes, declared: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:200]
    if head.count(0) > len(head) / 4:
        big_endian = head[::2].count(0) > head[1::2].count(0)
        return data.decode("utf-16-be" if big_endian else "utf-16-le", "replace")
    narrow = declared and not declared.lower().startswith(("utf-16", "utf-32"))
    for encoding in (*([declared] if narrow else []), "utf-8", "cp1252"):
        with suppress(ValueError, LookupError):
            return data.decode(encoding)
    return data.decode("latin-1")


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise ObserverError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise ObserverError(f"{path} is over the limit of {limit:,} bytes")
    return data


@contextmanager
def whole_output(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it to `path` if the block succeeds.

    An existing file is replaced. An existing folder, any of `inputs`, and anything inside an input
    folder are refused.
    """
    scratch = None
    try:
        target = check_output(path, inputs)
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
        yield scratch / path.name
        os.replace(scratch / path.name, target)
    except OSError as error:
        raise ObserverError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


def check_output(path: Path, inputs: Iterable[Path]) -> Path:
    """Refuse what `whole_output` would, which long work does first. Return the real path."""
    target = Path(os.path.realpath(path))
    exists = os.path.exists(target)
    for source in inputs:
        same = exists and os.path.exists(source) and target.samefile(source)
        if same or source.resolve() in target.parents:
            raise ObserverError(f"{path} would overwrite the input {source}; choose another output")
    if exists and not target.is_file():
        raise ObserverError(f"{path} exists and is not a plain file; remove it or choose another")
    return target


def numeric_order(name: str | Path) -> str:
    """A key that sorts `run_2` before `run_10`."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name))

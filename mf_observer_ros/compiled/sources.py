"""Which modules are compiled, and the digest of its sources that each binary carries.

setup.py runs this file by its path, so it imports nothing of the package.
"""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def digests() -> dict[Path, str]:
    """The digest of each compiled module, by its source.

    A digest covers all C types, since modules share them.
    """
    declarations = sorted(PACKAGE.rglob("*.pxd"))
    types = b"".join(path.read_bytes() for path in declarations)
    sources = (x.with_suffix(".py") for x in declarations if x.parent != Path(__file__).parent)
    return {path: hashlib.sha256(types + path.read_bytes()).hexdigest() for path in sources}


def module_name(source: Path) -> str:
    """The dotted name of the module in a source file."""
    return ".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts)

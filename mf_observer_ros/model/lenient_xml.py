"""XML as urdfdom reads it, through TinyXML-2: only tags and attributes count.

A conforming parser refuses many URDFs that robots run on, for an undeclared prefix, a raw `&`, or
`--` in a comment. No entity is ever expanded here but the five of XML and numbered characters.
"""

import html
import re
from xml.etree.ElementTree import Element, SubElement

from mf_observer_ros.errors import ModelError, shorten

_NAME = r"""[^\s<>/='"!?]+"""
_SKIPPED = (("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", ">"))
_TAG = re.compile(rf"<\s*(/?)({_NAME})")
_ATTRIBUTE = re.compile(rf"""\s*({_NAME})\s*=\s*("[^"]*"|'[^']*')""")
_END = re.compile(r"\s*(/?)>")
_ENTITY = re.compile(r"&(?:amp|lt|gt|quot|apos|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});")
_MOST_LEVELS = 500


class _BrokenError(Exception):
    """The markup cannot be read on."""


def top_elements(text: str) -> tuple[list[Element], str]:
    """The whole elements of a document, and the fault that ended the reading, if any.

    A prefix stays part of its name.
    """
    path = [Element("")]
    try:
        _read(text, path)
    except _BrokenError as error:
        return list(path[0])[: -1 if len(path) > 1 else None], str(error)
    return list(path[0]), ""


def _read(text: str, path: list[Element]) -> None:
    """Add to the elements that are open, from the document down."""
    at = 0
    while (at := text.find("<", at)) >= 0:
        if closer := next((end for start, end in _SKIPPED if text.startswith(start, at)), ""):
            if (end := text.find(closer, at + 2)) < 0:
                raise _invalid(text, at, f"'{closer}' is missing")
            if closer == ">" and "<!ENTITY" in text[at:end].partition("<!--")[0]:
                raise ModelError("XML entities are not allowed; expand them first")
            at = end
            continue
        is_closing, name, attributes, is_empty, after = _tag(text, at)
        if is_closing and path[-1].tag != name:
            raise _invalid(text, at, f"the closing tag {shorten(name)} matches no open one")
        if is_closing:
            path.pop()
        else:
            element = SubElement(path[-1], name, attributes)
            path += [] if is_empty else [element]
        if len(path) > _MOST_LEVELS:
            raise _invalid(text, at, f"it nests over the limit of {_MOST_LEVELS} levels")
        at = after
    if len(path) > 1:
        raise _invalid(text, len(text), f"{shorten(path[-1].tag)} is never closed")


def _tag(text: str, start: int) -> tuple[bool, str, dict[str, str], bool, int]:
    """Whether it closes, its name and attributes, whether it is empty, and where it ends."""
    if not (tag := _TAG.match(text, start)):
        raise _invalid(text, start, "a tag has no name")
    attributes, at = {}, tag.end()
    while found := _ATTRIBUTE.match(text, at):
        if found[1] in attributes:
            raise _invalid(text, at, f"the attribute {shorten(found[1])} is given twice")
        attributes[found[1]] = _ENTITY.sub(lambda entity: html.unescape(entity[0]), found[2][1:-1])
        at = found.end()
    if not (end := _END.match(text, at)):
        raise _invalid(text, at, f"the tag {shorten(tag[2])} is broken")
    return bool(tag[1]), tag[2], attributes, bool(end[1]), end.end()


def _invalid(text: str, at: int, cause: str) -> _BrokenError:
    line = 1 + text.count("\n", 0, at)
    return _BrokenError(f"{cause}, in line {line}")

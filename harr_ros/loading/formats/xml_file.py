"""Reads XML into plain values, keeping line numbers and refusing entities and excess.

An element is a mapping of its attributes, and of each tag to the list of such children.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field, Keys
from harr_ros.loading.formats.text import decode_text, read_bytes
from harr_ros.model.limits import MAX_LAYOUT_BYTES, MAX_LAYOUT_DEPTH, MAX_XML_ELEMENTS

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]{0,200}>")
_ENCODING = re.compile(rb"""\s{0,100}<\?xml\s[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})""")


def read_xml(path: Path) -> Field:
    """Return a mapping of the root's tag to a list of the root alone."""
    text = _decode(path).replace("\u00a0", " ")
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    if text.count("<") - text.count("</") > MAX_XML_ELEMENTS or (
        text.count("=") > 10 * MAX_XML_ELEMENTS
    ):
        raise InputError(
            f"{path}: larger than the limit of {MAX_XML_ELEMENTS:,} elements with ten attributes "
            "each; export a smaller area"
        )
    parser = create_parser(forbid_dtd=True)
    parser.setContentHandler(builder := _Builder(path, parser))
    try:
        parser.feed(text.encode(errors="replace"))
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{path}:{parser.getLineNumber()}: a DOCTYPE and its entities are not read; remove it"
        ) from None
    except SAXParseException as error:
        fix = "check the tags and quotes, and write & as &amp;"
        if error.getMessage().startswith(("no element", "unclosed")):
            fix = "the file ends too early, so copy or save it again"
        raise InputError(
            f"{path}:{error.getLineNumber()}: not valid XML ({error.getMessage()}); {fix}"
        ) from None
    return Field(builder.document, str(path), lines=builder.lines)


def _decode(path: Path) -> str:
    """Editors change a file's encoding and not its declaration, so valid UTF-8 overrules it."""
    data = read_bytes(path, MAX_LAYOUT_BYTES)
    if (declared := _ENCODING.match(data)) and not declared[1].lower().startswith(b"utf"):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(ValueError, LookupError):
                return data.decode(encoding)
    return decode_text(data, path)


class _Builder(ContentHandler):
    def __init__(self, path: Path, parser: Any) -> None:
        super().__init__()
        self._path, self._parser = path, parser
        self.document: dict[str, Any] = {}
        self.lines: dict[Keys, int] = {}
        self._open: list[tuple[Keys, dict[str, Any]]] = [((), self.document)]

    def startElement(self, name: str, attrs: Any) -> None:
        line = self._parser.getLineNumber()
        if len(self._open) > MAX_LAYOUT_DEPTH:
            raise InputError(
                f"{self._path}:{line}: nested deeper than the limit of {MAX_LAYOUT_DEPTH} levels; "
                "check that each tag is closed"
            )
        (keys, parent), tag = self._open[-1], name.rpartition(":")[2]
        if not isinstance(parent.get(tag), list):
            parent[tag] = []
        keys = (*keys, tag, len(parent[tag]))
        parent[tag].append(element := dict(attrs.items()))
        self.lines[keys] = line
        self._open.append((keys, element))

    def endElement(self, name: str) -> None:
        self._open.pop()

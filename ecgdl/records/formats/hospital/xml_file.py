"""The XML formats, told apart by their root element. A file that declares entities is refused."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import errors

from ecgdl.errors import EcgdlError, require, require_extra
from ecgdl.records.formats.hospital.aecg import aecg_strips
from ecgdl.records.formats.hospital.cart import cart_recordings, require_small, with_ecgdatakit
from ecgdl.records.formats.hospital.ge import cardiosoft_strips, muse_strips
from ecgdl.records.formats.text import encoding_of
from ecgdl.records.options import Options
from ecgdl.records.several import Part

_READERS = {
    "RestingECG": ("GE MUSE XML", muse_strips),
    "CardiologyXML": ("GE CardioSoft XML", cardiosoft_strips),
    "restingecgdata": ("Philips XML", lambda path, root: [with_ecgdatakit(path)]),
    "AnnotatedECG": ("HL7 aECG", aecg_strips),
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.:-]+)")
_ENDS_EARLY = (errors.XML_ERROR_NO_ELEMENTS, errors.XML_ERROR_UNCLOSED_TOKEN, errors.XML_ERROR_UNCLOSED_CDATA_SECTION)


def _text(path: Path) -> str:
    """Decodes the file, as the parser knows few encodings. All that is used is ASCII, so a wrong one does no harm."""
    content = path.read_bytes()
    declared = _DECLARED.match(content)
    if not declared:
        return content.decode(encoding_of(path), "replace")
    try:
        text = content.decode(declared[1].decode(), "replace")
    except (LookupError, UnicodeError):
        text = ""
    return text if text.lstrip().startswith("<?xml") else content.decode("latin-1")


def _root(path: Path) -> Element:
    require_extra("formats", "reading XML", "defusedxml")
    from defusedxml import DefusedXmlException, ElementTree

    text = _text(path).strip(" \t\r\n\0\x1a")
    require(text.startswith("<"), "not an XML file: check its type")
    try:
        return ElementTree.fromstring(text)
    except DefusedXmlException as error:
        raise EcgdlError("it declares XML entities, which are never expanded: export it again") from error
    except ParseError as error:
        if errors.messages.get(error.code) in _ENDS_EARLY:
            raise EcgdlError("truncated: its XML ends before its elements are closed; copy it again") from error
        raise EcgdlError(f"its XML is damaged ({error}): export it again") from error


def open_xml(path: Path, options: Options) -> list[Part]:
    """Opens the rhythm strips of an XML file."""
    require_small(path)
    root = _root(path)
    kind = root.tag.rpartition("}")[2]
    known = ", ".join(format for format, _ in _READERS.values())
    require(kind in _READERS, f"XML with the root <{kind[:40]}> is not supported: it is none of {known}")
    format, strips = _READERS[kind]
    return cart_recordings(path, format, strips(path, root))

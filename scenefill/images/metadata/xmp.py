"""XMP packets: keeping what describes a photo, and looking up its credit."""

import re
from collections.abc import Mapping, Sequence
from xml.dom import minidom
from xml.parsers.expat import ExpatError

DC = "http://purl.org/dc/elements/1.1/"
PANORAMA = "http://ns.google.com/photos/1.0/panorama/"
RIGHTS = "http://ns.adobe.com/xap/1.0/rights/"

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_TIFF, _EXIF = "http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/exif/1.0/"
# These hold or point to other pictures, or say how to develop this one, which has been done.
_LEFT_OUT = re.compile(
    r"http://ns\.google\.com/photos/(?!1\.0/(panorama|creations))|http://ns\.apple\.com/(HDR|pixel|depth)"
    r"|http://ns\.adobe\.com/(hdr-|camera-raw|xmp/note|xap/1\.0/g/img)|http://darktable\.sf\.net"
)
_TIFF_WORDS = {"Artist", "Copyright", "ImageDescription", "Make", "Model", "Software", "DateTime"}
_STALE = {"Thumbnails", "PixelXDimension", "PixelYDimension", "MakerNote", "ICCProfile"}
_ENCODED = re.compile(r"[A-Za-z0-9+/=\r\n]{400}")  # base64 or hexadecimal: perhaps a picture
_LONGEST = 1 << 22  # bytes
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}"/></x:xmpmeta>'

Property = minidom.Element | minidom.Attr


def may_be_a_picture(text: str) -> bool:
    return any(_ENCODED.match(run) for run in re.findall(r"[A-Za-z0-9+/=\r\n]+", text))


def descriptive(packet: bytes | str | None, without: str = "") -> bytes | None:
    """Return a packet with all that describes the photo in words, but the schema `without`."""
    if (document := _parsed(packet)) is None:
        return None

    def is_kept(node: Property) -> bool:
        schema, name = node.namespaceURI or "", node.localName
        if schema == _TIFF and name not in _TIFF_WORDS:
            return False
        is_stale = _LEFT_OUT.match(schema) or name in _STALE or schema == without != ""
        return not (is_stale or may_be_a_picture("".join(_values(node))))

    for description in document.getElementsByTagNameNS(_RDF, "Description"):
        for node in _properties_of(description):
            if is_kept(node):
                continue
            if isinstance(node, minidom.Attr):
                description.removeAttributeNode(node)
            else:
                description.removeChild(node)
    return _packed(document)


def values_in(packet: bytes | None) -> dict[tuple[str, str], list[str]]:
    """Return the words of each property, by its schema and name."""
    document = _parsed(packet)
    descriptions = document.getElementsByTagNameNS(_RDF, "Description") if document else []
    return {
        (node.namespaceURI or "", node.localName or ""): values
        for description in descriptions
        for node in _properties_of(description)
        if (values := [each.strip() for each in _values(node) if each.strip()])
    }


def with_words(packet: bytes | None, words: Mapping[str, Sequence[str]]) -> bytes | None:
    """Add these Dublin Core properties, unless the packet has them."""
    present = values_in(packet)
    missing = {name: each for name, each in words.items() if each and (DC, name) not in present}
    if not missing:
        return packet
    document = _parsed(packet) or minidom.parseString(_EMPTY)

    def add(parent: minidom.Element, name: str) -> minidom.Element:
        return parent.appendChild(document.createElement(name))

    description = add(document.getElementsByTagNameNS(_RDF, "RDF")[0], "rdf:Description")
    for name, value in (("xmlns:rdf", _RDF), ("xmlns:dc", DC), ("rdf:about", "")):
        description.setAttribute(name, value)
    for name, values in missing.items():
        kind = {"creator": "rdf:Seq", "subject": "rdf:Bag"}.get(name, "rdf:Alt")
        items = add(add(description, f"dc:{name}"), kind)
        for value in values[:1] if kind == "rdf:Alt" else values:
            text = re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", value)  # which XML cannot hold
            (item := add(items, "rdf:li")).appendChild(document.createTextNode(text))
            if kind == "rdf:Alt":
                item.setAttribute("xml:lang", "x-default")
    return _packed(document)


def _parsed(packet: bytes | str | None) -> minidom.Document | None:
    content = packet.encode(errors="replace") if isinstance(packet, str) else packet
    if not isinstance(content, bytes) or len(content) > _LONGEST or b"<!DOCTYPE" in content:
        return None
    try:
        document = minidom.parseString(content.strip(b"\0 \r\n"))
        _packed(document)  # so that one which is nested too deeply fails here
    except (ExpatError, ValueError, LookupError, RecursionError):
        return None
    return document if document.getElementsByTagNameNS(_RDF, "RDF") else None


def _packed(document: minidom.Document) -> bytes:
    return "".join(node.toxml() for node in document.childNodes).encode()


def _properties_of(description: minidom.Element) -> list[Property]:
    children = [node for node in description.childNodes if isinstance(node, minidom.Element)]
    return [*children, *description.attributes.values()]


def _values(node: Property) -> list[str]:
    if isinstance(node, minidom.Attr):
        return [node.value]
    values = []
    for element in (node, *node.getElementsByTagName("*")):
        values += [each.data for each in element.childNodes if isinstance(each, minidom.Text)]
        attributes = element.attributes.values()
        values += [each.value for each in attributes if not each.name.startswith("xml")]
    return values

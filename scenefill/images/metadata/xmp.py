"""XMP packets: keeping what describes a photo, and reading and changing their properties."""

import re
from collections.abc import Callable, Mapping, Sequence
from xml.dom import minidom
from xml.parsers.expat import ExpatError

DC = "http://purl.org/dc/elements/1.1/"
PANORAMA = "http://ns.google.com/photos/1.0/panorama/"
RIGHTS = "http://ns.adobe.com/xap/1.0/rights/"
PROVENANCE = ("http://purl.org/dc/terms/", "provenance")  # points to Content Credentials
LONGEST = 1 << 22  # bytes of a packet

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_TIFF, _EXIF = "http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/exif/1.0/"
# These hold or point to other pictures, or say how to develop this one, which has been done.
_LEFT_OUT = re.compile(
    r"http://ns\.google\.com/photos/(?!1\.0/(panorama|creations))|http://ns\.apple\.com/(HDR|pixel|depth)"
    r"|http://ns\.adobe\.com/(hdr-|camera-raw|xmp/note|xap/1\.0/g/img)|http://darktable\.sf\.net"
)
_TIFF_WORDS = {"Artist", "Copyright", "ImageDescription", "Make", "Model", "Software", "DateTime"}
_STALE = {"Thumbnails", "PixelXDimension", "PixelYDimension", "MakerNote", "ICCProfile"}
_ENCODED = re.compile(r"(?:[A-Za-z0-9+/=]{40,}+\s*+)+")  # lines of base64 or hexadecimal
_SMALLEST_PICTURE = 400  # characters
_KEYWORD_LISTS = (
    "subject", "hierarchicalSubject", "weightedFlatSubject", "TagsList", "LastKeywordXMP",
    "LastKeywordIPTC", "PersonInImage", "PersonInImageWDetails", "People", "CatalogSets",
    "keywords", "categories",
)  # fmt: skip
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}"/></x:xmpmeta>'

Property = minidom.Element | minidom.Attr


def may_be_a_picture(text: str) -> bool:
    return any(len(run) >= _SMALLEST_PICTURE for run in _ENCODED.findall(text))


def descriptive(packet: bytes | str | None, without: str = "") -> bytes | None:
    """Return a packet with all that describes the photo in words, but the schema `without`."""
    if (document := parsed(packet)) is None:
        return None

    def is_kept(node: Property) -> bool:
        schema, name = node.namespaceURI or "", node.localName
        if schema == _TIFF and name not in _TIFF_WORDS:
            return False
        is_stale = _LEFT_OUT.match(schema) or name in _STALE or schema == without != ""
        is_signature = (schema, name) == PROVENANCE
        return not (is_stale or is_signature or may_be_a_picture("\n".join(_values(node))))

    for description in document.getElementsByTagNameNS(_RDF, "Description"):
        for node in _properties_of(description):
            if not is_kept(node):
                remove(node)
    return packed(document)


def values_in(packet: bytes | None) -> dict[tuple[str, str], list[str]]:
    """Return the words of each property, by its schema and name."""
    document = parsed(packet)
    descriptions = document.getElementsByTagNameNS(_RDF, "Description") if document else []
    return {
        (node.namespaceURI or "", node.localName or ""): values
        for description in descriptions
        for node in _properties_of(description)
        if (values := texts_of(node))
    }


def with_words(packet: bytes | None, words: Mapping[str, Sequence[str]]) -> bytes | None:
    """Add these Dublin Core properties, unless the packet has them."""
    present = values_in(packet)
    missing = {name: each for name, each in words.items() if each and (DC, name) not in present}
    if not missing:
        return packet
    document = parsed(packet) or minidom.parseString(_EMPTY)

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
    return packed(document)


def merged(packet: bytes | None, newer: bytes | None) -> bytes | None:
    """Return the properties of two packets. Where both have one, the newer counts."""
    document, other = parsed(packet), parsed(newer)
    if not (document and other):
        return packet or newer
    added = [each for root in other.getElementsByTagNameNS(_RDF, "RDF") for each in _children(root)]
    names = {(n.namespaceURI, n.localName) for each in added for n in _properties_of(each)}
    root = document.getElementsByTagNameNS(_RDF, "RDF")[0]
    for node in [node for each in _children(root) for node in _properties_of(each)]:
        if (node.namespaceURI, node.localName) in names and not _is_syntax(node):
            remove(node)
    for description in added:
        holder = description.parentNode
        while isinstance(holder, minidom.Element):  # which may declare its prefixes
            for name, value in holder.attributes.items():
                if name.startswith("xmlns") and not description.hasAttribute(name):
                    description.setAttribute(name, value)
            holder = holder.parentNode
        root.appendChild(document.importNode(description, True))
    return packed(document)


def without_keywords(packet: bytes | None, is_gone: Callable[[str], bool]) -> bytes | None:
    """Take words out of the lists of keywords and of people."""
    if (document := parsed(packet)) is None:
        return packet
    for description in document.getElementsByTagNameNS(_RDF, "Description"):
        for node in _properties_of(description):
            items: list[Property] = [*items_of(node)] or [node]
            for item in items if node.localName in _KEYWORD_LISTS else ():
                if any(map(is_gone, texts_of(item))):
                    remove(item)
    return packed(document)


def parsed(packet: bytes | str | None) -> minidom.Document | None:
    content = packet.encode(errors="replace") if isinstance(packet, str) else packet
    if not isinstance(content, bytes) or len(content) > LONGEST or b"<!DOCTYPE" in content:
        return None
    try:
        document = minidom.parseString(content.strip(b"\0 \r\n"))
        packed(document)  # so that one which is nested too deeply fails here
    except (ExpatError, ValueError, LookupError, RecursionError):
        return None
    return document if document.getElementsByTagNameNS(_RDF, "RDF") else None


def packed(document: minidom.Document) -> bytes:
    return "".join(node.toxml() for node in document.childNodes).encode()


def fields_of(structure: minidom.Element) -> dict[str, Property]:
    """Return a structure's fields by their names, in whichever of RDF's ways they are written."""
    inner = [each for each in _children(structure) if each.localName == "Description"]
    nodes = (node for each in (structure, *inner) for node in _properties_of(each))
    return {node.localName or "": node for node in nodes if not _is_syntax(node)}


def items_of(node: Property | None) -> list[minidom.Element]:
    """Return the items of a property that is a list, and else none."""
    lists = _children(node) if isinstance(node, minidom.Element) else []
    return [item for each in lists for item in _children(each) if item.localName == "li"]


def texts_of(node: Property) -> list[str]:
    return [each.strip() for each in _values(node) if each.strip()]


def text_of(node: Property | None) -> str:
    return "" if node is None else "".join(texts_of(node))


def set_text(node: Property, text: str) -> None:
    if isinstance(node, minidom.Attr):
        node.value = text
    elif node.ownerDocument:
        del node.childNodes[:]
        node.appendChild(node.ownerDocument.createTextNode(text))


def remove(node: Property) -> None:
    if isinstance(node, minidom.Attr) and node.ownerElement:
        node.ownerElement.removeAttributeNode(node)
    elif isinstance(node, minidom.Element) and node.parentNode:
        node.parentNode.removeChild(node)


def _is_syntax(node: Property) -> bool:
    return node.namespaceURI == _RDF or node.nodeName.startswith("xml")


def _children(element: minidom.Element) -> list[minidom.Element]:
    return [node for node in element.childNodes if isinstance(node, minidom.Element)]


def _properties_of(description: minidom.Element) -> list[Property]:
    return [*_children(description), *description.attributes.values()]


def _values(node: Property) -> list[str]:
    if isinstance(node, minidom.Attr):
        return [node.value]
    values = []
    for element in (node, *node.getElementsByTagName("*")):
        values += [each.data for each in element.childNodes if isinstance(each, minidom.Text)]
        attributes = element.attributes.values()
        values += [each.value for each in attributes if not each.name.startswith("xml")]
    return values

"""A photo's own words about itself, wherever its file has them, and its credit among them."""

from PIL import Image
from PIL.ExifTags import Base

from scenefill.images.metadata import iptc, xmp
from scenefill.images.metadata.inherited import Metadata

Credit = tuple[str | None, str | None]  # author and licence

# The Dublin Core name of some PNG texts.
TEXTS = {"Author": "creator", "Copyright": "rights", "Description": "description", "Title": "title"}

_LICENCES = (
    ("http://creativecommons.org/ns#", "license"),
    (xmp.RIGHTS, "UsageTerms"),
    (xmp.RIGHTS, "WebStatement"),
)
_LONGEST = 300  # characters


def words_beside_xmp(metadata: Metadata) -> dict[str, list[str]]:
    """Return what IPTC and PNG texts say, by its Dublin Core name."""
    texts = {TEXTS[name.title()]: [text] for name, text in metadata.texts if name.title() in TEXTS}
    return texts | iptc.words_in(metadata.iptc)


def credit_of(metadata: Metadata) -> Credit:
    """Return the by-line and the rights. XMP comes first, then IPTC, PNG text and EXIF."""
    exif, packet, words = Image.Exif(), xmp.values_in(metadata.xmp), words_beside_xmp(metadata)
    exif.load(metadata.exif or b"")

    def tagged(tag: int, encoding: str = "") -> list[str]:
        value = exif.get(tag)
        stored = value.encode("latin-1", "replace") if isinstance(value, str) else value
        if not isinstance(stored, bytes):
            return []
        return [stored.decode(encoding, "replace") if encoding else iptc.decoded(stored)]

    authors = [packet.get((xmp.DC, "creator"), []), words.get("creator", []), tagged(Base.Artist)]
    authors.append(tagged(Base.XPAuthor, "utf-16-le"))
    rights = [packet.get((xmp.DC, "rights"), []), words.get("rights", []), tagged(Base.Copyright)]
    rights += [packet.get(name, []) for name in _LICENCES]
    return _first([", ".join(each) for each in authors]), _first(
        [each[0] for each in rights if each]
    )


def _first(texts: list[str]) -> str | None:
    """Cameras pad these fields with blanks and zeros when they are not set."""
    lines = (" ".join(text.replace("\0", " ").split())[:_LONGEST] for text in texts)
    return next(filter(None, lines), None)

"""Knowing a table's columns by the names that people and public lists give them."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from scenefill.ingest.entries import Facts

# In order of preference, in lower case and without spaces or punctuation.
_NAMES = {
    "location": (
        "path", "filepath", "imagepath", "url", "imageurl", "photoimageurl", "photourl",
        "originalurl", "downloadurl", "uri", "file", "filename", "source", "src", "image", "photo",
        "paths", "urls", "link",
    ),
    "author": ("author", "creator", "photographer", "photographerusername", "artist", "credit"),
    "licence": ("licence", "license", "licencename", "licensename", "licenceurl", "licenseurl"),
    "page": (
        "page", "pageurl", "landingurl", "landingpage", "originallandingurl", "foreignlandingurl",
    ),
}  # fmt: skip


LOOKS_LIKE_A_PHOTO = re.compile(
    r"://|\.(jpe?g|png|webp|tiff?|hei[cf]|avif|bmp|gif|jxl|jp2|psd)\b", re.IGNORECASE
)


def columns_among(header: Iterable[str]) -> dict[str, list[str]]:
    """Return which of these names mean "location", "author", "licence" and "page", best first."""
    return _columns_among(tuple(header))


@lru_cache(maxsize=64)
def _columns_among(header: tuple[str, ...]) -> dict[str, list[str]]:
    spelled = {re.sub(r"[\s_\-#]", "", name.casefold()): name for name in reversed(header)}
    return {role: [spelled[n] for n in names if n in spelled] for role, names in _NAMES.items()}


def location_in(row: Mapping[str, Any]) -> str:
    """Of several columns, such as `source` and `image`, take the first that names a picture."""
    values = _values_in(row, "location")
    return next(filter(LOOKS_LIKE_A_PHOTO.search, values), values[0] if values else "")


def credit_in(row: Mapping[str, Any]) -> Facts:
    found = (_values_in(row, role) for role in ("author", "licence", "page"))
    author, licence, page = (" ".join(values[0].split()) if values else None for values in found)
    return Facts(author, licence, page)


def _values_in(row: Mapping[str, Any], role: str) -> list[str]:
    return [text for name in columns_among(row)[role] if (text := text_of(row[name]))]


def text_of(value: Any) -> str:
    is_plain = isinstance(value, str | int | float) and value == value  # and not NaN
    text = str(value).strip() if is_plain else ""
    return text if text.isascii() else text.encode(errors="replace").decode()

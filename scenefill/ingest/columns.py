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


def columns_among(header: Iterable[str]) -> dict[str, str]:
    """Return which of these names is the "location", "author", "licence" and "page", if any."""
    return _columns_among(tuple(header))


@lru_cache(maxsize=64)
def _columns_among(header: tuple[str, ...]) -> dict[str, str]:
    spelled = {re.sub(r"[\s_\-#]", "", name.casefold()): name for name in reversed(header)}
    found = {role: [spelled[n] for n in names if n in spelled] for role, names in _NAMES.items()}
    return {role: names[0] for role, names in found.items() if names}


def credit_in(row: Mapping[str, Any]) -> Facts:
    text = {
        role: " ".join(text_of(row[name]).split()) or None
        for role, name in columns_among(row).items()
    }
    return Facts(text.get("author"), text.get("licence"), text.get("page"))


def text_of(value: Any) -> str:
    is_missing = value is None or value != value  # a spreadsheet library's NaN
    text = "" if is_missing else str(value).strip()
    return text if text.isascii() else text.encode(errors="replace").decode()

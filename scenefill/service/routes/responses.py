"""Answering with pictures."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from fastapi import Response

from scenefill.errors import cause_of
from scenefill.service.http_errors import MissingError

PICTURE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"description": "A picture.", "content": {"image/*": {}}}},
}  # how a route that gives one is documented

_MEDIA_TYPES = {"png": "image/png", "jpg": "image/jpeg", "webp": "image/webp", "tiff": "image/tiff"}
_UNCHANGING = {"Cache-Control": "private, max-age=86400, immutable"}


def shown(content: bytes, media_type: str) -> Response:
    return Response(content, media_type=media_type, headers=_UNCHANGING)


def stored(path: Path) -> Response:
    try:
        return shown(path.read_bytes(), _MEDIA_TYPES[path.suffix[1:]])
    except (OSError, KeyError) as error:
        raise MissingError(f"that picture cannot be read ({cause_of(error)})") from error


def attached(content: bytes, stem: str, file_format: str) -> Response:
    """Offer a file to save. Its name is percent-encoded, so it is only ever text."""
    disposition = f"attachment; filename*=UTF-8''{quote(f'{stem}.{file_format}', safe='')}"
    headers = {"Content-Disposition": disposition}
    return Response(content, media_type=_MEDIA_TYPES[file_format], headers=headers)

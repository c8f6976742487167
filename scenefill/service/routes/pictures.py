"""Uploading a photo once for many jobs, and what the page needs in order to paint on it."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from scenefill.examples import EXAMPLES
from scenefill.service.deleting import delete_picture
from scenefill.service.forms import Upload
from scenefill.service.http_errors import MissingError
from scenefill.service.models import Id, Picture
from scenefill.service.routes.jobs import MULTIPART
from scenefill.service.routes.responses import PICTURE, shown, stored
from scenefill.service.service import TheService
from scenefill.service.stored.chains import picture_after
from scenefill.service.stored.pictures import add_picture, decoding, label_of, view_of

Longest = Annotated[int | None, Query(ge=1, le=1_000_000, description="Reduce to so many pixels.")]

router = APIRouter(tags=["pictures"])


@router.post("/api/pictures", status_code=201)
def upload(form: Annotated[Upload, MULTIPART], service: TheService) -> Picture:
    """Store a photo, for jobs to name as their `picture`."""
    name = label_of(form.image.filename)
    return add_picture(service.storage, form.image.file, name, service.limits.megapixels)


@router.get("/api/pictures")
def list_pictures(service: TheService) -> list[str]:
    """List the ids of all stored pictures, newest first."""
    return list(service.storage.pictures())


@router.delete("/api/pictures/{picture}", status_code=204)
def remove_picture(picture: Id, service: TheService) -> None:
    """Delete a picture and its jobs, and the other shots that were opened only for it."""
    delete_picture(service, picture)


@router.get("/api/pictures/{picture}")
def get_picture(picture: Id, service: TheService) -> Picture:
    return service.storage.picture(picture)


@router.get("/api/pictures/{picture}/view", **PICTURE)
def view(picture: Id, service: TheService, size: Longest = None) -> Response:
    """Return the photo upright, as a PNG or a JPEG."""
    with decoding:
        return shown(*view_of(picture_after(service.storage, picture, []), size))


@router.get("/page/examples/{name}", include_in_schema=False)
def example(name: str) -> Response:
    if name not in EXAMPLES:
        raise MissingError("there is no such example")
    return stored(EXAMPLES[name].path)

"""Putting the two applications together."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles

from scenefill.defaults import MAX_MEGABYTES
from scenefill.errors import ScenefillError
from scenefill.examples import EXAMPLES
from scenefill.files import PathLike
from scenefill.folders.clutter import RAW_SUFFIXES
from scenefill.methods.table import METHODS, labels
from scenefill.output.contact_sheets import rendered
from scenefill.review.picks import Batch
from scenefill.service.guard import RETRY, Guard
from scenefill.service.http_errors import MissingError, in_words, status_of
from scenefill.service.models import Health, Problem
from scenefill.service.routes import batch as batch_routes
from scenefill.service.routes import collection as collection_routes
from scenefill.service.routes import editor as editor_routes
from scenefill.service.routes import jobs as job_routes
from scenefill.service.routes import pictures as picture_routes
from scenefill.service.routes import results as result_routes
from scenefill.service.routes import selection as selection_routes
from scenefill.service.service import Service, TheService
from scenefill.version import __version__

_PAGE_FILES = Path(__file__).parents[1] / "page/static"
_MEDIA_TYPES = {
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
}
_PROBLEMS = {
    400: "The body cannot be parsed.",
    401: "The server has a token, which was not sent as `Authorization: Bearer TOKEN`.",
    403: "The request's `Host` or `Origin` is foreign, or the server does not allow this.",
    404: "There is no such job, picture or result.",
    413: "The upload is too large.",
    422: "An input or a setting is at fault.",
    429: "The queue or the disk is full.",
}
_AS_PROBLEM = {"application/json": {"schema": Problem.model_json_schema()}}

_own = APIRouter()


class _PageFiles(StaticFiles):
    """Windows takes media types from its registry, and a browser runs no `text/plain` module."""

    def file_response(self, full_path: PathLike, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(full_path, *arguments, **options)
        if media_type := _MEDIA_TYPES.get(Path(full_path).suffix):
            response.headers["content-type"] = media_type
        return response


@_own.get("/health")
async def health(service: TheService) -> Health:
    """Say how the server is. This waits for nothing else that it does."""
    return Health(
        status=service.runner.status,
        version=__version__,
        has_collection=service.collection is not None,
        queued=len(service.runner.waiting),
        running=len(service.runner.running),
        gigabytes=round(service.storage.size / 1e9, 6),
        limits=service.limits,
    )


def service_app(service: Service, token: str | None) -> FastAPI:
    app = _app(_editor(service), token, service.limits.megabytes, "/openapi.json")
    app.state.service = service
    _add_editor_routes(app)
    return app


def batch_app(
    batch: Batch, token: str | None, open_service: Callable[[], Service] | None = None
) -> FastAPI:
    """With a way to open a service, a result can be taken into the editor."""
    app = _app(_page("picker.html", has_editor=bool(open_service)), token, MAX_MEGABYTES, None)
    app.state.batch = batch
    app.include_router(batch_routes.router)
    if open_service:
        app.state.open_service = open_service
        app.add_api_route("/editor", lambda: HTMLResponse(_editor(open_service())))
        _add_editor_routes(app)
    return app


def _add_editor_routes(app: FastAPI) -> None:
    app.include_router(_own)
    public = (job_routes, result_routes, picture_routes, collection_routes)
    for routes in (*public, editor_routes, selection_routes):
        app.include_router(routes.router)


def _editor(service: Service) -> bytes:
    values = {"examples": EXAMPLES, "raw_suffixes": sorted(RAW_SUFFIXES)}
    return _page("editor.html", has_collection=service.collection is not None, **values)


def _page(template: str, **values: object) -> bytes:
    return rendered(template, "scenefill.page", methods=METHODS, labels=labels(), **values)


def _app(page: bytes, token: str | None, megabytes: float, openapi: str | None) -> FastAPI:
    app = FastAPI(
        title="scenefill",
        version=__version__,
        summary="Fill holes in photographs from a photo collection, or from the photo itself.",
        openapi_url=openapi,
        docs_url=None,  # both load scripts from other hosts
        redoc_url=None,
        redirect_slashes=False,
        responses={
            status: {"description": text, "content": _AS_PROBLEM}
            for status, text in _PROBLEMS.items()
        },
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            ScenefillError: _refused,
            RequestValidationError: _invalid,
            FileNotFoundError: _gone,
        },
    )
    app.add_middleware(Guard, token, megabytes)
    app.add_api_route("/", lambda: HTMLResponse(page), include_in_schema=False)
    app.mount("/static", _PageFiles(directory=_PAGE_FILES))
    return app


async def _refused(request: Request, error: ScenefillError) -> JSONResponse:
    status = status_of(error)
    return _problem(in_words(error), status, RETRY if status == 429 else None)


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    faults = {_field_in(each["loc"]): _fault_in(each) for each in reversed(error.errors())}
    return _problem("; ".join(f"{field}: {fault}" for field, fault in faults.items()), 422)


def _field_in(location: Sequence[object]) -> object:
    """A location is the part of the request, perhaps a field, and perhaps places within that."""
    return location[1] if location[1:] and isinstance(location[1], str) else location[0]


def _fault_in(error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return "there is no such field; /openapi.json lists them"
    if "Expected UploadFile" in error["msg"]:
        return "this is text; send a file, as curl does with @"
    if len(error["loc"]) == 1:
        return "send the fields as a form or as application/json, as /openapi.json says"
    return error["msg"][0].lower() + error["msg"][1:]


async def _gone(request: Request, error: FileNotFoundError) -> JSONResponse:
    return await _refused(
        request, MissingError("there is no such file; its job may have been deleted")
    )


def _problem(detail: str, status: int, headers: dict[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, status, headers)

"""What the page of `scenefill review` asks for. Queries and results are named by number."""

import math
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel

from scenefill.files import printable
from scenefill.images.formats.reading import read_picture
from scenefill.output.staging import Record
from scenefill.review.exporting import export_picks
from scenefill.review.picks import Batch, Finished, donors_in
from scenefill.service.http_errors import MissingError
from scenefill.service.models import Credit, Donor, Number, Picture, Rectangle, Result
from scenefill.service.routes.pictures import Longest
from scenefill.service.routes.responses import shown, stored
from scenefill.service.service import TheService
from scenefill.service.stored.pictures import add_picture, decoding, label_of, view_of

router = APIRouter(prefix="/page/batch")


class Verdict(BaseModel):
    picked: int | None = None
    is_rejected: bool = False


async def _batch_of(request: Request) -> Batch:
    return request.app.state.batch


TheBatch = Annotated[Batch, Depends(_batch_of)]


def _query_of(query: Number, batch: TheBatch) -> Finished:
    finished = batch.query(query)
    if finished is None:
        raise MissingError("this query's results are gone; start the review again")
    return finished


TheQuery = Annotated[Finished, Depends(_query_of)]


def _result_of(query: TheQuery, result: Number) -> Record:
    if not 1 <= result <= len(query.record["results"]):
        raise MissingError(f"this query has no result {result}")
    return query.record["results"][result - 1]


TheResult = Annotated[Record, Depends(_result_of)]


@router.get("")
def summary(batch: TheBatch) -> dict[str, Any]:
    queries = [{"name": name, "verdict": batch.verdict(name)} for name in batch.names]
    failures = list(batch.failures.values())
    return {"name": printable(batch.out.resolve().name), "queries": queries, "failures": failures}


@router.post("/export")
def export(batch: TheBatch) -> dict[str, Any]:
    folder, count = export_picks(batch)
    return {"folder": printable(folder.resolve()), "count": count}


@router.get("/queries/{query}")
def get_query(query: TheQuery, batch: TheBatch) -> dict[str, Any]:
    record = query.record
    size = {side: record["query"][side] for side in ("width", "height")}
    results = [
        Result(
            id=number,
            box=Rectangle(x=0, y=0, **size),
            donors=[Donor(**each["donor"], **each) for each in donors_in(result)],
            **result,
        )
        for number, result in enumerate(record["results"], 1)
    ]
    return {
        **size,
        "photo": _place_of_photo(query, **size),
        "fingerprint": record["fingerprint"][:16],
        "reason": record["reason"],
        "notices": record["notices"],
        "results": results,
        "picked": batch.picked(query),
        "verdict": batch.verdict(query.name),
    }


def _place_of_photo(query: Finished, width: int, height: int) -> Rectangle:
    """The preview that stands in for a lost photo already has any border."""
    border = query.record["settings"]["extend"]
    left, top, right, bottom = border if border and query.original() else (0, 0, 0, 0)
    return Rectangle(x=left, y=top, width=width - left - right, height=height - top - bottom)


@router.put("/queries/{query}/verdict")
def judge(query: TheQuery, verdict: Verdict, batch: TheBatch) -> dict[str, Any]:
    picked = None if verdict.picked is None else _result_of(query, verdict.picked)
    batch.decide(query, picked, is_rejected=verdict.is_rejected)
    return get_query(query, batch)


@router.get("/queries/{query}/view")
def before(query: TheQuery, size: Longest = None) -> Response:
    return _view(query.original() or _within(query, "previews/query.jpg"), size)


@router.get("/queries/{query}/results/{result}/layer")
def after(query: TheQuery, result: TheResult) -> Response:
    path = _within(query, result["file"])
    return _view(path, None) if path.suffix == ".tiff" else stored(path)


def _view(path: Path, size: int | None) -> Response:
    with decoding:
        return shown(*view_of(read_picture(path, math.inf), size))


@router.post("/queries/{query}/results/{result}/picture")
def take_into_editor(query: TheQuery, result: TheResult, service: TheService) -> Picture:
    path = _within(query, result["file"])
    credits = [Credit(source=each["source"], **each["donor"]) for each in donors_in(result)]
    with path.open("rb") as file:
        name = label_of(query.folder.resolve().name + path.suffix)
        return add_picture(service.storage, file, name, service.limits.megapixels, credits)


@router.get("/queries/{query}/results/{result}/close-up")
def close_up(query: TheQuery, result: TheResult) -> Response:
    return stored(_within(query, result["close_up"]))


@router.get("/queries/{query}/results/{result}/donors/{part}")
def donor(query: TheQuery, result: TheResult, part: Number) -> Response:
    for each in donors_in(result)[part : part + 1]:
        return stored(_within(query, each["donor"]["preview"]))
    raise MissingError(f"this result has no donor {part}")


def _within(query: Finished, name: str) -> Path:
    path = query.file(name)
    if path is None:
        raise MissingError("that file is not among this query's results")
    return path

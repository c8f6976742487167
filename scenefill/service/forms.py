"""What may be submitted. The fields are the options of the commands, and mean the same."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from scenefill.defaults import ID_PATTERN, KINDS, NEAREST, PRESETS, STARTS
from scenefill.editing.edits import Reshuffling, Retargeting
from scenefill.errors import ScenefillError
from scenefill.methods.table import AUTO, method_names
from scenefill.service.models import AnId, Step
from scenefill.settings import OPTIONS, STEERING, Settings

ANY_SIZE = 1e9  # megapixels: sizes are checked as a job is submitted

_LAST_SEED = 1 << 53
_MOST_EDITS, _MOST_CLICKS = 20, 100
_NOT_SETTINGS = {"image", "picture", "mask", *STEERING, "donors", "protect"}
_OF_THE_PAGE = {"below", "mask_box", "shots"}
_STEPS = r"([0-9a-f]{16}:\d{1,4}(,|$))*"
_LARGEST = 100_000  # px
MOST_DONORS = 20


OptionalFile = UploadFile | SkipJsonSchema[None]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Upload(_Strict):
    image: UploadFile


class MaskUpload(_Strict):
    mask: UploadFile


class Photos(_Strict):
    photos: list[UploadFile] = Field(min_length=1)


class Submission(_Strict):
    image: OptionalFile = Field(None, description="The photo. Or else give `picture`.")
    picture: str | None = Field(None, pattern=ID_PATTERN, description="An earlier upload's id.")

    def files(self) -> dict[str, UploadFile]:
        """Return every file but the photo, by the name under which its job stores it."""
        named = {name: value for name, value in self if name != "image"}
        for name in [name for name, value in named.items() if isinstance(value, list)]:
            named |= {f"{name}-{number}": each for number, each in enumerate(named[name])}
        return {name: value for name, value in named.items() if hasattr(value, "filename")}

    def as_record(self) -> dict[str, Any]:
        return self.model_dump(exclude=_NOT_SETTINGS | _OF_THE_PAGE)


class _Fields(BaseModel):
    """What a job keeps as its `settings`."""

    seed: int = Field(0, ge=0, le=_LAST_SEED)


class CompleteFields(_Fields):
    method: Literal[method_names()] = AUTO  # type: ignore[valid-type]
    top: int | None = Field(None, ge=1, le=NEAREST, description="Results at most.")
    preset: Literal[PRESETS] | None = None  # type: ignore[valid-type]
    keep_known: bool = False
    transforms: str | None = Field(None, description="For `transform`, with commas between.")
    box: str | None = Field(None, description="The hole as X,Y,W,H, in place of a mask.")
    extend: str | None = Field(None, description="Pixels to add and fill, as L,T,R,B.")
    invert_mask: bool = False
    stretch_mask: bool = Field(False, description="Stretch a mask of another aspect ratio.")
    passers_by: bool = Field(False, description="With no mask: take out whoever moves on.")
    clicks: list[str] = Field(
        [], max_length=_MOST_CLICKS, description="With no mask: take out the thing at each X,Y."
    )
    remove: str | None = Field(
        None,
        description=f"With no mask: take out all of these, in a list: {', '.join(KINDS)}.",
    )
    keep: list[str] = Field([], max_length=_MOST_CLICKS, description="Spare the thing at each X,Y.")
    leftovers: bool | None = Field(
        None,
        description="Also take shadows and the like. By default only `clicks` and `remove` do.",
    )
    grow: int | None = Field(None, ge=0, le=_LARGEST, description="Pixels to add around the hole.")

    def settings(self, excluded: Sequence[str] = ()) -> Settings:
        given = self.model_dump(include=set(OPTIONS))
        return Settings(**given, max_megapixels=ANY_SIZE, excluded=excluded)


class _Editing(_Fields):
    top: int = Field(1, ge=1, le=_MOST_EDITS, description="Results, each with the next seed.")


class RetargetFields(_Editing):
    size: str = Field(description="WxH.")
    protect_scale: float = 1.0
    lines: list[str] = Field([], description="Each as for `--line`.")

    def edit(self) -> Retargeting:
        return Retargeting(**self.model_dump(include={"size", "protect_scale", "lines", "seed"}))


class ReshuffleFields(_Editing):
    move: str = Field("0,0", description="DX,DY.")
    start: Literal[STARTS] = "interpolate"  # type: ignore[valid-type]
    scale: str = Field("1", description="S, or SX,SY.")
    resample: bool = False

    def edit(self) -> Reshuffling:
        return Reshuffling(
            **self.model_dump(include={"move", "start", "scale", "resample", "seed"})
        )


EDITS: dict[str, type[RetargetFields | ReshuffleFields]] = {
    "retarget": RetargetFields,
    "reshuffle": ReshuffleFields,
}


class CompleteForm(CompleteFields, Submission):
    mask: OptionalFile = Field(None, description="Light is the hole.")
    sample: OptionalFile = Field(None, description="Only what is light here is copied.")
    guide: OptionalFile = Field(None, description="Coloured strokes.")
    draft: OptionalFile = Field(None, description="A rough fill of any size, to be redrawn.")
    donors: list[UploadFile] = Field([], max_length=MOST_DONORS, description="Of the same place.")


class RetargetForm(RetargetFields, Submission):
    protect: OptionalFile = Field(None, description="Light regions keep their shape.")


class ReshuffleForm(ReshuffleFields, Submission):
    mask: UploadFile = Field(description="Light over the object.")


class OnThePage(_Strict):
    """The editor's jobs build on earlier results."""

    below: str = ""


class PageComplete(CompleteForm, OnThePage):
    mask_box: str | None = None  # X,Y,W,H
    shots: list[AnId] = Field([], max_length=MOST_DONORS)


class PageRetarget(RetargetForm, OnThePage):
    pass


class PageReshuffle(ReshuffleForm, OnThePage):
    pass


def steps_in(text: str) -> list[Step]:
    """Read steps that are written as JOB:RESULT, with commas between."""
    if not re.fullmatch(_STEPS, text, re.ASCII):
        raise ScenefillError("the earlier edits make no sense; reload the page")
    return [Step(job=each[:16], result=int(each[17:])) for each in text.split(",") if each]


class Refinement(_Strict):
    like: int | None = Field(None, ge=0, description="Look for more like this result.")
    without: list[Annotated[str, Field(pattern=ID_PATTERN)]] = Field(
        [], max_length=NEAREST, description="The ids of donors to leave out."
    )
    scene: AnId | None = Field(
        None, description="The id of one of the nearest scenes, to fill from."
    )


class Pick(_Strict):
    result: int | None = Field(ge=0, description="A result's id, or null to take a pick back.")

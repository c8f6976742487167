"""What may be submitted. The fields are the options of the commands, and mean the same."""

from typing import Annotated, Any, Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field

from scenefill.defaults import METHODS, NEAREST, PRESETS
from scenefill.review.service.models import ID_PATTERN
from scenefill.settings import Marking, Settings, numbers_in

_LARGEST = 100_000  # px
_MOST_DONORS = 20
_ANY_SIZE = 1e9  # megapixels: files are checked as they are uploaded


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Upload(_Strict):
    image: UploadFile


class MaskUpload(_Strict):
    mask: UploadFile


class Submission(_Strict):
    image: UploadFile | None = Field(None, description="The photo. Or else give `picture`.")
    picture: str | None = Field(None, pattern=ID_PATTERN, description="An earlier upload's id.")

    def files(self) -> dict[str, UploadFile]:
        """Return every file but the photo, by the name under which its job stores it."""
        named = {name: value for name, value in self if name != "image"}
        for name in [name for name, value in named.items() if isinstance(value, list)]:
            named |= {f"{name}-{number}": each for number, each in enumerate(named[name])}
        return {name: value for name, value in named.items() if hasattr(value, "filename")}


class Completing(BaseModel):
    method: Literal[METHODS] = "auto"  # type: ignore[valid-type]
    top: int | None = Field(None, ge=1, le=NEAREST, description="Results at most.")
    seed: int = Field(0, ge=0)
    preset: Literal[PRESETS] | None = None  # type: ignore[valid-type]
    keep_known: bool = False
    transforms: str | None = Field(None, description="For `transform`, with commas between.")
    box: str | None = Field(None, description="The hole as X,Y,W,H, in place of a mask.")
    invert_mask: bool = False
    grow: int | None = Field(None, ge=0, le=_LARGEST, description="Pixels to add around the hole.")

    def marking(self) -> Marking:
        box = None if self.box is None else numbers_in("--box", self.box, "X,Y,W,H")
        return Marking(box, self.invert_mask, self.grow, _ANY_SIZE)

    def settings(self) -> Settings:
        names = ("method", "top", "seed", "preset", "keep_known", "transforms")
        return Settings(**{name: getattr(self, name) for name in names})


class CompleteForm(Completing, Submission):
    mask: UploadFile | None = Field(None, description="Light is the hole.")
    sample: UploadFile | None = Field(None, description="Only what is light here is copied.")
    guide: UploadFile | None = Field(None, description="Coloured strokes.")
    donors: list[UploadFile] = Field([], max_length=_MOST_DONORS, description="Of the same place.")

    def as_record(self) -> dict[str, Any]:
        return self.model_dump(include=set(Completing.model_fields))


class Refinement(_Strict):
    like: int | None = Field(None, ge=0, description="Look for more like this result.")
    without: list[Annotated[str, Field(pattern=ID_PATTERN)]] = Field(
        [], max_length=NEAREST, description="The ids of donors to leave out."
    )


class Pick(_Strict):
    result: int | None = Field(ge=0, description="A result's id, or null to take a pick back.")

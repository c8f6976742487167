"""The table of methods, which the pipeline, the command line, the service and the page all read.

A method that needs only the photo is a function from a `Site` and a random generator to a `Filled`.
One that needs other photos is a function from a `Run` and the photo's `OwnFills` that yields
completions, each as a `Fill` for every part of the hole.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Literal

AUTO = "auto"


@dataclass(frozen=True)
class Method:
    path: str  # of its function, which is imported on first use so that commands start quickly
    label: str  # says on the page where a result came from
    choice: str  # stands for it in the page's menu
    needs: Literal["photo", "collection", "collection or named photos"] = "photo"
    builds_on: str | None = None  # a method whose fill it is given
    is_in_auto: bool = True
    follows_layout: bool = False  # it can start from a result that the user liked
    reach: int = 1  # how many times the hole's size it may copy from, on each side

    @property
    def function(self) -> Callable[..., Any]:
        return resolve_name(self.path)

    @property
    def uses_donors(self) -> bool:
        return self.needs != "photo"

    @property
    def takes_named_photos(self) -> bool:
        return self.needs == "collection or named photos"


# `auto` runs them in this order.
METHODS = {
    "same-place": Method(
        "scenefill.completion.same_place:complete_from_other_shots",
        "From a shot of the same place",
        "Another shot of this place",
        needs="collection or named photos",
    ),
    "layout": Method(
        "scenefill.completion.from_layout:complete_from_layouts",
        "From the photo’s own texture, laid out like similar scenes",
        "Own texture, laid out like similar scenes",
        needs="collection",
    ),
    "scene": Method(
        "scenefill.completion.scene_completion:complete_from_scenes",
        "From a similar scene",
        "Similar scenes",
        needs="collection",
        builds_on="patchmatch",
    ),
    "patchmatch": Method(
        "scenefill.patches.patchmatch:fill_by_patchmatch",
        "From the photo’s own texture",
        "Own texture: foliage, water",
        follows_layout=True,
    ),
    "offsets": Method(
        "scenefill.patches.offsets:fill_by_offsets",
        "From the photo’s own pattern",
        "Own pattern: façades, lines",
    ),
    "offsets-vote": Method(
        "scenefill.patches.offsets:fill_by_offset_votes",
        "From the photo’s own pattern, softened",
        "Own pattern, softer joins",
        builds_on="offsets",
    ),
    "transform": Method(
        "scenefill.patches.transform:fill_by_transforms",
        "From the photo’s own shapes",
        "Own shapes, turned or mirrored",
        is_in_auto=False,
        reach=3,  # a turned or larger copy of the hole's content may lie far off
    ),
}
PAPER_METHOD = "scene"  # which `--preset paper` runs


def method_names() -> tuple[str, ...]:
    return AUTO, *METHODS

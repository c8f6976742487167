"""The table of methods. Nothing outside a method's own folder knows of it in any other way.

A method that needs only the photo is a function from a `Crop` and a random generator to a `Filled`.
One that needs other photos is a function of a `Run` that yields completions, each as a `Fill` for
every part of the hole. Either kind takes a further argument if it builds on another method: the
first gets that method's `Filled`, and the second gets the `Earlier` results.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

AUTO = "auto"
NO_METHOD = "none"  # of a result that is the photo itself, since there was nothing to remove


@dataclass(frozen=True)
class Method:
    """Its functions are named as text and imported on first use, so that commands start quickly.

    The module of a method that needs other photos also has `expected_count(run)`.
    """

    path: str  # of its function
    label: str  # says on the page where a result came from
    choice: str  # stands for it in the page's menu
    origin: str = "the photo itself"  # ends the sentence "It comes from…" in a ranking's reason
    needs: Literal["photo", "collection", "collection or named photos"] = "photo"
    builds_on: str | None = None  # a method whose fill it is given
    is_in_auto: bool = True
    condition: str | None = None  # a function beside its own: whether `auto` tries it on a crop
    follows_layout: bool = False  # a draft or a similar scene can guide it
    keeps_lines: bool = False  # its first fill is held to the lines that run into the hole
    follows_liked: bool = False  # it can start from a result that the user liked
    retouches: bool = False  # it is tried on the worst places of the best fill
    takes_transforms: bool = False
    reach: int = 1  # how many times the hole's size it may copy from, on each side

    @property
    def module(self) -> Any:
        return import_module(self.path.partition(":")[0])

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(self.module, self.path.partition(":")[2])

    def suits(self, crop: Any) -> bool:
        return self.condition is None or getattr(self.module, self.condition)(crop)

    @property
    def uses_donors(self) -> bool:
        return self.needs != "photo"

    @property
    def takes_named_photos(self) -> bool:
        return self.needs == "collection or named photos"


# `auto` runs them in this order.
METHODS = {
    "same-place": Method(
        "scenefill.methods.same_place.completion:complete_from_other_shots",
        "From a shot of the same place",
        "Another shot of this place",
        origin="another shot of the same place",
        needs="collection or named photos",
    ),
    "scene": Method(
        "scenefill.methods.scene.completion:complete_from_scenes",
        "From a similar scene",
        "Similar scenes",
        origin="a similar scene",
        needs="collection",
        builds_on="patchmatch",
    ),
    "layout": Method(
        "scenefill.methods.layout.completion:fill_by_layout",
        "From the photo’s own texture, laid out like a whole scene",
        "Own texture, laid out like a whole scene",
        follows_layout=True,
        keeps_lines=True,
    ),
    "patchmatch": Method(
        "scenefill.methods.patchmatch:fill_by_patchmatch",
        "From the photo’s own texture",
        "Own texture: foliage, water",
        follows_liked=True,
        retouches=True,
    ),
    "offsets": Method(
        "scenefill.methods.offsets.completion:fill_by_offsets",
        "From the photo’s own pattern",
        "Own pattern: façades, lines",
        keeps_lines=True,
    ),
    "offsets-vote": Method(
        "scenefill.methods.offsets.completion:fill_by_offset_votes",
        "From the photo’s own pattern, softened",
        "Own pattern, softer joins",
        builds_on="offsets",
        retouches=True,
    ),
    "planes": Method(
        "scenefill.methods.planes.completion:fill_in_plane",
        "From the photo’s own pattern, in perspective",
        "Own pattern that recedes: walls, floors",
        condition="has_plane",
    ),
    "transform": Method(
        "scenefill.methods.transform.completion:fill_by_transforms",
        "From the photo’s own shapes",
        "Own shapes, turned or mirrored",
        is_in_auto=False,
        takes_transforms=True,
        reach=3,  # a turned or larger copy of the hole's content may lie far off
    ),
}
PAPER_METHOD = "scene"  # which `--preset paper` runs, and which composites a scene that was chosen
QUICK_METHOD = "patchmatch"  # whose fill the editor shows while the others run


def labels() -> dict[str, str]:
    return {name: method.label for name, method in METHODS.items()} | {NO_METHOD: "Left alone"}


def method_names() -> tuple[str, ...]:
    return AUTO, *METHODS

"""One edit of one picture, read and ready to be carried out anywhere."""

from dataclasses import dataclass

from scenefill.arrays import Mask
from scenefill.editing.edits import Edit
from scenefill.errors import ScenefillError
from scenefill.images.loading import PictureLike, load_painting, load_picture, name_of
from scenefill.images.masks import reading as masks
from scenefill.images.picture import Picture, check_size, reshaped


@dataclass(frozen=True)
class Editor:
    name: str
    picture: Picture
    marked: Mask | None  # the regions to protect or to move

    def apply(self, edit: Edit, notify: masks.Notify) -> Picture:
        """Return the edited picture, with its metadata."""
        pixels = edit.apply(self.picture.stacked(), self.marked, self.name, notify)
        edited = reshaped(self.picture, pixels)
        for notice in (*self.picture.notices, *edited.notices):
            notify(f"{self.name}: {notice}")
        return edited


def load_editor(
    edit: Edit,
    image: PictureLike,
    mask: PictureLike | None,
    max_megapixels: float,
    notify: masks.Notify,
) -> Editor:
    name, picture = name_of(image, "the picture"), load_picture(image, max_megapixels)
    check_size(edit.shape_of(picture.shape), max_megapixels, name)
    if mask is None:
        return Editor(name, picture, None)
    mask_name = name_of(mask, "the mask")
    painted = masks.marked_in(load_painting(mask, max_megapixels), picture, mask_name, notify)
    marked = masks.fit_mask(painted, picture, mask_name, notify)
    if not marked.any():
        raise ScenefillError(f"{mask_name}: the mask is empty; paint the region white on black")
    return Editor(name, picture, marked)

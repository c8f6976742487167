"""What a photo's GPano tags say about its place on the sphere."""

from scenefill.images.metadata import xmp
from scenefill.images.metadata.inherited import Metadata


def is_panorama(metadata: Metadata) -> bool:
    return bool(_tags_of(metadata))


def is_full_circle(metadata: Metadata, shape: tuple[int, int]) -> bool:
    """Tell whether the picture's left and right edges meet in a viewer."""
    tags = _tags_of(metadata)
    if tags.get("ProjectionType") not in ("equirectangular", "cylindrical"):
        return False
    if "FullPanoWidthPixels" in tags and "CroppedAreaImageWidthPixels" in tags:
        return tags["FullPanoWidthPixels"] == tags["CroppedAreaImageWidthPixels"]
    return shape[1] == 2 * shape[0]


def _tags_of(metadata: Metadata) -> dict[str, str]:
    found = xmp.values_in(metadata.xmp).items()
    return {name: values[0] for (schema, name), values in found if schema == xmp.PANORAMA}

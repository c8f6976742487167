"""Decoding the flattened picture of a Photoshop document.

Pillow takes a fourth channel for transparency and miscounts the rows after a fifth, though
further channels are mostly saved selections.
"""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from scenefill.arrays import Bytes
from scenefill.images.colour import straightened

_HEADER = struct.Struct(">12xHII2xH")  # ends with the channels, height, width and colour mode
_COLOURS = {3: 3, 4: 4, 9: 3}  # channels, by colour mode. The other modes have one
_MULTICHANNEL, _RUN_LENGTH = 7, 1
_TRANSPARENT_INDEX, _VERSION_INFO = 1047, 1057  # resources


def resources_of(image: Image.Image) -> dict[int, bytes]:
    return {number: data for number, _, data in getattr(image, "resources", ())}


def refusal_of_psd(image: Image.Image, start: bytes) -> str | None:
    """Say why a document has no picture to read, if so."""
    if resources_of(image).get(_VERSION_INFO, b"")[4:5] == b"\0":
        return (
            "is a Photoshop document with no flattened picture; "
            "save it with Maximize Compatibility, or export it as PNG, TIFF or JPEG"
        )
    channels, _, _, mode = _HEADER.unpack_from(start)
    if mode == _MULTICHANNEL and channels > 1:
        return "is a multichannel Photoshop document; convert it to RGB first"
    return None


def decode_psd(image: Image.Image, file: BinaryIO) -> Bytes:
    """Return grey, RGB or CMYK pixels of 8 bits, followed by straight alpha if there is any."""
    file.seek(0)
    channels, height, width, mode = _HEADER.unpack(file.read(_HEADER.size))
    palette = file.read(int.from_bytes(file.read(4)))
    file.seek(int.from_bytes(file.read(4)), io.SEEK_CUR)  # the resources
    length, layers = int.from_bytes(file.read(4)), file.tell()
    info_length, layer_count = struct.unpack(">Ih", file.read(6).ljust(6, b"\0"))
    colours = _COLOURS.get(mode, 1)
    has_alpha = length >= 6 and info_length > 0 and layer_count < 0 and channels > colours
    file.seek(layers + length)
    if image.mode == "1":  # in which a set bit is black
        bits = np.unpackbits(_planes(file, channels, (1, height, -(-width // 8)))[0], axis=1)
        return 255 * (1 - bits[:, :width])
    planes = _planes(file, channels, (colours + has_alpha, height, width))
    colour, alpha = np.split(np.moveaxis(planes, 0, 2), [colours], axis=2)
    if image.mode == "P":
        if not has_alpha and (index := resources_of(image).get(_TRANSPARENT_INDEX)):
            alpha = np.uint8(255) * (colour != int.from_bytes(index))
        colour = np.frombuffer(palette, np.uint8).reshape(3, 256).T[colour[..., 0]]
    elif image.mode == "LAB":
        bands = [Image.fromarray(plane) for plane in planes[:3]]
        colour = np.asarray(Image.merge("LAB", bands).convert("RGB"))
    if has_alpha:  # the picture was laid on white
        colour = ~straightened(~colour, alpha)[..., :-1]
    return np.dstack([~colour if image.mode == "CMYK" else colour, alpha])


def _planes(file: BinaryIO, channels: int, shape: tuple[int, int, int]) -> Bytes:
    """Read the first planes of all the `channels`."""
    (count, height, width), compression = shape, int.from_bytes(file.read(2))
    if compression > _RUN_LENGTH:
        raise ValueError("its flattened picture is packed in a rare way")
    if compression == _RUN_LENGTH:
        lengths = np.frombuffer(file.read(2 * channels * height), ">u2")
        content = imagecodecs.packbits_decode(file.read(int(lengths[: count * height].sum())))
    else:
        content = file.read(count * height * width)
    if len(content) != count * height * width:
        raise ValueError("its rows are not whole")
    return np.frombuffer(content, np.uint8).reshape(shape)

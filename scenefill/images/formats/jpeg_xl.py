"""Reading the header of a JPEG XL file (ISO/IEC 18181), so that its size is known unread."""

from contextlib import suppress
from typing import BinaryIO, cast

from PIL import ImageFile

from scenefill.images.formats.boxes import contents

_HEADER_BYTES = 1 << 16
_MOST_METADATA = 1 << 24  # bytes
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_ALPHA, _SPOT_COLOUR, _BLACK, _BAYER = 0, 2, 4, 5
_GREY, _CUSTOM, _P3 = 1, 2, 11


class JpegXlHeader(ImageFile.ImageFile):
    """Pillow has no decoder for this format, so another reads the pixels."""

    format = "JXL"

    def _open(self) -> None:
        file = cast(BinaryIO, self.fp)
        stream = file.read(_HEADER_BYTES)
        if not stream.startswith(b"\xff\x0a"):
            stream = self._read_boxes(file)
        if not stream.startswith(b"\xff\x0a"):
            raise ValueError("it holds no JPEG XL picture")
        bits = _Bits(stream[2:_HEADER_BYTES])
        self._size, self._mode = _size(bits), "RGB"
        self.info |= {"bits": 8, "turned_by": 1}
        if not bits.take(1):
            self._read_description(bits)

    def _read_boxes(self, file: BinaryIO) -> bytes:
        """Note the metadata, and return the start of the codestream."""
        stream = b""
        for kind, content in contents(file):
            if kind == b"brob":
                kind, content = content[:4], _unpacked(content[4:])
            if kind in (b"jxlc", b"jxlp") and len(stream) < _HEADER_BYTES:
                stream += content[4:] if kind == b"jxlp" else content
            elif kind == b"Exif":
                self.info["exif"] = content[4 + int.from_bytes(content[:4]) :]
            elif kind == b"xml ":
                self.info["xmp"] = content
            elif kind in (b"jbrd", b"jhgm"):
                self.info["was_jpeg" if kind == b"jbrd" else "gain_map"] = True
        return stream

    def _read_description(self, bits: "_Bits") -> None:
        if bits.take(1):
            self.info["turned_by"] = 1 + bits.take(3)
            if bits.take(1):
                _size(bits)  # at which to show it
            if bits.take(1):
                _skip_preview(bits)
            if bits.take(1):
                self.is_animated = True
                for widths in ((0, 0, 10, 30), (0, 0, 8, 10), (0, 3, 16, 32)):
                    bits.skip(*widths)
                bits.take(1)
        self.info["bits"] = _depth(bits)
        bits.take(1)
        extra = [_channel(bits) for _ in range(bits.number((0, 0), (1, 0), (2, 4), (1, 12)))]
        kinds = [kind for kind, _ in extra]
        self.info["has_black"] = _BLACK in kinds
        if _ALPHA in kinds:
            place = self.info["alpha_channel"] = kinds.index(_ALPHA)
            self.info["is_premultiplied"] = extra[place][1]
        self.info["is_xyb"] = bits.take(1)
        if not bits.take(1):
            self._read_colour(bits)

    def _read_colour(self, bits: "_Bits") -> None:
        has_profile, is_grey = bits.take(1), bits.enum() == _GREY
        self._mode = "L" if is_grey else "RGB"
        if has_profile:
            # The decoder gives a lossy picture in linear sRGB, and a lossless one as it was.
            self.info.update({"gamma": 1.0} if self.info["is_xyb"] else {"has_profile": True})
            return
        white = bits.enum()
        custom = _points(bits, 1) if white == _CUSTOM else (0.3127, 0.3290)
        primaries = 1 if is_grey else bits.enum()
        if primaries == _CUSTOM:
            self.info["chromaticity"] = custom + _points(bits, 3)
        gamma = bits.take(24) / 1e7 if bits.take(1) else None
        transfer = 13 if gamma is not None else bits.enum()
        self.info["cicp"] = (12 if primaries == _P3 != white else primaries, transfer)
        self.info |= {"gamma": gamma} if gamma else {}


class _Bits:
    def __init__(self, content: bytes) -> None:
        self._content, self._place = content, 0

    def take(self, count: int) -> int:
        first, self._place = self._place, self._place + count
        if self._place > 8 * len(self._content):
            raise ValueError("its header is cut short")
        some = int.from_bytes(self._content[first // 8 : self._place // 8 + 1], "little")
        return some >> first % 8 & (1 << count) - 1

    def number(self, *choices: tuple[int, int]) -> int:
        """Two bits choose a base, and how many bits are added to it."""
        base, count = choices[self.take(2)]
        return base + self.take(count)

    def skip(self, *widths: int) -> None:
        self.take(widths[self.take(2)])

    def enum(self) -> int:
        return self.number((0, 0), (1, 0), (2, 4), (18, 6))


def _size(bits: _Bits) -> tuple[int, int]:
    is_small = bits.take(1)

    def side() -> int:
        return (
            8 * (1 + bits.take(5)) if is_small else bits.number((1, 9), (1, 13), (1, 18), (1, 30))
        )

    height, ratio = side(), bits.take(3)
    return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height


def _skip_preview(bits: _Bits) -> None:
    widths = (0, 0, 5, 9) if bits.take(1) else (6, 8, 10, 12)
    bits.skip(*widths)
    if not bits.take(3):
        bits.skip(*widths)


def _depth(bits: _Bits) -> int:
    """Return the bits of a sample, or 32 if it is a float."""
    is_float, depth = bits.take(1), bits.number((8, 0), (10, 0), (12, 0), (1, 6))
    bits.take(4 * is_float)
    return 32 if is_float else depth


def _channel(bits: _Bits) -> tuple[int, bool]:
    """Return the kind of a further channel, and whether the colours were multiplied by it."""
    if bits.take(1):
        return _ALPHA, False
    kind = bits.enum()
    _depth(bits)
    bits.skip(0, 0, 0, 3)
    bits.take(8 * bits.number((0, 0), (0, 4), (16, 5), (48, 10)))  # its name
    is_associated = kind == _ALPHA and bool(bits.take(1))
    bits.take(64 * (kind == _SPOT_COLOUR))
    if kind == _BAYER:
        bits.skip(0, 2, 4, 8)
    return kind, is_associated


def _points(bits: _Bits, count: int) -> tuple[float, ...]:
    choices = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))
    packed = [bits.number(*choices) for _ in range(2 * count)]
    return tuple((-(each + 1) if each % 2 else each) / 2e6 for each in packed)


def _unpacked(content: bytes) -> bytes:
    import imagecodecs

    with suppress(RuntimeError, ValueError):
        return bytes(imagecodecs.brotli_decode(content, out=_MOST_METADATA))
    return b""

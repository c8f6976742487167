"""Recognising a picture file by its content, and refusing it before anything is decoded.

This module needs Pillow alone, so a refusal costs next to no time or memory.
"""

import hashlib
import io
import re
import stat
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from PIL import Image, ImageFile, UnidentifiedImageError
from PIL.ExifTags import Base
from PIL.TiffImagePlugin import TiffImageFile

from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.errors import PictureError, cause_of
from scenefill.files import printable
from scenefill.folders.cloud import IN_THE_CLOUD, is_in_the_cloud, only_in_the_cloud, stands_in_for
from scenefill.folders.clutter import RAW_SUFFIXES
from scenefill.images.formats.jpeg_xl import JpegXlHeader
from scenefill.images.formats.png import readable_png

_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "AVIF", "BMP", "GIF", "JPEG2000", "PSD")
READ_FORMATS = (*_FORMATS, "MPO", "HEIF")
_TIFF_START = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PICTURE_START = re.compile(
    rb"\xff\xd8|\x89PNG|RIFF....WEBP|II[*+]\0|MM\0[*+]|GIF8|....ftyp|8BPS|....jP  |\xffO\xffQ",
    re.DOTALL,
)
_JPEG_XL_START = (b"\xff\x0a", b"\0\0\0\x0cJXL ")
# What people take for a picture, and we do not read.
_OTHER_FORMATS = {
    "a PDF document": rb"%PDF",
    "a PostScript drawing": rb"%!PS|\xc5\xd0\xd3\xc6",
    "an SVG drawing": rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*(<!--.*-->\s*)*)?<(!DOCTYPE )?svg",
    "a large Photoshop document (PSB)": rb"8BPS\0\x02",
    "a Photoshop document of 16 or 32 bits": rb"8BPS.{18}\0[\x10\x20]",
    "a GIMP document": rb"gimp xcf",
    "a Krita or OpenRaster document": rb"PK\x03\x04.{26}mimetype(image/openr|application/x-kri)",
    "an Affinity document": rb"\0\xffKA",
    "a Paint.NET document": rb"PDN3",
    "an OpenEXR picture": rb"v/1\x01",
    "a Radiance HDR picture": rb"#\?(RADIANCE|RGBE)",
    "a JPEG XR picture": rb"II\xbc",
    "a Netpbm picture": rb"P[1-7fF]\s+(#|\d|WIDTH)",
    "a QOI picture": rb"qoif",
    "a DDS texture": rb"DDS ",
    "an icon": rb"\0\0\x01\0[^\0]\0|icns",
    "a DICOM picture": rb".{128}DICM",
    "a FITS picture": rb"SIMPLE  =",
}
_OTHER_SUFFIXES = {".tga": "a TGA picture", ".pcx": "a PCX picture"}  # which have no signature
_OTHER_ARCHIVES = {"7z": b"7z\xbc\xaf", "RAR": b"Rar!\x1a"}
_REDUCED_PAGE, _MOST_PAGES = 0x1, 8
_HEIF_START = re.compile(rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)", re.DOTALL)
_RAW_START = re.compile(
    rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|FOVb|\0MRM|II\x1a\0\0\0HEAP|....ftypcrx ",
    re.DOTALL,
)
_VIDEO_START = re.compile(
    rb"....ftyp(isom|iso[2-6]|mp4|qt  |M4V|3g|avc1|XAVC|MSNV|dash)|....(moov|mdat|wide)"
    rb"|RIFF....AVI |\x1a\x45\xdf\xa3|\0\0\x01[\xba\xb3]|FLV\x01|\x30\x26\xb2\x75",
    re.DOTALL,
)
_BAD_RAW = "is a damaged or unsupported camera RAW file; export it as JPEG or TIFF first"
_LINK_START = re.compile(rb"version https://git-lfs|/annex/objects/")


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """Open a picture file for reading. Pipes and devices are refused, since they may never end."""
    name = printable(path)
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode) and not stat.S_ISDIR(mode):  # opening a folder says what is wrong
            raise PictureError(name, "unreadable", "is not a regular file; name a picture file")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        if is_in_the_cloud(path):
            raise PictureError(name, IN_THE_CLOUD, only_in_the_cloud()) from error
        detail = f"cannot be read ({cause_of(error)}); check the path and its permissions"
        raise PictureError(name, "unreadable", detail) from error


@contextmanager
def open_picture(
    file: BinaryIO, name: str, max_megapixels: float = MAX_MEGAPIXELS
) -> Iterator[Image.Image]:
    """Yield a picture whose header has been read. Failing to decode it raises PictureError too."""
    start = file.read(512)
    file.seek(0)
    refuse_by_start(start, name)
    is_raw = _is_raw(start, name)
    try:
        with _pillow_guard.lifted(), ExitStack() as stack:
            if not is_raw:
                _go_to_full_page(image := stack.enter_context(_identify(file, start)))
            if is_raw := is_raw or _has_raw_tags(image):
                from scenefill.images.formats.raw import RawFile

                file.seek(0)
                image = stack.enter_context(RawFile(file))
            _refuse_by_header(image, start, name, max_megapixels)
            yield image
    except PictureError:
        raise
    except MemoryError as error:
        detail = "does not fit in memory; make a smaller copy"
        raise PictureError(name, "too-large", detail) from error
    except Exception as error:  # decoders raise all kinds of errors for damaged data
        if is_raw:
            raise PictureError(name, "raw", _BAD_RAW) from error
        unknown = isinstance(error, UnidentifiedImageError)
        if unknown and not _PICTURE_START.match(start):
            detail = "is not a picture; use JPEG, PNG, WebP, TIFF, HEIC, AVIF or the like"
            if other := _OTHER_SUFFIXES.get(Path(name).suffix.lower()):
                detail = _not_read(other)
            raise PictureError(name, "not-a-picture", detail) from error
        cause = "its header makes no sense" if unknown else cause_of(error)
        detail = f"is damaged, cut short or of a rare kind ({cause}); copy or export it again"
        raise PictureError(name, "damaged", detail) from error


def digest_of(file: BinaryIO) -> bytes:
    """Return the SHA-256 of a whole file."""
    file.seek(0)
    return hashlib.file_digest(cast(io.BufferedReader, file), "sha256").digest()


def _identify(file: BinaryIO, start: bytes) -> Image.Image:
    if _HEIF_START.match(start):
        import pillow_heif

        pillow_heif.register_heif_opener()
        return Image.open(file, formats=("HEIF", "AVIF"))
    if start.startswith(_JPEG_XL_START):
        return JpegXlHeader(file)
    if start.startswith(b"\x89PNG"):
        readable, info = readable_png(file)
        image = Image.open(readable, formats=["PNG"])
        image.info.update(info.items())
        return image
    try:
        return Image.open(file, formats=_FORMATS)
    except (UnidentifiedImageError, ValueError):
        if not start.startswith(_TIFF_START):
            raise
    file.seek(0)
    return TiffHeader(file)


def _go_to_full_page(image: Image.Image) -> None:
    """Scanners may put a thumbnail before the picture, and flag it as such."""
    if isinstance(image, TiffImageFile):
        for page in range(_MOST_PAGES):
            try:
                image.seek(page)
            except EOFError:
                break
            if not image.tag_v2.get(Base.NewSubfileType, 0) & _REDUCED_PAGE:
                return
        image.seek(0)


class TiffHeader(ImageFile.ImageFile):
    """The tags of a TIFF that Pillow has no mode for, such as 16-bit grey with alpha."""

    format = "TIFF"

    def _open(self) -> None:
        import tifffile

        tags = self._tags = Image.Exif()
        file = cast(BinaryIO, self.fp)
        if file.read(4) == b"MM\0+":  # Pillow cannot even list the tags of a big-endian BigTIFF
            file.seek(0)
            tags.update({tag.code: tag.value for tag in tifffile.TiffFile(file).pages.first.tags})
        else:
            file.seek(0)
            tags.load_from_fp(file)
        self._size = tags[Base.ImageWidth], tags[Base.ImageLength]
        self._mode = "RGB"  # a stand-in: another decoder reads the pixels
        self.info["icc_profile"] = tags.get(Base.InterColorProfile)
        self.info["xmp"] = tags.get(Base.XMLPacket)

    def getexif(self) -> Image.Exif:
        return self._tags


def _is_raw(start: bytes, name: str) -> bool:
    """Many RAW formats are valid TIFF files, and some have no mark at all."""
    if _RAW_START.match(start):
        return True
    is_other = _PICTURE_START.match(start) and not start.startswith(_TIFF_START)
    return Path(name).suffix.lower() in RAW_SUFFIXES and not is_other


def _has_raw_tags(image: Image.Image) -> bool:
    tags = image.getexif() if image.format == "TIFF" else {}
    is_preview = Base.SubIFDs in tags and tags.get(Base.NewSubfileType) == _REDUCED_PAGE
    return Base.DNGVersion in tags or is_preview


def refuse_by_start(start: bytes, name: str) -> None:
    if (real := stands_in_for(Path(name).name)) and not _PICTURE_START.match(start):
        raise PictureError(name, IN_THE_CLOUD, only_in_the_cloud(real))
    if _LINK_START.match(start):
        detail = "only points to a file in Git LFS or git-annex; download that first"
        raise PictureError(name, IN_THE_CLOUD, detail)
    if not start:
        raise PictureError(name, "damaged", "is empty; copy or export it again")
    if _VIDEO_START.match(start):
        raise PictureError(name, "video", "is a video; export a frame as JPEG or PNG first")
    for other, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, start, re.DOTALL):
            raise PictureError(name, "not-a-picture", _not_read(other))
    for other, signature in _OTHER_ARCHIVES.items():
        if start.startswith(signature):
            raise PictureError(name, "not-a-picture", f"is a {other} archive; unpack it first")


def _not_read(kind: str) -> str:
    return f"is {kind}, which scenefill does not read; export it as PNG, TIFF or JPEG first"


def _refuse_by_header(image: Image.Image, start: bytes, name: str, max_megapixels: float) -> None:
    if image.format == "PSD":
        from scenefill.images.formats.psd import refusal_of_psd

        if detail := refusal_of_psd(image, start):
            raise PictureError(name, "not-a-picture", detail)
    if image.info.get("has_black"):
        raise PictureError(name, "not-a-picture", _not_read("a JPEG XL in CMYK"))
    if image.width * image.height > max_megapixels * 1e6:
        detail = (
            f"is {image.width}×{image.height}, over the limit of {max_megapixels:g} megapixels; "
            "raise it with --max-megapixels"
        )
        raise PictureError(name, "too-large", detail)


class _PillowGuard:
    """Pillow's pixel limit is a global. Ours replaces it only while one of our files is open."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._readers = 0
        self._limit = Image.MAX_IMAGE_PIXELS

    @contextmanager
    def lifted(self) -> Iterator[None]:
        with self._lock:
            if self._readers == 0:
                self._limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
            self._readers += 1
        try:
            yield
        finally:
            with self._lock:
                self._readers -= 1
                if self._readers == 0:
                    Image.MAX_IMAGE_PIXELS = self._limit


_pillow_guard = _PillowGuard()

# Real collections are full of slightly broken tags, and Pillow warns about each without its file.
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.(Tiff|Jpeg)ImagePlugin")

"""What is special about the output of img2dataset.

Its three layouts are `00000/KEY.jpg` with `KEY.json`, `00000.tar` of the same, and `00000.parquet`
with the pictures in a column. Only `00000_stats.json` says that a shard is finished.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scenefill.arrays import Box, Bytes
from scenefill.images.resizing import scaled
from scenefill.ingest.entries import Entry, Facts, IngestLimits, PassOver, too_large
from scenefill.ingest.sources.columns import credit_in, text_of

_PICTURE_COLUMNS = ("jpg", "jpeg", "png", "webp", "image")
_SHARD = re.compile(r"(\d{5,})(\.tar|\.parquet)?")
_IN_SHARD = re.compile(r"(.*)[/\\](\d{5,})(\.tar|\.parquet|[/\\]\d+\.\w+)")
_STATISTICS = re.compile(r"(\d{5,})_stats\.json")
_TO_DO = re.compile(r"(\d+)\.feather")
_KEY = re.compile(r"(.*[/\\]\d{5,}[/\\]\d+)\.\w+")
# How its `exif` column spells the orientations that need turning or mirroring.
_ORIENTATIONS = {
    "Mirrored horizontal": 2, "Rotated 180": 3, "Mirrored vertical": 4,
    "Mirrored horizontal then rotated 90 CCW": 5, "Rotated 90 CW": 6,
    "Mirrored horizontal then rotated 90 CW": 7, "Rotated 90 CCW": 8,
}  # fmt: skip
_ROWS_AT_ONCE = 32
_RINGING = 2  # px: JPEG smears the padding this far into the picture
_FLAT = 3  # levels


def shard_of(location: str) -> tuple[str, str] | None:
    """Return the output folder and the shard's number, for a file that is named like one's."""
    found = _IN_SHARD.fullmatch(location)
    return (found[1], found[2]) if found else None


def unfinished_among(names: list[str], in_tmp: list[str]) -> set[str]:
    """Return the shards that img2dataset is still working on, given the names in its folder.

    People number folders too, by date for one. So a shard counts only if it is numbered like
    those with statistics, or like the `.feather` files of its work to do in `_tmp`.
    """
    finished = {found[1] for found in map(_STATISTICS.fullmatch, names) if found}
    to_do = {int(found[1]) for found in map(_TO_DO.fullmatch, in_tmp) if found}
    widths = set(map(len, finished))
    numbers = {found[1] for found in map(_SHARD.fullmatch, names) if found} - finished
    return {each for each in numbers if len(each) in widths or int(each) in to_do}


def sidecar_of(location: str) -> str | None:
    found = _KEY.fullmatch(location)
    return f"{found[1]}.json" if found else None


def facts_in(row: Mapping[str, Any]) -> Facts:
    facts, unpadded = credit_in(row), None
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        unpadded = int(row["original_height"]), int(row["original_width"])
    page = facts.page or text_of(row.get("url")) or None
    return replace(facts, page=page, unpadded=unpadded, orientation=_orientation_in(row))


def _orientation_in(row: Mapping[str, Any]) -> int | None:
    """img2dataset decodes with OpenCV, which turns a TIFF but no other kind of file."""
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        tags = json.loads(row["exif"])
        if "Image StripOffsets" not in tags and "Image TileOffsets" not in tags:
            return _ORIENTATIONS[tags["Image Orientation"]]
    return None


def facts_in_sidecar(content: bytes) -> Facts | None:
    with suppress(ValueError, RecursionError):
        if isinstance(row := json.loads(content), dict):
            return facts_in(row)
    return None


def picture_column(table: pq.ParquetFile) -> str | None:
    """Hugging Face keeps each picture's bytes in a structure, in a column of any name."""
    for column in table.schema_arrow:
        is_binary = column.type in (pa.binary(), pa.large_binary())
        has_bytes = pa.types.is_struct(column.type) and column.type.get_field_index("bytes") >= 0
        if has_bytes or (is_binary and column.name in _PICTURE_COLUMNS):
            return column.name
    return None


def pictures_in(
    table: pq.ParquetFile, source: str, stamp: str, limits: IngestLimits, pass_over: PassOver
) -> Iterator[Entry]:
    """Yield the rows that hold a picture. One whose download failed holds none."""
    column, number = picture_column(table), 0
    for batch in table.iter_batches(_ROWS_AT_ONCE, use_threads=False):
        for row in batch.to_pylist():
            number += 1
            content = row[column]
            if content := content["bytes"] if isinstance(content, dict) else content:
                name = f"{source}/{text_of(row.get('key')) or number}.{column}"
                fits = len(content) <= limits.max_megabytes * 1e6
                yield Entry(name, stamp, content if fits else too_large(limits), facts_in(row))
            else:
                pass_over(f"row {number} of {source}", "rows that hold no picture")


def unpadded_box(srgb: Bytes, original: tuple[int, int]) -> Box | None:
    """Return the picture within its padding, if it has any.

    A centre crop is a square from an oblong too, so the margins must really be blank.
    """
    height, width = srgb.shape[:2]
    if height != width or min(original) <= 0:
        return None
    rows, columns = scaled(original, height / max(original))
    top, left = (height - rows) // 2, (width - columns) // 2
    lines, start, end = (
        (srgb, top, top + rows) if top else (srgb.swapaxes(0, 1), left, left + columns)
    )
    margins = np.concatenate([lines[: (start + 1) // 2], lines[(end + height) // 2 :]])
    if not start or end - start <= 2 * _RINGING or margins.std(axis=(0, 1)).max() > _FLAT:
        return None
    start, end = start + _RINGING, end - _RINGING
    return Box(start, 0, end, width) if top else Box(0, start, height, end)

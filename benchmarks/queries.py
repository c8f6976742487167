"""A set of queries, brought to one size."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import click
from PIL import Image

from scenefill.images.resizing import scaled

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@dataclass(frozen=True)
class Queries:
    folder: Path
    pairs: list[tuple[Path, Path]]


@contextmanager
def scaled_queries(images: Path, masks: Path, side: int) -> Iterator[Queries]:
    with tempfile.TemporaryDirectory() as name:
        folder, pairs = Path(name), []
        for kind in ("images", "masks"):
            (folder / kind).mkdir()
        for path in sorted(images.iterdir()):
            pairs.append((folder / f"images/{path.stem}.jpg", folder / f"masks/{path.stem}.png"))
            with (
                Image.open(path) as picture,
                Image.open(next(masks.glob(f"{path.stem}.*"))) as mask,
            ):
                width, height = scaled(picture.size, side / max(picture.size))
                picture.convert("RGB").resize((width, height)).save(pairs[-1][0], quality=95)
                mask.resize((width, height), Image.Resampling.NEAREST).save(pairs[-1][1])
        yield Queries(folder, pairs)

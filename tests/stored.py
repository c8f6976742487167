"""Looking into a database as its users' own tools would."""

import fsspec
import pandas as pd

from tests.pictures import flipped


def stored(db):
    return pd.read_parquet(f"{db}/descriptors").sort_values("source")


def sources(db, root=""):
    return [source.removeprefix(f"{root}/" if root else "") for source in stored(db).source]


def files_in(db):
    """Return the content of every file below a folder or URL, by its path there."""
    filesystem, root = fsspec.url_to_fs(str(db))
    filesystem.invalidate_cache()
    paths = filesystem.find(root)
    contents = filesystem.cat_ranges(paths, [None] * len(paths), [None] * len(paths))
    return {path.removeprefix(root): each for path, each in zip(paths, contents, strict=True)}


def everything_in(db):
    return b"".join(files_in(db).values())


def flip_a_bit(path):
    path.write_bytes(flipped(path.read_bytes()))

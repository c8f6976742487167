"""Looking into a database as its users' own tools would."""

import pandas as pd


def stored(db):
    return pd.read_parquet(f"{db}/descriptors").sort_values("source")


def sources(db, root=""):
    return [source.removeprefix(f"{root}/" if root else "") for source in stored(db).source]


def everything_in(folder):
    return b"".join(path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file())

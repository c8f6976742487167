"""Fit the whitening of the place descriptor on folders of photos, and write it to OUT.

It keeps the principal components of the network's channel statistics, each scaled to the same
variance. Every stored place descriptor depends on the package's copy, so replacing that needs a
new format version.
"""

from pathlib import Path

import click
import numpy as np

from scenefill.files import walk
from scenefill.images.colour import to_srgb
from scenefill.images.reading import read_picture
from scenefill.index.place_descriptor import LENGTH, channel_statistics


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def main(out: Path, folders: list[Path]) -> None:
    pictures = (read_picture(path) for folder in folders for path in walk(folder, print))
    rows = np.array([channel_statistics(to_srgb(p.colour, p.metadata.profile)) for p in pictures])
    if len(rows) <= LENGTH:
        raise click.ClickException(f"{LENGTH} components need more photos than {len(rows)}")
    variances, directions = np.linalg.eigh(np.cov(rows.T))
    projection = (directions[:, -LENGTH:] / np.sqrt(variances[-LENGTH:]))[:, ::-1]
    np.save(out, np.vstack([projection, -rows.mean(axis=0) @ projection]).astype(np.float32))
    print(
        f"{len(rows):,} photos; {variances[-LENGTH:].sum() / variances.sum():.0%} of the variance"
    )


if __name__ == "__main__":
    main()

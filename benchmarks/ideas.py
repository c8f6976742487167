"""Write the scene method's first result with all its additions, and without each in turn.

OUT/all/STEM/01.png has them all, OUT/no-collar/STEM/01.png lacks one, and so on. Score the folders
against the true photos to see what each addition gains.
"""

from pathlib import Path

import click
from PIL import Image

from scenefill.api.display import Completions
from scenefill.api.lazy_cluster import LazyCluster
from scenefill.api.pairing import pair_up
from scenefill.completion.pipeline import complete_query
from scenefill.index.store import Store
from scenefill.jobs.threads import CORES
from scenefill.settings import ADDITIONS, Settings, Where

LEFT_OUT = {"all": list[str]()} | {f"no-{name.replace(' ', '-')}": [name] for name in ADDITIONS}


@click.command(help=__doc__)
@click.argument("images", type=click.Path(exists=True, path_type=Path))
@click.argument("masks", type=click.Path(exists=True, path_type=Path))
@click.option("--db", required=True)
@click.option("--out", required=True, type=click.Path(path_type=Path))
@click.option("--workers", default=CORES, show_default=True)
def main(images: Path, masks: Path, db: str, out: Path, workers: int) -> None:
    with LazyCluster(Where(workers=workers), Store.at(db)) as cluster:
        for pair in pair_up(images, out, mask=masks):
            for name, without in LEFT_OUT.items():
                settings = Settings("scene", top=1, grow=0, without=without)
                ranking = complete_query(pair.inputs, settings, cluster.start, cluster.collection)
                [first] = Completions.of(ranking)
                (out / name / pair.name).mkdir(parents=True, exist_ok=True)
                Image.fromarray(first.image).save(out / name / pair.name / "01.png")


if __name__ == "__main__":
    main()

"""Write the scene method's first result with all its additions, and without each in turn.

OUT/all/STEM/01.png has them all, OUT/no-tone/STEM/01.png lacks one, and so on. Score the folders
against the true photos to see what each addition gains.
"""

from dataclasses import fields, replace
from pathlib import Path

import click
from PIL import Image

from scenefill.api.pairing import pair_up
from scenefill.completion.nearest import with_scenes
from scenefill.completion.pipeline import complete_query
from scenefill.completion.query import load_query
from scenefill.completion.results import Timings
from scenefill.completion.run import start_run
from scenefill.index.store import Store
from scenefill.jobs.connecting import CORES, open_cluster
from scenefill.jobs.resident import ResidentCollection
from scenefill.scene.recipe import DEFAULT
from scenefill.settings import Marking, Settings, Where

RECIPES = {"all": DEFAULT} | {
    f"no-{idea.name}": replace(DEFAULT, **{idea.name: False})
    for idea in fields(DEFAULT)
    if idea.default
}


@click.command(help=__doc__)
@click.argument("images", type=click.Path(exists=True, path_type=Path))
@click.argument("masks", type=click.Path(exists=True, path_type=Path))
@click.option("--db", required=True)
@click.option("--out", required=True, type=click.Path(path_type=Path))
@click.option("--workers", default=CORES, show_default=True)
def main(images: Path, masks: Path, db: str, out: Path, workers: int) -> None:
    with open_cluster(Where(workers=workers)) as cluster:
        collection = ResidentCollection(Store.at(db), cluster)
        for pair in pair_up(images, out, mask=masks):
            query = load_query(pair.inputs, Marking(grow=0), print)
            run = start_run(query, Settings("scene", top=1), cluster, Timings())
            for name, recipe in RECIPES.items():
                [searched] = with_scenes([replace(run, recipe=recipe)], collection)
                [first] = complete_query(searched).completions
                (out / name / pair.name).mkdir(parents=True, exist_ok=True)
                Image.fromarray(first.image).save(out / name / pair.name / "01.png")


if __name__ == "__main__":
    main()

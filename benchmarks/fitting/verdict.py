"""Fit the model that calls a completion convincing. Run as `python -m benchmarks.fitting.verdict`.

`draw` makes completions to look at and a table of their signals. Its column `usable` is then filled
in: 1 if the picture at 100% passes for a photograph at a glance, and else 0. `fit` reads it.
`verdicts.csv` is the one behind the shipped model, and it is model-labelled.
"""

import csv
import json
from pathlib import Path

import click
import numpy as np
from PIL import Image
from scipy.optimize import minimize

from benchmarks.fitting.ranking import completed, some_photos
from scenefill.arrays import Floats, Mask
from scenefill.images.changes import changed
from scenefill.ranking.model import doubts_about

FIRST_SEED = 1_000_000  # so that these are not the ranking's holes
PRECISION = 0.85  # above the four in five that are promised, since the table is small
RIDGE = 1.0
FOLDS = 10


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("db")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--queries", "count", default=50, show_default=True)
def draw(db: str, folder: Path, count: int) -> None:
    """Write three completions of each hole: the first, and two others at random."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for number, photo in enumerate(some_photos(db, count, FIRST_SEED)):
        rng = np.random.default_rng(FIRST_SEED + number)
        truth, hole, ranking = completed(db, photo, rng)
        Image.fromarray(hole).save(folder / f"{number:03}-hole.png")
        first, *others = ranking.results
        for place, each in enumerate(
            [first, *(others[n] for n in rng.permutation(len(others))[:2])]
        ):
            name = f"{number:03}-{place}"
            Image.fromarray(changed(truth, each.draft.changes())).save(folder / f"{name}.png")
            doubts = {k: round(v, 4) for k, v in doubts_about(each.draft, each.features).items()}
            rows.append({"name": name, "usable": "", **doubts})
    with (folder / "verdicts.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, rows[0], lineterminator="\n")
        table.writeheader()
        table.writerows(rows)


@main.command()
@click.argument("table", type=click.File())
@click.option("--out", required=True, type=click.Path(path_type=Path))
def fit(table: list[str], out: Path) -> None:
    """Fit the model, and print how it does on holes that it has not seen."""
    (_, _, *names), *rows = csv.reader(table)
    usable = np.array([row[1] == "1" for row in rows])
    doubts = np.array([row[2:] for row in rows], float)
    folds = np.array([int(row[0].partition("-")[0]) % FOLDS for row in rows])
    passed = np.zeros_like(usable)
    for fold in np.unique(folds):
        weights, threshold = _fitted(doubts[folds != fold], usable[folds != fold])
        passed[folds == fold] = doubts[folds == fold] @ weights < threshold
    print(
        f"{usable.sum()} of {len(rows)} are usable. Held out, {passed.sum()} are called "
        f"convincing, and {usable[passed].sum()} of those are usable."
    )
    weights, threshold = _fitted(doubts, usable)
    model = dict(zip([*names, "threshold"], np.append(weights, threshold).round(3), strict=True))
    out.write_text(json.dumps(model, indent=2) + "\n")


def _fitted(doubts: Floats, usable: Mask) -> tuple[Floats, float]:
    """Return a logistic model's weights, none negative, and the laxest threshold that is safe."""
    spread = doubts.std(axis=0) + 1e-9
    scaled, signs = (doubts - doubts.mean(axis=0)) / spread, np.where(usable, 1, -1)

    def loss(model: Floats) -> float:
        margins = signs * (model[-1] - scaled @ model[:-1])
        return np.logaddexp(0, -margins).sum() + RIDGE * np.square(model[:-1]).sum()

    bounds = [(0, None)] * len(spread) + [(None, None)]
    weights = minimize(loss, np.zeros(len(bounds)), bounds=bounds).x[:-1] / spread
    order = np.argsort(doubts @ weights)
    precision = np.cumsum(usable[order]) / np.arange(1, len(order) + 1)
    last = max(np.flatnonzero(precision >= PRECISION), default=0)
    return weights, float(doubts[order[last]] @ weights)


if __name__ == "__main__":
    main()

"""Fit the model that tells a thing's traces. Run as `python -m benchmarks.fitting.traces`.

`draw` finds the patches beside the things of CASES, a folder with `images/` and `masks/`, and
writes numbered tiles to FOLDER/sheets. A file of labels then has a line for each: its number, and
`y` if the green patch belongs to the pink thing, `n` if it should stay, or `h` if it is plain
ground or unclear. `table` joins the two, and `fit` reads that. The labels behind the shipped model
are model-labelled. Its table is made from photos that are not ours to ship.
"""

import csv
import json
import pickle
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.contenders import read_srgb
from benchmarks.fitting.ranking import FOLDS, Table, Weights, read_table, rows_of, write_table
from benchmarks.removals.grading import photo_of
from benchmarks.removals.sheets import GREEN, PINK, TILES, outlined, write_sheet
from scenefill.arrays import Box
from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.images.loading import load_picture
from scenefill.images.parts import Part
from scenefill.models.fetching import fetch
from scenefill.selection.leftovers import places_of, with_belongings
from scenefill.selection.objects import Objects
from scenefill.selection.pointing import MODELS
from scenefill.selection.trace_model import log_odds, signs_of

LABELS = {"y": 1, "h": 0, "n": -1}
SEEN = ("like the ground", "like the thing", "object", "thing", "tokens")
UNCLEAR = 0.3  # how much a patch counts that need not go, but may
RIDGE, TOKEN_RIDGE = 3.0, 150.0
THRESHOLD = 0.5  # log odds: it is worse to take what should stay than to leave a shadow


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("cases", type=click.Path(exists=True, path_type=Path))
@click.argument("folder", type=click.Path(path_type=Path))
def draw(cases: Path, folder: Path) -> None:
    """Write a tile for each patch."""
    for model in MODELS:
        fetch(model)
    rows, tiles = list[dict[str, Any]](), []
    for image in sorted((cases / "images").iterdir()):
        picture = load_picture(image, MAX_MEGAPIXELS)
        mask = read_srgb(cases / "masks" / f"{image.stem}.png")[..., 0] > 127
        hole = Part.of(mask, Box(0, 0, *mask.shape))
        for _, place in places_of(picture, *with_belongings(picture, hole, Objects(picture))):
            traces = place.traces()
            for trace, signs in zip(traces, signs_of(place, traces, has_model=True), strict=True):
                box = Box.around(place.thing | trace.mask).padded(30, place.thing.shape)
                drawn = outlined(outlined(place.srgb, place.thing, PINK), trace.mask, GREEN)
                tiles.append((str(len(rows)), drawn[box.slices]))
                rows.append(signs | {"photo": photo_of(image.stem), "is dark": trace.is_dark})
    for start in range(0, len(tiles), TILES):
        write_sheet(folder / "sheets" / f"{start:04}.png", tiles[start : start + TILES])
    (folder / "signs.pickle").write_bytes(pickle.dumps(rows))


@main.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("labels", type=click.File())
@click.option("--out", required=True, type=click.Path(path_type=Path))
def table(folder: Path, labels: list[str], out: Path) -> None:
    """Write a row for each labelled patch."""
    rows = pickle.loads((folder / "signs.pickle").read_bytes())
    write_table(out, [rows[int(n)] | {"label": LABELS[label]} for n, label in csv.reader(labels)])


@main.command()
@click.argument("path", metavar="TABLE", type=click.Path(exists=True, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path))
def fit(path: Path, out: Path) -> None:
    """Fit the model, and print how it does on photos that it has not seen."""
    everything, model = read_table(path), {}
    signs = [name for name in everything if name not in ("photo", "label", "is dark")]
    for kind, is_dark in (("dark", 1), ("rare", 0)):
        own = rows_of(everything, everything["is dark"] == is_dark)
        for way, names in (("seen", signs), ("unseen", [n for n in signs if n not in SEEN])):
            folds, odds = own["photo"] % FOLDS, np.zeros(len(own["photo"]))
            for fold in np.unique(folds):
                weights = fitted(rows_of(own, folds != fold), names)
                odds[folds == fold] = log_odds(rows_of(own, folds == fold), weights)
            right, wrong = (odds[own["label"] == label] > 0 for label in (1, -1))
            print(
                f"{kind}, {way}: held out, it takes {right.sum()} of {len(right)} traces, "
                f"and {wrong.sum()} of {len(wrong)} patches that should stay"
            )
            model[f"{kind}, {way}"] = fitted(own, names)
    lines = [f'"{name}": {json.dumps(weights)}' for name, weights in model.items()]
    out.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def fitted(table: Table, names: list[str]) -> Weights:
    """Return a logistic model's weights. Its bias includes the threshold."""
    columns = [table[name].reshape(len(table["label"]), -1) for name in names]
    x, widths = np.hstack(columns).astype(float), [each.shape[1] for each in columns]
    mean, spread = x.mean(axis=0), x.std(axis=0) + 1e-3
    z, ridge = (
        (x - mean) / spread,
        np.repeat([RIDGE if n == 1 else TOKEN_RIDGE for n in widths], widths),
    )
    signs, counts = np.where(table["label"] > 0, 1, -1), np.where(table["label"], 1, UNCLEAR)

    def loss(model: Any) -> tuple[float, Any]:
        errors = -signs * (z @ model[:-1] + model[-1])
        slopes = -signs * counts * expit(errors)
        total = counts @ np.logaddexp(0, errors) + ridge @ model[:-1] ** 2
        return total, np.append(z.T @ slopes + 2 * ridge * model[:-1], slopes.sum())

    best = minimize(loss, np.zeros(x.shape[1] + 1), jac=True, method="L-BFGS-B").x
    weights = best[:-1] / spread
    parts = np.split(weights.round(4), np.cumsum(widths)[:-1])
    bias = round(float(best[-1] - weights @ mean - THRESHOLD), 3)
    return {n: part.squeeze().tolist() for n, part in zip(names, parts, strict=True)} | {
        "bias": bias
    }


if __name__ == "__main__":
    main()

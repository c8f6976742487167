"""Fit the ranking's score and its verdict. Run as `python -m benchmarks.fitting.ranking`.

TABLE comes from `benchmarks.removals.grading`. The grades behind the shipped model are
model-labelled. The score is a ridge regression on how the grades differ within a case, and the
verdict is one on the grades themselves. Both are checked on unseen photos.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.optimize import lsq_linear

from scenefill.arrays import Floats, Mask

SIGNALS = (
    "seam", "ghost", "blur", "clutter", "strangeness", "corners", "surprise", "dissent",
    "perspective", "repetition", "cut", "donor",
)  # fmt: skip
SEEN, DIFFICULTY = ("novelty", "things", "artifice"), ("size", "depth", "crowd", "structure")
TOKEN_STEP = 1 / 8  # the table has the tokens as bytes
PASSES = 6  # a grade
FOLDS = 5
RIDGE, TOKEN_RIDGE = 0.02, 1.0  # of a column's variance
# Above the three in four that are promised, since other photos may be harder. Without the network,
# so wide a margin would leave hardly any result convincing.
PRECISION = {"seen": 0.85, "unseen": 0.82}

Table = dict[str, Floats]
Weights = dict[str, Any]


def write_table(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """Store rows by column, with a number for each photo's name."""
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
    columns["photo"] = np.unique(columns["photo"], return_inverse=True)[1]
    columns = {name: np.array(values, np.float32) for name, values in columns.items()}
    columns["tokens"] = np.rint(columns["tokens"] / TOKEN_STEP).clip(-127, 127).astype(np.int8)
    np.savez_compressed(path, **columns)


def read_table(path: Path) -> Table:
    with np.load(path) as columns:
        return dict(columns) | {"tokens": columns["tokens"] * TOKEN_STEP}


def rows_of(table: Table, chosen: Mask) -> Table:
    return {name: column[chosen] for name, column in table.items()}


def centred(values: Floats, groups: Floats) -> Floats:
    """Subtract each group's mean."""
    result = values.astype(float)
    for group in np.unique(groups):
        result[groups == group] -= result[groups == group].mean(axis=0)
    return result


def probe(table: Table, groups: Floats) -> Floats:
    """Return the direction among the tokens in which the grades fall."""
    x, y = centred(table["tokens"], groups), centred(-table["grade"], groups)
    ridge = TOKEN_RIDGE * np.square(x).sum() / x.shape[1] + 1e-6
    return np.linalg.solve(x.T @ x + ridge * np.eye(x.shape[1]), x.T @ y)


def weights_of(table: Table, names: Sequence[str], groups: Floats) -> Weights:
    """Every signal is a fault, so no weight may be negative."""
    x = centred(np.column_stack([table[name] for name in names]), groups)
    ridge = np.diag(np.sqrt(RIDGE * np.square(x).sum(axis=0) + 1e-6))
    wanted = np.append(centred(-table["grade"], groups), np.zeros(len(names)))
    fitted = lsq_linear(np.vstack([x, ridge]), wanted, (0, np.inf), "bvls").x
    return dict(zip(names, fitted.round(3).tolist(), strict=True))


def fit_one(table: Table, names: Sequence[str], groups: Floats) -> tuple[Weights, Table]:
    """Return a model, and the table with what a probe says of photos that it has not seen."""
    artifice, folds = np.zeros(len(groups)), table["photo"] // FOLDS % FOLDS
    for fold in np.unique(folds):
        others = folds != fold if np.ptp(folds) else folds == fold
        direction = probe(rows_of(table, others), groups[others])
        artifice[folds == fold] = table["tokens"][folds == fold] @ direction
    table = table | {"artifice": artifice}
    return {
        "unseen": weights_of(table, names, groups),
        "seen": weights_of(table, [*names, *SEEN], groups),
        "tokens": probe(table, groups).round(5).tolist(),
    }, table


def fit(table: Table) -> Weights:
    score, for_score = fit_one(table, SIGNALS, table["case"])
    verdict, for_verdict = fit_one(table, [*SIGNALS, *DIFFICULTY], 0 * table["case"])
    for way in ("unseen", "seen"):
        first = firsts(sums(for_score, score[way]), table["case"])
        doubts = sums(for_verdict, verdict[way])[first]
        order = np.argsort(doubts)
        precision = np.cumsum(table["grade"][first][order] >= PASSES) / (np.arange(len(order)) + 1)
        last = max(np.flatnonzero(precision >= PRECISION[way]), default=0)
        verdict[way]["threshold"] = round(float(doubts[order[last]]), 3)
    return {"score": score, "verdict": verdict}


def sums(table: Table, weights: Weights) -> Floats:
    return np.sum([table[name] * weights[name] for name in weights.keys() & table.keys()], axis=0)


def firsts(scores: Floats, cases: Floats) -> list[int]:
    """Return the row of each case's first result."""
    return [int(np.where(cases == case, scores, np.inf).argmin()) for case in np.unique(cases)]


def report(table: Table) -> None:
    folds, found = table["photo"] % FOLDS, {way: list[Floats]() for way in ("unseen", "seen")}
    for fold in np.unique(folds):
        model, own = fit(rows_of(table, folds != fold)), rows_of(table, folds == fold)
        for way, rows in found.items():
            score, doubt = (
                sums(own | {"artifice": own["tokens"] @ each["tokens"]}, each[way])
                for each in (model["score"], model["verdict"])
            )
            is_flagged = doubt < model["verdict"][way]["threshold"]
            rows.append(np.array([own["grade"], is_flagged])[:, firsts(score, own["case"])])
    best = table["grade"][firsts(-table["grade"], table["case"])]
    print(f"{len(best)} cases. Of all completions {(table['grade'] >= PASSES).mean():.0%} pass,")
    print(f"and some completion does in {(best >= PASSES).mean():.0%} of the cases.")
    for way, rows in found.items():
        grades, flags = np.hstack(rows)
        passes = grades >= PASSES
        print(
            f"{way}, held out: {passes.sum()} first results pass, with a mean grade of "
            f"{grades.mean():.2f}; {flags.sum():.0f} are called convincing, and "
            f"{flags[passes].sum():.0f} of those pass"
        )


@click.command(help=__doc__)
@click.argument("path", metavar="TABLE", type=click.Path(exists=True, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path), help="The model's file.")
def main(path: Path, out: Path) -> None:
    report(table := read_table(path))
    parts = [
        f'"{name}": {{\n'
        + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in model.items())
        + "\n}"
        for name, model in fit(table).items()
    ]
    out.write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()

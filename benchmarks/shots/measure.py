"""Measure `same-place` and `--passers-by` on CASES from `benchmarks.shots.cases`.

Only the public function is called, so another release can be measured too. Run this as
`python -m benchmarks.shots.measure`.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
from PIL import Image

import scenefill
from benchmarks.contenders import read_srgb
from benchmarks.queries import FOLDER
from benchmarks.score import Scorer
from benchmarks.shots.cases import apart
from scenefill.arrays import Bytes


def options(command: Callable[..., None]) -> Callable[..., None]:
    for each in (
        click.argument("cases", nargs=-1, required=True, type=FOLDER),
        click.option("--shots", default=6, show_default=True, help="Use at most so many."),
        click.option("--no-models", is_flag=True),
        click.option("--out", type=Path, help="Write each result here, as NAME/01.png."),
    ):
        command = each(command)
    return command


def first_result(case: Path, shots: int, out: Path | None, **given: Any) -> tuple[Bytes, str]:
    """Return the picture and its method. A refusal leaves the photo as it was."""
    donors, given = sorted(case.glob("shot-*"))[:shots], {k: v for k, v in given.items() if v}
    try:
        [best] = scenefill.complete(case / "photo.png", donors=donors, top=1, **given)
        image, method = best.image, best.method
    except scenefill.ScenefillError as error:
        image, method = read_srgb(case / "photo.png"), str(error).partition(": ")[2]
    if out:
        (out / case.name).mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(out / case.name / "01.png", compress_level=1)
    return image, method


@click.group(help=__doc__)
def main() -> None:
    logging.getLogger("scenefill").setLevel(logging.ERROR)


@main.command()
@options
def crowds(cases: list[Path], shots: int, no_models: bool, out: Path | None) -> None:
    """`cleared` is the share of the mask that has come halfway to the truth, and `harmed` the
    share of the picture that agreed with the truth and no longer does."""
    rows = []
    for case in cases:
        image, method = first_result(case, shots, out, passers_by=True, no_models=no_models)
        photo, truth, mask = (read_srgb(case / f"{n}.png") for n in ("photo", "truth", "mask"))
        before, after = apart(photo, truth), apart(image, truth)
        cleared = (after < before / 2)[mask[..., 0] > 0].mean()
        harmed = ((after > 28) & (before < 14)).mean()
        rows.append((cleared, harmed))
        print(f"{case.name}: cleared {cleared:.0%}, harmed {harmed:.2%}; {method}")
    print("Mean of {}: cleared {:.1%}, harmed {:.2%}".format(len(rows), *np.mean(rows, axis=0)))


@main.command()
@options
def holes(cases: list[Path], shots: int, no_models: bool, out: Path | None) -> None:
    """Score the first result by `benchmarks/score.py`."""
    scores, restored = [], 0
    for case in cases:
        image, method = first_result(case, shots, out, mask=case / "mask.png", no_models=no_models)
        truth, mask = (read_srgb(case / f"{name}.png") for name in ("truth", "mask"))
        scores.append(Scorer(truth, mask[..., 0] > 0)(image).score)
        restored += method == "same-place"
        print(f"{case.name}: {scores[-1]:.3f}; {method}")
    print(f"Mean of {len(scores)}: {np.mean(scores):.3f}; from the same place in {restored}")


if __name__ == "__main__":
    main()

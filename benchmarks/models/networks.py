"""Compare each network with PyTorch's on some PHOTOS: its values, and its time on one core.

PYTHON is an interpreter that has PyTorch and `transformers`, as `make reference` installs. Run this
as `python -m benchmarks.models.networks`.
"""

import json
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click
import numpy as np

from benchmarks.contenders import read_srgb
from scenefill.arrays import Box, Bytes, Floats
from scenefill.images.resizing import resize
from scenefill.models import detr, dinov2, sam
from scenefill.models.fetching import fetch
from scenefill.models.folder import file_of
from scenefill.models.running import normalised
from scenefill.models.table import DETR, DINOV2, SAM, Model

BOX, CLICK = Box(200, 150, 520, 480), sam.Click(340, 300)
PROMPTS = {"box": np.array(BOX, "f4")[[1, 0, 3, 2]], "click": np.array(CLICK[::-1], "f4")}


class Trial(NamedTuple):
    network: str
    model: Model
    shape: tuple[int, int]
    run: Callable[[Bytes], Any]
    measure: str
    agreement: Callable[[Any, list[Floats]], float]


class Outcome(NamedTuple):
    agreements: list[float]  # for each photo; 1 is perfect
    seconds: float
    reference_seconds: float


def cosine(ours: dinov2.Tokens, theirs: list[Floats]) -> float:
    tokens = np.vstack([ours.whole, ours.patches.reshape(-1, dinov2.CHANNELS)]), theirs[0][0]
    first, second = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in tokens)
    return float((first * second).sum(axis=1).mean())


def nearness(ours: tuple[Floats, Floats], theirs: list[Floats]) -> float:
    [odds], [boxes] = theirs
    middles, sizes = boxes[:, [1, 0]], boxes[:, [3, 2]]
    corners = np.hstack([middles - sizes / 2, middles + sizes / 2]).clip(0, 1)
    return 1 - float(max(np.abs(ours[0] - odds).max(), np.abs(ours[1] - corners).max()))


def segment(srgb: Bytes) -> Floats:
    segmenter = sam.Segmenter(srgb)
    return np.vstack([segmenter.masks(BOX).odds, segmenter.masks(CLICK).odds])


def overlap(ours: Floats, theirs: list[Floats]) -> float:
    first, second = ours > 0, theirs[0] > 0
    return float((first & second).sum() / (first | second).sum())


TRIALS = {
    "DINOv2, 126 px": Trial("dinov2", DINOV2, (126, 126), dinov2.tokens_of, "mean cosine", cosine),
    "DINOv2, 518 px": Trial("dinov2", DINOV2, (392, 518), dinov2.tokens_of, "mean cosine", cosine),
    "DETR, 800 px": Trial("detr", DETR, (600, 800), detr.detect, "1 − largest error", nearness),
    "SAM, 672 px": Trial("sam", SAM, (sam.SIZE,) * 2, segment, "intersection over union", overlap),
}


def compare(trial: Trial, photos: Sequence[Path], python: Path) -> Outcome:
    fetch(trial.model)
    pictures = [resize(read_srgb(path), trial.shape) for path in photos]
    with TemporaryDirectory() as name:
        folder, prompts = Path(name), PROMPTS if trial.model is SAM else {}
        for number, srgb in enumerate(pictures):
            arrays: dict[str, Any] = {"picture": normalised(srgb), **prompts}
            np.savez(folder / f"in-{number:03}.npz", **arrays)
        script = Path(__file__).with_name("reference.py")
        line = [python, script, trial.network, file_of(trial.model), folder]
        theirs = json.loads(subprocess.check_output([*map(str, line)]).splitlines()[-1])
        trial.run(pictures[0])
        agreements, seconds = [], []
        for number, srgb in enumerate(pictures):
            start = time.perf_counter()
            ours = trial.run(srgb)
            seconds.append(time.perf_counter() - start)
            with np.load(folder / f"out-{number:03}.npz") as outputs:
                agreements.append(trial.agreement(ours, list(outputs.values())))
    return Outcome(agreements, float(np.median(seconds)), float(np.median(theirs)))


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True, path_type=Path))
@click.argument("photos", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def main(python: Path, photos: list[Path]) -> None:
    detr.NETWORK.threads = sam.ENCODER.threads = sam.DECODER.threads = 1
    for name, trial in TRIALS.items():
        agreements, ours, theirs = compare(trial, photos, python)
        print(
            f"{name}: {trial.measure} {np.mean(agreements):.4f}, at worst {min(agreements):.4f}; "
            f"{ours:.3f} s, and in PyTorch {theirs:.3f} s"
        )


if __name__ == "__main__":
    main()

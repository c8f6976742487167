"""Time warm queries by stage, with all results written, and their peak memory.

The pictures and masks are scaled to each size that is asked for.
"""

import json
import statistics
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import click
import psutil
from PIL import Image

import scenefill
from scenefill.process import keep_freed_memory

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


class PeakMemory(threading.Thread):
    """Samples the resident memory of this process and its workers together."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.bytes = 0
        self.stopping = threading.Event()

    def run(self) -> None:
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        while not self.stopping.wait(0.02):
            with suppress(psutil.NoSuchProcess):
                self.bytes = max(self.bytes, sum(member.memory_info().rss for member in family))


def scale_pair(image: Path, masks: Path, side: int, folder: Path) -> tuple[Path, Path]:
    pair = folder / f"{image.stem}.jpg", folder / "mask.png"
    with Image.open(image) as picture, Image.open(next(masks.glob(f"{image.stem}.*"))) as mask:
        width, height = (round(side * length / max(picture.size)) for length in picture.size)
        picture.convert("RGB").resize((width, height)).save(pair[0], quality=95)
        mask.resize((width, height), Image.Resampling.NEAREST).save(pair[1])
    return pair


@click.command(help=__doc__)
@click.argument("images", type=FOLDER)
@click.argument("masks", type=FOLDER)
@click.option("--db", help="Without one, the photos fill their own holes.")
@click.option("--method", default="auto", show_default=True)
@click.option("--size", "sizes", multiple=True, default=[1024], help="The longer side, in px.")
@click.option("--workers", default=2, show_default=True)
def main(
    images: Path, masks: Path, db: str | None, method: str, sizes: list[int], workers: int
) -> None:
    keep_freed_memory()
    paths = sorted(images.iterdir())
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        database = stack.enter_context(scenefill.Database(db, workers=workers)) if db else None

        def timings_of(image: Path, side: int) -> dict[str, float]:
            pair = scale_pair(image, masks, side, folder)
            scenefill.complete(*pair, db=database, method=method, out=folder)
            return json.loads((folder / image.stem / "results.json").read_text())["timings"]

        timings_of(paths[0], sizes[0])  # starts the workers and loads the kernels
        for side in sizes:
            memory = PeakMemory()
            memory.start()
            runs = [timings_of(path, side) for path in paths]
            memory.stopping.set()
            print(f"{len(runs)} queries at {side} px, peak memory {memory.bytes / 1e6:.0f} MB")
            for stage in runs[0]:
                seconds = [run.get(stage, 0) for run in runs]
                median = statistics.median(seconds)
                print(f"  {stage:10} median {median:5.2f} s, most {max(seconds):5.2f} s")


if __name__ == "__main__":
    main()

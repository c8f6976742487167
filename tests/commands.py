"""Running command lines in this process, in a folder that has the files which the manual names."""

import shlex
import shutil
import zipfile
from contextlib import contextmanager
from unittest import mock

import numpy as np

from scenefill.cli.main import scenefill
from scenefill.settings import Where
from tests.pictures import box_hole, landscape, save
from tests.services import answering, command_serving

COMMANDS = {"scenefill": scenefill, **scenefill.commands}
COMMANDS |= {f"models {name}": each for name, each in COMMANDS["models"].commands.items()}


def furnish(folder, photos):
    shutil.copytree(photos, folder / "Pictures")
    photo, hole = landscape(100), box_hole((150, 200))
    for picture, mask in (("photo.jpg", "mask.png"), ("queries/a.jpg", "masks/a.png")):
        save(folder / picture, photo)
        save(folder / mask, hole)
    guide = np.zeros_like(photo)
    guide[100:106, :, 0] = 255
    save(folder / "guide.png", guide)
    save(folder / "sample.png", ~hole)
    with zipfile.ZipFile(folder / "holiday.zip", "w") as archive:
        archive.write(photos / "00.jpg", "00.jpg")
    (folder / "photos.csv").write_text("path,author\nPictures/01.jpg,Ann\n")


def run_here(line, visit=lambda client: None):
    """Run a `scenefill` line with no worker processes. A server is visited, and then stops."""

    def answer(app, listener, on_stop=None):
        with answering(app) as client:
            if "--token" in line:
                client.headers["Authorization"] = f"Bearer {line.split('--token ')[1].split()[0]}"
            assert "<title>scenefill" in client.get("/").text
            visit(client)

    with (
        mock.patch("scenefill.cli.options.local_by_default", Where),
        mock.patch("scenefill.service.listening.answer", answer),
        mock.patch("scenefill.service.service.warm_up"),
    ):
        assert not scenefill.main(shlex.split(line)[1:], standalone_mode=False)


@contextmanager
def reviewing(out):
    """Yield a client of `scenefill review`."""
    with command_serving("review", out, "--port", 0) as (_, client):
        yield client

"""Damaged files give pictures, rows or one-line refusals, within a cap on time and memory.

A longer run is `python -m tests.test_fuzzing SEED COUNT`.
"""

import gzip
import io
import logging
import resource
import signal
import subprocess
import sys
import tempfile
import warnings
import zlib
from pathlib import Path

import numpy as np
import psutil
import pytest

SECONDS, BYTES = 20, 1 << 30  # for one file, and beyond what the imports take
WORDS = [b"\0", b"\xff" * 4, b"\0\0\0\1", b"\x7f\xff\xff\xff", b'"', b"\n", b"<", b"\t", b"\x1c\2"]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.integers(1, 5)):
        at = int(len(data) * rng.random() ** 6)  # mostly in the header
        word = WORDS[rng.integers(len(WORDS))] if rng.random() < 0.5 else rng.bytes(1)
        how = rng.random()
        if how < 0.75:
            data[at : at + len(word)] = word
        elif how < 0.95:
            data[at:at] = word * int(rng.choice([1, 3, 3000])) if how < 0.9 else data[at : at + 99]
        else:
            del data[at + 1 :]
    return with_right_checksums(data) if data[1:4] == b"PNG" and rng.random() < 0.7 else bytes(data)


def with_right_checksums(png):
    """Or else no damaged chunk would ever be parsed."""
    start = 8
    while (end := start + 8 + int.from_bytes(png[start : start + 4])) + 4 <= len(png):
        png[end : end + 4], start = zlib.crc32(png[start + 4 : end]).to_bytes(4), end + 4
    return bytes(png)


def fuzz(seed, count):
    from scenefill.errors import PictureError
    from scenefill.images.formats.reading import read_file
    from scenefill.images.formats.writing import check_encoding, encoder_for
    from scenefill.images.metadata.credits import credit_of
    from scenefill.ingest.entries import IngestLimits
    from scenefill.ingest.fetching import fetch
    from scenefill.ingest.sources.listing import Listing
    from scenefill.settings import Encoding
    from tests.images import test_credit, test_looks, test_reading, test_viewable
    from tests.ingest.test_passing_over import LISTS, deflated64, zip_of

    pictures = [*test_looks.SPACES.values(), *test_credit.CREDITED.values()] * 2
    pictures += [each[0] for each in (test_viewable.VIEWABLE | test_reading.FORMS).values()]
    sources = [(name, text.encode()) for name, (text, _) in LISTS.items()]
    sources += [(f"{name}.gz", gzip.compress(content)) for name, content in sources[:2]]
    sources += [("a.zip", zip_of(b"photo" * 99, 9, deflated64(b"photo" * 99)))] * 3

    def read_and_write(content, rng):
        try:
            picture = read_file(io.BytesIO(content), "a", max_megapixels=2)
        except PictureError as error:
            return [str(error)]
        encoding, notices = Encoding(str(rng.choice(["png", "jpg", "tiff", "webp"]))), []
        credit_of(picture.metadata)
        if max(picture.shape) < 16_000:
            check_encoding(picture, encoding, "a", notices.append)
            assert (
                read_file(io.BytesIO(encoder_for(picture, encoding)([])), "a", 2).shape
                == picture.shape
            )
        return [*picture.notices, *notices]

    def list_all(path):
        listing = Listing(limits := IngestLimits())
        contents = [fetch(entry.content, limits) for entry in listing.entries([str(path)])]
        assert len(contents) >= listing.rows
        return [*map(str, listing.failures), *(getattr(each, "detail", "") for each in contents)]

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + BYTES,) * 2)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            print(number, flush=True)
            signal.alarm(SECONDS)  # which ends the process
            rng = np.random.default_rng([seed, number])
            if number % 3:
                messages = read_and_write(mutated(pictures[rng.integers(len(pictures))], rng), rng)
            else:
                name, content = sources[rng.integers(len(sources))]
                (path := Path(folder, name)).write_bytes(mutated(content, rng))
                messages = list_all(path)
            assert not any("\n" in each or "fit in memory" in each for each in messages), messages
    signal.alarm(0)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_damaged_files_give_pictures_or_one_line_refusals():
    command = [sys.executable, "-m", "tests.test_fuzzing", "0", "900"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1:]) == (0, ["899"]), done.stderr[-3000:]


if __name__ == "__main__":
    fuzz(*map(int, sys.argv[1:]))

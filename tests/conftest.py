import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import scenefill
from tests.pictures import box_hole, landscape, save

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the evaluation photos are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def photos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photos")
    for seed in range(30):
        shape = [(150, 200), (200, 150), (160, 160)][seed % 3]
        save(folder / f"{seed:02}.jpg", landscape(seed, shape), quality=92)
    return folder


@pytest.fixture(scope="session")
def db(photos, tmp_path_factory):
    """The folder of a database of the 30 photos. Tests must not change it."""
    folder = tmp_path_factory.mktemp("db")
    scenefill.ingest_photos(photos, folder)
    return folder


@pytest.fixture(scope="session")
def database(db):
    with scenefill.Database(db) as opened:
        yield opened


@pytest.fixture
def query(tmp_path):
    """The files of a picture that is not in the collection, and of its mask."""
    picture = landscape(100)
    return save(tmp_path / "query.png", picture), save(
        tmp_path / "mask.png", box_hole(picture.shape)
    )


@pytest.fixture
def run(tmp_path):
    """Run the command as a user does, in the test's own folder."""

    def command(*arguments, status=0, **options):
        line = [sys.executable, "-m", "scenefill", *map(str, arguments)]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, **options)
        assert done.returncode == status, done.stderr
        return done

    return command

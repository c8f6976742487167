import logging
import shutil
import signal
import subprocess
import sys
import uuid
from pathlib import Path

import fsspec
import pytest
from hypothesis import HealthCheck, settings

import scenefill
from scenefill.models.folder import VARIABLE
from scenefill.models.table import DINOV2, MODELS
from scenefill.process import collect_garbage_seldom, keep_freed_memory
from tests.pictures import box_hole, landscape, save
from tests.pretrained import keep_to_the_small_model, need, own_folder
from tests.servers import Front, WebServer, s3_environment
from tests.services import serving

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

keep_to_the_small_model()
keep_freed_memory()
collect_garbage_seldom()

# A shell starts background jobs deaf to Ctrl-C, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def notices(caplog):
    """A Dask cluster that a fixture keeps open has silenced the handler that captures the log."""
    caplog.handler.setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def shared():
    folder = (Path(__file__).resolve().parents[2] / "shared").resolve()
    if not (folder / "cases").is_dir():
        pytest.skip("the evaluation photos are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def dinov2():
    need(DINOV2)


@pytest.fixture
def large_models(monkeypatch):
    """Only slow tests ask for these."""
    need(*MODELS.values())
    monkeypatch.setenv(VARIABLE, str(own_folder()))


@pytest.fixture(scope="session")
def photos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photos")
    for seed in range(30):
        shape = [(150, 200), (200, 150), (160, 160)][seed % 3]
        save(folder / f"{seed:02}.jpg", landscape(seed, shape), quality=92)
    return folder


@pytest.fixture(scope="session")
def db(photos, dinov2, tmp_path_factory):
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


@pytest.fixture
def copy(db, tmp_path):
    """A database of the 30 photos that a test may change."""
    return shutil.copytree(db, tmp_path / "copy [1]")


@pytest.fixture
def web():
    with WebServer() as server:
        yield server
        server.shutdown()


@pytest.fixture(scope="session")
def s3_front():
    return Front()


@pytest.fixture(scope="session")
def s3_server(s3_front):
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").disabled = True
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    server._server.app = s3_front.before(server._server.app)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in s3_environment(
            "http://{}:{}".format(*server.get_host_and_port())
        ).items():
            patch.setenv(name, value)
        yield fsspec.filesystem("s3")
    server.stop()


@pytest.fixture
def bucket(s3_server):
    """The URL of an empty bucket, on a server that this process runs."""
    s3_server.mkdir(name := uuid.uuid4().hex)
    return f"s3://{name}"


@pytest.fixture(scope="session")
def client(db, tmp_path_factory):
    """A client of a service that has the 30 photos."""
    with serving(tmp_path_factory.mktemp("data"), db) as opened:
        yield opened


@pytest.fixture(scope="session")
def finished_batch(database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    for seed, name in enumerate(["=1+1", "b <i>", "c"]):
        picture = landscape(100 + seed)
        query = save(folder / f"{name}.png", picture)
        scenefill.complete(query, box_hole(picture.shape), db=database, top=4, out=folder / "out")
    return folder / "out"


@pytest.fixture
def batch(finished_batch, tmp_path):
    """The output of three queries, which a test may change."""
    return shutil.copytree(finished_batch, tmp_path / "out")

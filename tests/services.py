"""The service as tests use it: in a thread of this process, or as the command."""

import io
import json
import socket
import subprocess
import threading
from contextlib import contextmanager
from itertools import cycle
from unittest import mock

import httpx
import numpy as np
import uvicorn
from PIL import Image

from scenefill import pipeline
from scenefill.cancellation import checkpoint
from scenefill.service.apps import service_app
from scenefill.service.models import Limits
from scenefill.service.service import open_service
from scenefill.settings import Where
from tests.pictures import box_hole, landscape, png
from tests.servers import started

PHOTO = landscape(100)
HOLE = box_hole(PHOTO.shape)


class Client(httpx.Client):
    def __init__(self, address):
        super().__init__(base_url=address, timeout=120, trust_env=False)

    def submit(self, route="/api/jobs", *, files=None, **fields):
        """Post the usual photo and hole, unless others are given. None leaves one out."""
        files = {"image": ("photo.png", png(PHOTO)), "mask": png(HOLE)} | (files or {})
        return self.post(route, files={k: v for k, v in files.items() if v}, data=fields)

    def events(self, answer):
        assert answer.status_code == 202, answer.text
        with self.stream("GET", f"/api/jobs/{answer.json()['id']}/events") as stream:
            yield from (json.loads(line[5:]) for line in stream.iter_lines() if line[:5] == "data:")

    def outcome(self, answer):
        return [*self.events(answer)][-1]

    def quick_job(self, **fields):
        return self.outcome(self.submit(method="patchmatch", **fields))

    def pixels(self, address, **params):
        content = self.get(address, params=params).raise_for_status().content
        return np.array(Image.open(io.BytesIO(content)))


@contextmanager
def answering(app):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        config = uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=1)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with Client(f"http://127.0.0.1:{listener.getsockname()[1]}") as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def serving(data, db=None, token=None, no_models=False, **limits):
    """Yield a client, with the service as its `service`. There is no warming up."""
    limits = Limits(**{"queue": 16, "megabytes": 20, "megapixels": 30, "gigabytes": 1} | limits)
    with (
        mock.patch("scenefill.service.service.warm_up"),
        open_service(db and str(db), data, Where(), limits, no_models=no_models) as service,
        answering(service_app(service, token)) as client,
    ):
        client.service = service
        yield client


@contextmanager
def command_serving(*arguments, module="scenefill", **options):
    """Yield the process of `scenefill serve` or `review`, and a client of the address it prints."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with started("-m", module, *arguments, **pipes, **options) as process:
        line = process.stdout.readline()
        assert line.startswith("Open http://"), process.stderr.read()
        with Client(line.split()[1].partition("?")[0]) as client:
            yield process, client


@contextmanager
def held_back():
    """Keep each query waiting before it ranks its results, until the event is set."""
    go_on, rank = threading.Event(), pipeline.rank

    def wait_and_rank(*arguments):
        while not go_on.wait(0.01):
            checkpoint()
        return rank(*arguments)

    with mock.patch.object(pipeline, "rank", wait_and_rank):
        try:
            yield go_on
        finally:
            go_on.set()


@contextmanager
def judged(verdicts):
    """Give results these verdicts in turn, and fold all but the first and the convincing ones."""
    rank = pipeline.rank

    def rank_and_judge(*arguments):
        ranking = rank(*arguments)
        results = [
            each._replace(is_convincing=verdict, is_folded=place > 0 and not verdict)
            for place, (each, verdict) in enumerate(zip(ranking.results, cycle(verdicts)))
        ]
        return ranking._replace(results=results)

    with mock.patch.object(pipeline, "rank", rank_and_judge):
        yield

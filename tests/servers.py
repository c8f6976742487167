"""Processes and servers that tests start for themselves. All listen on loopback."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil

ON_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


def s3_environment(endpoint):
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def have_ended(processes):
    return all(not each.is_running() or each.status() == "zombie" for each in processes)


@contextmanager
def started(*arguments, prefix=(), **options):
    """Run Python with these arguments, and at the end kill it and its children."""
    line = [*prefix, sys.executable, *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(line, **quiet | options)
    try:
        yield process
    finally:
        family = [*process.children(recursive=True), process] if process.poll() is None else []
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()


class DaskCluster(ExitStack):
    """A scheduler and workers as an operator starts them, with no nanny to bring one back."""

    def __init__(self, folder, workers=2):
        super().__init__()
        self._options = [*ON_LOOPBACK, "--scheduler-file", file := folder / "scheduler.json"]
        self.scheduler = self.enter_context(
            started("-m", "dask", "scheduler", "--port", 0, *self._options)
        )
        self.workers = {}
        for number in range(workers):
            self.add_worker(f"w{number}")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, name, *arguments, **options):
        line = ["-m", "dask", "worker", "--no-nanny", "--nthreads", 1, "--name", name, *arguments]
        self.workers[name] = self.enter_context(started(*line, *self._options, **options))


class Front:
    """Stands before a WSGI server. `intercept` sees each request, and may answer in its place."""

    intercept = None

    def before(self, app):
        def answer(request, start_response):
            def pass_on():
                return b"".join(app(request, lambda *_: None))

            if not (self.intercept and (status := self.intercept(request, pass_on))):
                return app(request, start_response)
            start_response(status, [("Content-Length", "0"), ("Connection", "close")])
            return []

        return answer


class WebServer(ThreadingHTTPServer):
    """Serves `routes`: bytes, or a function of the request. `requests` has each path and time."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.routes, self.requests = {}, []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, *_):
        """A client that gives up is what some tests are about."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.server.requests.append((self.path, time.monotonic()))
        route = self.server.routes.get(self.path)
        if callable(route):
            route(self)
        else:
            self.answer(404 if route is None else 200, route or b"")

    def answer(self, status, content=b"", **headers):
        self.send_response(status)
        for name, value in {"Content_Length": len(content), **headers}.items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.close_connection = "Content_Length" in headers  # the length is false or absent
        self.wfile.write(content)

    def log_message(self, *_):
        pass

"""Taking a port, and answering on it until told to stop."""

import re
import socket
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import quote

import uvicorn
from fastapi import FastAPI

from scenefill.errors import ScenefillError, cause_of
from scenefill.service.guard import is_loopback

USUAL_PORT = 8000

_PORTS_TRIED = 20
_PARTING_SECONDS = 5


def listen(host: str, port: int | None, token: str | None) -> socket.socket:
    """Take the port that was named, or else the first free one from the usual."""
    if token is None and not is_loopback(host):
        raise ScenefillError(
            f"--host {host} lets other machines in; set a secret in SCENEFILL_TOKEN or --token"
        )
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise ScenefillError("--token is empty, or has spaces or accents; use plain ASCII")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    *first, last = range(USUAL_PORT, USUAL_PORT + _PORTS_TRIED) if port is None else [port]
    for number in first:
        with suppress(OSError):
            return socket.create_server((host, number), family=family)
    try:
        return socket.create_server((host, last), family=family)
    except OSError as error:
        cause = cause_of(error).partition(" (")[0]
        raise ScenefillError(
            f"cannot listen on {host}, port {last} ({cause}); choose another --host or --port"
        ) from error


def address_of(listener: socket.socket, token: str | None) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    address = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    return address if token is None else f"{address}?token={quote(token, safe='')}"


def answer(
    app: FastAPI, listener: socket.socket, on_stop: Callable[[], None] = lambda: None
) -> None:
    """Return after Ctrl-C or SIGTERM. `on_stop` may end the answers that are still being sent."""

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            on_stop()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=_PARTING_SECONDS,
    )
    with suppress(KeyboardInterrupt):
        Server(config).run([listener])

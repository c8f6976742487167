"""What every request passes first: who may ask, and how much they may send."""

import ipaddress
import secrets
from urllib.parse import quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

RETRY = {"Retry-After": "2"}

_UPLOADS_AT_ONCE = 32  # each may hold a temporary file
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    """Keeps out other sites in the same browser, and with a token everyone who lacks it.

    A site can point its own name at this machine, which `Host` gives away. With a token any `Host`
    will do, since the browser sends the token's cookie to none but the name that was given it.
    """

    def __init__(self, app: ASGIApp, token: str | None, megabytes: float) -> None:
        self._app, self._token, self._megabytes = app, token, megabytes
        self._uploads = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        answer = self._if_foreign(request) or self._if_unknown(request) or self._if_much(request)
        is_upload = answer is None and request.method == "POST"
        self._uploads += is_upload
        try:
            await (answer or self._app)(scope, self._counting(receive), send_with_headers)
        finally:
            self._uploads -= is_upload

    def _if_foreign(self, request: Request) -> Response | None:
        headers = request.headers
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if self._token is None and not is_loopback(_name_in(host)):
            return _problem(403, "this server answers only to localhost; other names need --token")
        is_a_visit = _is_the_page(request) and headers.get("sec-fetch-mode") == "navigate"
        if origin not in (None, f"http://{host}", f"https://{host}") or (
            headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not is_a_visit
        ):
            return _problem(403, "other sites may not use this server")
        return None

    def _if_unknown(self, request: Request) -> Response | None:
        if self._token is None:
            return None
        cookie = f"scenefill-{(request.scope.get('server') or ('', 0))[1]}"  # ports share cookies
        if _is_the_page(request) and _same(request.query_params.get("token", ""), self._token):
            response: Response = RedirectResponse("./", 303)  # which clears the address bar
            response.set_cookie(cookie, quote(self._token, safe=""), httponly=True)
            return response
        if _same(request.headers.get("authorization", ""), f"Bearer {self._token}") or _same(
            request.cookies.get(cookie, ""), quote(self._token, safe="")
        ):
            return None
        advice = "open the address that the server printed, which ends in ?token=…"
        challenge = {"WWW-Authenticate": "Bearer"}
        if _is_the_page(request):
            return PlainTextResponse(f"This server needs its token: {advice}", 401, challenge)
        detail = f"the token is missing or wrong; send `Authorization: Bearer TOKEN`, or {advice}"
        return _problem(401, detail, challenge)

    def _if_much(self, request: Request) -> Response | None:
        length = request.headers.get("content-length", "0")
        if length.isdecimal() and int(length) > self._megabytes * 1e6:
            return _problem(413, self._too_large())
        if request.method == "POST" and self._uploads >= _UPLOADS_AT_ONCE:
            return _problem(429, "too many uploads are under way; try again shortly", RETRY)
        return None

    def _counting(self, receive: Receive) -> Receive:
        """Bound a body that does not state its length."""
        total = 0

        async def counted() -> Message:
            nonlocal total
            message = await receive()
            total += len(message.get("body", b""))
            if total > self._megabytes * 1e6:
                raise HTTPException(413, self._too_large())
            return message

        return counted

    def _too_large(self) -> str:
        return (
            f"the upload is over the limit of {self._megabytes:g} MB; send a smaller file, "
            "or start the server with a larger --max-megabytes"
        )


def _name_in(host: str) -> str:
    try:
        return "" if "@" in host or "/" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_the_page(request: Request) -> bool:
    return request.method == "GET" and request.scope["path"] == "/"


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


def _problem(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": detail}, status, headers)

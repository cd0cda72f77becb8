"""The web server. It answers only the user's own browser tabs.

It listens on loopback. The token keeps out the machine's other users, the check of Host keeps out a site
whose name has been pointed at this machine, and the check of Origin keeps out any other page.
"""

import base64
import hashlib
import json
import logging
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable, Iterable, Mapping
from http import HTTPStatus
from string import Template
from typing import Any
from urllib.parse import parse_qs
from wsgiref.types import StartResponse, WSGIEnvironment

import waitress

from fstalign.support.errors import FstalignError
from fstalign.viewer.assets import assets
from fstalign.viewer.review.session import ConflictError, Message

LARGEST_REQUEST = 1 << 20
_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_Reply = tuple[HTTPStatus, str, str]
"""The status, the media type and the body."""


class Application:
    """In WSGI's form. `GET /` is the page, `POST /NAME` is an action, and there is nothing else."""

    def __init__(self, actions: Mapping[str, Callable[[Message], Message]], port: int) -> None:
        self._actions, self._token = actions, secrets.token_urlsafe(24)
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}
        self._page, self._policy = review_page()
        self.address = f"http://{_LOOPBACK}:{port}/?token={self._token}"

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        status, kind, text = self._reply(environ)
        headers = {
            **_HEADERS,
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Security-Policy": self._policy,
        }
        start_response(f"{status.value} {status.phrase}", list(headers.items()))
        return [text.encode()]

    def _reply(self, environ: WSGIEnvironment) -> _Reply:
        if not self._is_own(environ):
            return HTTPStatus.FORBIDDEN, "text/plain", "Open the whole address that fstalign review printed."
        method, name = environ["REQUEST_METHOD"], environ["PATH_INFO"].removeprefix("/")
        if (method, name) == ("GET", ""):
            return HTTPStatus.OK, "text/html", self._page
        if method != "POST" or name not in self._actions:
            return HTTPStatus.NOT_FOUND, "text/plain", "There is no such page."
        try:
            status, answer = HTTPStatus.OK, self._actions[name](_message(environ))
        except FstalignError as error:
            status = HTTPStatus.CONFLICT if isinstance(error, ConflictError) else HTTPStatus.BAD_REQUEST
            answer = {"error": str(error)}
        return status, "application/json", json.dumps(answer, separators=(",", ":"))

    def _is_own(self, environ: WSGIEnvironment) -> bool:
        host, token = (
            environ.get("HTTP_HOST"),
            parse_qs(environ.get("QUERY_STRING", "")).get("token", [""])[0],
        )
        return (
            host in self._hosts
            and environ.get("HTTP_ORIGIN", f"http://{host}") == f"http://{host}"
            and secrets.compare_digest(token.encode(), self._token.encode())
        )


def _message(environ: WSGIEnvironment) -> Message:
    try:
        message = json.loads(environ["wsgi.input"].read())
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise FstalignError("the request is not a JSON object.")
    return message


def listening_socket(port: int) -> socket.socket:
    """Port 0 is any free one."""
    try:
        return socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise FstalignError(
            f"port {port} cannot be used ({error}). Give another, or leave out --port."
        ) from None


def server_for(application: Application, listener: socket.socket) -> Any:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It warns whenever a request has to wait.
    return waitress.create_server(
        application, sockets=[listener], threads=6, max_request_body_size=LARGEST_REQUEST, ident="fstalign"
    )


def serve(
    actions: Mapping[str, Callable[[Message], Message]], listener: socket.socket, opens_browser: bool
) -> None:
    """Print the address, and answer until Ctrl-C."""
    application = Application(actions, listener.getsockname()[1])
    server = server_for(application, listener)
    print(application.address, flush=True)
    logging.getLogger("fstalign").info(
        "Review in your browser at that address. Ctrl-C stops, and loses nothing."
    )
    if opens_browser:  # Some browsers return only when they are closed.
        threading.Thread(target=webbrowser.open, args=[application.address], daemon=True).start()
    try:
        server.run()
    finally:
        server.close()


_SCRIPTS = (
    *(f"web/{name}.js" for name in ("elements", "grid", "lattice")),
    *(
        f"review/{name}.js"
        for name in ("server", "lines", "pair", "word", "editing", "lists", "learn", "keys", "main")
    ),
)


def review_page() -> tuple[str, str]:
    """The page, and a content security policy under which only its own script runs."""
    script, style = assets(*_SCRIPTS), assets("web/shared.css", "review/page.css")
    page = Template(assets("review/page.html")).substitute(
        script=script, style=style, lattice=assets("web/lattice.html")
    )
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; img-src blob: data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return page, policy


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

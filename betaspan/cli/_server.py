"""Waitress, made to keep no body that will be refused, to refuse in JSON, and to keep its threads for pages."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from waitress import create_server
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer
from waitress.task import ErrorTask
from waitress.utilities import RequestEntityTooLarge

from core._apart.site import STAND_IN
from core._request_limits import MAX_UPLOAD_BYTES, body_limit

OPTIONS = {
    "threads": 8,
    "connection_limit": 500,
    "max_request_body_size": MAX_UPLOAD_BYTES + 1,
    "channel_request_lookahead": 1,  # without it, a connection is not watched while its request is answered
}


def create(application: Any, **options: Any) -> Any:
    threads, lock = options["threads"], threading.Lock()

    def with_stand_in(environ: dict[str, Any], start_response: Any) -> Any:
        environ[STAND_IN] = stand_in
        return application(environ, start_response)

    @contextmanager
    def stand_in() -> Iterator[None]:
        add_threads(1)
        try:
            yield
        finally:
            add_threads(-1)

    def add_threads(more: int) -> None:
        nonlocal threads
        with lock:
            threads += more
            server.task_dispatcher.set_thread_count(threads)

    sockets: dict[int, Any] = {}
    server: Any = create_server(with_stand_in, map=sockets, **options)
    for listener in sockets.values():
        if isinstance(listener, BaseWSGIServer):
            listener.channel_class = _Channel
    return server


class _Counted:
    """In place of a body that is too long: it keeps only the length, by which the site then refuses the request."""

    def __init__(self, length: int) -> None:
        self._length = length

    def __len__(self) -> int:
        return self._length

    def append(self, data: bytes) -> None:
        self._length += len(data)

    def getfile(self) -> BytesIO:
        return BytesIO()

    def close(self) -> None:
        pass


class _Parser(HTTPRequestParser):
    """A long body is heard to its end, since a client that is cut off while it sends never reads the refusal."""

    expect_continue: bool

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        body: Any = self.body_rcv
        if body is None or isinstance(body.buf, _Counted):
            return consumed
        most, cause = body_limit(self.headers.get("CONTENT_TYPE", ""))
        if self.expect_continue and self.content_length > most:
            self.error, self.completed, self.expect_continue = RequestEntityTooLarge(cause), True, False
        elif max(self.content_length, len(body.buf)) > most:
            kept, body.buf = body.buf, _Counted(len(body.buf))
            kept.close()
        return consumed


class _Refusal(ErrorTask):
    def execute(self) -> None:
        request: Any = self.request
        error, cause = request.error, f"{request.error.reason}: {request.error.body}"
        if error.code == 413:
            cause = body_limit(request.headers.get("CONTENT_TYPE", ""))[1]
        elif error.code == 431:
            most = self.channel.server.adj.max_request_header_size
            cause = f"The request's address and headers are longer than the limit of {most >> 10} kB."
        body = json.dumps({"detail": cause}).encode()
        self.status, self.content_length = f"{error.code} {error.reason}", len(body)
        self.response_headers.append(("Content-Type", "application/json"))
        self.set_close_on_finish()
        self.write(body)


class _Channel(HTTPChannel):
    parser_class = _Parser
    error_task_class = _Refusal

"""What the live page's routes and the review page's have in common."""

from collections.abc import Sequence
from pathlib import Path

import msgspec
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route
from starlette.types import ASGIApp

from preictal.config.dashboard import DashboardSettings
from preictal.dashboard.guard import RequestGuard, refusal

MAX_BODY_BYTES = 16_384
STATIC = Path(__file__).with_name("static")
# Not `mimetypes`: Windows's registry can call a module plain text, which browsers then refuse.
MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def guarded_app(routes: Sequence[BaseRoute], settings: DashboardSettings) -> ASGIApp:
    app = Starlette(routes=routes, exception_handlers={HTTPException: _refuse})
    return RequestGuard(app, settings)


def file_routes(folder: Path, page: str, prefix: str) -> list[Route]:
    """The folder's index.html at `page`, and its other files under `prefix`."""

    def route(path: Path) -> Route:
        content = path.read_bytes()

        async def send_file(request: Request) -> Response:
            return Response(content, media_type=MEDIA_TYPES[path.suffix])

        name = path.relative_to(folder).as_posix()
        return Route(page if name == "index.html" else f"{prefix}/{name}", send_file)

    return [route(path) for path in folder.rglob("*") if path.suffix in MEDIA_TYPES]


async def json_body(request: Request) -> bytes:
    body = b""
    try:
        async for part in request.stream():
            body += part
            if len(body) > MAX_BODY_BYTES:
                raise HTTPException(413, f"a request may hold {MAX_BODY_BYTES} bytes.")
    except ClientDisconnect as error:
        raise HTTPException(400, "the request was cut short.") from error
    # No form on another site can send this type, even from a browser that hides its Origin.
    media_type = request.headers.get("content-type", "" if body else "application/json")
    if media_type.partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send JSON, with `Content-Type: application/json`.")
    return body or b"{}"


def json_response(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


async def _refuse(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    response = refusal(error.status_code, error.detail)
    response.headers.update(error.headers or {})
    return response

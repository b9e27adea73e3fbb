"""Who may talk to the server: the Host, Origin and token checks, and the browser's own rules.

Starlette's TrustedHostMiddleware cannot admit every IP address yet refuse strangers' names.
"""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from preictal.config.dashboard import DashboardSettings

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "worker-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = [
    (b"content-security-policy", POLICY.encode()),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


def refusal(code: int, reason: str) -> Response:
    headers = {"www-authenticate": "Bearer"} if code == 401 else None
    return JSONResponse({"error": reason}, code, headers)


class RequestGuard:
    def __init__(self, app: ASGIApp, settings: DashboardSettings) -> None:
        self._app = app
        self._token = settings.token
        names = ["localhost", settings.host, *settings.allowed_hosts]
        if settings.token:
            names += [socket.gethostname(), f"{socket.gethostname()}.local"]
        self._names = {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message = {**message, "headers": [*message["headers"], *HEADERS]}
            await send(message)

        app = self._check(HTTPConnection(scope)) or self._app
        await app(scope, receive, send_with_headers)

    def _check(self, request: HTTPConnection) -> Response | None:
        host = request.headers.get("host", "").lower()
        if not self._is_own(host):
            return refusal(403, "unknown Host. Add the name to dashboard.allowed_hosts.")
        origin = request.headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return refusal(403, "requests from another site's page are refused.")
        path = request.scope["path"]
        if path in ("/", "/review") or path.startswith("/static/"):
            return None  # The page's own files hold no data, and the page asks for the token.
        # A browser sends no Origin when another site embeds an address, but it does send this.
        if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return refusal(403, "requests from another site's page are refused.")
        if self._token and not secrets.compare_digest(
            _offered_token(request).encode(), self._token.encode()
        ):
            return refusal(401, "send dashboard.token as `Authorization: Bearer TOKEN`.")
        return None

    def _is_own(self, host: str) -> bool:
        """False for a stranger's name that was pointed at this machine (DNS rebinding)."""
        try:
            name = urlsplit(f"//{host}").hostname
            if not name or "@" in host:
                return False
            return (
                name in self._names or ipaddress.ip_address(name).is_loopback or bool(self._token)
            )
        except ValueError:
            return False


def _offered_token(request: HTTPConnection) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    # For EventSource and WebSocket, which cannot set a header.
    reading = request.scope.get("method", "GET") == "GET"
    return request.query_params.get("token", "") if reading else ""

"""Where the dashboard listens. Light to import: the monitor asks before it starts the server."""

import errno
import socket

import msgspec

from preictal.alarms.endpoints import is_loopback
from preictal.config.dashboard import DashboardSettings
from preictal.errors import InputError

DEFAULT_PORT = 8570
MIN_TOKEN_LENGTH = 16


def resolve(settings: DashboardSettings, usual_port: int = DEFAULT_PORT) -> DashboardSettings:
    """The same settings with a port that is free now."""
    _require_token(settings)
    if settings.port is None:
        try:
            return resolve(msgspec.structs.replace(settings, port=usual_port))
        except InputError:
            return resolve(msgspec.structs.replace(settings, port=0))
    with listen(settings) as probe:
        return msgspec.structs.replace(settings, port=probe.getsockname()[1])


def url(settings: DashboardSettings) -> str:
    """The page's address. It leaves out the token, because addresses end up in logs."""
    host = socket.gethostname() if settings.host in ("", "0.0.0.0", "::") else settings.host
    return f"http://{f'[{host}]' if ':' in host else host}:{settings.port}/"


def listen(settings: DashboardSettings) -> socket.socket:
    _require_token(settings)
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port or 0), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"the dashboard's port {settings.port} is in use. "
                "Choose another with --set dashboard.port=PORT, or start a monitor with "
                "--no-dashboard."
            ) from error
        raise InputError(
            f"the dashboard cannot listen on {settings.host}: {error.strerror}. "
            "Check dashboard.host and dashboard.port."
        ) from error


def _require_token(settings: DashboardSettings) -> None:
    if len(settings.token or "") >= MIN_TOKEN_LENGTH:
        return
    if settings.allowed_hosts or not is_loopback(settings.host):
        key = "dashboard.allowed_hosts" if settings.allowed_hosts else "dashboard.host"
        raise InputError(
            f"{key} opens the dashboard to other machines, so it needs a dashboard.token of at "
            f"least {MIN_TOKEN_LENGTH} characters. Make one with: "
            'python -c "import secrets; print(secrets.token_urlsafe())"'
        )

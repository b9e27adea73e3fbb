"""What every output is, and what they share."""

import os
import ssl
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import certifi

from preictal.alarms.events import AnyEvent, Status
from preictal.errors import InputError
from preictal.platforms import host


class Undelivered(Exception):
    """The other side could not be reached. The message is shown to users, so it holds no secret."""


class Rejected(Undelivered):
    """The other side is there and turned this event down. It might take another."""


class Output(Protocol):
    """Making one checks its settings and opens nothing. One thread calls all of its methods."""

    types: Sequence[str]
    """The types of event that it takes. Empty: all."""
    max_backoff_s: float

    def tend(self, beds: Sequence[Status]) -> None:
        """Keep connected and up to date, or raise Undelivered. Called at least once a second."""

    def send(self, event: AnyEvent) -> None:
        """Return once the other side has the event, or raise Undelivered."""

    def close(self) -> None: ...


def fault_id(name: str) -> str:
    """The `id` of the faults of an output."""
    return f"output-{name}"


def reveal(value: str, key: str) -> str:
    """The value itself, or for `env:NAME` that environment variable."""
    if not value.startswith("env:"):
        return value
    variable = value.removeprefix("env:")
    if not os.environ.get(variable):
        raise InputError(f"{key} is read from the variable {variable}, which is not set. Set it.")
    return os.environ[variable]


def tls_context(
    section: str, ca_file: str | None, cert_file: str | None = None, key_file: str | None = None
) -> ssl.SSLContext:
    """Verifies the server against `ca_file`, or against the system's authorities."""
    ca, cert, key = (name and Path(name).expanduser() for name in (ca_file, cert_file, key_file))
    try:
        context = ssl.create_default_context(cafile=ca)
        if not (ca or host.has_own_authorities):
            context.load_verify_locations(certifi.where())
        if cert:
            # With no password given, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(cert, key, password="")
    except OSError as error:
        files = ", ".join(filter(None, (ca_file, cert_file, key_file)))
        raise InputError(
            f"cannot load the certificates of {section} ({files}): {reason(error)}. "
            "Give PEM files without a passphrase."
        ) from error
    return context


def reason(error: Exception) -> str:
    """Why a connection failed, without the addresses and replies that some errors quote."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, ssl.SSLError):
        return "TLS: " + (getattr(error, "reason", None) or "failed").replace("_", " ").lower()
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return type(error).__name__

"""Events as HTTP POSTs, signed in the Standard Webhooks way.

The standard's library would bring an HTTP client into this process for a two-line signature.
"""

import base64
import hashlib
import hmac
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from string import punctuation
from urllib.parse import quote, unquote, urlsplit

from msgspec.structs import replace

from preictal.alarms.events import Alarm, AnyEvent, Detection, Status, encode_event
from preictal.alarms.outputs.base import Rejected, Undelivered, reason, reveal, tls_context
from preictal.config.outputs import WebhookSettings
from preictal.errors import InputError

_PROBE_S = 60.0
_ABOUT_THE_EVENT = (400, 409, 413, 422, 500)


class Webhook:
    """Follows no redirect and uses no proxy: an event goes only where the user said."""

    max_backoff_s = 15.0

    def __init__(self, settings: WebhookSettings) -> None:
        self.types: Sequence[str] = settings.types
        self._timeout_s = settings.timeout_s
        label = f"webhook {settings.name!r}"
        address = reveal(settings.url, f"the url of {label}").strip()
        try:
            url = urlsplit(address)
            self._host = (url.hostname or "").encode("idna").decode()
            self._port = url.port or {"http": 80, "https": 443}[url.scheme]
            if url.scheme not in ("http", "https") or not self._host or " " in self._host:
                raise ValueError
        except (ValueError, KeyError):
            # The address may hold a token, so neither it nor the parser's message is shown.
            raise InputError(f"the url of {label} must be like https://HOST/PATH.") from None
        target = (url.path or "/") + (f"?{url.query}" if url.query else "")
        self._target = quote(target, safe=punctuation)
        self._tls = tls_context(label, settings.ca_file) if url.scheme == "https" else None
        self._headers = {"Content-Type": "application/json", "User-Agent": "preictal"}
        if url.username is not None:
            login = f"{unquote(url.username)}:{unquote(url.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._key = _signing_key(settings.secret, label) if settings.secret else None
        self._probe_at = 0.0

    def tend(self, beds: Sequence[Status]) -> None:
        """Connect now and then, so that a dead receiver is found before an alarm needs it."""
        if time.monotonic() >= self._probe_at:
            with self._connection() as connection:
                connection.connect()

    def send(self, event: AnyEvent) -> None:
        body = encode_event(event)
        message_id, now = _message_id(event), str(int(time.time()))
        headers = self._headers | {"webhook-id": message_id, "webhook-timestamp": now}
        if self._key:
            digest = hmac.digest(self._key, f"{message_id}.{now}.".encode() + body, "sha256")
            headers["webhook-signature"] = f"v1,{base64.b64encode(digest).decode()}"
        with self._connection() as connection:
            connection.request("POST", self._target, body, headers)
            with connection.getresponse() as response:
                status = response.status
        if status in _ABOUT_THE_EVENT:
            raise Rejected(f"the receiver answered HTTP {status} to a `{event.type}` event")
        if not 200 <= status < 300:
            raise Undelivered(f"the receiver answered HTTP {status}")

    def close(self) -> None:
        pass

    @contextmanager
    def _connection(self) -> Iterator[HTTPConnection]:
        connection = (
            HTTPSConnection(self._host, self._port, timeout=self._timeout_s, context=self._tls)
            if self._tls
            else HTTPConnection(self._host, self._port, timeout=self._timeout_s)
        )
        try:
            yield connection
        except (OSError, HTTPException) as error:
            raise Undelivered(f"cannot reach the receiver: {reason(error)}") from None
        finally:
            connection.close()
        self._probe_at = time.monotonic() + _PROBE_S


def _signing_key(configured: str, label: str) -> bytes:
    secret = reveal(configured, f"the secret of {label}")
    if not secret.startswith("whsec_"):
        return secret.encode()
    encoded = secret.removeprefix("whsec_").strip().rstrip("=")
    try:
        if key := base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True):
            return key
    except ValueError:
        pass
    raise InputError(f"the secret of {label} begins with whsec_, so the rest must be base64.")


def _message_id(event: AnyEvent) -> str:
    """The same at every attempt, so that a receiver can drop repeats."""
    original = replace(event, expired=False) if isinstance(event, Alarm | Detection) else event
    return f"msg_{hashlib.sha256(encode_event(original)).hexdigest()[:32]}"

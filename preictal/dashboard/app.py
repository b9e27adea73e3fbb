"""The routes."""

import asyncio
import re
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing, suppress
from functools import partial

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from preictal.alarms import client
from preictal.alarms.events import SCHEMA_VERSION, TYPES
from preictal.alarms.messages import AckRequest, MarkRequest, MuteRequest, WithdrawRequest
from preictal.alarms.sockets import NoAnswer
from preictal.config.dashboard import DashboardSettings
from preictal.dashboard import metrics
from preictal.dashboard.event_stream import server_sent_events
from preictal.dashboard.guard import refusal
from preictal.dashboard.page_updates import page_updates
from preictal.dashboard.recent_events import SILENT_CAUSE, RecentEvents
from preictal.dashboard.traces import Traces
from preictal.dashboard.web import STATIC, file_routes, guarded_app, json_body, json_response
from preictal.errors import InputError, unknown_name

Action = AckRequest | MuteRequest | MarkRequest | WithdrawRequest


def make_app(
    settings: DashboardSettings, recent: RecentEvents, more: Sequence[Route] = ()
) -> ASGIApp:
    endpoint, keys, _ = recent.monitor
    traces = Traces(recent)

    async def status(request: Request) -> Response:
        return json_response(_summary(recent))

    async def prometheus(request: Request) -> Response:
        return Response(metrics.render(recent), media_type=metrics.CONTENT_TYPE)

    async def events(request: Request) -> Response:
        body = server_sent_events(recent, _last_event_id(request), _types(request))
        return _Stream(body, "text/event-stream")

    def updates(request: HTTPConnection) -> AsyncGenerator[bytes]:
        query = request.query_params
        return page_updates(recent, traces, query.get("stream"), query.get("eeg") == "true")

    async def page(request: Request) -> Response:
        return _Stream(updates(request), "application/x-ndjson")

    async def page_socket(socket: WebSocket) -> None:
        await socket.accept()
        with suppress(WebSocketDisconnect):
            async with aclosing(updates(socket)) as lines:
                async for line in lines:
                    await socket.send_text(line.decode())
            await socket.close()

    async def act(kind: type[Action], request: Request) -> Response:
        message = _parse(kind, await json_body(request))
        if not recent.connected:
            return refusal(503, f"{SILENT_CAUSE}.")
        try:
            caused = await asyncio.to_thread(client.request, endpoint, message, keys)
        except InputError as error:
            return refusal(503 if isinstance(error, NoAnswer) else 409, str(error))
        return json_response({"events": caused})

    routes = [
        Route("/api/status", status),
        Route("/api/events", events),
        Route("/api/ack", partial(act, AckRequest), methods=["POST"]),
        Route("/api/mute", partial(act, MuteRequest), methods=["POST"]),
        Route("/api/mark", partial(act, MarkRequest), methods=["POST"]),
        Route("/api/withdraw", partial(act, WithdrawRequest), methods=["POST"]),
        Route("/metrics", prometheus),
        Route("/internal/page", page),
        WebSocketRoute("/internal/page", page_socket),
        *file_routes(STATIC, "/", "/static"),
    ]
    return guarded_app([*routes, *more], settings)


class _Stream(StreamingResponse):
    """Closes its generator as soon as the reader goes, which ends a subscription to traces."""

    def __init__(self, body: AsyncGenerator[bytes], media_type: str) -> None:
        super().__init__(body, media_type=media_type, headers={"x-accel-buffering": "no"})
        self._body = body

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with aclosing(self._body):
            await super().__call__(scope, receive, send)


def _summary(recent: RecentEvents) -> dict[str, object]:
    """Every bed, under the worst risk and the worst health among them."""
    beds = [bed for bed, _ in recent.beds()]
    risks = {bed.risk for bed in beds}
    worst = max(
        beds,
        key=lambda bed: (("ok", "degraded", "fault").index(bed.health), bed.cause is not None),
        default=None,
    )
    return {
        "schema": SCHEMA_VERSION,
        "connected": recent.connected,
        "risk": "high" if "high" in risks else "low" if risks == {"low"} else "unknown",
        "alarm_standing": any(bed.alarm for bed in beds),
        "health": worst.health if worst else "fault",
        "cause": worst.cause if worst else SILENT_CAUSE,
        "beds": beds,
    }


def _last_event_id(request: Request) -> int | None:
    text = request.headers.get("last-event-id") or request.query_params.get("after_seq")
    if text is not None and not re.fullmatch(r"[0-9]{1,18}", text):
        raise HTTPException(400, "Last-Event-ID and after_seq take the seq of an event, or 0.")
    return None if text is None else int(text)


def _types(request: Request) -> frozenset[str]:
    names = [name for text in request.query_params.getlist("types") for name in text.split(",")]
    for name in names:
        if name not in TYPES:
            raise HTTPException(400, str(unknown_name("event type", name, TYPES)))
    return frozenset(names)


def _parse(kind: type[Action], body: bytes) -> Action:
    try:
        fields = msgspec.json.decode(body, type=dict)
        for name in fields:
            if name not in kind.__struct_fields__:
                raise unknown_name("field", name, kind.__struct_fields__)
        return msgspec.convert(fields, kind)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise HTTPException(400, f"bad request: {error}") from error

"""The review page's routes, which the live page's server and `preictal review` both serve."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from preictal.dashboard.web import file_routes, json_body, json_response
from preictal.errors import InputError

if TYPE_CHECKING:
    from preictal.review.review import Review

STATIC = Path(__file__).with_name("static")
Elapsed = Annotated[float, Meta(ge=-1e10, le=1e10)]
Parsed = TypeVar("Parsed")


class _Mark(Struct, forbid_unknown_fields=True):
    kind: Literal["seizure", "dismissed"]
    onset_s: Elapsed
    duration_s: Annotated[float, Meta(ge=0, le=86_400)] = 0.0
    note: Annotated[str, Meta(max_length=1000)] = ""


class _Edit(Struct, forbid_unknown_fields=True):
    start: str
    add: list[_Mark] = []
    remove: list[_Mark] = []


class _View(Struct, forbid_unknown_fields=True):
    since_s: Elapsed
    until_s: Elapsed
    width: Annotated[int, Meta(ge=1, le=4000)]

    def __post_init__(self) -> None:
        if self.until_s - self.since_s < 1:
            raise ValueError("until_s must come at least a second after since_s")


class _Choice(Struct, forbid_unknown_fields=True):
    path: str
    stream: str


def review_routes(review_of: Callable[[str | None], "Review"], live: bool) -> list[Route]:
    """`live` says that the live page is served beside this one."""

    def route(name: str, answer: Callable[["Review", Any], object], method: str = "GET") -> Route:
        async def respond(request: Request) -> Response:
            query = {key: value for key, value in request.query_params.items() if key != "token"}
            bed = query.pop("bed", None)
            given = await json_body(request) if method == "POST" else query
            try:
                return json_response(await asyncio.to_thread(lambda: answer(review_of(bed), given)))
            except (InputError, OSError) as error:
                raise HTTPException(409, str(error)) from error

        return Route(f"/internal/review/{name}", respond, methods=[method])

    return [
        route("state", lambda review, query: review.state("fresh" in query) | {"live": live}),
        route("timeline", _timeline),
        route("eeg", _eeg),
        route("record", lambda review, _: review.track_record()),
        route("bed", lambda review, _: review.running_bed()),
        route("edit", _edit, "POST"),
        route("retrain", lambda review, _: review.retrain(), "POST"),
        route("discard", lambda review, _: review.discard(), "POST"),
        route("use", _use, "POST"),
        *file_routes(STATIC, "/review", "/static/review"),
    ]


def _timeline(review: "Review", query: dict[str, str]) -> object:
    view = _parse(_View, query)
    return review.timeline((view.since_s, view.until_s), view.width)


def _eeg(review: "Review", query: dict[str, str]) -> object:
    from preictal.review.eeg import PageRequest

    return review.page(_parse(PageRequest, query))


def _edit(review: "Review", body: bytes) -> object:
    from preictal.recordings.marks.editing import Mark

    edit = _parse(_Edit, body)
    add, remove = (
        [Mark(one.kind, one.onset_s, one.duration_s, one.note) for one in marks]
        for marks in (edit.add, edit.remove)
    )
    return review.edit(edit.start, add, remove)


def _use(review: "Review", body: bytes) -> object:
    choice = _parse(_Choice, body)
    return review.use(choice.path, choice.stream)


def _parse(kind: type[Parsed], given: bytes | dict[str, str]) -> Parsed:
    try:
        if isinstance(given, bytes):
            return msgspec.json.decode(given, type=kind)
        return msgspec.convert(given, kind, strict=False)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise HTTPException(400, f"bad request: {error}") from error
